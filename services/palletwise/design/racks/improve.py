"""The best beams for a set number of banks, by local search on common random numbers."""

import math
from collections.abc import Mapping
from functools import cache, partial
from random import Random
from typing import NamedTuple

import numpy as np

from palletwise.design.racks.banks import Bank, Design, scaled
from palletwise.design.racks.bound import Needs
from palletwise.design.racks.moves import Moves
from palletwise.design.racks.pallets import Drawn
from palletwise.design.racks.problem import Problem
from palletwise.runtime import estimates

# Effort is counted in simulated pallets and not in seconds, so that a seed gives one result.
PALLETS_PER_TRY = 4_000  # what making a design costs beside simulating it
EVEN_EFFORT, FREE_EFFORT, MOST_EFFORT = 15e6, 70e6, 200e6  # the first two are for a small site
WIDTH_COST = 3  # of a pallet whose width counts. It takes longer still, so the search does too
PATIENCE = 100  # tries in a row that give nothing new
SHAPING_TRIES = 15_000


class Attempt(NamedTuple):
    banks: int  # to set
    mixes: list[Mapping[Bank, float]]  # to start from
    effort: float  # as a share of the full one


class Outcome(NamedTuple):
    design: Design
    share: float
    noise: float  # half the width of its interval; 0 for a history


def improve(problem: Problem, attempt: Attempt) -> Outcome:
    judge = _Judge(problem, problem.unchanged(attempt.banks))
    if not attempt.banks:
        return judge.outcome(Design())
    moves = _moves(problem, attempt.banks)
    for mix in attempt.mixes:
        for start in _starts(moves.tidy(mix), attempt.banks):
            judge.consider(start)

    # A larger site has finer choices to make, and a longer stream makes each try dearer.
    size = max(attempt.banks / 15, 1) ** 0.5 * max(len(judge.stream) / 200_000, 1)
    usual = EVEN_EFFORT if problem.frame.even else FREE_EFFORT
    effort = problem.effort * attempt.effort * min(usual * size, MOST_EFFORT)
    stale, allowed = 0, max((1 - problem.target) * judge.stream.counted, 1)
    small = attempt.banks <= 50
    while judge.spent < effort and stale < PATIENCE:
        stale = 0 if judge.consider(moves.near(judge.best)) else stale + 1
        # Far from the target either way, finer beams will not save a small site a bank.
        if small and judge.spent > effort / 3 and not 0.7 <= judge.lost[-1] / allowed <= 1.2:
            break
    return judge.outcome(judge.best)


def shaped(problem: Problem, needs: Needs, mix: Mapping[Bank, float], banks: int) -> Design:
    """A design of few kinds that covers the needs about as well as a mix of many does.

    Losses follow the worst shortfall of slots, blurred by the swings of the stock. That takes
    microseconds to work out, where a large site takes milliseconds to simulate.
    """
    moves, blur = _moves(problem, banks), 0.4 * math.sqrt(problem.source.mean_stock)
    supply = cache(partial(needs.supply, problem.frame))

    def shortfall(design: Design) -> float:
        whole = design + problem.kept
        slots = np.dot(list(whole.values()), [supply(bank) for bank in whole])
        return float(np.logaddexp.reduce((needs.slots - slots) / blur))

    best = scaled(moves.tidy(mix), banks)
    least = shortfall(best)
    for _ in range(min(100 * banks, SHAPING_TRIES)):
        if (value := shortfall(design := moves.near(best))) <= least:
            best, least = design, value
    return best


def _moves(problem: Problem, banks: int) -> Moves:
    needs_mm = problem.source.practice().need_mm
    sample = needs_mm[:: len(needs_mm) // 500 + 1].tolist()
    return Moves(problem.frame, sample, problem.most_kinds, Random(f"{problem.seed} {banks}"))


def _starts(mix: Mapping[Bank, float], banks: int) -> list[Design]:
    """The mix at this size, and each way to get there by adding or removing one bank."""
    fewer, more = scaled(mix, banks - 1), scaled(mix, banks + 1)
    added = [fewer + Design([bank]) for bank in mix]
    return [scaled(mix, banks), *added, *(more - Design([bank]) for bank in more)]


class _Judge:
    """Keeps the best design. A challenger runs on a sixteenth of the pallets, then a quarter, then
    all, and drops out as soon as it is clearly behind."""

    def __init__(self, problem: Problem, unchanged: Design) -> None:
        self._frame, self._unchanged, self._on_floor = problem.frame, unchanged, problem.on_floor
        self._cost = WIDTH_COST if problem.by_width else 1
        self._drawn = isinstance(problem.source, Drawn)
        self.stream = problem.source.practice()
        # The start of a history says little about its peak.
        parts = [part for part in (16, 4) if self.stream.counted > part * self.stream.warm_up / 3]
        heads = [self.stream.head(self.stream.counted // part) for part in parts if self._drawn]
        self._stages = [*heads, self.stream]
        self._seen: set[frozenset[tuple[Bank, int]]] = set()
        self.best, self.lost, self.spent = Design(), [math.inf] * len(self._stages), 0

    def consider(self, design: Design) -> bool:
        """Whether the design was new."""
        self.spent += PALLETS_PER_TRY
        if (key := frozenset(design.items())) in self._seen:
            return False
        self._seen.add(key)
        slots, lost = self._frame.slots(self._unchanged + design), list[float]()
        for stage, to_beat in zip(self._stages, self.lost, strict=True):
            self.spent += self._cost * len(stage)
            lost.append(int(np.count_nonzero(self._on_floor(stage, slots))))
            if lost[-1] > to_beat + 0.25 * math.sqrt(to_beat):
                return True
        if (lost[-1], len(design)) <= (self.lost[-1], len(self.best)):
            self.best, self.lost = design, lost
        return True

    def outcome(self, design: Design) -> Outcome:
        lost = self._on_floor(self.stream, self._frame.slots(self._unchanged + design))
        estimate = estimates.from_batches(~lost).estimate
        return Outcome(design, estimate.mean, (estimate.high - estimate.mean) * self._drawn)
