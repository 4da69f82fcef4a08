"""Names the goods that nothing can store, and says why."""

from collections.abc import Sequence

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.aisles import MAX_ROWS
from palletwise.design.areas.classification import alone
from palletwise.design.areas.defaults import REFILLERS
from palletwise.design.areas.designs import designs
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import kits, misfit, obstacle
from palletwise.design.areas.sizing import Sizing, cheapest
from palletwise.runtime.errors import invalid

_MOST_NAMED = 5
_AMPLE_M = 2_000


def lacking_refillers(given: pb.AreaStudy, study: pb.AreaStudy) -> list[pb.AreaVehicle]:
    """Vehicles to add for goods that are only picked, if none of the study's can refill them."""
    lacking: dict[str, float] = {}
    for goods in study.classes:
        if goods.lines_per_hour and not goods.moves_per_hour and _fits_nothing(study, goods):
            for equipment in study.equipment:
                if not misfit(goods, equipment, study.building):
                    name = list(REFILLERS)[equipment.kind == pb.EQUIPMENT_SHELVING]
                    lacking[name] = max(lacking.get(name, 1), goods.weight_kg)
    return [
        pb.AreaVehicle(name=name, like=REFILLERS[name], max_weight_kg=kg)
        for name, kg in lacking.items()
        if name not in (vehicle.name for vehicle in given.vehicles)
    ]


def refuse_unstorable(
    study: pb.AreaStudy, articles: Sequence[pb.AreaArticle], article_classes: Sequence[int]
) -> None:
    storable = np.isfinite(cheapest(study, [1 << i for i in range(len(study.classes))]))
    if storable.all():
        return
    culprits = [
        (f"articles[{i}]", articles[i].sku, unit)
        for i, index in enumerate(article_classes)
        if not storable[index] and _fits_nothing(study, unit := alone(articles[i]))
    ] or [
        ("articles" if articles else f"classes[{i}]", study.classes[i].name, study.classes[i])
        for i in map(int, np.flatnonzero(~storable))
    ]
    (field, name, first), others = culprits[0], [repr(name) for _, name, _ in culprits[1:]]
    reasons = (
        f"{e.name}: {obstacle(study, first, e) or _too_much(study, first, e)}"
        for e in study.equipment
    )
    message = f"nothing can store {name!r} ({'; '.join(reasons)})"
    if others:
        more = f" and {len(others) - _MOST_NAMED:,} more" if len(others) > _MOST_NAMED else ""
        message += f", nor {', '.join(others[:_MOST_NAMED])}{more}"
    raise invalid(field, message + _without_limits(study, first))


def _without_limits(study: pb.AreaStudy, one: pb.AreaClass) -> str:
    if one not in study.classes:
        return ""
    free = pb.AreaStudy()
    free.CopyFrom(study)
    free.building.max_width_m = free.building.max_depth_m = _AMPLE_M
    [found] = designs(free, [1 << list(study.classes).index(one)])
    return (
        f". In a larger building it would take {found[0].geometry.floor_m2:,.0f} m²"
        if found
        else ""
    )


def _too_much(study: pb.AreaStudy, one: pb.AreaClass, equipment: pb.AreaEquipment) -> str:
    width_m, depth_m = study.building.max_width_m, study.building.max_depth_m
    room = f"{width_m:g} by {depth_m:g} m ({width_m * depth_m:,.0f} m²)"
    room += f" and {MAX_ROWS} rows of aisles" * (max(width_m, depth_m) > 2 * MAX_ROWS)
    goods = Goods(study, [1 << list(study.classes).index(one)])
    sizings = (Sizing.of(goods, kit) for kit in kits(study) if kit.equipment == equipment)
    if any(len(sizing.all_plans().way) for sizing in sizings if sizing):
        return f"its work needs more vehicles than the aisles take within {room}"
    return f"the stock does not fit {room}"


def _fits_nothing(study: pb.AreaStudy, unit: pb.AreaClass) -> bool:
    return all(obstacle(study, unit, equipment) for equipment in study.equipment)
