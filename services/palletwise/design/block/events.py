"""The simulator's compiled core: the nine events of Derhami, Smith and Gue's model.

The rules and the books are those of palletwise.floor. This file keeps the time, and measures.
"""

from math import sqrt

from palletwise.design.block.agenda import IDLE, schedule
from palletwise.design.block.run import OpeningPallet, Run
from palletwise.floor import books
from palletwise.floor.dispatch import Assignment, next_assignment
from palletwise.floor.lane_choice import chance, lane_to_fetch, lane_to_store
from palletwise.floor.network import distance_mm
from palletwise.floor.resting import parking_for
from palletwise.floor.rows import Rows
from palletwise.floor.trips import drive_us, mm_left, times_of, trip_of
from palletwise.floor.world import (
    BUSY,
    FREE,
    NONE,
    World,
    dequeue,
    enqueue,
    open_queues,
    queue_of,
    rank_us,
    refile,
)
from palletwise.runtime.compiled import inlined, kernel, rule


@kernel
def store_opening_stock(world: World, pallets: Rows[OpeningPallet], point: int) -> int:
    """Fills in their lanes. Returns the first pallet that finds no place, or NONE."""
    for i in range(len(pallets)):
        pallet = pallets[i]
        if pallet.lane == NONE:
            pallet.lane = lane_to_store(world, pallet.goods, point, pallet.time_us)
        if pallet.lane == NONE:
            return i
        goods = world.goods[pallet.goods]
        if pallet.lane < len(world.lanes) and books.objection(world.lanes[pallet.lane], goods):
            return i
        _promise_room(world, pallet.lane, pallet.goods, pallet.time_us)
        _set_down(world, pallet.lane, pallet.goods, pallet.expires)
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
    task, trip = world.tasks[number], trip_of(world, number, vehicle, lane, now_us)
    dequeue(world, number)
    if world.vehicles[vehicle].bound != NONE:
        _call_off_parking(world, run, vehicle, now_us)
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
    done.ready_us = max(
        run.moves[number].time_us, run.blocked_us[queue_of(task.goods, task.inbound)]
    )
    done.assigned_us, done.dropped_us = now_us, now_us + times.dropped_us
    done.lane, done.vehicle = lane, vehicle
    travel.loaded_mm += trip.haul_mm + trip.in_lane_mm
    travel.empty_mm += trip.approach_mm + trip.in_lane_mm
    travel.busy_us += times.free_us


@rule
def _call_off_parking(world: World, run: Run, vehicle: int, now_us: int) -> None:
    """The rest of the drive was counted, and does not happen."""
    planned, travel = world.vehicles[vehicle], run.travel[0]
    whole_mm = distance_mm(world.network, planned.place, planned.bound)
    travel.empty_mm -= mm_left(world.policy, whole_mm, planned.free_us, now_us)
    travel.busy_us -= run.errands[vehicle].free_us - now_us
    planned.bound = NONE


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
            _set_down(world, errand.lane, move.goods, move.expires)
    planned = world.vehicles[vehicle]
    planned.state = FREE
    if planned.bound != NONE:
        planned.place, planned.bound = planned.bound, NONE


@inlined
def _release(world: World, run: Run, vehicle: int, now_us: int) -> None:
    """Release-AGV."""
    parking, planned = parking_for(world, vehicle, now_us), world.vehicles[vehicle]
    if parking != NONE:
        way_mm = distance_mm(world.network, planned.place, parking)
        takes_us = drive_us(world.policy, way_mm, _pace(run, run.errands[vehicle].task, 1))
        if world.policy.paper_parking:
            planned.state, planned.place = BUSY, parking
        else:
            planned.bound = parking
        planned.free_us = now_us + drive_us(world.policy, way_mm)
        run.errands[vehicle].task, run.errands[vehicle].free_us = NONE, now_us + takes_us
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
        use.stacks_mm_us += books.capacity(lane) * height_mm_us
    use.since_us = now_us


@inlined
def _note_relief(world: World, run: Run, number: int, now_us: int) -> None:
    """Before a move brings stock or makes room, for the queues that lack it.

    As long as this move waited for its vehicle, they too waited for want of vehicles.
    """
    move, done = run.moves[number], run.done[number]
    at_us = now_us - (done.assigned_us - done.ready_us)
    if move.inbound:
        _note_if_blocked(world, run, queue_of(move.goods, False), at_us)
        _note_if_blocked(world, run, queue_of(world.goods[move.goods].sku, False), at_us)
    elif done.lane < len(world.lanes):
        lane = world.lanes[done.lane]
        _note_if_blocked(world, run, queue_of(lane.goods, True), at_us)
        queue = open_queues(world).first if lane.stock == 1 else NONE  # any goods may get it next
        while queue != NONE:
            if world.tasks[world.queues[queue].first].inbound:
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


@inlined
def _promise_room(world: World, place: int, goods: int, now_us: int) -> None:
    if place < len(world.lanes):
        was_empty = world.lanes[place].goods == NONE
        books.promise_room(world.lanes[place], world.goods[goods], now_us)
        if was_empty:
            refile(world, place, NONE)


@inlined
def _set_down(world: World, place: int, goods: int, expires: int) -> None:
    if place < len(world.lanes):
        books.set_down(world.lanes[place], expires)
    else:
        books.pile(world.goods, goods)


@inlined
def _promise_pallet(world: World, place: int, goods: int) -> None:
    if place < len(world.lanes):
        books.promise_pallet(world.lanes[place], world.goods[goods])
    else:
        books.promise_piled(world.goods, goods)


@inlined
def _take(world: World, place: int) -> None:
    if place < len(world.lanes):
        lane = world.lanes[place]
        goods = world.goods[lane.goods]
        books.take(lane, goods, world.goods[goods.sku])
        if lane.goods == NONE:
            refile(world, place, goods.number)
