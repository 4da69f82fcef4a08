"""The simulator's compiled core: the nine events of Derhami, Smith and Gue's model.

Every decision is made by the rules in palletwise.floor. This file only keeps the books.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.design.block.agenda import IDLE, schedule
from palletwise.floor.dispatch import Assignment, next_assignment, parking_for
from palletwise.floor.lane_choice import chance, lane_to_fetch, lane_to_store, stack_in
from palletwise.floor.network import distance_mm, record
from palletwise.floor.trips import drive_us, times_of, trip_of
from palletwise.floor.world import (
    BUSY,
    FREE,
    NEVER,
    NONE,
    Rows,
    World,
    dequeue,
    enqueue,
    give_lane,
    rank_us,
)
from palletwise.runtime.compiled import inlined, kernel, rule

MOVE = record(time_us="i8", goods="i4", point="i4", expires="i4", priority="i2", inbound="?")
OPENING = record(time_us="i8", goods="i8", lane="i8", expires="i8")
# From `ready_us` on, a move has stock or room and waits only for a vehicle.
DONE = record(ready_us="i8", assigned_us="i8", dropped_us="i8", lane="i4", vehicle="i4")
# What a vehicle is doing. Without a task it drives to parking.
ERRAND = record(free_us="i8", task="i8", lane="i8", loaded="?")
# Since the warm-up. A lane's time counts while it has stock.
LANE_USE = record(since_us="i8", used_us="f8", goods_mm_us="f8", stacks_mm_us="f8", moves="i4")
TRAVEL = record(loaded_mm="i8", empty_mm="i8", busy_us="i8")


class Run(NamedTuple):
    moves: Rows  # in order of time
    done: Rows  # by move
    errands: Rows  # by vehicle
    agenda: Rows
    blocked_us: NDArray[np.int64]  # by queue: when it last lacked stock or room
    lane_use: Rows
    travel: Rows  # one row
    spread: float  # of travel times, to either side, as a share
    seed: int
    warm_up_us: int
    end_us: int


@kernel
def store_opening_stock(world: World, pallets: Rows, point: int) -> int:
    """Fills in their lanes. Returns the first pallet that finds no place, or NONE."""
    for i in range(len(pallets)):
        pallet = pallets[i]
        if pallet.lane == NONE:
            pallet.lane = lane_to_store(world, pallet.goods, point, pallet.time_us)
        if pallet.lane == NONE or not _takes(world, pallet.lane, pallet.goods):
            return i
        _promise_room(world, pallet.lane, pallet.goods, pallet.time_us)
        _put(world, pallet.lane, pallet.goods, pallet.expires)
    return NONE


@kernel
def run_events(world: World, run: Run) -> int:
    """Returns the time at which it stopped."""
    return _event_loop(world, run)


@rule
def _event_loop(world: World, run: Run) -> int:
    move, now_us, warm = 0, 0, run.warm_up_us <= 0
    while True:
        vehicle = run.agenda[1].vehicle
        request_us = run.moves[move].time_us if move < len(run.moves) else IDLE
        next_us = min(request_us, run.agenda[1].due_us)
        if not warm and next_us >= run.warm_up_us:
            _warm_up(world, run)
            warm = True
        if next_us >= run.end_us:
            break
        now_us = next_us
        if request_us == now_us:  # requests of one moment are known together
            while move < len(run.moves) and run.moves[move].time_us == now_us:
                _request(world, run, move)
                move += 1
        else:
            _arrive(world, run, vehicle, now_us)
        _dispatch(world, run, now_us)
        if request_us != now_us:
            _release(world, run, vehicle, now_us)
    now_us = now_us if run.end_us == IDLE else run.end_us
    for lane in range(len(world.lanes)):
        _account(world, run, lane, now_us)
    _note_unserved(world, run, now_us)
    return now_us


@inlined
def _request(world: World, run: Run, number: int) -> None:
    """Pallet-production, or outbound-pick-up. Either joins a waiting list first."""
    move, task = run.moves[number], world.tasks[number]
    task.rank_us = rank_us(world.policy, move.time_us, move.inbound, move.priority)
    task.number, task.goods, task.point, task.inbound = number, move.goods, move.point, move.inbound
    enqueue(world, number)


@inlined
def _dispatch(world: World, run: Run, now_us: int) -> None:
    while True:
        assignment = next_assignment(world, now_us)
        if assignment.task == NONE:
            return
        _start(world, run, assignment, now_us)


@inlined
def _start(world: World, run: Run, assignment: Assignment, now_us: int) -> None:
    number, vehicle, lane = assignment
    task, trip = world.tasks[number], trip_of(world, number, vehicle, lane)
    dequeue(world, number)
    if task.inbound:
        _promise_room(world, lane, task.goods, now_us)
    else:
        _promise_pallet(world, lane, task.goods)
    planned = world.vehicles[vehicle]
    planned.state, planned.place = BUSY, lane if task.inbound else task.point
    planned.free_us = now_us + times_of(world.policy, trip, task.inbound).free_us

    times = times_of(world.policy, trip, task.inbound, _pace(run, number, 0))
    errand, done, travel = run.errands[vehicle], run.done[number], run.travel[0]
    errand.task, errand.lane, errand.free_us = number, lane, now_us + times.free_us
    # Pallet-pick-up changes nothing that a rule looks at, so it needs no event of its own.
    errand.loaded = task.inbound
    schedule(run.agenda, vehicle, errand.free_us if task.inbound else now_us + times.picked_up_us)
    done.ready_us = max(run.moves[number].time_us, run.blocked_us[2 * task.goods + task.inbound])
    done.assigned_us, done.dropped_us = now_us, now_us + times.dropped_us
    done.lane, done.vehicle = lane, vehicle
    travel.loaded_mm += trip.haul_mm + trip.in_lane_mm
    travel.empty_mm += trip.approach_mm + trip.in_lane_mm
    travel.busy_us += times.free_us


@inlined
def _arrive(world: World, run: Run, vehicle: int, now_us: int) -> None:
    """Depletion-process, storage-process, truck-loading or park-AGV."""
    errand = run.errands[vehicle]
    if errand.task != NONE:
        move = run.moves[errand.task]
        if move.inbound or not errand.loaded:
            _note_relief(world, run, errand.task, now_us)
            if errand.lane < len(world.lanes):
                _account(world, run, errand.lane, now_us)
                run.lane_use[errand.lane].moves += 1
        if not errand.loaded:
            errand.loaded = True
            schedule(run.agenda, vehicle, errand.free_us)
            _take(world, errand.lane)
            return
        if move.inbound:
            _put(world, errand.lane, move.goods, move.expires)
    world.vehicles[vehicle].state = FREE


@inlined
def _release(world: World, run: Run, vehicle: int, now_us: int) -> None:
    """Release-AGV."""
    parking, planned = parking_for(world, vehicle), world.vehicles[vehicle]
    if parking != NONE:
        way_mm = distance_mm(world.network, planned.place, parking)
        takes_us = drive_us(world.policy, way_mm, _pace(run, run.errands[vehicle].task, 1))
        planned.state, planned.place = BUSY, parking
        planned.free_us = now_us + drive_us(world.policy, way_mm)
        run.errands[vehicle].task = NONE
        schedule(run.agenda, vehicle, now_us + takes_us)
        run.travel[0].empty_mm += way_mm
        run.travel[0].busy_us += takes_us
    elif planned.state == FREE:
        schedule(run.agenda, vehicle, IDLE)


@rule
def _warm_up(world: World, run: Run) -> None:
    for lane in range(len(world.lanes)):
        use = run.lane_use[lane]
        use.since_us, use.moves = run.warm_up_us, 0
        use.used_us = use.goods_mm_us = use.stacks_mm_us = 0.0
    run.travel[0].loaded_mm = run.travel[0].empty_mm = run.travel[0].busy_us = 0


@inlined
def _pace(run: Run, move: int, leg: int) -> float:
    """Symmetric triangular around 1, and the same for a move on every layout."""
    if run.spread == 0:
        return 1.0
    draw = chance(run.seed, move, leg)
    offset = sqrt(2 * draw) - 1 if draw < 0.5 else 1 - sqrt(2 - 2 * draw)
    return 1 + run.spread * offset


@inlined
def _account(world: World, run: Run, number: int, now_us: int) -> None:
    """The sums behind the paper's equations 31 and 32, up to a change in the lane's stock."""
    lane, use = world.lanes[number], run.lane_use[number]
    if lane.stock:
        span_us = float(now_us - use.since_us)
        height_mm_us = world.goods[lane.goods].height_mm * span_us
        use.used_us += span_us
        use.goods_mm_us += lane.stock * height_mm_us
        use.stacks_mm_us += lane.depth * lane.stack * height_mm_us
    use.since_us = now_us


@inlined
def _note_relief(world: World, run: Run, number: int, now_us: int) -> None:
    """Before a move brings stock or makes room, for the queues that lack it.

    As long as this move waited for its vehicle, they too waited for want of vehicles.
    """
    move, done = run.moves[number], run.done[number]
    at_us = now_us - (done.assigned_us - done.ready_us)
    if move.inbound:
        _note_if_blocked(world, run, 2 * move.goods, at_us)
        _note_if_blocked(world, run, 2 * world.goods[move.goods].sku, at_us)
    elif done.lane < len(world.lanes):
        lane = world.lanes[done.lane]
        _note_if_blocked(world, run, 2 * lane.goods + 1, at_us)
        queue = world.queues[-1].first if lane.stock == 1 else NONE  # any goods may get it next
        while queue != NONE:
            if queue % 2:
                _note_if_blocked(world, run, queue, at_us)
            queue = world.queues[queue].next


@inlined
def _note_if_blocked(world: World, run: Run, queue: int, at_us: int) -> None:
    if world.queues[queue].size and at_us > run.blocked_us[queue] and _is_blocked(world, queue):
        run.blocked_us[queue] = at_us


@rule
def _is_blocked(world: World, queue: int) -> bool:
    """The time decides only which lane a rule finds, and not whether it finds one."""
    task = world.tasks[world.queues[queue].first]
    if task.inbound:
        return lane_to_store(world, task.goods, task.point, task.rank_us) == NONE
    return lane_to_fetch(world, task.goods, task.point, task.rank_us) == NONE


@rule
def _note_unserved(world: World, run: Run, now_us: int) -> None:
    spare = False
    for vehicle in range(len(world.vehicles)):
        spare = spare or world.vehicles[vehicle].state == FREE
    for queue in range(len(run.blocked_us)):
        if spare:
            _note_if_blocked(world, run, queue, now_us)
        number = world.queues[queue].first
        while number != NONE:
            run.done[number].ready_us = max(run.moves[number].time_us, run.blocked_us[queue])
            number = world.tasks[number].next


@rule
def _takes(world: World, number: int, goods: int) -> bool:
    if number >= len(world.lanes):
        return True
    lane = world.lanes[number]
    capacity = lane.depth * stack_in(lane, world.goods[goods])
    return bool(lane.goods in (NONE, goods) and lane.stock < capacity)


@inlined
def _promise_room(world: World, number: int, goods: int, now_us: int) -> None:
    if number < len(world.lanes):
        lane = world.lanes[number]
        if lane.goods == NONE:
            give_lane(world, number, goods)
            lane.expires = NEVER
            lane.stack, lane.opened_us = stack_in(lane, world.goods[goods]), now_us
        lane.incoming += 1
        world.goods[goods].storing = number


@inlined
def _put(world: World, number: int, goods: int, expires: int) -> None:
    if number >= len(world.lanes):
        world.goods[goods].piled += 1
        if world.goods[goods].sku != goods:
            world.goods[world.goods[goods].sku].piled += 1
        return
    lane = world.lanes[number]
    lane.expires = min(lane.expires, expires)
    lane.incoming, lane.stock, lane.offered = lane.incoming - 1, lane.stock + 1, lane.offered + 1


@inlined
def _promise_pallet(world: World, number: int, goods: int) -> None:
    sku = world.goods[goods].sku
    if number < len(world.lanes):
        world.lanes[number].outgoing += 1
        world.lanes[number].offered -= 1
        if goods == sku:
            world.goods[sku].emptying = number
        return
    world.goods[sku].piled -= 1
    lot = _piled_lot(world, sku) if goods == sku else goods
    if lot != sku:
        world.goods[lot].piled -= 1


@rule
def _piled_lot(world: World, sku: int) -> int:
    """Which lot a fetch that names none takes. Lots follow their SKU, the earliest seen first."""
    lot = sku + 1
    while lot < len(world.goods) and world.goods[lot].sku == sku:
        if world.goods[lot].piled:
            return lot
        lot += 1
    return sku


@inlined
def _take(world: World, number: int) -> None:
    if number >= len(world.lanes):
        return
    lane = world.lanes[number]
    lane.stock, lane.outgoing = lane.stock - 1, lane.outgoing - 1
    if lane.stock == lane.incoming == 0:
        goods = world.goods[lane.goods]
        if goods.storing == number:
            goods.storing = NONE
        if world.goods[goods.sku].emptying == number:
            world.goods[goods.sku].emptying = NONE
        give_lane(world, number, NONE)
