"""A lower bound on banks, and the mix of banks that attains it.

Take any height. Even if the pallets that are taller had all taller slots to themselves, Erlang's
loss formula says how many such slots they need to keep within the losses that the target allows.
Covering these needs, at all heights at once, with the fewest banks is a cutting-stock problem.
Its linear relaxation gives the bound, and the search its start.
"""

import math
from bisect import bisect_left
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from palletwise.design.racks.banks import OPEN, Bank, Design, Frame
from palletwise.design.racks.pallets import Source
from palletwise.design.racks.simulation import on_floor
from palletwise.design.racks.stream import Stream

MAX_HEIGHTS = 48
MAX_COLUMNS = 200


class Needs(NamedTuple):
    """So many slots must be taller than each height."""

    above_mm: NDArray[np.int64]
    slots: NDArray[np.int64]

    def supply(self, frame: Frame, bank: Bank) -> NDArray[np.int64]:
        """How many of them one bank has."""
        return np.asarray(frame.per_level * (np.array(bank)[:, None] > self.above_mm).sum(0))


class Cover(NamedTuple):
    bound: int
    mix: dict[Bank, float]


def erlang_slots(load: float, lost: float) -> int:
    """The fewest slots that turn away at most `lost` of a load, both in pallets in stock."""
    if load <= lost:
        return 0
    slots = np.arange(int(load + 10 * load**0.5) + 30)
    terms = slots * np.log(load) - gammaln(slots + 1)
    blocking = np.exp(terms - np.logaddexp.accumulate(terms))  # Erlang B, in logarithms
    return int(np.count_nonzero(load * blocking > lost))


def needs_of(source: Source, frame: Frame, target: float) -> Needs:
    """Where Erlang's formula does not apply, the tall pallets alone are simulated instead."""
    stream, tallest_mm = source.practice(), frame.ceiling_mm or OPEN
    possible = np.array([frame.lowest_mm - 1, *frame.possible_heights])
    drawn = np.flatnonzero(np.bincount(stream.need_mm))
    just_too_low = possible[possible.searchsorted(drawn[drawn <= tallest_mm]) - 1]
    above_mm = np.unique([possible[0], *just_too_low])
    above_mm = above_mm[np.unique(np.linspace(0, len(above_mm) - 1, MAX_HEIGHTS).astype(int))]
    if source.poisson:
        too_tall = float(source.share_above(tallest_mm))
        loads = source.mean_stock * (source.share_above(above_mm) - too_tall)
        slots = [erlang_slots(load, source.mean_stock * (1 - target - too_tall)) for load in loads]
    else:
        slots = [_simulated_slots(stream, height, tallest_mm, target) for height in above_mm]
    return Needs(above_mm, np.array(slots))


def cover(needs: Needs, frame: Frame, given: Design) -> Cover:
    """The fewest banks to add to the given ones, in fractions. Free banks are generated as the
    prices of the heights call for them (Gilmore and Gomory)."""
    from scipy.optimize import linprog  # slow to import, and only one worker needs it

    supply = partial(needs.supply, frame)
    lacking = needs.slots - sum(count * supply(bank) for bank, count in given.items())
    if lacking.max() <= 0:
        return Cover(0, {})
    banks = list(frame.even_banks) if frame.even else [frame.bank(())]
    columns = [supply(bank) for bank in banks]
    for _ in range(MAX_COLUMNS):
        solution = linprog(np.ones(len(banks)), -np.transpose(columns), -lacking)
        prices, worth = -solution.ineqlin.marginals, 1.0
        if frame.even:
            break
        best = _most_valuable(frame, needs.above_mm, prices)
        worth = float(supply(best) @ prices)
        if worth < 1.005 and _whole(solution.fun / worth) == _whole(solution.fun):
            break
        banks.append(best)
        columns.append(supply(best))
    mix = {bank: float(n) for bank, n in zip(banks, solution.x, strict=False) if n > 1e-9}
    # No bank is worth more than `worth`, so this holds even if the loop was cut short (Farley).
    return Cover(_whole(solution.fun / max(worth, 1)), mix)


def _whole(banks: float) -> int:
    return math.ceil(banks - 1e-6)


def _simulated_slots(stream: Stream, above_mm: int, tallest_mm: int, target: float) -> int:
    tall = stream.only(stream.need_mm > above_mm)

    def enough(slots: int) -> bool:
        lost = np.count_nonzero(on_floor(tall, {tallest_mm: slots}))
        return bool((stream.counted - lost) / stream.counted >= target)

    return bisect_left(range(int(tall.stock().max(initial=0))), True, key=enough)


def _most_valuable(frame: Frame, above_mm: NDArray[np.int64], prices: NDArray[np.float64]) -> Bank:
    """A knapsack: a level earns the price of each height that it exceeds."""
    earned = np.append(0, prices.cumsum())
    steps = np.array([frame.pitches(int(height) + 1) for height in above_mm])
    values = earned[above_mm.searchsorted(steps * frame.pitch_mm - frame.beam_mm)]
    room = frame.reach_mm(frame.lowest_mm) // frame.pitch_mm
    best, last = np.full(room + 1, -np.inf), np.zeros(room + 1, int)  # by the last beam's height
    best[0] = 0
    for used in range(steps[0], room + 1):
        fitting = steps.searchsorted(used, "right")
        totals = best[used - steps[:fitting]] + values[:fitting]
        best[used], last[used] = totals.max(), steps[totals.argmax()]
    top_mm = frame.ceiling_mm - np.arange(room + 1) * frame.pitch_mm if frame.ceiling_mm else OPEN
    used, chosen = int(np.argmax(best + earned[above_mm.searchsorted(top_mm)])), []
    while used:
        chosen.append(int(last[used]))
        used -= chosen[-1]
    return frame.free_bank(chosen)
