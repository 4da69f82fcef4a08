"""How long a task would wait at its lane and its dock, and which lane makes that shortest.

A dock takes pallets faster than one deep lane can give or take them. So the tuned rules work in two
lanes of a SKU by turns, where that saves time.
"""

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.abilities import is_able
from palletwise.floor.books import room_in
from palletwise.floor.dispatch import start_of
from palletwise.floor.lane_choice import can_fetch, cost_of_emptying, empty_lane, oldest_lane
from palletwise.floor.network import distance_mm
from palletwise.floor.traffic.state import STALLED, Traffic
from palletwise.floor.traffic.timetable import first_gap
from palletwise.floor.traffic.visits import free_from
from palletwise.floor.trips import drive_us, in_lane_mm
from palletwise.floor.world import NONE, World, haul_mm, lanes_of, queue_of
from palletwise.runtime.compiled import inlined, rule

WAITING = 30  # a wait holds up all the pallets behind, so it counts as this much driving
NO_WAIT_US = 2 * 10**6
FEW = 3  # pallets, which are not worth a change of lanes


@inlined
def arrival_us(world: World, traffic: Traffic, task: int, lane: int, vehicle: int) -> int:
    row, start = world.vehicles[vehicle], start_of(world, task, lane)
    away_mm = distance_mm(traffic.roads.network, row.place, start)
    return row.free_us + int(away_mm * traffic.drivers[vehicle].us_per_mm)


@rule
def soonest_us(world: World, traffic: Traffic, task: int, lane: int) -> int:
    """When the best placed vehicle could be at the task's start."""
    there_us = STALLED
    for vehicle in range(len(world.vehicles)):
        if world.vehicles[vehicle].free_us < there_us and is_able(world, task, lane, vehicle):
            there_us = min(there_us, arrival_us(world, traffic, task, lane, vehicle))
    return there_us


@rule
def due_us(world: World, traffic: Traffic, task: int, lane: int, from_us: int) -> int:
    """The first time at which a vehicle at the task's start would have to wait nowhere."""
    row, takes_us = world.tasks[task], _pick_to_drop_us(world, traffic, task, lane)
    source, target = (row.point, lane) if row.inbound else (lane, row.point)
    if row.not_before_us >= STALLED:
        return STALLED
    from_us = max(from_us, row.not_before_us - takes_us)
    for _ in range(4):
        from_us = _free_at(world, traffic, source, from_us)
        if from_us >= STALLED:
            break
        late_us = _free_at(world, traffic, target, from_us + takes_us) - from_us - takes_us
        from_us += late_us
        if late_us == 0 or from_us >= STALLED:
            break
    return from_us


@rule
def lane_with_waits(
    world: World, traffic: Traffic, task: int, usual: int, there_us: int, now_us: int
) -> int:
    """`usual` is the lane that the rules choose, and a vehicle could start at `there_us`."""
    row, policy = world.tasks[task], world.policy
    if usual >= len(world.lanes) or row.is_given or there_us >= STALLED:
        return usual
    if row.inbound:
        tuned = policy.lane_rule == pb.LANE_RULE_TUNED and not world.goods[row.goods].withheld
        return _to_store(world, traffic, task, usual, there_us, now_us) if tuned else usual
    tuned = policy.emptying_rule == pb.EMPTYING_RULE_TUNED
    many_wait = world.queues[queue_of(row.goods, False)].size > FEW
    urgent = many_wait and _is_idle(traffic, row.point)
    if tuned and (urgent or _wait_us(world, traffic, task, usual, there_us) > 0):
        return _to_fetch(world, traffic, task, usual, there_us, now_us)
    return usual


@inlined
def _to_fetch(
    world: World, traffic: Traffic, task: int, usual: int, there_us: int, now_us: int
) -> int:
    goods, point = world.tasks[task].goods, world.tasks[task].point
    oldest, best, least = oldest_lane(world, goods, point), usual, np.inf
    number = lanes_of(world, goods).first
    while number != NONE:
        offers = can_fetch(world, number, goods, point)
        cost = cost_of_emptying(world, number, oldest, point, now_us) if offers else np.inf
        if cost < np.inf:
            if _is_idle(traffic, point):  # then all of a truck's pallets wait for its first
                pick_us = max(soonest_us(world, traffic, task, number), free_from(traffic, number))
                wait_us = pick_us - now_us + _pick_to_drop_us(world, traffic, task, number)
            else:
                wait_us = _wait_us(world, traffic, task, number, there_us)
            cost += WAITING * wait_us / world.policy.us_per_mm
            if (cost, number) < (least, best):
                best, least = number, cost
        number = world.lanes[number].next
    return best


@inlined
def _is_idle(traffic: Traffic, point: int) -> bool:
    return bool(traffic.stretches[traffic.roads.places[point].node].first == NONE)


@inlined
def _to_store(
    world: World, traffic: Traffic, task: int, usual: int, there_us: int, now_us: int
) -> int:
    """A second lane is opened only if the waiting pallets will need it anyway."""
    goods, point = world.goods[world.tasks[task].goods], world.tasks[task].point
    waiting, other = world.queues[queue_of(goods.number, True)].size, NONE
    number = lanes_of(world, goods.number).first
    while number != NONE:
        lane = world.lanes[number]
        is_filling = lane.goods == goods.stored_as and lane.incoming > 0 and room_in(lane) > 0
        if is_filling and number != usual and lane.region == world.lanes[usual].region:
            other = number if other == NONE else min(other, number)
        number = lane.next
    if world.lanes[usual].goods == NONE:
        if other == NONE:
            return usual
        usual, other = other, NONE
    room = room_in(world.lanes[usual])
    if other != NONE and waiting <= room + room_in(world.lanes[other]) // 2:
        # The fuller is filled first, so that only one stays part-empty.
        return usual if (room, usual) < (room_in(world.lanes[other]), other) else other
    wait_us = _wait_us(world, traffic, task, usual, there_us)
    if wait_us <= NO_WAIT_US or (other == NONE and waiting <= room):
        return usual
    if other == NONE:
        other = empty_lane(world, goods.number, point, now_us)
    quicker = other != NONE and _wait_us(world, traffic, task, other, there_us) < wait_us
    return other if quicker else usual


@rule
def _wait_us(world: World, traffic: Traffic, task: int, lane: int, there_us: int) -> int:
    """How much later a pallet is set down, because other vehicles visit its lane first."""
    row, free_us = world.tasks[task], free_from(traffic, lane)
    if free_us <= there_us or free_us >= STALLED:
        return 0 if free_us <= there_us else STALLED
    takes_us = _pick_to_drop_us(world, traffic, task, lane)
    if row.inbound:
        return max(free_us - takes_us - _free_at(world, traffic, row.point, there_us), 0)
    unhindered_us = _free_at(world, traffic, row.point, there_us + takes_us)
    return _free_at(world, traffic, row.point, free_us + takes_us) - unhindered_us


@inlined
def _pick_to_drop_us(world: World, traffic: Traffic, task: int, lane: int) -> int:
    """From the mouth of the lane, or to it."""
    row = world.tasks[task]
    inside_mm = 0 if row.inbound else 2 * in_lane_mm(world, lane, row.inbound)
    way_mm = haul_mm(traffic.roads.network, lane, row.point, row.inbound) + inside_mm
    return world.policy.handling_us + drive_us(world.policy, way_mm)


@rule
def _free_at(world: World, traffic: Traffic, place: int, at_us: int) -> int:
    if place < len(world.lanes):
        return max(at_us, free_from(traffic, place))
    # One vehicle must be out of a dead end before the next can drive in.
    change_us = drive_us(world.policy, 2 * traffic.roads.network.spots[place].spur_mm)
    node = traffic.roads.places[place].node
    return first_gap(traffic, node, at_us, world.policy.handling_us, change_us)
