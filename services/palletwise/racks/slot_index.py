"""Finds the free slot that suits a pallet best, in the order that the site's rule prefers."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.racks.v1.resources_pb2 import RULE_BEST_FIT, HeightCount, RuledOut, Slot
from palletwise.racks.beams import UNLIMITED, Beams, Room

_SCAN = 32_768
_NUMBERS = "height", "travel_order", "zone", "limit_g", "beam", "beam_limit_g", "beam_width_mm"
_ROW = np.dtype([(name, np.int32) for name in _NUMBERS] + [("blocked", bool)])
_USAGE = np.dtype(
    [
        ("position", np.int32),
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


def grams(kilograms: float) -> int:
    """Weights are summed in whole grams, so that a beam can be loaded exactly to its limit."""
    return round(kilograms * 1000)


def clear_height(slot: Slot) -> int:
    return UNLIMITED if slot.open_top else slot.height_mm


def weight_limit(slot: Slot) -> int:
    return grams(slot.max_weight_kg) or UNLIMITED


class SlotIndex:
    """Arrays over the slots, sorted by preference.

    `_room_g` is the heaviest pallet that each slot could take now, or -1 if it is not free. A
    vectorised scan of it covers 200,000 slots in tens of microseconds, whatever mix of heights,
    zones and weights rules them out, so no tree is needed.
    """

    def __init__(
        self,
        names: list[str],
        slots: Iterable[Slot],
        rule: int,
        exclusive: Collection[str],
        paired: bool,
        in_use: Iterable[tuple[str, Usage]],
    ) -> None:
        """`slots` come in the order of their `names`, which breaks the last tie."""
        self._by_height = rule == RULE_BEST_FIT
        self.zones: dict[str, int] = {}
        self._paired, beams = paired, {"": 0}
        rows = (
            (
                clear_height(slot),
                slot.travel_order,
                self.zones.setdefault(slot.zone, len(self.zones)),
                weight_limit(slot),
                beams.setdefault(slot.beam, len(beams)),
                grams(slot.beam_max_weight_kg) or UNLIMITED,
                slot.beam_width_mm or UNLIMITED,
                slot.putaway_blocked,
            )
            for slot in slots
        )
        table = np.fromiter(rows, _ROW, len(names))
        rank = np.lexsort((table["travel_order"], table["height"] * self._by_height))
        table = table[rank]
        self._names: list[str] = [names[i] for i in rank.tolist()]
        self._position = dict(zip(self._names, range(len(names)), strict=True))
        self._height, self._zone = table["height"].copy(), table["zone"].copy()
        self._merit = self._height if self._by_height else table["travel_order"].copy()
        self._limit_g = table["limit_g"].copy()
        self._blocked = table["blocked"].copy()
        self._open_to_all = ~np.isin(self._zone, [self.zones.get(it, -1) for it in exclusive])

        self._goods: dict[Hashable, int] = {None: 0}
        listed = np.fromiter(
            (
                (
                    self._position[name],
                    it.use,
                    it.load_g,
                    it.width_mm,
                    it.shut_in,
                    self._number(it.buries),
                )
                for name, it in in_use
            ),
            _USAGE,
        )
        usage = np.zeros(len(names), _USAGE)
        usage[listed["position"]] = listed
        self._way_out = ~usage["shut_in"]
        self._use, self._buries = usage["use"].copy(), usage["buries"].copy()
        self._beams = Beams(
            table,
            load_g=usage["load_g"].copy(),
            width_mm=usage["width_mm"].copy(),
            taken=np.isin(self._use, (Use.OCCUPIED, Use.RESERVED)),
        )
        room_g = np.minimum(self._limit_g, self._beams.all_room_g()).clip(-1)
        free = (self._use == Use.FREE) & ~self._blocked
        self._room_g = np.where(free, room_g, -1).astype(np.int32)
        self._free, self._free_in = (
            free,
            np.bincount(self._zone[free], minlength=len(self.zones)).tolist(),
        )

    def __contains__(self, slot: str) -> bool:
        return slot in self._position

    def block(self, slot: Slot) -> None:
        """Call `update` next."""
        self._blocked[self._position[slot.slot]] = slot.putaway_blocked

    def update(self, slot: str, usage: Usage) -> None:
        i = self._position[slot]
        self._use[i], self._buries[i] = usage.use, self._number(usage.buries)
        self._way_out[i] = not usage.shut_in
        free = not (usage.use or self._blocked.item(i))
        self._free_in[self._zone.item(i)] += free - self._free.item(i)
        self._free[i], taken = free, usage.use in (Use.OCCUPIED, Use.RESERVED)
        mates = self._beams.update(i, usage.load_g, usage.width_mm, taken)
        room_g = max(self._beams.room_g(i), -1)
        for j in mates:
            self._room_g[j] = min(self._limit_g.item(j), room_g) if self._free.item(j) else -1

    def find(self, needs: Needs) -> str:
        """The slot for a pallet, or "" if there is none."""
        first = bisect_left(self._height.data, needs.height_mm) if self._by_height else 0
        for zone in needs.zones or ("",):
            if zone and not (zone in self.zones and self._free_in[self.zones[zone]]):
                continue
            for start in range(first, len(self._names), _SCAN):
                suits = self._suits(slice(start, start + _SCAN), needs, zone)
                if suits[i := int(suits.argmax())]:
                    return self._names[self._best_of_equals(start + i, suits[i:], needs, zone)]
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

    def beam_room(self, slot: str) -> Room:
        i = self._position[slot]
        return Room(self._beams.room_g(i), self._beams.room_mm.item(i))

    def beam_widths(self, slot: str) -> list[int] | None:
        """Those of the pallets on its beam, if that has a width."""
        return self._beams.widths(self._position[slot])

    def on_same_beam(self, slot: str) -> list[str]:
        return [self._names[i] for i in self._beams.mates(self._position[slot])]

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

    def _suits(self, part: slice, needs: Needs, zone: str) -> Mask:
        suits: Mask = self._room_g[part] >= needs.weight_g
        if not suits[first := int(suits.argmax())]:
            return suits
        # The other tests start at the first free slot, which in a full site is far on.
        rest, part = suits[first:], slice(part.start + first, part.stop)
        rest &= self._zone[part] == self.zones[zone] if zone else self._open_to_all[part]
        if needs.way_out:
            rest &= self._way_out[part]
        if not self._by_height:
            rest &= self._height[part] >= needs.height_mm
        if self._beams.have_widths:
            rest &= self._beams.room_mm[part] >= needs.width_mm
        return suits

    def _best_of_equals(self, first: int, suits: Mask, needs: Needs, zone: str) -> int:
        """Of the slots that the rule ranks with the first that suits, by their neighbours.

        `suits` starts at that one, and may end before the last of them.
        """
        by_width = needs.width_mm and self._beams.have_widths
        if not (self._paired or by_width):
            return first
        part = slice(first, bisect_right(self._merit.data, self._merit.item(first)))
        size = part.stop - first
        suits = suits[:size] if size <= len(suits) else self._suits(part, needs, zone)
        if self._paired:
            buries = self._buries[part]
            suits = _preferring(suits, buries == self._goods.get(needs.goods, -1), buries == 0)
        if by_width:
            alike = self._beams.holding(needs.width_mm)
            suits = _preferring(suits, alike[part], self._beams.bare[part])
        return first + int(suits.argmax())

    def _number(self, goods: Hashable) -> int:
        return self._goods.setdefault(goods, len(self._goods))


def _preferring(suits: Mask, *wishes: Mask) -> Mask:
    """Those that meet the first wish that any meets, or else all."""
    for wish in wishes:
        if (met := suits & wish)[met.argmax()]:
            return met
    return suits
