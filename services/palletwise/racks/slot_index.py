"""Finds the first free slot that suits a pallet, in the order that the site's rule prefers."""

from bisect import bisect_left
from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from palletwise.api.racks.v1.resources_pb2 import RULE_BEST_FIT, HeightCount, RuledOut, Slot

UNLIMITED = 2**31 - 1  # an open top's height, and a missing weight limit
_SCAN = 16_384


class Use(IntEnum):
    FREE = 0
    BLOCKED = 1
    OCCUPIED = 2
    RESERVED = 3


def grams(kilograms: float) -> int:
    """Weights are summed in whole grams, so that a beam can be loaded exactly to its limit."""
    return round(kilograms * 1000)


def clear_height(slot: Slot) -> int:
    return UNLIMITED if slot.open_top else slot.height_mm


def weight_limit(slot: Slot) -> int:
    return grams(slot.max_weight_kg) or UNLIMITED


class Beam:
    """The slots that share a weight limit."""

    __slots__ = "limit_g", "load_g", "positions"

    def __init__(self) -> None:
        self.limit_g, self.load_g = UNLIMITED, 0
        self.positions: list[int] = []


class SlotIndex:
    """Arrays over the slots, sorted by preference.

    `_room_g` is the heaviest pallet that each slot could take now, or -1 if it is not free. A
    vectorised scan of it covers 200,000 slots in tens of microseconds, whatever mix of heights,
    zones and weights rules them out, so no tree is needed.
    """

    def __init__(self, slots: Iterable[Slot], rule: int) -> None:
        self._by_height = rule == RULE_BEST_FIT
        ranked = sorted(
            (clear_height(slot) * self._by_height, slot.travel_order, slot.slot, slot)
            for slot in slots
        )
        self._names = [name for _, _, name, _ in ranked]
        self._position = {name: i for i, name in enumerate(self._names)}
        ordered = [slot for *_, slot in ranked]
        self._zones: dict[str, int] = {}
        zones = [self._zones.setdefault(slot.zone, len(self._zones)) for slot in ordered]
        self._zone = np.array(zones, np.int32)
        self._heights = [clear_height(slot) for slot in ordered]
        self._height = np.array(self._heights, np.int32)
        self._limit_g = np.array([weight_limit(slot) for slot in ordered], np.int32)
        self._use = np.array([Use.BLOCKED * slot.putaway_blocked for slot in ordered], np.int8)
        self._load_g = [0] * len(ordered)
        self._room_g = np.where(self._use == Use.FREE, self._limit_g, -1).astype(np.int32)
        self._beam: list[Beam | None] = [None] * len(ordered)
        beams: dict[str, Beam] = {}
        for slot in ordered:
            if slot.beam_max_weight_kg and slot.beam not in beams:
                beams[slot.beam] = Beam()
                beams[slot.beam].limit_g = grams(slot.beam_max_weight_kg)
        for i, slot in enumerate(ordered if beams else ()):
            if beam := beams.get(slot.beam):
                self._beam[i] = beam
                beam.positions.append(i)
        for beam in beams.values():
            self._share_room(beam)

    def update(self, slot: str, use: Use, load_g: int) -> None:
        i = self._position[slot]
        self._use[i] = use
        if beam := self._beam[i]:
            beam.load_g += load_g - self._load_g[i]
            self._load_g[i] = load_g
            self._share_room(beam)
        else:
            self._room_g[i] = self._limit_g[i] if use is Use.FREE else -1

    def find(self, height_mm: int, weight_g: int, zone: str) -> str:
        """The slot for a pallet, or "" if there is none."""
        if zone and zone not in self._zones:
            return ""
        first = bisect_left(self._heights, height_mm) if self._by_height else 0
        for start in range(first, len(self._names), _SCAN):
            part = slice(start, start + _SCAN)
            suits = self._room_g[part] >= weight_g
            if zone:
                suits &= self._zone[part] == self._zones[zone]
            if not self._by_height:
                suits &= self._height[part] >= height_mm
            if suits[i := int(suits.argmax())]:
                return self._names[start + i]
        return ""

    def ruled_out(self, height_mm: int, weight_g: int, zone: str) -> RuledOut:
        """Why `find` found nothing."""
        left = np.ones(len(self._names), bool)
        counts, before = {}, len(left)
        for cause, passes in (
            ("wrong_zone", self._zone == self._zones.get(zone, -1) if zone else left),
            ("too_low", self._height >= height_mm),
            ("too_weak", self._limit_g >= weight_g),
            ("blocked", self._use != int(Use.BLOCKED)),
            ("occupied", self._use != int(Use.OCCUPIED)),
            ("reserved", self._use != int(Use.RESERVED)),
        ):
            left &= passes
            after = int(np.count_nonzero(left))
            counts[cause], before = before - after, after
        return RuledOut(**counts, beam_full=before)

    def beam_room_g(self, slot: str) -> int:
        """What the slot's beam can still take; negative if it is overloaded."""
        beam = self._beam[self._position[slot]]
        return beam.limit_g - beam.load_g if beam else UNLIMITED

    def on_same_beam(self, slot: str) -> list[str]:
        beam = self._beam[self._position[slot]]
        return [self._names[i] for i in beam.positions] if beam else [slot]

    def heights(self) -> list[HeightCount]:
        total = np.bincount(np.where(self._height == UNLIMITED, 0, self._height))
        free_heights = self._height[self._use == int(Use.FREE)]
        free = np.bincount(
            np.where(free_heights == UNLIMITED, 0, free_heights), minlength=len(total)
        )
        return [
            HeightCount(height_mm=mm, open_top=not mm, slots=total[mm], free_slots=free[mm])
            for mm in sorted(np.flatnonzero(total).tolist(), key=lambda mm: mm or UNLIMITED)
        ]

    def _share_room(self, beam: Beam) -> None:
        room = max(beam.limit_g - beam.load_g, -1)
        for i in beam.positions:
            self._room_g[i] = -1 if self._use.item(i) else min(self._limit_g.item(i), room)
