"""Checks a study as it was given, field by field."""

from itertools import pairwise
from typing import Any

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.goods import folded
from palletwise.design.areas.kits import kits
from palletwise.intake.area_defaults import MAX_STOCK_READINGS
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, did_you_mean, invalid

MAX_CLASSES = 100
MAX_ARTICLES = 200_000
MAX_EXACT_CLASSES = 12
MAX_STOCK = 20_000_000
MAX_KITS = 300
MAX_MOMENTS = 1_000

_LONGEST = {
    "classes": MAX_CLASSES,
    "articles": MAX_ARTICLES,
    "keep_apart": 1_000,
    "names": MAX_CLASSES,
    "equipment": 10,
    "vehicles": 20,
    "use_vehicles": 30,
    "stock_history": MAX_MOMENTS,
}
_LONGEST_OTHER = 20

# A field's name means the same in every message that has it.
_RANGES_OF = [
    (0, 1, "upkeep_share building_upkeep_share dual_cycle_share interest_rate"),
    (0.05, 1, "fill_share utilisation_share"),
    (0.2, 0.95, "first_fifth_share"),
    (0, 0.9, "sensitivity_share"),
    (0, 0.5, "outsize_share"),
    (0.0001, 0.5, "overflow_chance"),
    (1, 100_000, "lines_per_unit"),
    (0, 1e12, "price price_per_place land_per_m2 floor_per_m2 building_per_m3 wage_per_hour"),
    (0, 1e12, "fixed_per_area"),
    (1, 100, "life_years building_life_years lines_per_order max_stack orders_per_tour"),
    (1, 100, "max_per_aisle"),
    (20, 30_000, "length_mm width_mm height_mm height_limits_mm max_length_mm max_unit_height_mm"),
    (0, 30_000, "min_length_mm"),
    (500, 50_000, "clear_height_mm max_height_mm"),
    (0, 50_000, "reach_mm"),
    (500, 20_000, "aisle_mm cross_aisle_mm bay_width_mm"),
    (0, 50_000, "min_height_mm"),
    (0, 5_000, "headroom_mm side_gap_mm back_gap_mm upright_mm top_gap_mm beam_mm"),
    (1, 1_000, "pitch_mm"),
    (5, 2_000, "max_width_m max_depth_m"),
    (0, 100_000, "weight_kg max_weight_kg moves_per_hour lines_per_hour"),
    (0, 200_000, "refill_moves_per_hour"),
    (0, MAX_STOCK, "stock_history stock_deviation_units"),
    (0, 1e6, "stock stock_per_article stock_limits turnover_limits"),
    (1, 1e6, "articles"),
    (0.05, 10, "speed_m_s lift_speed_m_s"),
    (0.05, 1_000, "acceleration_m_s2 lift_acceleration_m_s2"),
    (0, 3_600, "handling_s rear_place_s line_s tour_s"),
    (1, 40, "max_lane_depth"),
    (1, 4, "shifts"),
    (1, 24, "hours_per_shift"),
    (1, 366, "days_per_year"),
    (4, 20, "bands"),
    (1, MAX_CLASSES, "max_classes"),
    (10, 100, "alternatives"),
    (0, MAX_EXACT_CLASSES, "exact_classes"),
    (1, 50, "beam_width"),
    (0, 2**64, "seed"),
]
RANGES = {name: (low, high) for low, high, names in _RANGES_OF for name in names.split()}
_REQUIRED = {
    "AreaClass": ("name", "articles", "height_mm", "stock_per_article"),
    "AreaArticle": ("sku", "height_mm"),
    "AreaEquipment": ("name",),
    "AreaVehicle": ("name",),
}


def check_fields(study: pb.AreaStudy) -> None:
    if not study.classes and not study.articles:
        raise invalid("classes", "are missing: give classes, or else a table of articles")
    if study.classes and study.articles:
        raise invalid("articles", "cannot be given together with classes")
    _check_histories(study)
    _check_message(study, "")
    for part in ("classes", "equipment", "vehicles"):
        checks.distinct((entry.name for entry in getattr(study, part)), part + "[{}].name")
    checks.distinct((article.sku for article in study.articles), "articles[{}].sku")
    for field, limits in study.classification.ListFields():
        if field.is_repeated and any(low >= high for low, high in pairwise(limits)):
            raise invalid(f"classification.{field.name}", "must rise")
    _check_separations(study)
    stock = sum(goods.articles * goods.stock_per_article for goods in study.classes)
    if (stock := stock + sum(article.stock for article in study.articles)) > MAX_STOCK:
        message = f"have {stock:,.0f} load units in stock; the limit is {MAX_STOCK:,}"
        raise Refusal(Reason.TOO_LARGE, message, "classes" if study.classes else "articles")


def check_together(study: pb.AreaStudy) -> None:
    """What can only be judged once the defaults are in."""
    if study.operation.shifts * study.operation.hours_per_shift > 24:
        raise invalid("operation.shifts", "times hours_per_shift is more than 24 hours a day")
    if study.operation.bands % 2:
        raise invalid("operation.bands", "must be even, so that the picker ends at the front")
    if (count := len(kits(study))) > MAX_KITS:
        message = f"must be fewer: with the equipment they make {count:,} combinations"
        raise Refusal(Reason.TOO_LARGE, f"{message}, and the limit is {MAX_KITS}", "use_vehicles")
    for vehicle in study.vehicles:
        if not set(vehicle.moves_units_in) & set(vehicle.serves) and (
            vehicle.picking == pb.AREA_PICKING_NONE
        ):
            raise invalid(
                "vehicles",
                f"{vehicle.name!r} neither picks nor moves units in any equipment that it serves",
            )


def _check_message(message: Any, path: str) -> None:
    for name in _REQUIRED.get(message.DESCRIPTOR.name, ()):
        value = getattr(message, name)
        if not (value.strip() if isinstance(value, str) else value):
            raise invalid(path + name, "is required")
    for field, value in message.ListFields():
        here = path + field.name
        if not field.is_repeated:
            _check_value(field, value, here)
            continue
        checks.at_most(value, _LONGEST.get(field.name, _LONGEST_OTHER), here)
        if field.type == field.TYPE_UINT32:  # readings by the million, of which none is negative
            _check_value(field, max(value), here)
            continue
        for i, item in enumerate(value):
            _check_value(field, item, f"{here}[{i}]")


def _check_value(field: Any, value: Any, path: str) -> None:
    if field.message_type:
        _check_message(value, f"{path}.")
    elif field.enum_type:
        checks.member(value, field.enum_type, path)
        if not value:
            raise invalid(path, "is unspecified")
    elif isinstance(value, str):
        checks.text(value, path)
    elif not isinstance(value, bool):
        checks.between(value, *RANGES[field.name], path)


def _check_histories(study: pb.AreaStudy) -> None:
    part = "articles" if study.articles else "classes"
    moments = [len(goods.stock_history) for goods in getattr(study, part)]
    for i, count in enumerate(moments):
        if count != moments[0]:
            message = f"has {count:,} readings, and that of {part}[0] has {moments[0]:,}"
            raise invalid(f"{part}[{i}].stock_history", f"{message}. Give the same moments for all")
    if sum(moments) > MAX_STOCK_READINGS:
        message = f"have {sum(moments):,} readings of stock; the limit is {MAX_STOCK_READINGS:,}"
        raise Refusal(Reason.TOO_LARGE, message, part)


def _check_separations(study: pb.AreaStudy) -> None:
    words = {goods.name: (folded(goods.name), folded(goods.group)) for goods in study.classes}
    known = {folded(article.group) for article in study.articles}.union(*words.values()) - {""}
    for i, separation in enumerate(study.keep_apart):
        field, names = f"keep_apart[{i}].names", list(map(folded, separation.names))
        if len(names) < 2:
            raise invalid(field, "needs at least two names")
        checks.distinct(names, field + "[{}]")
        for name in names:
            if name not in known:
                hint = did_you_mean(name, sorted(known)) if known else "no article has a group"
                raise invalid(field, f"{name!r} is not a class or a group; {hint}")
        for name, own in words.items():
            if len(set(own) & set(names)) > 1:
                raise invalid(field, f"keeps {name!r} apart from its own group")
