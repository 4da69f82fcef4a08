"""The least that an area can cost with a kind of bay, in any layout. It is quick, and rules out
most kinds before their aisles are planned."""

import numpy as np

from palletwise.design.areas.arrays import Array
from palletwise.design.areas.bays import Bays
from palletwise.design.areas.costs import paid_for
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import Kit
from palletwise.design.areas.motion import drive_s, lift_s
from palletwise.design.areas.prices import place_price, space_prices, vehicle_price, wages
from palletwise.design.areas.tours import skew_of


def least_cost(goods: Goods, kit: Kit, bays: Bays) -> Array:
    study, operation, pitch_m = goods.study, goods.study.operation, bays.pitch_m
    aisles_m2 = bays.needed * bays.length_m * pitch_m / 2
    per_m2, per_m3 = space_prices(study.prices)
    cost = (aisles_m2 + kit.cross_aisle_m * pitch_m) * (per_m2 + per_m3 * bays.height_m)
    cost += place_price(study, kit.equipment) * (bays.needed * bays.units - bays.lost_units)

    def way_m(depth: float) -> Array:
        """From the gate to a place at this share of its aisle, on a floor of the best shape."""
        return np.asarray(np.maximum(np.sqrt(depth * aisles_m2) - pitch_m / 4, 0))

    truck, dual = kit.mover, operation.dual_cycle_share
    drive, lift = drive_s(truck, way_m(1 / 2)), lift_s(truck, bays.mean_lift_m)
    if truck.lifts_while_driving and not kit.on_ground:
        move_s = (2 - dual) * np.maximum(drive, lift)
    else:
        move_s = (2 - dual) * drive + 2 * lift
    work_s = {truck.name: goods.moves_per_hour[bays.area] * (move_s + 2 * truck.handling_s)}
    if (picker := kit.picker) is not None:
        skew, lines = skew_of(operation.first_fifth_share), goods.lines_per_tour(kit)[bays.area]
        tour_s = drive_s(picker, 2 * way_m(skew / (skew + 1))) + picker.tour_s
        picking_s = goods.lines_per_hour[bays.area] * (tour_s / lines + picker.line_s)
        work_s[picker.name] = work_s.get(picker.name, 0) + picking_s
    for vehicle in {vehicle.name: vehicle for vehicle in kit.vehicles}.values():
        needed = work_s[vehicle.name] / (3600 * operation.utilisation_share)
        cost += paid_for(needed, operation) * (vehicle_price(study, vehicle) + wages(study))
    return np.asarray((cost + study.prices.fixed_per_area) * (1 - 1e-9))
