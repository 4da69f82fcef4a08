import random

import pytest

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle import replay as playing
from palletwise.shuttle.pallet_choice import by_turnover
from palletwise.shuttle.replay_checks import completed_replay
from palletwise.shuttle.validation import completed
from tests.servers import refused
from tests.shuttle.shifts import FLOWS, shift


def history(moves, channels=2, depth=3, flow="FLOW_FIFO", **more):
    """A capital letter arrives, and a small one leaves, an hour apart."""
    request = pb.ReplayRequest(
        rack={"channel_count": channels, "depth": depth, "flow": flow}, **more
    )
    for hour, it in enumerate(moves):
        request.moves.add(sku=it.upper(), pallets=1, leaving=it.islower()).time.FromSeconds(
            3_600 * hour
        )
    return request


def replay(request):
    return playing.replay(completed_replay(request))


def test_an_arrival_goes_behind_the_sku_that_is_known_to_leave_first():
    """The plain rule puts the C behind the A, which stays."""
    result = replay(history("ABCbc"))
    assert (result.plain.extra_moves, result.tuned.extra_moves) == (1, 0)
    assert (result.plain.extra_moves_per_pallet.mean, result.saved_per_pallet.mean) == (0.5, 0.5)
    assert (result.putaways, result.retrievals, result.peak_pallets) == (3, 2, 3)


def test_orders_beyond_the_horizon_are_not_known():
    assert replay(history("ABCbc", horizon_hours=3)).tuned.extra_moves == 1
    assert replay(history("ABCbc", horizon_hours=3.5)).tuned.extra_moves == 0


def test_without_known_orders_it_goes_behind_the_sku_that_has_turned_fastest():
    result = replay(history("ABbBbBCbc", horizon_hours=0, shift_hours=1))
    assert (result.plain.extra_moves, result.tuned.extra_moves) == (1, 0)


def test_a_full_rack_and_a_missing_pallet_are_counted_and_told():
    result = replay(history("AAAb", channels=1, depth=1))
    assert (result.tuned.floor_putaways, result.plain.peak_floor_pallets) == (2, 2)
    assert "1 retrieval found no pallet" in result.warnings[0]
    assert "The stock rises to 3 pallets, and the rack has 1 place" in result.warnings[1]


@pytest.mark.parametrize("flow", FLOWS)
def test_with_fast_and_slow_skus_in_a_tight_rack_the_tuned_rules_surely_save_moves(flow):
    rng, stock, moves = random.Random(flow), [], []
    while len(moves) < 24_000:
        sku = rng.choices("ABCDEFGHIJKL", [1 / rank for rank in range(1, 13)])[0]
        if len(stock) < 85:
            batch = [sku] * rng.randint(2, 6)
            stock += batch
            moves += batch
        while len(stock) >= 85:
            moves.append(stock.pop(rng.randrange(len(stock))).lower())
    result = replay(history(moves, 10, 10, flow))
    assert result.saved_per_pallet.low > 0
    assert result.tuned.extra_moves_per_pallet.mean == result.tuned.extra_moves / result.retrievals


@pytest.mark.parametrize(
    ("change", "field"),
    [
        (lambda it: it.moves[0].time.FromSeconds(10**6), "moves[1].time"),
        (lambda it: it.opening_stock.add(sku="A"), "opening_stock[0].pallets"),
        (lambda it: it.rack.demand.add(), "rack.demand"),
        (lambda it: it.rack.ClearField("depth"), "rack.depth"),
    ],
)
def test_a_bad_history_is_refused_by_its_field(change, field):
    change(request := history("Aa"))
    with refused("INVALID_FIELD", field):
        completed_replay(request)


@pytest.mark.parametrize(("flow", "channel"), [("FLOW_FIFO", "2"), ("FLOW_LIFO", "1")])
def test_live_a_pallet_goes_behind_a_fast_sku_or_in_front_of_a_slow_one(flow, channel):
    rates = [
        pb.Turnover(sku=sku, demand_per_day=n) for sku, n in zip("ABC", (1, 50, 5), strict=True)
    ]
    answer = by_turnover(completed(shift(["A", "B"], flow=flow)), "C", rates, leaving=False)
    assert (answer.channel, answer.free_of_blockage) == (channel, False)


@pytest.mark.parametrize(
    ("channels", "channel", "blockers"),
    [(["A", "AB"], "2", 0), (["AA", "A"], "2", 0), ([[{"sku": "A", "held": True}], "BA"], "2", 1)],
)
def test_live_the_pallet_that_leaves_is_one_that_is_fit_and_in_the_way(channels, channel, blockers):
    answer = by_turnover(completed(shift(channels)), "A", [], leaving=True)
    assert (answer.channel, answer.blockers) == (channel, blockers)


def test_live_a_lot_that_an_order_names_is_kept_for_it():
    stock = [[{"sku": "A", "lot": "L1"}], [{"sku": "A", "lot": "L2"}] * 2]
    given = completed(shift(stock, {"sku": "A", "lot": "L1"}))
    assert by_turnover(given, "A", [], leaving=True).channel == "2"


def test_what_happens_past_the_horizon_changes_nothing_before_it():
    rng = random.Random(1)
    for _ in range(30):
        request = history(rng.choices("ABCabc", k=40), 4, 4, horizon_hours=4)
        request.opening_stock.extend(pb.PastMove(sku=sku, pallets=1) for sku in "XY")
        before = replay(request).tuned.extra_moves
        request.moves.add(sku="Y", pallets=1).time.FromSeconds(10**7)
        assert replay(request).tuned.extra_moves == before
