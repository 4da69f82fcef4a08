"""Cycle times of trucks that put away and retrieve whole units. Every place is equally likely,
and a truck stops to turn between the spine and an aisle."""

from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.aisles import Aisles
from palletwise.design.areas.arrays import Array
from palletwise.design.areas.bays import Bays
from palletwise.design.areas.motion import drive_s, lift_s


class Cycles(NamedTuple):
    single_s: Array
    dual_s: Array
    single_in_aisle_s: Array
    dual_in_aisles_s: Array

    def per_move_s(self, dual_share: float) -> Array:
        return np.asarray((1 - dual_share) * self.single_s + dual_share * self.dual_s / 2)

    def in_aisles_s(self, dual_share: float) -> Array:
        """The part of a move in which no other truck can enter a narrow aisle."""
        single, dual = self.single_in_aisle_s, self.dual_in_aisles_s
        return np.asarray((1 - dual_share) * single + dual_share * dual / 2)


def cycles(truck: pb.AreaVehicle, bays: Bays, aisles: Aisles, on_ground: bool) -> Cycles:
    into_aisle = drive_s(truck, (aisles.cross_m + aisles.length_m) / 2)
    within_aisle = drive_s(truck, aisles.length_m / 3)
    up = lift_s(truck, bays.mean_lift_m)
    if truck.lifts_while_driving and not on_ground:
        between_levels = lift_s(truck, bays.level_m * (bays.levels - 1 / bays.levels) / 3)
        one_way, between = from_corner_s(into_aisle, up), between_s(within_aisle, between_levels)
    else:
        at_place = up + _into_lane_s(truck, bays) if on_ground else up
        one_way, between = into_aisle + at_place, within_aisle + 2 * at_place
    in_rack = truck.handling_s + bays.rear_share * truck.rear_place_s
    same = 1 / aisles.number
    visit = 2 * one_way + in_rack
    second = same * between + (1 - same) * 2 * one_way + in_rack
    single = 2 * drive_s(truck, aisles.gate_to_aisle_m) + truck.handling_s + visit
    on_spine = (1 - same) * drive_s(truck, aisles.aisle_to_aisle_m)
    return Cycles(single, single + second + on_spine + truck.handling_s, visit, visit + second)


def from_corner_s(drive: Array, lift: Array) -> Array:
    """From a rack's corner to a place, driving and lifting at once, given the mean time of each:
    half of Bozer and White's single cycle."""
    longer, b = _longer_and_ratio(drive, lift)
    return np.asarray(longer * (1 + b * b / 3))


def between_s(drive: Array, lift: Array) -> Array:
    """The same from one place to another: their dual cycle, less their single cycle."""
    longer, b = _longer_and_ratio(drive, lift)
    return np.asarray(longer * (1 + b * b * (1 / 2 - b / 10)))


def _longer_and_ratio(drive: Array, lift: Array) -> tuple[Array, Array]:
    longer = np.maximum(drive, lift)
    return longer, np.minimum(drive, lift) / longer


def _into_lane_s(truck: pb.AreaVehicle, bays: Bays) -> Array:
    """The first stack is served from the aisle. The others lie half the lane's depth behind it."""
    return np.asarray((1 - 1 / bays.units_deep) * drive_s(truck, bays.depth_m / 2))
