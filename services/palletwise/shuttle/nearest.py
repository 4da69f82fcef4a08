"""The plain rule: always take the wanted pallet that is nearest a pick face."""

import numpy as np

from palletwise.runtime.compiled import kernel, rule
from palletwise.shuttle.schedule import NO_LINE, STAGED, Ints, Outlook


def nearest(outlook: Outlook) -> Ints:
    """Labels by row and position. No blocker is used again."""
    labels = np.full(outlook.goods.shape, NO_LINE)
    free = outlook.places - int(outlook.sizes[outlook.kinds == STAGED].sum())
    by_period = np.bincount(outlook.lines.period, outlook.demand, outlook.periods)
    _take_nearest(outlook, labels, by_period.astype(np.int64), 10**9 if outlook.discards else free)
    return labels


@kernel
def _take_nearest(outlook: Outlook, labels: Ints, by_period: Ints, free: int) -> None:
    wanted, entries = outlook.demand.copy(), outlook.fits.start.copy()
    fronts = np.zeros_like(outlook.sizes)
    for period in range(outlook.periods):
        reach = 0
        while by_period[period] and reach <= min(free, labels.shape[1] - 1):
            before = by_period[period]
            for row in range(len(fronts)):
                j = fronts[row] + reach
                while j < outlook.sizes[row] and j - fronts[row] <= free:
                    line = _waiting(outlook, wanted, entries, outlook.goods[row, j], period)
                    if line == NO_LINE:
                        break
                    labels[row, j] = line
                    wanted[line] -= 1
                    by_period[period] -= 1
                    free += (outlook.kinds[row] == STAGED) - (j - fronts[row])
                    fronts[row] = j = j + 1
            reach = reach + 1 if by_period[period] == before else 0


@rule
def _waiting(outlook: Outlook, wanted: Ints, entries: Ints, goods: int, period: int) -> int:
    """The goods' first line of this period that still lacks a pallet."""
    while entries[goods] < outlook.fits.start[goods + 1]:
        line = int(outlook.fits.line[entries[goods]])
        if outlook.lines.period[line] > period:
            break
        if outlook.lines.period[line] == period and wanted[line]:
            return line
        entries[goods] += 1
    return NO_LINE
