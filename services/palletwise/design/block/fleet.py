"""The study that sizes a fleet."""

from collections.abc import Callable, Iterable
from functools import partial

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import warnings
from palletwise.design.block.scenario import Scenario, has_traffic, without_traffic
from palletwise.design.block.trials import Trial, run_trials
from palletwise.design.work import Work
from palletwise.floor.rules import MAX_VEHICLES
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid
from palletwise.runtime.estimates import from_replications

FIRST_GUESS, MOST = 16, 200
CURVE_STEPS = -3, -2, -1, 0, 1, 2
LARGER = 1.5, 2, 3  # times the answer, to see where traffic makes more vehicles worse
USUAL_SIZES = 12  # that a study tries with all replications
_PARKING = "No larger fleet was tried, because the floor has no more parking points."
_FIGURES = {
    "mean_wait_s": "vehicle_wait_s",
    "p95_wait_s": "p95_vehicle_wait_s",
    "mean_service_s": "mean_service_s",
}


def prepare(study: pb.FleetStudy) -> Callable[[Work], pb.FleetStudyResult]:
    return partial(_run, *_checked(study), study.target)


def _run(
    scenario: Scenario, layout: pb.BlockLayout, most: int, target: pb.FleetTarget, work: Work
) -> pb.FleetStudyResult:
    replications, traffic = range(scenario.run.replications), bool(layout.rules.separation_m)
    rough = _Fleets(
        work, scenario, without_traffic(layout), target, replications[:2], judged="mean"
    )
    full = _Fleets(work, scenario, layout, target, replications, judged="high")
    guess = fewest(rough.meets, min(FIRST_GUESS, most), most, step=FIRST_GUESS // 4)
    vehicles = fewest(full.meets, guess or most, most, step=1)
    if traffic and not vehicles and (enough := between(full.meets, full.service_s)):
        vehicles = fewest(full.meets, enough, enough, step=1)
    centre = vehicles or most
    around = (centre + steps * max(centre // 12, 1) for steps in CURVE_STEPS)
    larger = (min(round(centre * times), most) for times in LARGER * traffic)
    full.simulate([size for size in (*around, *larger) if 1 <= size <= most], until=0.98)
    curve = [full.trials[n].outcome(scenario, detailed=n == centre) for n in sorted(full.trials)]
    parked_out = not vehicles and most < (target.max_vehicles or MOST)
    return pb.FleetStudyResult(
        vehicles=vehicles,
        curve=curve,
        run=scenario.run,
        calendar=scenario.calendar,
        warnings=[_PARKING] * parked_out + warnings.of(scenario, [full.trials[centre]]),
        worse_from_vehicles=worse_from(full.trials) if traffic else 0,
    )


def between(meets: Callable[[int], bool], service_s: Callable[[], dict[int, float]]) -> int:
    """In traffic, the strides may have passed over all the sizes that meet the target.

    This closes in on the quickest of those tried so far. Returns one that meets it, or 0.
    """
    while True:
        sizes = sorted(tried := service_s())
        at = sizes.index(best := min(sizes, key=tried.__getitem__))
        middles = {(best + other) // 2 for other in sizes[max(at - 1, 0) : at + 2]} - set(sizes)
        found = next((size for size in sorted(middles) if meets(size)), 0)
        if found or not middles:
            return found


def worse_from(trials: dict[int, Trial]) -> int:
    """The smallest fleet whose service is clearly slower than a smaller one's, or 0."""
    service_s = {size: trial.values("mean_service_s") for size, trial in sorted(trials.items())}
    for size, own_s in list(service_s.items())[1:]:
        best_s = min((s for other, s in service_s.items() if other < size), key=lambda s: s.mean())
        if len(own_s) > 1 and from_replications(own_s - best_s).low > 0:
            return size
    return 0


def fewest(meets: Callable[[int], bool], guess: int, most: int, step: int) -> int:
    """A size that meets the target while the one below does not, or 0 if `most` does not.

    It strides away from the guess until the answer is hemmed in, and then halves the gap.
    """
    too_few, enough, size = 0, most + 1, guess
    while enough - too_few > 1:
        too_few, enough = (too_few, size) if meets(size) else (size, enough)
        if enough > most:
            size = min(too_few + step, most)
        else:
            size = max(enough - step, (too_few + enough) // 2)
        step *= 2
    return enough if enough <= most else 0


class _Fleets:
    """Fleets of several sizes on the same replications, each simulated once.

    `judged` is the part of an estimate that must be within the target.
    """

    def __init__(
        self,
        work: Work,
        scenario: Scenario,
        layout: pb.BlockLayout,
        target: pb.FleetTarget,
        replications: range,
        judged: str,
    ) -> None:
        self._work, self._scenario, self._layout = work, scenario, layout
        self._target, self._replications, self._judged = target, replications, judged
        self.trials: dict[int, Trial] = {}

    def meets(self, vehicles: int) -> bool:
        self.simulate([vehicles], until=0.1 + 0.88 * self._work.share)
        trial = self.trials[vehicles]
        return not (trial.short_of_vehicles or trial.congested) and all(
            getattr(trial.estimate(_FIGURES[field.name]), self._judged) <= limit_s
            for field, limit_s in self._target.ListFields()
            if field.name in _FIGURES
        )

    def service_s(self) -> dict[int, float]:
        return {size: it.estimate("mean_service_s").mean for size, it in self.trials.items()}

    def simulate(self, sizes: Iterable[int], until: float) -> None:
        layouts = []
        for vehicles in sorted(set(sizes) - self.trials.keys()):
            layouts.append(layout := pb.BlockLayout())
            layout.CopyFrom(self._layout)
            layout.vehicles = vehicles
        tried = ", ".join(str(layout.vehicles) for layout in layouts)
        self._work.progress(self._work.share, f"fleets of {tried}")
        for trial in run_trials(self._work, self._scenario, layouts, self._replications, until):
            self.trials[trial.layout.vehicles] = trial


def _checked(study: pb.FleetStudy) -> tuple[Scenario, pb.BlockLayout, int]:
    """With the largest fleet to try."""
    scenario, target = Scenario.of(study, not study.layout.HasField("floor")), study.target
    if study.layout.vehicles:
        raise invalid("layout.vehicles", "is what this study finds; leave it out")
    if not any(field.name in _FIGURES for field, _ in target.ListFields()):
        raise invalid("target", "needs mean_wait_s, p95_wait_s or mean_service_s")
    for name in _FIGURES:
        checks.between(getattr(target, name), 0, 10**8, f"target.{name}")
    checks.between(target.max_vehicles or 1, 1, MAX_VEHICLES, "target.max_vehicles")
    runs = USUAL_SIZES * scenario.run.replications
    scenario.check_size(runs, runs * has_traffic(study))
    layout, most = scenario.layout(study.layout, 1, "layout"), target.max_vehicles or MOST
    if (road_map := scenario.check_roads(layout, "layout")) and layout.HasField("floor"):
        most = min(most, len(road_map.parking))
    return scenario, layout, most
