"""Releases routes by the order of passing, and not by the clock. So any delay is safe.

A step is released once all who were planned before it have left. It is never taken back.
"""

from palletwise.floor.traffic import timetable
from palletwise.floor.traffic.state import Traffic, next_stop, note, step_of, stop_of, stops_at
from palletwise.floor.traffic.visits import position
from palletwise.floor.world import NONE, World
from palletwise.runtime.compiled import inlined, rule


@inlined
def reach(world: World, traffic: Traffic, vehicle: int, step: int) -> None:
    """A vehicle has reached a step that was released to it."""
    driver = traffic.drivers[vehicle]
    driver.passed = step
    timetable.drop_up_to(traffic, vehicle, step)
    release(world, traffic, vehicle)
    waiter = driver.first_waiter
    while waiter != NONE:
        following = traffic.drivers[waiter].next_waiter
        if traffic.drivers[waiter].awaited_step <= step:
            release(world, traffic, waiter)
        waiter = following


@rule
def release_all(world: World, traffic: Traffic) -> None:
    for vehicle in range(len(traffic.drivers)):
        driver = traffic.drivers[vehicle]
        if driver.released < driver.last or driver.awaits != NONE:
            release(world, traffic, vehicle)


@inlined
def release(world: World, traffic: Traffic, vehicle: int) -> None:
    driver, roads, awaits, awaited_step = traffic.drivers[vehicle], traffic.roads, NONE, 0
    limit_mm = step_of(traffic, vehicle, driver.passed).odometer_mm + traffic.ahead_mm
    if driver.passed < driver.last:  # or it would have to stop at the end of each long edge
        coming = step_of(traffic, vehicle, driver.passed + 1)
        limit_mm = max(limit_mm, coming.odometer_mm + traffic.ahead_mm // 2)
    while driver.released < driver.last and not driver.halted:
        here = step_of(traffic, vehicle, driver.released)
        if here.odometer_mm >= limit_mm or stops_at(traffic, vehicle, driver.released):
            break
        step = step_of(traffic, vehicle, driver.released + 1)
        stretch = roads.ways[step.way].stretch
        if traffic.stretches[stretch].closed:
            break
        first = timetable.first_of_others(traffic, vehicle, stretch)
        if first != NONE and traffic.claims[first].from_us < step.depart_us:
            awaits, awaited_step = _last_before(traffic, vehicle, first, step.depart_us)
            break
        deeper = roads.nodes[step.node].pitches > roads.nodes[here.node].pitches
        if deeper and driver.astray:
            break
        enters = deeper and roads.nodes[here.node].pitches == 0
        if enters and not _may_enter(world, traffic, vehicle, roads.nodes[step.node].lane):
            if driver.passed == driver.released:
                driver.astray = traffic.tally[0].unsettled = True
            break
        driver.released += 1
        timetable.make_firm(traffic, vehicle)
        note(traffic, vehicle)
    if awaits != driver.awaits or awaited_step != driver.awaited_step:
        wait_for(traffic, vehicle, awaits, awaited_step)


@inlined
def wait_for(traffic: Traffic, vehicle: int, other: int, step: int) -> None:
    drivers = traffic.drivers
    driver = drivers[vehicle]
    if driver.awaits != other:
        if driver.awaits != NONE and drivers[driver.awaits].first_waiter == vehicle:
            drivers[driver.awaits].first_waiter = driver.next_waiter
        elif driver.awaits != NONE:
            before = drivers[driver.awaits].first_waiter
            while drivers[before].next_waiter != vehicle:
                before = drivers[before].next_waiter
            drivers[before].next_waiter = driver.next_waiter
        if other != NONE:
            driver.next_waiter, drivers[other].first_waiter = drivers[other].first_waiter, vehicle
    driver.awaits, driver.awaited_step = other, step
    note(traffic, vehicle)


@inlined
def _last_before(traffic: Traffic, vehicle: int, row: int, depart_us: int) -> tuple[int, int]:
    """The vehicle that is planned to leave last, and the step at which it will have left."""
    last = traffic.claims[row]
    while row != NONE and traffic.claims[row].from_us < depart_us:
        claim = traffic.claims[row]
        if claim.vehicle != vehicle and (claim.to_us, claim.vehicle) > (last.to_us, last.vehicle):
            last = claim
        row = claim.next
    return int(last.vehicle), last.last_step


@inlined
def _may_enter(world: World, traffic: Traffic, vehicle: int, lane: int) -> bool:
    """Only to the stack that the stock calls for now. Nobody else can change that any more."""
    which = next_stop(traffic, vehicle)
    stop = stop_of(traffic, vehicle, max(which, 0))
    if stop.place != lane or stop.step == NONE:
        return False
    node, stop.level = position(world, traffic, vehicle, which, 0)
    return node == step_of(traffic, vehicle, stop.step).node
