"""Which waiting task gets which vehicle. These rules change nothing but their scratch rows."""

from typing import NamedTuple

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.batteries import can_finish, metered, needs_more_charge, some_can_finish
from palletwise.floor.lane_choice import can_carry, lane_to_fetch, lane_to_store
from palletwise.floor.matching import Ints, match
from palletwise.floor.trips import way_mm
from palletwise.floor.world import (
    AWAY,
    FREE,
    NONE,
    WINDOW,
    Vehicle,
    World,
    free_count,
    open_queues,
    precedes,
)
from palletwise.runtime.compiled import inlined, rule

# Making a task wait costs this many times what driving empty for as long does. That doubles once
# the task has waited for PATIENCE_US, and goes on growing, so none is put off for ever.
HURRY = 3
PATIENCE_US = 300 * 10**6
OVERDUE_US = 30 * 10**6  # nothing waits for a vehicle that is later than this
NEXT_ROUND_US = 60 * 10**6  # how much longer a task waits for no vehicle than for the worst
US_A_PERCENT = 10  # what an emptier battery costs: so little that it only breaks a tie
LEFT_OUT = 10**15  # dearer than any vehicle. Twice this is the most that the matching can take


class Assignment(NamedTuple):
    task: int
    vehicle: int
    lane: int


class _Offers(NamedTuple):
    """What the vehicles offer. It is in arrays of its own, for vector instructions."""

    wait_us: Ints  # or NONE for one that is not at hand
    emptiness: Ints
    ways_mm: Ints  # by candidate, for the first with each start


@inlined
def next_assignment(world: World, now_us: int) -> Assignment:
    """One task to start now. Book it and ask again, until the task is NONE."""
    if open_queues(world).size == 0 or free_count(world) == 0:
        return Assignment(NONE, NONE, NONE)
    if world.policy.dispatch_rule == pb.DISPATCH_RULE_MATCHED:
        return _matched(world, now_us)
    return _first_in_rank(world, now_us)


@rule
def note_the_weak(world: World, now_us: int) -> None:
    """Marks the free vehicles that could do a waiting task only if they were charged."""
    for vehicle in range(len(world.vehicles)):
        world.vehicles[vehicle].too_weak = False
    queue = open_queues(world).first if metered(world) and free_count(world) else NONE
    while queue != NONE:
        task = world.queues[queue].first
        lane = _lane_for(world, task, now_us)
        for vehicle in range(0 if lane == NONE else len(world.vehicles)):
            row = world.vehicles[vehicle]
            if row.state == FREE and needs_more_charge(world, task, vehicle, lane, now_us):
                row.too_weak = True
        queue = world.queues[queue].next


@inlined
def _lane_for(world: World, row: int, now_us: int) -> int:
    task = world.tasks[row]
    if task.inbound:
        return lane_to_store(world, task.goods, task.point, now_us)
    if task.is_given:
        return task.source if can_carry(world, task.goods, task.source, task.point) else NONE
    return lane_to_fetch(world, task.goods, task.point, now_us)


@inlined
def lane_to_start(world: World, row: int, now_us: int) -> int:
    """NONE also if no free vehicle has the battery for it, so that it holds up no other goods."""
    lane = _lane_for(world, row, now_us)
    if lane != NONE and metered(world) and not some_can_finish(world, row, lane, now_us):
        return NONE
    return lane


@inlined
def start_of(world: World, row: int, lane: int) -> int:
    return int(world.tasks[row].point) if world.tasks[row].inbound else lane


@inlined
def _first_in_rank(world: World, now_us: int) -> Assignment:
    task, lane, queue = NONE, NONE, open_queues(world).first
    while queue != NONE:
        head = world.queues[queue].first
        if task == NONE or precedes(world.tasks[head], world.tasks[task]):
            found = lane_to_start(world, head, now_us)
            if found != NONE:
                task, lane = head, found
        queue = world.queues[queue].next
    if task == NONE:
        return Assignment(NONE, NONE, NONE)
    return Assignment(task, _nearest_free(world, task, lane, now_us), lane)


@inlined
def _nearest_free(world: World, task: int, lane: int, now_us: int) -> int:
    """Of two that are equally near, the one with the fuller battery, and then the first."""
    start, nearest, least, fullest = start_of(world, task, lane), NONE, 0, 0.0
    at = free_count(world) - 1
    while at >= 0:
        vehicle, at = _fullest_beside(world, at)
        away = way_mm(world, vehicle, start, now_us)
        battery = world.vehicles[vehicle].battery_percent
        better = nearest == NONE or (away, -battery) < (least, -fullest)
        if better and can_finish(world, task, vehicle, lane, now_us):
            nearest, least, fullest = vehicle, away, battery
    return nearest


@inlined
def _fullest_beside(world: World, at: int) -> tuple[int, int]:
    """Of the vehicles that stand in one place, from `at` on in `world.free`. Also where they end.

    If the fullest of them cannot finish a task, none can.
    """
    best = world.free[at]
    first = world.vehicles[best]
    place, fullest = first.place if first.bound == NONE else NONE, first.battery_percent
    for on in range(at - 1, -1, -1):
        row = world.vehicles[world.free[on]]
        if row.place != place or row.bound != NONE:
            return best, on
        if row.battery_percent > fullest:
            best, fullest = world.free[on], row.battery_percent
    return best, -1


@rule
def _matched(world: World, now_us: int) -> Assignment:
    """Matches tasks to all vehicles, the busy ones too, and starts the first with a free one."""
    height, fleet = _shortlist(world, now_us), len(world.vehicles)
    width = max(height, fleet)
    if height == 0:
        return Assignment(NONE, NONE, NONE)
    offers = _Offers(world.room[0], world.room[1], world.room[2:])
    all_at_hand = _ask_vehicles(world, offers, now_us)
    for i in range(height):
        ways_mm = offers.ways_mm[_measure_ways(world, offers, i, now_us)]
        _price_vehicles(world, offers, ways_mm, i, now_us)
        if not all_at_hand or width > fleet or metered(world):
            _leave_out(world, offers, ways_mm, i, width, now_us)
    match(world.costs, world.candidates, height, width, world.room)  # which overwrites the offers
    for i in range(height):
        candidate = world.candidates[i]
        if candidate.column < fleet and world.vehicles[candidate.column].state == FREE:
            lane = _lane_for(world, candidate.task, now_us)
            if can_finish(world, candidate.task, candidate.column, lane, now_us):
                return Assignment(int(candidate.task), int(candidate.column), lane)
    return Assignment(NONE, NONE, NONE)


@inlined
def _shortlist(world: World, now_us: int) -> int:
    """Fills `candidates` with the first tasks in rank that could start, and counts them."""
    height, queue = 0, open_queues(world).first
    while queue != NONE:
        task = world.queues[queue].first
        lane = lane_to_start(world, task, now_us)
        for _ in range(_sure_of(world, task, lane)):
            at = rank_among(world, task, height)
            if at == WINDOW:
                break
            height = put_among(world, at, height, task, lane, now_us)
            task = world.tasks[task].next
            if task == NONE:
                break
        queue = world.queues[queue].next
    return height


@inlined
def rank_among(world: World, task: int, height: int) -> int:
    """Where a task belongs among the candidates so far. WINDOW is past their end."""
    while height and precedes(world.tasks[task], world.tasks[world.candidates[height - 1].task]):
        height -= 1
    return height


@inlined
def put_among(world: World, at: int, height: int, task: int, lane: int, due_us: int) -> int:
    """Returns how many candidates there then are."""
    height = min(height + 1, WINDOW)
    for i in range(height - 1, at, -1):
        row, above = world.candidates[i], world.candidates[i - 1]
        row.task, row.lane, row.due_us = above.task, above.lane, above.due_us
    row = world.candidates[at]
    row.task, row.lane, row.due_us = task, lane, due_us
    return height


@inlined
def _sure_of(world: World, row: int, lane: int) -> int:
    """How many tasks of one queue are known to start where its first does."""
    task = world.tasks[row]
    if lane == NONE or task.inbound:
        return 0 if lane == NONE else WINDOW
    on_offer = (
        world.lanes[lane].offered if lane < len(world.lanes) else world.goods[task.goods].piled
    )
    return int(on_offer)


@inlined
def _ask_vehicles(world: World, offers: _Offers, now_us: int) -> bool:
    """Returns whether all are at hand."""
    all_at_hand = True
    for j in range(len(world.vehicles)):
        vehicle = world.vehicles[j]
        wait_us = (vehicle.free_us - now_us) * (vehicle.state != FREE)
        at_hand = (vehicle.state != AWAY) & (wait_us > -OVERDUE_US)
        offers.wait_us[j], offers.emptiness[j] = (
            abs(wait_us) if at_hand else NONE,
            emptiness(vehicle),
        )
        all_at_hand &= at_hand
    return all_at_hand


@inlined
def _measure_ways(world: World, offers: _Offers, i: int, now_us: int) -> int:
    """Returns the candidate whose ways are this one's too."""
    start, first = _start_of_candidate(world, i), 0
    while _start_of_candidate(world, first) != start:
        first += 1
    for j in range(len(world.vehicles) if first == i else 0):
        offers.ways_mm[i, j] = way_mm(world, j, start, now_us)
    return first


@inlined
def _price_vehicles(world: World, offers: _Offers, ways_mm: Ints, i: int, now_us: int) -> None:
    """A candidate's cost with each vehicle, in microseconds of driving empty."""
    costs, hurry = world.costs[i], hurry_of(world, i, now_us)
    for j in range(len(world.vehicles)):
        drive_us = ways_mm[j] * world.policy.us_per_mm
        costs[j] = price(offers.emptiness[j], drive_us, drive_us + offers.wait_us[j], hurry)


@inlined
def _start_of_candidate(world: World, i: int) -> int:
    return start_of(world, world.candidates[i].task, world.candidates[i].lane)


@inlined
def _leave_out(
    world: World, offers: _Offers, ways_mm: Ints, i: int, width: int, now_us: int
) -> None:
    """The vehicles that a candidate cannot have, and the columns that are no vehicle."""
    candidate, longest_us = world.candidates[i], 0.0
    for j in range(width):
        at_hand = j < len(world.vehicles) and offers.wait_us[j] != NONE
        if at_hand and can_finish(world, candidate.task, j, candidate.lane, now_us):
            longest_us = max(longest_us, ways_mm[j] * world.policy.us_per_mm + offers.wait_us[j])
        else:
            world.costs[i, j] = LEFT_OUT
    price_the_rest(world, i, width, hurry_of(world, i, now_us), longest_us)


@inlined
def hurry_of(world: World, i: int, now_us: int) -> float:
    waited_us = max(now_us - world.tasks[world.candidates[i].task].rank_us, 0)
    return HURRY * (1 + waited_us / PATIENCE_US)


@inlined
def emptiness(vehicle: Vehicle) -> int:
    return int((100 - vehicle.battery_percent) * US_A_PERCENT)


@inlined
def price(emptiness: int, drive_us: float, delay_us: float, hurry: float) -> int:
    return min(int(drive_us + hurry * delay_us) + emptiness, LEFT_OUT - 1)


@inlined
def price_the_rest(world: World, i: int, width: int, hurry: float, longest_us: float) -> None:
    """What it costs to leave a candidate without a vehicle."""
    next_round = price(0, 0.0, longest_us + NEXT_ROUND_US, hurry)
    for j in range(width):
        world.costs[i, j] += next_round * (world.costs[i, j] == LEFT_OUT)
