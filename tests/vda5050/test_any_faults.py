"""Seeded runs with lost and repeated messages and restarts. No pallet is moved or booked twice."""

import os

import pytest

from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.servers import Restartable
from tests.vda5050.yard import Yard

pytestmark = pytest.mark.slow  # for the compiling

SEEDS = int(os.environ.get("LINK_SEEDS", "12"))


def upset(yard):
    """Starts a fault, and returns what ends it."""
    truck, running = yard.rng.choice([*yard.trucks.values()]), yard.links[0]

    def set_for_a_while(subject, name, value):
        before = getattr(subject, name)
        setattr(subject, name, value)
        return lambda: setattr(subject, name, before)

    match yard.rng.randrange(11):
        case 0:
            return yard.replace_link()
        case 1:
            return truck.restart(keeps_ids=yard.rng.random() < 0.5)
        case 2:
            truck.connect("CONNECTIONBROKEN")
            return lambda: truck.connect("ONLINE")
        case 3:
            truck.online = False
            return truck.restart
        case 4:
            return set_for_a_while(truck, "stalled", True)
        case 5:
            return set_for_a_while(yard, "lanes_is_away", True)
        case 6:  # the broker restarts
            running.session, session = 0, running.session
            return lambda: setattr(running, "session", session + 1)
        case 7:
            truck.say(operatingMode="MANUAL")
            truck.forget_order()
            return lambda: (truck.forget_order(), truck.say())
        case 8:
            yard.call("PauseVehicles", vehicles=[truck.name])
            return lambda: yard.resume(truck.name)
        case 9:
            truck.online, spot = False, (truck.x, truck.y)
            return lambda: drive_back_by_hand(yard, truck, spot)
    return yard.hall.server.restart()


def drive_back_by_hand(yard, truck, spot):
    """To where it was last heard, so that its position does not show what it has done since."""
    yard.run(11)
    held = yard.route(truck.name)
    steps = range(held.release.reached_step, held.release.released_step + 1)
    if spot in [(it.x_m, it.y_m) for it in held.waypoints if it.step in steps]:
        truck.x, truck.y = spot
    truck.restart()


def see_to_doubts(yard):
    """A person looks at the forks, and tells lanes the truth."""
    for known in yard.hall.listed("vehicles"):
        if not any(it in known.reason for it in ("may have done", "not booked", "no load")):
            continue
        truck = yard.trucks[known.vehicle]
        if truck.running or truck.driving or not known.task_id:
            continue
        task = yard.call("GetTask", task_id=known.task_id).task
        if truck.loaded == (task.state == pb.TASK_STATE_PICKED_UP):
            yard.resume(truck.name)
        else:
            yard.call("PickUp" if truck.loaded else "FinishTask", task_id=task.task_id)


@pytest.fixture(scope="module")
def lanes(tmp_path_factory):
    with Restartable(tmp_path_factory.mktemp("data"), ["lanes"]) as server:
        yield server


@pytest.mark.parametrize("seed", range(SEEDS))
def test_every_task_is_done_once(lanes, site_name, seed):
    yard = Yard(lanes, site_name, vehicles=3, seed=seed, release_ahead_m=[3, 10, 30][seed % 3])
    rng = yard.rng
    yard.loss, yard.repeats = rng.choice([0, 0.1, 0.4]), rng.choice([0, 0.2])
    yard.lost_answers = rng.choice([0, 0.05])
    for truck in yard.trucks.values():
        truck.sense_loads(rng.random() < 0.5)
        truck.speed_m_s, truck.report_s = rng.uniform(1.2, 2.5), rng.choice([1, 30])
    for sku in "AABAB":
        yard.store(sku)
    for sku in "ABA":
        yard.fetch(sku)
    for _ in range(20):
        yard.run(rng.uniform(0, 8))
        end = upset(yard)
        yard.run(rng.choice([0.5, 4, 15]))
        if end:
            end()
        see_to_doubts(yard)
    for _ in range(200):
        if not yard.hall.listed("tasks"):
            break
        yard.run(10)
        see_to_doubts(yard)
    yard.finish(1)
    assert [task for task in map(yard.now, yard.tasks) if task.state != pb.TASK_STATE_DONE] == []
    assert (len(yard.places["OUT"]), yard.places["IN"]) == (3, [])
    yard.call("DeleteSite", force=True)


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_loss_and_repeats_alone_need_no_person(lanes, site_name, seed):
    yard = Yard(lanes, site_name, vehicles=3, seed=seed)
    yard.loss, yard.repeats, yard.lost_answers = 0.3, 0.3, 0.1
    for truck in yard.trucks.values():
        truck.sense_loads(False)
    for sku in "AAB":
        yard.store(sku), yard.fetch(sku)
    yard.finish(1_500)
    assert len(yard.places["OUT"]) == 3
    yard.call("DeleteSite", force=True)
