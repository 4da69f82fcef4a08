"""Best fit where it matters which slot a pallet gets: on beams with a width, and double-deep.

It follows the racks service's order of preference, and what a replay does with a buried pallet.
Places are bits in words, so that a search looks at many at once. They are ordered by clear height,
and no beam spans two words. A place is one slot, or a rear slot and the one in front of it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from palletwise.design.racks.banks import Level
from palletwise.design.racks.chains import NONE, Chains, Numbers, empty_chains, link, unlink
from palletwise.design.racks.stream import Events, Stream
from palletwise.runtime.compiled import inlined, kernel

Wholes = NDArray[np.int64]

REAR, FRONT = 0, 1  # a single-deep rack has only the rear row
SAME_WIDTH, BARE, ANY_BEAM = range(3)  # the beams that a pallet prefers, in this order


class Played(NamedTuple):
    """By pallet."""

    levels: NDArray[np.uint16]  # as `simulation.place` gives them
    left_as: Numbers  # the pallet at whose time it left
    buried: NDArray[np.bool_]  # when it left


class Racks(NamedTuple):
    places: int  # on a beam
    deep: bool
    widths_mm: Wholes  # of the pallets, by kind
    heights_mm: Wholes  # by level
    first_word: Wholes  # by level, and one more
    level_of: Wholes  # by word
    usable: Wholes  # by level: the slots that can be filled now
    free: Wholes  # by row and word: those slots
    bare: Wholes  # likewise: on a beam without pallets
    fits: Wholes  # by row, kind of width and word: on a beam with room for it
    holds: Wholes  # likewise: on a beam that has such a pallet
    room_mm: Numbers  # by row, and the first place of a beam
    standing: Numbers  # by row and place: the pallet
    open_fronts: Chains  # of places, by the SKU at their rear


class Pallets(NamedTuple):
    kind: Numbers  # of width
    sku: Numbers
    by_sku: NDArray[np.bool_]
    leaves: Wholes
    place: Numbers  # NONE on the floor
    row: NDArray[np.int8]
    rotates: bool  # whether `rotation` is needed
    rotation: Chains  # of the pallets in stock, in the order in which they should leave


def play(stream: Stream, slots: Mapping[int, int], level: Level) -> Played:
    assert stream.loads
    count, (width_mm, sku, by_sku) = len(stream), stream.loads
    width_mm = width_mm * np.uint16(level.width_mm > 0)
    seen = np.bincount(width_mm) > 0
    deep, skus = level.rows > 1, int(sku.max()) + 1
    rotates = deep and bool(by_sku.any())
    pallets = Pallets(
        kind=(seen.cumsum(dtype=np.int32) - 1)[width_mm],
        sku=sku,
        by_sku=by_sku & rotates,
        leaves=stream.leaves,
        place=np.full(count, NONE, np.int32),
        row=np.zeros(count, np.int8),
        rotates=rotates,
        rotation=empty_chains(skus * rotates, count * rotates),
    )
    played = Played(
        np.empty(count, np.uint16), np.full(count, NONE, np.int32), np.zeros(count, bool)
    )
    _play(stream.events, _racks(slots, level, np.flatnonzero(seen), skus), pallets, played)
    return played


def _racks(slots: Mapping[int, int], level: Level, widths_mm: Wholes, skus: int) -> Racks:
    places = np.array(list(slots.values()), np.int64) // level.rows
    a_word = 62 // level.places * level.places
    words = -(-places // a_word)
    first_word, level_of = np.append(0, words.cumsum()), np.repeat(np.arange(len(slots)), words)
    left = places[level_of] - a_word * (np.arange(len(level_of)) - first_word[level_of])
    everywhere = np.tile((1 << np.minimum(left, a_word)) - 1, (level.rows, 1))
    fits = everywhere[:, None, :] * (widths_mm <= level.width_mm)[:, None]
    shape = level.rows, 64 * len(level_of)
    return Racks(
        places=level.places,
        deep=level.rows > 1,
        widths_mm=widths_mm,
        heights_mm=np.array(list(slots), np.int64),
        first_word=first_word,
        level_of=level_of,
        usable=places,
        free=everywhere * (np.arange(level.rows) == REAR)[:, None],
        bare=everywhere,
        fits=np.ascontiguousarray(fits),
        holds=np.zeros(fits.shape, np.int64),
        room_mm=np.full(shape, level.width_mm, np.int32),
        standing=np.full(shape, NONE, np.int32),
        open_fronts=empty_chains(skus * (level.rows - 1), shape[1]),
    )


@kernel
def _play(events: Events, racks: Racks, pallets: Pallets, played: Played) -> None:
    for event in range(len(events.pallet)):
        pallet, need_mm = np.int64(events.pallet[event]), events.need_mm[event]
        if need_mm:
            played.levels[pallet] = _arrive(racks, pallets, int(pallet), need_mm)
        else:
            _leave(racks, pallets, played, int(pallet))


@inlined
def _arrive(racks: Racks, pallets: Pallets, pallet: int, need_mm: int) -> int:
    """Returns its level, or the next after the last for the floor."""
    if pallets.rotates:
        _join_rotation(pallets, pallet)
    kind, lowest = pallets.kind[pallet], 0
    while lowest < len(racks.heights_mm) and racks.heights_mm[lowest] < need_mm:
        lowest += 1
    alike = _front_of_same_sku(racks, pallets.sku[pallet], kind, lowest) if racks.deep else NONE
    for level in range(lowest, len(racks.heights_mm)):
        row, place = FRONT, alike
        if alike == NONE or racks.level_of[alike >> 6] != level:
            row, place = REAR, _best_in_row(racks, level, REAR, kind)
            if place == NONE and racks.deep:
                row, place = FRONT, _best_in_row(racks, level, FRONT, kind)
        if place != NONE:
            _set(racks, pallets, row, place, pallet)
            return level
    return len(racks.heights_mm)


@inlined
def _front_of_same_sku(racks: Racks, sku: int, kind: int, lowest: int) -> int:
    best, place = (len(racks.heights_mm), ANY_BEAM, NONE), np.int64(racks.open_fronts.first[sku])
    while place != NONE:
        word, bit = place >> 6, 1 << (place & 63)
        if racks.level_of[word] >= lowest and racks.fits[FRONT, kind, word] & bit:
            wish = _first_wish(racks, kind)
            while not _meeting(racks, wish, FRONT, kind, int(word)) & bit:
                wish += 1
            if (racks.level_of[word], wish, place) < best:
                best = racks.level_of[word], wish, int(place)
        place = np.int64(racks.open_fronts.next[place])
    return best[2]


@inlined
def _best_in_row(racks: Racks, level: int, row: int, kind: int) -> int:
    best, best_wish = NONE, ANY_BEAM + 1
    for word in range(
        racks.first_word[level], racks.first_word[level + 1] * (racks.usable[level] > 0)
    ):
        suits = racks.free[row, word] & racks.fits[row, kind, word]
        for wish in range(_first_wish(racks, kind), best_wish if suits else 0):
            met = suits & _meeting(racks, wish, row, kind, word)
            if met:
                best, best_wish = 64 * word + trailing_zeros(met), wish  # type: ignore[call-arg]
                break
        if best_wish == _first_wish(racks, kind):
            break
    return best


@inlined
def _first_wish(racks: Racks, kind: int) -> int:
    return SAME_WIDTH if racks.widths_mm[kind] else ANY_BEAM


@inlined
def _meeting(racks: Racks, wish: int, row: int, kind: int, word: int) -> int:
    if wish == SAME_WIDTH:
        return int(racks.holds[row, kind, word])
    return int(racks.bare[row, word]) if wish == BARE else -1


@inlined
def _leave(racks: Racks, pallets: Pallets, played: Played, planned: int) -> None:
    pallet = planned
    if pallets.by_sku[planned] or played.left_as[planned] != NONE:
        pallet = _first_to_hand(racks, pallets, pallets.sku[planned])
    if pallets.rotates:
        unlink(pallets.rotation, pallets.sku[pallet], pallet)
    played.left_as[pallet], played.buried[pallet] = planned, _is_buried(racks, pallets, pallet)
    place = pallets.place[pallet]
    if place != NONE:
        _set(racks, pallets, pallets.row[pallet], place, NONE)
    if played.buried[pallet]:
        front = racks.standing[FRONT, place]
        if racks.fits[REAR, pallets.kind[front], place >> 6] >> (place & 63) & 1:
            _set(racks, pallets, FRONT, place, NONE)
            _set(racks, pallets, REAR, place, front)


@inlined
def _first_to_hand(racks: Racks, pallets: Pallets, sku: int) -> int:
    pallet = pallets.rotation.first[sku]
    while pallet != NONE and _is_buried(racks, pallets, pallet):
        pallet = pallets.rotation.next[pallet]
    return int(pallets.rotation.first[sku] if pallet == NONE else pallet)


@inlined
def _is_buried(racks: Racks, pallets: Pallets, pallet: int) -> bool:
    place = pallets.place[pallet]
    at_rear = racks.deep and place != NONE and pallets.row[pallet] == REAR
    return bool(at_rear and racks.standing[FRONT, place] != NONE)


@inlined
def _set(racks: Racks, pallets: Pallets, row: int, place: int, pallet: int) -> None:
    """Puts a pallet into an empty slot, or with NONE empties a slot."""
    _offer(racks, pallets, place, False)
    before, racks.standing[row, place] = racks.standing[row, place], pallet
    if pallet != NONE:
        pallets.place[pallet], pallets.row[pallet] = place, row
    _offer(racks, pallets, place, True)
    if racks.widths_mm[-1]:
        _load_beam(racks, pallets, row, place, pallets.kind[max(before, pallet)], pallet != NONE)


@inlined
def _offer(racks: Racks, pallets: Pallets, place: int, offered: bool) -> None:
    """Lists the slot of a place that can be filled, if it has one, or takes it off the lists."""
    rear, word = racks.standing[REAR, place], place >> 6
    if racks.standing[FRONT, place] != NONE if racks.deep else rear != NONE:
        return
    racks.free[REAR if rear == NONE else FRONT, word] ^= 1 << (place & 63)
    racks.usable[racks.level_of[word]] += 1 if offered else -1
    if rear != NONE and offered:
        link(racks.open_fronts, pallets.sku[rear], place, NONE)
    elif rear != NONE:
        unlink(racks.open_fronts, pallets.sku[rear], place)


@inlined
def _load_beam(racks: Racks, pallets: Pallets, row: int, place: int, kind: int, more: bool) -> None:
    word, start = place >> 6, place - (place & 63) % racks.places
    beam = ((1 << racks.places) - 1) << (start & 63)
    racks.room_mm[row, start] -= racks.widths_mm[kind] * (1 if more else -1)
    bare, holds = True, False
    for mate in range(start, start + racks.places):
        if racks.standing[row, mate] != NONE:
            bare, holds = False, holds or pallets.kind[racks.standing[row, mate]] == kind
    racks.bare[row, word] = racks.bare[row, word] & ~beam | beam * bare
    racks.holds[row, kind, word] = racks.holds[row, kind, word] & ~beam | beam * holds
    for other in range(len(racks.widths_mm)):
        fits = racks.widths_mm[other] <= racks.room_mm[row, start]
        racks.fits[row, other, word] = racks.fits[row, other, word] & ~beam | beam * fits


@inlined
def _join_rotation(pallets: Pallets, pallet: int) -> None:
    after = pallets.rotation.last[pallets.sku[pallet]]
    while after != NONE and pallets.leaves[after] > pallets.leaves[pallet]:
        after = pallets.rotation.previous[after]
    link(pallets.rotation, pallets.sku[pallet], pallet, after)
