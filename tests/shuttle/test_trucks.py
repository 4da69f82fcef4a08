"""Departures, who goes short and why, and what is fit to ship."""

import random
from datetime import date, timedelta

import pytest

from benchmarks.shuttle_sites import site
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.words import enum_word
from palletwise.shuttle.check import check
from palletwise.shuttle.execution import Execution
from palletwise.shuttle.nearest import nearest
from palletwise.shuttle.precedence import by_precedence
from palletwise.shuttle.problem import Problem, Step
from palletwise.shuttle.validation import MAX_PERIODS, completed
from tests.servers import refused
from tests.shuttle.shifts import FLOWS, picked, plan, shift

DAY = "2099-03-04"


def causes(found):
    return [(it.order, enum_word(it, "cause"), it.pallets) for it in found.shortages]


def warned(found, words):
    return any(words in warning for warning in found.warnings)


@pytest.mark.parametrize("day", [DAY, ""])
def test_trucks_are_served_in_order_of_time_and_picks_carry_their_doors(day):
    late = {"sku": "A", "date": day, "time": "16:00:00", "door": "D2"}
    found = plan(shift(["A", "B"], late, {"sku": "B", "date": day, "time": "06:00", "door": "D1"}))
    moves = [(it.sku, it.period, it.time, it.door, it.load) for it in found.moves]
    assert moves == [("B", 1, "06:00", "D1", 1), ("A", 2, "16:00", "D2", 2)]
    assert warned(found, "not checked whether the loads can be ready")


def test_times_without_dates_that_may_run_past_midnight_are_a_warning():
    rows = ({"sku": "A", "time": time} for time in ("22:00", "02:00"))
    assert warned(plan(shift(["AA"], *rows)), "02:00 is served before 22:00")


def test_an_arrival_serves_only_the_trucks_that_leave_after_it():
    rows = ({"sku": "A", "time": time, "order": time} for time in ("06:00", "08:00"))
    found = plan(shift([""], *rows, arrivals=[{"sku": "A", "time": "06:01"}]))
    assert causes(found) == [("06:00", "out of stock", 1)]
    assert [move.period for move in found.moves] == [2, 2]


def test_a_week_of_trucks_is_within_the_limit_and_more_is_refused():
    def trucks(count):
        minutes = (divmod(2 * it, 24 * 60) for it in range(count))
        times = ((f"2099-03-{day + 1:02}", f"{it // 60:02}:{it % 60:02}") for day, it in minutes)
        return shift(["A"], *({"sku": "A", "date": day, "time": time} for day, time in times))

    assert plan(trucks(MAX_PERIODS)).shortage_pallets == MAX_PERIODS - 1
    with refused("TOO_LARGE", "shift.demand", "5,001 periods"):
        completed(trucks(MAX_PERIODS + 1))


def test_a_scarce_pallet_goes_to_the_earlier_truck_even_if_that_costs_a_move():
    """The later truck would find it at the pick face."""
    rows = [("A", 1, "early"), ("B", 2, "other"), ("A", 3, "late")]
    found = plan(shift(["BA"], *({"sku": k, "period": t, "order": o} for k, t, o in rows)))
    assert (causes(found), found.extra_moves) == ([("late", "out of stock", 1)], 1)


def test_a_pallet_that_its_order_cannot_reach_goes_to_the_next():
    rows = [("A", 1, "early"), ("B", 2, "other"), ("A", 3, "late")]
    demand = ({"sku": k, "period": t, "order": o} for k, t, o in rows)
    found = plan(shift(["BA"], *demand, blockers="BLOCKERS_LEAVE"))
    assert causes(found) == [("early", "blocked", 1)]


def test_an_order_for_any_lot_leaves_the_lot_that_another_names():
    stock = [[{"sku": "A", "lot": "L1"}], ["B", {"sku": "A", "lot": "L2"}]]
    found = plan(shift(stock, {"sku": "A", "period": 1}, {"sku": "A", "period": 2, "lot": "L1"}))
    assert picked(found, "lot") == ["L2", "L1"]


def test_each_pallet_that_will_not_do_explains_one_that_is_short():
    facts = [{"held": True}, {"expires": "2099-03-03"}, {"expires": DAY}, {"expires": "2099-03-06"}]
    order = {"sku": "A", "date": DAY, "pallets": 6, "min_shelf_life_days": 2, "order": "O"}
    given = shift([[{"sku": "A", **it}] for it in (*facts, {})], order)
    given.channel_count = 0
    given.channels.extend(pb.Channel(channel=str(it), closed=it == 5) for it in range(1, 6))
    found = plan(given)
    assert picked(found) == ["4.1"]
    expected = "blocked", "held", "shelf life", "expired", "out of stock"
    assert causes(found) == [("O", cause, 1) for cause in expected]
    assert "closed channel: '5'" in found.shortages[0].reason
    assert "'1.1'" in found.shortages[1].reason


def test_a_blocked_shortage_names_what_stands_in_the_way_at_that_time():
    stock = [["B", {"sku": "A", "held": True}, "C", "A"]]
    demand = {"sku": "B", "period": 1}, {"sku": "A", "period": 2}
    [shortage] = plan(shift(stock, *demand, blockers="BLOCKERS_LEAVE")).shortages
    assert (shortage.nearest.pallet, shortage.nearest.position) == ("1.4", 3)
    assert [it.pallet for it in shortage.blockers] == ["1.2", "1.3"]
    assert "channel '1', behind 2 pallets: 1 of held 'A', 1 of 'C'" in shortage.reason


def test_without_dates_expiry_goes_by_the_start_or_else_by_today():
    given = shift([[{"sku": "A", "expires": "2001-01-01"}]], {"sku": "A", "period": 1})
    found = plan(given)
    assert (found.picks, warned(found, f"judged by today, {date.today()}")) == (0, True)
    given.start_date = "2001-01-01"
    assert (plan(given).picks, plan(given).warnings) == (1, [])


@pytest.mark.parametrize("age", ["received", "expires"])
@pytest.mark.parametrize(("days", "pallet", "moves"), [(9, "2.2", 1), (10, "1.1", 0)])
def test_rotation_digs_out_old_stock_and_says_what_that_costs(age, days, pallet, moves):
    stock = [[{"sku": "A", age: "2099-05-11"}], ["B", {"sku": "A", age: "2099-05-01"}]]
    found = plan(shift(stock, {"sku": "A", "date": DAY}, rotation_days=days))
    assert (picked(found), found.extra_moves) == ([pallet], moves)
    assert found.HasField("extra_moves_without_rotation")
    assert found.extra_moves_without_rotation == found.rotation_faults == 0


def test_rotation_makes_no_order_short_and_warns_instead():
    stock = [
        [{"sku": "A", "received": "2099-02-01"}],
        ["B", {"sku": "A", "received": "2099-01-01"}],
    ]
    found = plan(shift(stock, {"sku": "A"}, rotation_days=7, blockers="BLOCKERS_LEAVE"))
    assert (found.picks, found.rotation_faults) == (1, 1)
    assert warned(found, "1 old pallet will stay")
    assert warned(plan(shift(["A"], {"sku": "A"}, rotation_days=7)), "Rotation needs a date")


def test_a_blocker_that_is_needed_later_is_staged_and_another_is_relocated():
    """Relocated, the B would stand behind an X, and cost a third move."""
    demand = {"sku": "A", "period": 1}, {"sku": "B", "period": 2}
    found = plan(shift(["XBAX"], *demand, staging_places=1))
    assert (found.relocations, found.staged_pallets, found.shortage_pallets) == (1, 1, 0)


@pytest.mark.parametrize(
    ("pallet", "row", "move", "fault"),
    [
        ({"held": True}, {}, {}, "is on hold"),
        ({"expires": "2099-03-03"}, {}, {}, "has expired"),
        ({"expires": DAY}, {"min_shelf_life_days": 1}, {}, "less shelf life"),
        ({"lot": "L1"}, {"lot": "L2"}, {}, "not of the lot"),
        ({"lot": "L1"}, {}, {"lot": "L2"}, "face is 'A 1.1 L1'"),
        ({}, {"door": "D1"}, {"door": "D2"}, "at door 'D2' needs no more"),
        ({}, {"departed": True}, {}, "no more of 'A'"),
        ({}, {}, {"time": "07:00"}, "no period 2099-03-04 07:00"),
        ({}, {}, {"kind": "MOVE_KIND_STAGE"}, "does not allow"),
    ],
)
def test_the_checker_knows_each_rule(pallet, row, move, fault):
    when = {"sku": "A", "date": DAY, "time": "06:00"}
    given = completed(shift([[{"sku": "A", **pallet}]], when | row))
    pick = pb.Move(**when | {"kind": "MOVE_KIND_PICK", "from_channel": "1"} | move)
    assert fault in check(given, [pick]).fault


def test_the_checker_finds_the_row_that_each_pick_must_be_for():
    """The first pick fits both rows, and the second only the one that the first would take."""
    stock = [[{"sku": "A", "lot": "L1"}, {"sku": "A", "lot": "L2"}]]
    given = completed(shift(stock, {"sku": "A"}, {"sku": "A", "lot": "L1"}))
    outcome = check(given, [pb.Move(kind="MOVE_KIND_PICK", sku="A", from_channel="1")] * 2)
    assert (outcome.fault, outcome.rows) == ("", {0: 1, 1: 0})


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"demand": [{"sku": "A", "time": "6:00"}]}, "shift.demand[0].time"),
        ({"demand": [{"sku": "A", "time": "06:00"}, {"sku": "A"}]}, "shift.demand[1].period"),
        ({"demand": [{"sku": "A", "priority": 10**7}]}, "shift.demand[0].priority"),
        ({"staged": [{"sku": "A", "expires": "soon"}]}, "shift.staged[0].expires"),
        ({"staged": [{"sku": "A"}]}, "shift.staging_places"),
        ({"blockers": "BLOCKERS_LEAVE", "staging_places": 1}, "shift.staging_places"),
        ({"crew": {"forklifts": 0}}, "shift.crew.forklifts"),
        ({"crew": {"pick_s": float("nan")}}, "shift.crew.pick_s"),
        ({"rotation_days": -1}, "shift.rotation_days"),
    ],
)
def test_a_bad_value_is_refused_by_its_field(change, field):
    with refused("INVALID_FIELD", field):
        completed(shift(["A"], **change))


def test_within_a_period_the_earlier_row_goes_first_whatever_its_terms():
    rows = ({"sku": "A", "order": it, "min_shelf_life_days": int(it == "b")} for it in "abc")
    [shortage] = plan(shift(["AA"], *rows)).shortages
    assert (shortage.order, "earlier ones, are served first" in shortage.reason) == ("c", True)


def test_a_sku_that_is_unknown_is_told_from_one_that_has_run_out():
    short = plan(shift(["A"], {"sku": "A", "pallets": 2}, {"sku": "B"})).shortages
    assert [it.reason for it in short] == [
        "There is no more stock.",
        "There is no stock of this SKU at all. Check its number.",
    ]


def test_a_periods_picks_go_to_the_higher_priority_whatever_the_schedule_says():
    given = completed(shift(["AXA"], {"sku": "A"}, {"sku": "A", "priority": 1, "order": "key"}))
    problem = Problem(given)
    steps = by_precedence(problem, [Step(0, pb.MOVE_KIND_PICK, 0, 0, line=1)])
    assert [move.order for move in problem.moves(steps)] == ["key"]


@pytest.mark.parametrize("flow", FLOWS)
def test_with_relocation_a_larger_rack_keeps_its_rotation_window(flow):
    given, rng = site(40, fill=0.7, periods=10), random.Random(1)
    given.MergeFrom(pb.Shift(flow=flow, rotation_days=10))
    for pallet in given.stock:
        pallet.received = str(date(2099, 1, 1) + timedelta(rng.randrange(100)))
    problem = Problem(given := completed(given))
    steps = Execution(problem, rotates=True).run(nearest)
    outcome = check(given, list(problem.moves(steps)))
    assert (outcome.rotation_faults, sum(outcome.picked)) == (0, problem.orders.ordered.sum())


def test_an_order_without_pallets_is_a_warning():
    assert warned(plan(shift(["A"], {"sku": "A", "pallets": 0})), "1 order line with 0 pallets")
    assert not warned(plan(shift(["A"], {"sku": "A"})), "with 0 pallets")


@pytest.mark.parametrize(("second", "warns"), [(16, False), (17, True)])
def test_orders_that_share_a_door_and_a_time_and_overfill_a_truck_are_a_warning(second, warns):
    truck = {"sku": "A", "time": "12:00", "door": "1"}
    orders = truck | {"order": "a", "pallets": 17}, truck | {"order": "b", "pallets": second}
    assert warned(plan(shift(["AAAA"] * 9, *orders), 0.05), "count as one load") == warns


@pytest.mark.parametrize(
    ("rear", "more", "warns"),
    [
        ({"expires": "2098-01-01"}, {}, True),
        ({"expires": "2099-06-01"}, {}, False),
        ({"expires": "2098-01-01", "held": True}, {}, False),
        ({"expires": "2000-01-01"}, {}, False),
        ({"expires": "2098-01-01"}, {"rotation_days": 9_999}, False),
    ],
)
def test_good_older_stock_that_stays_without_a_rotation_window_is_a_warning(rear, more, warns):
    stock = [[{"sku": "A", "expires": "2099-01-01"}, {"sku": "A", **rear}]]
    found = plan(shift(stock, {"sku": "A"}, **more))
    assert warned(found, "does not ship the oldest stock first") == warns


@pytest.mark.parametrize(
    "terms", [{"lot": "NEW"}, {"min_shelf_life_days": 60, "date": "2098-01-01"}]
)
def test_older_stock_that_the_order_would_refuse_is_no_warning(terms):
    new, old = {"lot": "NEW", "expires": "2099-01-01"}, {"lot": "OLD", "expires": "2098-02-01"}
    found = plan(shift([[{"sku": "A", **new}, {"sku": "A", **old}]], {"sku": "A", **terms}))
    assert found.picks == 1
    assert not warned(found, "oldest stock first")
