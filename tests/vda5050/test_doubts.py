"""Where the forks and the books may differ, a vehicle stops until a person has looked."""

import pytest

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.vda5050.profiles import Fleet, Profile
from tests.lanes.site import stock
from tests.vda5050.yard import Running, Yard, at_work

pytestmark = pytest.mark.slow  # for the compiling

FAILED = pb.VEHICLE_STATE_FAILED


def parked_without_a_sensor(server, site_name):
    yard = Yard(server, site_name, release_ahead_m=30)
    truck = yard.trucks["V1"]
    truck.sense_loads(False)
    yard.run(6)
    return yard, truck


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
        yard.resume()
    yard.finish()
    assert yard.is_done(task)


@pytest.mark.parametrize("senses_loads", [False, True])
@pytest.mark.parametrize("new_link", [False, True])
def test_a_pick_that_ended_unheard_before_a_restart_is_left_to_a_person(
    server, site_name, senses_loads, new_link
):
    yard, truck, task = at_work(server, site_name)
    truck.sense_loads(senses_loads)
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
    truck.sense_loads(senses_loads)
    yard.until(lambda: truck.running)
    truck.restart()
    yard.run(30)
    assert truck.loaded or yard.places["L1"] if senses_loads else not yard.lifted
    if not senses_loads:
        yard.resume()
    yard.finish()


@pytest.mark.parametrize("new_link", [False, True])
def test_a_restart_does_not_have_a_failed_drop_tried_again(server, site_name, new_link):
    yard, truck, _ = at_work(server, site_name)
    yard.until(lambda: truck.loaded)
    truck.fails_next = "place occupied"
    yard.until(lambda: yard.known().state == FAILED)
    truck.connect("OFFLINE")
    yard.run(2)
    assert yard.known().reason == "its drop failed: place occupied. Also, it has gone offline"
    if new_link:
        yard.replace_link()
    yard.run(12)
    truck.restart()
    yard.run(60)
    assert (yard.known().reason, truck.pallet) == ("its drop failed: place occupied", "P1")
    yard.resume()
    yard.finish()


@pytest.mark.parametrize("manual_mode_is_heard", [False, True])
def test_being_driven_back_by_hand_does_not_hide_a_pick(server, site_name, manual_mode_is_heard):
    yard, truck, task = at_work(server, site_name)
    truck.sense_loads(False)
    yard.until(lambda: truck.has_a_released_job)
    yard.run(1)
    truck.online, spot = False, (truck.x, truck.y)
    yard.until(lambda: truck.loaded)
    yard.run(0 if manual_mode_is_heard else 10)
    truck.x, truck.y = spot
    truck.say(operatingMode="MANUAL" if manual_mode_is_heard else "AUTOMATIC")
    truck.restart()
    yard.run(2)
    truck.say()
    yard.run(60)
    assert "may have done the pick" in yard.known().reason
    yard.call("PickUp", task_id=task.task_id)
    yard.finish()


def test_being_driven_back_to_parking_does_not_hide_a_pick(server, site_name):
    yard, truck = parked_without_a_sensor(server, site_name)
    task = yard.store("A")
    yard.until(lambda: truck.has_a_released_job)
    truck.online = False
    yard.until(lambda: truck.loaded)
    yard.run(30)
    truck.x, truck.y = 4, 15
    truck.restart()
    yard.until(lambda: "may have done the pick" in yard.known().reason, 5)
    yard.call("PickUp", task_id=task.task_id)
    yard.finish()


def test_a_new_link_has_no_doubt_of_a_job_that_was_never_sent(server, site_name):
    yard, truck = parked_without_a_sensor(server, site_name)
    truck.y -= 0.15
    yard.replace_link()
    yard.store("A")
    yard.finish()


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("senses_loads", [False, True])
def test_a_job_that_manual_mode_breaks_off_has_not_failed(server, site_name, loaded, senses_loads):
    yard, truck, task = at_work(server, site_name)
    truck.sense_loads(senses_loads)
    yard.until(lambda: truck.running and truck.loaded == loaded)
    truck.fail_order()
    truck.say(operatingMode="MANUAL")
    yard.run(5)
    truck.say()
    yard.run(60)
    if not senses_loads:  # the driver may have done it
        assert ("may have done" in yard.known().reason, truck.loaded) == (True, loaded)
        yard.resume()
    yard.finish()
    assert yard.is_done(task)


def test_a_cancel_that_ends_at_the_pick_does_not_fail_it(server, site_name):
    yard, truck, task = at_work(server, site_name)
    yard.until(lambda: truck.has_a_released_job)
    cancel = truck._cancel

    def cancel_at_the_pick(action):
        node = next(it for it in truck.nodes if it["actions"])
        truck.x, truck.y, truck.last = -3, 6, (node["nodeId"], node["sequenceId"])
        return cancel(action)

    truck._cancel, truck.stalled = cancel_at_the_pick, True
    truck.say(loads=[{}])
    yard.until(lambda: not truck.nodes)
    truck.stalled = False
    truck.say()
    yard.finish()
    assert yard.is_done(task)


def test_a_vehicle_that_keeps_its_order_id_hides_no_pick_from_a_new_link(server, site_name):
    yard, truck, task = at_work(server, site_name)
    truck.sense_loads(False)
    yard.until(lambda: truck.running)
    yard.links[0].session = 0
    yard.until(lambda: truck.loaded)
    truck.restart(keeps_ids=True)
    yard.replace_link()
    yard.run(60)
    assert "may have done the pick" in yard.known().reason
    yard.call("PickUp", task_id=task.task_id)
    yard.finish()


def test_a_doubt_that_was_settled_while_no_link_ran_is_over(server, site_name):
    yard, truck, task = at_work(server, site_name)
    truck.sense_loads(False)
    yard.until(lambda: truck.running)
    truck.online = False
    yard.until(lambda: truck.loaded)
    truck.restart()
    yard.until(lambda: yard.known().state == FAILED)
    yard.replace_link()
    yard.call("PickUp", task_id=task.task_id)
    yard.finish()


@pytest.mark.parametrize("loaded", [False, True])
def test_a_load_that_comes_or_goes_on_the_way_stops_the_vehicle(server, site_name, loaded):
    yard, truck, task = at_work(server, site_name)
    truck.speed_m_s = 1
    yard.until(lambda: truck.loaded == loaded and truck.driving)
    truck.say(loads=[] if loaded else [{}])
    yard.run(60)
    words = "it reports no load, but should carry P1" if loaded else "a load that is not booked"
    assert words in yard.known().reason
    assert (truck.nodes, truck.loaded, yard.is_done(task)) == ([], loaded, False)
    truck.say()
    yard.finish()


def test_a_sensor_that_flickers_stops_nothing(server, site_name):
    yard, truck, task = at_work(server, site_name)
    yard.until(lambda: truck.loaded and truck.driving)
    truck.say(loads=[])
    yard.run(1.5)
    truck.say()
    yard.finish()
    assert ("cancelOrder" in truck.instants, yard.now(task).reason) == (False, "")


def test_a_sensor_that_is_early_does_not_break_off_the_pick(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    truck.handling_s, truck.report_s = 10, 0.5
    yard.until(lambda: truck.x < -0.5)
    truck.say(loads=[{}])
    yard.until(lambda: truck.loaded, 15)
    truck.say()
    yard.finish()
    assert "cancelOrder" not in truck.instants


def test_a_sensor_that_was_overruled_cannot_show_that_a_pick_is_undone(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    truck.say(loads=[{}])
    yard.until(lambda: yard.known().state == FAILED)
    yard.resume()
    yard.until(lambda: truck.running)
    truck.online = False
    yard.until(lambda: truck.loaded)
    truck.restart()
    yard.run(30)
    assert "may have done the pick" in yard.known().reason


def test_a_person_can_overrule_a_sensor_for_one_pallet(server, site_name):
    yard, truck, task = at_work(server, site_name)
    truck.say(loads=[])
    yard.store("A")
    for _ in range(2):
        yard.until(lambda: yard.known().state == FAILED)
        yard.resume()
        yard.until(lambda: not truck.loaded)
    yard.finish()
    assert yard.is_done(task)


def test_a_vehicle_that_never_senses_its_load_needs_its_quirk(server, site_name):
    yard, truck, task = at_work(server, site_name, fleet=Fleet(Profile(quirks=("noLoadSensor",))))
    truck.say(loads=[])
    yard.finish()
    assert (yard.is_done(task), yard.now(task).reason) == (True, "")


@pytest.mark.parametrize("reads_load_ids", [False, True])
def test_another_load_id_counts_only_if_the_vehicle_reads_them(server, site_name, reads_load_ids):
    fleet = Fleet(Profile(reads_load_ids=reads_load_ids))
    yard = Yard(server, site_name, fleet=fleet, stock=stock("P0 A L4", "X9 B L2"))
    truck, task, state = yard.trucks["V1"], yard.fetch("A"), yard.trucks["V1"].state
    label = {"loadId": "X9"}
    truck.state = lambda: state() | {"loads": [label] * truck.loaded}
    yard.run(120)
    assert yard.is_done(task) != reads_load_ids
    assert ("'X9' is not a pallet of these goods" in yard.known().reason) == reads_load_ids
    label["loadId"] = "P0"
    yard.finish()


@pytest.mark.parametrize("new_link", [False, True])
def test_broken_forks_fail_two_tasks_and_not_the_whole_queue(server, site_name, new_link):
    yard, truck, _ = at_work(server, site_name)
    for _ in range(5):
        yard.store("A")
    for number in range(200):
        truck.fails_next = "the forks do not move"
        if new_link and number == 100:
            yard.replace_link()
        yard.run(1)
    states = [yard.now(task).state for task in yard.tasks]
    assert states.count(pb.TASK_STATE_FAILED) == 2
    assert yard.known().reason == (
        "3 picks in a row have failed, and its pick failed: the forks do not move"
    )
    truck.fails_next = ""
    yard.resume()
    yard.finish()
    assert len(yard.lifted) == 4


def test_a_doubt_that_another_link_has_ended_does_not_come_back(server, site_name):
    yard, truck, _ = at_work(server, site_name)
    yard.store("A"), yard.store("A")
    while yard.known().state != FAILED:
        truck.fails_next = "the forks do not move"
        yard.run(1)
    first, second, truck.fails_next = yard.links[0], Running(yard, yard.fleet), ""
    yard.links.append(second)
    first.session = 0
    yard.resume()
    yard.until(lambda: truck.loaded)
    first.session, second.session = 2, 0
    yard.finish()
