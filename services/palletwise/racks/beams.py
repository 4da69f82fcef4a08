"""What the beams carry, and how much more they can take. Slots go by their place in the index."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.racks.slot_table import UNLIMITED

_WIDTHS_KEPT = 16


class Room(NamedTuple):
    """What a beam can still take. Negative if it has too much."""

    weight_g: int
    width_mm: int


class Beams:
    def __init__(
        self,
        slots: NDArray[Any],
        load_g: NDArray[Any],
        width_mm: NDArray[Any],
        taken: NDArray[np.bool_],
    ) -> None:
        """`slots` has each slot's `beam`, `beam_limit_g` and `beam_width_mm`."""
        count = slots["beam"].max(initial=0) + 1
        limit_g, limit_mm = np.full(count, UNLIMITED, np.int32), np.full(count, UNLIMITED, np.int32)
        np.minimum.at(limit_g, slots["beam"], slots["beam_limit_g"])
        np.minimum.at(limit_mm, slots["beam"], slots["beam_width_mm"])
        self.most_slots = int(np.bincount(slots["beam"])[1:].max(initial=0))
        self.limits_agree = all(
            ((slots[field] == UNLIMITED) | (slots[field] == lowest[slots["beam"]])).all()
            for field, lowest in (("beam_limit_g", limit_g), ("beam_width_mm", limit_mm))
        )
        self._has_width = limit_mm < UNLIMITED
        self.have_widths = bool(self._has_width.any())
        # Beam 0 stands for "no limit", and its room never changes.
        limited = (limit_g < UNLIMITED) | self._has_width
        self._beam = np.where(limited[slots["beam"]], slots["beam"], 0)
        self._by_beam = np.argsort(self._beam, kind="stable")
        self._start = np.searchsorted(self._beam[self._by_beam], np.arange(count + 1))
        self.load_g, self._width_mm, self._taken = load_g, width_mm, taken
        self._has_limit_g = limit_g < UNLIMITED
        self._room_g = limit_g - self._sums(load_g) * self._has_limit_g
        # These are by slot. A beam without a width counts as bare, as nothing on it is wasted.
        room_mm = limit_mm - self._sums(width_mm) * self._has_width
        self.room_mm = room_mm[self._beam].astype(np.int32)
        self.bare = (self._sums(taken) * self._has_width == 0)[self._beam]
        self._holding: dict[int, NDArray[np.bool_]] = {}

    def update(self, i: int, load_g: int, width_mm: int, taken: bool) -> list[int]:
        """Returns the slots whose room may have changed."""
        beam = self._beam.item(i)
        more_g, was_mm = load_g - self.load_g.item(i), self._width_mm.item(i)
        self.load_g[i] = load_g
        if not beam or (more_g, was_mm, self._taken.item(i)) == (0, width_mm, taken):
            return [i]
        self._width_mm[i], self._taken[i] = width_mm, taken
        mates = self.mates(i)
        if self._has_limit_g.item(beam):
            self._room_g[beam] -= more_g
        if self._has_width.item(beam):
            widths = [self._width_mm.item(j) for j in mates if self._taken.item(j)]
            room_mm = self.room_mm.item(i) + was_mm - width_mm
            for j in mates:
                self.room_mm[j], self.bare[j] = room_mm, not widths
                for mm in self._holding.keys() & {was_mm, width_mm}:
                    self._holding[mm][j] = mm in widths
        return mates

    def mates(self, i: int) -> list[int]:
        """The slots that share a limit with this one, and itself."""
        if not (beam := self._beam.item(i)):
            return [i]
        return list(self._by_beam[self._start.item(beam) : self._start.item(beam + 1)].tolist())

    def room_g(self, i: int) -> int:
        return int(self._room_g.item(self._beam.item(i)))

    def all_room_g(self) -> NDArray[Any]:
        return self._room_g[self._beam]

    def over_limit(self, slots: NDArray[Any]) -> NDArray[np.bool_]:
        over: NDArray[np.bool_] = (self._room_g[self._beam[slots]] < 0) | (self.room_mm[slots] < 0)
        return over

    def widths(self, i: int) -> list[int] | None:
        if not self._has_width.item(self._beam.item(i)):
            return None
        return [self._width_mm.item(j) for j in self.mates(i) if self._taken.item(j)]

    def holding(self, width_mm: int) -> NDArray[np.bool_]:
        """By slot, whether its beam has a pallet of this width. The last few stay current."""
        if (found := self._holding.pop(width_mm, None)) is None:
            beams = np.zeros(len(self._has_width), bool)
            beams[self._beam[self._width_mm == width_mm]] = True
            found = (beams & self._has_width)[self._beam]
            if len(self._holding) == _WIDTHS_KEPT:
                del self._holding[next(iter(self._holding))]
        self._holding[width_mm] = found
        return found

    def _sums(self, by_slot: NDArray[Any]) -> NDArray[np.int64]:
        return np.bincount(self._beam, by_slot, len(self._has_width)).astype(np.int64)
