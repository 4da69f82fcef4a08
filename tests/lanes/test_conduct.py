"""Nothing impossible is ordered or booked, case by case."""

from functools import partial

import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.lanes.site import DAY_S, Site, corridor
from tests.servers import refused

FAILED, READY = pb.VEHICLE_STATE_FAILED, pb.VEHICLE_STATE_READY
BOTH_WAYS = pytest.mark.parametrize("rules", ["RULE_SET_NEAREST", "RULE_SET_TUNED"])


@pytest.fixture
def site(server, site_name):
    return partial(Site, server, site_name)


def floor_with(kind, capacity=0, **points):
    floor = corridor([4, 4, 4])
    for name, x_m in points.items():
        floor.points.add(point=name, kind=f"POINT_KIND_{kind}", x_m=x_m, capacity=capacity)
    return floor


def report(hall, vehicle, **fields):
    return hall.call("ReportVehicle", vehicle=vehicle, **fields)


def errands(hall):
    return {task.vehicle: task.point for task in hall.listed("tasks") if not task.sku}


def stock(*pallets):
    return [
        dict(zip(("pallet", "sku", "lane", "expires"), it.split(), strict=False)) for it in pallets
    ]


def silence(hall, *heard):
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 60})
    for _ in range(2):
        hall.now_s += 40
        for vehicle in heard:
            report(hall, vehicle)
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 0})


def test_a_fetch_is_told_of_the_pallet_that_a_store_puts_in_front(site):
    hall = site(vehicles=["V1", "V2"], stock=stock("OLD A L1"))
    fetch = hall.fetch("A")
    hall.stored("A", pallet="NEW")
    assert report(hall, fetch.vehicle).task.pallet.pallet == "NEW"
    with refused("PALLET_UNAVAILABLE", match="behind 'NEW'"):
        hall.finish(fetch, pallet="OLD")


def test_the_vehicle_that_will_come_first_is_sent_for_the_front_pallet(site):
    hall = site(stock=stock("REAR A L1", "FRONT A L1"))
    far = hall.fetch("A")
    hall.call("RegisterVehicles", vehicles=["NEAR"], place="L1")
    near = hall.fetch("A")
    assert (near.pallet.pallet, hall.now(far).pallet.pallet) == ("FRONT", "REAR")
    hall.call("CancelTask", task_id=near.task_id)
    assert hall.now(far).pallet.pallet == "FRONT"


def test_a_live_site_lists_a_fetch_that_got_another_pallet(server, site_name):
    lanes = server.client.lanes
    lanes.LoadSite(
        [rpc.LoadSiteRequest(site=site_name, floor=corridor(), opening_stock=stock("OLD A L1"))]
    )
    lanes.RegisterVehicles(rpc.RegisterVehiclesRequest(site=site_name, vehicles=["V1", "V2"]))
    work = [
        {"kind": "TASK_KIND_FETCH", "sku": "A"},
        {"kind": "TASK_KIND_STORE", "sku": "A", "pallet": "NEW"},
    ]
    _, store = lanes.AddTasks(rpc.AddTasksRequest(site=site_name, tasks=work)).tasks
    answer = lanes.FinishTask(rpc.FinishTaskRequest(site=site_name, task_id=store.task_id))
    assert [task.pallet.pallet for task in answer.consequences.assigned] == ["NEW"]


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


@pytest.mark.parametrize("cleared", [{"state": READY}, {"place": "OUT"}, None])
def test_a_vehicle_that_fails_in_a_lane_blocks_it_until_it_is_cleared(site, cleared):
    hall = site(vehicles=["V1", "V2", "V3"], stock=stock("P A L1"))
    fetch, store = hall.fetch("A"), hall.store("A")
    hall.call("PickUp", task_id=store.task_id)
    report(hall, "V1", state=FAILED, place="L1")
    assert "blocked by a failed vehicle" in hall.now(fetch).waits_because
    assert (hall.now(store).lane, hall.listed("lanes")[0].blocked_by) == ("L2", ["V1"])
    report(hall, "V1", **cleared) if cleared else hall.call("RemoveVehicle", vehicle="V1")
    assert hall.now(fetch).lane == "L1"


@pytest.mark.parametrize("state", [FAILED, pb.VEHICLE_STATE_PAUSED])
def test_a_lane_stays_blocked_after_a_person_has_dealt_with_the_pallet(site, state):
    hall = site(vehicles=["V1", "V2"], stock=stock("P A L1", "Q A L1"))
    task = hall.fetch("A")
    hall.call("PickUp", task_id=task.task_id)
    report(hall, "V1", state=FAILED, place="L1")
    report(hall, "V1", state=state)
    hall.finish(task)
    report(hall, "V1", state=state)
    assert hall.fetch("A").vehicle == ""


@pytest.mark.parametrize("capacity", [1, 2])
def test_a_charger_takes_its_capacity_and_the_emptiest_is_next(site, capacity):
    floor = corridor()
    floor.points[-1].capacity = capacity
    hall = site(floor, ["V1", "V2", "V3", "V4"])
    tasks = [report(hall, f"V{n}", battery_percent=10 - n).task for n in (1, 2, 3, 4)]
    assert list(errands(hall)) == ["V1", "V2"][:capacity]
    hall.finish(tasks[0])
    assert errands(hall) == {"V1": "PARK", "V4": "PLUG"} | ({"V2": "PLUG"} if capacity == 2 else {})


def test_vehicles_park_at_the_nearest_free_point_and_then_at_the_nearest(site):
    hall = site(floor_with("PARKING", P1=12, P2=5), ["V0"], park_when_idle=True)
    hall.call("RegisterVehicles", vehicles=["V1", "V2", "V3"], place="L1")
    assert errands(hall) == {"V1": "P1", "V2": "P2", "V3": "P1"}


@pytest.mark.parametrize("kind", ["CHARGER", "PARKING"])
def test_a_point_that_failed_is_passed_over_by_all_for_a_while(site, kind):
    hall = site(floor_with(kind, 9, NEAR=11, FAR=30), [], park_when_idle=kind == "PARKING")

    def sent(name):
        hall.call("RegisterVehicles", vehicles=[name], place="L1")
        return report(hall, name, battery_percent=5 if kind == "CHARGER" else 90).task

    assert hall.call("FailTask", task_id=sent("V1").task_id).task.point == "NEAR"
    assert [sent("V1").point, sent("V2").point] == ["FAR", "FAR"]
    assert [it.point for it in hall.call("GetSite").site.paused_points] == ["NEAR"]
    hall.now_s += 600
    assert sent("V3").point == "NEAR"


@BOTH_WAYS
def test_a_drive_to_parking_gives_way_to_work_from_where_the_vehicle_is(site, rules):
    hall = site(rule_set=rules, park_when_idle=True)
    hall.stored("A")
    [parking] = hall.listed("tasks")
    hall.now_s += 5  # 10 m from L1 towards PARK
    assert hall.store("A").approach_m == 20
    assert hall.finish(parking, vehicle="V1").state == pb.TASK_STATE_CANCELLED


def test_only_trials_of_the_papers_rules_park_as_in_the_paper(site, server):
    request = rpc.LoadSiteRequest(site="live paper", floor=corridor())
    request.settings.rules.rule_set = 1
    assert not server.client.lanes.LoadSite([request]).site.settings.rules.paper_parking
    hall = site(rule_set="RULE_SET_PAPER")
    hall.stored("A")
    assert hall.store("A").grounds == pb.GROUNDS_WAITS_FOR_VEHICLE


@BOTH_WAYS
def test_of_equal_vehicles_the_fuller_battery_works(site, rules):
    hall = site(vehicles=["V1", "V2", "V3"], rule_set=rules)
    for vehicle, percent in (("V1", 40), ("V2", 41), ("V3", 100)):
        report(hall, vehicle, battery_percent=percent)
    report(hall, "V3", place="PLUG")
    assert hall.store("A").vehicle == "V2"


@BOTH_WAYS
@pytest.mark.parametrize(("percent", "works"), [(39.5, True), (39, False)])
def test_a_vehicle_gets_no_task_that_its_battery_cannot_finish(site, rules, percent, works):
    hall = site(stock=stock("P A L1"), rule_set=rules)
    hall.call(
        "UpdateSite", settings={"battery_percent_per_km": 100, "battery_percent_per_move": 22}
    )
    report(hall, "V1", battery_percent=percent)
    # 40 m to the lane, 2 in and 2 out, 90 to OUT, and 40 on to the charger: 17.4% and 22%.
    task = hall.fetch("A")
    assert (bool(task.vehicle), errands(hall)) == (works, {} if works else {"V1": "PLUG"})


def test_a_task_that_no_battery_can_finish_says_so_and_holds_up_no_other(site):
    hall = site(stock=stock("P A L1"))
    hall.call(
        "UpdateSite", settings={"battery_percent_per_km": 100, "battery_percent_per_move": 85}
    )
    assert "battery" in hall.fetch("A").waits_because
    assert hall.store("B").vehicle == "V1"


def test_held_arrivals_share_a_lane_and_bury_no_good_stock(site):
    hall = site(corridor([4, 4, 4]), ["V1", "V2"])
    hall.call("HoldStock", sku="A", lot="bad", lasting=True)
    lanes = [hall.stored("A", lot=lot)[0] for lot in ("good", "bad", "good", "bad")]
    assert lanes == ["L1", "L2", "L1", "L2"]
    loaded = hall.store("A", lot="good")
    hall.call("PickUp", task_id=loaded.task_id)
    hall.call("HoldStock", pallets=[loaded.pallet.pallet])
    assert (loaded.lane, hall.now(loaded).lane) == ("L1", "L2")


def test_good_stock_is_not_stored_where_it_cannot_be_fetched(site):
    hall = site()
    hall.call("CloseLanes", lanes=["L1"], fetching_closed=True)
    assert hall.stored("A") == ["L2"]


def test_what_would_expire_too_soon_is_passed_over(site):
    pallets = stock(
        "1 A L1 2030-01-10", "2 A L2 2030-01-11", "3 A L3 2030-03-01", "4 A L3 2030-03-01"
    )
    hall = site(skus=[{"sku": "A", "min_shelf_life_days": 10}], stock=pallets)
    assert hall.fetched("A", good_until="2030-02-01") + hall.fetched("A", "A") == ["L3", "L2", "L3"]
    assert "expires too soon" in hall.fetch("A").waits_because


def test_a_fetch_says_that_its_pallet_expired_on_the_way(site):
    hall = site(stock=stock("P A L1 2030-01-01"))
    task = hall.fetch("A")
    hall.call("PickUp", task_id=task.task_id)
    hall.now_s += DAY_S
    assert "expired" in hall.finish(task).reason


def pick_up(hall, task, vehicle, pallet=""):
    return hall.call("PickUp", task_id=task.task_id, vehicle=vehicle, pallet=pallet).task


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
        assert "found 'FRONT' gone" in pick_up(hall, task, "V2", "REAR").reason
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


def test_tasks_are_taken_off_a_full_battery_after_a_charge_without_a_reading(site):
    hall = site()
    hall.call("UpdateSite", settings={"battery_percent_per_move": 30})
    hall.finish(report(hall, "V1", battery_percent=5).task)
    hall.stored("A")
    assert hall.listed("vehicles")[0].battery_percent == 70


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


def test_a_charger_that_nobody_stands_on_comes_first(site):
    hall = site(floor_with("CHARGER", SPARE=65), ["V1", "V2"])
    report(hall, "V1", place="PLUG")
    assert report(hall, "V2", battery_percent=5).task.point == "SPARE"


def floor_with_an_aisle_behind():
    floor = corridor([10, 2], heading_deg=90)
    floor.paths.add(y2_m=13)
    floor.paths.add(y1_m=13, x2_m=20, y2_m=13)
    floor.lanes.add(lane="BEHIND", depth=1, x_m=10, y_m=13, heading_deg=270)
    return floor


def test_a_vehicle_deep_in_its_tasks_lane_is_not_taken_to_be_in_the_aisle_behind(site):
    hall = site(floor_with_an_aisle_behind(), stock=stock("P A L1"))
    hall.fetch("A")
    assert report(hall, "V1", position={"x_m": 10, "y_m": 9}).vehicle.place == "L1"


def test_a_failure_blocks_the_lane_that_the_vehicle_is_in(site):
    hall = site(floor_with_an_aisle_behind(), ["V1", "V2"], stock=stock("P A L2"))
    pick_up(hall, hall.fetch("A"), "V1")
    report(hall, "V1", state=FAILED)
    report(hall, "V2", state=FAILED, position={"x_m": 10, "y_m": 9})
    report(hall, "V2", state=pb.VEHICLE_STATE_PAUSED)
    assert {it.lane: it.blocked_by for it in hall.listed("lanes")} == {"L1": ["V2"], "L2": ["V1"]}


def test_finished_work_is_taken_off_the_battery(site):
    hall = site()
    hall.call("UpdateSite", settings={"battery_percent_per_move": 30})
    report(hall, "V1", battery_percent=55)
    hall.stored("A")
    assert (hall.store("A").vehicle, errands(hall)) == ("", {"V1": "PLUG"})


@BOTH_WAYS
def test_a_fetch_that_is_too_far_holds_up_none_to_a_nearer_point(site, rules):
    hall = site(floor_with("OUTBOUND", NEAR=50), stock=stock("P A L1"), rule_set=rules)
    hall.call(
        "UpdateSite", settings={"battery_percent_per_km": 100, "battery_percent_per_move": 85}
    )
    assert [hall.fetch("A", point=point).vehicle for point in ("OUT", "NEAR")] == ["", "V1"]


def test_a_fetch_with_a_date_waits_while_an_older_pallet_is_in_front(site):
    hall = site(vehicles=["V1", "V2"], stock=stock("FRESH A L1 2030-09-01", "OLD A L1 2030-01-09"))
    plain, choosy = hall.fetch("A"), hall.fetch("A", good_until="2030-02-01")
    assert "other fetches" in choosy.waits_because
    pick_up(hall, plain, "V1")
    assert hall.now(choosy).pallet.pallet == "FRESH"
