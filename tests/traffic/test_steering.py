"""The calls of lanes that a link to real vehicles uses."""

import pytest

from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.lanes.site import Site, report
from tests.servers import Restartable, refused
from tests.traffic.floors import ring

pytestmark = pytest.mark.slow  # for the compiling


def on_the_ring(server, name):
    return Site(server, name, ring(), ["V1", "V2"], separation_m=1.5)


def steer(hall, link="A", **fields):
    return hall.call("SteerFleet", link=link, **fields)


def test_a_link_is_told_what_has_changed_and_everything_if_it_missed_an_answer(server, site_name):
    hall = on_the_ring(server, site_name)
    first = steer(hall)
    assert (first.complete, len(first.instructions), first.settings.rules.separation_m) == (
        True,
        2,
        1.5,
    )
    task = hall.store("A")
    second = steer(hall, cursor=first.cursor)
    [told] = second.instructions
    assert (second.complete, told.task.task_id, told.same_waypoints) == (False, task.task_id, False)
    step = told.route.release.released_step
    third = steer(hall, cursor=second.cursor, progress=[{"vehicle": "V1", "reached_step": step}])
    [later] = third.instructions
    assert (later.same_waypoints, list(later.route.waypoints)) == (True, [])
    assert later.route.release.reached_step == step < later.route.release.released_step
    hall.call("RemoveVehicle", vehicle="V2")
    assert steer(hall, cursor=third.cursor).removed == ["V2"]
    again = steer(hall, cursor=third.cursor)
    assert again.complete
    assert again.instructions[0].route.waypoints[-1] == told.route.waypoints[-1]


def test_one_vehicles_wrong_progress_is_ignored_and_stops_no_other(server, site_name):
    hall = on_the_ring(server, site_name)
    hall.store("A")
    release = steer(hall).instructions[0].route.release
    progress = {"V2": 99, "V9": 1, "V1": release.released_step}
    told = steer(hall, progress=[{"vehicle": k, "reached_step": v} for k, v in progress.items()])
    assert [it.route.release.reached_step for it in told.instructions] == [release.released_step, 1]


def test_a_link_keeps_its_lease_over_a_restart_and_loses_it_by_silence(tmp_path):
    with Restartable(tmp_path, ["lanes"]) as server:
        hall = on_the_ring(server, "hall")
        hall.store("A")
        step = steer(hall).instructions[0].route.release.released_step
        server.restart()
        waiting = steer(hall, "B", progress=[{"vehicle": "V1", "reached_step": step}])
        assert (waiting.link, list(waiting.instructions)) == ("A", [])
        hall.now_s += 9
        assert steer(hall).instructions[0].route.release.reached_step < step
        hall.now_s += 9
        assert steer(hall, "B").link == steer(hall, "B", resign=True).link == "A"
        hall.now_s += 2
        assert steer(hall, "B").link == steer(hall).link == "B"
        steer(hall, "B", resign=True)
        assert steer(hall).link == "A"


def test_vehicles_are_registered_together_each_at_its_position_or_not_at_all(server, site_name):
    hall = Site(server, site_name, ring(), (), separation_m=1.5)
    spots = [{"x_m": 10, "y_m": 15}, {"x_m": 10, "y_m": 14.5}]
    with refused("WRONG_STATE", "positions[1]", "released to 'V1'"):
        hall.call("RegisterVehicles", vehicles=["V1", "V2"], positions=spots)
    with refused("INVALID_FIELD", "positions"):
        hall.call("RegisterVehicles", vehicles=["V1"], positions=spots)
    spots[1] = {"x_m": 4, "y_m": 15}
    both = hall.call("RegisterVehicles", vehicles=["V1", "V2"], positions=spots).vehicles
    assert [it.place for it in both] == ["P3", "P1"]


def test_steering_needs_traffic_control(server, site_name):
    with refused("WRONG_STATE", match="needs traffic control"):
        steer(Site(server, site_name))


def test_nothing_more_is_released_to_a_vehicle_that_a_person_has_paused(server, site_name):
    hall = on_the_ring(server, site_name)
    task = hall.store("A")
    released = hall.listed("routes")[0].release.released_step
    hall.call("PauseVehicles", vehicles=["V1", "V2"])
    assert hall.now(task).reason == "a person has paused its vehicle"
    report(hall, "V1", state="VEHICLE_STATE_READY")  # only a person ends it
    hall.call("ReportProgress", progress=[{"vehicle": "V1", "reached_step": released}])
    route = hall.listed("routes")[0]
    assert (route.release.released_step, route.waits_because) == (
        released,
        "a person has paused it",
    )
    hall.call("PauseVehicles", vehicles=["V1"], resume=True)
    assert (hall.now(task).state, hall.now(task).vehicle) == (pb.TASK_STATE_ASSIGNED, "V1")


def test_a_link_that_has_resigned_is_missed_after_a_restart_too(tmp_path):
    with Restartable(tmp_path, ["lanes"]) as server:
        hall = Site(server, "hall", ring(), (), separation_m=1.5)
        hall.call("RegisterVehicles", vehicles=["V1"], manufacturer="acme")
        steer(hall)
        steer(hall, resign=True)
        server.restart()
        assert hall.call("GetSite").site.link_missing
