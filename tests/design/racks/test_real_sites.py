"""What the paper's model leaves out: lorry loads, the pitch, widths, and other days."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from palletwise.api.design.v1 import racks_pb2 as pb
from tests.design.racks.cases import EVALUATE, best_fit, erlang_b, instance, recorded, solve
from tests.servers import refused

pytestmark = pytest.mark.slow

DAY_S = 86_400


def lorries(**more):
    pallets = {
        "arrivals_per_hour": 0.5,
        "pallets_per_arrival": {"constant": 10},
        "stay_hours": {"constant": 6},
        "height_mm": {"empirical": {"values": [1000, 2000]}},
    }
    banks = [{"count": 10, "clear_heights_mm": [1000]}]
    return solve(instance(1, method=EVALUATE, banks=banks, pallets=pallets | more))


def test_loads_that_are_alike_do_as_single_pallets_on_a_tenth_of_the_slots():
    rng = np.random.default_rng(0)
    arrives = rng.exponential(2, 100_000).cumsum()
    slots = best_fit(
        [1000, 1000, 9999, 9999], arrives, arrives + 6, rng.choice([1000, 2000], 10**5)
    )
    alike, mixed = lorries(same_height_share=1), lorries()
    assert alike.rack_share.mean == approx(np.mean([it is not None for it in slots]), abs=0.012)
    assert mixed.rack_share.low > alike.rack_share.high
    assert ["independent heights" in str(it.warnings) for it in (mixed, alike)] == [True, False]


def test_even_beams_keep_to_the_pitch_only_if_asked_and_else_say_so():
    rack = {"top_beam_height_mm": 7_700, "beam_pitch_mm": 75}
    plain, pitched = (
        solve(instance(1, rack=rack | {"spacing": spacing}))
        for spacing in (pb.RACK_SPACING_EVEN, pb.RACK_SPACING_EVEN_ON_PITCH)
    )
    for bank in pitched.banks:
        assert len(set(bank.clear_heights_mm)) == 1
        assert bank.beam_heights_mm[0] % 75 == 0
        assert 7_700 - 75 * len(bank.beam_heights_mm) < bank.beam_heights_mm[-1] <= 7_700
    assert all(bank.beam_heights_mm[-1] > 7_690 for bank in plain.banks)
    assert ["even-on-pitch" in str(it.warnings) for it in (plain, pitched)] == [True, False]
    assert pitched.target_reached


def test_more_stock_is_erlang_b_for_a_higher_load():
    result = solve(instance(1, method=EVALUATE, banks=[{"count": 22}]))
    assert [it.more_stock_share for it in result.growth] == [0.1, 0.2]
    for it in result.growth:
        lost = erlang_b(load := 42 * (1 + it.more_stock_share), 44)
        assert it.rack_share.mean == approx(1 - lost, abs=0.012)
        assert it.mean_floor_pallets == approx(load * lost, rel=0.12)


@pytest.mark.parametrize(
    ("rack", "places"),
    [({"beam_width_mm": 2700}, 2), ({"beam_width_mm": 2700, "double_deep": True}, 4)],
)
def test_a_design_for_wide_pallets_is_one_for_the_places_that_they_leave(rack, places):
    more = {"target_rack_share": 0.9, "simulated_pallets": 50_000}
    pallets = {"height_mm": {"constant": 1500}}
    wide = solve(
        instance(
            1,
            rack=rack | {"pallets_per_level": 3},
            pallets=pallets | {"width_mm": {"constant": 1300}},
            **more,
        )
    )
    plain = solve(instance(1, rack={"pallets_per_level": places}, pallets=pallets, **more))
    assert len(wide.banks) == len(plain.banks)
    assert wide.rack_share.mean == approx(1 - erlang_b(42, 6 * places * len(wide.banks)), abs=0.01)


def test_a_pallet_that_leaves_from_behind_another_is_counted():
    """In one pair, the rear pallet leaves first. Then the other leaves, and a third arrives."""
    rack = {"pallets_per_level": 1, "double_deep": True}
    more = {"method": EVALUATE, "banks": [{}], "rack": rack}
    study = recorded([0, 1, 4], [2, 3, -1], [1000] * 3, pallets={"warm_up_hours": 0}, **more)
    assert solve(study).buried_share == 0.5
    study.pallets.history.sku.extend([7, 7, 7])
    study.pallets.history.by_sku.extend([True, True, False])
    assert solve(study).buried_share == 0


def test_too_many_widths_are_refused():
    study = recorded(range(40), [-1] * 40, [1000] * 40, rack={"beam_width_mm": 2700})
    study.pallets.history.width_mm.extend(range(800, 840))
    with refused("TOO_LARGE", "pallets.history.width_mm", "limit is 32"):
        solve(study)


@pytest.mark.parametrize("odd", [(0, 720), (-700, 20)], ids=["leaves late", "came early"])
def test_one_odd_pallet_changes_neither_the_mean_stock_nor_the_warm_up(odd):
    """Ten pallets a day for 90 days, which stay 10 days."""
    came = 1_000 + np.arange(900) / 10
    days = np.append(came, 1_000 + odd[0]), np.append(came + 10, 1_000 + odd[1])
    more = {"method": EVALUATE, "banks": [{"count": 60}]}
    result = solve(recorded(*(DAY_S * it for it in days), [1000] * 901, **more))
    assert result.mean_stock_pallets == approx(100, abs=1.5)
    assert result.run.warm_up_pallets == approx(95, abs=2)


def test_other_warm_ups_are_shown_and_a_large_effect_is_warned_of():
    """The stock builds up to 100 pallets, of which 80 fit: the first 80 of each 100."""
    came = 3_600 * np.arange(400)
    more = {"method": EVALUATE, "banks": [{"count": 40}]}
    result = solve(recorded(came, came + 360_000, [1000] * 400, **more))
    by_hours = {it.hours: it for it in result.warm_ups}
    assert [by_hours[hours].rack_share for hours in (0, 100, 200)] == approx([0.8] * 3)
    [chosen] = [it for it in result.warm_ups if it.chosen]
    assert chosen.rack_share == result.rack_share.mean == approx(240 / (400 - chosen.hours))
    assert "choice of warm-up matters" in str(result.warnings)


def two_seasons(**changes):
    """A pallet an hour. The first 200 stay 20 hours, and the next 200 stay 40.

    No beam leaves room for them, so a bank holds two.
    """
    came = 3_600 * np.arange(400)
    left = came + 3_600 * np.repeat([20, 40], 200)
    more = {"rack": {"top_beam_height_mm": 900}, "pallets": {"warm_up_hours": 0}}
    return solve(recorded(came, left, [1000] * 400, target_rack_share=1, **more | changes))


def test_a_design_is_tested_on_days_that_it_has_not_seen():
    result = two_seasons()
    assert (len(result.banks), result.rack_share.mean) == (20, 1)
    unseen = result.unseen
    assert (unseen.banks, unseen.seen_rack_share) == (10, 1)
    assert (unseen.pallets, unseen.floor_pallets, unseen.rack_share.mean) == (200, 100, 0.5)
    assert unseen.days == unseen.seen_days == approx(199 / 24)
    assert "miss it on the later ones" in str(result.warnings)


def test_a_margin_buys_banks_and_is_tested_in_the_same_way():
    result = two_seasons(stock_margin_share=1)
    safer = result.with_margin
    assert (len(safer.banks), safer.slots, safer.target_reached) == (40, 80, True)
    assert (safer.unseen.banks, safer.unseen.floor_pallets) == (20, 0)
    assert safer.growth[1].rack_share.mean == 1 > result.growth[1].rack_share.mean


def test_the_test_and_the_margin_can_be_left_out():
    result = two_seasons(unseen_share=0, stock_margin_share=0)
    assert (result.HasField("unseen"), result.HasField("with_margin")) == (False, False)
    assert "judged on" in str(result.warnings)


@pytest.mark.parametrize("too_tall", [3, 200])
def test_pallets_that_fit_no_bank_do_not_blow_up_the_design_that_is_tested(too_tall):
    came, heights = 3_600 * np.arange(400), np.where(np.arange(400) < too_tall, 3_000, 1_000)
    more = {"rack": {"ceiling_height_mm": 1_500}, "pallets": {"warm_up_hours": 0}}
    more["target_rack_share"] = 0.99 if too_tall < 10 else 0.49
    result = solve(recorded(came, came + 72_000, heights, **more))
    assert len(result.banks) == 10
    assert result.unseen.banks == (10 if too_tall < 10 else 0)
    assert max(len(result.with_margin.banks), result.with_margin.unseen.banks) <= 13
    assert {it.banks for it in result.warm_ups} <= {0, 5, 6, 7, 8, 9, 10}


def test_a_warm_up_ends_between_two_moments_so_that_it_can_be_given_again():
    came = DAY_S * (np.arange(400) // 40)
    more = {"method": EVALUATE, "banks": [{"count": 35}]}
    study = recorded(came, came + 3 * DAY_S, [1000] * 400, **more)
    first = solve(study)
    [study.pallets.warm_up_hours] = [it.hours for it in first.warm_ups if it.chosen]
    assert solve(study).rack_share == first.rack_share


def test_a_peak_in_the_first_half_makes_the_test_too_hopeful_and_the_answer_says_so():
    came = 3_600 * np.arange(400)
    left = came + 3_600 * np.repeat([40, 10], 200)
    more = {"rack": {"top_beam_height_mm": 900}, "pallets": {"warm_up_hours": 0}}
    result = solve(recorded(came, left, [1000] * 400, target_rack_share=0.9, **more))
    assert result.unseen.banks == len(result.banks)
    assert "later days are easier" in str(result.warnings)
