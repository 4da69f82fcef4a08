"""The layouts that a search may try, and how one leads to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block.layouts import (
    MAX_BAYS,
    MAX_CROSS_AISLES,
    MAX_DEPTH,
    Building,
    share_out,
)
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid


@dataclass(frozen=True)
class Candidate:
    depths: tuple[int, ...]
    cross_aisles: int
    lane_rule: floor_pb2.LaneRule.ValueType


class Space:
    """Checks the search's bounds too."""

    def __init__(self, building: Building, search: pb.LayoutSearch) -> None:
        self._building = building
        self._least, self._most = _bounds(search, "depth", 1, MAX_DEPTH, MAX_DEPTH)
        low, high = _bounds(search, "cross_aisles", 1, 5, MAX_CROSS_AISLES)
        self.cross_aisles = [n for n in range(low, high + 1) if building.has_width_for(n)]
        if not self.cross_aisles:
            raise invalid("min_cross_aisles", "leave too little of the building's width for lanes")
        low, high = _bounds(search, "bays", 2, MAX_BAYS, MAX_BAYS)
        self.bays = [n for n in range(low + low % 2, high + 1, 2) if self._fits(n)]
        if not self.bays:
            raise invalid("", "no even number of bays fills the building within these bounds")
        for i, rule in enumerate(search.lane_rules):
            checks.member(rule or -1, floor_pb2.LaneRule.DESCRIPTOR, f"lane_rules[{i}]")
        self.lane_rules = sorted(set(search.lane_rules or floor_pb2.LaneRule.values()[1:]))

    def first(self, best_depth: float) -> list[Candidate]:
        """Even bays of about this depth, with each rule and the three fewest cross-aisles."""
        bays = min(self.bays, key=lambda n: abs(self._building.total_depth(n) / n - best_depth))
        ways = product(self.cross_aisles[:3], reversed(self.lane_rules))
        return [Candidate(self._even(bays), *way) for way in ways]

    def evened(self, start: Candidate) -> Candidate:
        return replace(start, depths=self._even(len(start.depths)))

    def across(self, start: Candidate) -> list[Candidate]:
        """Even bays from the fewest to the most."""
        places = np.geomspace(1, len(self.bays), 7).round().astype(int) - 1
        return [replace(start, depths=self._even(self.bays[i])) for i in places]

    def steps(self, start: Candidate) -> list[Candidate]:
        """The next number of bays or cross-aisles to either side, and each other rule."""
        found, along = [], np.linspace(0, 1, len(start.depths))
        for bays in _near(self.bays, len(start.depths)):
            shape = np.interp(np.linspace(0, 1, bays), along, start.depths).tolist()
            depths = self._even(bays) if start == self.evened(start) else self._filled(shape)
            found.append(replace(start, depths=depths))
        for count in _near(self.cross_aisles, start.cross_aisles):
            found.append(replace(start, cross_aisles=count))
        return found + [replace(start, lane_rule=rule) for rule in self.lane_rules]

    def reshaped(self, start: Candidate, rng: np.random.Generator) -> Candidate:
        """With depth moved between its bays: along the building, within pairs, or between two."""
        along = np.linspace(-1, 1, len(start.depths))
        between_two = rng.permutation([1, -1, *[0] * (len(along) - 2)])
        shapes = along, np.cos(np.pi * along), np.resize([1, -1], len(along)), between_two
        strength = rng.choice([-1, 1]) * rng.uniform(0.15, 0.9)
        weights = start.depths * np.exp(strength * shapes[rng.integers(len(shapes))])
        return replace(start, depths=self._filled(weights.tolist()))

    def _fits(self, bays: int) -> bool:
        if any(self._building.is_too_large(bays, n) for n in self.cross_aisles):
            return False
        return bays * self._least <= self._building.total_depth(bays) <= bays * self._most

    def _even(self, bays: int) -> tuple[int, ...]:
        return self._filled([1.0] * bays)

    def _filled(self, weights: Sequence[float]) -> tuple[int, ...]:
        total = self._building.total_depth(len(weights))
        return tuple(share_out(weights, total, self._least, self._most))


def _near(values: list[int], value: int) -> list[int]:
    place = values.index(value)
    return values[max(place - 1, 0) : place] + values[place + 1 : place + 2]


def _bounds(
    search: pb.LayoutSearch, name: str, least: int, usual: int, most: int
) -> tuple[int, int]:
    low = getattr(search, f"min_{name}") or least
    high = getattr(search, f"max_{name}") or max(usual, low)
    checks.between(low, least, most, f"min_{name}")
    checks.between(high, low, most, f"max_{name}")
    return low, high
