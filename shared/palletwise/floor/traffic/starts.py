"""Which task starts, with which vehicle, and when: just in time for its lane and its dock.

A vehicle that starts sooner only queues in an aisle, where it holds up the others.
"""

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor import books, dispatch
from palletwise.floor.abilities import is_able
from palletwise.floor.batteries import can_finish
from palletwise.floor.dispatch import Assignment
from palletwise.floor.lane_choice import on_offer
from palletwise.floor.matching import match
from palletwise.floor.traffic.control import can_get_to
from palletwise.floor.traffic.queues import arrival_us, due_us, lane_with_waits, soonest_us
from palletwise.floor.traffic.roads import spot_of
from palletwise.floor.traffic.routes import lacks_route, reroute
from palletwise.floor.traffic.state import DROP, PICK, STALLED, Traffic, step_of, stop_of
from palletwise.floor.trips import Trip
from palletwise.floor.world import (
    AWAY,
    FREE,
    NONE,
    WINDOW,
    Policy,
    World,
    open_queues,
)
from palletwise.runtime.compiled import inlined, rule

BACKLOG_US = 600 * 10**6
BEHIND = 2  # a late vehicle also holds up those behind it
EARLY_US = 20 * 10**6  # a vehicle may come this much too soon, as it may be held up on its way
GRACE_US = 2 * 10**6  # a task that sleeps is woken this long after it could be looked at again
LONGEST_SLEEP_US = 60 * 10**6
LOOK_ALONG = 64  # how far along a queue tasks for other points are looked for


@rule
def next_start(world: World, traffic: Traffic, now_us: int) -> Assignment:
    """One task to start now, whose route is planned. Book it and ask again, until it is NONE."""
    fleet, tally = len(world.vehicles), traffic.tally[0]
    if open_queues(world).size == 0 or not _locate_vehicles(world, traffic, now_us):
        return Assignment(NONE, NONE, NONE)
    wake_us = tally.wake_us
    height = _shortlist(world, traffic, now_us)
    matched, width = world.policy.dispatch_rule == pb.DISPATCH_RULE_MATCHED, max(height, fleet)
    if matched:
        for i in range(height):
            _price_vehicles(world, traffic, i, width, now_us)
        match(world.costs, world.candidates, height, width, world.room)
    for i in range(height):
        task, lane = world.candidates[i].task, world.candidates[i].lane
        vehicle = (
            world.candidates[i].column if matched else _nearest_free(world, traffic, i, now_us)
        )
        if 0 <= vehicle < fleet and _needs_help(world, traffic, i, vehicle, now_us):
            vehicle = _nearest_free(world, traffic, i, now_us)
        if not (0 <= vehicle < fleet and _is_fit(world, traffic, task, lane, vehicle, now_us)):
            continue
        put_off_us = _put_off_us(world, traffic, task, lane, vehicle, now_us)
        if put_off_us:
            world.tasks[task].asleep_us = now_us + put_off_us
            tally.wake_us = min(tally.wake_us, now_us + put_off_us + GRACE_US)
        elif _plan(world, traffic, task, vehicle, lane, now_us):
            tally.wake_us = wake_us  # the next call finds it again
            return Assignment(task, vehicle, lane)
        else:
            tally.refused = True
    if height == WINDOW and world.tasks[world.candidates[0].task].asleep_us > now_us:
        tally.wake_us = min(tally.wake_us, now_us + GRACE_US)  # for those behind the window
    return Assignment(NONE, NONE, NONE)


@inlined
def _needs_help(world: World, traffic: Traffic, i: int, vehicle: int, now_us: int) -> bool:
    """A backlog has built up, though its lane and its dock stand idle until this vehicle is free.

    Matching sees only the first task of each queue, so it would never call a vehicle from afar.
    """
    candidate, task = world.candidates[i], world.tasks[world.candidates[i].task]
    is_backlog = task.next != NONE and now_us - task.rank_us > BACKLOG_US
    if world.vehicles[vehicle].state == FREE or not is_backlog:
        return False
    idle_from_us = due_us(world, traffic, candidate.task, candidate.lane, now_us)
    return candidate.due_us > idle_from_us + EARLY_US


@inlined
def _put_off_us(
    world: World, traffic: Traffic, task: int, lane: int, vehicle: int, now_us: int
) -> int:
    """How long a task should wait for its turn, or for its vehicle. 0: it should start."""
    row = world.vehicles[vehicle]
    if row.state != FREE:
        return min(max(row.free_us - now_us - GRACE_US, 1), LONGEST_SLEEP_US)
    there_us = arrival_us(world, traffic, task, lane, vehicle)
    early_us = due_us(world, traffic, task, lane, there_us) - there_us - EARLY_US
    return min(max(early_us, 0), LONGEST_SLEEP_US)


@rule
def routed_trip(traffic: Traffic, policy: Policy, vehicle: int) -> tuple[Trip, int]:
    """Of a task that has just got its route. Also returns when its drop should end."""
    pick = step_of(traffic, vehicle, stop_of(traffic, vehicle, PICK).step)
    drop = step_of(traffic, vehicle, stop_of(traffic, vehicle, DROP).step)
    here = step_of(traffic, vehicle, traffic.drivers[vehicle].passed)
    from_mm = traffic.roads.nodes[pick.node].pitches * policy.pitch_mm
    to_mm = traffic.roads.nodes[drop.node].pitches * policy.pitch_mm
    approach_mm = max(pick.odometer_mm - here.odometer_mm - from_mm, 0)
    loaded_mm = drop.odometer_mm - pick.odometer_mm - from_mm - to_mm
    return Trip(approach_mm, loaded_mm, from_mm + to_mm), drop.arrive_us + policy.handling_us


@inlined
def stack_at(world: World, place: int, goods: int) -> int:
    in_lane = place < len(world.lanes)
    return books.stack_for(world.lanes[place], world.goods[goods]) if in_lane else 1


@rule
def _locate_vehicles(world: World, traffic: Traffic, now_us: int) -> bool:
    """Notes where and when each could start, or that it cannot. Returns whether any is free."""
    any_free = False
    for vehicle in range(len(world.vehicles)):
        row, driver = world.vehicles[vehicle], traffic.drivers[vehicle]
        drop = stop_of(traffic, vehicle, DROP)
        row.bound, row.free_us = NONE, STALLED
        at_hand = driver.present and not driver.halted and not lacks_route(traffic, vehicle)
        if at_hand and row.state != AWAY and (row.state == FREE or drop.step != NONE):
            step = step_of(traffic, vehicle, driver.released if row.state == FREE else drop.step)
            free_us = step.arrive_us + (0 if row.state == FREE else world.policy.handling_us)
            if row.state == FREE or free_us > now_us - dispatch.OVERDUE_US:
                row.place, row.free_us = spot_of(traffic.roads, step.node), max(free_us, now_us)
            any_free = any_free or row.state == FREE
    return any_free


@rule
def _shortlist(world: World, traffic: Traffic, now_us: int) -> int:
    """The first task of each queue for each point, as far as the stock is enough for all before."""
    height, queue = 0, open_queues(world).first
    while queue != NONE:
        first = task = world.queues[queue].first
        enough = LOOK_ALONG
        for ahead in range(min(world.queues[queue].size, LOOK_ALONG)):
            row, earlier = world.tasks[task], world.tasks[task].previous
            while earlier != NONE and world.tasks[earlier].point != row.point:
                earlier = world.tasks[earlier].previous
            if earlier == NONE:
                if task != first and not row.inbound:
                    enough = on_offer(world, row.goods)
                if ahead >= enough:
                    break
                height = _consider(world, traffic, task, height, now_us)
            task = row.next
        queue = world.queues[queue].next
    return height


@rule
def _consider(world: World, traffic: Traffic, task: int, height: int, now_us: int) -> int:
    asleep_us, tally = world.tasks[task].asleep_us, traffic.tally[0]
    if now_us < asleep_us:
        tally.wake_us = min(tally.wake_us, asleep_us + GRACE_US)
        return height
    at = dispatch.rank_among(world, task, height)
    lane = NONE if at == WINDOW else dispatch.lane_to_start(world, task, now_us)
    if lane == NONE:
        return height
    there_us = soonest_us(world, traffic, task, lane)
    other = lane_with_waits(world, traffic, task, lane, there_us, now_us)
    if other != lane and soonest_us(world, traffic, task, other) < STALLED:
        lane = other
    first_us = due_us(world, traffic, task, lane, there_us)
    return (
        height
        if first_us >= STALLED
        else dispatch.put_among(world, at, height, task, lane, first_us)
    )


@inlined
def _is_fit(
    world: World, traffic: Traffic, task: int, lane: int, vehicle: int, now_us: int
) -> bool:
    if world.vehicles[vehicle].free_us >= STALLED or not is_able(world, task, lane, vehicle):
        return False
    if traffic.tally[0].divided and not can_get_to(
        world, traffic, vehicle, world.tasks[task].point
    ):
        return False
    return can_finish(world, task, vehicle, lane, now_us)


@rule
def _nearest_free(world: World, traffic: Traffic, i: int, now_us: int) -> int:
    task, lane = world.candidates[i].task, world.candidates[i].lane
    nearest, least = NONE, (0, 0.0)
    for vehicle in range(len(world.vehicles)):
        row = world.vehicles[vehicle]
        if row.state == FREE and _is_fit(world, traffic, task, lane, vehicle, now_us):
            cost = arrival_us(world, traffic, task, lane, vehicle), -row.battery_percent
            if nearest == NONE or cost < least:
                nearest, least = vehicle, cost
    return nearest


@rule
def _price_vehicles(world: World, traffic: Traffic, i: int, width: int, now_us: int) -> None:
    """Only the time from when it should be there counts as a delay."""
    task, lane = world.candidates[i].task, world.candidates[i].lane
    first_us = world.candidates[i].due_us - EARLY_US // 2
    hurry = BEHIND * dispatch.hurry_of(world, i, now_us)
    longest_us = 0.0
    for j in range(width):
        world.costs[i, j] = dispatch.LEFT_OUT
        if j < len(world.vehicles) and _is_fit(world, traffic, task, lane, j, now_us):
            there_us, vehicle = arrival_us(world, traffic, task, lane, j), world.vehicles[j]
            delay_us = max(there_us - first_us, 0)
            drive_us, emptiness = there_us - vehicle.free_us, dispatch.emptiness(vehicle)
            world.costs[i, j] = dispatch.price(emptiness, drive_us, delay_us, hurry)
            longest_us = max(longest_us, delay_us)
    dispatch.price_the_rest(world, i, width, hurry, longest_us)


@rule
def _plan(world: World, traffic: Traffic, task: int, vehicle: int, lane: int, now_us: int) -> bool:
    row = world.tasks[task]
    pick, drop = stop_of(traffic, vehicle, PICK), stop_of(traffic, vehicle, DROP)
    pick.place, drop.place = (row.point, lane) if row.inbound else (lane, row.point)
    pick.stack = stack_at(world, pick.place, row.goods)
    drop.stack, drop.not_before_us = stack_at(world, drop.place, row.goods), row.not_before_us
    if reroute(world, traffic, vehicle, now_us, True):
        return True
    pick.place = drop.place = NONE
    return False
