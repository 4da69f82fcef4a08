"""What each event of a move does to the books and the measures, with traffic or without."""

from palletwise.design.block.run import OpeningPallet, Run
from palletwise.floor import books
from palletwise.floor.dispatch import Assignment
from palletwise.floor.lane_choice import lane_to_fetch, lane_to_store
from palletwise.floor.rows import Rows
from palletwise.floor.world import (
    BUSY,
    FREE,
    NONE,
    World,
    dequeue,
    enqueue,
    free_count,
    open_queues,
    queue_of,
    rank_us,
    refile,
    set_state,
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


@inlined
def request(world: World, run: Run, number: int) -> None:
    """Pallet-production, or outbound-pick-up. Either joins a waiting list first."""
    move, task = run.moves[number], world.tasks[number]
    task.rank_us = rank_us(world.policy, move.time_us, move.inbound, move.priority)
    task.number, task.goods, task.point, task.inbound = number, move.goods, move.point, move.inbound
    enqueue(world, number)


@inlined
def assign(world: World, run: Run, assignment: Assignment, now_us: int) -> None:
    number, vehicle, lane = assignment
    task, errand, done = world.tasks[number], run.errands[vehicle], run.done[number]
    dequeue(world, number)
    if task.inbound:
        _promise_room(world, lane, task.goods, now_us)
    else:
        errand.goods = _promise_pallet(world, lane, task.goods)
    set_state(world, vehicle, BUSY)
    errand.task, errand.lane = number, lane
    done.ready_us = max(
        run.moves[number].time_us, run.blocked_us[queue_of(task.goods, task.inbound)]
    )
    done.assigned_us, done.lane, done.vehicle = now_us, lane, vehicle
    done.vehicle_idle_us = errand.idle_us


@inlined
def visit_lane(world: World, run: Run, vehicle: int, now_us: int) -> None:
    """Depletion-process or storage-process."""
    errand = run.errands[vehicle]
    move = run.moves[errand.task]
    _note_relief(world, run, errand.task, now_us)
    if errand.lane < len(world.lanes):
        _account(world, run, errand.lane, now_us)
        run.lane_use[errand.lane].moves += 1
    if move.inbound:
        _set_down(world, errand.lane, move.goods, move.expires)
    else:
        _take(world, errand.lane)


@rule
def queue_again(world: World, run: Run, vehicle: int) -> None:
    """The task of a vehicle that has not got its pallet."""
    errand = run.errands[vehicle]
    if world.tasks[errand.task].inbound:
        _withdraw_room(world, errand.lane)
    elif errand.lane < len(world.lanes):
        books.withdraw_pallet(world.lanes[errand.lane])
    else:
        books.pile(world.goods, errand.goods)
    world.tasks[errand.task].asleep_us = 0
    enqueue(world, errand.task)
    run.done[errand.task].lane = run.done[errand.task].vehicle = NONE
    errand.task = NONE


@rule
def redirect(world: World, run: Run, vehicle: int, lane: int, now_us: int) -> None:
    errand = run.errands[vehicle]
    _withdraw_room(world, errand.lane)
    _promise_room(world, lane, world.tasks[errand.task].goods, now_us)
    errand.lane = run.done[errand.task].lane = lane


@rule
def close_books(world: World, run: Run, now_us: int) -> None:
    for lane in range(len(world.lanes)):
        _account(world, run, lane, now_us)
    for vehicle in range(len(world.vehicles)):
        if world.vehicles[vehicle].state != FREE:
            run.errands[vehicle].idle_us = now_us
    _note_unserved(world, run, now_us)


@rule
def warm_up(world: World, run: Run) -> None:
    for lane in range(len(world.lanes)):
        use = run.lane_use[lane]
        use.since_us, use.moves = run.warm_up_us, 0
        use.used_us = use.goods_mm_us = use.stacks_mm_us = 0.0
    travel = run.travel[0]
    travel.loaded_mm = travel.empty_mm = travel.busy_us = 0
    travel.blocked_us = travel.charging_us = travel.breakdowns = 0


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
    for queue in range(len(run.blocked_us)):
        if free_count(world):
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
def _promise_pallet(world: World, place: int, goods: int) -> int:
    if place >= len(world.lanes):
        return books.promise_piled(world.goods, goods)
    books.promise_pallet(world.lanes[place], world.goods[goods])
    return goods


@rule
def _withdraw_room(world: World, place: int) -> None:
    if place < len(world.lanes):
        lane = world.lanes[place]
        goods = world.goods[lane.goods]
        books.withdraw_room(lane, goods, world.goods[goods.sku])
        if lane.goods == NONE:
            refile(world, place, goods.number)


@inlined
def _take(world: World, place: int) -> None:
    if place < len(world.lanes):
        lane = world.lanes[place]
        goods = world.goods[lane.goods]
        books.take(lane, goods, world.goods[goods.sku])
        if lane.goods == NONE:
            refile(world, place, goods.number)
