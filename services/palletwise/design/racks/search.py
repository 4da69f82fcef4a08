"""The fewest banks that reach the target."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

from palletwise.design.racks import bound
from palletwise.design.racks.banks import Bank, Design, scaled
from palletwise.design.racks.improve import Attempt, Outcome, improve, shaped
from palletwise.design.racks.measure import Answer, Candidate, Measurement, measure
from palletwise.design.racks.problem import Problem
from palletwise.design.work import Work

FULL_TRIES = 10
LATER_EFFORT, NEIGHBOUR_EFFORT = 0.25, 0.1


class Start(NamedTuple):
    """Numbers of banks are of those to set."""

    needs: bound.Needs
    mix: Mapping[Bank, float]
    bound: int  # if the pallets come as a Poisson process
    least: int
    guess: int
    most: int


def start_of(problem: Problem) -> Start:
    needs = bound.needs_of(problem.source, problem.frame, problem.target)
    cover = bound.cover(needs, problem.frame, problem.kept)
    mix: Mapping[Bank, float] = cover.mix or bound.cover(needs, problem.frame, Design()).mix
    fewest, stream = cover.bound, problem.source.practice()
    if len(mix) > problem.most_kinds < fewest / 2:
        mix = shaped(problem, needs, mix, fewest)
    # With a bank's top level for every pallet at the peak, and as many again, more cannot help.
    ample = len(problem.movable) + 2 * math.ceil(stream.stock().max() / problem.least_per_level)
    most = min(problem.most_banks - problem.kept.total(), ample)
    least = min(fewest if problem.source.poisson and fewest > len(problem.movable) else 0, most)
    guess = enough(problem, mix, least, min(max(fewest, least), most), most)
    return Start(needs, mix, fewest, least, guess, most)


def enough(problem: Problem, mix: Mapping[Bank, float], least: int, guess: int, most: int) -> int:
    """How many banks of a mix reach the target, with no beam moved."""
    stream = problem.source.practice()

    def reaches(banks: int) -> bool:
        in_rack = ~problem.on_floor(stream, problem.slots(scaled(mix, banks)))
        return bool(in_rack.mean() >= problem.target)

    return first_that(reaches, least, guess, most)


def first_that(holds: Callable[[int], bool], least: int, guess: int, most: int) -> int:
    """The first number that passes a costly test, or else `most`. Steps double from the guess."""
    fails, passes, step = least - 1, most, 1
    if holds(guess):
        passes = guess
        while (lower := max(passes - step, least)) < passes and holds(lower):
            passes, step = lower, 2 * step
        fails = lower if lower < passes else fails
    else:
        fails = guess
        while (higher := min(fails + step, most)) < most and not holds(higher):
            fails, step = higher, 2 * step
        passes = higher
    return min(fails + 1 + bisect_left(range(fails + 1, passes), True, key=holds), most)


def search(problem: Problem, start: Start, work: Work) -> Answer:
    ladder = _Ladder(problem, start, work)
    banks = first_that(ladder.reaches, start.least, ladder.approach(), start.most)
    ladder.reaches(banks)
    while True:  # until fresh pallets confirm this number, and no neighbour with fewer
        work.progress(0.85, "confirming on fresh pallets")
        step = max(1, round((problem.kept.total() + banks) / 40))
        near = {banks + change for change in (-2 * step, -step, -1, 0, 1, step, 2 * step)}
        room = problem.most_banks - problem.kept.total()
        lowest = 0 if problem.kept or problem.movable else 1
        neighbours = ladder.measured(sorted(n for n in near if lowest <= n <= max(room, banks)))
        passing = [
            n for n, found in neighbours.items() if found.measurement.share >= problem.target
        ]
        further = min(max(neighbours), start.most)
        fewest = min((n for n in passing if n >= start.least), default=further)
        if fewest == banks:
            return Answer(neighbours[banks], tuple(neighbours.values()))
        banks = fewest


class _Ladder:
    """The best design for each number of banks that has been tried."""

    def __init__(self, problem: Problem, start: Start, work: Work) -> None:
        self._problem, self._start, self._work = problem, start, work
        self._outcomes: dict[int, Outcome] = {}
        self._measurements: dict[int, Measurement] = {}

    def approach(self) -> int:
        """Sets beams, sees how many such banks would do, and repeats until the number settles."""
        start, banks = self._start, self._start.guess
        while banks and banks not in self._outcomes and len(self._outcomes) < FULL_TRIES:
            design = self._attempt(banks).design
            banks = self._work.call(enough, self._problem, design, start.least, banks, start.most)
        return banks

    def reaches(self, banks: int) -> bool:
        """Sets the beams on the search's pallets, and leaves a close verdict to fresh ones."""
        outcome = self._attempt(banks)
        if abs(outcome.share - self._problem.target) >= 2 * outcome.noise:
            return outcome.share >= self._problem.target
        return self.measured([banks])[banks].measurement.share >= self._problem.target

    def measured(self, counts: list[int]) -> dict[int, Candidate]:
        self._improve(counts, NEIGHBOUR_EFFORT)
        problem, outcomes = self._problem, self._outcomes
        if new := [n for n in counts if n not in self._measurements]:
            designs = [problem.slots(outcomes[n].design) for n in new]
            results = measure(problem, designs, self._work)
            self._measurements.update(zip(new, results, strict=True))
        return {n: Candidate(outcomes[n].design, self._measurements[n]) for n in counts}

    def _attempt(self, banks: int) -> Outcome:
        total = self._problem.unchanged(banks).total() + banks
        self._work.progress(
            0.85 * (1 - 0.7 ** (len(self._outcomes) + 1)), f"trying {total:,} banks"
        )
        # Each design starts from its neighbours', so what the first few found is not lost.
        self._improve([banks], 1 if len(self._outcomes) < FULL_TRIES else LATER_EFFORT)
        return self._outcomes[banks]

    def _improve(self, counts: Iterable[int], effort: float) -> None:
        attempts = [Attempt(n, self._mixes(n), effort) for n in counts if n not in self._outcomes]
        outcomes = self._work.map(partial(improve, self._problem), attempts)
        self._outcomes.update((a.banks, o) for a, o in zip(attempts, outcomes, strict=True))

    def _mixes(self, banks: int) -> list[Mapping[Bank, float]]:
        """The bound's mix, and the nearest designs with fewer and with more banks."""
        mixes = [self._start.mix]
        if 0 < banks < len(self._problem.movable):
            given = self._problem.unchanged(banks)
            mixes += [
                self._work.call(bound.cover, self._start.needs, self._problem.frame, given).mix
            ]
        fewer = max((n for n in self._outcomes if n < banks), default=None)
        more = min((n for n in self._outcomes if n > banks), default=None)
        mixes += (self._outcomes[n].design for n in (fewer, more) if n)
        return [mix for mix in mixes if mix]
