"""Finds good schedules by annealing, with penalties that grow where a fault persists.

A step redraws one channel's whole schedule: the best one given all the others, by dynamic
programming, with noise on each cut. The shortage is not weighed infinitely, which would freeze the
search. Instead each SKU and period has its own price for a missing pallet and for a blocker.
"""

from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.runtime.compiled import kernel, rule
from palletwise.shuttle.problem import Cost, Ints
from palletwise.shuttle.schedule import NO_LIMIT, Outlook

Floats = NDArray[np.float64]

SLICE_S = 0.01
HOT, COLD = 0.5, 0.15
PRICE_STEP, PRICE_DECAY = 0.02, 0.0002
COVERED_GAIN = 0.25  # for using a pallet from a channel where a staged or arriving one would do
SHORT, EXTRA = range(2)


class Search(NamedTuple):
    cuts: Ints
    pulled: Ints  # by SKU and period
    firm: Ints  # the pulls that it takes for nothing to be short ...
    soft: Ints  # ... and the most that are of any use, given what staged and arriving pallets do
    short: Ints
    extra: Ints
    held: Ints  # blockers out of their channels at the end of the period
    short_price: Floats
    extra_price: Floats
    held_in_all: Ints  # by period
    totals: Ints  # SHORT, EXTRA
    best_cuts: Ints
    best: Ints  # SHORT, EXTRA
    noise: Floats


class Tuning(NamedTuple):
    temperature: float
    step: float  # by which a price grows in a sweep
    decay: float  # the share of that growth that a sweep takes back
    strict: bool = False  # no blocker counts as needed, even if it serves a later order


def anneal(
    outlook: Outlook, seconds: float, seed: int, enough: Callable[[Cost], bool] = lambda _: False
) -> Ints:
    """The best schedule seen. With no time at all, it is a greedy one."""
    search, start = _start(outlook, seed), monotonic()
    _descend(outlook, search)
    search.short_price[:] = search.extra_price[:] = 1
    sweeps, rng = 1, np.random.default_rng(seed)
    while (done := (monotonic() - start) / max(seconds, 1e-9)) < 1:
        if enough(Cost(*search.best.tolist())):
            break
        before = monotonic()
        tuning = Tuning(HOT * (COLD / HOT) ** done, PRICE_STEP, PRICE_DECAY)
        _sweep(outlook, search, tuning, sweeps, int(rng.integers(2**31)))
        slice_s = min(SLICE_S, seconds / 100)
        sweeps = max(1, min(2 * sweeps, int(sweeps * slice_s / (monotonic() - before + 1e-9))))
    _descend(outlook, search)
    return search.best_cuts


def _start(outlook: Outlook, seed: int) -> Search:
    def cells() -> Ints:
        return np.zeros_like(outlook.demand)

    periods = outlook.demand.shape[1]
    cuts = np.zeros((len(outlook.sizes), periods), np.int64)
    return Search(
        cuts,
        **{name: cells() for name in ("pulled", "firm", "soft", "short", "extra", "held")},
        short_price=np.ones(outlook.demand.shape),
        extra_price=np.ones(outlook.demand.shape),
        held_in_all=np.zeros(periods, np.int64),
        totals=np.zeros(2, np.int64),
        best_cuts=cuts.copy(),
        best=np.full(2, NO_LIMIT),
        noise=np.random.default_rng(seed).gumbel(size=4096 + periods * (outlook.skus.shape[1] + 1)),
    )


def _descend(outlook: Outlook, search: Search) -> None:
    """Sweeps without noise, at prices that come ever closer to the true objective."""
    unlimited = outlook.places == NO_LIMIT
    for price in (1.5, 3.0, 10.0, 1_000.0):
        search.short_price[:] = price if unlimited else 1
        search.extra_price[:] = 1 if unlimited else price
        _sweep(outlook, search, Tuning(0.0, 0.0, 0.0, price > 3 and not unlimited), 2, 0)


@kernel
def _sweep(outlook: Outlook, search: Search, tuning: Tuning, sweeps: int, seed: int) -> None:
    np.random.seed(seed)
    periods, width = outlook.demand.shape[1], outlook.skus.shape[1] + 1
    scratch = _Scratch(
        np.empty((periods + 1, width)),
        np.empty(width),
        np.empty(width, np.int64),
        np.empty(periods, np.int64),
    )
    for sku in range(len(outlook.demand)):
        _account(outlook, search, sku, tuning.strict)
    _keep_if_best(outlook, search)
    for _ in range(sweeps):
        for channel in range(len(outlook.sizes)):
            if _redraw(outlook, search, scratch, channel, tuning):
                _keep_if_best(outlook, search)
        _reprice(outlook, search, tuning)


class _Scratch(NamedTuple):
    reach: Floats  # by period and cut: the least cost of a schedule up to there
    run: Floats  # by the period's first position: the cost up to the position at hand
    twin: Ints  # by position: the nearest one before it with the same SKU, or -1
    cuts: Ints


@rule
def _redraw(
    outlook: Outlook, search: Search, scratch: _Scratch, channel: int, tuning: Tuning
) -> bool:
    heat = tuning.temperature
    skus, size, cuts = outlook.skus[channel], outlook.sizes[channel], search.cuts[channel]
    reach, run, twin, periods = scratch.reach, scratch.run, scratch.twin, len(cuts)
    for j in range(size):
        twin[j] = j - 1
        while twin[j] >= 0 and skus[twin[j]] != skus[j]:
            twin[j] -= 1
    _count(search.pulled, skus, cuts, -1)

    at = np.random.randint(4096)
    for j in range(size + 1):
        reach[0, j] = np.inf if j else 0.0
    for t in range(periods):
        reach[t + 1, 0] = reach[t, 0] - heat * search.noise[at]
        run[0] = reach[t, 0]
        for j in range(size):
            firm_from, soft_from = _thresholds(search, twin, skus[j], t, j)
            gain, loss = search.short_price[skus[j], t], search.extra_price[skus[j], t]
            least = run[j + 1] = reach[t, j + 1]
            for first in range(j + 1):
                run[first] += _worth(first, firm_from, soft_from, gain, loss)
                least = min(least, run[first])
            reach[t + 1, j + 1] = least - heat * search.noise[at + j + 1]
        at += size + 1

    cut = _least(reach[periods], size + 1)
    for t in range(periods - 1, -1, -1):
        scratch.cuts[t] = cut
        for first in range(cut + 1):
            run[first] = reach[t, first]
        for j in range(cut):
            firm_from, soft_from = _thresholds(search, twin, skus[j], t, j)
            gain, loss = search.short_price[skus[j], t], search.extra_price[skus[j], t]
            for first in range(j + 1):
                run[first] += _worth(first, firm_from, soft_from, gain, loss)
        cut = _least(run, cut + 1)

    touched = 0
    for t in range(periods):
        if cuts[t] != scratch.cuts[t]:
            touched, cuts[t] = max(touched, cuts[t], scratch.cuts[t]), scratch.cuts[t]
    _count(search.pulled, skus, cuts, 1)
    for j in range(touched):
        if twin[j] < 0:
            _account(outlook, search, skus[j], tuning.strict)
    return touched > 0


@rule
def _least(values: Floats, size: int) -> int:
    best = 0
    for i in range(1, size):
        if values[i] < values[best]:
            best = i
    return best


@rule
def _overfull(outlook: Outlook, search: Search) -> bool:
    most = 0
    for t in range(len(search.held_in_all)):
        most = max(most, search.held_in_all[t])
    return most > outlook.places


@rule
def _thresholds(search: Search, twin: Ints, sku: int, t: int, j: int) -> tuple[int, int]:
    """From which first position of the period on pallet j is needed, and is of use: it is as long
    as few enough pallets of its SKU come before it."""
    firm = search.firm[sku, t] - search.pulled[sku, t]
    soft = search.soft[sku, t] - search.pulled[sku, t]
    firm_from = j
    for count in range(soft):
        if j < 0:
            break
        j = twin[j]
        if count < firm:
            firm_from = j
    return firm_from + 1, j + 1


@rule
def _worth(first: int, firm_from: int, soft_from: int, gain: float, loss: float) -> float:
    return -gain if first >= firm_from else -COVERED_GAIN if first >= soft_from else loss


@rule
def _count(pulled: Ints, skus: Ints, cuts: Ints, sign: int) -> None:
    first = 0
    for t in range(len(cuts)):
        for j in range(first, cuts[t]):
            pulled[skus[j], t] += sign
        first = cuts[t]


@rule
def _account(outlook: Outlook, search: Search, sku: int, strict: bool) -> None:
    """Works out what a SKU's pulls come to. Staged pallets serve orders before arrivals do."""
    held, arrived, reused = outlook.staged[sku], 0, 0
    periods = outlook.demand.shape[1]
    for t in range(periods):
        demand = outlook.demand[sku, t]
        lack = demand - search.pulled[sku, t]
        extra, lack = max(-lack, 0), max(lack, 0)
        arrived += outlook.inflow[sku, t]
        from_staging = min(lack, held) if outlook.reuse else 0
        from_arrivals = min(lack - from_staging, arrived)
        short = lack - from_staging - from_arrivals
        held, arrived = held + extra - from_staging, arrived - from_arrivals
        reused += from_staging
        search.firm[sku, t], search.soft[sku, t] = demand - from_staging - from_arrivals, demand
        search.totals[SHORT] += short - search.short[sku, t]
        search.totals[EXTRA] += extra - search.extra[sku, t]
        search.held_in_all[t] += held - search.held[sku, t]
        search.short[sku, t], search.extra[sku, t], search.held[sku, t] = short, extra, held
    reused = 0 if strict else reused - outlook.staged[sku]
    for t in range(periods):  # a blocker that serves a later order is needed where it is pulled
        needed = max(0, min(reused, search.extra[sku, t]))
        reused -= needed
        search.firm[sku, t] += needed
        search.soft[sku, t] += needed


@rule
def _keep_if_best(outlook: Outlook, search: Search) -> None:
    now, best = search.totals, search.best
    better = (now[SHORT], now[EXTRA]) < (best[SHORT], best[EXTRA])
    if better and not _overfull(outlook, search):
        best[SHORT], best[EXTRA] = now[SHORT], now[EXTRA]
        for channel in range(len(search.cuts)):
            for t in range(search.cuts.shape[1]):
                search.best_cuts[channel, t] = search.cuts[channel, t]


@rule
def _reprice(outlook: Outlook, search: Search, tuning: Tuning) -> None:
    overfull = _overfull(outlook, search)
    for sku in range(outlook.demand.shape[0]):
        for t in range(outlook.demand.shape[1]):
            search.short_price[sku, t] -= tuning.decay * (search.short_price[sku, t] - 1)
            search.extra_price[sku, t] -= tuning.decay * (search.extra_price[sku, t] - 1)
            if overfull and search.extra[sku, t]:
                search.extra_price[sku, t] += tuning.step
            elif not overfull and search.short[sku, t]:
                search.short_price[sku, t] += tuning.step
