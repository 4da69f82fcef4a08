"""A whole schedule under search, and what it costs, kept up to date a channel at a time."""

from typing import NamedTuple

import numpy as np

from palletwise.runtime.compiled import inlined, rule
from palletwise.shuttle.redraw import Draft
from palletwise.shuttle.schedule import CHANNEL, NO_LINE, STAGED, Ints, Outlook

# A cost is a vector that compares as plans do. The pallets short at each level follow EXCESS,
# which counts pallets beyond a line's demand or the staging places.
EXCESS, SHORT = 0, 1
UNFAIR, OUT_OF_TURN, EXTRA, VISITS = range(-4, 0)


class Tally(NamedTuple):
    labels: Ints  # by row and position
    left: Ints  # the same: the period in which it is pulled
    cuts: Ints  # by row: how many are pulled
    served: Ints  # by line
    shipped: Ints  # by goods
    staged: Ints  # by period: the places that are taken at its end
    cost: Ints


def nothing_pulled(outlook: Outlook) -> Tally:
    lines, waiting = outlook.lines, int(outlook.sizes[outlook.kinds == STAGED].sum())
    short = np.bincount(lines.level, outlook.demand, minlength=1)
    cost = np.array([0, *short, lines.claim @ outlook.demand, 0, 0, 0], np.int64)
    return Tally(
        labels=np.full(outlook.goods.shape, NO_LINE),
        left=np.zeros_like(outlook.goods),
        cuts=np.zeros_like(outlook.sizes),
        served=np.zeros_like(outlook.demand),
        shipped=np.zeros_like(outlook.turn),
        staged=np.full(outlook.periods, waiting),
        cost=cost,
    )


@rule
def take_out(outlook: Outlook, tally: Tally, row: int, kept: Draft) -> int:
    """Leaves the row unpulled. Its schedule goes to `kept`, and its cut is returned."""
    _book(outlook, tally, row, -1)
    cut, tally.cuts[row] = tally.cuts[row], 0
    for j in range(cut):
        kept.label[j], kept.left[j] = tally.labels[row, j], tally.left[row, j]
        tally.labels[row, j] = NO_LINE
    return int(cut)


@rule
def put_in(outlook: Outlook, tally: Tally, row: int, draft: Draft, cut: int) -> None:
    tally.cuts[row] = cut
    for j in range(cut):
        tally.labels[row, j], tally.left[row, j] = draft.label[j], draft.left[j]
    _book(outlook, tally, row, 1)


@inlined
def is_less(cost: Ints, other: Ints) -> bool:
    for i in range(len(cost)):
        if cost[i] != other[i]:
            return bool(cost[i] < other[i])
    return False


@rule
def _book(outlook: Outlook, tally: Tally, row: int, sign: int) -> None:
    cost, kind = tally.cost, outlook.kinds[row]
    for j in range(tally.cuts[row]):
        line, left = tally.labels[row, j], tally.left[row, j]
        if kind == CHANNEL and (j == 0 or left != tally.left[row, j - 1]):
            cost[VISITS] += sign
        if line == NO_LINE:
            if kind == CHANNEL:
                cost[EXTRA] += sign
                if not outlook.discards:
                    _stage(outlook, tally, left, outlook.periods, sign)
            continue
        _serve(outlook, tally, line, sign)
        tally.shipped[outlook.goods[row, j]] += sign
        cost[OUT_OF_TURN] -= sign * outlook.turn[outlook.goods[row, j]]
        if kind == STAGED:
            _stage(outlook, tally, left, outlook.periods, -sign)
        elif left < outlook.lines.period[line]:
            cost[EXTRA] += sign
            _stage(outlook, tally, left, outlook.lines.period[line], sign)


@inlined
def _serve(outlook: Outlook, tally: Tally, line: int, sign: int) -> None:
    if tally.served[line] + max(sign, 0) > outlook.demand[line]:
        tally.cost[EXCESS] += sign
    else:
        tally.cost[SHORT + outlook.lines.level[line]] -= sign
        tally.cost[UNFAIR] -= sign * outlook.lines.claim[line]
    tally.served[line] += sign


@inlined
def _stage(outlook: Outlook, tally: Tally, start: int, end: int, sign: int) -> None:
    for period in range(start, end):
        if tally.staged[period] + max(sign, 0) > outlook.places:
            tally.cost[EXCESS] += sign
        tally.staged[period] += sign
