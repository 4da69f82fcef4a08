"""From a load unit to a bay: each way to build the bays of an area, and how many it then needs."""

from typing import NamedTuple

import numpy as np

from palletwise.design.areas.arrays import Array, counting, round_down, round_up, take
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import Kit

AISLES_ARE_FOR_DEPTH_MM = 1200
MAX_LEVELS = 60


class Bays(NamedTuple):
    """A row for each way. On the ground a bay is one lane."""

    area: Array  # an index into the goods
    unit_front_mm: Array
    unit_depth_mm: Array
    units_wide: Array
    units_deep: Array
    levels: Array
    pick_levels: Array
    level_m: Array
    length_m: Array  # along the aisle
    depth_m: Array
    aisle_m: Array
    height_m: Array  # of the building
    mean_lift_m: Array
    units: Array  # that one bay holds
    needed: Array  # bays, not rounded

    @property
    def pitch_m(self) -> Array:
        """From the middle of an aisle to the middle of the next."""
        return np.asarray(self.aisle_m + 2 * self.depth_m)


class _Units(NamedTuple):
    area: Array
    front_mm: Array
    depth_mm: Array


def ways_to_build(goods: Goods, kit: Kit) -> Bays | None:
    areas = np.flatnonzero(goods.suit(kit))
    if not len(areas):
        return None
    turned = areas[goods.short_mm[areas] != goods.long_mm[areas]]
    units = _Units(
        np.concatenate([areas, turned]),
        np.concatenate([goods.short_mm[areas], goods.long_mm[turned]]),
        np.concatenate([goods.long_mm[areas], goods.short_mm[turned]]),
    )
    return (_lanes if kit.on_ground else _racks)(goods, kit, units)


def lanes_per_article(stock: Array, lane_units: Array) -> Array:
    """The mean number of lanes in use, while an article's stock runs evenly from a batch of
    2 * stock - 1 units down to 1. An article with less than one unit is out of stock at times."""
    batch = np.maximum(2 * stock - 1, 1)
    full = round_down(batch / lane_units)
    return np.asarray((full + 1) * (1 - full * lane_units / (2 * batch)) * np.minimum(stock, 1))


def _racks(goods: Goods, kit: Kit, units: _Units) -> Bays:
    rack, classes = kit.equipment, goods.study.classes
    height_mm = goods.height_mm[units.area]
    pitches = round_up((height_mm + rack.top_gap_mm + rack.beam_mm) / rack.pitch_mm)
    level_mm = pitches * rack.pitch_mm
    wide = (rack.bay_width_mm - rack.side_gap_mm) // (units.front_mm + rack.side_gap_mm)
    most_levels = np.minimum(kit.reach_mm, _top_mm(goods, kit) - height_mm) // level_mm + 1
    row, levels = counting(np.minimum(most_levels, MAX_LEVELS) * (wide > 0))
    units, height_mm, level_mm, wide = take(units, row), height_mm[row], level_mm[row], wide[row]
    pick_levels = np.minimum(levels, kit.vehicles[-1].reach_mm // level_mm + 1)
    # An article that is picked keeps a place within the picker's reach, even when it is out.
    held = goods.total(
        [c.articles * max(c.stock_per_article, c.lines_per_hour > 0) for c in classes]
    )
    columns = np.maximum(
        held[units.area] / rack.fill_share / levels, goods.picked_articles[units.area] / pick_levels
    )
    return Bays(
        *units,
        units_wide=wide,
        units_deep=np.ones(len(row)),
        levels=levels,
        pick_levels=pick_levels,
        level_m=level_mm / 1000,
        length_m=np.full(len(row), (rack.bay_width_mm + rack.upright_mm) / 1000),
        depth_m=(units.depth_mm + rack.back_gap_mm / 2) / 1000,
        aisle_m=_aisle_m(kit, units),
        height_m=((levels - 1) * level_mm + height_mm + goods.study.building.headroom_mm) / 1000,
        mean_lift_m=(levels - 1) * level_mm / 2000,
        units=wide * levels,
        needed=columns / wide,
    )


def _lanes(goods: Goods, kit: Kit, units: _Units) -> Bays:
    """The lanes of an area are equally deep, but each class stacks as high as it can."""
    ground, classes = kit.equipment, goods.study.classes
    height_mm, max_stack, articles, stock, moves, lines = (
        np.array([getattr(c, field) for c in classes])
        for field in (
            "height_mm",
            "max_stack",
            "articles",
            "stock_per_article",
            "moves_per_hour",
            "lines_per_hour",
        )
    )
    limits = max_stack, kit.reach_mm // height_mm + 1, _top_mm(goods, kit) // height_mm
    stack = np.maximum(np.minimum(np.min(limits, axis=0), round_up(2 * stock - 1)), 1)
    lanes, places = np.empty((2, ground.max_lane_depth, len(goods)))
    for depth in range(1, ground.max_lane_depth + 1):
        used = articles * np.maximum(lanes_per_article(stock, depth * stack), lines > 0)
        lanes[depth - 1], places[depth - 1] = goods.total(used), goods.total(used * depth * stack)
    lifted_mm = goods.total(moves * (stack - 1) * height_mm / 2)
    top_mm = goods.most(stack * height_mm)

    row, deep = counting(np.full(len(units.area), ground.max_lane_depth))
    units = take(units, row)
    area, ones = units.area, np.ones(len(row))
    return Bays(
        *units,
        units_wide=ones,
        units_deep=deep,
        levels=goods.most(stack)[area],
        pick_levels=ones,
        level_m=0 * ones,
        length_m=(units.front_mm + ground.side_gap_mm) / 1000,
        depth_m=(deep * (units.depth_mm + ground.side_gap_mm) + ground.back_gap_mm / 2) / 1000,
        aisle_m=_aisle_m(kit, units),
        height_m=(top_mm[area] + goods.study.building.headroom_mm) / 1000,
        mean_lift_m=(lifted_mm / np.maximum(goods.moves_per_hour, 1e-12))[area] / 1000,
        units=places[deep - 1, area] / lanes[deep - 1, area],
        needed=lanes[deep - 1, area] / ground.fill_share,
    )


def _top_mm(goods: Goods, kit: Kit) -> int:
    building = goods.study.building
    return min(kit.equipment.max_height_mm, building.clear_height_mm - building.headroom_mm)


def _aisle_m(kit: Kit, units: _Units) -> Array:
    excess_mm = np.maximum(units.depth_mm - AISLES_ARE_FOR_DEPTH_MM, 0)
    return np.asarray((max(vehicle.aisle_mm for vehicle in kit.vehicles) + excess_mm) / 1000)
