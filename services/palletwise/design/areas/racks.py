"""Racks and shelving: each way to set their levels, and how many bays an area then needs.

All bays have one frame. Most have the usual levels. A taller unit goes on the open top level, if
the roof is raised for it, or else into a bay with fewer and taller levels. Room is counted in
beams, the levels of one bay, of which a wider unit takes a larger part.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import reserve
from palletwise.design.areas.arrays import Array, counting, distinct, lowest, round_up, take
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
from palletwise.design.areas.prices import space_prices

MAX_LEVELS = 60
NEARLY_AS_LOW = 1.25  # up to this ratio of two levels, one for both may be the better way


class _Frames(NamedTuple):
    footprint: Array  # an index
    usual_mm: Array  # the tallest unit of a usual level
    levels: Array
    top_beam_mm: Array
    roof_mm: Array  # the top of the highest unit


class _Height(NamedTuple):
    """The units that are at least so tall, by footprint. Nothing where the height is usual."""

    mm: int
    room: reserve.Room
    picked: Array  # beams within the picker's reach


class Racks:
    """One equipment, with pickers of one reach or with none."""

    def __init__(self, goods: Goods, kit: Kit) -> None:
        self.goods, self.rack = goods, kit.equipment
        rack, classes = kit.equipment, goods.classes
        self.deep = 2 if rack.kind == pb.EQUIPMENT_DOUBLE_DEEP_RACK else 1
        self.pick_reach_mm = kit.vehicles[-1].reach_mm
        areas = goods.fit(rack) & ((goods.lines_per_hour > 0) == (kit.picker is not None))
        self.feet = footprints(
            goods, np.flatnonzero(areas), rack.bay_width_mm - 2 * rack.side_gap_mm
        )
        self.has = goods.has[self.feet.area]
        self.wide = self._wide(self.feet.fronts_mm)
        self.usual_mm, self.most_mm = (
            mm[self.feet.area] for mm in usual_and_rare(goods, classes.height_mm)
        )
        taller = self.has & (classes.height_mm > self.usual_mm[:, None])
        with_height = {
            int(mm): taller[:, classes.height_mm == mm].any(axis=1)
            for mm in np.unique(classes.height_mm[taller.any(axis=0)])[::-1]
        }
        self.sizes = sum(with_height.values(), np.ones(len(taller), int))
        self.all = self._height(0, self.sizes > 0)
        self.heights = [self._height(mm, rows) for mm, rows in with_height.items()]
        self.frames, self.taller_bays, needed = self._cheapest_roofs(self._frames())
        self._bays = self._usual_bays(needed)

    def bays(self, kit: Kit) -> Bays:
        reached = self.frames.top_beam_mm <= kit.mover.reach_mm
        bays = take(self._bays, np.flatnonzero(reached & self.goods.suit(kit)[self._bays.area]))
        return bays._replace(aisle_m=bays.aisle_m + kit.aisle_mm / 1000)

    def describe(self, way: int, built: int, design: pb.AreaDesign) -> None:
        """Adds what only racks know to the design of an area with so many bays."""
        frame, plan = take(self.frames, way), design.geometry
        foot, top_mm = take(self.feet, frame.footprint), int(frame.roof_mm - frame.top_beam_mm)
        plan.unit_front_mm, plan.unit_depth_mm = int(foot.front_mm), int(foot.depth_mm)
        plan.units_wide = int(self._wide(foot.front_mm))
        plan.last_aisle_extra_mm, plan.last_bays_extra_mm = self._extra_mm()[:, frame.footprint]
        if self.deep > 1:
            plan.honeycombing_share = round(1 - 1 / (2 * self._bays.rear_share[way]), 6)
        kinds = self._kinds_of_bay(way, built)
        for mm, levels, bays in kinds[1:]:
            plan.taller_bays.add(height_mm=mm, levels=levels, bays=bays)
        beams = defaultdict[int, float](float)
        for mm, levels, bays in kinds:
            beams[mm] += (levels - 1) * bays
            beams[max(mm, top_mm)] += bays
        design.places.extend(self._places(int(frame.footprint), beams, design.capacity_units))
        design.overflow_chance = self._overflow_chance(frame, beams)

    def _kinds_of_bay(self, way: int, built: int) -> list[tuple[int, int, int]]:
        """The tallest unit, the levels and the number of the usual bays, and then of taller ones.
        Where it loses no level and no pick place, bays are built like the next taller ones."""
        frame, taller = take(self.frames, way), self.taller_bays[way].astype(int).tolist()
        kinds = [(int(frame.usual_mm), int(frame.levels), built - sum(taller))]
        for height, bays in reversed(list(zip(self.heights, taller, strict=True))):
            if bays:
                levels, (lower_mm, its_levels, its_bays) = self._levels(frame, height.mm), kinds[-1]
                picks = {int(self._pick_levels(levels, mm)) for mm in (lower_mm, height.mm)}
                alike = levels == its_levels and len(picks) == 1
                if alike and (
                    len(kinds) > 1 or self._level_mm(lower_mm) == self._level_mm(height.mm)
                ):
                    bays += its_bays
                    kinds.pop()
                kinds.append((height.mm, int(levels), bays))
        return kinds

    def _places(self, foot: int, beams: dict[int, float], capacity: int) -> list[pb.AreaPlaces]:
        """Taller beams hold as many of the taller units as fit, or else usual units."""
        classes, usual = self.goods.classes, self._wide(self.feet.front_mm[foot])
        lowest_mm, *taller_mm = sorted(mm for mm, count in beams.items() if count)
        places, above = {}, 0.0
        for mm, below_mm in reversed(list(zip(taller_mm, [lowest_mm, *taller_mm], strict=False))):
            own = self.has[foot] & (classes.height_mm > below_mm)
            stock = (classes.articles * classes.held)[own]
            built = sum(count for other, count in beams.items() if other >= mm)
            taken = (stock / self.wide[foot, own]).sum()
            used = min(
                built,
                max((h.room.needed[foot] for h in self.heights if h.mm > below_mm), default=0),
            )
            total = self.deep * (used * stock.sum() / max(taken, 1e-9) + (built - used) * usual)
            places[mm], above = max(total - above, 1), total
        return whole_places(places | {lowest_mm: max(capacity - above, 1)}, capacity)

    def _overflow_chance(self, frame: _Frames, beams: dict[int, float]) -> float:
        """The sum over the heights, of the chance that the units so tall outnumber their places."""
        takes = self.has[frame.footprint] / self.wide[frame.footprint]
        chances = [
            reserve.overflow_chance(
                self.goods,
                takes * (self.goods.classes.height_mm >= height.mm),
                take(height.room, frame.footprint),
                sum(count for mm, count in beams.items() if mm >= height.mm),
            )
            for height in (self.all, *(h for h in self.heights if h.mm > frame.usual_mm))
            if height.room.needed[frame.footprint]
        ]
        return min(sum(chances), 1)

    def _wide(self, front_mm: Array) -> Array:
        gap_mm = self.rack.side_gap_mm
        return np.asarray((self.rack.bay_width_mm - gap_mm) // (front_mm + gap_mm))

    def _level_mm(self, unit_mm: Array | int) -> Array:
        rack = self.rack
        return np.asarray(
            -(-(unit_mm + rack.top_gap_mm + rack.beam_mm) // rack.pitch_mm) * rack.pitch_mm
        )

    def _levels(self, frames: _Frames, unit_mm: Array | int) -> Array:
        """Of a bay for such units, in the frame and under the roof."""
        top_beam_mm = np.minimum(frames.top_beam_mm, frames.roof_mm - unit_mm)
        return np.asarray(top_beam_mm // self._level_mm(unit_mm) + 1)

    def _pick_levels(self, levels: Array, unit_mm: Array | int) -> Array:
        return np.asarray(np.minimum(levels, self.pick_reach_mm // self._level_mm(unit_mm) + 1))

    def _room(self, has: Array) -> reserve.Room:
        row, kind = np.nonzero(has)
        swing = reserve.swings(self.goods, self.rack, has / self.wide, self.sizes)
        return reserve.room(
            self.goods, swing, row, kind, np.array(self.deep), 1 / self.wide[row, kind]
        )

    def _height(self, mm: int, rows: Array) -> _Height:
        classes = self.goods.classes
        has = self.has & (classes.height_mm >= mm) & rows[:, None]
        picked = (has * (classes.articles * classes.picked) / self.wide).sum(axis=1)
        return _Height(mm, self._room(has), picked)

    def _frames(self) -> tuple[Array, _Frames]:
        """With an index that is the same for frames that differ only in their roof."""
        goods, usual, most = self.goods, self.usual_mm, self.most_mm
        tallest, limit = goods.most(goods.classes.height_mm), highest_mm(goods, self.rack)
        reach = max(v.reach_mm for v in goods.study.vehicles if self.rack.kind in v.moves_units_in)
        alike = self._level_mm(most) <= NEARLY_AS_LOW * self._level_mm(usual)
        foot, usual = distinct(usual, np.where(alike, most, usual))
        level = self._level_mm(usual)
        row, levels = counting(
            np.minimum(np.minimum(reach, limit - usual) // level + 1, MAX_LEVELS)
        )
        foot, usual, beam = foot[row], usual[row], (levels - 1) * level[row]
        tallest = tallest[self.feet.area[foot]]
        roofs = (np.maximum(beam + top, tallest) for top in (usual, most[foot], tallest))
        same, roof = distinct(*roofs)
        same, roof = same[roof <= limit], roof[roof <= limit]
        return same, _Frames(foot[same], usual[same], levels[same], beam[same], roof)

    def _cheapest_roofs(self, options: tuple[Array, _Frames]) -> tuple[_Frames, Array, Array]:
        """A higher roof opens the top level to taller units, and so saves taller bays."""
        same, frames = options
        taller, needed = self._bays_needed(frames)
        per_m2, per_m3 = space_prices(self.goods.study.prices)
        height_m = building_m(self.goods, frames.roof_mm)
        best = lowest(same, needed * (per_m2 + per_m3 * height_m + 1e-9))
        return take(frames, best), taller[best], needed[best]

    def _bays_needed(self, frames: _Frames) -> tuple[Array, Array]:
        """The taller bays by height, and all bays. Any unit may stand in a taller place."""
        taller = np.zeros((len(frames.levels), len(self.heights)))
        bays, beams, reached = np.zeros((3, len(frames.levels)))
        total = self.all.room.needed[frames.footprint]
        for i, height in enumerate(self.heights):
            needed = height.room.needed[frames.footprint]
            at = np.flatnonzero((needed > 0) & (frames.usual_mm < height.mm))
            frame, lacking = take(frames, at), needed[at] - beams[at]
            levels = self._levels(frame, height.mm)
            pick_levels = self._pick_levels(levels, height.mm)
            usual_bays = np.maximum(total[at] / frame.levels - bays[at], 0)  # at least
            on_top = usual_bays * (frame.roof_mm - frame.top_beam_mm >= height.mm)
            # A usual bay that becomes a taller one had its top level before.
            more = np.minimum(lacking / levels, (lacking - on_top) / np.maximum(levels - 1, 1e-9))
            to_pick = (height.picked[frame.footprint] - reached[at]) / pick_levels
            taller[at, i] = more = round_up(np.maximum(np.maximum(more, to_pick), 0))
            bays[at] += more
            beams[at] += more * levels
            reached[at] += more * pick_levels
        to_pick = self.all.picked[frames.footprint] - reached
        to_pick /= self._pick_levels(frames.levels, frames.usual_mm)
        return taller, bays + np.maximum(np.maximum((total - beams) / frames.levels, to_pick), 0)

    def _extra_mm(self) -> Array:
        """Of the aisle and of the bays for the deepest unit, by footprint."""
        usual, deepest = self.feet.depth_mm, self.feet.depths_mm.max(axis=1)
        wider = aisle_excess_mm(deepest) - aisle_excess_mm(usual)
        return np.array([wider, self.deep * (deepest - usual)])

    def _deep_bays(self) -> Array:
        foot, classes = self.frames.footprint, self.goods.classes
        deeper = self.feet.depths_mm > self.feet.depth_mm[:, None]
        if not deeper.any():
            return np.zeros(len(foot))
        unit_mm = np.maximum((deeper * classes.height_mm).max(axis=1)[foot], self.frames.usual_mm)
        levels = self._levels(self.frames, unit_mm)
        picked = (deeper * (classes.articles * classes.picked) / self.wide).sum(axis=1)[foot]
        to_pick = picked / self._pick_levels(levels, unit_mm)
        return np.asarray(np.maximum(self._room(deeper).needed[foot] / levels, to_pick))

    def _usual_bays(self, needed: Array) -> Bays:
        """With aisles that still lack the vehicles' width."""
        goods, rack, frames, foot = self.goods, self.rack, self.frames, self.frames.footprint
        classes, peak = goods.classes, self.all.room.peak
        row, kind = np.nonzero(self.has)
        pairs = np.bincount(row, reserve.lanes_in_use(goods, kind, peak[row], np.array(self.deep)))
        stock = np.bincount(row, (classes.articles * classes.held)[kind]) * peak
        on_a_beam = (self.deep * pairs / self.all.room.mean)[foot]
        lost = np.zeros(len(foot))
        for height, bays in zip(self.heights, self.taller_bays.T, strict=True):
            lost += bays * (frames.levels - self._levels(frames, height.mm))
        unit_mm, (wider_mm, deeper_mm) = self.feet.depth_mm[foot], self._extra_mm()[:, foot]
        depth_mm = self.deep * (unit_mm + rack.side_gap_mm) - rack.side_gap_mm
        return Bays(
            area=self.feet.area[foot],
            way=np.arange(len(foot)),
            units_deep=np.full(len(foot), self.deep),
            levels=frames.levels,
            pick_levels=self._pick_levels(frames.levels, frames.usual_mm),
            level_m=self._level_mm(frames.usual_mm) / 1000,
            length_m=np.full(len(foot), (rack.bay_width_mm + rack.upright_mm) / 1000),
            depth_m=(depth_mm + rack.back_gap_mm / 2) / 1000,
            aisle_m=aisle_excess_mm(unit_mm) / 1000,
            height_m=building_m(goods, frames.roof_mm),
            mean_lift_m=frames.top_beam_mm / 2000,
            rear_share=(self.deep - 1) * (pairs / stock)[foot],  # each pair in use has a rear unit
            units=on_a_beam * frames.levels,
            lost_units=on_a_beam * lost,
            needed=needed,
            deep_bays=self._deep_bays(),
            extra_m=(wider_mm + 2 * deeper_mm) / 1000,
        )
