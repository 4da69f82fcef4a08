"""The core of the problem: how far each channel is pulled by the end of each period.

A schedule is those cuts, as an array by channel and period. Without arrivals it is all there is
to decide when blockers are set aside, left or staged. Relocation is relaxed to staging without a
limit, and an arriving pallet to one that is always at hand, so a bound on it is one on the plan.
"""

from typing import NamedTuple

from palletwise.shuttle.problem import Ints

NO_LIMIT = 10**9


class Outlook(NamedTuple):
    """The periods from some point on."""

    skus: Ints  # by channel and position
    sizes: Ints  # by channel
    demand: Ints  # by SKU and period
    inflow: Ints  # arriving pallets, by SKU and period
    staged: Ints  # by SKU, at the start
    places: int  # for blockers that are out of their channels
    reuse: bool  # whether those can serve a later order


def out_of_stock(outlook: Outlook) -> int:
    """The shortage that remains if no pallet is ever blocked."""
    at_hand = outlook.staged.copy()
    for row, size in zip(outlook.skus.tolist(), outlook.sizes.tolist(), strict=True):
        for sku in row[:size]:
            at_hand[sku] += 1
    lack = (outlook.demand - outlook.inflow).cumsum(axis=1) - at_hand[:, None]
    return int(lack.max(axis=1).clip(0).sum())
