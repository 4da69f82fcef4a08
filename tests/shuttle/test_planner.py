import random
from collections import Counter
from datetime import date
from itertools import groupby, product

import numpy as np
import pytest

from benchmarks.shuttle_sites import nearest_pallet, site
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.intake.examples import FOLDER
from palletwise.intake.shuttle import read_shift
from palletwise.runtime.errors import Refusal
from palletwise.runtime.words import enum_value
from palletwise.shuttle import beam, bounds, exact, labels
from palletwise.shuttle.anneal import anneal
from palletwise.shuttle.answer import answer
from palletwise.shuttle.execution import Execution
from palletwise.shuttle.problem import Problem
from palletwise.shuttle.snapshot import at_the_start
from palletwise.shuttle.validation import completed
from palletwise.tables.reader import Reader
from tests.shuttle.brute_force import best_cost, fits, goods
from tests.shuttle.shifts import FLOWS, MODES, plan, treating

DAYS = "2099-01-01", "2099-01-05", "2099-01-09"


def tiny(rng, blockers, flow, rules):
    """With `rules`, it has priorities, lots, dates, holds, and pallets in staging."""
    shift, skus = pb.Shift(flow=flow, **treating(blockers, rng.randint(1, 2))), "ABCD"[rules:]

    def pallet():
        facts = {"lot": rng.choice("LM"), "held": rng.random() < 0.1, "expires": rng.choice(DAYS)}
        return {"sku": rng.choice(skus), **(facts if rules else {})}

    # Brute force is slow where blockers have many ways to go.
    for name in (
        "12" if blockers == "relocate and stage" or (blockers == "relocate" and rules) else "123"
    ):
        depth = rng.randint(2, 3)
        shift.channels.add(channel=name, depth=depth, closed=rng.random() < 0.1)
        for position in range(rng.randint(1, depth)):
            shift.stock.add(channel=name, position=position + 1, **pallet())
    for _ in range(rng.choice([0, 0, 1, 3 - 2 * rules])):
        shift.arrivals.add(date=rng.choice(DAYS), **pallet())
    if rules and shift.staging_places and rng.random() < 0.3:
        shift.staged.add(**pallet())
    for it in (*shift.stock, *shift.arrivals, pb.Pallet(sku=skus[0])):
        if rng.random() < 0.65 - 0.15 * rules:
            order = f"O{len(shift.demand)}"
            row = shift.demand.add(sku=it.sku, date=rng.choice(DAYS), pallets=1, order=order)
            if rules:
                row.date, row.priority = rng.choice(DAYS[:2]), rng.choice([0, 0, 1])
                row.lot, row.min_shelf_life_days = rng.choice(["", "", "L"]), rng.choice([0, 0, 3])
    return shift


def short_rows(found):
    return tuple(sorted(int(it.order[1:]) for it in found.shortages))


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize(
    ("blockers", "rules"),
    [
        pytest.param(*it, marks=[pytest.mark.slow] * (it == ("relocate", False)))
        for it in product(MODES, (False, True))
    ],
)
def test_small_plans_equal_brute_force_and_no_bound_is_above_them(blockers, flow, rules):
    rng, hard = random.Random(f"{blockers}{flow}{rules}"), 0
    for _ in range(16):
        given = tiny(rng, blockers, flow, rules)
        try:
            found, shift = plan(given), completed(given)
        except Refusal:
            for row in (*given.demand, *given.arrivals):
                row.period = DAYS.index(row.date)
            assert not best_cost(given), given
            continue
        assert found.status == pb.PLAN_STATUS_OPTIMAL
        ours, losses = short_rows(found), [100**row.priority for row in shift.demand]
        loss, extra = best_cost(shift, losses)
        assert sum(losses[i] for i in ours) == loss, shift
        if found.extra_moves != extra:  # which only the claims on a scarce SKU may cost
            assert any("stock" in it.reason for it in found.shortages), shift
            served = [int(i not in ours) for i in range(len(losses))]
            assert (0, found.extra_moves) == best_cost(shift, served), shift
        short, extra = best_cost(shift) if rules else (loss, extra)
        outlook = at_the_start(Problem(shift))
        assert bounds.shortage_bound(outlook, 0.005) <= short, shift
        assert bounds.extra_moves_bound(outlook, short, 0.005) <= extra, shift
        hard += bool(ours or found.extra_moves)
    assert hard > 6


@pytest.mark.parametrize("flow", FLOWS)
def test_scarce_pallets_go_by_priority_and_then_by_departure(flow):
    """With room to stage every pallet, nothing is blocked. So no other end serves a row that comes
    sooner in that order."""
    rng, scarce = random.Random(flow), 0
    for _ in range(20):
        shift = tiny(rng, "stage", flow, rules=True)
        shift.staging_places = 20
        del shift.arrivals[:]
        rows = list((shift := completed(shift)).demand)
        order = sorted(range(len(rows)), key=lambda i: (-rows[i].priority, rows[i].date))
        ours = short_rows(plan(shift))
        losses = [2 ** order[::-1].index(i) for i in range(len(rows))]
        assert sum(losses[i] for i in ours) == best_cost(shift, losses)[0], shift
        scarce += bool(ours)
    assert scarce > 10


@pytest.mark.parametrize("blockers", MODES)
def test_rotation_has_the_fewest_faults_and_then_the_fewest_moves(blockers):
    rng, costly = random.Random(blockers), 0

    def faults(shipped):
        left = Counter(map(goods, shift.stock)) - Counter(shipped)
        return sum(
            count
            for it, count in left.items()
            if any(fits(it, row) for row in shift.demand)
            and any(
                other.sku == it.sku
                and (date.fromisoformat(other.expires) - date.fromisoformat(it.expires)).days > 4
                for other in shipped
            )
        )

    for _ in range(20):
        shift = pb.Shift(channel_count=2, depth=4, rotation_days=4, **treating(blockers, 1))
        for place in range(6):
            where = {"channel": str(place % 2 + 1), "position": place // 2 + 1}
            shift.stock.add(sku=rng.choice("AAB"), expires=rng.choice(DAYS), **where)
        shift.demand.add(sku="A", date=DAYS[0], pallets=rng.randint(1, 2))
        found, shift = plan(shift), completed(shift)
        ours = found.shortage_pallets, found.rotation_faults, found.extra_moves
        assert ours == best_cost(shift, faults=faults), shift
        assert found.extra_moves_without_rotation == best_cost(shift)[1], shift
        costly += found.rotation_faults or found.extra_moves > found.extra_moves_without_rotation
    assert costly


@pytest.mark.parametrize("blockers", ["stage", "set-aside", "leave"])
def test_no_bound_is_above_a_proven_schedule_of_deeper_channels(blockers):
    for seed in range(4):
        shift = site(12, 8, seed, periods=4)
        shift.MergeFrom(pb.Shift(**treating(blockers, 2)))
        for i, pallet in enumerate(shift.stock):
            pallet.lot = "LM"[i // 3 % 2]
        for row in shift.demand[::3]:
            row.lot = "L"
        outlook = at_the_start(Problem(completed(shift)))
        best = (
            exact.Model(outlook._replace(lines=outlook.lines._replace(claim=0 * outlook.demand)))
            .solve(60)
            .bound
        )
        assert bounds.shortage_bound(outlook, 0.05) <= best.short[0]
        assert bounds.extra_moves_bound(outlook, best.short[0], 0.05) <= best.extra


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


def test_the_lagrangian_bounds_are_of_use():
    assert (
        30
        <= bounds.shortage_bound(at_the_start(Problem(completed(paper("demand", "leave")))), 60)
        <= 40
    )
    outlook = at_the_start(Problem(completed(paper("demand", "set-aside"))))
    assert 20 <= bounds.extra_moves_bound(outlook, 0, 60) <= 27


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("blockers", MODES)
def test_a_greedy_plan_of_a_larger_site_with_arrivals_is_legal(blockers, flow):
    shift, rng = site(40, 10, fill=0.7), random.Random(1)
    shift.MergeFrom(pb.Shift(flow=flow, **treating(blockers, 5)))
    for _ in range(100):
        shift.arrivals.add(sku=f"K{rng.randrange(10)}", period=rng.randint(1, 5))
    problem = Problem(shift := completed(shift))
    steps = Execution(problem).run(lambda outlook: anneal(outlook, 0, 0))
    checked, cost = (
        answer(shift, list(problem.moves(steps)), problem.allotted_by_row()),
        problem.cost(steps),
    )
    assert (checked.shortage_pallets, checked.extra_moves) == (sum(cost.short), cost.extra)
    assert checked.shortage_pallets < checked.picks / 2


@pytest.mark.parametrize("seed", range(5))
def test_with_no_time_at_all_a_plan_is_still_as_good_as_the_nearest_pallet_rule(seed):
    shift = site(60, seed=seed, periods=12)
    shift.blockers = pb.BLOCKERS_SET_ASIDE
    found = plan(shift, seconds=0)
    assert (found.shortage_pallets, found.extra_moves) <= nearest_pallet(shift)


@pytest.mark.parametrize("seed", range(6))
def test_beam_search_finds_and_proves_the_fewest_relocations(seed):
    ranks = [*random.Random(seed).sample(range(1, 5), 4), 0]  # the first to leave is blocked
    shift = pb.Shift(channel_count=3, depth=3, flow=pb.FLOW_LIFO)
    for i, rank in enumerate(ranks):
        shift.stock.add(channel=str(i % 3 + 1), position=i // 3 + 1, sku=str(rank))
        shift.demand.add(sku=str(rank), period=rank, pallets=1)
    problem = Problem(shift := completed(shift))
    outlook = at_the_start(problem)
    lines = labels.by_pallet(problem, outlook, labels.completed(problem, outlook))
    steps, complete = beam.search(problem, lines, 1_000, beam.STUCK, lambda: False)
    assert complete
    found = answer(shift, list(problem.moves(steps)), np.ones(5, int))
    assert found.extra_moves == best_cost(shift)[1]
