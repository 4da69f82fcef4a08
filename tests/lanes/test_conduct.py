"""Nothing impossible is ordered or booked, case by case."""

from functools import partial

import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.lanes.site import DAY_S, Site, corridor, pick_up, report, stock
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


def errands(hall):
    return {task.vehicle: task.point for task in hall.listed("tasks") if not task.sku}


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


def test_tasks_are_taken_off_a_full_battery_after_a_charge_without_a_reading(site):
    hall = site()
    hall.call("UpdateSite", settings={"battery_percent_per_move": 30})
    hall.finish(report(hall, "V1", battery_percent=5).task)
    hall.stored("A")
    assert hall.listed("vehicles")[0].battery_percent == 70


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
