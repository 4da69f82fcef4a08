"""Slots as the fronts of their banks. A site knows no places, so the names have to say them.

"A01-2b" and "A01-L2-P3" are read as a bank, a level and a place. "01-07-02" is a bank and a level.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.runtime.words import OPEN

MOST_PLACES, MOST_LEVELS = 8, 12  # side by side, and above each other
_LAST_PART = re.compile(r"(?<=\d)[^\W\d_]$"), re.compile(r"[\W_]+[^\W_]+$")  # the first that fits
_DEPTH = re.compile(r"[\W_][FR]$")  # as a design names the front and the rear


class Tile(NamedTuple):
    slot: str
    place: int  # from the left
    bottom_mm: int
    height_mm: int
    load_mm: int
    state: str  # free, reserved, full or held
    blocked: bool
    about: str


class Front(NamedTuple):
    name: str
    places: int
    height_mm: int
    tiles: list[Tile]


def fronts(
    slots: Sequence[pb.Slot], pallets: Sequence[pb.Pallet], reservations: Sequence[pb.Reservation]
) -> list[Front]:
    loads, reserved = {it.slot: it for it in pallets}, {it.slot for it in reservations}
    tallest = max((it.height_mm for it in slots), default=0) or 2_000
    found = []
    for name, levels in _banks(slots):
        tiles, bottom = [], 0
        for level in levels:
            for place, slot in enumerate(level):
                height, load = slot.height_mm or tallest, loads.get(slot.slot)
                tiles.append(_tile(slot, place, bottom, height, load, slot.slot in reserved))
            bottom += max(it.height_mm for it in tiles[-len(level) :])
        found.append(Front(name, max(map(len, levels)), bottom, tiles))
    return found


def _tile(
    slot: pb.Slot, place: int, bottom: int, height: int, load: pb.Pallet | None, reserved: bool
) -> Tile:
    state = ("held" if load.held else "full") if load else "reserved" if reserved else "free"
    blocked = slot.putaway_blocked or slot.retrieval_blocked
    about = f"{slot.slot}, " + (f"{slot.height_mm:,} mm" if slot.height_mm else f"{OPEN} top")
    about += f": {load.pallet} ({load.sku}){', held' * load.held}" if load else f": {state}"
    load_mm = min(load.height_mm, height) if load else 0
    return Tile(
        slot.slot, place, bottom, height, load_mm, state, blocked, about + ", blocked" * blocked
    )


def _banks(slots: Sequence[pb.Slot]) -> Iterator[tuple[str, list[list[pb.Slot]]]]:
    double_deep = any(it.behind for it in slots)
    levels: dict[str, list[pb.Slot]] = defaultdict(list)
    for slot in sorted(slots, key=lambda it: _in_order(it.slot)):
        levels[_start(_DEPTH.sub("", slot.slot) if double_deep else slot.slot)].append(slot)
    if not all(map(_share_a_level, levels.items())):
        levels = {slot.slot: [slot] for level in levels.values() for slot in level}
    banks: dict[str, list[list[pb.Slot]]] = defaultdict(list)
    for name, level in levels.items():
        banks[_start(name)].append(level)
    for name, bank in banks.items():
        yield from ((name, bank[i : i + MOST_LEVELS]) for i in range(0, len(bank), MOST_LEVELS))


def _share_a_level(group: tuple[str, list[pb.Slot]]) -> bool:
    name, slots = group
    alike = len({it.height_mm for it in slots}) == 1
    return alike and len(slots) <= MOST_PLACES and any(it.search(name) for it in _LAST_PART)


def _start(name: str) -> str:
    """Without its last part. A name of one part loses its last letter."""
    return name[: next((match.start() for it in _LAST_PART if (match := it.search(name))), -1)]


def _in_order(name: str) -> list[object]:
    """Level 10 comes after level 9."""
    return [(len(it), it) if i % 2 else it for i, it in enumerate(re.split(r"(\d+)", name))]
