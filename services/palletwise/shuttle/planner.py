"""Chooses the methods, keeps the best plan and its bounds, and reports each improvement."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from time import monotonic, process_time

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import worker
from palletwise.runtime.errors import Reason, Refusal
from palletwise.shuttle import beam, bounds, exact, exhaustive, warnings
from palletwise.shuttle.anneal import anneal
from palletwise.shuttle.answer import answer, with_bounds
from palletwise.shuttle.execution import Execution, Scheduler, schedules_needed
from palletwise.shuttle.labels import labels, labels_are_forced
from palletwise.shuttle.problem import Cost, Ints, Mode, Problem, Step
from palletwise.shuttle.schedule import Outlook, out_of_stock
from palletwise.shuttle.validation import completed

# Sizes up to which a method is worth its time. A cell is a pallet, or a SKU, in a period.
EXACT_CELLS = 5_000
EXHAUSTIVE_PALLETS, EXHAUSTIVE_CELLS = 16, 1_000
BEAM_PALLETS, BEAM_CHANNELS, BEAM_WORK_A_S = 400, 30, 2e6
LONGEST_S_A_CELL = 0.002  # past that, several runs of annealing beat one


def plan_in_worker(shift: bytes, start: float, deadline: float) -> None:
    """The call came at `start`. Times are on the monotonic clock, which all processes share."""
    used_before, said = process_time(), False

    def doubt(plan: pb.PlanResponse) -> list[str]:
        return warnings.busy_server(plan, process_time() - used_before, monotonic() - start)

    def report(plan: pb.PlanResponse) -> None:
        nonlocal said
        plan.warnings[:] = doubt(plan)
        said = bool(plan.warnings)
        worker.report(plan.SerializeToString())

    try:
        best = Planner(pb.Shift.FromString(shift), deadline, report, worker.stop_requested).run()
    except Refusal:
        if warnings.starved(process_time() - used_before, monotonic() - start):
            raise warnings.no_plan(deadline - start) from None  # the shift may not be to blame
        raise
    if bool(doubt(best)) != said:
        report(best)


def warm_up() -> None:
    """Compiles every kernel."""
    stock = [pb.Pallet(channel="1", position=i, sku=sku) for i, sku in enumerate("AB", 1)]
    demand = [pb.Demand(sku="B", period=1, pallets=1)]
    shift = completed(pb.Shift(channel_count=2, stock=stock, demand=demand))
    problem = Problem(shift)
    outlook = Execution(problem).outlook()
    anneal(outlook, 0, 0)
    bounds.extra_moves_bound(outlook, 0, 0.001)
    beam.search(problem, [1, 0], 1, beam.STUCK, lambda: False)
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
        self._shift, self._deadline, self._report, self._cancelled = (
            shift,
            deadline,
            report,
            cancelled,
        )
        self._problem = Problem(shift)
        self._outlook = Execution(self._problem).outlook()
        self._cells = (len(self._problem.sku) + len(self._problem.demand)) * self._problem.periods
        self._cost: Cost | None = None
        self._best = pb.PlanResponse()
        self._cuts: Ints | None = None  # the first schedule of the best attempt
        self._short_bound = out_of_stock(self._outlook)
        self._extra_bounds = {2**31: 0}  # among the plans with at most so many pallets short
        self._seeds = count()

    def run(self) -> pb.PlanResponse:
        problem = self._problem
        if any(problem.arrivals):  # then even a greedy plan takes many schedules
            self._offer(Execution(problem).run(None))
        start = monotonic()
        self._anneal(0)
        # Carrying a schedule out and checking it takes this long each time.
        overhead_s = monotonic() - start
        self._deadline -= 1.5 * overhead_s
        spare = self._left() > 10 * overhead_s  # or else all goes to one long attempt
        relocates = problem.mode is Mode.RELOCATE
        stacks = relocates and not problem.fifo and not any(problem.arrivals)
        stacks &= len(problem.sku) <= BEAM_PALLETS and len(problem.channels) <= BEAM_CHANNELS
        tiny = len(problem.sku) <= EXHAUSTIVE_PALLETS and self._cells <= EXHAUSTIVE_CELLS
        for method, share, wanted in (
            (self._anneal, 0.02 * min(1, 10 / max(self._left(), 1)), spare),  # 0.2 s at most
            (self._prove, 0.1 if stacks else 0.7, self._cells <= EXACT_CELLS),
            (self._bound, 0.03, True),
            (self._try_all, 0.5, tiny and not stacks),
            (self._beam, 0.5 if tiny else 1, stacks),
            (self._try_all, 1, tiny and stacks),
            (self._anneal, 0.07, spare),
        ):
            if wanted and not self._done():
                method(share * self._left())
        while not self._done():
            self._anneal(0.98 * self._left())
            if self._left() < 0.03 * (self._deadline - start):
                self._bound(self._left())  # tighter, if the shortage has fallen
                break
        if self._cost is None:
            message = "no way was found to make room for the arrivals in time"
            raise Refusal(Reason.PLACE_UNSUITABLE, message, "shift.arrivals")
        return self._best

    def _left(self) -> float:
        return self._deadline - monotonic()

    def _done(self) -> bool:
        proven = self._best.status == pb.PLAN_STATUS_OPTIMAL
        return proven or self._left() <= 0 or self._cancelled()

    def _stop_after(self, seconds: float) -> Callable[[], bool]:
        until = monotonic() + seconds
        return lambda: monotonic() > until or self._cancelled()

    def _anneal(self, seconds: float) -> None:
        problem, seed = self._problem, next(self._seeds)
        each = min(seconds, self._cells * LONGEST_S_A_CELL) / schedules_needed(problem)
        # A relocated pallet is often out of reach, so every other attempt does not count on it.
        doubtful = problem.mode is Mode.RELOCATE and (seed % 2 or self._cells > EXACT_CELLS)

        def schedule(outlook: Outlook) -> Ints:
            outlook = outlook._replace(reuse=False) if doubtful else outlook
            ideal = Cost(out_of_stock(outlook), 0)
            return anneal(outlook, each, seed, lambda cost: cost <= ideal or self._cancelled())

        self._follow(schedule)

    def _follow(self, schedule: Scheduler) -> None:
        schedules: list[Ints] = []

        def noting(outlook: Outlook) -> Ints:
            if self._cancelled():
                raise _Cancelled
            schedules.append(schedule(outlook))
            return schedules[-1]

        with suppress(_Cancelled):
            better = self._offer(Execution(self._problem).run(noting))
            if (better or self._cuts is None) and schedules and not self._problem.arrivals[0]:
                self._cuts = schedules[0]

    def _prove(self, seconds: float) -> None:
        cuts, bound = exact.Model(self._outlook).solve(seconds, self._cuts, self._cancelled)
        if cuts is not None:
            first = [cuts]  # with arrivals, the later schedules are greedy ones
            self._follow(lambda outlook: first.pop() if first else anneal(outlook, 0, 0))
        self._raise_bounds(bound.short, bound)

    def _bound(self, seconds: float) -> None:
        if self._cost and self._cost.short > self._short_bound:
            seconds /= 1 + bool(self._cost.extra)
            self._raise_bounds(bounds.shortage_bound(self._outlook, seconds))
        if self._cost and self._cost.extra:
            extra = bounds.extra_moves_bound(self._outlook, self._cost.short, seconds)
            self._raise_bounds(0, Cost(self._cost.short, extra))

    def _try_all(self, seconds: float) -> None:
        steps, complete = exhaustive.search(self._problem, self._cost, self._stop_after(seconds))
        self._offer(steps)
        if complete and self._cost:
            self._raise_bounds(self._cost.short, self._cost)
        elif complete:
            self._deadline = monotonic()  # there is no legal plan

    def _beam(self, seconds: float) -> None:
        problem, stop, width = self._problem, self._stop_after(seconds), 1
        due = labels(problem, problem.channels, (), 0, self._cuts, ())
        short = int(problem.demand.sum()) - sum(period < problem.periods for period in due)
        # One level of the search must stay short, as the clock is read only between levels.
        widest = seconds * BEAM_WORK_A_S / (len(problem.channels) ** 3 * len(problem.sku) + 1)
        while self._cost and not (stop() or self._done()) and width <= max(widest, 1):
            to_beat = self._cost.extra if self._cost.short <= short else beam.STUCK
            steps, complete = beam.search(problem, due, width, to_beat, stop)
            self._offer(steps)
            if complete:
                if labels_are_forced(problem) and self._cost.short == short:
                    self._raise_bounds(short, self._cost)
                return
            width *= 3

    def _offer(self, steps: list[Step] | None) -> bool:
        if steps is None or (self._cost and self._problem.cost(steps) >= self._cost):
            return False
        self._cost = self._problem.cost(steps)
        self._best = answer(self._shift, list(self._problem.moves(steps)))
        self._report(self._bounded(self._best))
        return True

    def _raise_bounds(self, short: int, extra: Cost | None = None) -> None:
        """`extra` holds among the plans with at most its shortage."""
        self._short_bound = max(self._short_bound, short)
        if extra:
            self._extra_bounds[extra.short] = max(
                extra.extra, self._extra_bounds.get(extra.short, 0)
            )
        before = self._best.shortage_bound, self._best.extra_moves_bound
        best = self._bounded(self._best)
        if self._cost and (best.shortage_bound, best.extra_moves_bound) != before:
            self._report(best)

    def _bounded(self, plan: pb.PlanResponse) -> pb.PlanResponse:
        if self._cost is None:
            return plan
        extra = max(n for short, n in self._extra_bounds.items() if short >= self._cost.short)
        return with_bounds(plan, self._short_bound, extra)
