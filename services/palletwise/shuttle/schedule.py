"""The core of the problem: which order line each pallet serves.

A schedule is those labels. A channel is pulled only as far as a period's picks need, so the labels
also say which pallets are blockers. Without arrivals they are all there is to decide when blockers
are set aside, left or staged. Relocation is relaxed to staging without a limit, and an arriving
pallet to one that is always at hand, so a bound on a schedule is one on the plan.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

NO_LIMIT = 10**9
NO_LINE = -1  # the label of a pallet that serves no order
CHANNEL, ARRIVING, STAGED = range(3)  # kinds of row. The last two hold pallets that are all alike


class Lines(NamedTuple):
    """Demand for one SKU in one period, on the same terms. Each array is by line."""

    period: Ints
    level: Ints  # of its priority; 0 is the highest
    claim: Ints  # on a scarce SKU: the more, the sooner it is served. 0 for other SKUs


class Fits(NamedTuple):
    """Pallets are of the same goods if they can serve the same lines."""

    start: Ints  # by goods, and one more: where its entries begin
    line: Ints  # by entry, in order of period


class Outlook(NamedTuple):
    """The rack at some point, and the demand that is left."""

    pallets: Ints  # by row and position
    goods: Ints  # the same
    sizes: Ints  # by row
    kinds: Ints  # by row
    lines: Lines
    fits: Fits
    demand: Ints  # by line
    turn: Ints  # by goods: 1 if rotation wants it shipped, -1 if it should stay
    periods: int
    places: int  # for blockers that are out of their channels
    reuse: bool  # whether those can serve a later order
    discards: bool  # whether a blocker that serves no order is out of the way without a place


def filled(outlook: Outlook) -> NDArray[np.bool_]:
    """By row and position."""
    return np.arange(outlook.goods.shape[1]) < outlook.sizes[:, None]


def supply(outlook: Outlook) -> Ints:
    """By goods."""
    return np.bincount(outlook.goods[filled(outlook)], minlength=len(outlook.turn))
