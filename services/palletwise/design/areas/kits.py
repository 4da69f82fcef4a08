"""Equipment with the vehicles that work in it, and what keeps a class out of one."""

from itertools import product
from typing import NamedTuple

from palletwise.api.design.v1 import areas_pb2 as pb

LOW_LEVEL = (
    pb.AREA_ROUTING_TRAVERSAL,
    pb.AREA_ROUTING_TRAVERSAL_SKIPPING,
    pb.AREA_ROUTING_RETURN,
    pb.AREA_ROUTING_MIDPOINT,
    pb.AREA_ROUTING_LARGEST_GAP,
)
HIGH_LEVEL = pb.AREA_ROUTING_BY_LENGTH, pb.AREA_ROUTING_TWO_BANDS, pb.AREA_ROUTING_SEVERAL_BANDS


class Kit(NamedTuple):
    """Every area has a mover, if only to refill it. It has a picker if any class is picked."""

    equipment: pb.AreaEquipment
    mover: pb.AreaVehicle
    picker: pb.AreaVehicle | None

    @property
    def vehicles(self) -> list[pb.AreaVehicle]:
        return [vehicle for vehicle in (self.mover, self.picker) if vehicle is not None]

    @property
    def narrow(self) -> bool:
        """Nothing passes a vehicle that fills its aisle."""
        return any(vehicle.narrow_aisle for vehicle in self.vehicles)

    @property
    def aisle_mm(self) -> int:
        return max(vehicle.aisle_mm for vehicle in self.vehicles)

    @property
    def cross_aisle_m(self) -> float:
        return max(vehicle.cross_aisle_mm for vehicle in self.vehicles) / 1000

    @property
    def on_ground(self) -> bool:
        return self.equipment.kind == pb.EQUIPMENT_GROUND


def kits(study: pb.AreaStudy) -> list[Kit]:
    found = []
    for equipment in study.equipment:
        movers, pickers = _vehicles(study, equipment)
        found += [Kit(equipment, *pair) for pair in product(movers, [*pickers, None])]
    return [kit for kit in found if _is_safe(kit)]


def routings(study: pb.AreaStudy, vehicle: pb.AreaVehicle) -> list[pb.AreaRouting.ValueType]:
    by_level = {pb.AREA_PICKING_LOW_LEVEL: LOW_LEVEL, pb.AREA_PICKING_HIGH_LEVEL: HIGH_LEVEL}
    return [r for r in by_level.get(vehicle.picking, ()) if r in study.operation.routings]


def misfit(goods: pb.AreaClass, equipment: pb.AreaEquipment, building: pb.AreaBuilding) -> str:
    """Why the equipment cannot hold a unit of these goods, or nothing if it can."""
    short, long = sorted((goods.length_mm, goods.width_mm))
    room = building.clear_height_mm - building.headroom_mm
    tallest = min(equipment.max_unit_height_mm, equipment.max_height_mm)
    widest = equipment.bay_width_mm - 2 * equipment.side_gap_mm
    if goods.equipment and equipment.kind not in goods.equipment:
        return "the class does not allow it"
    if not equipment.min_length_mm <= long <= equipment.max_length_mm:
        lengths = f"{equipment.min_length_mm:,} to {equipment.max_length_mm:,}"
        return f"{long:,} mm long, outside {lengths}"
    if equipment.kind != pb.EQUIPMENT_GROUND and short > widest:
        return f"{short:,} mm wide, over {widest:,}"
    if goods.height_mm > min(tallest, room):
        return f"{goods.height_mm:,} mm high, over " + (
            f"{tallest:,}" if tallest <= room else f"the building's {room:,}"
        )
    if goods.weight_kg > equipment.max_weight_kg:
        return f"{goods.weight_kg:,g} kg, over {equipment.max_weight_kg:,g}"
    return ""


def obstacle(study: pb.AreaStudy, goods: pb.AreaClass, equipment: pb.AreaEquipment) -> str:
    """Why no vehicle can store these goods in the equipment, whatever their amount."""
    if reason := misfit(goods, equipment, study.building):
        return reason
    movers, pickers = _vehicles(study, equipment)
    if goods.lines_per_hour and not pickers:
        return "no vehicle picks there by the study's routings"
    if not movers:
        return "no vehicle moves units there" + ", to refill it" * (goods.refill_moves_per_hour > 0)
    if goods.lines_per_hour:
        movers = [m for m in movers if any(_is_safe(Kit(equipment, m, p)) for p in pickers)]
        if not movers:
            return "no low-level picker may share a narrow aisle"
    strongest = max(mover.max_weight_kg for mover in movers)
    if goods.weight_kg > strongest:
        return f"{goods.weight_kg:,g} kg, over the vehicles' {strongest:,g}"
    return ""


def _is_safe(kit: Kit) -> bool:
    if kit.picker is None or kit.mover.name == kit.picker.name:
        return True
    return not (kit.mover.narrow_aisle and kit.picker.picking == pb.AREA_PICKING_LOW_LEVEL)


def _vehicles(
    study: pb.AreaStudy, equipment: pb.AreaEquipment
) -> tuple[list[pb.AreaVehicle], list[pb.AreaVehicle]]:
    """Those that can move units in the equipment, and those that can pick there."""
    serving = [vehicle for vehicle in study.vehicles if equipment.kind in vehicle.serves]
    movers = [vehicle for vehicle in serving if equipment.kind in vehicle.moves_units_in]
    return movers, [vehicle for vehicle in serving if routings(study, vehicle)]
