"""What a vehicle is sent, while nothing goes wrong."""

from itertools import groupby

import pytest

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.vda5050.profiles import Profile, read_fleet
from tests.lanes.site import Site, stock
from tests.traffic.floors import ring
from tests.vda5050.schemas import validator
from tests.vda5050.yard import SKUS, Truck, Yard

pytestmark = pytest.mark.slow  # for the compiling


def fleet(text):
    return read_fleet(text, "fleet.toml", Profile())


def released_actions(truck):
    """Each once, as its type and its parameters."""
    nodes = (node for order in truck.orders for node in order["nodes"] if node["released"])
    actions = {it["actionId"]: it for node in nodes for it in node["actions"]}.values()
    return [
        (it["actionType"], {p["key"]: p["value"] for p in it.get("actionParameters", ())})
        for it in actions
    ]


def test_a_vehicle_is_registered_where_it_stands(server, site_name):
    yard = Yard(server, site_name, vehicles=0)
    yard.add("V1", 7, 15).battery_percent = 77
    yard.run(4)
    known = yard.known()
    assert (known.place, known.state, known.reason) == ("P2", pb.VEHICLE_STATE_READY, "")
    assert (known.manufacturer, known.battery_percent) == ("lab", 77)
    assert yard.trucks["V1"].orders == []


def test_no_vehicle_sets_off_before_those_that_came_with_it_are_known(server, site_name):
    yard = Yard(server, site_name, vehicles=0, floor=ring(parking=5))
    yard.store("A")
    yard.add("V1", 10, 15)
    yard.run(1)
    for name, x, y in (("V2", 4, 15), ("V3", 20, 6), ("V4", 7, 15)):
        yard.trucks[name] = Truck(yard, name, x, y)
    yard.run(1)
    # V3 is off the roads.
    assert [it.vehicle for it in yard.hall.listed("vehicles")] == ["V1", "V2", "V4"]
    assert not any(it.orders for it in yard.trucks.values())
    yard.finish()
    yard.run(60)


def test_of_more_vehicles_than_parking_points_some_are_taken(server, site_name):
    yard = Yard(server, site_name, vehicles=0, floor=ring(parking=2))
    for number in range(5):
        yard.add(f"V{number}", 20 + 3 * number, 12)
    yard.run(1)
    assert len(yard.hall.listed("vehicles")) == 2
    assert yard.links[0].metric("vehicles", state="unregistered") == 3
    yard.calls.clear()
    yard.run(20)
    assert yard.calls["RegisterVehicles"] <= 2 * 10  # the three and then one, every 2 s


def test_a_task_is_one_order_with_its_pick_and_its_drop(server, site_name):
    yard = Yard(server, site_name, stock=stock("P0 A L1"))
    truck, task = yard.trucks["V1"], yard.store("A")
    yard.until(lambda: yard.is_done(task))
    usual = {"stationType": "floor", "loadType": "EPAL", "loadId": "P1"}
    assert released_actions(truck) == [
        ("pick", usual | {"stationName": "IN", "height": 0}),
        ("drop", usual | {"stationName": "L1", "height": 1.2}),  # on top of P0
    ]
    yard.finish()
    yard.until(lambda: (truck.x, truck.y) == (4, 15))
    task_order, to_parking = (list(it) for _, it in groupby(truck.orders, lambda it: it["orderId"]))
    assert [it["orderUpdateId"] for it in task_order] == list(range(len(task_order)))
    assert {node["released"] for node in task_order[0]["nodes"]} == {True, False}
    assert not any(node["actions"] for order in to_parking for node in order["nodes"])
    assert "cancelOrder" not in truck.instants


def test_on_a_free_road_a_vehicle_stops_only_to_pick_and_to_drop(server, site_name):
    yard = Yard(server, site_name)
    truck, task, stood_at = yard.trucks["V1"], yard.store("A"), set()
    while not yard.is_done(task):
        yard.tick()
        stood_at |= set() if truck.driving else {(truck.x, truck.y)}
    assert stood_at == {(4, 15), (-3, 6), (14, 3)}


def test_work_that_comes_on_the_way_to_parking_does_not_stop_the_vehicle(server, site_name):
    yard = Yard(server, site_name)
    truck = yard.trucks["V1"]
    yard.store("A")
    yard.finish()
    yard.run(3)
    yard.fetch("A")
    while not truck.running:
        assert truck.driving
        yard.tick()
    yard.finish()
    assert yard.places["OUT"] == ["P1"]


def test_a_pick_at_the_node_where_the_vehicle_stands_starts_a_new_order(server, site_name):
    yard = Yard(server, site_name)
    truck = yard.trucks["V1"]
    yard.store("A"), yard.fetch("A")
    yard.finish()
    starts = [it["nodes"][0] for it in truck.orders if not it["orderUpdateId"]]
    assert [[it["actionType"] for it in node["actions"]] for node in starts[:2]] == [[], ["pick"]]
    assert yard.places["OUT"] == ["P1"]


def test_a_pallet_is_booked_only_when_its_action_is_finished(server, site_name):
    yard = Yard(server, site_name)
    truck, task = yard.trucks["V1"], yard.store("A")
    for before in (pb.TASK_STATE_ASSIGNED, pb.TASK_STATE_PICKED_UP):
        yard.until(lambda: truck.running)
        truck.stalled = True
        yard.run(20)
        assert (yard.now(task).state, yard.hall.listed("stock")) == (before, [])
        truck.stalled = False
        yard.until(lambda: not truck.running)
        assert yard.now(task).state == before + 1


def test_a_low_battery_is_charged_and_charging_is_stopped_before_the_next_order(server, site_name):
    yard = Yard(server, site_name, fleet=fleet("charged_percent = 40"))
    truck = yard.trucks["V1"]
    truck.battery_percent = 15
    yard.until(lambda: truck.charging)
    assert (truck.x, truck.y) == (37, 15)
    task = yard.store("A")
    yard.until(lambda: not truck.charging)
    assert 40 <= truck.battery_percent < 42
    assert yard.now(task).state == pb.TASK_STATE_QUEUED
    yard.finish()
    assert yard.links[0].metric("rejections_total") == 0


def test_a_charger_that_gives_up_early_fails_the_task(server, site_name):
    yard = Yard(server, site_name)
    truck = yard.trucks["V1"]
    truck.battery_percent = 15
    yard.until(lambda: truck.charging)
    [task] = yard.hall.listed("tasks")
    truck.charging = False
    yard.until(lambda: yard.now(task).state == pb.TASK_STATE_FAILED, 30)
    assert yard.now(task).reason == "its charging stopped at 15%"


def test_a_person_pauses_and_resumes_a_vehicle_also_across_a_restart(server, site_name):
    yard = Yard(server, site_name)
    truck, _ = yard.trucks["V1"], yard.store("A")
    yard.until(lambda: truck.loaded and truck.driving)
    yard.call("PauseVehicles", vehicles=["V1"])
    yard.run(1)
    spot = truck.x, truck.y
    yard.replace_link()
    yard.run(30)
    assert (truck.paused, (truck.x, truck.y)) == (True, spot)
    assert yard.known().state == pb.VEHICLE_STATE_PAUSED
    yard.resume()
    yard.finish()
    assert (yard.known().state, yard.known().command) == (pb.VEHICLE_STATE_READY, 0)


def test_a_vehicle_that_reports_as_the_standard_says_is_seldom_asked(server, site_name):
    yard = Yard(server, site_name)
    truck = yard.trucks["V1"]
    truck.report_s, truck.instants = 30, []
    yard.run(200)
    assert truck.instants == []
    truck.stalled = True
    yard.store("A")
    yard.run(300)
    assert 0 < truck.instants.count("stateRequest") <= 4 + 300 / 35  # after 3, 6, 12, 24, 35 s


def test_requests_for_a_state_do_not_pile_up_in_it(server, site_name):
    yard = Yard(server, site_name)
    truck = yard.trucks["V1"]
    truck.report_s = 30
    yard.call("UpdateSite", settings={"vehicle_timeout_s": 5})
    yard.until(lambda: len(truck.instants) > 230, 1_000)
    assert len(truck.instant_actions) < 50
    assert [len(it["nodes"]) for it in truck.orders] == [1]
    assert (yard.known().state, yard.known().silent) == (pb.VEHICLE_STATE_READY, False)


def test_a_pause_at_the_vehicle_is_not_ended_by_the_link(server, site_name):
    yard = Yard(server, site_name)
    truck = yard.trucks["V1"]
    truck.paused = truck.has_news = True
    yard.run(2)
    task = yard.store("A")
    yard.run(40)
    assert (truck.paused, yard.now(task).state) == (True, pb.TASK_STATE_QUEUED)
    truck.paused = False
    yard.finish()


def test_a_task_that_is_cancelled_before_its_pick_is_released_loses_its_horizon(server, site_name):
    yard = Yard(server, site_name)
    truck, task = yard.trucks["V1"], yard.store("A")
    yard.run(1)
    yard.call("CancelTask", task_id=task.task_id)
    yard.run(60)
    assert (truck.x, truck.y, truck.nodes, yard.lifted) == (4, 15, [], [])
    assert "cancelOrder" not in truck.instants


def test_a_task_that_ends_after_its_pick_was_released_is_cancelled_on_the_vehicle(
    server, site_name
):
    yard = Yard(server, site_name)
    truck, task = yard.trucks["V1"], yard.store("A")
    yard.until(lambda: released_actions(truck))
    yard.call("FailTask", task_id=task.task_id, reason="the truck has left")
    yard.run(60)
    assert truck.instants.count("cancelOrder") == 1
    assert (truck.x, truck.y, yard.lifted) == (4, 15, [])
    assert yard.links[0].metric("rejections_total") == 0  # though it stopped between two nodes


def test_the_fleet_file_names_the_vehicles_and_how_each_is_spoken_to(server, site_name):
    text = """
        map = "floor"
        [types.reach]
        version = "2.0.0"
        load_type = "INDU"
        leave_out = ["stationName", "height"]
        horizon_nodes = 3
        pick = { lhd = "LHD1", stationType = "floor_left" }
        [[vehicles]]
        serial = "V1"
        type = "reach"
        pick = { depth = 1.1 }
    """
    yard = Yard(server, site_name, vehicles=2, fleet=fleet(text))
    truck = yard.trucks["V1"]
    yard.store("A")
    yard.finish()
    assert (yard.known("V2"), yard.trucks["V2"].instants) == (None, [])
    assert {it["version"] for it in truck.orders} == {"2.0.0"}
    assert max(sum(not it["released"] for it in order["nodes"]) for order in truck.orders) == 3
    usual = {"stationType": "floor", "loadType": "INDU", "loadId": "P1"}
    own = {"stationType": "floor_left", "lhd": "LHD1", "depth": 1.1}
    assert released_actions(truck) == [("pick", usual | own), ("drop", usual)]


def test_orders_have_the_map_and_the_version_that_the_vehicle_reports(server, site_name):
    yard = Yard(server, site_name, vehicles=0)
    truck = yard.add("V1", 4, 15)
    truck.map_id = "hall 7"
    yard.store("A")
    yard.finish()
    assert {it["nodePosition"]["mapId"] for order in truck.orders for it in order["nodes"]} == {
        "hall 7"
    }
    assert {it["version"] for it in truck.orders} == {"2.1.0"}


def makers_floor():
    floor = ring()
    del floor.paths[:], floor.lanes[1:], floor.points[3:]
    spots = {"a": (4, 15), "b": (4, 12), "c": (-3, 6), "d": (14, 0), "e": (43, 6)}
    for name, (x, y) in spots.items():
        floor.nodes.add(node=name, x_m=x, y_m=y, theta_rad=1.5 if name in "ac" else None)
    for start, end in ("ab", "ba", "bc", "cd", "de", "eb"):
        ends = dict(zip(("x1_m", "y1_m", "x2_m", "y2_m"), spots[start] + spots[end], strict=True))
        floor.paths.add(path=start + end, one_way=True, **ends)
    floor.paths[2].speed_limit_m_s = 0.5
    floor.paths[2].manner.orientation_rad, floor.paths[2].manner.rotation_allowed = 3.14, False
    floor.points[0].height_mm = 550
    return floor


def test_optional_fields_that_a_vehicle_lacks_can_be_left_out(server, site_name):
    lacking = fleet('leave_out = ["maxSpeed", "orientation", "theta"]')
    yard = Yard(server, site_name, floor=makers_floor(), fleet=lacking)
    yard.store("A")
    yard.finish()
    order = yard.trucks["V1"].orders[0]
    assert {"maxSpeed", "orientation", "rotationAllowed"} & order["edges"][1].keys() == {
        "rotationAllowed"
    }
    assert not any("theta" in it["nodePosition"] for it in order["nodes"])


def test_a_vehicle_is_listed_where_it_is_and_a_missing_link_is_told(server, site_name):
    yard = Yard(server, site_name)
    yard.store("A")
    yard.finish()
    yard.run(60)
    [vehicle] = (listed := yard.call("ListVehicles")).vehicles
    assert vehicle.place_reached == yard.route().stops[-1].place != vehicle.place
    assert not listed.warnings
    assert not yard.call("GetSite").site.link_missing
    yard.links[0].link.resign()
    assert "No VDA 5050 link" in yard.call("ListVehicles").warnings[0]
    assert yard.call("GetSite").site.link_missing


def test_a_fleet_with_its_own_software_misses_no_link(server, site_name):
    hall = Site(server, site_name, ring(), (), SKUS, separation_m=1.3)
    hall.call("RegisterVehicles", vehicles=["V1"], manufacturer="acme")
    assert not hall.call("GetSite").site.link_missing


def test_a_makers_ids_limits_and_manner_are_in_the_order(server, site_name):
    yard = Yard(server, site_name, floor=makers_floor())
    truck = yard.trucks["V1"]
    yard.store("A")
    yard.finish()
    order = truck.orders[0]
    assert "theta" not in order["nodes"][0]["nodePosition"]  # it may stand there at any angle
    validator("order").validate(order)
    assert [it["nodeId"] for it in order["nodes"]] == [*"abcd", "L1.1", "L1.2", "L1.3"]
    assert [it["edgeId"] for it in order["edges"][:3]] == ["ab", "bc", "cd"]
    edge = order["edges"][1]
    assert (edge["maxSpeed"], edge["orientation"], edge["rotationAllowed"]) == (0.5, 3.14, False)
    assert order["nodes"][2]["nodePosition"]["theta"] == 1.5
    assert released_actions(truck)[0][1]["height"] == 0.55


def test_all_that_is_sent_keeps_to_the_schemas(server, site_name):
    yard = Yard(server, site_name, fleet=fleet("allowed_deviation_m = 0.2\ncharged_percent = 30"))
    truck, task = yard.trucks["V1"], yard.store("A")
    yard.until(lambda: released_actions(truck))
    yard.call("FailTask", task_id=task.task_id)
    for resume in (False, True):
        yard.call("PauseVehicles", vehicles=["V1"], resume=resume)
        yard.run(5)
    yard.store("A")
    yard.until(lambda: truck.loaded)
    truck.battery_percent = 19
    yard.replace_link()
    yard.until(lambda: truck.charging)
    yard.finish()
    kinds = "cancelOrder", "startPause", "stopPause", "stopCharging"
    assert set(truck.instants) >= set(kinds)
    assert {kind for kind, _ in released_actions(truck)} == {"pick", "drop", "startCharging"}
    for subject, message in yard.sent:
        validator(subject).validate(message)
    assert not validator("order").is_valid(truck.orders[0] | {"orderUpdateId": "1"})


def test_a_virtual_vehicles_state_keeps_to_the_schema(server, site_name):
    class Checked(Truck):
        def publish(self, subject, body):
            header = {"headerId": 1, "timestamp": "2030-01-01T00:00:00Z", "version": "2.1.0"}
            names = {"manufacturer": "lab", "serialNumber": self.name}
            validator(subject).validate(header | names | body)
            super().publish(subject, body)

    yard = Yard(server, site_name, vehicles=0)
    yard.trucks["V1"] = Checked(yard, "V1", 4, 15)
    yard.store("A")
    yard.finish()
