"""Pallets as one list of arrivals and departures, which any number of designs can be run on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.runtime.compiled import kernel

Ticks = NDArray[np.int64]


class Events(NamedTuple):
    pallet: NDArray[np.uint32]
    need_mm: NDArray[np.uint16]  # the clear height that an arriving pallet needs; 0 as it leaves


class Loads(NamedTuple):
    """What matters only on beams with a width, and in double-deep racks. By pallet."""

    width_mm: NDArray[np.uint16]  # 0 if it is unknown
    sku: NDArray[np.int32]
    by_sku: NDArray[np.bool_]  # any pallet of the SKU may leave in its place


@dataclass(frozen=True)
class Stream:
    """Pallets in order of arrival, each of which stays for at least a tick. The first `warm_up` of
    them are stored but not counted."""

    arrives: Ticks
    leaves: Ticks
    need_mm: NDArray[np.uint16]
    warm_up: int
    loads: Loads | None = None

    @cached_property
    def events(self) -> Events:
        """At equal times, pallets leave before others arrive.

        Between two arrivals, the order of departures matters only for double-deep racks.
        """
        events = Events(np.empty(2 * len(self), np.uint32), np.zeros(2 * len(self), np.uint16))
        if len(self):
            _merge(self.arrives, self.leaves, self.need_mm, events)
        if self.loads:
            events.pallet[events.need_mm == 0] = self.leaves.argsort(kind="stable")
        return events

    def __len__(self) -> int:
        return len(self.arrives)

    @property
    def counted(self) -> int:
        return len(self) - self.warm_up

    def head(self, counted: int) -> "Stream":
        """The warm-up and so many more pallets."""
        return self.take(slice(self.warm_up + counted), self.warm_up)

    def only(self, wanted: NDArray[np.bool_]) -> "Stream":
        return self.take(wanted, int(np.count_nonzero(wanted[: self.warm_up])))

    def take(self, index: slice | NDArray[Any], warm_up: int) -> "Stream":
        loads = Loads._make(column[index] for column in self.loads) if self.loads else None
        return Stream(self.arrives[index], self.leaves[index], self.need_mm[index], warm_up, loads)

    def first_with(self, pallet: int) -> int:
        """The first of those that arrive at the same moment, which no cut should part."""
        return int(self.arrives.searchsorted(self.arrives[pallet]))

    def stock(self) -> NDArray[np.int64]:
        """The number of pallets in stock after each arrival."""
        gone = np.sort(self.leaves).searchsorted(self.arrives, "right")
        return np.arange(1, len(self) + 1) - gone

    def presence(self, first: int) -> NDArray[np.float64]:
        """The share of `period(first)` in which each pallet is in stock."""
        start, end = self.period(first)
        stays: NDArray[np.float64] = np.minimum(self.leaves, end, dtype=float)
        early = self.arrives.searchsorted(start)
        stays[:early] -= start
        stays[early:] -= self.arrives[early:]
        stays.clip(0, out=stays)
        stays /= end - start
        return stays

    def period(self, first: int) -> tuple[int, int]:
        """In which the pallets from `first` on arrive, but for a few long before or after the rest.

        After the last arrival the stock only runs down, which says nothing about the racks.
        """
        times, few = self.arrives[first:], (len(self) - first) // 100
        slack = (times[-1 - few] - times[few]) // 10
        start = times[times.searchsorted(times[few] - slack)]
        end = times[times.searchsorted(times[-1 - few] + slack, "right") - 1]
        return int(start), int(end if end > start else self.leaves.max())


def ticks(times: NDArray[np.float64], per_unit: float) -> Ticks:
    """Uses up `times`: fresh memory for each step would cost more than the arithmetic."""
    times *= per_unit
    return np.rint(times, out=times).astype(np.int64)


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
