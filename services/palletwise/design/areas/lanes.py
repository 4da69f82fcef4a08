"""Ground storage: each way to mark out its lanes, and how many an area then needs.

The lanes of an area are equally deep. Each class stacks as high as it can under the roof. A wider
unit gets a wider lane, and fewer deep units stand in one. Room is counted in usual lanes.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import reserve
from palletwise.design.areas.arrays import Array, counting, distinct, round_up, take
from palletwise.design.areas.bays import (
    Bays,
    aisle_excess_mm,
    building_m,
    footprints,
    highest_mm,
    usual_and_rare,
    whole_places,
)
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import Kit


class _Stacks(NamedTuple):
    """A row for each class in each way."""

    way: Array
    kind: Array  # the class
    high: Array
    lane_units: Array
    width: Array  # in usual lanes
    wider_mm: Array  # that its aisle must be
    deeper_mm: Array  # that its lane must be


def highest_stacks(goods: Goods, kit: Kit) -> tuple[int, ...]:
    """By class. No stack is higher than an article's batch."""
    classes = goods.classes
    limits = (
        classes.max_stack,
        kit.mover.reach_mm // classes.height_mm + 1,
        highest_mm(goods, kit.equipment) // classes.height_mm,
        round_up(2 * classes.held - 1),
    )
    return tuple(np.maximum(np.min(limits, axis=0), 1).astype(int).tolist())


class Lanes:
    """One equipment, with trucks that stack equally high."""

    def __init__(self, goods: Goods, kit: Kit) -> None:
        self.goods, self.ground = goods, kit.equipment
        self.feet = footprints(goods, np.flatnonzero(goods.fit(self.ground)), np.inf)
        highest = np.array(highest_stacks(goods, kit))
        foot, roof_mm = self._roofs(highest)
        row, self.deep = counting(np.full(len(foot), self.ground.max_lane_depth))
        self.foot, self.roof_mm = foot[row], roof_mm[row]
        self.area = self.feet.area[self.foot]
        self.stacks = self._stacks(highest)
        takes = self._floor_a_unit(foot, roof_mm, highest)
        self._takes, self._row = takes, row
        self.swing = take(reserve.swings(goods, self.ground, takes, np.ones(len(foot))), row)
        self.room = self._room(self.stacks)
        way, kind, _, lane_units, *_ = self.stacks
        self.places = lane_units * reserve.lanes_in_use(
            goods, kind, self.room.peak[way], lane_units
        )
        self._bays = self._usual_lanes()

    def bays(self, kit: Kit) -> Bays:
        bays = take(self._bays, np.flatnonzero(self.goods.suit(kit)[self.area]))
        return bays._replace(aisle_m=bays.aisle_m + kit.aisle_mm / 1000)

    def describe(self, way: int, built: int, design: pb.AreaDesign) -> None:
        """Adds what only lanes know to the design of an area with so many of them."""
        goods, plan, own = self.goods, design.geometry, self.stacks.way == way
        foot, stacks, room = (
            take(self.feet, self.foot[way]),
            take(self.stacks, own),
            take(self.room, way),
        )
        plan.unit_front_mm, plan.unit_depth_mm = int(foot.front_mm), int(foot.depth_mm)
        plan.units_wide = 1
        plan.last_aisle_extra_mm = stacks.wider_mm.max()
        plan.last_bays_extra_mm = stacks.deeper_mm.max()
        full = goods.stock[foot.area] * room.peak / self.places[own].sum()
        plan.honeycombing_share = max(0, round(1 - full, 6))
        by_height = defaultdict[int, float](float)
        for kind, places in zip(stacks.kind, self.places[own], strict=True):
            by_height[int(goods.classes.height_mm[kind])] += places
        design.places.extend(whole_places(by_height, design.capacity_units))
        design.overflow_chance = reserve.overflow_chance(
            goods, self._takes[self._row[way]], room, built
        )

    def _roofs(self, highest: Array) -> tuple[Array, Array]:
        """Rare goods may stack lower than they could, and so need not raise the roof."""
        goods, height_mm = self.goods, self.goods.classes.height_mm
        _, most = usual_and_rare(goods, highest * height_mm)
        roofs = np.maximum(most, goods.most(height_mm)), goods.most(highest * height_mm)
        return distinct(*(roof[self.feet.area] for roof in roofs))

    def _floor_a_unit(self, foot: Array, roof_mm: Array, highest: Array) -> Array:
        """By way and class, in usual places on the ground."""
        feet, gap_mm = take(self.feet, foot), self.ground.side_gap_mm
        high = np.minimum(highest, roof_mm[:, None] // self.goods.classes.height_mm)
        own = (feet.fronts_mm + gap_mm) * (feet.depths_mm + gap_mm)
        usual = (feet.front_mm + gap_mm) * (feet.depth_mm + gap_mm)
        return np.asarray(self.goods.has[feet.area] * own / usual[:, None] / np.maximum(high, 1))

    def _stacks(self, highest: Array) -> _Stacks:
        feet, gap_mm = self.feet, self.ground.side_gap_mm
        way, kind = np.nonzero(self.goods.has[self.area])
        foot = self.foot[way]
        high = np.minimum(highest[kind], self.roof_mm[way] // self.goods.classes.height_mm[kind])
        usual_mm, own_mm = feet.depth_mm[foot], feet.depths_mm[foot, kind]
        lane_mm = self.deep[way] * (usual_mm + gap_mm)
        return _Stacks(
            way,
            kind,
            high,
            lane_units=high * np.maximum(lane_mm // (own_mm + gap_mm), 1),
            width=(feet.fronts_mm[foot, kind] + gap_mm) / (feet.front_mm[foot] + gap_mm),
            wider_mm=aisle_excess_mm(own_mm) - aisle_excess_mm(usual_mm),
            deeper_mm=np.maximum(own_mm + gap_mm - lane_mm, 0),
        )

    def _room(self, stacks: _Stacks) -> reserve.Room:
        way, kind, _, lane_units, width, *_ = stacks
        return reserve.room(self.goods, self.swing, way, kind, lane_units, width)

    def _usual_lanes(self) -> Bays:
        """With aisles that still lack the vehicles' width."""
        goods, ground, stacks, ones = self.goods, self.ground, self.stacks, np.ones(len(self.area))
        starts = np.flatnonzero(np.diff(stacks.way, prepend=-1))
        height_mm, unit_mm = goods.classes.height_mm[stacks.kind], self.feet.depth_mm[self.foot]
        lifted_mm = goods.classes.moves[stacks.kind] * (stacks.high - 1) * height_mm / 2
        lifted_mm = np.bincount(stacks.way, lifted_mm)
        top_mm = np.maximum.reduceat(stacks.high * height_mm, starts)
        wider_mm = np.maximum.reduceat(stacks.wider_mm, starts)
        deeper_mm = np.maximum.reduceat(stacks.deeper_mm, starts)
        return Bays(
            area=self.area,
            way=np.arange(len(ones)),
            units_deep=self.deep,
            levels=np.maximum.reduceat(stacks.high, starts),
            pick_levels=ones,
            level_m=0 * ones,
            length_m=(self.feet.front_mm[self.foot] + ground.side_gap_mm) / 1000,
            depth_m=(self.deep * (unit_mm + ground.side_gap_mm) + ground.back_gap_mm / 2) / 1000,
            aisle_m=aisle_excess_mm(unit_mm) / 1000,
            height_m=building_m(goods, top_mm),
            mean_lift_m=lifted_mm / np.maximum(goods.moves_per_hour[self.area], 1e-12) / 1000,
            rear_share=0 * ones,
            units=np.bincount(stacks.way, self.places) / self.room.mean,
            lost_units=0 * ones,
            needed=self.room.needed,
            deep_bays=self._room(take(stacks, stacks.wider_mm + stacks.deeper_mm > 0)).needed,
            extra_m=(wider_mm + 2 * deeper_mm) / 1000,
        )
