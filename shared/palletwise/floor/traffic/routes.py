"""Gives a vehicle a new route, from the last step that was released to it.

Every route ends at a place where the vehicle blocks nobody. So the old route is always a way out
for it, and there is a time at which all the roads are free. That is why none can be deadlocked.
"""

import numpy as np
from numpy.typing import NDArray

from palletwise.floor.network import distance_mm
from palletwise.floor.traffic import timetable
from palletwise.floor.traffic.roads import spot_of
from palletwise.floor.traffic.search import search
from palletwise.floor.traffic.state import (
    ALREADY,
    DROP,
    PICK,
    STALLED,
    Traffic,
    note,
    step_of,
    stop_of,
    stops_at,
)
from palletwise.floor.traffic.visits import aim
from palletwise.floor.world import NONE, World
from palletwise.runtime.compiled import inlined, rule


@rule
def reroute(world: World, traffic: Traffic, vehicle: int, now_us: int, working: bool) -> bool:
    """Through its stops if it is `working`, and else straight to parking. False changes nothing."""
    driver, roads = traffic.drivers[vehicle], traffic.roads
    anchor = step_of(traffic, vehicle, driver.released)
    # A late vehicle is planned from the past, as it must go before those that count on that.
    leaves = driver.released < driver.last
    start_us = step_of(traffic, vehicle, driver.released + 1).depart_us if leaves else now_us
    held = stops_at(traffic, vehicle, driver.released)
    start_us = max(anchor.arrive_us + held * world.policy.handling_us, min(now_us, start_us))

    legs, spot = 0, spot_of(roads, anchor.node)
    for which in range(2 if working else 0):
        stop = stop_of(traffic, vehicle, which)
        if stop.place != NONE and stop.step != driver.released:
            inside = legs == 0 and roads.nodes[anchor.node].lane == stop.place
            aim(world, traffic, vehicle, which, inside, traffic.legs[legs])
            if traffic.legs[legs].not_before_us >= STALLED:
                return False
            legs, spot = legs + 1, stop.place
    rest = traffic.legs[legs]
    charges = working and driver.charger != NONE
    rest.place = (
        driver.charger if charges else nearest_free(world, traffic, vehicle, spot, traffic.parking)
    )
    if rest.place == NONE or start_us >= STALLED:
        return False
    rest.node, rest.stop, rest.not_before_us = roads.places[rest.place].node, NONE, ALREADY

    end = search(traffic, world.policy, vehicle, anchor.node, start_us)
    steps = NONE if end == NONE else _steps_if_room(traffic, vehicle, end)
    if steps == NONE:
        return False
    if driver.passed == driver.released and not held:
        anchor.arrive_us = start_us  # a stop at this very node starts now
    _adopt(traffic, vehicle, end, steps)
    parking = roads.nodes[traffic.labels[end].node].parking
    set_home(traffic, vehicle, rest.place if charges else parking)
    return True


@rule
def cut_short(traffic: Traffic, vehicle: int) -> None:
    """Its route then ends with its last released step."""
    driver = traffic.drivers[vehicle]
    _drop_the_rest(traffic, vehicle)
    driver.last, driver.astray, driver.rerouted = driver.released, True, True
    set_home(traffic, vehicle, NONE)
    timetable.enter(traffic, vehicle)
    note(traffic, vehicle)


@rule
def nearest_free(
    world: World, traffic: Traffic, vehicle: int, spot: int, places: NDArray[np.int64]
) -> int:
    """Of those at which no other vehicle's route ends. One that is paused is the last choice."""
    best, least = NONE, (True, 0)
    for i in range(len(places)):
        if traffic.owners[places[i]] == NONE or traffic.owners[places[i]] == vehicle:
            paused = bool(world.points[places[i] - len(world.lanes)].paused)
            cost = paused, distance_mm(traffic.roads.network, spot, places[i])
            if best == NONE or cost < least:
                best, least = places[i], cost
    return best


@inlined
def set_home(traffic: Traffic, vehicle: int, place: int) -> None:
    driver = traffic.drivers[vehicle]
    if driver.home != NONE:
        traffic.owners[driver.home] = NONE
    if place != NONE:
        traffic.owners[place] = vehicle
    driver.home = place


@inlined
def lacks_route(traffic: Traffic, vehicle: int) -> bool:
    """Its route does not lead to all that it has to do, or waits for something without an end."""
    driver = traffic.drivers[vehicle]
    if driver.astray or step_of(traffic, vehicle, driver.last).arrive_us >= STALLED:
        return True
    pick, drop = stop_of(traffic, vehicle, PICK), stop_of(traffic, vehicle, DROP)
    if (pick.place != NONE and pick.step == NONE) or (drop.place != NONE and drop.step == NONE):
        return True
    if driver.charger != NONE:
        return driver.charger != driver.home
    return traffic.roads.nodes[step_of(traffic, vehicle, driver.last).node].parking == NONE


@inlined
def _steps_if_room(traffic: Traffic, vehicle: int, end: int) -> int:
    driver, roads = traffic.drivers[vehicle], traffic.roads
    steps, claims, row = 0, 0, end
    while row != NONE:
        if traffic.labels[row].way != NONE:
            stretch = roads.ways[traffic.labels[row].way].stretch
            claims += roads.first_excluded[stretch + 1] - roads.first_excluded[stretch]
            steps += 1
        row = traffic.labels[row].before
    has_room = traffic.tally[0].claims_held + claims <= len(traffic.claims) * 7 // 8
    return steps if has_room and driver.released - driver.passed + steps < traffic.ring else NONE


@inlined
def _drop_the_rest(traffic: Traffic, vehicle: int) -> None:
    timetable.withdraw(traffic, vehicle)
    for which in (PICK, DROP):
        if stop_of(traffic, vehicle, which).step != traffic.drivers[vehicle].released:
            stop_of(traffic, vehicle, which).step = NONE


@inlined
def _adopt(traffic: Traffic, vehicle: int, end: int, steps: int) -> None:
    driver = traffic.drivers[vehicle]
    _drop_the_rest(traffic, vehicle)
    driver.last = driver.released + steps
    number, label = driver.last, traffic.labels[end]
    while label.before != NONE:
        if label.way == NONE:
            leg = traffic.legs[label.leg - 1]
            stop = stop_of(traffic, vehicle, leg.stop)
            stop.step, stop.level = number, leg.level
        else:
            step = step_of(traffic, vehicle, number)
            step.node, step.way = label.node, label.way
            step.depart_us, step.arrive_us = label.depart_us, label.arrive_us
            number -= 1
        label = traffic.labels[label.before]
    for number in range(driver.released + 1, driver.last + 1):
        step, before = step_of(traffic, vehicle, number), step_of(traffic, vehicle, number - 1)
        step.odometer_mm = before.odometer_mm + traffic.roads.ways[step.way].length_mm
    timetable.enter(traffic, vehicle)
    driver.astray, driver.rerouted = False, True
    note(traffic, vehicle)
