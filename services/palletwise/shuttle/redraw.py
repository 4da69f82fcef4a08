"""The best schedule of one channel at given prices, by dynamic programming over its visits.

A visit pulls a stretch of the channel in one period. It cannot give a line more pallets than the
line orders. That cap is what makes the bounds from these prices tighter than the plain LP's.
"""

from typing import NamedTuple

import numpy as np

from palletwise.runtime.compiled import inlined, rule
from palletwise.shuttle.schedule import CHANNEL, NO_LINE, STAGED, Floats, Ints, Outlook

BARRED = -1e15  # as a price
NOISES = 4096
_NONE = -1


class Prices(NamedTuple):
    """What a pick brings, and what a blocker and a visit cost."""

    needed: Floats  # by line: for a pallet that it still lacks
    surplus: Floats  # by line: for one that other channels already bring
    bonus: Floats  # by goods
    rent: Floats  # by period, and one more: of a staging place, over all earlier periods
    move: float
    visit: float
    heat: float  # of the noise on each visit
    generous: bool  # never underrates a visit, as a bound needs, where goods vie for a line


class Draft(NamedTuple):
    """One channel's schedule."""

    label: Ints  # by position
    left: Ints  # by position: the period in which it is pulled


class _Runs(NamedTuple):
    """The channel's stretches of like pallets."""

    of: Ints  # by position
    start: Ints  # by run, and one more
    entry: Ints  # by run: the first of its goods' entries that has not passed


class _Visits(NamedTuple):
    period: Ints
    end: Ints
    before: Ints  # the visit before it


class Scratch(NamedTuple):
    runs: _Runs
    visits: _Visits
    worth: Floats  # by the number of pallets out: the most that they bring
    last: Ints  # the same: the last visit on the way there
    opening: Floats  # `worth` and `last` before the period at hand, with leading blockers
    opened_by: Ints
    taken: Ints  # within a visit, by line or by entry
    counted: Ints  # by position: the place in `taken` that it was counted in
    dearest: Ints  # by entry: the one from there on that pays most for a staged pallet
    noise: Floats
    draft: Draft


def scratch(outlook: Outlook, seed: int) -> Scratch:
    width, entries = outlook.goods.shape[1] + 1, len(outlook.fits.line) + 1

    def ints(size: int = width) -> Ints:
        return np.zeros(size, np.int64)

    return Scratch(
        _Runs(ints(), ints(), ints()),
        _Visits(*(ints(outlook.periods * width) for _ in _Visits._fields)),
        worth=np.zeros(width),
        last=ints(),
        opening=np.zeros(width),
        opened_by=ints(),
        taken=ints(max(entries, len(outlook.demand))),
        counted=ints(),
        dearest=ints(entries),
        noise=np.random.default_rng(seed).gumbel(size=NOISES + width),
        draft=Draft(ints(), ints()),
    )


@rule
def redraw(
    outlook: Outlook, prices: Prices, served: Ints, work: Scratch, row: int
) -> tuple[int, float]:
    """How many pallets leave, and what they bring. Their labels are in `work.draft`.

    `served` is what the other rows give each line.
    """
    size, runs = outlook.sizes[row], _find_runs(outlook, prices, served, work, row)
    for out in range(size + 1):
        work.worth[out], work.last[out] = BARRED if out else 0.0, _NONE
    made, at = 0, np.random.randint(NOISES)
    while True:
        period = _next_period(outlook, prices, served, work, row, runs)
        if period == outlook.periods:
            break
        at = (at + size) % NOISES
        made = _try_visits(outlook, prices, served, work, row, runs, period, made, at)
        _pass(outlook, work, row, runs, period)
    cut, most = 0, prices.heat * work.noise[(at + size + 1) % NOISES]
    for out in range(1, size + 1):
        if work.worth[out] > most:
            cut, most = out, work.worth[out]
    return _write_draft(outlook, prices, served, work, row, runs, cut), most


@inlined
def _find_runs(outlook: Outlook, prices: Prices, served: Ints, work: Scratch, row: int) -> int:
    goods, runs, count = outlook.goods, work.runs, 0
    for j in range(outlook.sizes[row]):
        if j == 0 or goods[row, j] != goods[row, j - 1]:
            runs.start[count], runs.entry[count] = j, outlook.fits.start[goods[row, j]]
            count += 1
            if outlook.reuse:
                _rank_later_lines(outlook, prices, served, work, goods[row, j])
        runs.of[j] = count - 1
    runs.start[count] = outlook.sizes[row]
    return count


@inlined
def _rank_later_lines(
    outlook: Outlook, prices: Prices, served: Ints, work: Scratch, goods: int
) -> None:
    fits, best, most = outlook.fits, _NONE, BARRED / 2
    for entry in range(fits.start[goods + 1] - 1, fits.start[goods] - 1, -1):
        line = fits.line[entry]
        pays = _price(outlook, prices, served, line, 0) - prices.rent[outlook.lines.period[line]]
        if pays >= most:
            best, most = entry, pays
        work.dearest[entry] = best


@inlined
def _price(outlook: Outlook, prices: Prices, served: Ints, line: int, taken: int) -> float:
    if taken >= outlook.demand[line]:
        return BARRED
    lacks = served[line] + taken < outlook.demand[line]
    return float(prices.needed[line] if lacks else prices.surplus[line])


@inlined
def _blocker_price(outlook: Outlook, prices: Prices, row: int, period: int) -> float:
    """Of one that serves no order."""
    if outlook.kinds[row] != CHANNEL or not (outlook.discards or outlook.places):
        return BARRED
    stay = 0.0 if outlook.discards else prices.rent[outlook.periods] - prices.rent[period]
    return -prices.move - stay


@inlined
def _next_period(
    outlook: Outlook, prices: Prices, served: Ints, work: Scratch, row: int, runs: int
) -> int:
    """The first in which some pallet is worth more as a pick than as a blocker."""
    fits, soonest = outlook.fits, outlook.periods
    least = max(_blocker_price(outlook, prices, row, 0), BARRED / 2)
    for run in range(runs):
        goods, entry = outlook.goods[row, work.runs.start[run]], work.runs.entry[run]
        while entry < fits.start[goods + 1]:
            line = fits.line[entry]
            if _price(outlook, prices, served, line, 0) + prices.bonus[goods] > least:
                soonest = min(soonest, outlook.lines.period[line])
                break
            entry += 1
        work.runs.entry[run] = entry
    return soonest


@inlined
def _is_wanted(outlook: Outlook, work: Scratch, row: int, run: int, period: int) -> bool:
    """Whether the run's next line is of this period or an earlier one."""
    entry, goods = work.runs.entry[run], outlook.goods[row, work.runs.start[run]]
    if entry == outlook.fits.start[goods + 1]:
        return False
    return bool(outlook.lines.period[outlook.fits.line[entry]] <= period)


@inlined
def _pass(outlook: Outlook, work: Scratch, row: int, runs: int, period: int) -> None:
    for run in range(runs):
        while _is_wanted(outlook, work, row, run, period):
            work.runs.entry[run] += 1


@inlined
def _try_visits(
    outlook: Outlook,
    prices: Prices,
    served: Ints,
    work: Scratch,
    row: int,
    runs: int,
    period: int,
    made: int,
    noise_at: int,
) -> int:
    """Extends the best schedules by each visit of this period. Returns how many are on record."""
    visits, blocker = work.visits, _blocker_price(outlook, prices, row, period)
    last_run = runs - 1
    while not _is_wanted(outlook, work, row, last_run, period):
        last_run -= 1
    limit, carried, carried_by = work.runs.start[last_run + 1], BARRED, _NONE
    for run in range(last_run + 1):
        useful = outlook.reuse or _is_wanted(outlook, work, row, run, period)
        for j in range(work.runs.start[run], work.runs.start[run + 1]):
            if work.worth[j] >= carried:
                carried, carried_by = work.worth[j], work.last[j]
            work.opening[j], work.opened_by[j] = carried if useful else BARRED, carried_by
            carried = BARRED if useful else carried + blocker

    fee = prices.visit if outlook.kinds[row] == CHANNEL else 0.0
    for first in range(limit):
        worth, j = work.opening[first] - fee, first
        while j < limit and worth > BARRED / 2:
            line, price = _take(outlook, prices, served, work, row, j, period, blocker)
            run, worth, j = work.runs.of[j], worth + price, j + 1
            if line == NO_LINE:
                if run == last_run:
                    break
            elif _is_wanted(outlook, work, row, run, period):
                noisy = worth + prices.heat * work.noise[noise_at + j]
                if noisy > work.worth[j]:
                    if work.last[j] == _NONE or visits.period[work.last[j]] != period:
                        work.last[j], made = made, made + 1
                    visit, work.worth[j] = work.last[j], noisy
                    visits.period[visit], visits.end[visit] = period, j
                    visits.before[visit] = work.opened_by[first]
        _forget(work, first, j)
    return made


@inlined
def _take(
    outlook: Outlook,
    prices: Prices,
    served: Ints,
    work: Scratch,
    row: int,
    j: int,
    period: int,
    blocker: float,
) -> tuple[int, float]:
    """The best use of the next pallet of a visit: a pick, a later order's, or none."""
    fits, goods, entry = outlook.fits, outlook.goods[row, j], work.runs.entry[work.runs.of[j]]
    end, bonus = fits.start[goods + 1], prices.bonus[goods]
    if outlook.kinds[row] == STAGED:  # its place is free from then on
        bonus += prices.rent[outlook.periods] - prices.rent[period]
    chosen, most, counter = NO_LINE, blocker, _NONE
    while entry < end and outlook.lines.period[fits.line[entry]] == period:
        line = fits.line[entry]
        place = entry if prices.generous else line
        price = bonus + _price(outlook, prices, served, line, work.taken[place])
        if price > most and price > BARRED / 2:
            chosen, most, counter = line, price, place
        entry += 1
    if outlook.reuse and outlook.kinds[row] == CHANNEL:
        while entry < end and work.dearest[entry] != _NONE:
            entry = work.dearest[entry]
            line = fits.line[entry]
            taken = 0 if prices.generous else work.taken[line]
            stay = prices.rent[outlook.lines.period[line]] - prices.rent[period]
            price = bonus + _price(outlook, prices, served, line, taken) - prices.move - stay
            if price > most:
                chosen, most, counter = line, price, _NONE if prices.generous else line
            if not taken:
                break
            entry += 1
    work.counted[j] = counter
    if counter != _NONE:
        work.taken[counter] += 1
    return chosen, most


@inlined
def _forget(work: Scratch, first: int, end: int) -> None:
    for j in range(first, end):
        if work.counted[j] != _NONE:
            work.taken[work.counted[j]] = 0


@rule
def _write_draft(
    outlook: Outlook, prices: Prices, served: Ints, work: Scratch, row: int, runs: int, cut: int
) -> int:
    """Two visits may have counted on the same need. The later one then ends sooner."""
    draft, visits, visit = work.draft, work.visits, work.last[cut]
    while visit != _NONE:
        before = visits.before[visit]
        for j in range(0 if before == _NONE else visits.end[before], visits.end[visit]):
            draft.left[j] = visits.period[visit]
        visit = before
    for run in range(runs):
        work.runs.entry[run] = outlook.fits.start[outlook.goods[row, work.runs.start[run]]]
    first = out = 0
    while first < cut:
        period, end = draft.left[first], first
        blocker = _blocker_price(outlook, prices, row, period)
        _pass(outlook, work, row, runs, period - 1)
        while end < cut and draft.left[end] == period:
            line = _take(outlook, prices, served, work, row, end, period, blocker)[0]
            draft.label[end], end = line, end + 1
            out = out if line == NO_LINE else end
        _forget(work, first, end)
        _serve(served, draft, first, end, 1)
        first = end
    _serve(served, draft, 0, cut, -1)
    return out


@inlined
def _serve(served: Ints, draft: Draft, first: int, end: int, sign: int) -> None:
    for j in range(first, end):
        if draft.label[j] != NO_LINE:
            served[draft.label[j]] += sign
