"""Finds good schedules by letting the channels trade with the order lines.

A step redraws one channel's whole schedule at the lines' prices. A line that is short raises its
price, and one that gets too much lowers what it pays for a surplus. At first the two prices stay
close, so they tend to the LP's and steer the whole rack. Then they drift apart, until each line
gets just what it orders. This follows the idea of Wedelin's heuristic for set partitioning.
"""

from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

import numpy as np

from palletwise.runtime.compiled import kernel, rule
from palletwise.shuttle import redraw, tally
from palletwise.shuttle.redraw import BARRED, Draft, Prices, Scratch
from palletwise.shuttle.schedule import ARRIVING, NO_LIMIT, Floats, Ints, Outlook, supply
from palletwise.shuttle.tally import EXCESS, Tally

SHORTEST_SLICE_S, LONGEST_SLICE_S = 0.0005, 0.005  # between looks at the clock
# Prices are in extra moves.
HEAT = 0.012  # more finds other schedules, and less settles sooner
VISIT = 0.07  # more saves visits, but then at the cost of moves
ARRIVAL = 0.05  # a pallet from a channel makes room, so it is preferred
STEP = 0.06  # by which a price changes in a sweep. A short search takes larger steps ...
TRAVEL = 20.0  # ... so that a price can change by this much in all
PULL_AT_FIRST, PULL_AT_LAST = 0.5, 0.008  # on a line's two prices toward each other, by step
TRADING = 0.96  # of the time. The rest goes to what is still short
DEAREST = 40.0  # the most that a line of the lowest priority pays, if blockers can be moved
LEVEL_RATIO = 20.0  # of what one priority pays to what the next does
LARGEST_STEP = 0.5
SETTLING_SWEEPS = 4  # for which time is kept at the end
TRUE_SHORT, TRUE_TURN, TRUE_VISIT = 1e5, 250.0, 1e-3  # as far apart as the objective's parts


class Pace(NamedTuple):
    """What a sweep does to the prices."""

    step: float
    pull: float
    careful: bool = False  # no redraw may make the schedule worse


_CAREFUL = Pace(0.0, 0.0, careful=True)


class Search(NamedTuple):
    now: Tally
    work: Scratch
    kept: Draft
    cost_before: Ints
    ceiling: Floats  # by line: the most that it pays
    supply: Ints  # by goods
    best: Ints  # labels
    best_cost: Ints


def anneal(
    outlook: Outlook,
    seconds: float,
    seed: int,
    stop: Callable[[], bool] = lambda: False,
    visit: float = VISIT,
) -> Ints:
    """The best labels seen, by row and position. With no time at all, they are greedy ones."""
    start, rows = monotonic(), len(outlook.sizes)
    search, prices = _start(outlook, seed, visit)
    slice_s = min(max(seconds / 200, SHORTEST_SLICE_S), LONGEST_SLICE_S)
    done, count, sweep_s = 0, 1, 0.0
    while (
        rows and (spent := monotonic() - start) < seconds - SETTLING_SWEEPS * sweep_s and not stop()
    ):
        share = spent / (seconds - SETTLING_SWEEPS * sweep_s)
        step = min(max(STEP, TRAVEL * sweep_s / seconds), LARGEST_STEP)
        if share < TRADING:
            pull = PULL_AT_FIRST * (PULL_AT_LAST / PULL_AT_FIRST) ** (share / TRADING)
            pace = Pace(step, step * pull)
        else:
            prices.surplus[:] = BARRED
            pace = Pace(3 * step, 0.0)
        _redraw(outlook, search, prices, pace, done, count)
        took_s = monotonic() - start - spent + 1e-9
        done += count
        if done >= rows or spent > seconds / 50:  # the first few rows say little
            sweep_s = (spent + took_s) * rows / done
        count = max(1, min(2 * count, int(count * slice_s / took_s)))
    _settle(outlook, search, prices)
    return search.best


def _start(outlook: Outlook, seed: int, visit: float) -> tuple[Search, Prices]:
    now, work, lines = tally.nothing_pulled(outlook), redraw.scratch(outlook, seed), outlook.lines
    below = lines.level.max(initial=0) - lines.level
    ratio = min(LEVEL_RATIO, 1e6 ** (1 / max(below.max(initial=0), 1)))
    weight = ratio**below * (1 + 0.01 * lines.claim / max(lines.claim.max(initial=0), 1))
    search = Search(
        now,
        work,
        kept=Draft(*map(np.copy, work.draft)),
        cost_before=now.cost.copy(),
        ceiling=weight * _dearest(outlook),
        supply=supply(outlook),
        best=now.labels.copy(),
        best_cost=now.cost.copy(),
    )
    bonus = outlook.turn.astype(float)
    bonus[outlook.goods[outlook.kinds == ARRIVING, :1]] -= ARRIVAL
    needed, rent = np.zeros(len(outlook.demand)), np.zeros(outlook.periods + 1)
    _seed(seed)
    return search, Prices(needed, needed.copy(), bonus, rent, 1.0, visit, HEAT, False)


@rule
def _dearest(outlook: Outlook) -> float:
    """Where some shortage cannot be helped, lines that bid without end would only upset others."""
    return DEAREST if outlook.discards else min(DEAREST, 1.5 + outlook.places / 3)


def _settle(outlook: Outlook, search: Search, prices: Prices) -> None:
    """Sweeps without surplus or noise, at prices that come ever closer to the true objective."""
    rows, prices = len(outlook.sizes), prices._replace(heat=0.0)
    prices.surplus[:] = BARRED
    for rise in (0.5, 2.0):
        prices.needed[:] = np.maximum(prices.needed, 0) + rise
        _redraw(outlook, search, prices, Pace(0.0, 0.0, outlook.places < NO_LIMIT), 0, rows)
    if search.now.cost[EXCESS]:  # staging is overfull
        prices.rent[:] = np.arange(outlook.periods + 1) * 1e9
        _redraw(outlook, search, prices, _CAREFUL, 0, rows)
    prices.needed[:] = TRUE_SHORT * search.ceiling / search.ceiling.min(initial=np.inf)
    prices.bonus[:] = TRUE_TURN * outlook.turn
    prices.rent[:] = 0
    _redraw(outlook, search, prices._replace(visit=TRUE_VISIT), _CAREFUL, 0, 2 * rows)


@kernel
def _seed(seed: int) -> None:
    np.random.seed(seed)


@kernel
def _redraw(
    outlook: Outlook, search: Search, prices: Prices, pace: Pace, first: int, count: int
) -> None:
    """So many rows in turn. The prices change after each sweep."""
    now, rows = search.now, len(outlook.sizes)
    for number in range(first, first + count):
        row = number % rows
        _copy(now.cost, search.cost_before)
        old_cut = tally.take_out(outlook, now, row, search.kept)
        cut = redraw.redraw(outlook, prices, now.served, search.work, row)[0]
        tally.put_in(outlook, now, row, search.work.draft, cut)
        if pace.careful and tally.is_less(search.cost_before, now.cost):
            tally.take_out(outlook, now, row, search.work.draft)
            tally.put_in(outlook, now, row, search.kept, old_cut)
        if row == rows - 1:
            _keep_if_best(search)
            if pace.step:
                _reprice_lines(outlook, search, prices, pace)
                _reprice_goods(outlook, search, prices, pace)
                _reprice_places(outlook, now, prices, pace)


@rule
def _copy(source: Ints, target: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@rule
def _keep_if_best(search: Search) -> None:
    if tally.is_less(search.now.cost, search.best_cost):
        _copy(search.now.cost, search.best_cost)
        for row in range(len(search.best)):
            _copy(search.now.labels[row], search.best[row])


@rule
def _reprice_lines(outlook: Outlook, search: Search, prices: Prices, pace: Pace) -> None:
    for line in range(len(outlook.demand)):
        pull = pace.pull * (prices.needed[line] - prices.surplus[line])
        lack = outlook.demand[line] - search.now.served[line]
        needed = prices.needed[line] - pull + pace.step * (lack > 0)
        prices.needed[line] = min(needed, search.ceiling[line])
        prices.surplus[line] += pull - pace.step * (lack < 0)


@rule
def _reprice_goods(outlook: Outlook, search: Search, prices: Prices, pace: Pace) -> None:
    """Rotation pays more for old pallets that stay, and less for young ones that leave."""
    most = _dearest(outlook) / 2
    for goods in range(len(outlook.turn)):
        turn, shipped = outlook.turn[goods], search.now.shipped[goods]
        out_of_turn = shipped < search.supply[goods] if turn > 0 else shipped > 0
        if turn and out_of_turn and abs(prices.bonus[goods]) < most:
            prices.bonus[goods] += turn * pace.step


@rule
def _reprice_places(outlook: Outlook, now: Tally, prices: Prices, pace: Pace) -> None:
    before = 0.0
    for period in range(outlook.periods if outlook.places < NO_LIMIT else 0):
        rent, before = prices.rent[period + 1] - before, prices.rent[period + 1]
        crowding = min((now.staged[period] - outlook.places) / max(outlook.places, 1), 1.0)
        rent = max(0.0, rent + pace.step * crowding)
        prices.rent[period + 1] = prices.rent[period] + rent
