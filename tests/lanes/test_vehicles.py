from functools import partial

import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.lanes.site import Site, corridor, report
from tests.servers import Restartable, refused


@pytest.fixture
def site(server, site_name):
    return partial(Site, server, site_name)


def test_the_nearest_free_vehicle_gets_the_task(site):
    hall = site(vehicles=["V1", "V2", "V3"])
    hall.call("ReportVehicle", vehicle="V2", position={"x_m": 18, "y_m": 1})
    hall.call("ReportVehicle", vehicle="V3", place="IN", state="VEHICLE_STATE_PAUSED")
    assert [hall.store("A").vehicle for _ in range(3)] == ["V2", "V1", ""]


def test_priority_is_a_head_start_so_no_task_starves(site):
    hall = site(corridor([9, 9]))
    running, old = hall.store("A"), hall.store("A")
    hall.now_s += 599
    urgent = hall.store("A", priority=2)
    hall.now_s += 2
    hall.store("A", priority=2)
    hall.finish(running)
    hall.finish(urgent, vehicle="V1")
    assert hall.now(old).vehicle == "V1"


def test_the_papers_rules_store_first_and_park(site):
    hall = site(rule_set="RULE_SET_PAPER")
    running, fetch = hall.store("A"), hall.fetch("A")
    hall.now_s += 100
    later = hall.store("B")
    for task in (running, later, fetch):
        hall.finish(task, vehicle="V1")
    [errand] = hall.listed("tasks")
    assert (errand.kind, errand.point, errand.approach_m) == (pb.TASK_KIND_PARK, "PARK", 50)


def test_matching_gives_each_task_the_vehicle_that_is_best_for_all(site):
    stock = [{"pallet": sku, "sku": sku, "lane": lane} for sku, lane in (("A", "L5"), ("B", "L9"))]
    hall = site(corridor([1] * 9), ["V1", "V2"], stock=stock, rule_set="RULE_SET_TUNED")
    for vehicle, place in (("V1", "L6"), ("V2", "L3")):  # V1 is nearest to both
        hall.call("ReportVehicle", vehicle=vehicle, place=place)
    answer = hall.call("AddTasks", tasks=[{"kind": "TASK_KIND_FETCH", "sku": sku} for sku in "AB"])
    assert [task.vehicle for task in answer.tasks] == ["V2", "V1"]


@pytest.mark.parametrize("late", [False, True])
def test_a_task_waits_for_a_vehicle_that_is_nearly_there_unless_that_is_late(site, late):
    hall = site(vehicles=["V1", "V2"], rule_set="RULE_SET_TUNED")
    hall.call("ReportVehicle", vehicle="V2", place="OUT")
    running = hall.store("A")
    hall.now_s = running.due_time.seconds + (60 if late else -2)
    assert hall.store("A").vehicle == ("V2" if late else "")


@pytest.mark.parametrize("how", ["fails", "falls silent"])
def test_an_unloaded_task_goes_to_another_vehicle_and_a_loaded_one_is_flagged(site, how):
    hall = site(vehicles=["V1", "V2", "V3"])
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 60})
    loaded, unloaded = hall.store("A"), hall.store("B")
    hall.call("PickUp", task_id=loaded.task_id, vehicle="V1")
    hall.now_s += 40
    hall.call("ReportVehicle", vehicle="V3")
    for vehicle in ("V1", "V2") if how == "fails" else ():
        hall.call("ReportVehicle", vehicle=vehicle, state="VEHICLE_STATE_FAILED")
    hall.now_s += 40
    assert hall.now(unloaded).vehicle == "V3"
    assert (hall.now(loaded).vehicle, hall.now(loaded).needs_attention) == ("V1", True)
    with refused("WRONG_STATE", "vehicle", "belongs to 'V3'"):
        hall.call("PickUp", task_id=unloaded.task_id, vehicle="V2" if how == "fails" else "V1")
    with refused("PALLET_EXISTS"):
        hall.store("A", pallet="P1")
    hall.call("FailTask", task_id=loaded.task_id, lane="L3")
    assert [(pallet.pallet, pallet.lane) for pallet in hall.listed("stock")] == [("P1", "L3")]


def test_cancelling_frees_the_lane_and_the_vehicle(site):
    hall = site(corridor([1]))
    first, second = hall.store("A"), hall.store("B")
    hall.call("CancelTask", task_id=first.task_id)
    assert hall.now(second).lane == "L1"
    hall.call("PickUp", task_id=second.task_id)
    with refused("WRONG_STATE", match="picked up"):
        hall.call("CancelTask", task_id=second.task_id)


def test_a_low_battery_sends_a_vehicle_to_charge_between_tasks(site):
    hall = site()
    running, waiting = hall.store("A"), hall.store("A")
    assert hall.call("ReportVehicle", vehicle="V1", battery_percent=19).task == running
    hall.finish(running)
    charging = hall.call("ReportVehicle", vehicle="V1", battery_percent=70).task
    assert (charging.kind, charging.point) == (pb.TASK_KIND_CHARGE, "PLUG")
    hall.finish(charging)
    assert hall.now(waiting).approach_m == 60


def test_a_plain_heartbeat_is_not_stored(site):
    hall = site()
    before = hall.call("GetSite").site.sequence
    hall.call("ReportVehicle", vehicle="V1", battery_percent=80, place="PARK")
    assert hall.call("GetSite").site.sequence == before
    assert hall.listed("vehicles")[0].battery_percent == 80


def test_a_vehicles_stream_resumes_over_a_restart_without_missing_or_repeating(tmp_path):
    with Restartable(tmp_path, ["lanes"]) as server:
        hall = Site(server, "hall")

        def watch(after):
            request = rpc.WatchVehicleRequest(site="hall", vehicle="V1", after_sequence=after)
            return server.client.lanes.WatchVehicle(request, timeout=60)

        stream = watch(0)
        assert not next(stream).HasField("task")
        first, second = hall.store("A"), hall.store("B")
        seen = next(stream)
        assert seen.task == first
        server.restart()
        stream = watch(seen.sequence)
        hall.finish(first)
        assert next(stream).task.task_id == second.task_id


def test_the_metrics_follow_a_live_site(server, site_name):
    lanes = server.client.lanes
    lanes.LoadSite([rpc.LoadSiteRequest(site=site_name, floor=corridor([3], overflow=True))])
    lanes.RegisterVehicles(rpc.RegisterVehiclesRequest(site=site_name, vehicles=["V1"]))
    wanted = [{"kind": "TASK_KIND_STORE", "sku": sku, "pallet": sku} for sku in "ABCD"]
    tasks = lanes.AddTasks(rpc.AddTasksRequest(site=site_name, tasks=wanted)).tasks
    for task in tasks[:2]:
        lanes.FinishTask(rpc.FinishTaskRequest(site=site_name, task_id=task.task_id))

    def metric(name, **labels):
        return server.metric(f"palletwise_lanes_{name}", site=site_name, **labels)

    assert metric("travel_meters_total", load="loaded") == 10 + 3 + 90
    assert metric("travel_meters_total", load="empty") == 50 + 3 + 10
    assert metric("service_seconds_count") == metric("wait_seconds_count") == 2
    assert metric("overflows_total") == metric("overflow_pallets") == metric("queued_tasks") == 1
    assert (metric("free_lanes"), metric("honeycomb_places")) == (0, 2)
    assert metric("vehicles", state="working") == 1


def test_a_vehicle_whose_charger_fails_is_sent_to_another(site):
    floor = corridor()
    floor.points.add(point="SPARE", kind="POINT_KIND_CHARGER", x_m=5)
    hall = site(floor)
    task = hall.call("ReportVehicle", vehicle="V1", battery_percent=1).task
    [again] = hall.call("FailTask", task_id=task.task_id).consequences.assigned
    assert (task.point, again.point) == ("PLUG", "SPARE")


def test_a_vehicles_reason_is_kept_until_it_is_ready_and_goes_to_its_task(server, site_name):
    hall = Site(server, site_name)
    task = hall.store("A")
    hall.call("PickUp", task_id=task.task_id, vehicle="V1")
    report(hall, "V1", silent=True, reason="no radio")
    assert hall.now(task).reason == "its vehicle fell silent: no radio"
    assert report(hall, "V1").vehicle.reason == ""
    report(hall, "V1", state="VEHICLE_STATE_FAILED", reason="flat tyre")
    assert report(hall, "V1", battery_percent=50).vehicle.reason == "flat tyre"
    assert hall.now(task).reason == "its vehicle failed: flat tyre"
    assert report(hall, "V1", state="VEHICLE_STATE_READY", reason="fine").vehicle.reason == ""


def test_a_vehicle_that_a_person_has_paused_gets_no_task_and_is_told(cli, server, site_name):
    hall = Site(server, site_name)
    cli.text("lanes", "pause", "V1")
    task = hall.store("A")
    told = server.client.lanes.WatchVehicle(rpc.WatchVehicleRequest(site=site_name, vehicle="V1"))
    assert (task.state, next(told).command) == (pb.TASK_STATE_QUEUED, pb.COMMAND_PAUSE)
    assert "told to pause" in cli.text("lanes", "vehicles")
    cli.text("lanes", "resume", "V1")
    resumed = next(told)
    told.close()
    assert (resumed.command, resumed.task.task_id) == (pb.COMMAND_RESUME, task.task_id)
    assert not report(hall, "V1", state="VEHICLE_STATE_READY").vehicle.command
