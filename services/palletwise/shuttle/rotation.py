"""The rotation window: no pallet should stay that is much older than a shipped one of its SKU."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from palletwise.shuttle.schedule import Ints


class Rotation(NamedTuple):
    days: int
    groups: list[list[tuple[int, int]]]  # for each SKU: its dated goods, as (day, goods), in order

    def faults(self, supply: Sequence[int], shipped: Sequence[int]) -> int:
        """Both are by goods."""
        found = 0
        for group in self.groups:
            youngest = max((day for day, goods in group if shipped[goods]), default=0)
            found += sum(supply[g] - shipped[g] for day, g in group if day < youngest - self.days)
        return found

    def turns(self, supply: Sequence[int], leaving: Iterable[int]) -> Ints:
        """One way to have no fault: a window for each SKU, before which all must go, and after
        which none. `leaving` is how many pallets of each group are shipped.

        The window starts at the oldest pallet, or is centred on the last that oldest-first would
        ship. Either leaves the search the most pallets to choose from.
        """
        turn = np.zeros(len(supply), np.int64)
        for group, pallets in zip(self.groups, leaving, strict=True):
            total = np.cumsum([supply[goods] for _, goods in group])
            last = group[min(int(np.searchsorted(total, pallets)), len(group) - 1)][0]
            start = max(group[0][0], last - self.days // 2)
            for day, goods in group:
                turn[goods] = (day < start) - (day > start + self.days)
        return turn
