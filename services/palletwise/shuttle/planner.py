"""Chooses the methods, and shares the time among them."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from time import monotonic, process_time

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import worker
from palletwise.runtime.errors import Reason, Refusal
from palletwise.shuttle import beam, bounds, exact, exhaustive, labels, pressure
from palletwise.shuttle.anneal import VISIT, anneal
from palletwise.shuttle.best_plan import BestPlan
from palletwise.shuttle.execution import Execution, Scheduler, rescheduling
from palletwise.shuttle.nearest import nearest
from palletwise.shuttle.problem import Mode
from palletwise.shuttle.schedule import NO_LIMIT, Ints, Outlook, supply
from palletwise.shuttle.snapshot import at_the_start
from palletwise.shuttle.validation import completed

# Sizes up to which a method is worth its time. A cell is a pallet, or a kind of goods, in a period.
EXACT_CELLS = 5_000
EXHAUSTIVE_PALLETS, EXHAUSTIVE_CELLS = 16, 1_000
BEAM_PALLETS, BEAM_CHANNELS, BEAM_WORK_A_S = 400, 30, 2e6
LONGEST_S_A_PALLET = 0.002  # past that, several runs of annealing beat one
SHORTEST_ATTEMPT_S = 0.02

# Shares of the time that is left.
GLANCE, LONGEST_GLANCE_S = 0.02, 0.2  # a first plan worth showing
STARTS = 4  # further tries of half a glance, as CP-SAT is much quicker from the best plan
PROOF = 0.7  # for CP-SAT, which mostly ends much sooner
PROOF_BEFORE_BEAM = 0.1  # under LIFO it seldom closes the gap, and beam search needs the time
ALL_STATES = 0.5
BOUND = 0.1  # more raises the bound a little, and takes from the plan
WITHOUT_ROTATION = 0.5  # as much as with it, or the window would seem to cost nothing
VISITS = 0.1  # for each attempt to save visits in a plan that is proven
SPARE_OVERHEADS = 15  # with less time than so many checks of a plan, all goes to one attempt

# Prices of a visit, in extra moves, beside the usual one.
CHEAP_VISIT = 0.007  # where visits would only distract from shortage and moves
DEAR_VISIT = 0.4  # saves most visits, if the plan stays as good


def plan_in_worker(shift: bytes, start: float, deadline: float) -> None:
    """The call came at `start`. Times are on the monotonic clock, which all processes share."""
    used_before, said = process_time(), False

    def doubt(plan: pb.PlanResponse) -> list[str]:
        return pressure.busy_server(plan, process_time() - used_before, monotonic() - start)

    def report(plan: pb.PlanResponse) -> None:
        nonlocal said
        doubts = pb.PlanResponse(warnings=doubt(plan))
        said = bool(doubts.warnings)
        worker.report(plan.SerializeToString() + doubts.SerializeToString())  # which merges them

    try:
        best = Planner(pb.Shift.FromString(shift), deadline, report, worker.stop_requested).run()
    except Refusal:
        if pressure.starved(process_time() - used_before, monotonic() - start):
            raise pressure.no_plan(deadline - start) from None  # the shift may not be to blame
        raise
    if bool(doubt(best)) != said:
        report(best)


def warm_up() -> None:
    """Compiles every kernel."""
    stock = [pb.Pallet(channel="1", position=i, sku=sku) for i, sku in enumerate("AB", 1)]
    demand = [pb.Demand(sku="B", period=1, pallets=1)]
    shift = completed(pb.Shift(channel_count=2, stock=stock, demand=demand))
    problem = BestPlan(shift, lambda plan: None).problem
    outlook = at_the_start(problem)
    anneal(outlook, 0, 0)
    bounds.extra_moves_bound(outlook, 0, 0.001)
    lines = labels.by_pallet(problem, outlook, nearest(outlook))
    beam.search(problem, lines, 1, beam.STUCK, lambda: False)
    exact.Model(outlook).solve(1)


class _Cancelled(Exception):
    pass


class Planner:
    """`shift` has been through `validation.completed`."""

    def __init__(
        self,
        shift: pb.Shift,
        deadline: float,
        report: Callable[[pb.PlanResponse], None] = lambda plan: None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self._deadline, self._cancelled = deadline, cancelled
        self._best = BestPlan(shift, report)
        self._problem = problem = self._best.problem
        self._outlook = at_the_start(problem)
        self._cells = (len(problem.pallets) + len(problem.supply)) * problem.periods
        self._labels: Ints | None = None  # the first schedule of the best attempt
        self._bounded_at: int | None = None  # the shortage for which the bounds were last raised
        self._seeds = count()

    def run(self) -> pb.PlanResponse:
        start = monotonic()
        self._follow(nearest, again=False)
        # Carrying a schedule out and checking it takes this long each time.
        overhead_s = monotonic() - start
        self._deadline -= 1.5 * overhead_s
        spare = self._left() > SPARE_OVERHEADS * overhead_s
        for method, share in self._methods(spare):
            if not self._done():
                method(share * self._left())
        while not self._done():
            last = self._left() <= self._longest_attempt_s()
            self._anneal((1 - BOUND * (spare and self._needs_bounds())) * self._left())
            if last:
                self._bound(self._left())
                break
        for visit in (DEAR_VISIT, VISIT) if self._best.proven else ():
            has_time = self._left() > SPARE_OVERHEADS * overhead_s
            if has_time and self._best.plan.channel_visits > 1 and not self._cancelled():
                self._anneal(min(VISITS * self._left(), self._longest_attempt_s() / 2), visit=visit)
        if self._best.cost is None:
            message = "no way was found to make room for the arrivals in time"
            raise Refusal(Reason.PLACE_UNSUITABLE, message, "shift.arrivals")
        return self._best.plan

    def _methods(self, spare: bool) -> list[tuple[Callable[[float], None], float]]:
        problem, pallets = self._problem, len(self._problem.pallets)
        stacks = problem.mode is Mode.RELOCATE and not problem.fifo
        stacks &= pallets <= BEAM_PALLETS and len(problem.channels) <= BEAM_CHANNELS
        stacks &= not (any(problem.arrivals) or problem.staged)
        tiny = pallets <= EXHAUSTIVE_PALLETS and self._cells <= EXHAUSTIVE_CELLS
        glance = min(GLANCE, LONGEST_GLANCE_S / max(self._left(), 1e-9))
        methods = (
            (self._anneal_without_rotation, WITHOUT_ROTATION, problem.turn.any()),
            (self._anneal, glance, spare or any(problem.arrivals)),
            *[(self._anneal_for_proof, glance / 2, self._cells <= EXACT_CELLS and not tiny)]
            * STARTS,
            (self._prove, PROOF_BEFORE_BEAM if stacks else PROOF, self._cells <= EXACT_CELLS),
            (
                self._bound,
                BOUND,
                spare and (tiny or stacks or self._left() > self._longest_attempt_s()),
            ),
            (self._try_all, ALL_STATES, tiny and not stacks),
            (self._beam, ALL_STATES if tiny else 1, stacks),
            (self._try_all, 1, tiny and stacks),
        )
        return [(method, share) for method, share, wanted in methods if wanted]

    def _left(self) -> float:
        return self._deadline - monotonic()

    def _done(self) -> bool:
        return self._best.proven or self._left() <= 0 or self._cancelled()

    def _stop_after(self, seconds: float) -> Callable[[], bool]:
        until = monotonic() + seconds
        return lambda: monotonic() > until or self._cancelled()

    def _longest_attempt_s(self) -> float:
        pallets = len(self._problem.pallets) * (1 + any(self._problem.arrivals))
        return max(LONGEST_S_A_PALLET * pallets, SHORTEST_ATTEMPT_S)

    def _anneal_without_rotation(self, seconds: float) -> None:
        self._anneal(seconds, rotates=False)

    def _anneal_for_proof(self, seconds: float) -> None:
        self._anneal(seconds, visit=CHEAP_VISIT)

    def _anneal(self, seconds: float, rotates: bool = True, visit: float = VISIT) -> None:
        problem, seed, blocked = self._problem, next(self._seeds), self._best.is_blocked
        until = monotonic() + min(seconds, self._longest_attempt_s())
        if blocked and problem.mode is Mode.LEAVE:
            visit = CHEAP_VISIT
        schedules = iter(range(len(rescheduling(problem)) + 1, 0, -1))

        def schedule(outlook: Outlook) -> Ints:
            if problem.mode is Mode.RELOCATE and not (seed % 2 and self._cells <= EXACT_CELLS):
                # A relocated pallet is mostly out of reach, so only a staged one is counted on.
                places = problem.staging_places * (seed % 3 != 2)
                outlook = outlook._replace(reuse=places > 0, places=places or NO_LIMIT)
            if not (blocked and seed % 2):  # or else a blocked order may pass its pallets on
                outlook = outlook._replace(demand=problem.allot(outlook.demand, supply(outlook)))
            outlook = outlook._replace(turn=outlook.turn * rotates)
            each_s = (until - monotonic()) / next(schedules)
            return anneal(outlook, each_s, seed, self._cancelled, visit)

        self._follow(schedule, rotates=rotates)

    def _follow(self, schedule: Scheduler, again: bool = True, rotates: bool = False) -> None:
        problem, schedules = self._problem, list[Ints]()

        def noting(outlook: Outlook) -> Ints:
            if self._cancelled():
                raise _Cancelled
            schedules.append(schedule(outlook))
            return schedules[-1]

        with suppress(_Cancelled):
            better = self._best.offer(Execution(problem, rotates=rotates).run(noting, again))
            if problem.mode is Mode.RELOCATE and not problem.fifo and len(schedules) == 1:
                # Early relocations use up the good places, which later blockers may need more.
                later = Execution(problem, prepares=False, rotates=rotates).run(
                    lambda _: schedules[0], False
                )
                better |= self._best.offer(later, ties=False)
            if better or self._labels is None:
                self._labels = schedules[0]

    def _prove(self, seconds: float) -> None:
        model = exact.Model(self._outlook, self._problem.rotation)
        found, bound = model.solve(seconds, self._labels, self._cancelled)
        if found is not None:
            self._follow(lambda _: found, again=False)
        self._best.no_plan_beats(bound)

    def _needs_bounds(self) -> bool:
        return self._best.cost is None or self._bounded_at != sum(self._best.cost.short)

    def _bound(self, seconds: float) -> None:
        best, outlook = self._best, self._outlook
        if best.cost is None or best.proven or not self._needs_bounds():
            return
        self._bounded_at = short = sum(best.cost.short)
        if best.is_blocked and not (outlook.reuse and outlook.places == NO_LIMIT):
            seconds /= 1 + bool(best.cost.extra)
            best.at_least_short(bounds.shortage_bound(outlook, seconds))
        if best.cost.extra and best.is_blocked:
            best.at_least_extra(short, bounds.extra_moves_bound(outlook, short, seconds))
        elif best.cost.extra:  # a plan that is as good serves just the same lines
            allotted = outlook._replace(demand=self._problem.allotted)
            best.no_plan_beats(
                best.ideal._replace(extra=bounds.extra_moves_bound(allotted, 0, seconds))
            )

    def _try_all(self, seconds: float) -> None:
        best = self._best
        steps, complete = exhaustive.search(self._problem, best.cost, self._stop_after(seconds))
        best.offer(steps)
        if complete and best.cost:
            best.no_plan_beats(best.cost)
        elif complete:
            self._deadline = monotonic()  # there is no legal plan

    def _beam(self, seconds: float) -> None:
        problem, best, stop, width = self._problem, self._best, self._stop_after(seconds), 1
        schedule = labels.completed(problem, self._outlook, self._labels)
        lines = labels.by_pallet(problem, self._outlook, schedule)
        # One level of the search must stay short, as the clock is read only between levels.
        widest = seconds * BEAM_WORK_A_S / (len(problem.channels) ** 3 * len(problem.sku) + 1)
        while best.cost and not (stop() or self._done()) and width <= max(widest, 1):
            to_beat = beam.STUCK if best.is_blocked else best.cost.extra
            steps, complete = beam.search(problem, lines, width, to_beat, stop)
            best.offer(steps)
            if complete:
                if labels.are_forced(problem) and not (best.is_blocked or problem.staging_places):
                    best.no_plan_beats(best.cost)
                return
            width *= 3
