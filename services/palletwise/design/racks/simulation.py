"""Best fit, as the racks service applies it: the smallest free slot that fits, or else the floor.

Slots of one clear height are alike here, so the state is a count of free slots for each height.
"""

from collections.abc import Mapping

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from palletwise.design.racks.stream import Events, Stream
from palletwise.runtime.compiled import kernel

_AT_ONCE = 62  # heights in a bit mask, beside the floor and the sign


def place(stream: Stream, slots: Mapping[int, int]) -> NDArray[np.uint16]:
    """For each pallet the index of its height in `slots`, lowest first, or the next: the floor."""
    heights, counts = np.array(list(slots), np.int64), np.array(list(slots.values()), np.int64)
    levels = np.zeros(len(stream), np.uint16)
    _best_fit(stream.events, heights[:_AT_ONCE], counts[:_AT_ONCE], levels)
    if len(slots) > _AT_ONCE:  # taller slots only ever see the pallets that lower ones turn away
        turned_away = levels == _AT_ONCE
        levels[turned_away] += place(stream.only(turned_away), dict([*slots.items()][_AT_ONCE:]))
    return levels


def on_floor(stream: Stream, slots: Mapping[int, int]) -> NDArray[np.bool_]:
    """For each counted pallet, whether it finds no slot."""
    return np.asarray(place(stream, slots)[stream.warm_up :] == len(slots))


@kernel
def _best_fit(
    events: Events, heights: NDArray[np.int64], slots: NDArray[np.int64], levels: NDArray[np.uint16]
) -> None:
    """Fills in `levels`, which start as 0.

    Arrivals and departures come in no order that a processor can predict, so both take one path
    without branches. For a departure the search gives 0, and the pallet's own level remains.
    """
    floor = len(heights)
    free = np.empty(floor + 1, np.int64)
    free[floor], has_room = len(levels) + 1, 1 << floor
    for level in range(floor):
        free[level] = slots[level]
        has_room |= (slots[level] > 0) << level

    tallest_mm = 0
    for event in range(len(events.need_mm)):
        tallest_mm = max(tallest_mm, events.need_mm[event])
    fits, lowest = np.empty(tallest_mm + 1, np.int64), 0
    for need_mm in range(tallest_mm + 1):
        while lowest < floor and heights[lowest] < need_mm:
            lowest += 1
        fits[need_mm] = -1 << lowest

    for event in range(len(events.pallet)):
        pallet, need_mm = events.pallet[event], events.need_mm[event]
        leaving = np.int64(need_mm == 0)
        found: int = trailing_zeros(has_room & fits[need_mm] | leaving)  # type: ignore[call-arg]
        at = np.uint8(found | levels[pallet])
        levels[pallet] = at
        left = free[at] + 2 * leaving - 1
        free[at] = left
        has_room = (has_room | 1 << at) ^ np.int64(left == 0) << at
