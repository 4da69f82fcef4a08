"""The study that searches a building's layouts.

It is a Pareto local search. Every layout is screened on the same few replications, and each round
tries the neighbours of the best so far: first with even bays, then with uneven ones. The front is
then simulated afresh, as figures that were picked for being low are too low. Only that last step
has traffic, which takes a hundred times as long.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import warnings
from palletwise.design.block.candidates import Candidate, Space
from palletwise.design.block.clocks import Floats
from palletwise.design.block.closed_form import closed_form
from palletwise.design.block.scenario import (
    MAX_REPLICATIONS,
    Scenario,
    has_traffic,
    without_traffic,
)
from palletwise.design.block.trials import Trial, run_trials
from palletwise.design.work import Work
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid, within
from palletwise.runtime.estimates import from_replications

ROUND = 16  # layouts that are screened together
EVEN_SHARE = 0.5  # of the tries go to even bays, at most
RESHAPINGS = 200  # that a round draws at most, in search of new ones
LENIENCY = 1.15  # on the limit while screening, as waits vary much between replications
CONFIRMATIONS = 3  # rounds, while layouts on the front turn out to be over the limit
ALIKE = 1.002  # a lead of less than this does not earn a place on the front
SCREENED_SHARE = 0.55  # of the progress

Point = tuple[float, float]


def prepare(study: pb.LayoutStudy) -> Callable[[Work], pb.LayoutStudyResult]:
    return _Search(study).run


def front_of(points: Sequence[Point]) -> list[int]:
    """The indexes of those that no other beats, by their first figure. Of equals, the first."""
    front: list[int] = []
    for i in sorted(range(len(points)), key=points.__getitem__):
        if not front or points[i][1] < points[front[-1]][1]:
            front.append(i)
    return front


def thinned(front: Sequence[Point], size: int) -> list[int]:
    """Drops the points that another all but beats, then those between the ends that add least."""
    kept: list[int] = []
    for i in sorted(range(len(front)), key=lambda i: front[i][0] * front[i][1]):
        if not any(np.all(np.array(front[k]) <= ALIKE * np.array(front[i])) for k in kept):
            kept.append(i)
    kept.sort()
    while len(kept) > size:
        waste, travel = np.array([front[i] for i in kept]).T
        del kept[1 + int(np.argmin(np.diff(waste)[1:] * -np.diff(travel)[:-1]))]
    return kept


class _Search:
    def __init__(self, study: pb.LayoutStudy) -> None:
        self._study, self._work, search = study, Work(), study.search
        self._scenario = scenario = Scenario.of(study, with_bays=True)
        self._tries, self._size = search.tries or 140, search.front_size or 10
        self._limit_s = search.max_wait_s if search.HasField("max_wait_s") else np.inf
        screenings = search.screening_replications or 1
        with within("search"):
            checks.between(search.max_wait_s, 0, 10**8, "max_wait_s")
            checks.between(self._tries, 1, 10_000, "tries")
            checks.between(self._size, 2, 100, "front_size")
            checks.between(screenings, 1, 100, "screening_replications")
            self._space = Space(scenario.building, search)
        if study.rules.lane_rule:
            raise invalid("rules.lane_rule", "is what the search chooses; give search.lane_rules")
        _check_prices(study)
        later = self._size * (5 * screenings + scenario.run.replications)
        in_traffic = self._size * scenario.run.replications * has_traffic(study)
        scenario.check_size(self._tries * screenings + later, in_traffic)
        if study.disruptions.closures:
            raise invalid("disruptions.closures", "name paths, which differ from layout to layout")
        # The front gets the replications that a simulation with this seed would.
        self._screenings = range(MAX_REPLICATIONS, MAX_REPLICATIONS + screenings)
        self._fresh = range(scenario.run.replications)
        self._screened: dict[Candidate, Trial] = {}
        any_layout = self._layout(self._space.first(1)[0])
        scenario.check_roads(any_layout, "search")
        self._formula = closed_form(scenario.building.site(any_layout), scenario.stocks())
        self._baseline = None
        if study.HasField("baseline"):
            self._baseline = scenario.layout(study.baseline, study.vehicles, "baseline")
            scenario.check_roads(self._baseline, "baseline")

    def run(self, work: Work) -> pb.LayoutStudyResult:
        self._work = work
        self.screen()
        return self.result(self.confirm())

    def screen(self) -> None:
        rng = np.random.default_rng(self._study.seed)
        self._screen(self._space.first(self._formula.best_lane_depth)[: (self._tries + 1) // 2])
        while len(self._screened) < EVEN_SHARE * self._tries and (batch := self._next_even()):
            self._screen(batch[: ROUND // 2])
        while len(self._screened) < self._tries and (batch := self._next_uneven(rng)):
            self._screen(batch[:ROUND])

    def _screen(self, batch: list[Candidate]) -> None:
        done = len(self._screened)
        batch = batch[: self._tries - done]
        self._work.progress(self._work.share, f"screened {done} of {self._tries} layouts")
        until = SCREENED_SHARE * (done + len(batch)) / self._tries
        self._screened |= self._simulate(batch, self._screenings, until)

    def confirm(self) -> dict[Candidate, Trial]:
        confirmed: dict[Candidate, Trial] = {}
        pool, limit_s = self._shortlist(), LENIENCY * self._limit_s
        for _ in range(CONFIRMATIONS):
            hopeful = self._finalists(_front(pool, limit_s), pool) or _ranked(pool, limit_s)[:1]
            # Uneven bays have to prove themselves against even ones.
            hopeful += [even for c in hopeful if (even := self._space.evened(c)) in pool]
            new = [candidate for candidate in dict.fromkeys(hopeful) if candidate not in confirmed]
            self._work.progress(self._work.share, "confirming the front")
            confirmed |= self._simulate(new, self._fresh, 0.8 + 0.18 * self._work.share)
            failed = [c for c, trial in confirmed.items() if not _within(trial, self._limit_s)]
            if not set(failed) & set(new):
                break
            # A layout that was screened with as long a wait as these is likely to fail too.
            pool = {c: trial for c, trial in self._screened.items() if c not in failed}
            limit_s = min(limit_s, *(_wait_s(self._screened[c]) for c in failed))
        return confirmed

    def _shortlist(self) -> dict[Candidate, Trial]:
        """The front and those just behind it, on twice as many replications more.

        The best of many is often only the luckiest.
        """
        ranked = _ranked(self._screened, LENIENCY * self._limit_s)
        leaders = self._leaders()
        evened = [even for c in leaders if (even := self._space.evened(c)) in self._screened]
        near = list(dict.fromkeys([*leaders, *evened, *ranked]))[: 5 * self._size // 2]
        last = self._screenings.stop
        self._work.progress(self._work.share, "a second look at the best")
        again = self._simulate(near, range(last, last + 2 * len(self._screenings)), 0.7)
        return {c: replace(t, runs=[*self._screened[c].runs, *t.runs]) for c, t in again.items()}

    def result(self, confirmed: dict[Candidate, Trial]) -> pb.LayoutStudyResult:
        scenario, baseline = self._scenario, None
        result = pb.LayoutStudyResult(run=scenario.run, calendar=scenario.calendar)
        if self._baseline:
            [baseline] = run_trials(self._work, scenario, [self._baseline], self._fresh)
            result.baseline.CopyFrom(self._outcome(baseline, None))
        front = _front(confirmed, self._limit_s)
        shown = [confirmed[candidate] for candidate in self._finalists(front, confirmed)]
        result.front.extend(self._outcome(trial, baseline) for trial in shown)
        if not front:
            shown = [confirmed[_ranked(confirmed, self._limit_s)[0]]]
            result.nearest_miss.CopyFrom(self._outcome(shown[0], baseline))
        elif self._study.HasField("prices"):
            result.recommended = int(np.argmin([one.yearly_cost.mean for one in result.front]))
        for candidate, trial in self._screened.items():
            waste_m3, travel_km = _point(trial)
            result.screened.add(
                bay_depths=candidate.depths,
                cross_aisles=candidate.cross_aisles,
                lane_rule=candidate.lane_rule,
                waste_m3=waste_m3,
                travel_km=travel_km,
                wait_s=_wait_s(trial),
                within_limit=_within(trial, self._limit_s),
            )
        result.warnings.extend(warnings.of(scenario, [*shown, *filter(None, [baseline])]))
        return result

    def _next_even(self) -> list[Candidate]:
        """The whole range of bays for the best ways so far, then each one's bays, then the rest."""
        leaders = self._leaders()
        across = [one for leader in leaders for one in self._space.across(leader)]
        in_turn = zip_longest(*map(self._space.steps, leaders))
        return self._unseen([*across, *(step for steps in in_turn for step in steps if step)])

    def _next_uneven(self, rng: np.random.Generator) -> list[Candidate]:
        """Mostly reshapings of the front, with some steps from it and from those just behind."""
        leaders, behind = self._leaders(), _ranked(self._screened, LENIENCY * self._limit_s)
        steps = self._unseen(
            [step for c in leaders + behind[:ROUND] for step in self._space.steps(c)]
        )
        steps = [steps[i] for i in rng.permutation(min(len(steps), 2 * ROUND))]
        parents = rng.integers(len(leaders), size=RESHAPINGS)
        reshaped = [self._space.reshaped(leaders[i], rng) for i in parents]
        return self._unseen([*steps[: ROUND // 3], *reshaped, *steps])

    def _leaders(self) -> list[Candidate]:
        limit_s = LENIENCY * self._limit_s
        front = _front(self._screened, limit_s)
        return self._finalists(front, self._screened) or _ranked(self._screened, limit_s)[:3]

    def _unseen(self, candidates: list[Candidate]) -> list[Candidate]:
        return [c for c in dict.fromkeys(candidates) if c not in self._screened]

    def _finalists(self, front: list[Candidate], trials: dict[Candidate, Trial]) -> list[Candidate]:
        """As many as the front may have. With prices, the cheapest is among them."""
        found = [trials[candidate] for candidate in front]
        points = [_point(trial) for trial in found]
        kept = thinned(points, self._size)
        if found and self._study.HasField("prices"):
            cheapest = int(np.argmin([self._yearly_costs(trial).mean() for trial in found]))
            kept[int(np.argmin(np.abs(np.array(kept) - cheapest)))] = cheapest
        return [front[i] for i in kept]

    def _simulate(
        self, candidates: list[Candidate], replications: range, until: float
    ) -> dict[Candidate, Trial]:
        layouts = [self._layout(candidate) for candidate in candidates]
        if replications != self._fresh:
            layouts = list(map(without_traffic, layouts))
        trials = run_trials(self._work, self._scenario, layouts, replications, until)
        return dict(zip(candidates, trials, strict=True))

    def _layout(self, candidate: Candidate) -> pb.BlockLayout:
        layout = pb.BlockLayout(
            bay_depths=candidate.depths,
            cross_aisles=candidate.cross_aisles,
            rules=floor_pb2.Rules(lane_rule=candidate.lane_rule),
        )
        return self._scenario.layout(layout, self._study.vehicles, "search")

    def _outcome(self, trial: Trial, baseline: Trial | None) -> pb.LayoutOutcome:
        outcome = trial.outcome(self._scenario, baseline)
        if self._study.HasField("prices"):
            outcome.yearly_cost.CopyFrom(from_replications(self._yearly_costs(trial)))
        return outcome

    def _yearly_costs(self, trial: Trial) -> Floats:
        prices = self._study.prices
        yearly_km = trial.values("travel_km") * 365 / trial.values("measured_days")
        return (
            prices.space_per_m3_year * trial.values("waste_m3") + prices.travel_per_km * yearly_km
        )


def _check_prices(study: pb.LayoutStudy) -> None:
    prices = study.prices
    checks.between(prices.space_per_m3_year, 0, 10**9, "prices.space_per_m3_year")
    checks.between(prices.travel_per_km, 0, 10**9, "prices.travel_per_km")
    if study.HasField("prices") and not (prices.space_per_m3_year or prices.travel_per_km):
        raise invalid("prices", "needs space_per_m3_year or travel_per_km")


def _point(trial: Trial) -> Point:
    return float(trial.values("waste_m3").mean()), float(trial.values("travel_km").mean())


def _wait_s(trial: Trial) -> float:
    return float(np.mean(trial.values("vehicle_wait_s") + trial.values("room_wait_s")))


def _within(trial: Trial, limit_s: float) -> bool:
    return trial.keeps_up and _wait_s(trial) <= limit_s


def _front(trials: dict[Candidate, Trial], limit_s: float) -> list[Candidate]:
    allowed = [candidate for candidate, trial in trials.items() if _within(trial, limit_s)]
    return [allowed[i] for i in front_of([_point(trials[c]) for c in allowed])]


def _ranked(trials: dict[Candidate, Trial], limit_s: float) -> list[Candidate]:
    """Those within the limit by their lag behind the front, then the others by their wait."""
    front = np.array([_point(trials[c]) for c in _front(trials, limit_s)]) + 1e-9

    def rank(candidate: Candidate) -> tuple[int, float]:
        trial = trials[candidate]
        if not _within(trial, limit_s):
            return 2 - trial.keeps_up, _wait_s(trial)
        return 0, float((_point(trial) / front).min(axis=1).max())

    return sorted(trials, key=rank)
