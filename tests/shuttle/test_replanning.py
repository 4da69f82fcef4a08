"""Planning again, from the moves that are made."""

import random

import pytest

from benchmarks.shuttle_sites import site
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports.sheets.contents import sheets
from palletwise.shuttle.check import check
from palletwise.shuttle.validation import completed
from tests.servers import refused
from tests.shuttle.shifts import FLOWS, MODES, picked, plan, shift, treating


def order(name, sku, time, pallets=1):
    return {"order": name, "sku": sku, "time": time, "pallets": pallets}


FIRST, SECOND = order("first", "A", "06:00", 2), order("second", "B", "08:00", 2)


def again(*demand, done, keep=0, **more):
    moves = plan(shift(["AA", "BB", "C"], FIRST, SECOND)).moves
    more |= {"made": moves[:done], "kept": moves[done : done + keep]}
    return plan(shift(["AA", "BB", "C"], *demand, **more))


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("blockers", MODES)
def test_the_made_moves_and_the_new_plan_are_together_a_legal_plan_of_the_whole_shift(
    blockers, flow
):
    given, rng = site(12, 6, periods=4, fill=0.6), random.Random(blockers)
    given.MergeFrom(pb.Shift(flow=flow, **treating(blockers, 3)))
    for period in (1, 2, 2, 4):
        given.arrivals.add(sku=f"K{rng.randrange(3)}", period=period)
    whole, moves = completed(given), plan(given, 0).moves
    for _ in range(2):
        done = rng.randrange(1, len(moves) // 2)
        del given.kept[:]
        given.MergeFrom(pb.Shift(made=moves[:done], kept=moves[done : done + 3]))
        found = plan(given, 0.05)
        assert [(it.sku, it.from_channel, it.kept) for it in found.moves[:3]] == [
            (it.sku, it.from_channel, True) for it in moves[done : done + 3]
        ]
        moves = found.moves
        unmarked = [pb.Move.FromString(it.SerializeToString()) for it in (*given.made, *moves)]
        for move in unmarked:
            move.kept = False
        outcome = check(whole, unmarked)
        assert not outcome.fault
        assert (
            sum(row.pallets for row in whole.demand) - sum(outcome.picked) == found.shortage_pallets
        )


def test_a_rush_order_comes_after_the_kept_moves_though_it_leaves_sooner():
    found = again(FIRST, order("rush", "C", "07:00"), SECOND, done=2, keep=1)
    assert (picked(found, "order"), found.shortage_pallets) == (["second", "rush", "second"], 0)
    assert not found.before_shift


def test_picks_follow_their_order_to_a_later_departure():
    found = again(FIRST | {"time": "09:00"}, SECOND, done=1)
    assert picked(found) == ["2.1", "2.2", "1.2"]


def test_a_cancelled_order_ends_the_kept_moves_and_its_picked_pallets_are_named():
    found = again(SECOND, done=1, keep=2)
    assert picked(found, "order") == ["second"] * 2
    assert (
        "No order can use 1 pallet that the crew has already picked: '1.1' of order 'first'"
        in str(found.warnings[:])
    )
    assert "Of the 2 moves to keep, number 1 no longer fits" in str(found.warnings[:])


@pytest.mark.parametrize(("now", "short"), [("", 1), ("06:30", 1), ("05:30", 0)])
def test_more_for_a_truck_that_is_done_is_short_unless_that_is_known_to_be_still_there(now, short):
    found = again(FIRST, order("first", "C", "06:00"), SECOND, done=3, start_time=now)
    assert [it.cause for it in found.shortages] == [pb.SHORTAGE_CAUSE_DEPARTED] * short
    assert found.status == pb.PLAN_STATUS_OPTIMAL


def test_stock_from_after_the_made_moves_is_refused():
    made = [pb.Move(kind="MOVE_KIND_PICK", sku="A", from_channel="1")]
    with refused("INVALID_FIELD", "shift.made[0].sku", "as it was before"):
        completed(shift(["B"], made=made))


def pick(channel="1", sku="A", **more):
    return pb.Move(kind="MOVE_KIND_PICK", sku=sku, from_channel=channel, **more)


def test_a_made_pick_counts_for_its_own_door():
    demand = ({"sku": "A", "time": "09:00", "door": door} for door in "12")
    assert picked(plan(shift(["AA"], *demand, made=[pick(time="09:00", door="2")])), "door") == [
        "1"
    ]


def test_a_truck_without_an_order_keeps_its_picks_if_it_leaves_later():
    delayed = {"sku": "A", "time": "09:00", "door": "1"}
    assert not plan(shift(["AA"], delayed, made=[pick(time="06:00", door="1")])).moves


def test_a_made_pick_counts_for_the_row_that_its_pallet_fits():
    stock = [[{"sku": "A", "lot": "L1"}, {"sku": "A", "lot": "L2"}]]
    found = plan(shift(stock, {"sku": "A"}, {"sku": "A", "lot": "L2"}, made=[pick()]))
    assert (picked(found, "lot"), found.shortage_pallets) == (["L2"], 0)
    other_lot = plan(shift(stock, {"sku": "A", "lot": "L2"}, made=[pick()]))
    assert picked(other_lot, "lot") == ["L2"]
    assert "No order can use 1 pallet" in other_lot.warnings[0]


def test_a_hold_on_a_pallet_that_is_already_picked_is_a_warning():
    found = plan(shift([[{"sku": "A", "held": True}]], {"sku": "A"}, made=[pick()]))
    assert "already picked 1 held pallet: '1.1'" in found.warnings[0]


def test_a_kept_putaway_does_not_let_a_pallet_leave_before_it_arrives():
    arrivals = [{"sku": "A", "time": time, "pallet": time} for time in ("11:00", "13:00")]
    kept = [pb.Move(kind="MOVE_KIND_PUTAWAY", sku="A", to_channel="1", time="12:00")]
    demand = order("rush", "A", "06:00"), order("noon", "A", "12:00")
    assert picked(plan(shift([""], *demand, arrivals=arrivals, kept=kept)), "order") == ["noon"]


def test_a_kept_move_does_not_wait_for_its_own_trucks_lead_time():
    rush = order("rush", "C", "06:10") | {"door": "1"}
    crew = {"visit_s": 60, "pick_s": 60, "lead_minutes": 30}
    found = again(FIRST, rush, SECOND, done=2, keep=1, start_time="06:00", crew=crew)
    assert found.loads[1].ready == "06:04"


def test_trucks_whose_time_has_passed_are_still_served_with_a_warning():
    found = again(FIRST, SECOND, done=1, start_time="09:00")
    assert found.picks == 3
    assert "The work starts after 2 departures: 06:00, 08:00" in str(found.warnings[:])


@pytest.mark.parametrize(("departure", "warns"), [("09:00", False), ("15:30", True)])
def test_pallets_that_stand_at_the_door_of_a_delayed_truck_are_a_warning(departure, warns):
    order = {"sku": "A", "pallets": 3, "time": departure, "door": "1", "order": "o"}
    given = shift(["AAA"], order, made=[pick(time="09:00", door="1", order="o")] * 2)
    found = plan(given)
    assert any("taken 2 pallets for it to door '1'" in it for it in found.warnings) == warns
    [sheet] = sheets(given, found)
    assert (sheet.facts["Pallets"], sheet.facts["Already picked"]) == ("1", "2")


def test_an_extra_pick_for_an_order_with_two_trucks_is_no_new_departure():
    orders = ({"sku": "A", "time": time, "door": "1", "order": "o"} for time in ("09:00", "15:00"))
    found = plan(shift(["AAA"], *orders, made=[pick(time="09:00", door="1", order="o")] * 2))
    assert found.picks == 0
    assert not any("new departure" in it for it in found.warnings)
