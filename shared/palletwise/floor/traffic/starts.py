"""Which task starts, with which vehicle, and when: just in time for its lane and its dock.

A vehicle that starts sooner only queues in an aisle, where it holds up the others.
"""

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor import books, dispatch
from palletwise.floor.batteries import can_finish
from palletwise.floor.dispatch import Assignment
from palletwise.floor.lane_choice import can_fetch, cost_of_emptying, oldest_lane, on_offer
from palletwise.floor.matching import match
from palletwise.floor.network import distance_mm
from palletwise.floor.traffic.control import can_get_to
from palletwise.floor.traffic.roads import spot_of
from palletwise.floor.traffic.routes import lacks_route, reroute
from palletwise.floor.traffic.state import DROP, PICK, STALLED, Traffic, step_of, stop_of
from palletwise.floor.traffic.timetable import first_gap
from palletwise.floor.traffic.visits import free_from
from palletwise.floor.trips import Trip, drive_us, in_lane_mm
from palletwise.floor.world import (
    AWAY,
    FREE,
    NONE,
    WINDOW,
    Policy,
    World,
    haul_mm,
    lanes_of,
    open_queues,
)
from palletwise.runtime.compiled import inlined, rule

EARLY_US = 8 * 10**6  # a vehicle may come this much too soon, as it may be held up on its way
SOON_US = 10**6
LOOK_ALONG = 64  # how far along a queue tasks for other points are looked for


@rule
def next_start(world: World, traffic: Traffic, now_us: int) -> Assignment:
    """One task to start now, whose route is planned. Book it and ask again, until it is NONE."""
    fleet, tally = len(world.vehicles), traffic.tally[0]
    if open_queues(world).size == 0 or not _locate_vehicles(world, traffic, now_us):
        return Assignment(NONE, NONE, NONE)
    height = _shortlist(world, traffic, now_us)
    matched, width = world.policy.dispatch_rule == pb.DISPATCH_RULE_MATCHED, max(height, fleet)
    if matched:
        for i in range(height):
            _price_vehicles(world, traffic, i, width, now_us)
        match(world.costs, world.candidates, height, world.columns, width)
    wake_us = tally.wake_us
    for i in range(height):
        candidate = world.candidates[i]
        task, lane = candidate.task, candidate.lane
        vehicle = candidate.column if matched else _nearest_free(world, traffic, i, now_us)
        if 0 <= vehicle < fleet and world.vehicles[vehicle].state == FREE:
            if not _is_fit(world, traffic, i, vehicle, now_us):
                continue
            early_us = (
                candidate.due_us
                - int(traffic.tune[0] * 1e6)
                - _arrival_us(world, traffic, i, vehicle)
            )
            if early_us > 0:
                moves = traffic.drivers[vehicle].passed < traffic.drivers[vehicle].last
                wake_us = min(
                    wake_us,
                    now_us + max(early_us // (int(traffic.tune[7]) if moves else 1), SOON_US),
                )
            elif _plan(world, traffic, task, vehicle, lane, now_us):
                return Assignment(int(task), int(vehicle), int(lane))
            else:
                tally.refused = True
    tally.wake_us = wake_us
    return Assignment(NONE, NONE, NONE)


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
    at = dispatch.rank_among(world, task, height)
    lane = NONE if at == WINDOW else dispatch.lane_to_start(world, task, now_us)
    tuned = world.policy.emptying_rule == pb.EMPTYING_RULE_TUNED
    if tuned and 0 <= lane < len(world.lanes) and not world.tasks[task].inbound:
        lane = _with_waits(world, traffic, task, lane, now_us)
    due_us = STALLED if lane == NONE else _due_us(world, traffic, task, lane, now_us)
    if due_us >= STALLED:
        return height
    return dispatch.put_among(world, at, height, task, lane, due_us)


@rule
def _with_waits(world: World, traffic: Traffic, task: int, usual: int, now_us: int) -> int:
    """The lane to fetch from. A dock takes pallets faster than one lane can give them."""
    goods, point = world.tasks[task].goods, world.tasks[task].point
    if _queueing_us(world, traffic, task, usual, now_us) == 0:
        return usual
    oldest, best, least = oldest_lane(world, goods, point), usual, np.inf
    number = lanes_of(world, goods).first
    while number != NONE:
        if can_fetch(world, number, goods, point):
            cost = cost_of_emptying(world, number, oldest, point, now_us)
            if cost < np.inf:
                wait_us = _queueing_us(world, traffic, task, number, now_us)
                cost += traffic.tune[1] * wait_us / world.policy.us_per_mm
                cost += (
                    0 if number == usual or world.lanes[number].outgoing else traffic.tune[2] * 1000
                )
                if (cost, number) < (least, best):
                    best, least = number, cost
        number = world.lanes[number].next
    return best


@rule
def _queueing_us(world: World, traffic: Traffic, task: int, lane: int, now_us: int) -> int:
    """How much later a pallet gets to its dock, because other vehicles visit its lane first."""
    point, free_us = world.tasks[task].point, free_from(traffic, lane)
    there_us = now_us + int(
        traffic.tune[6] * drive_us(world.policy, distance_mm(traffic.roads.network, point, lane))
    )
    if free_us <= there_us or free_us >= STALLED:
        return 0 if free_us <= there_us else STALLED
    takes_us = _pick_to_drop_us(world, traffic, task, lane)
    return _free_at(world, traffic, point, free_us + takes_us) - _free_at(
        world, traffic, point, there_us + takes_us
    )


@inlined
def _pick_to_drop_us(world: World, traffic: Traffic, task: int, lane: int) -> int:
    """From the mouth of the lane, or to it."""
    row = world.tasks[task]
    inside_mm = 0 if row.inbound else 2 * in_lane_mm(world, lane, False)
    way_mm = haul_mm(traffic.roads.network, lane, row.point, row.inbound) + inside_mm
    return world.policy.handling_us + drive_us(world.policy, way_mm)


@rule
def _due_us(world: World, traffic: Traffic, task: int, lane: int, now_us: int) -> int:
    """The first time at which a vehicle at the task's start would have to wait nowhere."""
    row, takes_us = world.tasks[task], _pick_to_drop_us(world, traffic, task, lane)
    source, target = (row.point, lane) if row.inbound else (lane, row.point)
    due_us = now_us
    for _ in range(4):
        due_us = _free_at(world, traffic, source, due_us)
        if due_us >= STALLED:
            break
        late_us = _free_at(world, traffic, target, due_us + takes_us) - due_us - takes_us
        due_us += late_us
        if late_us == 0 or due_us >= STALLED:
            break
    return due_us


@inlined
def _free_at(world: World, traffic: Traffic, place: int, at_us: int) -> int:
    if place < len(world.lanes):
        return max(at_us, free_from(traffic, place))
    # One vehicle must be out of a dead end before the next can drive in.
    change_us = drive_us(world.policy, 2 * traffic.roads.network.spots[place].spur_mm)
    node = traffic.roads.places[place].node
    return first_gap(traffic, node, at_us, world.policy.handling_us, change_us)


@inlined
def _arrival_us(world: World, traffic: Traffic, i: int, vehicle: int) -> int:
    start = dispatch.start_of(world, world.candidates[i].task, world.candidates[i].lane)
    away_mm = distance_mm(traffic.roads.network, world.vehicles[vehicle].place, start)
    return world.vehicles[vehicle].free_us + int(away_mm * traffic.drivers[vehicle].us_per_mm)


@inlined
def _is_fit(world: World, traffic: Traffic, i: int, vehicle: int, now_us: int) -> bool:
    task, lane = world.candidates[i].task, world.candidates[i].lane
    if world.vehicles[vehicle].free_us >= STALLED:
        return False
    if traffic.tally[0].divided and not can_get_to(
        world, traffic, vehicle, world.tasks[task].point
    ):
        return False
    return can_finish(world, task, vehicle, lane, now_us)


@rule
def _nearest_free(world: World, traffic: Traffic, i: int, now_us: int) -> int:
    nearest, least = NONE, (0, 0.0)
    for vehicle in range(len(world.vehicles)):
        row = world.vehicles[vehicle]
        if row.state == FREE and _is_fit(world, traffic, i, vehicle, now_us):
            cost = _arrival_us(world, traffic, i, vehicle), -row.battery_percent
            if nearest == NONE or cost < least:
                nearest, least = vehicle, cost
    return nearest


@rule
def _price_vehicles(world: World, traffic: Traffic, i: int, width: int, now_us: int) -> None:
    """Only the time after the task is due counts as a delay."""
    due_us, hurry = world.candidates[i].due_us, dispatch.hurry_of(world, i, now_us)
    hurry *= (
        traffic.tune[10]
        + traffic.tune[8]
        * world.queues[
            2 * world.tasks[world.candidates[i].task].goods
            + world.tasks[world.candidates[i].task].inbound
        ].size
    )
    due_us -= int(traffic.tune[9] * 1e6)
    longest_us = 0.0
    for j in range(width):
        world.costs[i, j] = dispatch.LEFT_OUT
        if j < len(world.vehicles) and _is_fit(world, traffic, i, j, now_us):
            arrival_us, vehicle = _arrival_us(world, traffic, i, j), world.vehicles[j]
            delay_us = max(arrival_us - due_us, 0)
            world.costs[i, j] = dispatch.price(
                vehicle, arrival_us - vehicle.free_us, delay_us, hurry
            )
            longest_us = max(longest_us, delay_us)
    dispatch.price_the_rest(world, i, width, hurry, longest_us)


@rule
def _plan(world: World, traffic: Traffic, task: int, vehicle: int, lane: int, now_us: int) -> bool:
    row = world.tasks[task]
    pick, drop = stop_of(traffic, vehicle, PICK), stop_of(traffic, vehicle, DROP)
    pick.place, drop.place = (row.point, lane) if row.inbound else (lane, row.point)
    pick.stack = drop.stack = stack_at(world, lane, row.goods)
    if reroute(world, traffic, vehicle, now_us, True):
        return True
    pick.place = drop.place = NONE
    return False
