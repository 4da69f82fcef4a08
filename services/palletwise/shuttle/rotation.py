"""The rotation window: no pallet should stay that is much older than a shipped one of its SKU."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from palletwise.shuttle.schedule import Ints


class Rotation(NamedTuple):
    days: int
    groups: list[list[tuple[int, int]]]  # for each SKU: its dated goods, as (day, goods), in order
    lines: list[list[int]]  # the same: its lines that take any lot

    def faults(self, supply: Sequence[int], shipped: Sequence[int]) -> int:
        """Both are by goods."""
        found = 0
        for group in self.groups:
            youngest = max((day for day, goods in group if shipped[goods]), default=0)
            found += sum(supply[g] - shipped[g] for day, g in group if day < youngest - self.days)
        return found

    def turns(self, supply: Sequence[int], allotted: Ints) -> Ints:
        """One way to have no fault: a window for each SKU, before which all must go, and after
        which none.

        The window starts at the oldest pallet, or is centred on the last that oldest-first would
        ship. Either leaves the search the most pallets to choose from.
        """
        turn = np.zeros(len(supply), np.int64)
        for group, lines in zip(self.groups, self.lines, strict=True):
            pallets = allotted[lines].sum()
            total = np.cumsum([supply[goods] for _, goods in group])
            last = group[min(int(np.searchsorted(total, pallets)), len(group) - 1)][0]
            start = max(group[0][0], last - self.days // 2)
            for day, goods in group:
                turn[goods] = (day < start) - (day > start + self.days)
        return turn

    def quotas(self, supply: Ints, turn: Ints, allotted: Ints, chosen: Ints) -> Ints:
        """By goods: just enough pallets, with all that must go and none that should stay.

        Within the window, those that are `chosen` come first, and then the older.
        """
        quota = supply.copy()
        for group, lines in zip(self.groups, self.lines, strict=True):
            goods = [it for _, it in group]
            quota[goods] = supply[goods] * (turn[goods] > 0)
            lacking = int(allotted[lines].sum() - quota[goods].sum())
            for most in (chosen, supply):
                for it in goods:
                    more = max(0, min(lacking, most[it] - quota[it])) * (turn[it] == 0)
                    quota[it], lacking = quota[it] + more, lacking - more
        return quota
