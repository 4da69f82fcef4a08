"""The mean time of a picking tour, from the gate and back, by the best of the allowed routings."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import tours
from palletwise.design.areas.aisles import MAX_ROWS, Aisles
from palletwise.design.areas.arrays import Array
from palletwise.design.areas.bays import Bays
from palletwise.design.areas.kits import LOW_LEVEL, routings
from palletwise.design.areas.motion import drive_s, lift_s

_TABLE_SIZES = 16, 64, 201


class Tours(NamedTuple):
    cycle_s: Array
    routing: Array
    in_aisles_s: Array


def far_aisle_choices(study: pb.AreaStudy, picker: pb.AreaVehicle | None) -> list[bool]:
    """Whether an area may be built without a cross-aisle at the far end, and with one."""
    if picker is None or picker.picking == pb.AREA_PICKING_HIGH_LEVEL:
        return [False]
    return sorted({routing != pb.AREA_ROUTING_RETURN for routing in routings(study, picker)})


def best_tours(
    study: pb.AreaStudy, picker: pb.AreaVehicle, bays: Bays, aisles: Aisles, lines: Array
) -> Tours:
    allowed = routings(study, picker)
    parts = _TourParts(study, aisles, lines)
    returning = parts.of(pb.AREA_ROUTING_RETURN)
    visited = returning[tours.CROSSINGS] - aisles.along
    if picker.picking == pb.AREA_PICKING_LOW_LEVEL:
        metres = np.array([_low_level_m(parts, routing, aisles) for routing in allowed])
        best = metres.argmin(axis=0)
        close_m = returning[tours.CLOSE] * aisles.length_m
        travel_s = _legs_s(picker, lines - visited, close_m)
        travel_s += _legs_s(picker, visited + 1, metres.min(axis=0) - close_m)
        in_aisles_s = travel_s  # with the spine, which errs on the safe side
    else:
        spine_m = returning[tours.PITCHES] * aisles.pitch_m + aisles.along * aisles.cross_m
        face = _Face(picker, bays, aisles, lines / visited)
        seconds = np.array([face.visit_s(routing, study.operation.bands) for routing in allowed])
        best = seconds.argmin(axis=0)
        in_aisles_s = visited * seconds.min(axis=0)
        travel_s = _legs_s(picker, visited + 1, spine_m) + in_aisles_s
    lines_s = lines * picker.line_s
    return Tours(travel_s + lines_s + picker.tour_s, np.array(allowed)[best], in_aisles_s + lines_s)


def _legs_s(picker: pb.AreaVehicle, legs: Array, total_m: Array) -> Array:
    return np.asarray(legs * drive_s(picker, total_m / np.maximum(legs, 1e-9)))


class _TourParts:
    """Tours of 4.3 lines are seven of 4 lines and three of 5."""

    def __init__(self, study: pb.AreaStudy, aisles: Aisles, lines: Array) -> None:
        fewer = lines.astype(int)
        size = next(size for size in _TABLE_SIZES if size > fewer.max(initial=0))
        self._table = _by_routing(size, tours.skew_of(study.operation.first_fifth_share))
        self._at = (aisles.along * (MAX_ROWS + 1) + aisles.rows) * (size + 1) + fewer
        self._more = lines - fewer

    def of(self, routing: pb.AreaRouting.ValueType) -> Array:
        values, steps = self._table[LOW_LEVEL.index(routing)]
        parts: Array = steps.take(self._at, axis=1)
        parts *= self._more
        parts += values.take(self._at, axis=1)
        return parts


@lru_cache(maxsize=8)
def _by_routing(size: int, skew: float) -> list[tuple[Array, Array]]:
    """Each routing's numbers in a row for each, and their steps to one more pick."""
    table = tours.table(size, skew)
    flat = np.ascontiguousarray(table.reshape(-1, *table.shape[3:]).transpose(1, 2, 0))
    return [(values, np.diff(values)) for values in flat]


def _low_level_m(parts: _TourParts, routing: pb.AreaRouting.ValueType, aisles: Aisles) -> Array:
    possible = aisles.far_aisle | (routing == pb.AREA_ROUTING_RETURN)
    if not possible.any():
        return np.full(len(possible), np.inf)
    lengths, crossings, pitches, _ = parts.of(routing)
    metres = lengths * aisles.length_m + crossings * aisles.cross_m + pitches * aisles.pitch_m
    return np.where(possible, metres, np.inf)


class _Face(NamedTuple):
    """An aisle that a high-level picker enters from the spine, and leaves the same way."""

    picker: pb.AreaVehicle
    bays: Bays
    aisles: Aisles
    picks: Array

    def visit_s(self, routing: pb.AreaRouting.ValueType, bands: int) -> Array:
        if routing == pb.AREA_ROUTING_BY_LENGTH:
            return self._by_length_s()
        return self._in_bands_s(2 if routing == pb.AREA_ROUTING_TWO_BANDS else bands)

    def _by_length_s(self) -> Array:
        levels, level_m, picks = self.bays.pick_levels, self.bays.level_m, self.picks
        step_m, mouth_m = self.aisles.length_m / (picks + 1), self.aisles.cross_m / 2
        up_m, between_m = level_m * (levels - 1) / 2, level_m * (levels - 1 / levels) / 3
        first = self._leg_s(mouth_m + step_m, up_m)
        back = self._leg_s(mouth_m + picks * step_m, up_m)
        return np.asarray(first + (picks - 1) * self._leg_s(step_m, between_m) + back)

    def _in_bands_s(self, bands: int) -> Array:
        """Each band is driven from end to end. The picker turns on the border to the next."""
        picker, top_m = self.picker, self.bays.level_m * (self.bays.pick_levels - 1)
        band_m, length_m = top_m / bands, self.aisles.length_m + self.aisles.cross_m / bands
        empty = (1 - 1 / bands) ** self.picks
        picks = self.picks / (bands * (1 - empty))  # in a band that has any
        step_m = length_m / (picks + 1)
        # Half a band's height from and to its borders, and a third between two picks.
        leg = self._leg_s(step_m, band_m * (picks + 2) / (3 * (picks + 1)))
        with_picks = (bands * (picks + 1) - 1) * leg + self._leg_s(step_m, top_m - band_m / 2)
        through, up = drive_s(picker, length_m), lift_s(picker, band_m)
        down = lift_s(picker, top_m - band_m)
        without = (bands - 1) * np.maximum(through, up) + np.maximum(through, down)
        return np.asarray((1 - empty) * with_picks + empty * without)

    def _leg_s(self, mean_drive_m: Array, mean_lift_m: Array) -> Array:
        """The mean of the longer of two times is near the cube root of their means' cubes."""
        drive, lift = drive_s(self.picker, mean_drive_m), lift_s(self.picker, mean_lift_m)
        return np.asarray(np.cbrt(drive * drive * drive + lift * lift * lift))
