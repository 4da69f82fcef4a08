import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from palletwise.design.racks.simulation import place
from palletwise.design.racks.stream import Stream
from tests.design.racks.cases import EVALUATE, best_fit, erlang_b, even, instance, recorded, solve
from tests.racks.site import Site

# The beams in each bank of the paper's Table 3, and the share that a separate simulation gives.
TABLE_3 = """
    45555 .976  4445 .881  334 .587  3444 .793  33333 .852  2333 .666  233333 .926  112222 .710
    222333 .859  222333 .817  111222 .670  222223 .788  5555556666 .885  5555555666 .729
    33444444 .850  3344444 .739  33333344444 .970  23333333 .707  23333333333 .921
    23333333333 .884  22223333333 .833  11111111112 .533  333333334444 .440  111111111111 .556
""".split()  # noqa: SIM905


def one_height(slots, **changes):
    """A load of 42 pallets, on slots that all fit."""
    banks = [{"count": slots // 2}]
    return instance(1, method=EVALUATE, banks=banks, target_rack_share=None, **changes)


@settings(max_examples=60)
@given(
    st.integers(0, 2**32), st.sampled_from([1, 5, 62, 63, 150]), st.sampled_from([3, 50, 10**14])
)
def test_each_pallet_goes_where_a_plain_model_puts_it(seed, heights, span):
    """With many equal times, and with more heights than one bit mask holds."""
    rng = np.random.default_rng(seed)
    arrives = np.sort(rng.integers(0, span, 300))
    leaves, needs = arrives + rng.integers(1, span, 300), rng.integers(50, 260, 300, np.uint16)
    clear = np.sort(rng.choice(np.arange(50, 250), heights, replace=False)).tolist()
    slots = {height: int(rng.integers(0, 3)) for height in clear}
    levels = place(Stream(arrives, leaves, needs, 0), slots)
    expected = best_fit(np.repeat(clear, list(slots.values())), arrives, leaves, needs)
    assert [[*clear, None][level] for level in levels] == list(expected)


def test_each_pallet_goes_where_the_live_service_puts_it(server, site_name):
    rng, slots, clearance_mm = np.random.default_rng(3), {1100: 3, 1400: 4, 1750: 3, 65535: 2}, 50
    heights = dict(enumerate(np.repeat(list(slots), list(slots.values())).tolist()))
    listed = [
        {"slot": str(n), **({"open_top": True} if mm == 65535 else {"height_mm": mm})}
        for n, mm in reversed(heights.items())
    ]
    site = Site(server, site_name, listed, settings={"clearance_mm": clearance_mm})
    arrives = np.arange(120) * 2
    leaves, pallets_mm = arrives + rng.integers(1, 22, 120) * 2 + 1, rng.integers(18, 40, 120) * 50
    live = []
    for now in range(240):
        for pallet in np.flatnonzero(leaves == now):
            [reservation] = site.Retrieve(sku=f"K{pallet}", pallets=1).reservations
            site.Confirm(reservation_id=reservation.reservation_id)
        if now % 2 == 0:
            slot = site.store(f"P{now}", int(pallets_mm[now // 2]), sku=f"K{now // 2}")
            live.append(heights[int(slot)] if slot else None)
    needs = (pallets_mm + clearance_mm).astype(np.uint16)
    assert [
        [*slots, None][level] for level in place(Stream(arrives, leaves, needs, 0), slots)
    ] == live
    assert set(live) == {*slots, None}


@pytest.mark.parametrize(
    "stay",
    [
        {"exponential": {"mean": 6}},
        {"constant": 6},
        {"lognormal": {"mean": 6, "sd": 12}},
        {"empirical": {"values": [0, 1, 51], "weights": [0, 9, 1]}},
    ],
)
def test_one_height_gives_erlang_b_whatever_the_stays(stay):
    result = solve(one_height(40, pallets={"stay_hours": stay}, simulated_pallets=600_000))
    share = 1 - erlang_b(42, 40)
    assert result.rack_share.mean == pytest.approx(share, abs=0.005)
    assert result.levels[0].occupancy == pytest.approx(42 * share / 40, abs=0.005)  # Little's law
    assert result.mean_floor_pallets == pytest.approx(42 * (1 - share), rel=0.06)


def test_the_intervals_cover_erlang_b_about_95_times_in_100():
    share, studies = 1 - erlang_b(42, 40), (one_height(40, seed=seed) for seed in range(200))
    covered = 0
    for study in studies:
        study.simulated_pallets = 20_000
        estimate = solve(study).rack_share
        covered += estimate.low <= share <= estimate.high
    assert 182 <= covered <= 197  # 190, give or take 2.5 standard deviations


def test_the_designs_of_table_3_have_their_true_shares():
    for number, (beams, share) in enumerate(zip(TABLE_3[::2], TABLE_3[1::2], strict=True), 1):
        study = instance(number, method=EVALUATE, banks=[even(int(n)) for n in beams])
        assert solve(study).rack_share.mean == pytest.approx(float(share), abs=0.008), number


@pytest.mark.parametrize(("size", "slots", "share"), [(1, 10, 1), (1, 8, 0.8), (3, 24, 0.8)])
def test_clockwork_pallets_give_an_exact_share(size, slots, share):
    """Ten arrivals come in each stay."""
    pallets = {
        "arrivals_per_hour": None,
        "arrival_gap_hours": {"constant": 0.1},
        "pallets_per_arrival": {"constant": size},
        "stay_hours": {"constant": 1},
    }
    estimate = solve(one_height(slots, pallets=pallets)).rack_share
    assert estimate.mean == pytest.approx(share, abs=1e-4)
    assert estimate.low < estimate.mean


def test_levels_and_heights_account_for_every_pallet():
    """Ample slots under a closed top: only those too tall with their clearance are lost."""
    result = solve(
        instance(
            1,
            method=EVALUATE,
            rack={"clearance_mm": 100},
            pallets={"height_mm": {"uniform": {"min": 1000, "max": 2000}}},
            banks=[{"count": 30, "clear_heights_mm": [1850, 1350], "closed_top": True}],
        )
    )
    assert [(level.clear_height_mm, level.slots) for level in result.levels] == [
        (1350, 60),
        (1850, 60),
    ]
    assert [level.pallet_share for level in result.levels] == pytest.approx([0.25, 0.5], abs=0.005)
    assert all(band.floor_share == (band.above_mm >= 1750) for band in result.heights)
    assert sum(band.pallet_share for band in result.heights) == pytest.approx(1)
    assert sum(band.mean_stock_pallets for band in result.heights) == pytest.approx(42, rel=0.02)
    assert not result.target_reached
    assert "25.00% are too tall for every slot" in result.notes[0]


def test_opening_stock_takes_slots_but_is_not_counted():
    # Two slots. One is held throughout; the other is left at 20 s, just as a pallet arrives.
    times = [-1, 10, -1, 20, 30], [-1, 15, 20, -1, 40]
    result = solve(recorded(*times, [1000] * 5, method=EVALUATE, banks=[{}]))
    assert (result.run.warm_up_pallets, result.run.pallets) == (2, 3)
    assert result.rack_share.mean == pytest.approx(1 / 3)


@pytest.mark.parametrize(("warm_up_hours", "dropped"), [(None, 9), (0, 0), (20, 20)])
def test_a_history_that_starts_empty_is_counted_once_it_has_filled(warm_up_hours, dropped):
    """A pallet an hour for ten hours each: the stock passes its mean of 9.2 with the tenth."""
    arrived = np.arange(100) * 3600
    pallets = {"warm_up_hours": warm_up_hours}
    study = recorded(arrived, arrived + 36_000, [900] * 100, pallets=pallets)
    assert solve(study).run.warm_up_pallets == dropped
