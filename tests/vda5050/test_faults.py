"""Each thing that goes wrong becomes the right state in lanes, and ends without a double move."""

import pytest

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.vda5050.profiles import Fleet, Profile
from tests.lanes.site import stock
from tests.vda5050.yard import Running, Truck, Yard

pytestmark = pytest.mark.slow  # for the compiling

READY, FAILED = pb.VEHICLE_STATE_READY, pb.VEHICLE_STATE_FAILED
SCANNER = {"errorType": "laser", "errorLevel": "FATAL", "errorDescription": "Scanner\nverschmutzt"}
LOST = {"x": 0, "y": 0, "theta": 0, "mapId": "", "positionInitialized": False}


def at_work(server, name, **more):
    yard = Yard(server, name, **more)
    return yard, yard.trucks["V1"], yard.store("A")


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


def test_a_failed_drop_waits_for_a_person_who_can_have_it_tried_again(server, site_name):
    yard, truck, task = at_work(server, site_name)
    yard.until(lambda: truck.loaded)
    for _ in range(2):
        truck.fails_next = "place occupied"
        yard.until(lambda: not truck.fails_next)
        yard.run(60)
        assert (yard.known().state, yard.known().reason) == (
            FAILED,
            "its drop failed: place occupied",
        )
        assert (yard.now(task).needs_attention, truck.pallet) == (True, "P1")
        yard.call("PauseVehicles", vehicles=["V1"], resume=True)
    yard.finish()
    assert yard.is_done(task)


def test_a_rejected_order_fails_the_vehicle_which_is_tried_again_ever_less_often(server, site_name):
    yard, truck, task = at_work(server, site_name)
    truck._objection = lambda order: ("orderError", "unknown load type")
    yard.run(1.5)
    assert yard.known().reason == "it rejected its order: unknown load type (orderError)"
    assert yard.now(task).state == pb.TASK_STATE_QUEUED
    yard.run(120)
    assert len(truck.orders) < 8
    del truck._objection
    yard.call("PauseVehicles", vehicles=["V1"], resume=True)
    yard.finish(60)


def test_an_order_that_is_not_answered_is_repeated_unchanged_and_then_reported(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    truck.take_order = lambda order: None
    yard.until(lambda: yard.known().state == FAILED, 40)
    assert yard.known().reason == "it does not take its order"
    bodies = [{**it, "headerId": 0, "timestamp": ""} for it in truck.orders]
    assert bodies[1:] == bodies[:-1] != []


@pytest.mark.parametrize("loaded", [False, True])
def test_a_vehicle_that_restarts_on_its_way_goes_on_from_where_it_stands(server, site_name, loaded):
    yard, truck, _ = at_work(server, site_name)
    truck.senses_loads, truck.speed_m_s = False, 1.7  # so that it is between two nodes
    yard.until(lambda: truck.loaded == loaded and truck.driving)
    yard.run(3)
    truck.restart()
    yard.finish()
    assert yard.links[0].metric("rejections_total") == 0


@pytest.mark.parametrize("senses_loads", [False, True])
@pytest.mark.parametrize("new_link", [False, True])
def test_a_pick_that_ended_unheard_before_a_restart_is_left_to_a_person(
    server, site_name, senses_loads, new_link
):
    yard, truck, task = at_work(server, site_name)
    truck.senses_loads = senses_loads
    yard.until(lambda: truck.running)
    truck.online = False
    yard.until(lambda: truck.loaded)
    truck.restart()
    if new_link:
        yard.replace_link()
    yard.run(60)
    words = "carries a load that is not booked" if senses_loads else "may have done the pick"
    assert words in yard.known().reason
    assert (yard.now(task).state, yard.now(task).needs_attention) == (pb.TASK_STATE_ASSIGNED, True)
    yard.call("PickUp", task_id=task.task_id)
    yard.finish()


@pytest.mark.parametrize("senses_loads", [False, True])
def test_a_pick_that_a_restart_broke_off_is_done_again_once_that_is_sure(
    server, site_name, senses_loads
):
    yard, truck, _ = at_work(server, site_name)
    truck.senses_loads = senses_loads
    yard.until(lambda: truck.running)
    truck.restart()
    yard.run(30)
    assert truck.loaded or yard.places["L1"] if senses_loads else not yard.lifted
    if not senses_loads:
        yard.call("PauseVehicles", vehicles=["V1"], resume=True)
    yard.finish()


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
    yard.call("PauseVehicles", vehicles=["V1"], resume=True)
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
