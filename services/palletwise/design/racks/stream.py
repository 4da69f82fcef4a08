"""Pallets as one list of arrivals and departures, which any number of designs can be run on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.runtime.compiled import kernel

Ticks = NDArray[np.int64]


class Events(NamedTuple):
    pallet: NDArray[np.uint32]
    need_mm: NDArray[np.uint16]  # the clear height that an arriving pallet needs; 0 as it leaves


@dataclass(frozen=True)
class Stream:
    """Pallets in order of arrival, each of which stays for at least a tick. The first `warm_up` of
    them are stored but not counted."""

    arrives: Ticks
    leaves: Ticks
    need_mm: NDArray[np.uint16]
    warm_up: int

    @cached_property
    def events(self) -> Events:
        """At equal times, pallets leave before others arrive."""
        events = Events(np.empty(2 * len(self), np.uint32), np.zeros(2 * len(self), np.uint16))
        if len(self):
            _merge(self.arrives, self.leaves, self.need_mm, events)
        return events

    def __len__(self) -> int:
        return len(self.arrives)

    @property
    def counted(self) -> int:
        return len(self) - self.warm_up

    def head(self, counted: int) -> "Stream":
        """The warm-up and so many more pallets."""
        part = slice(self.warm_up + counted)
        return Stream(self.arrives[part], self.leaves[part], self.need_mm[part], self.warm_up)

    def only(self, wanted: NDArray[np.bool_]) -> "Stream":
        warm_up = int(np.count_nonzero(wanted[: self.warm_up]))
        return Stream(self.arrives[wanted], self.leaves[wanted], self.need_mm[wanted], warm_up)

    def stock(self) -> NDArray[np.int64]:
        """The number of pallets in stock after each arrival."""
        gone = np.sort(self.leaves).searchsorted(self.arrives, "right")
        return np.arange(1, len(self) + 1) - gone

    def presence(self, first: int) -> NDArray[np.float64]:
        """The share of the time from pallet `first`'s arrival on that each pallet is in stock."""
        start, end = self.arrives[first], self.leaves.max()
        ticks: NDArray[np.float64] = np.subtract(self.leaves, self.arrives, dtype=float)
        ticks[:first] = (self.leaves[:first] - start).clip(0)
        ticks /= end - start
        return ticks


@kernel
def _merge(arrives: Ticks, leaves: Ticks, need_mm: NDArray[np.uint16], events: Events) -> None:
    """Fills in the events, by a counting sort: all that matters of a departure is which arrival
    comes next. That is looked up in a table of equal stretches of time."""
    count = len(arrives)
    per_tick = count / (arrives[-1] + 1)
    earlier = np.zeros(count + 3, np.uint32)  # arrivals before each stretch
    for pallet in range(count):
        earlier[int(arrives[pallet] * per_tick) + 1] += 1
    for stretch in range(count + 2):
        earlier[stretch + 1] += earlier[stretch]

    following, position = np.empty(count, np.uint32), np.zeros(count + 1, np.uint32)
    for pallet in range(count):
        stretch = int(min(leaves[pallet], arrives[-1] + 1) * per_tick)
        low, high = np.int64(earlier[stretch]), np.int64(earlier[stretch + 1])
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if arrives[middle] < leaves[pallet] else (low, middle)
        following[pallet] = low
        position[low] += 1

    at = 0
    for pallet in range(count):
        at += position[pallet]
        events.pallet[at], events.need_mm[at], position[pallet] = pallet, need_mm[pallet], at
        at += 1
    position[count] = 2 * count
    for pallet in range(count):
        position[following[pallet]] -= 1
        events.pallet[position[following[pallet]]] = pallet
