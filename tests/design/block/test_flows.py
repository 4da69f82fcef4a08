import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from palletwise.api.common.v1 import floor_pb2 as floor
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block.scenario import Scenario
from palletwise.floor.bays import Bays
from palletwise.floor.plan import Plan
from palletwise.floor.world import DAY_US
from tests.design.block.halls import busy, sku, tiny


def drawn(skus, days=200, **flows):
    study = busy(flows=pb.BlockFlows(skus=skus, **flows), run={"days": days})
    return Scenario.of(study, with_bays=True).draw(np.random.default_rng(0))


def days_of(moves, inbound):
    return moves["time_us"][moves["inbound"] == inbound] / DAY_US


def stock_of(flows):
    return len(flows.opening) + np.where(flows.moves["inbound"], 1, -1).cumsum()


def test_trucks_leave_full_and_each_sku_at_its_rate():
    rates = [10, 50, 200]
    moves = drawn([sku(str(rate), batch_pallets=300, demand_per_day=rate) for rate in rates]).moves
    out = moves[~moves["inbound"]]
    assert set(np.unique(out["time_us"], return_counts=True)[1]) == {20}
    assert (np.ptp(out["point"].reshape(-1, 20), axis=1) == 0).all()
    assert np.bincount(out["goods"]) / 200 == approx(rates, rel=0.05)
    assert (np.diff(moves["time_us"]) >= 0).all()


def test_order_lines_have_one_to_five_pallets():
    moves = drawn([sku(batch_pallets=50, demand_per_day=100)], truck_pallets=1).moves
    sizes = np.unique(days_of(moves, False), return_counts=True)[1]
    assert np.bincount(sizes) / len(sizes) == approx([0, 0.2, 0.2, 0.2, 0.2, 0.2], abs=0.02)


def test_pallets_are_made_in_batches_at_their_rate_and_spread():
    one = sku(batch_pallets=100, demand_per_day=50, production_per_day=1000)
    made = days_of(drawn([one], production_spread=0.5, opening_batch_share=0).moves, True)
    batches = made[: len(made) // 100 * 100].reshape(-1, 100)
    gaps = 1000 * np.diff(batches)
    assert 0.5 <= gaps.min() < 0.53
    assert 1.47 < gaps.max() <= 1.5
    assert (gaps.mean(), gaps.std()) == approx((1, 0.5 / 6**0.5), rel=0.03)
    assert np.diff(batches[:, 0]).mean() == approx(100 / 50, rel=0.03)


@pytest.mark.parametrize("production", [0, 400, 20], ids=["at once", "faster", "slower"])
def test_steady_rates_give_a_saw_of_the_formulas_height(production):
    one = sku(batch_pallets=400, demand_per_day=100, production_per_day=production)
    one.reorder_pallets = 30
    steady = {"truck_pallets": 1, "max_line_pallets": 1, "production_spread": 0, "order_spread": 0}
    stock = stock_of(drawn([one], **steady))
    peak = {0: 400, 400: 400 * (1 - 100 / 400), 20: 400 * (1 - 20 / 100)}[production]
    assert (stock.min(), stock.max()) == approx((30, 30 + peak), abs=2)


def test_stock_does_not_drift_over_the_years():
    flows = drawn([sku(batch_pallets=60, demand_per_day=20, production_per_day=200)], days=3000)
    assert -25 <= stock_of(flows).min() < stock_of(flows).max() <= 60


def test_a_slow_sku_is_never_called_for_before_it_is_made():
    flows = drawn([sku(batch_pallets=70, demand_per_day=100, production_per_day=60)])
    made, called = days_of(flows.moves, True), days_of(flows.moves, False)
    assert (made[: len(called)] <= called + 1e-9).all()
    assert len(called) == approx(60 * 200, rel=0.01)


def test_the_opening_stock_is_given_or_a_share_or_anywhere_in_the_cycle():
    skus = [sku(str(i), batch_pallets=100, demand_per_day=1) for i in range(300)]
    skus[0].opening_pallets = 7
    shares = np.bincount(drawn(skus, days=1, opening_batch_share=0.25).opening["goods"])
    assert shares.tolist() == [7] + [25] * 299
    anywhere = np.bincount(drawn(skus, days=1).opening["goods"])
    assert np.quantile(anywhere, [0.1, 0.5, 0.9]) == approx([10, 50, 90], abs=7)


def test_a_past_batch_is_made_pallet_by_pallet_and_single_pallets_keep_their_time():
    moves = [(0, "in", "A")] * 3 + [(0, "in", "B")] * 2 + [(9000, "in", "A")]
    study = tiny(moves + [(30_000, "out", "A")] * 2)
    study.flows.skus[0].production_per_day, study.flows.production_spread = 12, 0
    found = Scenario.of(study, with_bays=True).draw(np.random.default_rng(0)).moves
    assert (found["time_us"] / 1e6).tolist() == [0, 0, 7200, 9000, 14_400, 21_600, 30_000, 30_000]
    assert found["goods"].tolist() == [1, 1, 0, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("named", "found"),
    [
        (["OUT3", "OUT1", ""], ["OUT3", "OUT1", "OUT1"]),
        (["Door 10", "Door 2", "Door 1", "Door 11"], ["OUT3", "OUT2", "OUT1", "OUT1"]),
    ],
)
def test_past_docks_keep_their_names_or_are_dealt_out_in_order(named, found):
    study = tiny([(0, "in", "A")])
    study.flows.moves.extend(floor.FloorMove(time_s=1, sku="A", point=name) for name in named)
    plan = Plan(Bays([2, 2], 8, 2, 2, 2, docks=3).floor())
    places = Scenario.of(study, with_bays=True).history.points_on(plan, by_name=False)
    assert [plan.names[place] for place in places] == ["IN", *found]
