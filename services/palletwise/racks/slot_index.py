"""Finds the free slot that suits a pallet best, in the order that the site's rule prefers."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from enum import IntEnum
from itertools import compress, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.racks.v1.resources_pb2 import RULE_BEST_FIT, HeightCount, RuledOut, Slot
from palletwise.racks.beams import Beams, Room
from palletwise.racks.slot_table import UNLIMITED, Loads, SlotTable

# Slots to test in one go. For up to 500, numpy does not hand the interpreter to another thread.
_GLANCE, _SCAN = 500, 32_768
_USAGE = np.dtype(
    [
        ("use", np.int8),
        ("load_g", np.int64),
        ("width_mm", np.int32),
        ("shut_in", bool),
        ("buries", np.int32),
    ]
)

Mask = NDArray[np.bool_]


class Use(IntEnum):
    FREE = 0
    OCCUPIED = 1
    RESERVED = 2
    FRONT_TAKEN = 3  # an empty rear slot that cannot be reached
    REAR_FIRST = 4  # an empty front slot that must wait for its rear
    KEPT_CLEAR = 5  # an empty front slot that is blocked for retrieval


_TAKEN = Use.OCCUPIED, Use.RESERVED


class Usage(NamedTuple):
    use: Use = Use.FREE
    load_g: int = 0
    width_mm: int = 0
    shut_in: bool = False  # a pallet here could not be retrieved
    buries: Hashable = None  # the goods that a pallet here would stand in front of


class Needs(NamedTuple):
    height_mm: int  # with the clearance
    weight_g: int
    width_mm: int
    zones: tuple[str, ...]  # in the order to try them. None: any that is not exclusive
    goods: Hashable
    way_out: bool  # it must be possible to retrieve it


class SlotIndex:
    """Arrays over the slots, sorted by preference.

    `_room_g` is the heaviest pallet that each slot could take now, or -1 if it is not free. A
    vectorised scan of it covers 200,000 slots in tens of microseconds, whatever mix of heights,
    zones and weights rules them out, so no tree is needed.
    """

    def __init__(
        self,
        names: list[str],
        slots: SlotTable,
        stock: Iterable[Loads],
        rule: int,
        exclusive: Collection[str],
        paired: bool,
        special: Iterable[tuple[str, Usage]],
    ) -> None:
        """`slots` come in the order of their `names`, which breaks the last tie.

        A slot is free, or has the load that `stock` gives it, unless it is among the `special`.
        """
        self._by_height, self._paired, self.zones = rule == RULE_BEST_FIT, paired, slots.zones
        rank = np.lexsort((slots.rows["travel_order"], slots.rows["height"] * self._by_height))
        table = slots.rows[rank]
        self._names: list[str] = np.array(names, object)[rank].tolist()
        self._position = dict(zip(self._names, range(len(names)), strict=True))
        self._height, self._zone = table["height"].copy(), table["zone"].copy()
        self._merit = self._height if self._by_height else table["travel_order"].copy()
        self._limit_g = table["limit_g"].copy()
        self._blocked = table["blocked"].copy()
        self._open_to_all = ~np.isin(self._zone, [self.zones.get(it, -1) for it in exclusive])

        self._goods: dict[Hashable, int] = {None: 0}
        usage = self._usages(stock, special)
        self._way_out = ~usage["shut_in"]
        # While these are false, a search can leave a test out.
        self._any_exclusive, self._ever_shut_in = bool(exclusive), bool(usage["shut_in"].any())
        self._use, self._buries = usage["use"].copy(), usage["buries"].copy()
        self.beams = Beams(
            table,
            load_g=usage["load_g"].copy(),
            width_mm=usage["width_mm"].copy(),
            taken=np.isin(self._use, _TAKEN),
        )
        room_g = np.minimum(self._limit_g, self.beams.all_room_g()).clip(-1)
        free = (self._use == Use.FREE) & ~self._blocked
        self._room_g = np.where(free, room_g, -1).astype(np.int32)
        self._free = bytearray(free)
        self._free_in = np.bincount(self._zone[free], minlength=len(self.zones)).tolist()

    def __contains__(self, slot: str) -> bool:
        return slot in self._position

    def block(self, slot: Slot) -> None:
        """Call `update` next."""
        self._blocked[self._position[slot.slot]] = slot.putaway_blocked

    def update(self, slot: str, usage: Usage) -> None:
        i, use = self._position[slot], int(usage.use)
        self._use[i], self._buries[i] = use, self._number(usage.buries)
        self._way_out[i] = not usage.shut_in
        self._ever_shut_in |= usage.shut_in
        free = not (use or self._blocked.item(i))
        self._free_in[self._zone.item(i)] += free - self._free[i]
        self._free[i] = free
        mates = self.beams.update(i, usage.load_g, usage.width_mm, use in _TAKEN)
        room_g = max(self.beams.room_g(i), -1)
        for j in mates:
            self._room_g[j] = min(self._limit_g.item(j), room_g) if self._free[j] else -1

    def find(self, needs: Needs) -> str:
        """The slot for a pallet, or "" if there is none."""
        first = bisect_left(self._height.data, needs.height_mm) if self._by_height else 0
        for zone in needs.zones or ("",):
            if zone and not (zone in self.zones and self._free_in[self.zones[zone]]):
                continue
            start, size = first, _GLANCE
            while (start := self._free.find(True, start)) >= 0:
                suits = self._suits(slice(start, start + size), needs, zone)
                if (i := _first(suits)) >= 0:
                    return self._names[self._best_of_equals(start + i, needs, zone)]
                start, size = start + size, min(8 * size, _SCAN)
        return ""

    def ruled_out(self, needs: Needs) -> RuledOut:
        """Why `find` found nothing."""
        left = np.ones(len(self._names), bool)
        counts, before = Counter[str](), len(left)
        if needs.zones:
            in_zone = np.zeros(len(left), bool)
            for zone in needs.zones:
                in_zone |= self._zone == self.zones.get(zone, -1)
        for cause, passes in (
            ("wrong_zone", in_zone) if needs.zones else ("exclusive_zone", self._open_to_all),
            ("too_low", self._height >= needs.height_mm),
            ("too_weak", self._limit_g >= needs.weight_g),
            ("blocked", ~self._blocked),
            ("occupied", self._use != int(Use.OCCUPIED)),
            ("reserved", self._use != int(Use.RESERVED)),
            ("retrieval_blocked", self._way_out if needs.way_out else left),
            ("retrieval_blocked", self._use != int(Use.KEPT_CLEAR)),
            ("front_taken", self._use != int(Use.FRONT_TAKEN)),
            ("rear_first", self._use != int(Use.REAR_FIRST)),
            ("beam_full", self._room_g >= needs.weight_g),
        ):
            left &= passes
            after = int(np.count_nonzero(left))
            counts[cause], before = counts[cause] + before - after, after
        return RuledOut(**counts, too_narrow=before)

    def may_not_suit(
        self, slots: Sequence[str], needed_mm: Sequence[int], zones: Sequence[str]
    ) -> Iterable[str]:
        """Of the slots in which these pallets stand, all that `fit.misfit` or a beam objects to."""
        if not self._names:
            return ()
        at = self._positions(slots)
        zone = np.fromiter(map(self.zones.get, zones, repeat(-1)), np.int32)
        named = np.fromiter(map(bool, zones), bool)
        doubtful = np.where(named, zone != self._zone[at], ~self._open_to_all[at])
        doubtful |= self._height[at] < needed_mm
        doubtful |= self._limit_g[at] < self.beams.load_g[at]
        return compress(slots, (doubtful | self.beams.over_limit(at)) & (at >= 0))

    def beam_room(self, slot: str) -> Room:
        i = self._position[slot]
        return Room(self.beams.room_g(i), self.beams.room_mm.item(i))

    def beam_widths(self, slot: str) -> list[int] | None:
        """Those of the pallets on its beam, if that has a width."""
        return self.beams.widths(self._position[slot])

    def on_same_beam(self, slot: str) -> list[str]:
        return [self._names[i] for i in self.beams.mates(self._position[slot])]

    def heights(self) -> list[HeightCount]:
        total = np.bincount(np.where(self._height == UNLIMITED, 0, self._height))
        empty = (self._use == int(Use.FREE)) | (self._use == int(Use.REAR_FIRST))
        free_heights = self._height[empty & ~self._blocked]
        free = np.bincount(
            np.where(free_heights == UNLIMITED, 0, free_heights), minlength=len(total)
        )
        return [
            HeightCount(height_mm=mm, open_top=not mm, slots=total[mm], free_slots=free[mm])
            for mm in sorted(np.flatnonzero(total).tolist(), key=lambda mm: mm or UNLIMITED)
        ]

    def _positions(self, slots: Iterable[str]) -> NDArray[Any]:
        """-1 for the floor, and for a slot that is gone."""
        return np.fromiter(map(self._position.get, slots, repeat(-1)), np.int32)

    def _usages(self, stock: Iterable[Loads], special: Iterable[tuple[str, Usage]]) -> NDArray[Any]:
        usage = np.zeros(len(self._names) + 1, _USAGE)  # the last is for position -1
        for loads in stock:
            at = self._positions(loads.slots)
            usage["use"][at] = Use.OCCUPIED
            usage["load_g"][at], usage["width_mm"][at] = loads.weight_g, loads.width_mm
        for name, it in special:
            row = it.use, it.load_g, it.width_mm, it.shut_in, self._number(it.buries)
            usage[self._position[name]] = row
        return usage[:-1]

    def _suits(self, part: slice, needs: Needs, zone: str) -> Mask:
        suits: Mask = self._room_g[part] >= needs.weight_g
        if zone:
            suits &= self._zone[part] == self.zones[zone]
        elif self._any_exclusive:
            suits &= self._open_to_all[part]
        if needs.way_out and self._ever_shut_in:
            suits &= self._way_out[part]
        if not self._by_height:
            suits &= self._height[part] >= needs.height_mm
        if self.beams.have_widths:
            suits &= self.beams.room_mm[part] >= needs.width_mm
        return suits

    def _best_of_equals(self, first: int, needs: Needs, zone: str) -> int:
        """Of the slots that the rule ranks with the first that suits, by their neighbours."""
        by_width = needs.width_mm and self.beams.have_widths
        if not (self._paired or by_width):
            return first
        part = slice(first, bisect_right(self._merit.data, self._merit.item(first)))
        suits = self._suits(part, needs, zone)
        if self._paired:
            buries = self._buries[part]
            suits = _preferring(suits, buries == self._goods.get(needs.goods, -1), buries == 0)
        if by_width:
            alike = self.beams.holding(needs.width_mm)
            suits = _preferring(suits, alike[part], self.beams.bare[part])
        return first + int(suits.argmax())

    def _number(self, goods: Hashable) -> int:
        return self._goods.setdefault(goods, len(self._goods))


def _first(mask: Mask) -> int:
    """Or -1."""
    return mask.tobytes().find(True)


def _preferring(suits: Mask, *wishes: Mask) -> Mask:
    """Those that meet the first wish that any meets, or else all."""
    for wish in wishes:
        if (met := suits & wish)[met.argmax()]:
            return met
    return suits
