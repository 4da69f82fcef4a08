"""The planner beside plain CP-SAT with the full LP, and the nearest-pallet rule, at equal time."""

from collections import Counter, deque
from itertools import product

from benchmarks.harness import Result, serving
from benchmarks.shuttle_sites import site
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.client import Client, connect
from palletwise.intake.examples import FOLDER
from palletwise.intake.shuttle import read_shift
from palletwise.runtime.calls import split
from palletwise.runtime.words import enum_value
from palletwise.shuttle.exact import Model
from palletwise.shuttle.execution import Execution
from palletwise.shuttle.problem import Problem
from palletwise.shuttle.validation import completed
from palletwise.tables.reader import Reader

SECONDS = 10


def nearest_pallet(shift: pb.Shift) -> tuple[int, int]:
    """Always takes the wanted pallet that is nearest a pick face, and sets its blockers aside."""
    problem = Problem(completed(shift))
    channels = [deque(problem.sku[pallet] for pallet in pallets) for pallets in problem.channels]
    short = aside = 0
    for column in problem.demand.T.tolist():
        wanted, reach = Counter(dict(enumerate(column))), 0
        while reach < shift.depth:
            before = wanted.total()
            for channel in channels:
                blockers = reach
                while len(channel) > blockers and wanted[channel[blockers]]:
                    wanted[channel[blockers]] -= 1
                    for _ in range(blockers + 1):
                        channel.popleft()
                    aside, blockers = aside + blockers, 0
            reach = reach + 1 if wanted.total() == before else 0
        short += wanted.total()
    return short, aside


def plain_cp_sat(shift: pb.Shift) -> tuple[int, int] | None:
    """Building the model is not counted against it."""
    problem = Problem(completed(shift))
    cuts = Model(Execution(problem).outlook()).solve(SECONDS).cuts
    return None if cuts is None else problem.cost(Execution(problem).run(lambda _: cuts))


def words(cost: tuple[int, int] | None) -> str:
    return "no plan" if cost is None else "{:,} short, {:,} aside".format(*cost)


def paper_cases(client: Client) -> Result:
    folder, plans = FOLDER / "shuttle-paper", []
    for demand, blockers in product(sorted(folder.glob("demand*")), ("set-aside", "leave")):
        shift, _ = read_shift(Reader(), folder / "stock.csv", demand)
        shift.blockers = enum_value(pb.Blockers, blockers)
        plans.append(client.shuttle.Plan(pb.PlanRequest(shift=shift, time_limit_s=SECONDS)))
    proven = sum(plan.status == pb.PLAN_STATUS_OPTIMAL for plan in plans)
    slowest_s = max(plan.solve_s for plan in plans)
    measured = f"{proven} of {len(plans)} proven, the slowest in {slowest_s:.1f} s"
    met = proven == len(plans) and slowest_s < 3
    return Result("Shuttle, the paper's six cases in two modes", measured, "", "3 s", met)


def run() -> list[Result]:
    with serving("shuttle") as server, connect(server.address) as client:
        results = [paper_cases(client)]
        for channels, depth in ((30, 7), (324, 20), (3_240, 20)):
            shift = site(channels, depth, seed=2)
            shift.blockers = pb.BLOCKERS_SET_ASIDE
            request = pb.StreamPlanRequest(shift=shift, time_limit_s=SECONDS)
            first, *_, last = (it.plan for it in client.shuttle.StreamPlan(split(request)))
            ours = last.shortage_pallets, last.extra_moves
            solver, rule = plain_cp_sat(shift), nearest_pallet(shift)
            results.append(
                Result(
                    f"Shuttle plan, {channels * depth:,} places, {SECONDS} s",
                    f"{words(ours)} in {last.solve_s:.1f} s; first plan {first.solve_s:.2f} s",
                    f"CP-SAT: {words(solver)}; nearest pallet: {words(rule)}",
                    "no worse",
                    ours <= min(rule, solver or rule) and last.solve_s < SECONDS + 0.1,
                )
            )
        peak_mb = server.peak_mb()
    memory = "Shuttle, peak memory with its workers", f"{peak_mb:.0f} MB", "", "2 GB"
    return [*results, Result(*memory, peak_mb < 2_000)]
