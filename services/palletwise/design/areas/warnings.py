"""What an area study has assumed, and where its answer is doubtful."""

from collections.abc import Iterable
from typing import Any

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.defaults import EURO_PALLET_MM, REFILLERS
from palletwise.runtime.words import counted

BY_FORMULA = (
    "Vehicles and people are sized by formulas for the mean work. Peak hours, and waits outside "
    "narrow aisles, are covered only by `operation.utilisation_share`."
)
LONG_M, NARROW = 50, 5  # an area that is longer than this, and than so many times its width
IDLE_SHARE = 0.1  # a vehicle with less work than this is worth sharing


def of(given: pb.AreaStudy, result: pb.AreaStudyResult, least_floor_m2: float) -> list[str]:
    """The gravest first."""
    found, best = [*_building(result, least_floor_m2), *_reserve(result)], result.alternatives[0]
    if not result.proven:
        found.append("The search was not exact, so a cheaper warehouse may exist.")
    if any(scenario.winner_changes for scenario in result.scenarios):
        found.append(
            f"If stock or throughput is {result.study.search.sensitivity_share:.0%} higher or "
            "lower, another warehouse may be the best."
        )
    own = {vehicle.name for vehicle in given.vehicles}
    found += [
        f"No vehicle of the study can refill some goods that are only picked. So {it.name} was "
        f"added, which is like {it.like} and carries {it.max_weight_kg:,g} kg."
        for it in result.study.vehicles
        if it.name in REFILLERS.keys() - own
    ]
    work = [*_narrow(best), *_refill(result), *_idle(best)]
    return [*found, *work, *_prices(given, best), *_sizes(given), BY_FORMULA]


def _narrow(best: pb.AreaAlternative) -> list[str]:
    """The model prices an area by its floor and volume, so a long wall costs it nothing."""
    for number, area in enumerate(best.areas, 1):
        width_m, depth_m = area.geometry.width_m, area.geometry.depth_m
        if max(width_m, depth_m) > max(LONG_M, NARROW * min(width_m, depth_m)):
            return [
                f"Area {number} is long and narrow: {width_m:.1f} by {depth_m:.1f} m. If your site "
                "needs another shape, give `building.max_width_m` and `building.max_depth_m`."
            ]
    return []


def _building(result: pb.AreaStudyResult, least_floor_m2: float) -> list[str]:
    best, building, floor_m2 = (
        result.alternatives[0],
        result.study.building,
        result.building_floor_m2,
    )
    if not best.not_placed:
        return []
    size = f"{building.max_width_m:g} by {building.max_depth_m:g} m"
    if best.floor_m2 > floor_m2 + 1e-6:
        return [
            f"No warehouse was found that fits the building. These areas need {best.floor_m2:,.0f} "
            f"m², and the building has {floor_m2:,.0f} m² ({size}). The smallest warehouse that "
            f"was found needs {least_floor_m2:,.0f} m²."
        ]
    placed = [rank for rank, other in enumerate(result.alternatives, 1) if not other.not_placed]
    return [
        f"The areas take {best.floor_m2:,.0f} m² of the building's {floor_m2:,.0f} m², but no way "
        f"was found to place their rectangles within {size}. "
        + (f"Alternative {placed[0]} can be placed." if placed else "They need other shapes.")
    ]


def _reserve(result: pb.AreaStudyResult) -> list[str]:
    study, found = result.study, []
    allowed, moments = study.operation.overflow_chance, len(study.classes[0].stock_history)
    for number, area in enumerate(result.alternatives[0].areas, 1):
        if area.overflow_chance > allowed + 1e-6:
            found.append(
                f"With the `fill_share` of {area.equipment_name}, area {number} is too small up to "
                f"{area.overflow_chance:.1%} of the time. Leave that key out to plan for "
                f"{100 * allowed:g}%."
            )
    if not moments:
        found.append(
            "The chance of overflow is right only if the articles' stocks rise and fall "
            "independently. "
            "Seasons need more places: give a `replay_folder` or a `stock_history`."
        )
    elif moments * allowed < 1:
        found.append(
            f"The stock's history has only {counted(moments, 'reading')}, which cannot show a peak "
            f"that comes {100 * allowed:g}% of the time. The real chance of overflow may be higher."
        )
    return found


def _refill(result: pb.AreaStudyResult) -> list[str]:
    if not (moves := sum(goods.refill_moves_per_hour for goods in result.study.classes)):
        return []
    return [
        f"Goods that are picked get {moves:,.1f} more moves an hour to refill them. By default "
        "they need two for each unit, and `operation.lines_per_unit` says that "
        f"{result.study.operation.lines_per_unit:g} order lines empty a unit."
    ]


def _idle(best: pb.AreaAlternative) -> list[str]:
    idle = [
        str(number)
        for number, area in enumerate(best.areas, 1)
        if any(fleet.needed < IDLE_SHARE * fleet.vehicles for fleet in area.fleets)
    ]
    if not idle or len(best.areas) == 1:
        return []
    return [
        f"A vehicle is busy less than {IDLE_SHARE:.0%} of the time in "
        f"{'area' if len(idle) == 1 else 'areas'} {', '.join(idle)}. If areas can share vehicles, "
        "set `operation.whole_vehicles = false`."
    ]


def _prices(given: pb.AreaStudy, best: pb.AreaAlternative) -> list[str]:
    stated = {"currency", *(field.name for field, _ in given.prices.ListFields())}
    general = [field.name for field in given.prices.DESCRIPTOR.fields if field.name not in stated]
    equipment = {area.equipment_name for area in best.areas}
    vehicles = {fleet.vehicle for area in best.areas for fleet in area.fleets}
    entries = [
        *sorted(equipment - _priced(given.equipment, "price_per_place")),
        *sorted(vehicles - _priced(given.vehicles, "price")),
    ]
    return [
        f"{what} built-in values, which are typical and not yours: {', '.join(names)}."
        for what, names in (("These keys of `prices` have", general), ("These prices are", entries))
        if names
    ]


def _priced(entries: Iterable[Any], field: str) -> set[str]:
    """The entries with a price of the study's own, or copied from one."""
    names: set[str] = set()
    for entry in entries:
        if entry.HasField(field) or entry.like in names:
            names.add(entry.name)
    return names


def _sizes(given: pb.AreaStudy) -> list[str]:
    goods, noun = (given.articles, "article") if given.articles else (given.classes, "class")
    if not (unsized := sum(not (it.length_mm and it.width_mm) for it in goods)):
        return []
    return [
        f"A length or a width is missing for {counted(unsized, noun)}, so that of a Euro pallet "
        f"is used: {EURO_PALLET_MM[0]} by {EURO_PALLET_MM[1]} mm."
    ]
