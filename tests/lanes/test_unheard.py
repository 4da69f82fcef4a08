"""A vehicle that fell silent reports late, case by case."""

from functools import partial

import pytest

from benchmarks.fault_run.physical import UNHEARD
from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.lanes.site import DAY_S, Site, corridor, pick_up, report, stock
from tests.servers import refused

FAILED, READY = pb.VEHICLE_STATE_FAILED, pb.VEHICLE_STATE_READY


@pytest.fixture
def site(server, site_name):
    return partial(Site, server, site_name)


def silence(hall, *heard):
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 60})
    for _ in range(2):
        hall.now_s += 40
        for vehicle in heard:
            report(hall, vehicle)
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 0})


@pytest.mark.parametrize("kind", ["fetch", "store"])
def test_a_vehicle_that_picked_up_unheard_gets_its_task_back(site, kind):
    hall = site(vehicles=["V1", "V2"], stock=stock("P A L2", "Q B L3"))
    task = getattr(hall, kind)("A")
    silence(hall, "V2")
    report(hall, "V1")
    other = hall.fetch("B")
    assert (hall.now(task).vehicle, other.vehicle) == ("V2", "V1")
    for _ in range(2):
        believed = hall.call("PickUp", task_id=task.task_id, vehicle="V1").task
        assert (believed.task_id, believed.state) == (task.task_id, pb.TASK_STATE_PICKED_UP)
        assert UNHEARD in believed.reason  # the fault run knows such a pick-up by these words
    assert (hall.now(task).vehicle, hall.now(other).vehicle) == ("V1", "V2")
    assert hall.finish(task, vehicle="V1").lane == "L2"


def test_a_vehicle_that_finished_unheard_is_believed_too(site):
    hall = site(vehicles=["V1", "V2"], stock=stock("P A L2"))
    task = hall.fetch("A")
    silence(hall, "V2")
    assert hall.finish(task, vehicle="V1").state == pb.TASK_STATE_DONE
    assert (hall.listed("stock"), hall.listed("tasks")) == ([], [])


@pytest.mark.parametrize("meanwhile", ["cancelled", "done with another pallet"])
def test_a_pallet_that_nobody_needs_any_more_is_on_a_flagged_task(site, meanwhile):
    hall = site(vehicles=["V1", "V2"], stock=stock("P A L1"))
    task = hall.fetch("A")
    storing = hall.store("A", pallet="LATER")
    silence(hall, "V2")
    hall.finish(storing)  # in front of where P stood
    hall.call("CancelTask" if meanwhile == "cancelled" else "FinishTask", task_id=task.task_id)
    extra = hall.call("PickUp", task_id=task.task_id, vehicle="V1", pallet="P").task
    assert (extra.task_id != task.task_id, extra.needs_attention) == (True, True)
    hall.call("FailTask", task_id=extra.task_id, lane="L3")
    assert {it.pallet: it.lane for it in hall.listed("stock")}["P"] == "L3"


@pytest.mark.parametrize("meanwhile", ["a store", "a hold", "a cancel"])
def test_a_silent_vehicle_is_believed_whatever_changed_before_its_time_ran_out(site, meanwhile):
    hall = site(vehicles=["V1", "V2"], stock=stock("OLD A L1"))
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 60})
    task = hall.fetch("A")
    if meanwhile == "a store":
        hall.stored("A")
    elif meanwhile == "a hold":
        hall.call("HoldStock", pallets=["OLD"])
    else:
        hall.call("CancelTask", task_id=task.task_id)
    silence(hall, "V2")
    believed = pick_up(hall, task, "V1", "OLD")
    assert (believed.pallet.pallet, believed.needs_attention) == ("OLD", meanwhile != "a store")


def test_a_late_report_that_fits_two_pallets_is_booked_as_the_first_and_flagged(site):
    hall = site(vehicles=["V1", "V2"], stock=stock("OLD A L1"))
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 60})
    task = hall.fetch("A")
    hall.stored("A", pallet="NEW")
    silence(hall, "V2")
    believed = pick_up(hall, task, "V1")
    assert (believed.pallet.pallet, believed.needs_attention) == ("OLD", True)
    assert "may have 'NEW'" in believed.reason


@pytest.mark.parametrize("says", ["", "L1", "L2"])
def test_a_late_store_that_fits_two_lanes_is_flagged_unless_it_names_one(site, says):
    hall = site(vehicles=["V1", "V2"])
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 60})
    task = hall.store("A")
    report(hall, "V2", state=pb.VEHICLE_STATE_PAUSED)
    hall.call("CloseLanes", lanes=["L1"], storing_closed=True)
    assert (task.lane, hall.now(task).lane, hall.now(task).vehicle) == ("L1", "L2", "V1")
    silence(hall, "V2")
    answer = hall.call("FinishTask", task_id=task.task_id, vehicle="V1", lane=says)
    assert answer.task.lane == (says or "L1")
    doubts = [it.reason for it in answer.consequences.flagged]
    assert ["may have been in 'L2'" in it for it in doubts] == ([] if says else [True])


def test_a_fetch_that_is_given_again_is_flagged_if_its_report_fits_the_old_order_too(site):
    hall = site(stock=stock("P A L1", "Q A L2"))
    task = hall.fetch("A")
    silence(hall)
    hall.call("HoldStock", pallets=["P"])
    assert report(hall, "V1").task.pallet.pallet == "Q"
    taken = pick_up(hall, task, "V1")
    assert (taken.needs_attention, "may have 'P'" in taken.reason) == (True, True)


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize(("says", "booked", "doubts"), [("L1", "L1", 0), ("", "L2", 1)])
def test_a_store_may_have_ended_in_the_lane_that_it_lost_unheard(
    site, loaded, says, booked, doubts
):
    hall = site()
    task = hall.store("A")
    if loaded:
        pick_up(hall, task, "V1")
    silence(hall)
    hall.call("CloseLanes", lanes=["L1"], storing_closed=True)
    assert report(hall, "V1").task.lane == "L2"
    answer = hall.call("FinishTask", task_id=task.task_id, vehicle="V1", lane=says)
    assert (answer.task.lane, len(answer.consequences.flagged)) == (booked, doubts)
    assert [it.lane for it in hall.listed("lanes") if it.sku] == [booked]


def test_a_late_store_doubts_its_place_if_another_pallet_came_meanwhile(site):
    hall = site(vehicles=["V1", "V2"])
    early, late = hall.store("A"), hall.store("A", pallet="LATE")
    pick_up(hall, early, "V1")
    silence(hall, "V2")
    hall.finish(late)
    assert "may stand behind 'LATE'" in hall.finish(early, vehicle="V1").reason


@pytest.mark.parametrize("since", ["nothing", "a report", "a count"])
def test_a_front_pallet_may_be_gone_only_while_its_vehicle_is_silent(site, since):
    pallets = stock("REAR A L1", "FRONT A L1")
    hall = site(vehicles=["V1", "V2"], stock=pallets)
    task = hall.fetch("A")
    silence(hall, "V2")
    if since == "nothing":
        assert "'FRONT' was not in the lane" in pick_up(hall, task, "V2", "REAR").reason
        return
    report(hall, "V1") if since == "a report" else hall.call("CountStock", pallets=pallets)
    with refused("PALLET_UNAVAILABLE", match="behind 'FRONT'"):
        pick_up(hall, task, "V2", "REAR")


def test_a_task_that_nobody_needs_stays_flagged_when_it_gets_a_lane(site):
    hall = site(vehicles=["V1", "V2"])
    task = hall.store("A")
    silence(hall, "V2")
    hall.call("CancelTask", task_id=task.task_id)
    hall.store("B")
    spare = pick_up(hall, task, "V1")
    assert (spare.lane, spare.needs_attention) == ("L2", True)


def test_after_a_believed_pick_up_the_usual_rules_hold(site):
    pallets = stock("REAR A L1", "FRONT A L1")
    hall = site(stock=pallets)
    task = hall.fetch("A")
    silence(hall)
    pick_up(hall, task, "V1")
    with refused("WRONG_STATE", "pallet"):
        hall.finish(task, vehicle="V1", pallet="REAR")
    report(hall, "V1", state=FAILED)
    assert hall.listed("lanes")[0].blocked_by == ["V1"]
    report(hall, "V1", state=READY)
    hall.call("CountStock", pallets=pallets)
    with refused("PALLET_UNAVAILABLE", match="behind 'FRONT'"):
        pick_up(hall, task, "V1", "REAR")


def test_a_silent_vehicle_may_have_set_its_pallet_down_elsewhere(site):
    hall = site(vehicles=["V1", "V2"], stock=stock("P A L1"))
    task = hall.fetch("A")
    silence(hall, "V2")
    hall.call("FailTask", task_id=task.task_id, vehicle="V1", lane="L2")
    assert ([it.lane for it in hall.listed("stock")], hall.listed("tasks")) == (["L2"], [])


def test_a_late_finish_uses_battery_and_notes_an_expiry(site):
    hall = site(stock=stock("P A L1 2030-01-01"))
    hall.call("UpdateSite", settings={"battery_percent_per_move": 30})
    report(hall, "V1", battery_percent=55)
    task = hall.fetch("A")
    silence(hall)
    hall.now_s += DAY_S
    assert "expired" in hall.finish(task, vehicle="V1").reason
    assert hall.listed("vehicles")[0].battery_percent == 25


@pytest.mark.parametrize("ending", ["FinishTask", "FailTask"])
def test_a_pallet_that_another_vehicle_has_stored_does_not_come_again_after_it_has_left(
    site, ending
):
    hall = site(vehicles=["V1", "V2"])
    task = hall.store("A")
    silence(hall, "V2")
    pick_up(hall, task, "V2")
    hall.call(ending, task_id=task.task_id, lane="L1")
    hall.fetched("A")
    with refused("PALLET_EXISTS", "pallet"):
        pick_up(hall, task, "V1")


def test_a_late_report_that_is_repeated_books_one_pallet(site):
    hall = site(corridor([3]), ["V1", "V2"], stock=stock("1 A L1", "2 A L1", "3 A L1"))
    task = hall.fetch("A")
    silence(hall, "V2")
    hall.call("CancelTask", task_id=task.task_id)
    assert len({hall.finish(task, vehicle="V1").task_id for _ in range(3)}) == 1
    assert [it.pallet for it in hall.listed("stock")] == ["1", "2"]


@pytest.mark.parametrize("says", ["REAR", ""])
def test_a_vehicle_that_is_sent_after_a_silent_one_finds_the_next_pallet(site, says):
    hall = site(vehicles=["V1", "V2"], stock=stock("REAR A L1", "FRONT A L1"))
    task = hall.fetch("A")
    silence(hall, "V2")
    pick_up(hall, task, "V2", says)
    assert pick_up(hall, task, "V1", "FRONT").needs_attention
    assert [it.lane for it in hall.listed("stock")] == ["", ""]


def test_two_silent_vehicles_may_report_in_any_order(site):
    hall = site(vehicles=["V1", "V2"], stock=stock("REAR A L1", "FRONT A L1"))
    first, second = hall.fetch("A"), hall.fetch("A")
    silence(hall)
    assert pick_up(hall, second, "V2", "REAR").task_id == second.task_id
    assert pick_up(hall, first, "V1", "FRONT").task_id == first.task_id


def test_a_pallet_that_was_stored_unheard_keeps_its_lane_from_a_later_promise(site):
    hall = site(vehicles=["V1", "V2"])
    other, task = hall.store("B"), hall.store("A")
    hall.call("CancelTask", task_id=other.task_id)
    silence(hall, "V1")
    hall.call("CloseLanes", lanes=["L1"], storing_closed=True)
    hall.call("CancelTask", task_id=task.task_id)
    later = hall.store("C")
    pick_up(hall, later, "V1")
    assert (later.lane, hall.finish(task, vehicle="V2").lane, hall.now(later).lane) == (
        "L2",
        "L2",
        "L3",
    )
