"""The channels as a plan leaves them, and the rule for where a pallet is best put."""

from collections import deque
from typing import NamedTuple

import numpy as np

from palletwise.shuttle.problem import NOWHERE, Problem

_BLOCKAGE = 10**9


class Choice(NamedTuple):
    harm: int  # lower is better
    channel: int

    @property
    def blocks(self) -> bool:
        return self.harm >= _BLOCKAGE


class Rack:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.never = problem, problem.periods
        self.channels = [deque(pallets) for pallets in problem.channels]
        self.room = np.array(problem.depths, int) - np.array(list(map(len, self.channels)), int)
        self.where = {p: channel for channel, pallets in enumerate(self.channels) for p in pallets}
        self.due: list[int] = []  # by pallet: the period in which it is to leave
        # By channel: under FIFO its latest label, under LIFO its earliest, and the last SKU put in.
        self._limit, self._last_sku = np.zeros((2, len(self.channels)), int)
        self._stale: set[int] = set()

    def label(self, due: list[int]) -> None:
        self.due, self._stale = due, set(range(len(self.channels)))

    def pull(self, channel: int) -> int:
        self.room[channel] += 1
        self._stale.add(channel)
        del self.where[self.channels[channel][0]]
        return self.channels[channel].popleft()

    def put(self, pallet: int, channel: int) -> None:
        self.room[channel] -= 1
        self.where[pallet] = channel
        self._stale.add(channel)
        (deque.append if self.problem.fifo else deque.appendleft)(self.channels[channel], pallet)

    def put_back(self, pallet: int, channel: int) -> None:
        """Undoes a pull."""
        self.put(pallet, channel)
        self.channels[channel].rotate(self.problem.fifo)

    def choose(self, sku: int, due: int, barred: int = NOWHERE) -> Choice:
        """The channel where a pallet keeps the labels in order with the least slack, as that leaves
        the others for pallets that need them. Then one that ends in its SKU, then the fullest.

        Where it must block or be blocked, it is the channel where that matters least or last. Some
        channel other than `barred` has room.
        """
        self._refresh()
        slack = due - self._limit if self.problem.fifo else self._limit - due
        harm = (2 * np.abs(slack) + (self._last_sku != sku)) * 256 + self.room
        harm += _BLOCKAGE * (slack < 0)
        usable = self.room > 0
        if barred != NOWHERE:
            usable[barred] = False
        candidates = np.flatnonzero(usable)
        best = int(candidates[harm[candidates].argmin()])
        if self.problem.fifo and slack[best] < 0:
            emptiest = sorted(candidates.tolist(), key=lambda c: len(self.channels[c]))[:50]
            ahead, best = min(
                (sum(self.due[p] > due for p in self.channels[c]), c) for c in emptiest
            )
            return Choice(_BLOCKAGE + ahead, best)
        return Choice(int(harm[best]), best)

    def _refresh(self) -> None:
        fifo = self.problem.fifo
        while self._stale:
            channel = self._stale.pop()
            pallets = self.channels[channel]
            dues = map(self.due.__getitem__, pallets)
            self._limit[channel] = (
                max(dues, default=-1) if fifo else min(dues, default=self.never + 1)
            )
            self._last_sku[channel] = (
                self.problem.sku[pallets[-1 if fifo else 0]] if pallets else -1
            )
