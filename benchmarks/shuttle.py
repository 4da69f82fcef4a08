"""The planner beside plain CP-SAT with the full LP, and the nearest-pallet rule, at equal time."""

from itertools import product

from benchmarks.harness import Result, serving
from benchmarks.shuttle_sites import nearest_pallet, site, trucks
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.client import Client, connect
from palletwise.intake.examples import FOLDER
from palletwise.intake.shuttle import read_shift
from palletwise.runtime.calls import split
from palletwise.runtime.words import enum_value
from palletwise.shuttle.exact import Model
from palletwise.shuttle.execution import Execution
from palletwise.shuttle.loads import channel_visits
from palletwise.shuttle.nearest import nearest
from palletwise.shuttle.problem import Problem
from palletwise.shuttle.snapshot import at_the_start
from palletwise.shuttle.validation import completed
from palletwise.tables.reader import Reader

SECONDS = 10
TRUCK_SEEDS = 11, 12, 13  # none of which the search was tuned on
MOST_MOVES, MOST_VISITS = 160, 723  # for sixty trucks of 26 pallets


def plain_cp_sat(shift: pb.Shift) -> tuple[int, int] | None:
    """Building the model is not counted against it."""
    problem = Problem(completed(shift))
    labels = Model(at_the_start(problem)).solve(SECONDS).labels
    if labels is None:
        return None
    cost = problem.cost(Execution(problem).run(lambda _: labels))
    return sum(cost.short), cost.extra


def words(cost: tuple[int, int] | None) -> str:
    return "no plan" if cost is None else "{:,} short, {:,} aside".format(*cost)


def first_and_last(client: Client, shift: pb.Shift) -> tuple[pb.PlanResponse, pb.PlanResponse]:
    request = pb.StreamPlanRequest(shift=shift, time_limit_s=SECONDS)
    first, *_, last = (it.plan for it in client.shuttle.StreamPlan(split(request)))
    return first, last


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


def full_rack(client: Client, channels: int, depth: int, seed: int) -> list[Result]:
    shift = site(channels, depth, seed=seed)
    shift.blockers = pb.BLOCKERS_SET_ASIDE
    first, last = first_and_last(client, shift)
    ours, bound = (last.shortage_pallets, last.extra_moves), last.extra_moves_bound
    solver, rule = plain_cp_sat(shift), nearest_pallet(shift)
    what = f"{channels * depth:,} places, seed {seed}, {SECONDS} s"
    plan = Result(
        f"Shuttle plan, {what}",
        f"{words(ours)} in {last.solve_s:.1f} s; first plan {first.solve_s:.2f} s",
        f"CP-SAT: {words(solver)}; nearest pallet: {words(rule)}",
        "no worse",
        ours <= min(rule, solver or rule) and last.solve_s < SECONDS + 0.1,
    )
    met = 2 * bound >= last.extra_moves if channels == 324 else None
    return [plan, Result(f"Shuttle bound, {what}", f"{bound}", f"plan {ours[1]}", "half", met)]


def sixty_trucks(client: Client, seed: int) -> list[Result]:
    shift = trucks(seed)
    problem = Problem(completed(shift))
    steps = Execution(problem, prepares=False).run(nearest)
    moves, visits = problem.cost(steps).extra, channel_visits(list(problem.moves(steps)))
    results = []
    for name, way in (
        ("relocate", {}),
        ("relocate, 20 places", {"staging_places": 20}),
        ("stage, 20 places", {"staging_places": 20, "blockers": pb.BLOCKERS_STAGE}),
    ):
        shift.MergeFrom(pb.Shift(**way))
        plan = first_and_last(client, shift)[1]
        results.append(
            Result(
                f"Sixty trucks, seed {seed}, {name}",
                f"{plan.shortage_pallets} short, {plan.extra_moves} extra moves "
                f"(bound {plan.extra_moves_bound}), {plan.channel_visits} visits",
                f"nearest pallet, relocating: {moves} and {visits}",
                f"0, {MOST_MOVES}, {MOST_VISITS}",
                not plan.shortage_pallets
                and plan.extra_moves <= MOST_MOVES
                and plan.channel_visits <= MOST_VISITS,
            )
        )
    return results


def run() -> list[Result]:
    with serving("shuttle") as server, connect(server.address) as client:
        results = [paper_cases(client)]
        for size in ((30, 7, 2), (324, 20, 2), (324, 20, 11), (324, 20, 12), (3_240, 20, 2)):
            results += full_rack(client, *size)
        for seed in TRUCK_SEEDS:
            results += sixty_trucks(client, seed)
        peak_mb = server.peak_mb()
    memory = "Shuttle, peak memory with its workers", f"{peak_mb:.0f} MB", "", "2 GB"
    return [*results, Result(*memory, peak_mb < 2_000)]
