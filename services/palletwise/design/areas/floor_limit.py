"""Keeps the areas together within the building's floor, by making floor dearer until they fit."""

from collections.abc import Callable

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.designs import Warehouse, kit_of
from palletwise.design.areas.placing import can_place
from palletwise.design.areas.prices import building_share

# Floor is made dearer by a power of two, times the cheapest warehouse's whole cost per m².
LEAST_POWER, MOST_POWER, ONLY_FLOOR_COUNTS = -6, 6, 12
HALVINGS = 5

Search = Callable[[pb.AreaStudy], list[Warehouse]]


def given_floor_m2(given: pb.AreaStudy, study: pb.AreaStudy) -> float:
    """0 if the study names no building."""
    named = given.building.HasField("max_width_m") or given.building.HasField("max_depth_m")
    return named * study.building.max_width_m * study.building.max_depth_m


def fits(warehouse: Warehouse, floor_m2: float) -> bool:
    return not floor_m2 or warehouse.floor_m2 <= floor_m2 + 1e-6


def is_placed(warehouse: pb.AreaAlternative, building: pb.AreaBuilding) -> bool:
    sizes = [(area.geometry.width_m, area.geometry.depth_m) for area in warehouse.areas]
    return can_place(sizes, (building.max_width_m, building.max_depth_m))


def squeezed(
    study: pb.AreaStudy, too_large: Warehouse, floor_m2: float, search: Search
) -> list[Warehouse]:
    """What the search finds at higher prices of floor, at its real cost and cheapest first. Not
    all of it fits."""
    usual_price = max(too_large.cost / too_large.floor_m2, 1) / building_share(study.prices)
    found: list[Warehouse] = []

    def fits_at(power: float) -> bool:
        dearer = pb.AreaStudy()
        dearer.CopyFrom(study)
        dearer.prices.floor_per_m2 += usual_price * 2**power
        best = [_at_real_price(warehouse, study.prices) for warehouse in search(dearer)]
        found.extend(best)
        return bool(best) and fits(best[0], floor_m2)

    if fits_at(ONLY_FLOOR_COUNTS):
        low, high = float(LEAST_POWER), float(MOST_POWER)
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if fits_at(middle) else (middle, high)
    return sorted(found, key=lambda warehouse: warehouse.cost)


def those_that_fit(warehouses: list[Warehouse], floor_m2: float) -> list[Warehouse]:
    """Cheapest first. Of those that differ only in shape, the cheapest stays."""
    kept: dict[object, Warehouse] = {}
    for warehouse in sorted(warehouses, key=lambda warehouse: warehouse.cost):
        if fits(warehouse, floor_m2):
            kept.setdefault((warehouse.assignment, *map(kit_of, warehouse.areas)), warehouse)
    return list(kept.values())


def _at_real_price(warehouse: Warehouse, prices: pb.AreaPrices) -> Warehouse:
    areas = [pb.AreaDesign() for _ in warehouse.areas]
    for area, priced in zip(areas, warehouse.areas, strict=True):
        area.CopyFrom(priced)
        area.costs.floor = prices.floor_per_m2 * building_share(prices) * area.geometry.floor_m2
        area.yearly_cost = sum(cost for _, cost in area.costs.ListFields())
    return warehouse._replace(areas=areas)
