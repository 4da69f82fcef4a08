"""What the live service and the simulator tell traffic control, and how it mends its plans.

After anything but progress, call `mend`, then start tasks, and then call `conclude`.
"""

from palletwise.floor.traffic import timetable
from palletwise.floor.traffic.delays import has_drifted, retime
from palletwise.floor.traffic.passing import release_all, wait_for
from palletwise.floor.traffic.regions import CUT_OFF, divide, region_of
from palletwise.floor.traffic.roads import spot_of, way_us
from palletwise.floor.traffic.routes import cut_short, lacks_route, nearest_free, reroute, set_home
from palletwise.floor.traffic.state import (
    DROP,
    FOREVER,
    PICK,
    STALLED,
    Traffic,
    next_stop,
    note,
    step_of,
    stop_of,
)
from palletwise.floor.world import NONE, World
from palletwise.runtime.compiled import inlined, rule

RETIME_EVERY_US = 30 * 10**6
RETRY_US = 5 * 10**6


@rule
def holder_of(traffic: Traffic, vehicle: int, stretch: int) -> int:
    """Another vehicle to which a stretch too near this one is released, or NONE."""
    row = timetable.first_of_others(traffic, vehicle, stretch)
    if row == NONE:
        return NONE
    claim = traffic.claims[row]
    return claim.vehicle if claim.first_step <= traffic.drivers[claim.vehicle].released else NONE


@rule
def put_down(traffic: Traffic, vehicle: int, node: int, way: int, now_us: int) -> None:
    """Puts a vehicle that is off the roads on a node, or on a way from it, that no other holds."""
    driver, parking = traffic.drivers[vehicle], traffic.roads.nodes[node].parking
    driver.passed = driver.released = driver.last = driver.last + 1
    step = step_of(traffic, vehicle, driver.passed)
    step.node, step.way, step.depart_us, step.arrive_us = node, NONE, now_us, now_us
    if way != NONE:
        driver.released = driver.last = driver.passed + 1
        end, row = step_of(traffic, vehicle, driver.last), traffic.roads.ways[way]
        end.node, end.way, end.odometer_mm = row.to, way, step.odometer_mm + row.length_mm
        end.depart_us, end.arrive_us = now_us, now_us + way_us(row, driver.us_per_mm)
    if (
        way == NONE
        and parking != NONE
        and timetable.first_of_others(traffic, vehicle, node) == NONE
    ):
        set_home(traffic, vehicle, parking)
    else:
        driver.astray = traffic.tally[0].upset = True
    driver.present = driver.rerouted = True
    timetable.enter(traffic, vehicle)
    note(traffic, vehicle)


@rule
def take_off(traffic: Traffic, vehicle: int) -> None:
    """Frees all that a vehicle holds. Only a person can know that this is safe."""
    driver = traffic.drivers[vehicle]
    timetable.withdraw(traffic, vehicle)
    set_home(traffic, vehicle, NONE)
    wait_for(traffic, vehicle, NONE, 0)
    driver.passed = driver.released = driver.last
    driver.present = driver.astray = False
    driver.rerouted = traffic.tally[0].upset = True
    note(traffic, vehicle)
    stop_of(traffic, vehicle, PICK).step = stop_of(traffic, vehicle, DROP).step = NONE


@rule
def set_halted(traffic: Traffic, vehicle: int, halted: bool) -> None:
    if traffic.drivers[vehicle].halted != halted:
        traffic.drivers[vehicle].halted, traffic.tally[0].upset = halted, True
        note(traffic, vehicle)


@inlined
def close(traffic: Traffic, stretch: int, closed: bool) -> None:
    """For one of the paths that it lies on."""
    traffic.stretches[stretch].closed += 1 if closed else -1
    traffic.tally[0].upset = True


@rule
def finish_stop(traffic: Traffic, vehicle: int, which: int) -> None:
    stop = stop_of(traffic, vehicle, which)
    stop.place = stop.step = NONE
    note(traffic, vehicle)


@rule
def change_stop(traffic: Traffic, vehicle: int, which: int, place: int, stack: int) -> None:
    """Moves a stop that was not done, or with NONE calls it off."""
    stop = stop_of(traffic, vehicle, which)
    stop.place, stop.stack, stop.step = place, stack, NONE
    traffic.drivers[vehicle].astray = traffic.tally[0].unsettled = True
    note(traffic, vehicle)


@rule
def send_to_charge(world: World, traffic: Traffic, vehicle: int, now_us: int) -> int:
    """Returns the charger to which it now has a route, or NONE."""
    driver = traffic.drivers[vehicle]
    spot = spot_of(traffic.roads, step_of(traffic, vehicle, driver.released).node)
    if not driver.present or driver.halted or lacks_route(traffic, vehicle):
        return NONE
    driver.charger = nearest_free(world, traffic, vehicle, spot, traffic.chargers)
    usable = driver.charger != NONE and not world.points[driver.charger - len(world.lanes)].paused
    if not (usable and reroute(world, traffic, vehicle, now_us, True)):
        driver.charger = NONE
    return driver.charger


@rule
def end_charging(traffic: Traffic, vehicle: int) -> None:
    traffic.drivers[vehicle].charger, traffic.tally[0].unsettled = NONE, True
    note(traffic, vehicle)


@inlined
def should_give_up(traffic: Traffic, vehicle: int) -> bool:
    """After `mend`: it cannot get to its pallet, and is sure not to have it."""
    pick, driver = stop_of(traffic, vehicle, PICK), traffic.drivers[vehicle]
    unreleased = pick.step == NONE or pick.step > driver.released
    return pick.place != NONE and unreleased and (pick.step == NONE or driver.halted)


@inlined
def needs_other_lane(world: World, traffic: Traffic, vehicle: int, point: int) -> bool:
    """After `mend`: its pallet's lane is cut off, and the lanes around its point are not."""
    drop = stop_of(traffic, vehicle, DROP)
    if drop.place == NONE or drop.step != NONE or next_stop(traffic, vehicle) != DROP:
        return False
    if can_get_to(world, traffic, vehicle, drop.place) or traffic.drivers[vehicle].halted:
        return False
    return can_get_to(world, traffic, vehicle, point)


@rule
def mend(world: World, traffic: Traffic, now_us: int) -> None:
    """Finds new routes for the vehicles that need one, and can get one."""
    tally = traffic.tally[0]
    tally.wake_us, tally.refused = FOREVER, False
    if tally.upset:
        divide(world, traffic)
    due = now_us >= tally.retimed_us + RETIME_EVERY_US or now_us < tally.retimed_us
    stale = tally.upset or (due and has_drifted(traffic, now_us))
    waited = now_us >= tally.mended_us + RETRY_US or now_us < tally.mended_us
    if stale:
        retime(traffic, world.policy, now_us)
    if not (tally.upset or tally.unsettled or waited):
        return
    must_retime = tally.unsettled and not stale
    tally.upset, tally.unsettled, tally.mended_us = False, False, now_us
    for _ in range(2 * len(traffic.drivers) + 2):
        found, left = _reroute_all(world, traffic, now_us)
        if not left or not (found or must_retime or _untangle(traffic)):
            break
        must_retime = False
        retime(traffic, world.policy, now_us)  # those who waited for a mended one can go on


@rule
def _untangle(traffic: Traffic) -> bool:
    """For a vehicle that has lost its way out, and finds no other.

    Those who wait for it give up their routes, and so their parking points. Then whoever is nearest
    to one can leave. Returns whether any route was given up.
    """
    changed = False
    for lost in range(len(traffic.drivers)):
        region = _region_if_stalled(traffic, lost) if traffic.drivers[lost].astray else CUT_OFF
        for vehicle in range(0 if region == CUT_OFF else len(traffic.drivers)):
            driver = traffic.drivers[vehicle]
            if driver.released < driver.last and _region_if_stalled(traffic, vehicle) == region:
                cut_short(traffic, vehicle)
                changed = True
    return changed


@inlined
def _region_if_stalled(traffic: Traffic, vehicle: int) -> int:
    driver = traffic.drivers[vehicle]
    if not driver.present or driver.halted:
        return CUT_OFF
    if driver.released < driver.last:
        stalled = step_of(traffic, vehicle, driver.released + 1).depart_us >= STALLED
    else:
        stalled = driver.home == NONE
    node = step_of(traffic, vehicle, driver.released).node
    return traffic.stretches[node].region if stalled else CUT_OFF


@rule
def conclude(world: World, traffic: Traffic, now_us: int) -> int:
    """Releases all that can be. Returns when to dispatch next, if nothing happens before."""
    release_all(world, traffic)
    tally, moving, lacking = traffic.tally[0], False, False
    for vehicle in range(len(traffic.drivers)):
        driver = traffic.drivers[vehicle]
        if driver.present and not driver.halted:
            moving = moving or driver.passed < driver.released
            lacking = lacking or lacks_route(traffic, vehicle)
    # While nothing moves, another try would fail in the same way.
    if lacking and (moving or tally.mended_us != now_us):
        tally.wake_us = min(tally.wake_us, tally.mended_us + RETRY_US)
    if tally.refused and moving:
        tally.wake_us = min(tally.wake_us, now_us + RETRY_US)
    return next_call(traffic, now_us)


@inlined
def next_call(traffic: Traffic, now_us: int) -> int:
    tally = traffic.tally[0]
    return now_us if tally.upset or tally.unsettled else max(tally.wake_us, now_us)


@inlined
def can_get_to(world: World, traffic: Traffic, vehicle: int, place: int) -> bool:
    """False if the place is cut off from where the vehicle's route ends."""
    in_lane = place < len(world.lanes)
    region = world.lanes[place].region if in_lane else region_of(traffic, place)
    home = traffic.drivers[vehicle].home
    return region != CUT_OFF and (home == NONE or region_of(traffic, home) == region)


@rule
def _reroute_all(world: World, traffic: Traffic, now_us: int) -> tuple[int, int]:
    """Returns how many vehicles got a better route, and how many still lack one."""
    found = left = 0
    for vehicle in range(len(traffic.drivers)):
        driver = traffic.drivers[vehicle]
        if driver.present and not driver.halted and lacks_route(traffic, vehicle):
            # One that cannot do its work gets out of the way.
            stuck = driver.astray or step_of(traffic, vehicle, driver.last).arrive_us >= STALLED
            hopeful = stuck or _can_work(world, traffic, vehicle)
            mended = hopeful and reroute(world, traffic, vehicle, now_us, True)
            found += mended or (stuck and reroute(world, traffic, vehicle, now_us, False))
            left += not mended
    return found, left


@inlined
def _can_work(world: World, traffic: Traffic, vehicle: int) -> bool:
    for which in (PICK, DROP):
        place = stop_of(traffic, vehicle, which).place
        if place != NONE and not can_get_to(world, traffic, vehicle, place):
            return False
    return True
