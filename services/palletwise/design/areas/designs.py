"""Areas and warehouses as the result describes them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import take
from palletwise.design.areas.assignments import Assignment
from palletwise.design.areas.goods import Goods, members
from palletwise.design.areas.kits import kits
from palletwise.design.areas.sizing import Ranges, Sizing


class Warehouse(NamedTuple):
    assignment: Assignment
    areas: list[pb.AreaDesign]

    @property
    def cost(self) -> float:
        return sum(area.yearly_cost for area in self.areas)

    @property
    def floor_m2(self) -> float:
        return sum(area.geometry.floor_m2 for area in self.areas)

    def described(self) -> pb.AreaAlternative:
        terms = pb.AreaCosts.DESCRIPTOR.fields_by_name
        costs = {term: sum(getattr(area.costs, term) for area in self.areas) for term in terms}
        return pb.AreaAlternative(
            yearly_cost=self.cost,
            areas=self.areas,
            costs=pb.AreaCosts(**costs),
            floor_m2=self.floor_m2,
        )


def designs(study: pb.AreaStudy, areas: Sequence[int]) -> list[list[pb.AreaDesign]]:
    """For each area, its cheapest shape with every kit that can store it, cheapest first."""
    goods = Goods(study, areas)
    found: list[list[pb.AreaDesign]] = [[] for _ in areas]
    for kit in kits(study):
        if sizing := Sizing.of(goods, kit):
            for area, design in _described(sizing, sizing.best_plans()):
                design.classes.extend(study.classes[i].name for i in members(areas[area]))
                found[area].append(design)
    return [sorted(options, key=lambda design: design.yearly_cost) for options in found]


def kit_of(design: pb.AreaDesign) -> tuple[str, str, str]:
    return design.equipment_name, design.moves.vehicle, design.picks.vehicle


def _described(sizing: Sizing, plans: Ranges) -> Iterator[tuple[int, pb.AreaDesign]]:
    goods, kit = sizing.goods, sizing.kit
    bays, aisles = sizing.laid_out(plans)
    plan = sizing.costed(plans)
    total, lines_per_tour = plan.total, goods.lines_per_tour(kit)
    number, width_m, depth_m = aisles.number, aisles.width_m, aisles.depth_m
    refills = goods.total([c.refill_moves_per_hour for c in goods.study.classes])
    for i, area in enumerate(bays.area):
        bay = take(bays, i)
        geometry = pb.AreaGeometry(
            units_deep=int(bay.units_deep),
            levels=int(bay.levels),
            level_height_mm=round(1000 * float(bay.level_m)),
            bay_length_mm=round(1000 * float(bay.length_m)),
            bay_depth_mm=round(1000 * float(bay.depth_m)),
            bays_per_side=round(aisles.length_m[i] / bay.length_m),
            aisles=int(number[i]),
            aisle_mm=round(1000 * float(bay.aisle_m)),
            cross_aisle_mm=round(1000 * aisles.cross_m),
            far_aisle=bool(aisles.far_aisle[i]),
            layout=pb.AREA_LAYOUT_ALONG if aisles.along[i] else pb.AREA_LAYOUT_ACROSS,
            width_m=round(width_m[i], 6),
            depth_m=round(depth_m[i], 6),
            height_m=float(bay.height_m),
            floor_m2=round(plan.floor_m2[i], 6),
            volume_m3=round(plan.floor_m2[i] * bay.height_m, 6),
            cross_aisles=(1 + int(aisles.along[i])) * (1 + int(aisles.far_aisle[i])),
        )
        design = pb.AreaDesign(
            equipment=kit.equipment.kind,
            equipment_name=kit.equipment.name,
            capacity_units=int(plan.capacity[i]),
            stock_units=goods.stock[area],
            yearly_cost=total[i],
            costs=pb.AreaCosts(**{term: values[i] for term, values in plan.terms.items()}),
            geometry=geometry,
        )
        sizing.storage.describe(int(bay.way), 2 * geometry.aisles * geometry.bays_per_side, design)
        design.moves.vehicle = kit.mover.name
        design.moves.moves_per_hour = goods.moves_per_hour[area]
        design.moves.refill_moves_per_hour = refills[area]
        design.moves.single_cycle_s = plan.moves.single_s[i]
        design.moves.dual_cycle_s = plan.moves.dual_s[i]
        if kit.picker is not None and plan.picks:
            design.picks.vehicle, design.picks.levels = kit.picker.name, int(bay.pick_levels)
            design.picks.lines_per_hour = goods.lines_per_hour[area]
            design.picks.lines_per_tour = lines_per_tour[area]
            design.picks.cycle_s, design.picks.routing = (
                plan.picks.cycle_s[i],
                plan.picks.routing[i],
            )
        for vehicle, working, needed, paid in plan.fleets:
            design.fleets.add(
                vehicle=vehicle.name,
                needed=needed[i],
                vehicles=paid[i],
                people=paid[i] * goods.study.operation.shifts,
                waiting_share=1 - working[i] / needed[i] if needed[i] else 0,
            )
        yield int(area), design
