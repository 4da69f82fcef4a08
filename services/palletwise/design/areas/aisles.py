"""From bays to aisles, and from aisles to an area's floor.

Across the front         Along the front
| || || || |             ====== | ======      The gate is in the middle of the front, at the
| || || || |             ====== | ======      bottom. The aisles' mouths lie on the spine: the
---- gate ---            ----- gate -----     front aisle, or the middle aisle.
"""

from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import Array, round_down, round_up
from palletwise.design.areas.bays import Bays

MAX_ROWS = 150


class Aisles(NamedTuple):
    """A row for each plan of an area."""

    along: Array
    far_aisle: Array
    rows: Array  # of aisles on the spine: one aisle each across, and two along
    length_m: Array
    pitch_m: Array
    cross_m: float
    extra_m: Array  # that the last row takes, for units deeper than usual

    @property
    def number(self) -> Array:
        return np.asarray(self.rows * (1 + self.along))

    @property
    def width_m(self) -> Array:
        both_sides = 2 * self.length_m + (1 + 2 * self.far_aisle) * self.cross_m
        return np.where(self.along, both_sides, self._spine_m)

    @property
    def depth_m(self) -> Array:
        inside = self.length_m + self.far_aisle * self.cross_m
        return np.where(self.along, self._spine_m, inside) + self.cross_m

    @property
    def _spine_m(self) -> Array:
        return np.asarray(self.rows * self.pitch_m + self.extra_m)

    @property
    def cross_aisles_m2(self) -> Array:
        return np.asarray(self.width_m * self.depth_m - self.number * self.length_m * self.pitch_m)

    @property
    def gate_to_aisle_m(self) -> Array:
        """The mean way along the spine."""
        rows = self.rows
        across = self.pitch_m * (rows - (rows & 1) / rows) / 4
        along = (self.cross_m + rows * self.pitch_m) / 2
        return np.asarray(np.where(self.along, along, across))

    @property
    def aisle_to_aisle_m(self) -> Array:
        """The mean way along the spine between two different aisles."""
        number = self.number
        any_two = self.pitch_m * (self.rows - 1 / self.rows) / 3
        return np.asarray(any_two * number / np.maximum(number - 1, 1))


def bays_per_side(bays: Bays, along: Array, rows: Array) -> Array:
    """The last row of aisles must hold all units that are deeper than usual."""
    in_a_row = np.maximum(bays.needed / rows, bays.deep_bays)
    return np.maximum(round_up(in_a_row / (2 * (1 + along))), 1)


def rows_that_fit(
    bays: Bays, along: Array, far_aisle: Array, cross_m: float, building: pb.AreaBuilding
) -> tuple[Array, Array]:
    """The fewest and the most rows of aisles that keep an area within the building's limits."""
    width_m, depth_m = building.max_width_m, building.max_depth_m - cross_m
    longest_m = np.where(along, (width_m - cross_m) / 2, depth_m) - far_aisle * cross_m
    in_a_row = 2 * (1 + along) * round_down(longest_m / bays.length_m)
    fewest = np.maximum(round_up(bays.needed / np.maximum(in_a_row, 1)), 1)
    fewest[in_a_row < np.maximum(bays.deep_bays, 1)] = MAX_ROWS + 1
    most = round_down((np.where(along, depth_m, width_m) - bays.extra_m) / bays.pitch_m)
    return fewest.astype(int), np.minimum(most, MAX_ROWS).astype(int)
