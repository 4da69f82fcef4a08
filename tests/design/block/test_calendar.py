from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from palletwise.api.common.v1.floor_pb2 import Disruptions
from palletwise.design.block import simulation
from palletwise.design.block.disruptions import on_clock
from palletwise.design.block.scenario import Scenario
from palletwise.design.work import Work
from tests.design.block.halls import NEAREST, building, busy, simulated, sku, tiny
from tests.servers import refused

pytestmark = pytest.mark.slow

EARLY = {"shifts": ["06:00-14:00"]}
HOUR_S = 3_600


def requests(calendar, days=700, made=0, **flows):
    """The hours since the first Monday at which pallets are called for, and are stored."""
    one = sku(batch_pallets=500, demand_per_day=200, production_per_day=made)
    flows = {"skus": [one], "truck_pallets": 5, "max_line_pallets": 1} | flows
    scenario = Scenario.of(busy(calendar=calendar, flows=flows, run={"days": days}), True)
    moves = scenario.draw(np.random.default_rng(0)).moves
    hours = 24 * scenario.clock.days(moves["time_us"])
    return hours[~moves["inbound"]], hours[moves["inbound"]]


def warnings(study):
    return " ".join(simulation.prepare(study)(Work()).warnings)


@pytest.mark.parametrize(("made", "a_day"), [(0, 200), (900, 200), (120, 120)])
def test_a_days_rates_fall_into_the_shifts_of_the_working_days(made, a_day):
    for hours in requests(EARLY, made=made):
        assert len(hours) == approx(500 * a_day, rel=0.03)
        assert 6 <= (hours % 24 + 1e-6).min() < (hours % 24).max() < 14
        assert set(hours // 24 % 7) == {0, 1, 2, 3, 4}


def test_a_night_shift_belongs_to_the_day_on_which_it_starts():
    hours, _ = requests({"shifts": ["22:00-06:00"], "days_per_week": 1})
    assert set(hours % 168 // 1) == set(range(22, 30))


def test_the_hours_after_a_break_at_night_belong_to_the_same_shift():
    night = {"shifts": ["22:00-01:00", "02:00-06:00"], "days_per_week": 1}
    assert set(requests(night)[0] % 168 // 1) == {22, 23, 24, 26, 27, 28, 29}
    late = night | {"shipping_shifts": ["00:00-04:00"]}
    assert set(requests(late)[0] % 168 // 1) == {24, 26, 27}


def test_peaks_move_trucks_within_the_week_and_add_none():
    peaks = {"peak_hours": {"06:00-08:00": 3}, "peak_days": {"friday": 2}}
    hours, _ = requests(EARLY | peaks, truck_spread=0)
    assert len(hours) == approx(500 * 200, rel=0.005)
    assert np.mean(hours % 24 < 8) == approx(2 * 3 / (2 * 3 + 6), abs=0.005)
    assert np.mean(hours // 24 % 7 == 4) == approx(2 / 6, abs=0.005)


@pytest.mark.parametrize(("given", "spread"), [({}, 1), ({"truck_spread": 0.5}, 0.5)])
def test_with_a_calendar_trucks_come_at_random_and_to_the_end(given, spread):
    hours, _ = requests({"shifts": ["00:00-24:00"], "days_per_week": 7}, **given)
    gaps = np.diff(hours[::5])
    assert gaps.std() / gaps.mean() == approx(spread, rel=0.04)
    assert 700 * 24 - hours[-1] < 8 * gaps.mean()


def test_without_a_calendar_trucks_keep_their_pace_and_the_answer_says_so():
    gaps = np.diff(requests(None)[0][::5])
    assert gaps.std() / gaps.mean() < 0.1
    plain, in_shifts = (warnings(busy(run={"days": 2}, calendar=it)) for it in (None, EARLY))
    for words in ("24 hours a day", "almost equal intervals"):
        assert (words in plain, words in in_shifts) == (True, False)


def test_production_runs_on_while_shipping_rests():
    calendar = {"shifts": ["00:00-24:00"], "days_per_week": 7, "shipping_shifts": ["06:00-14:00"]}
    shipped, stored = requests(calendar | {"shipping_days_per_week": 5}, made=160)
    assert len(shipped) == approx(500 * 200, rel=0.03) == len(stored)
    assert set(shipped % 24 // 1) == set(range(6, 14))
    assert len(set(stored % 168 // 1)) == 168


def test_what_is_made_while_vehicles_rest_waits_at_the_line():
    """From Friday 14:00 to Monday 06:00 are 64 hours, at 5 pallets an hour."""
    calendar = EARLY | {"production_shifts": ["00:00-24:00"], "production_days_per_week": 7}
    _, stored = requests(calendar, made=120)
    assert np.count_nonzero(abs(stored % 168 - 6) < 1e-6) / 100 == approx(320, rel=0.02)
    flows = {"skus": [sku(batch_pallets=50, demand_per_day=200, production_per_day=120)]}
    assert "about 320 pallets wait" in warnings(busy(calendar=calendar, flows=flows))


def test_the_backlog_of_a_rest_is_no_wait_that_more_vehicles_must_shorten():
    """Sixteen hours' 80 pallets wait each morning, and trucks come only from 10:00."""
    calendar = EARLY | {"days_per_week": 7, "shipping_shifts": ["10:00-14:00"]}
    calendar["production_shifts"] = ["00:00-24:00"]
    one = sku(batch_pallets=50, demand_per_day=200, production_per_day=120)
    flows = {"skus": [one], "truck_pallets": 1, "truck_spread": 0}
    layouts = [{"bays": 4, "vehicles": n} for n in (4, 8)]
    four, eight = simulated(busy(calendar=calendar, flows=flows, layouts=layouts))
    # They are served in 20 rounds or in 10, and a round takes at least two handlings of 5 s.
    assert four.backlog_wait_s.mean > 9.5 * 10
    assert 4.5 * 10 < eight.backlog_wait_s.mean < 0.6 * four.backlog_wait_s.mean
    assert four.vehicle_wait_s.mean < 0.05 * four.backlog_wait_s.mean


@pytest.mark.parametrize("rules", [NEAREST, NEAREST | {"separation_m": 0.9}])
def test_a_third_of_the_hours_is_three_times_the_work_for_each(rules):
    more = {"vehicles": 6, "rules": rules, "run": {"days": 9, "warm_up_days": 2, "replications": 1}}
    short = busy(calendar=EARLY | {"days_per_week": 7}, **more)
    short.flows.truck_spread = 0
    dense = busy(**more | {"run": {"days": 3, "warm_up_days": 2 / 3, "replications": 1}})
    for one in dense.flows.skus:
        one.demand_per_day, one.production_per_day = 3 * one.demand_per_day, 2_100
    [short], [dense] = simulated(short), simulated(dense)
    assert short.measured_days.mean == 7
    for figure in ("moves", "vehicle_utilisation", "vehicle_wait_s", "waste_m3"):
        assert getattr(short, figure).mean == approx(getattr(dense, figure).mean, rel=0.05)


@pytest.mark.parametrize("monday", ["2024-01-08", "2024-07-08"])
def test_past_moves_outside_the_shifts_wait_for_the_next_and_that_is_no_wait(monday):
    midnight = datetime.fromisoformat(monday).replace(tzinfo=ZoneInfo("Europe/Berlin")).timestamp()
    hours = 6.1, 13.9, 14.1, 31
    moves = [(midnight + h * HOUR_S, "in", "A") for h in hours]
    study = tiny(moves, calendar=EARLY | {"time_zone": "Europe/Berlin"})
    [it], [always] = simulated(study), simulated(tiny(moves))
    assert it.mean_wait_s.mean == 0
    assert it.measured_days.mean == approx(24.9 / 24, abs=0.001)
    busier = it.vehicle_utilisation.mean / always.vehicle_utilisation.mean
    assert busier == approx(24.9 / 8.9, rel=0.01)
    assert "1 (25.0%) fall outside the shifts, in the time zone Europe/Berlin" in warnings(study)


def test_batteries_are_charged_between_the_shifts():
    """A shift takes less than a battery, and two shifts take more."""
    more = {
        "building": building(40, 24, chargers=1),
        "disruptions": {"battery_percent_per_move": 0.1},
        "run": {"days": 7, "warm_up_days": 0, "replications": 1},
    }
    steady = {"days_per_week": 7}
    [rested] = simulated(busy(calendar=EARLY | steady, **more))
    [tired] = simulated(busy(calendar={"shifts": ["00:00-24:00"]} | steady, **more))
    assert rested.charging_share.mean == 0 < tired.charging_share.mean


@pytest.mark.parametrize("rules", [NEAREST, NEAREST | {"separation_m": 0.9}])
def test_a_charge_that_starts_late_in_the_shift_ends_in_the_night(rules):
    """The second move leaves the battery low, ten minutes before the end. Charging takes 7.5 h."""
    monday_s = 4 * 86_400
    moves = [(monday_s + h * HOUR_S, "in", "A") for h in (13.7, 13.8, 30.1)]
    wear = {"battery_percent_per_move": 45, "charge_percent_per_minute": 0.2}
    study = tiny(moves, calendar=EARLY, disruptions=wear, rules=rules)
    study.building.chargers = 1
    [it] = simulated(study)
    assert it.charging_share.mean > 0
    assert it.mean_wait_s.mean < 10


def test_the_shifts_follow_the_clock_on_the_wall_when_summer_time_starts():
    """In UTC, the shift starts at 05:00 on Friday and at 04:00 on Monday."""
    times = [datetime.fromisoformat(f"2024-{it}+00:00") for it in ("03-29T05:30", "04-01T04:30")]
    moves = [(time.timestamp(), "in", "A") for time in times]
    study = tiny(moves, calendar=EARLY | {"time_zone": "Europe/Berlin"})
    drawn = Scenario.of(study, True).draw(np.random.default_rng(0))
    assert np.diff(drawn.moves["time_us"]) == [8 * HOUR_S * 10**6]


def test_a_path_is_closed_only_for_the_working_time_of_its_closure():
    hours = [(5, 7), (15, 20), (13, 31), (40, 0)]
    closures = [{"path": "P", "from_s": a * HOUR_S, "until_s": b * HOUR_S} for a, b in hours]
    clock = Scenario.of(busy(calendar=EARLY), True).clock
    moved = on_clock(Disruptions(closures=closures), clock).closures
    assert [(it.from_s / HOUR_S, it.until_s / HOUR_S) for it in moved] == [(0, 1), (7, 9), (16, 0)]


def test_a_run_of_under_a_week_says_that_it_may_miss_the_peak_day():
    run = {"days": 3, "replications": 1}
    said = [
        warnings(busy(calendar=EARLY | it, run=run)) for it in ({}, {"peak_days": {"friday": 2}})
    ]
    assert ["Less than a week" in it for it in said] == [False, True]


@pytest.mark.parametrize(
    ("calendar", "field", "words"),
    [
        ({"shifts": []}, "shifts", "required"),
        ({"shifts": ["6-14"]}, "shifts[0]", "06:00-14:00"),
        ({"shifts": ["06:00-25:00"]}, "shifts[0]", "times of day"),
        ({"days_per_week": 8}, "days_per_week", "1 to 7"),
        ({"shipping_shifts": ["14:00-18:00"]}, "shipping_shifts", "no vehicle works"),
        ({"shipping_days_per_week": 6}, "shipping_days_per_week", "no vehicle works"),
        ({"peak_hours": {"15:00-16:00": 2}}, "peak_hours", "outside the shifts"),
        ({"peak_hours": {"06:00-08:00": 2, "07:00-09:00": 2}}, "peak_hours", "overlaps"),
        ({"peak_hours": {"06:00-14:00": 0}}, "", "no time for trucks"),
        ({"peak_days": {"mondy": 2}}, "peak_days", "'monday'"),
        ({"peak_days": {"sunday": 2}}, "peak_days.sunday", "5 days"),
        ({"peak_days": {"monday": float("nan")}}, "peak_days.monday", "0 to 100"),
        ({"time_zone": "Mars"}, "time_zone", "Mars"),
    ],
)
def test_a_bad_calendar_is_refused_by_its_field(calendar, field, words):
    with refused("INVALID_FIELD", f"calendar.{field}".strip("."), words):
        simulation.prepare(busy(calendar=EARLY | calendar))


def test_a_run_needs_working_time_and_a_history_takes_no_peaks():
    with refused("INVALID_FIELD", "run", "no working time"):
        simulation.prepare(busy(calendar=EARLY, run={"days": 7, "warm_up_days": 5}))
    past = tiny([(0, "in", "A"), (9e4, "in", "A")], calendar=EARLY | {"peak_days": {"monday": 2}})
    with refused("INVALID_FIELD", "calendar.peak_days", "only with rates"):
        simulation.prepare(past)
