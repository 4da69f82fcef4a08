"""Each thing that goes wrong becomes the right state in lanes, and ends without a double move."""

from unittest.mock import Mock

import pytest

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.vda5050.profiles import Fleet, Profile, virtual_maker
from tests.lanes.site import stock
from tests.vda5050.yard import Running, Truck, Yard, at_work

pytestmark = pytest.mark.slow  # for the compiling

READY, FAILED = pb.VEHICLE_STATE_READY, pb.VEHICLE_STATE_FAILED
SCANNER = {"errorType": "laser", "errorLevel": "FATAL", "errorDescription": "Scanner\nverschmutzt"}
LOST = {"x": 0, "y": 0, "theta": 0, "mapId": "", "positionInitialized": False}


@pytest.mark.parametrize(
    ("said", "reason"),
    [
        ({"errors": [SCANNER]}, "Scanner verschmutzt (laser)"),
        ({"operatingMode": "MANUAL"}, "it is in MANUAL mode"),
        (
            {"safetyState": {"eStop": "REMOTE", "fieldViolation": False}},
            "its emergency stop is active (REMOTE)",
        ),
        ({"agvPosition": LOST}, "it reports no position"),
    ],
)
def test_a_fault_flags_the_task_in_the_vehicles_words_until_it_ends(
    server, site_name, said, reason
):
    yard, truck, task = at_work(server, site_name)
    yard.until(lambda: truck.loaded and truck.driving)
    truck.say(**said)
    if "operatingMode" in said:
        truck.forget_order()
    sent = len(yard.sent)
    yard.run(50)
    assert "operatingMode" not in said or len(yard.sent) == sent
    assert (yard.known().state, yard.known().reason) == (FAILED, reason)
    flagged = yard.now(task)
    assert (flagged.needs_attention, flagged.reason) == (True, f"its vehicle failed: {reason}")
    truck.say()
    yard.finish()
    assert yard.is_done(task)


def test_a_warning_stops_nothing(server, site_name):
    yard, truck, task = at_work(server, site_name)
    truck.state = lambda state=truck.state: (
        state() | {"errors": [SCANNER | {"errorLevel": "WARNING"}]}
    )
    yard.finish()
    assert (yard.is_done(task), yard.now(task).reason) == (True, "")


def test_a_task_whose_pick_is_not_released_goes_to_another_vehicle(server, site_name):
    yard = Yard(server, site_name, vehicles=2, stock=stock("P0 A L4"))
    task = yard.fetch("A")
    yard.run(1)
    yard.trucks[task.vehicle].say(errors=[SCANNER])
    yard.finish()
    assert (yard.places["OUT"], yard.now(task).vehicle != task.vehicle) == (["P0"], True)


def test_what_a_vehicle_finished_while_offline_is_booked_when_it_is_back(server, site_name):
    yard, truck, task = at_work(server, site_name)
    yard.until(lambda: truck.loaded and truck.running)
    truck.connect("CONNECTIONBROKEN")
    yard.run(100)
    assert (yard.known().silent, yard.known().reason) == (True, "its connection is broken")
    assert (yard.places["L1"], yard.books()["L1"]) == (["P1"], [])
    assert yard.now(task).needs_attention
    truck.online = True  # some do not say ONLINE again
    yard.finish(10)
    assert (yard.known().silent, yard.known().reason) == (False, "")


def test_a_vehicle_that_only_stops_reporting_falls_silent(server, site_name):
    yard = Yard(server, site_name)
    yard.trucks["V1"].online = False
    yard.run(70)
    assert yard.known().silent
    yard.trucks["V1"].online, yard.trucks["V1"].report_s = True, 10**6
    yard.until(lambda: not yard.known().silent, 35)
    for _ in range(20):  # from now on it reports only when it is asked
        yard.run(10)
        assert not yard.known().silent


def test_a_failed_pick_fails_the_task_and_frees_the_vehicle(server, site_name):
    yard, truck, task = at_work(server, site_name)
    truck.fails_next = "no pallet found"
    yard.finish()
    ended = yard.now(task)
    assert (ended.state, ended.reason) == (pb.TASK_STATE_FAILED, "its pick failed: no pallet found")
    following = yard.store("A")
    yard.finish()
    assert yard.is_done(following)


def test_a_rejected_order_fails_the_vehicle_which_is_tried_again_ever_less_often(server, site_name):
    yard, truck, task = at_work(server, site_name)
    truck._objection = lambda order: ("orderError", "unknown load type")
    yard.run(1.5)
    assert yard.known().reason == "it rejected its order: unknown load type (orderError)"
    assert yard.now(task).state == pb.TASK_STATE_QUEUED
    yard.run(120)
    assert len(truck.orders) < 8
    del truck._objection
    yard.resume()
    yard.finish(60)


def test_an_order_that_is_not_answered_is_repeated_unchanged_and_then_reported(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    truck.take_order = lambda order: None
    yard.until(lambda: yard.known().state == FAILED, 40)
    assert yard.known().reason == "it does not accept its order"
    bodies = [{**it, "headerId": 0, "timestamp": ""} for it in truck.orders]
    assert bodies[1:] == bodies[:-1] != []


@pytest.mark.parametrize("loaded", [False, True])
def test_a_vehicle_that_restarts_on_its_way_goes_on_from_where_it_stands(server, site_name, loaded):
    yard, truck, _ = at_work(server, site_name)
    truck.sense_loads(False)
    truck.speed_m_s = 1.7  # so that it is between two nodes
    yard.until(lambda: truck.loaded == loaded and truck.driving)
    yard.run(3)
    truck.restart()
    yard.finish()
    assert yard.links[0].metric("rejections_total") == 0


def test_a_vehicle_that_was_driven_elsewhere_by_hand_is_placed_there(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    yard.until(lambda: truck.loaded and truck.driving)
    truck.say(operatingMode="MANUAL")
    truck.forget_order()
    yard.run(2)
    truck.x, truck.y = 20, 6  # between the roads
    truck.say()
    yard.run(10)
    assert "not on its route, and its position is over 0.5 m from every path" in yard.known().reason
    truck.x, truck.y = 30.3, 12.2
    yard.finish()


@pytest.mark.parametrize(
    "said", [{"errors": [SCANNER]}, {"loads": []}, {"operatingMode": "MANUAL"}]
)
def test_others_keep_away_from_where_a_failed_vehicle_was_left(server, site_name, said):
    yard = Yard(server, site_name, vehicles=2, stock=stock("P0 B L4"))
    truck = yard.trucks[yard.store("A").vehicle]
    yard.until(lambda: truck.loaded and truck.driving)
    truck.say(operatingMode="MANUAL")
    truck.forget_order()
    yard.run(2)
    truck.x, truck.y = 42, 6  # on the only way to the outbound point
    truck.say(**said)
    yard.run(10)
    task = yard.fetch("B")
    yard.run(150)
    assert not yard.is_done(task)
    truck.say()
    yard.finish()


def test_a_vehicle_that_may_have_its_pallet_keeps_its_task_wherever_it_is_left(server, site_name):
    yard, truck, task = at_work(server, site_name)
    yard.until(lambda: truck.running)
    truck.online = False
    yard.until(lambda: truck.loaded)
    truck.x, truck.y = 40, 3
    truck.restart()
    yard.run(20)
    assert yard.known().reason.endswith("the other vehicles do not keep away from it")
    yard.call("PickUp", task_id=task.task_id)
    yard.finish()


def test_an_update_that_is_ignored_at_a_pick_is_reported_and_replaced(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    yard.until(lambda: truck.running)
    take, ignored = truck.take_order, truck.order_id
    truck.take_order = lambda order: order["orderId"] == ignored or take(order)
    yard.until(lambda: yard.known().reason == "it does not accept its order", 60)
    yard.finish()


def test_actions_that_are_left_waiting_without_their_nodes_hold_nothing_up(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    yard.run(3)
    truck.nodes, truck.edges, truck.has_news = [], [], True
    yard.finish(100)


def test_a_vehicle_that_leaves_its_route_is_stopped(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    yard.run(3)
    truck.x, truck.y, truck.has_news = 20, 6, True
    yard.run(1)
    assert (truck.nodes, yard.known().state) == ([], FAILED)


def test_vehicles_that_were_registered_in_each_others_place_are_put_right(server, site_name):
    yard = Yard(server, site_name, vehicles=0)
    yard.call("RegisterVehicles", vehicles=["V1", "V2"])
    yard.add("V1", 7, 15), yard.add("V2", 4, 15)
    yard.run(10)
    assert [(it.place, it.state) for it in yard.hall.listed("vehicles")] == [
        ("P2", READY),
        ("P1", READY),
    ]


def test_a_paused_vehicle_that_was_cleared_loses_its_order_before_it_goes_on(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    yard.run(2)
    yard.call("PauseVehicles", vehicles=["V1"])
    yard.run(2)
    truck.online, truck.x, truck.y = False, 10, 15
    yard.call("ClearVehicle", vehicle="V1", place="P3")
    yard.resume()
    yard.run(0.5)
    truck.online = truck.has_news = True
    yard.finish()
    assert truck.instants.index("cancelOrder") < truck.instants.index("stopPause")


def test_no_pallet_is_stacked_at_an_unknown_height(server, site_name):
    skus = [{"sku": "A", "stack_height": 2}]
    yard, truck, _ = at_work(server, site_name, skus=skus, stock=stock("P0 A L1"))
    yard.run(120)
    assert (truck.pallet, "the SKU A has no height_mm" in yard.known().reason) == ("P1", True)
    yard.call("UpdateSite", skus=[skus[0] | {"height_mm": 900}])
    yard.finish()


def test_a_vehicle_on_another_map_or_with_anothers_order_is_not_driven(server, site_name):
    yard = Yard(server, site_name, vehicles=0, fleet=Fleet(Profile(map="floor")))
    upstairs, busy = yard.add("V1", 4, 15), yard.add("V2", 7, 15)
    upstairs.map_id = "upstairs"
    busy.say(orderId="77", nodeStates=[{"nodeId": "N", "sequenceId": 2, "released": True}])
    yard.store("A")
    yard.run(20)
    assert (yard.known("V1"), yard.known("V2")) == (None, None)
    assert upstairs.orders + busy.orders == []
    assert set(upstairs.instants + busy.instants) <= {"stateRequest"}


def test_bad_messages_are_counted_and_harm_no_vehicle(server, site_name):
    yard, truck, task = at_work(server, site_name)
    [running], twin = yard.links, Truck(yard, "V1", 40, 0, manufacturer="other")
    while not yard.is_done(task):
        twin.has_news = True
        twin.tick()
        for topic, payload in (("V1", b"{"), ("V1", b" " * 2**21), ("V\x07", b"{}")):
            running.link.inbox.receive(f"uagv/v2/lab/{topic}/state", payload, False)
        yard.tick()
        assert yard.known().state == READY
    counts = [
        running.metric("dropped_total", reason=it) for it in ("malformed", "oversized", "foreign")
    ]
    assert counts == [twin.header_id, twin.header_id, 2 * twin.header_id]
    assert {it["manufacturer"] for _, it in yard.sent} == {truck.manufacturer}


def test_a_second_link_sends_nothing_until_the_first_is_gone(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    second = Running(yard, yard.fleet)
    yard.links.append(second)
    yard.until(lambda: truck.running)
    assert (second.link.standing_by, second.metric("sent_total", topic="order")) == (True, 0)
    first = yard.links.pop(0)
    yard.until(lambda: second.link.steering, 11)
    yard.links.append(first)  # it was only frozen
    sent = first.metric("sent_total", topic="order")
    yard.finish()
    assert (first.link.standing_by, first.metric("sent_total", topic="order")) == (True, sent)


def test_a_link_that_loses_the_broker_hands_over_at_once(server, site_name):
    yard = Yard(server, site_name)
    yard.links.append(second := Running(yard, yard.fleet))
    yard.links[0].session = 0
    yard.until(lambda: second.link.steering, 1)


def test_a_link_that_stood_by_does_not_ask_about_what_the_other_one_has_settled(server, site_name):
    yard, truck, task = at_work(server, site_name)
    yard.links.append(Running(yard, yard.fleet))
    yard.until(lambda: yard.now(task).state == pb.TASK_STATE_PICKED_UP)
    yard.call("FailTask", task_id=task.task_id, reason="the pallet has broken")
    truck.loaded, truck.pallet, truck.has_news, yard.lifted = False, None, True, []
    yard.store("A")
    yard.until(lambda: truck.loaded and truck.driving)
    del yard.links[0]
    while yard.hall.listed("tasks"):
        yard.run(1)
        assert yard.known().state == READY
    yard.finish()


@pytest.mark.parametrize(("off_m", "tolerance_m", "rejections"), [(0.3, 0.1, 0), (0.04, 0.02, 1)])
def test_a_vehicle_that_stands_just_off_its_job_drives_there_from_a_temporary_node(
    server, site_name, monkeypatch, off_m, tolerance_m, rejections
):
    monkeypatch.setattr("palletwise.vda5050.virtual.NEAR_M", tolerance_m)
    yard, truck, _ = at_work(server, site_name)
    yard.until(lambda: truck.running)
    truck.restart()
    truck.x += off_m
    yard.finish()
    first = next(it for it in reversed(truck.orders) if it["nodes"][0]["nodeId"] == it["orderId"])
    here, there = first["nodes"][:2]
    assert (here["nodePosition"]["x"], here["actions"]) == (-3 + off_m, [])
    assert (there["nodePosition"]["x"], there["actions"][0]["actionType"]) == (-3, "pick")
    assert yard.links[0].metric("rejections_total") == rejections


def test_a_vehicle_that_cannot_end_a_cancel_while_it_is_paused_can_be_resumed(server, site_name):
    yard, truck, task = at_work(server, site_name)
    yard.until(lambda: truck.has_a_released_job)
    yard.call("PauseVehicles", vehicles=["V1"])
    yard.run(2)
    take, waiting = truck.take_instant_actions, []

    def take_late(message):
        [action] = message["actions"]
        if action["actionType"] == "cancelOrder" and truck.paused:
            waiting.append(message)
            truck.instant_actions.append(action | {"actionStatus": "RUNNING"})
            truck.has_news = True
            return
        take(message)
        while waiting and not truck.paused:
            take(waiting.pop())

    truck.take_instant_actions = take_late
    yard.call("FailTask", task_id=task.task_id)
    yard.run(5)
    assert waiting
    yard.resume()
    yard.store("A")
    yard.finish()


@pytest.mark.parametrize("omits", [set(), {"paused"}])
def test_a_resume_is_not_lost_if_no_state_has_shown_the_pause_yet(server, site_name, omits):
    yard, truck, _ = at_work(server, site_name)
    yard.until(lambda: truck.loaded and truck.driving)
    truck.omits = omits
    yard.call("PauseVehicles", vehicles=["V1"])
    yard.until(lambda: truck.paused)
    yard.loss = 1
    yard.resume()
    yard.run(10)
    yard.loss = 0
    yard.finish(100)


def test_a_vehicle_that_is_paused_and_cleared_stays_off_the_roads(server, site_name):
    yard = Yard(server, site_name)
    yard.call("PauseVehicles", vehicles=["V1"])
    yard.run(2)
    yard.call("ClearVehicle", vehicle="V1")
    yard.run(20)
    assert not any(route.waypoints for route in yard.hall.listed("routes"))
    yard.resume()
    yard.store("A")
    yard.finish()


def test_a_vehicle_with_another_links_order_is_stopped_only_once_that_is_abandoned(
    server, site_name
):
    yard = Yard(server, site_name, vehicles=0)
    truck = yard.add("V1", 4, 15)
    ahead = [{"nodeId": "N", "sequenceId": 2, "released": False}]
    for update_id in range(4):
        truck.say(orderId="pw.0.abcdef", orderUpdateId=update_id, nodeStates=ahead)
        yard.run(20)
    assert "cancelOrder" not in truck.instants
    yard.until(lambda: "cancelOrder" in truck.instants, 15)


def test_the_virtual_vehicles_of_another_site_are_not_taken(server, site_name):
    yard = Yard(server, site_name, vehicles=0, fleet=Fleet(Profile(map="hall")))
    for name, x, site in (("SIM1", 4, "trial"), ("SIM2", 7, site_name)):
        yard.trucks[name] = Truck(yard, name, x, 15, virtual_maker(site))
    yard.run(5)
    assert [it.vehicle for it in yard.hall.listed("vehicles")] == ["SIM2"]


@pytest.mark.parametrize(("vehicles", "warnings"), [(0, 1), (1, 0)])
def test_a_link_that_hears_no_vehicle_says_so_once(
    server, site_name, monkeypatch, vehicles, warnings
):
    monkeypatch.setattr("palletwise.vda5050.link.log", log := Mock())
    Yard(server, site_name, vehicles=vehicles).run(100)
    said = [call.args[0] for call in log.warning.call_args_list]
    assert said.count("no vehicle has sent anything") == warnings
