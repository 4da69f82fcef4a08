"""Traffic control in the live service."""

import random
from contextlib import nullcontext, suppress

import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1 import routes_pb2
from palletwise.client import Refusal
from tests.lanes.site import Site, report, stock
from tests.servers import Restartable, refused
from tests.traffic.fleet import Fleet
from tests.traffic.floors import random_floor, ring

pytestmark = pytest.mark.slow  # for the compiling

FAILED, READY = {"state": "VEHICLE_STATE_FAILED"}, {"state": "VEHICLE_STATE_READY"}
SKUS = [{"sku": "A", "stack_height": 2, "height_mm": 1200}, {"sku": "B"}]


def on_the_ring(server, name, vehicles=2, floor=None, **more):
    floor, names = floor or ring(), [f"V{i + 1}" for i in range(vehicles)]
    hall = Site(server, name, floor, names, SKUS, **{"separation_m": 1.5} | more)
    return hall, Fleet(hall, floor, 1.5)


def pick_is_released(fleet, name):
    route = fleet.routes[name]
    return route.stops[0].step <= route.release.released_step


def test_an_instruction_has_the_route_its_release_and_the_lift_height(server, site_name):
    hall, _ = on_the_ring(server, site_name, stock=stock("P0 A L1"))
    task = hall.store("A")
    request = rpc.WatchVehicleRequest(site=site_name, vehicle=task.vehicle)
    watch = server.client.lanes.WatchVehicle(request)
    route = next(watch).route
    spots = {it.step: (it.x_m, it.y_m) for it in route.waypoints}
    assert [(it.place, spots[it.step], it.lift_height_mm) for it in route.stops] == [
        ("IN", (-3, 6), 0),
        ("L1", (14, 3), 1200),  # on top of the pallet at the back
        ("P1", (4, 15), 0),
    ]
    assert spots[route.release.released_step] == (0, 9)  # 10 m ahead
    reached = {"vehicle": task.vehicle, "reached_step": route.release.released_step}
    hall.call("ReportProgress", progress=[reached])
    assert next(watch).route.release.released_step == route.stops[0].step  # and not past the pick
    watch.close()


def test_a_step_or_a_pick_that_is_not_released_is_refused(server, site_name):
    hall, fleet = on_the_ring(server, site_name)
    task = hall.store("A")
    beyond = fleet.look()["V1"].release.released_step + 1
    with refused("WRONG_STATE", "progress[0].reached_step"):
        hall.call("ReportProgress", progress=[{"vehicle": "V1", "reached_step": beyond}])
    with refused("WRONG_STATE", match="not released"):
        hall.call("PickUp", task_id=task.task_id, vehicle="V1")


def test_a_vehicle_that_fails_before_its_pick_is_released_loses_its_task(server, site_name):
    hall, fleet = on_the_ring(server, site_name, stock=stock("P0 A L1"), release_ahead_m=1)
    task = hall.fetch("A")
    report(hall, task.vehicle, **FAILED)
    fleet.look()
    fleet.run(but={task.vehicle})
    [done] = fleet.dropped
    assert done.vehicle != task.vehicle


def test_a_silent_vehicle_keeps_its_road_and_its_task_and_goes_on_by_itself(server, site_name):
    hall, fleet = on_the_ring(server, site_name)
    hall.call("UpdateSite", settings={"vehicle_timeout_s": 600})
    first = hall.store("A")
    fleet.look()
    fleet.run(until=lambda: pick_is_released(fleet, "V1"))
    for _ in range(2):
        hall.now_s += 400
        report(hall, "V2")
    second = hall.store("B")
    assert (hall.now(first).vehicle, hall.now(first).needs_attention) == ("V1", True)
    assert "halted vehicle" in second.waits_because
    route = fleet.look()["V1"]
    assert (route.waits_because, route.hindered) == ("it is silent", True)
    with refused("WRONG_STATE"):
        hall.call("CancelTask", task_id=first.task_id)
    report(hall, "V1")
    assert not hall.now(first).needs_attention
    fleet.look()
    fleet.run()
    assert len(fleet.dropped) == 2


@pytest.mark.parametrize("others", [[], ["Y A L1"]])
def test_a_pallet_that_a_count_missed_on_the_forks_is_believed(server, site_name, others):
    hall, fleet = on_the_ring(server, site_name, stock=stock(*others, "X A L1"))
    task = hall.fetch("A")
    fleet.look()
    fleet.run(until=lambda: pick_is_released(fleet, task.vehicle))
    hall.call("CountStock", pallets=stock(*others), empty_lanes=["L1"] * (not others))
    assert (hall.now(task).pallet.pallet, hall.now(task).needs_attention) == ("X", True)
    with refused("PALLET_UNAVAILABLE", match="did not find 'X'"):
        hall.call("PickUp", task_id=task.task_id, vehicle=task.vehicle)
    hall.call("PickUp", task_id=task.task_id, vehicle=task.vehicle, pallet="X")
    fleet.look()
    fleet.run()
    assert [it.pallet.pallet for it in fleet.dropped] == ["X"]
    assert [it.pallet for it in hall.listed("stock")] == ["Y"] * len(others)
    assert len(hall.listed("lanes")) == len(others)


def test_a_new_vehicle_gets_no_parking_point_that_another_is_just_leaving(server, site_name):
    hall, _ = on_the_ring(server, site_name, floor=ring(parking=8), stock=stock("X A L1"))
    hall.fetch("A")  # its route ends at another parking point
    assert hall.call("RegisterVehicles", vehicles=["V3"]).vehicles[0].place == "P3"


def test_the_others_go_round_a_failed_vehicle(server, site_name):
    hall, fleet = on_the_ring(server, site_name, release_ahead_m=1)
    hall.store("A")
    fleet.look()
    fleet.run(until=lambda: fleet.spot("V1").imag == 0 and fleet.spot("V1").real > 3)
    report(hall, "V1", **FAILED)
    second = hall.store("B")
    fleet.look()
    fleet.run(but={"V1"})
    assert [task.task_id for task in fleet.dropped] == [second.task_id]
    assert fleet.dropped[0].haul_m > 70  # by the north side


def test_a_vehicle_that_is_shut_in_says_what_it_waits_for(server, site_name):
    hall, fleet = on_the_ring(server, site_name, release_ahead_m=1)
    hall.store("A")
    fleet.look()
    fleet.run(until=lambda: fleet.spot("V1") == -3 + 6j)
    hall.call("ClosePaths", paths=["west"], reason="oil")
    fleet.look()
    fleet.run()
    assert fleet.routes["V1"].waits_because == "it has found no way past the closed path west"
    assert hall.call("GetSite").site.blocked_vehicles == 1
    hall.call("ClosePaths", paths=["west"], reopen=True)
    fleet.look()
    fleet.run()
    assert (len(fleet.dropped), hall.call("GetSite").site.blocked_vehicles) == (1, 0)


def test_clearing_a_failed_vehicle_frees_its_road_and_its_task(server, site_name):
    hall, fleet = on_the_ring(server, site_name)
    hall.store("A")
    fleet.look()
    fleet.run(until=lambda: pick_is_released(fleet, "V1"))
    with refused("WRONG_STATE", match="may be driving"):
        hall.call("ClearVehicle", vehicle="V1")
    report(hall, "V1", **FAILED)
    with refused("WRONG_STATE", match="blocks a part"):
        hall.call("RemoveVehicle", vehicle="V1")
    hall.call("ClearVehicle", vehicle="V1")
    fleet.forget("V1")
    fleet.look()
    fleet.run()
    assert [task.vehicle for task in fleet.dropped] == ["V2"]

    report(hall, "V1", position={"x_m": 40, "y_m": 2.7}, **READY)  # in the middle of the road
    fleet.look()
    fleet.run()
    assert fleet.spot("V1").imag == 15  # it has parked


def test_a_vehicle_cannot_be_put_where_another_may_drive(server, site_name):
    hall, _ = on_the_ring(server, site_name)
    hall.store("A")
    with refused("WRONG_STATE", "position", "released to 'V1'"):
        hall.call("RegisterVehicles", vehicles=["V3"], position={"x_m": 1, "y_m": 12})
    with refused("INVALID_FIELD", "position", "from every path"):
        hall.call("RegisterVehicles", vehicles=["V3"], position={"x_m": 5, "y_m": 5})
    assert len(hall.listed("vehicles")) == 2


def test_a_low_vehicle_drives_to_the_charger_and_then_makes_room(server, site_name):
    hall, fleet = on_the_ring(server, site_name)
    for name in ("V1", "V2"):
        report(hall, name, battery_percent=5)
    assert fleet.look()["V1"].stops[0].action == routes_pb2.STOP_ACTION_CHARGE
    assert not hall.store("A").vehicle
    fleet.run()
    assert len(fleet.dropped) == 1
    assert not any(it.HasField("battery_percent") for it in hall.listed("vehicles"))  # both charged
    assert 37 + 15j not in map(fleet.spot, fleet.routes)


def test_the_separation_changes_only_while_all_are_parked(server, site_name):
    hall, fleet = on_the_ring(server, site_name)
    hall.store("A")
    wider = {"rules": {"separation_m": 2}}
    with refused("WRONG_STATE", "settings.rules.separation_m"):
        hall.call("UpdateSite", settings=wider)
    fleet.look()
    fleet.run()
    hall.call("UpdateSite", settings=wider)
    fleet = Fleet(hall, ring(), 2)
    hall.fetch("A")
    fleet.look()
    fleet.run()
    assert len(fleet.dropped) == 1


def upset(rng, hall, fleet, failed, closed):
    name, lanes = rng.choice(sorted(fleet.routes)), sorted(fleet.lanes)
    draw, sku = rng.random(), rng.choice("AB")
    if draw < 0.3:
        hall.store(sku)
    elif draw < 0.5:
        load = {"load": "T", "load_position": rng.randint(1, 5)} if rng.random() < 0.4 else {}
        with suppress(Refusal) if load else nullcontext():  # its turn may have passed
            hall.fetch(sku, **load)
    elif draw < 0.55:
        ends = dict(
            zip(("from_place", "to_place"), rng.sample(["IN", "OUT", "OUT2"], 2), strict=True)
        )
        hall.store(sku, kind="TASK_KIND_TRANSFER", **ends)
    elif draw < 0.65 and (filled := [lane for lane in lanes if fleet.lanes[lane]]):
        source = rng.choice(filled)
        ends = {"from_place": source, "to_place": rng.choice([it for it in lanes if it != source])}
        hall.call("AddTasks", tasks=[{"kind": "TASK_KIND_RELOCATE", **ends}])
    elif draw < 0.8:
        name = rng.choice(sorted(failed)) if failed else name
        failed ^= {name}
        report(hall, name, **FAILED if name in failed else READY)
    elif draw < 0.9:
        number = rng.randrange(len(fleet.floor.paths))
        path = min(closed, default=fleet.floor.paths[number].path or str(number + 1))
        closed ^= {path}
        hall.call("ClosePaths", paths=[path], reopen=path not in closed)
    elif draw < 0.94:
        hall.call("CloseLanes", lanes=rng.sample(lanes, 2), storing_closed=rng.random() < 0.5)
    elif draw < 0.97:
        report(hall, name, battery_percent=10)
    else:
        hall.server.restart()
    fleet.look()


def drive_through_upsets(server, name, seed, rounds=250):
    rng, names = random.Random(seed), ["V1", "V2", "V3", "V4"]
    floor, failed, closed = random_floor(rng, 4), set(), set()
    rules = {"rule_set": rng.choice(["RULE_SET_TUNED", "RULE_SET_NEAREST"])}
    rules |= {"separation_m": rng.choice([0.8, 2.5]), "release_ahead_m": rng.choice([2, 10])}
    hall = Site(server, name, floor, names, SKUS, **rules)
    hall.call("UpdateSite", settings={"consolidate_when_idle": rng.random() < 0.5})
    hall.call("RegisterVehicles", vehicles=["V1"], abilities={"speed_m_s": 1, "max_lift_mm": 1})
    fleet = Fleet(hall, floor, rules["separation_m"])
    for _ in range(rounds):
        if rng.random() < 0.2:
            upset(rng, hall, fleet, failed, closed)
        for vehicle in rng.sample(names, rng.randint(1, 3)):  # each at its own pace
            if vehicle not in failed:
                fleet.step(vehicle, rng.choice([1, 5, 50]))
    for vehicle in failed:
        report(hall, vehicle, **READY)
    for path in closed:
        hall.call("ClosePaths", paths=[path], reopen=True)
    hall.call("CloseLanes", lanes=sorted(fleet.lanes), storing_closed=False)
    while fleet.look() and not fleet.run() and (left := hall.listed("tasks")):
        lacking = pb.GROUNDS_WAITS_FOR_STOCK, pb.GROUNDS_WAITS_FOR_ROOM
        assert all(it.load or it.grounds in lacking for it in left)
        task = next(it for it in left if it.grounds in lacking)
        assert task.from_place or task.sku not in {it.sku for it in hall.listed("stock")}
        hall.call("CancelTask", task_id=task.task_id)  # the rest of a load may wait for it
    booked = sorted(hall.listed("stock"), key=lambda it: it.stack_sequence)
    assert fleet.lanes == {
        lane: [it.pallet for it in booked if it.lane == lane] for lane in fleet.lanes
    }
    return fleet


@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_released_twice_and_all_work_ends_whatever_happens(tmp_path, site_name, seed):
    with Restartable(tmp_path, ["lanes"]) as server:
        assert len(drive_through_upsets(server, site_name, seed).dropped) > 10
