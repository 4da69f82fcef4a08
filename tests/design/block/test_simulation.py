import pytest
from pytest import approx  # noqa: PT013

from palletwise.api.common.v1 import floor_pb2 as floor
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.design.block import replay, simulation, trials
from palletwise.design.block.layouts import share_out
from palletwise.design.work import Work
from palletwise.floor.bays import Bays
from palletwise.intake import block, examples
from tests.design.block.halls import NEAREST, busy, simulated, sku, tiny
from tests.servers import refused

M3_PER_YD3 = 0.764555


def test_the_papers_verification_run_agrees_with_the_closed_form():
    study = block.read(*examples.study("block-verification"), pb.SimulationStudy).study
    study.run.replications, study.vehicles = 1, 20
    [it] = simulated(study)
    # The paper has 10,786.4 by formula and 10,985.9 by simulation.
    assert it.closed_form.waste_m3 / M3_PER_YD3 == approx(10_786.4, rel=0.003)
    assert it.waste_m3.mean / M3_PER_YD3 == approx(10_985.9, rel=0.02)
    assert it.aisles_m3.mean == approx((6 * 2 * 32 + 2 * 2 * 72) * 1.2192**2 * 4.8768, rel=0.002)


def test_batches_that_come_at_once_waste_what_the_formula_says():
    """That is half a lane for each SKU, and a third of each stack's height."""
    skus = [sku(str(i), batch_pallets=120, demand_per_day=10 + i) for i in range(4)]
    flows = pb.BlockFlows(skus=skus, truck_pallets=1, max_line_pallets=1, order_spread=0)
    [it] = simulated(
        busy(flows=flows, run={"days": 400, "replications": 2}, layouts=[{"bay_depths": [6] * 4}])
    )
    in_lanes = 4 * (3 * 6 / 2 + 60 / 2)
    assert it.closed_form.waste_m3 - it.aisles_m3.mean == approx(in_lanes)
    assert it.waste_m3.mean - it.aisles_m3.mean == approx(in_lanes, rel=0.03)


@pytest.mark.parametrize(
    ("production", "stacks"),
    [(0, 400 / 2), (40, (400 * 30 - 2 * 10) / (2 * 40)), (4, (400 - 2) * 6 / (2 * 10))],
)
def test_the_best_depth_follows_the_formula_for_its_rates(production, stacks):
    one = sku(batch_pallets=400, demand_per_day=10, production_per_day=production)
    [it] = simulated(busy(flows={"skus": [one]}, run={"days": 1, "replications": 1}))
    assert it.closed_form.best_lane_depth == approx((2 / 2 * stacks) ** 0.5)


def test_layouts_see_the_same_flows_so_small_differences_show():
    slower = {"bays": 4, "rules": {"handling_s": 5.1}}
    first, same, other = simulated(busy(layouts=[{"bays": 4}, {"bays": 4}, slower]))
    assert (first.name, first.HasField("difference")) == ("4 bays (No. 1)", False)
    assert same.difference.travel_km.low == same.difference.waste_m3.high == 0
    gain, alone = other.difference.vehicle_utilisation, other.vehicle_utilisation
    assert 0 < gain.low < gain.high < alone.high - alone.mean
    assert gain.mean == approx(alone.mean - first.vehicle_utilisation.mean)


def test_one_seed_gives_one_result_however_the_work_is_cut(monkeypatch):
    study = busy(layouts=[{"bays": bays} for bays in (2, 4, 6, 8)] * 2, run={"days": 3})
    whole = simulated(study)
    monkeypatch.setattr(trials, "MOST_LAYOUTS_A_PIECE", 1)
    assert simulated(study) == whole
    study.seed = 1
    assert simulated(study)[0].travel_km != whole[0].travel_km


def test_what_cannot_keep_up_is_reported_with_its_cause():
    few = {"bays": 4, "vehicles": 1, "rules": {"speed_m_s": 0.5}}
    good, slow, small = simulated(busy(layouts=[{"bays": 4}, few, {"bay_depths": [2] * 4}]))
    verdicts = [(it.keeps_up, it.short_of_vehicles, it.short_of_room) for it in (good, slow, small)]
    assert verdicts == [(True, False, False), (False, True, False), (False, False, True)]
    assert slow.vehicle_wait_s.mean > 0.95 * slow.mean_wait_s.mean
    assert small.room_wait_s.mean > 10 * small.vehicle_wait_s.mean
    assert slow.samples[-1].waiting_for_vehicle > 1000


def test_a_floor_that_is_too_small_shows_without_opening_stock_too():
    study = busy(layouts=[{"bay_depths": [2] * 4}])
    study.flows.opening_batch_share = 0
    assert simulated(study)[0].short_of_room


def test_a_history_that_ends_with_pallets_left_outside_does_not_keep_up():
    moves = [(0, "in", "A"), *((9000, "in", name) for name in "BCDE")]
    assert simulated(tiny(moves[:-1]))[0].keeps_up
    assert simulated(tiny(moves))[0].short_of_room


def test_a_floor_from_tables_does_as_the_bays_that_it_came_from():
    [bays] = simulated(busy())
    [given] = simulated(busy(layouts=[{"floor": bays.floor, "floor_area_m2": 40 * 24}]))
    assert (given.waste_m3, given.travel_km) == (bays.waste_m3, bays.travel_km)
    [unmeasured] = simulated(busy(layouts=[{"floor": bays.floor}]))
    assert unmeasured.aisles_m3.mean == approx((3 * 22 + 2 * 38) * 2 * 3)


def test_trucks_are_spread_over_the_docks_and_skus_over_the_lines():
    """The lanes, a dock and a line are at one spot. The other two are 100 and 40 m off."""
    kinds = floor.POINT_KIND_INBOUND, floor.POINT_KIND_OUTBOUND
    points = [(kinds[0], 0), (kinds[0], 40), (kinds[1], 0), (kinds[1], 100)]
    own = floor.Floor(
        lanes=[{"lane": str(i), "depth": 1} for i in range(60)],
        paths=[{"x2_m": 100}],
        points=[{"point": f"P{i}", "kind": kind, "x_m": x} for i, (kind, x) in enumerate(points)],
    )
    skus = [sku(name, batch_pallets=20, demand_per_day=100) for name in "AB"]
    [it] = simulated(busy(flows={"skus": skus, "truck_pallets": 2}, layouts=[{"floor": own}]))
    assert 1000 * it.loaded_km.mean / it.moves.mean == approx(1 + (40 / 2 + 100 / 2) / 2, rel=0.03)


def test_history_on_its_own_floor_is_what_a_replay_plays():
    own = Bays([2, 2], 2, 2, 2, 2, pitch_mm=1000).floor()
    study = tiny([(0, "in", "A"), (5, "out", "B"), (9, "in", "A"), (60, "out", "A")])
    study.flows.opening_stock.add(sku="B", lane="B02-002")
    study.layouts.add(floor=own)
    anew, kept = simulated(study)
    skus = [{"sku": name, "stack_height": 2} for name in "AB"]
    past = {"opening_stock": study.flows.opening_stock, "moves": study.flows.moves}
    played = replay.prepare(ReplayStudy(floor=own, skus=skus, rules=NEAREST, vehicles=1, **past))(
        Work()
    )
    assert 1000 * kept.travel_km.mean == approx(4 * played.metres_per_move)
    assert kept.mean_wait_s.mean == approx(played.mean_wait_s)
    assert (kept.lane_moves, anew.lane_moves) == ([3, 0, 0, 1], [1, 3, 0, 0])


def test_a_layouts_rule_set_replaces_the_studys_single_rules():
    rules = NEAREST | {"lane_rule": floor.LANE_RULE_LEAST_WASTE}
    layouts = [{"bays": 4}, {"bays": 4, "rules": {"rule_set": floor.RULE_SET_PAPER}}]
    plain, own = simulated(busy(rules=rules, layouts=layouts, run={"days": 1}))
    assert plain.rules.lane_rule == floor.LANE_RULE_LEAST_WASTE
    assert (own.rules.lane_rule, own.rules.speed_m_s) == (floor.LANE_RULE_RANDOM, 1)


def test_depth_is_shared_out_within_its_bounds():
    assert share_out([1] * 4, 66) == [17, 17, 16, 16]
    assert share_out([1, 100, 1], 12, least=2, most=7) == [3, 7, 2]


def _past(study):
    study.flows.moves.add(sku="S1", inbound=True)
    study.flows.moves.add(sku="S1", time_s=86_400)
    study.flows.truck_pallets, study.run.days, study.run.warm_up_days = 0, 0, 0
    return study


@pytest.mark.parametrize(
    ("spoil", "field", "words"),
    [
        (lambda s: s.ClearField("layouts"), "layouts", "at least one"),
        (lambda s: s.ClearField("vehicles"), "vehicles", "required"),
        (lambda s: s.building.ClearField("width_m"), "building.width_m", "required"),
        (lambda s: setattr(s.building, "length_m", float("nan")), "building.length_m", "from 1"),
        (lambda s: setattr(s.building, "aisle_width_mm", 3), "building.aisle_width_mm", "from 500"),
        (lambda s: s.layouts.add(bays=3), "layouts[1].bays", "even number"),
        (lambda s: s.layouts.add(bays=40), "layouts[1].bays", "holds 0"),
        (lambda s: s.layouts.add(bay_depths=[20, 17]), "layouts[1].bay_depths", "holds 36"),
        (lambda s: s.layouts.add(bays=2, bay_depths=[1, 1]), "layouts[1]", "exactly one"),
        (lambda s: s.layouts.add(bays=2, cross_aisles=9), "layouts[1].cross_aisles", "too little"),
        (lambda s: s.layouts.add(floor={}), "layouts[1].floor.lanes", "at least one"),
        (lambda s: s.flows.skus.append(sku("X")), "flows.skus[5].batch_pallets", "required"),
        (lambda s: s.flows.skus.append(s.flows.skus[0]), "flows.skus[5].sku", "twice"),
        (lambda s: setattr(s.flows.skus[0], "height_mm", 3001), "flows.skus[0].height_mm", "clear"),
        (lambda s: setattr(s.flows, "order_spread", 50), "flows.order_spread", "0 to 1"),
        (lambda s: setattr(s.run, "warm_up_days", 16), "run.warm_up_days", "too little"),
        (lambda s: setattr(s.run, "days", 9_000), "run.days", "the limit is 5,000,000"),
        (lambda s: s.flows.opening_stock.add(sku="S1"), "flows.opening_stock", "past moves"),
        (lambda s: setattr(_past(s).run, "days", 5), "run.days", "longer than the history"),
        (lambda s: setattr(_past(s).flows, "order_spread", 0), "flows.order_spread", "rates"),
        (lambda s: _past(s).flows.moves.add(sku="X", time_s=1e5), "flows.moves[2].sku", "height"),
    ],
)
def test_a_bad_study_is_refused_by_its_field(spoil, field, words):
    spoil(study := busy())
    with refused("TOO_LARGE" if "limit" in words else "INVALID_FIELD", field, words):
        simulation.prepare(study)


def test_a_floor_from_tables_must_have_the_historys_points():
    study = _past(busy(layouts=[{"floor": Bays([2, 2], 2, 2, 2, 2).floor()}]))
    study.flows.moves[1].point = "Door 9"
    with refused("NOT_FOUND", "flows.moves[1].point", "Door 9"):
        simulation.prepare(study)
