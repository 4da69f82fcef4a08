import random
from itertools import groupby
from time import monotonic

import pytest

from benchmarks.shuttle_sites import site
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.intake.examples import FOLDER
from palletwise.intake.shuttle import read_shift
from palletwise.runtime.errors import Refusal
from palletwise.runtime.words import enum_value
from palletwise.shuttle import beam, bounds, planner
from palletwise.shuttle.anneal import anneal
from palletwise.shuttle.answer import answer
from palletwise.shuttle.execution import Execution
from palletwise.shuttle.problem import Problem
from palletwise.shuttle.validation import completed
from palletwise.tables.reader import Reader
from tests.shuttle.brute_force import best_cost

MODES = ["BLOCKERS_RELOCATE", "BLOCKERS_STAGE", "BLOCKERS_SET_ASIDE", "BLOCKERS_LEAVE"]


@pytest.fixture(autouse=True)
def short_attempts(monkeypatch):
    monkeypatch.setattr(planner, "LONGEST_S_A_CELL", 0.0001)


def plan(shift):
    """The limit is far off. Each of these shifts ends with a proof."""
    return planner.Planner(completed(shift), monotonic() + 200).run()


def tiny(rng, blockers, flow):
    shift = pb.Shift(blockers=blockers, flow=flow)
    if blockers == "BLOCKERS_STAGE":
        shift.staging_places = rng.randint(1, 2)
    for name in "123":
        depth = rng.randint(2, 3)
        shift.channels.add(channel=name, depth=depth, closed=rng.random() < 0.1)
        for position in range(rng.randint(1, depth)):
            shift.stock.add(channel=name, position=position + 1, sku=rng.choice("ABCD"))
    for _ in range(rng.choice([0, 0, 1, 3])):
        shift.arrivals.add(sku=rng.choice("ABC"), period=rng.randint(1, 3))
    for pallet in (*shift.stock, *shift.arrivals, pb.Pallet(sku="A")):
        if rng.random() < 0.65:
            shift.demand.add(sku=pallet.sku, period=rng.randint(1, 3), pallets=1)
    return shift


@pytest.mark.parametrize("flow", ["FLOW_FIFO", "FLOW_LIFO"])
@pytest.mark.parametrize("blockers", MODES)
def test_small_plans_equal_brute_force_and_no_bound_is_above_them(blockers, flow):
    rng, hard = random.Random(blockers + flow), 0
    for _ in range(16):
        shift = tiny(rng, blockers, flow)
        if (truth := best_cost(shift)) is None:
            with pytest.raises(Refusal):
                plan(shift)
            continue
        found = plan(shift)
        assert (found.shortage_pallets, found.extra_moves) == truth, shift
        assert found.status == pb.PLAN_STATUS_OPTIMAL
        outlook = Execution(Problem(completed(shift))).outlook()
        assert bounds.shortage_bound(outlook, 0.01) <= truth[0], shift
        assert bounds.extra_moves_bound(outlook, truth[0], 0.01) <= truth[1], shift
        hard += truth != (0, 0)
    assert hard > 6


def paper(demand, blockers):
    folder = FOLDER / "shuttle-paper"
    shift, _ = read_shift(Reader(), folder / "stock.csv", folder / f"{demand}.csv")
    shift.blockers = enum_value(pb.Blockers, blockers)
    return shift


@pytest.mark.parametrize(
    ("demand", "blockers", "cost"),
    [
        ("demand", "set-aside", (0, 27)),
        ("demand-n03", "set-aside", (8, 23)),
        ("demand", "leave", (40, 0)),
    ],
)
def test_the_papers_cases_are_proven(demand, blockers, cost):
    found = plan(paper(demand, blockers))  # the shortages under set-aside are the paper's
    assert (found.shortage_pallets, found.extra_moves, found.gap) == (*cost, 0)
    for _, moves in groupby(found.moves, lambda move: move.period):
        visits = [channel for channel, _ in groupby(move.from_channel for move in moves)]
        assert len(visits) == len(set(visits))


def test_the_lagrangian_bound_is_of_use():
    assert (
        30
        <= bounds.shortage_bound(
            Execution(Problem(completed(paper("demand", "leave")))).outlook(), 60
        )
        <= 40
    )


@pytest.mark.parametrize("flow", ["FLOW_FIFO", "FLOW_LIFO"])
@pytest.mark.parametrize("blockers", MODES)
def test_a_greedy_plan_of_a_larger_site_with_arrivals_is_legal(blockers, flow):
    shift, rng = site(40, 10, fill=0.7), random.Random(1)
    shift.MergeFrom(pb.Shift(blockers=blockers, flow=flow))
    if blockers == "BLOCKERS_STAGE":
        shift.staging_places = 5
    for _ in range(100):
        shift.arrivals.add(sku=f"K{rng.randrange(10)}", period=rng.randint(1, 5))
    problem = Problem(shift := completed(shift))
    steps = Execution(problem).run(lambda outlook: anneal(outlook, 0, 0))
    checked = answer(shift, list(problem.moves(steps)))
    assert (checked.shortage_pallets, checked.extra_moves) == problem.cost(steps)
    assert checked.shortage_pallets < checked.picks / 2


@pytest.mark.parametrize("seed", range(6))
def test_beam_search_finds_and_proves_the_fewest_relocations(seed):
    ranks = [*random.Random(seed).sample(range(1, 5), 4), 0]  # the first to leave is blocked
    shift = pb.Shift(channel_count=3, depth=3, flow=pb.FLOW_LIFO)
    for i, rank in enumerate(ranks):
        shift.stock.add(channel=str(i % 3 + 1), position=i // 3 + 1, sku=str(rank))
        shift.demand.add(sku=str(rank), period=rank, pallets=1)
    problem = Problem(shift := completed(shift))
    due = [int(problem.demand[sku].argmax()) for sku in problem.sku]
    steps, complete = beam.search(problem, due, 1_000, beam.STUCK, lambda: False)
    assert complete
    assert answer(shift, list(problem.moves(steps))).extra_moves == best_cost(shift)[1]
