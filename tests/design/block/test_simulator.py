import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from palletwise.api.common.v1 import floor_pb2 as floor
from palletwise.design.block.agenda import IDLE, empty_agenda, schedule
from palletwise.design.block.scenario import Scenario
from palletwise.design.block.simulator import simulate
from palletwise.floor.plan import Plan
from palletwise.floor.rules import completed
from palletwise.floor.world import DAY_US
from tests.design.block.halls import NEAREST, busy, simulated, tiny

BY_HAND = [(0, "in", "A"), (100, "in", "A"), (200, "out", "A")]


def test_a_tiny_case_comes_out_as_on_paper():
    """All go to the lane at (1, 2.5), whose back place is 2 m in.

    | Move | Empty, m | Loaded, m | The lane has it from, or until | Free at |
    | in   | 5 + 2    | 0.5 + 2   | 19.5 s                         | 19.5 s  |
    | in   | 0.5 + 2  | 0.5 + 2   | 115 s                          | 115 s   |
    | out  | 2        | 2 + 9.5   | 209 s                          | 223.5 s |
    """
    [it] = simulated(tiny(BY_HAND))
    goods, used, span = 1 * 95.5 + 2 * 94 + 1 * 14.5, 204, 223.5
    waste = (6 * used - goods) / span + 120
    assert (it.loaded_km.mean, it.empty_km.mean) == approx((0.0165, 0.0115))
    assert it.travel_km.mean == approx(0.028)
    assert it.vehicle_utilisation.mean == approx((19.5 + 15 + 23.5) / span)
    assert it.aisles_m3.mean == approx((8 * 6 - 8) * 3)
    assert it.honeycombing_m3.mean == approx((4 * used - goods) / span)
    assert it.above_stacks_m3.mean == approx(2 * used / span)
    assert it.waste_m3.mean == approx(waste)
    assert it.volume_utilisation.mean == approx(goods / span / (goods / span + waste))
    assert it.wasted_share.mean == approx(waste / (8 * 6 * 3))
    assert (it.mean_wait_s.mean, it.moves.mean, it.keeps_up) == (0, 3, True)
    assert it.lane_moves == [3, 0, 0, 0]


def test_only_what_follows_the_warm_up_counts():
    run = {"replications": 1, "travel_spread": 0, "warm_up_days": 150 / 86_400}
    [it] = simulated(tiny(BY_HAND, run=run))
    assert (it.moves.mean, it.travel_km.mean) == approx((1, 0.0135))
    assert it.honeycombing_m3.mean == approx((2 * 59 + 3 * 14.5) / 73.5)


def test_idle_vehicles_drive_to_parking_under_the_papers_rule():
    [it] = simulated(tiny(BY_HAND, rules=NEAREST | {"park_when_idle": True}))
    # 4.5 m between the lane and parking, and 5 m between parking and either point.
    assert it.empty_km.mean == approx((5 + 2 + 4.5 + 5 + 2 + 4.5 + 4.5 + 2 + 5) / 1000)


def test_a_wait_is_put_down_to_its_cause():
    def waits(moves, **more):
        [it] = simulated(tiny(moves, **more))
        return [w.mean * len(moves) for w in (it.vehicle_wait_s, it.room_wait_s, it.stock_wait_s)]

    assert waits([(0, "in", "A"), (1, "in", "A")]) == approx([18.5, 0, 0])
    assert waits([(0, "out", "A"), (100, "in", "A")]) == approx([0, 0, 119.5])
    # E's pallet has room once A's is out of its lane, 4.5 m + 2 * 2 m + 5 s after the fetch.
    full = [(100 * i, "in", name) for i, name in enumerate("ABCDE")] + [(1000, "out", "A")]
    assert waits(full, vehicles=4) == approx([0, 1013.5 - 400, 0])
    # The fetch lacks stock only while its pallet waits 18.5 s for the vehicle and is stored.
    late = waits([(0, "in", "B"), (1, "in", "A"), (2, "out", "A")])
    assert late == approx([18.5 + 18.5, 0, 15 - 1])


def test_an_order_without_stock_waits_to_the_end():
    [it] = simulated(tiny([(0, "out", "B"), (100, "in", "A")]))
    assert (it.unserved_moves.mean, it.vehicle_wait_s.mean) == (1, 0)
    assert it.stock_wait_s.mean == approx(119.5 / 2)


def test_one_vehicle_queues_as_pollaczek_and_khinchine_say():
    """Pallets come at random, and all go to the overflow point: an M/G/1 queue."""
    times = np.random.default_rng(0).exponential(100, 20_000).cumsum()
    study = tiny([(t, "in", "A") for t in times], rules=NEAREST | {"handling_s": 29.5})
    study.layouts[0].bays = 0
    study.layouts[0].floor.CopyFrom(_overflow_only())
    [it] = simulated(study)
    # Each move takes 2 * 29.5 s, and 0.5 m there and back. The mean wait is λS² / 2(1 - λS).
    assert it.vehicle_utilisation.mean == approx(0.6, rel=0.02)
    assert it.vehicle_wait_s.mean == approx(0.01 * 60**2 / (2 * 0.4), rel=0.08)
    assert it.overflow_pallets.mean == 20_000
    assert it.short_of_room


def _overflow_only():
    kinds = floor.POINT_KIND_INBOUND, floor.POINT_KIND_OVERFLOW, floor.POINT_KIND_OUTBOUND
    return floor.Floor(
        lanes=[{"lane": "too low", "depth": 1, "clear_height_mm": 500}],
        paths=[{"x2_m": 1}],
        points=[{"point": f"P{i}", "kind": kind, "x_m": i / 2} for i, kind in enumerate(kinds)],
    )


def played(rule_set, spread=0.2, length_m=40, vehicles=3):
    study = busy()
    study.building.length_m = length_m
    scenario = Scenario.of(study, with_bays=True)
    plan = Plan(scenario.building.site(scenario.layout(study.layouts[0], 1, "")).floor)
    flows = scenario.draw(np.random.default_rng(1))
    flows.moves["point"] = np.where(flows.moves["inbound"], plan.lanes, plan.lanes + 1)
    rules = completed(floor.Rules(**NEAREST | {"rule_set": rule_set}))
    return plan, flows, simulate(plan, rules, flows, vehicles, spread=spread, end_us=16 * DAY_US)


@pytest.mark.parametrize("length_m", [40, 24], ids=["roomy", "often full"])
@pytest.mark.parametrize("rule_set", floor.RuleSet.values()[1:])
def test_pallets_and_volume_are_conserved(rule_set, length_m):
    plan, flows, outcome = played(rule_set, spread=0, length_m=length_m)
    done, moves, use = outcome.run.done, flows.moves, outcome.run.lane_use
    served = done["lane"] >= 0
    assert (moves["time_us"] <= done["ready_us"]).all()
    assert (done["ready_us"] <= done["assigned_us"])[served].all()
    for vehicle in range(3):
        own = np.sort(done[done["vehicle"] == vehicle], order="assigned_us")
        assert (own["dropped_us"][:-1] <= own["assigned_us"][1:]).all()

    pallet_us = 0
    for number, lane in enumerate(plan.floor.lanes):
        opening = outcome.opening["goods"][outcome.opening["lane"] == number]
        [here] = np.nonzero(done["lane"] == number)
        here = here[done["assigned_us"][here].argsort(kind="stable")]
        steps = np.where(moves["inbound"][here], 1, -1)
        after = len(opening) + steps.cumsum()
        assert ((after >= 0) & (after <= 2 * lane.depth)).all()
        changes = np.diff(moves["goods"][here]) != 0
        assert (after[:-1][changes] == 0).all()
        pallet_us += len(opening) * outcome.end_us
        pallet_us += (steps * (outcome.end_us - done["dropped_us"][here]).astype(float)).sum()
    # The log has the drop, and the lane's books the moment at its mouth: under a minute apart.
    assert use["goods_mm_us"].sum() / 1000 == approx(pallet_us, rel=2e-3)
    assert (use["goods_mm_us"] <= use["stacks_mm_us"]).all()
    depths = np.array([lane.depth for lane in plan.floor.lanes])
    assert use["stacks_mm_us"] == approx(2000 * depths * use["used_us"])


def test_travel_times_spread_as_a_triangle():
    """With one vehicle and no queue, each move takes the same way with spread as without."""
    moves = [(1000 * i, "out" if i % 2 else "in", "A") for i in range(4000)]
    study = tiny(moves, rules=NEAREST | {"handling_s": 0})
    scenario = Scenario.of(study, with_bays=True)
    plan = Plan(scenario.building.site(scenario.layout(study.layouts[0], 1, "")).floor)
    flows = scenario.draw(np.random.default_rng(0))
    flows.moves["point"] += plan.lanes

    def trips(spread):
        done = simulate(plan, completed(study.rules), flows, 1, spread=spread).run.done
        return done["dropped_us"] - done["assigned_us"]

    paces = trips(0.2) / trips(0)
    assert 0.8 <= paces.min() < 0.82
    assert 1.18 < paces.max() <= 1.2
    assert paces.mean() == approx(1, abs=0.004)
    assert paces.std() == approx(0.2 / 6**0.5, rel=0.04)


@pytest.mark.parametrize("vehicles", [1, 2, 5, 8])
def test_the_agenda_knows_the_earliest_event_and_of_equals_the_first(vehicles):
    rng, agenda, due = np.random.default_rng(0), empty_agenda(vehicles), [IDLE] * vehicles
    for _ in range(200):
        vehicle = int(rng.integers(vehicles))
        due[vehicle] = int(rng.choice([1, 2, 3, IDLE]))
        schedule(agenda, vehicle, due[vehicle])
        assert agenda[1].due_us == min(due)
        assert min(due) == IDLE or agenda[1].vehicle == due.index(min(due))
