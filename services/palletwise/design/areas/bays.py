"""The bays of an area, whether racks or lanes, and how units of different footprints face them."""

from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import Array, distinct, round_up, take
from palletwise.design.areas.goods import Goods

AISLES_ARE_FOR_DEPTH_MM = 1200
RARE_SHARE = 0.02  # of an area's stock


class Bays(NamedTuple):
    """A row for each way to build an area's usual bay. On the ground a bay is one lane."""

    area: Array  # an index into the goods
    way: Array  # an index into the racks or lanes that it comes from
    units_deep: Array
    levels: Array
    pick_levels: Array
    level_m: Array
    length_m: Array  # along the aisle
    depth_m: Array
    aisle_m: Array
    height_m: Array  # of the building
    mean_lift_m: Array
    rear_share: Array  # of the moves, that go to the rear place of a double-deep rack
    units: Array  # that one bay holds
    lost_units: Array  # by the bays with fewer, taller levels
    needed: Array  # bays with the reserve, not rounded
    deep_bays: Array  # those of them that hold units deeper than usual
    extra_m: Array  # that the row of aisles with these takes

    @property
    def pitch_m(self) -> Array:
        """From the middle of an aisle to the middle of the next."""
        return np.asarray(self.aisle_m + 2 * self.depth_m)


class Footprints(NamedTuple):
    """A row for each depth that an area's usual place may have."""

    area: Array
    front_mm: Array
    depth_mm: Array
    # By class. A smaller unit takes a usual place, and a class of another area counts as usual.
    fronts_mm: Array
    depths_mm: Array


def usual_and_rare(goods: Goods, by_class: Array) -> tuple[Array, Array]:
    """The size that at least the usual goods need, and the size that all but rare ones need."""
    share = goods.study.operation.outsize_share
    return goods.usual(by_class, share), goods.usual(by_class, min(share, RARE_SHARE))


def footprints(goods: Goods, areas: Array, widest_mm: float) -> Footprints:
    """A unit that is too long for the depth is turned, if the bay is wide enough."""
    classes = goods.classes
    long, most_long = usual_and_rare(goods, classes.long_mm)
    short, most_short = usual_and_rare(goods, classes.short_mm)
    sides = np.maximum(long, most_short), most_long, most_short, goods.most(classes.short_mm)
    row, depth = distinct(*(side[areas] for side in sides))
    area = areas[row]

    def facing(long: Array, short: Array, depth: Array) -> tuple[Array, Array]:
        turned = (long > depth) & (long <= widest_mm)
        return np.where(turned, long, short), np.where(turned, short, long)

    front, usual_depth = facing(long[area], short[area], depth)
    fronts, depths = facing(classes.long_mm, classes.short_mm, depth[:, None])
    has = goods.has[area]
    fronts = np.maximum(has * fronts, front[:, None])
    depths = np.maximum(has * depths, depth[:, None])
    return take(Footprints(area, front, depth, fronts, depths), usual_depth <= depth)


def aisle_excess_mm(depth_mm: Array) -> Array:
    return np.asarray(np.maximum(depth_mm - AISLES_ARE_FOR_DEPTH_MM, 0))


def highest_mm(goods: Goods, equipment: pb.AreaEquipment) -> int:
    building = goods.study.building
    return min(equipment.max_height_mm, building.clear_height_mm - building.headroom_mm)


def building_m(goods: Goods, top_mm: Array) -> Array:
    """Its height, over units that reach so high. Vehicles and people need room too."""
    building = goods.study.building
    least_mm = min(building.min_height_mm, building.clear_height_mm)
    return np.asarray(np.maximum(top_mm + building.headroom_mm, least_mm) / 1000)


def whole_places(shares: dict[int, float], capacity: int) -> list[pb.AreaPlaces]:
    """The capacity by height, lowest first. Rounding favours the taller places."""
    heights = sorted(shares, reverse=True)
    at_least = np.cumsum([shares[mm] for mm in heights])
    places = np.diff(round_up(capacity * at_least / at_least[-1]), prepend=0)
    pairs = sorted(zip(heights, map(int, places), strict=True))
    return [pb.AreaPlaces(height_mm=mm, places=count) for mm, count in pairs if count]
