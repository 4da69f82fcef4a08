"""All that the rules know of a floor, as arrays. The live service and the simulator each keep one.

No rule's answer depends on the order of a chain, or on the numbers of goods and task rows. Those
differ between the two, and after a restart.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.network import Network, distance_mm
from palletwise.floor.plan import Plan
from palletwise.floor.rows import Row, Rows
from palletwise.runtime.compiled import inlined, kernel, rule

NONE = -1
NEVER = 99_999_999  # as an expiry, which is YYYYMMDD
DAY_US = 86_400 * 10**6
WINDOW = 32  # the most tasks that are matched at once
FREE, BUSY, AWAY = 0, 1, 2
ANY_KIND = -1  # a kind of vehicle is one bit


L = TypeVar("L", "Lane", "Task", "Chain")


class Chain(Row):
    first: int = NONE
    last: int = NONE
    size: int
    previous: int = NONE
    next: int = NONE


class Lane(Row):
    number: int
    goods: int = NONE
    stack: int  # pallets in a stack, for these goods
    stock: int
    incoming: int
    outgoing: int
    offered: int  # the pallets that a new fetch could get
    expires: int
    opened_us: int
    next_expires: int  # the earliest of the pallets that a new fetch might find in front
    sealed: bool  # it takes no good pallets
    takes_withheld: bool
    depth: int
    clear_mm: int
    way_in_mm: int  # the mean over the inbound points
    way_out_mm: int
    region: int  # a task gets only a lane in the region of its point
    kinds: int = ANY_KIND  # of the vehicles that may work in it
    lift_mm: int  # the highest of those; 0 for any height
    previous: int
    next: int


class Goods(Row):
    """A SKU, or one lot of it. Tasks that ask for more than that wait under a row of their own."""

    number: int
    sku: int  # the number of the SKU as a whole
    stored_as: int  # the number that its lanes have
    good_until: int  # for fetches
    withheld: bool  # for stores of pallets that no fetch may have
    height_mm: int
    stack_height: int
    batch: int
    storing: int = NONE  # the open lanes
    emptying: int = NONE
    piled: int  # on offer at the overflow point


class Task(Row):
    rank_us: int  # the time of the request, less its head start
    number: int
    goods: int
    point: int
    inbound: bool
    # The rest counts only with traffic control.
    is_given: bool  # it is like a fetch from `source`, and its `point` may be a lane
    source: int
    not_before_us: int  # for its drop
    asleep_us: int  # it need not be looked at before this
    previous: int
    next: int


class Vehicle(Row):
    """A busy one has the place and time at which it should be free again.

    One on its way to parking is free. It has the place that it left, and the time of its arrival.
    """

    free_us: int
    place: int
    state: int  # written only by `set_state`
    bound: int = NONE  # the parking point or charger that it drives to, or keeps from others
    battery_percent: float = 100.0  # also if it is unknown
    kind: int = ANY_KIND
    lift_mm: int  # 0 for any height
    too_weak: bool  # scratch: for a waiting task that it could do if it were charged


class Point(Row):
    capacity: int
    parking: bool
    paused: bool  # a vehicle has failed to use it
    region: int
    kinds: int = ANY_KIND
    users: int  # scratch


class Candidate(Row):
    task: int
    lane: int
    due_us: int  # with traffic: when a vehicle should be at its start
    column: int


class Policy(NamedTuple):
    lane_rule: int
    emptying_rule: int
    dispatch_rule: int
    park_when_idle: bool
    paper_parking: bool
    rotation_us: int
    priority_step_us: int
    us_per_mm: float
    handling_us: int
    seed: int
    pitch_mm: int
    aisle_pitches: float
    overflow: int
    percent_per_mm: float = 0.0  # of a battery
    percent_per_move: float = 0.0


class World(NamedTuple):
    policy: Policy
    network: Network
    parking: NDArray[np.int64]
    chargers: NDArray[np.int64]
    points: Rows[Point]  # by their place, less the number of lanes
    lanes: Rows[Lane]
    goods: Rows[Goods]
    tasks: Rows[Task]
    vehicles: Rows[Vehicle]
    free: NDArray[np.int64]  # the free vehicles, last to first. Its very end has their count
    lane_chains: Rows[Chain]  # see `lanes_of`
    queues: Rows[Chain]  # of waiting tasks; see `queue_of` and `open_queues`
    # For the matching to work in. `costs` and `room` have a column for each vehicle.
    candidates: Rows[Candidate]
    costs: NDArray[np.int64]
    room: NDArray[np.int64]  # each step names the rows that it uses


def policy(plan: Plan, rules: pb.Rules) -> Policy:
    """`rules` must be completed."""
    return Policy(
        lane_rule=rules.lane_rule,
        emptying_rule=rules.emptying_rule,
        dispatch_rule=rules.dispatch_rule,
        park_when_idle=rules.park_when_idle,
        paper_parking=rules.paper_parking,
        rotation_us=round(rules.rotation_days * DAY_US),
        priority_step_us=round(rules.priority_step_s * 1e6),
        us_per_mm=1000 / rules.speed_m_s,
        handling_us=round(rules.handling_s * 1e6),
        seed=rules.seed,
        pitch_mm=plan.pitch_mm,
        aisle_pitches=plan.aisle_mm / plan.pitch_mm,
        overflow=plan.overflow,
    )


def empty_world(
    plan: Plan,
    rules: pb.Rules,
    goods: int,
    tasks: int,
    vehicles: int,
    network: Network | None = None,
) -> World:
    """A floor without stock or tasks, and with its vehicles free at home.

    Traffic control has a `network` of its own, which knows one-way paths and speed limits.
    """
    network = network or plan.network
    lanes = Lane.table(
        plan.lanes,
        number=np.arange(plan.lanes),
        depth=[lane.depth for lane in plan.floor.lanes],
        clear_mm=[lane.clear_height_mm for lane in plan.floor.lanes],
    )
    world = World(
        policy=policy(plan, rules),
        network=network,
        parking=np.array(plan.points(pb.POINT_KIND_PARKING), np.int64),
        chargers=np.array(plan.points(pb.POINT_KIND_CHARGER), np.int64),
        points=Point.table(
            len(plan.floor.points),
            capacity=[point.capacity or 1 for point in plan.floor.points],
            parking=[point.kind == pb.POINT_KIND_PARKING for point in plan.floor.points],
        ),
        lanes=lanes,
        goods=Goods.table(goods),
        tasks=Task.table(tasks),
        vehicles=Vehicle.table(vehicles, place=plan.home),
        free=np.append(np.arange(vehicles)[::-1], vehicles),
        lane_chains=Chain.table(1 + goods),
        queues=Chain.table(2 * goods + 1),
        candidates=Candidate.table(WINDOW),
        costs=np.zeros((WINDOW, max(vehicles, WINDOW)), np.int64),
        room=np.zeros((WINDOW + 2, max(vehicles, WINDOW)), np.int64),
    )
    docks = (np.array(plan.points(k)) for k in (pb.POINT_KIND_INBOUND, pb.POINT_KIND_OUTBOUND))
    _lay_out(lanes, world.lane_chains, network, *docks)
    return world


def goods_row(sku: pb.Sku, number: int, sku_number: int) -> Goods:
    row = Goods()
    row.number, row.sku, row.batch = number, sku_number, sku.batch_pallets
    row.stored_as = number
    row.height_mm, row.stack_height = sku.height_mm, sku.stack_height or 1
    return row


def expiry_number(expires: str) -> int:
    return int(expires.replace("-", "")) if expires else NEVER


def expiry_text(number: int) -> str:
    year, month, day = number // 10_000, number // 100 % 100, number % 100
    return "" if number == NEVER else f"{year:04}-{month:02}-{day:02}"


@kernel
def _lay_out(
    lanes: Rows[Lane],
    chains: Rows[Chain],
    network: Network,
    inbound: NDArray[np.int64],
    outbound: NDArray[np.int64],
) -> None:
    for number in range(len(lanes)):
        lane = lanes[number]
        lane.way_in_mm = _mean_distance_mm(network, number, inbound, True)
        lane.way_out_mm = _mean_distance_mm(network, number, outbound, False)
        _link(lanes, chains[0], number, chains[0].last)


@rule
def _mean_distance_mm(network: Network, lane: int, points: NDArray[np.int64], inbound: bool) -> int:
    total = 0
    for i in range(len(points)):
        total += haul_mm(network, lane, points[i], inbound)
    return total // len(points)


@inlined
def haul_mm(network: Network, lane: int, point: int, inbound: bool) -> int:
    return distance_mm(network, point if inbound else lane, lane if inbound else point)


@rule
def refile(world: World, number: int, goods_before: int) -> None:
    """Moves a lane whose goods have changed to their chain."""
    _unlink(world.lanes, lanes_of(world, goods_before), number)
    chain = lanes_of(world, world.lanes[number].goods)
    _link(world.lanes, chain, number, chain.last)


@inlined
def lanes_of(world: World, goods: int) -> Chain:
    """The chain of a SKU's lanes, of any lot. NONE has the empty ones."""
    return world.lane_chains[0 if goods == NONE else 1 + world.goods[goods].sku]


@inlined
def free_count(world: World) -> int:
    return int(world.free[-1])


@inlined
def set_state(world: World, vehicle: int, state: int) -> None:
    """The first vehicles work the most, and they are at the end of `free`, so few others move."""
    row, free, at = world.vehicles[vehicle], world.free, free_count(world)
    if row.state == FREE and state != FREE:
        free[-1], moved = at - 1, NONE
        while moved != vehicle:
            at -= 1
            free[at], moved = moved, free[at]
    elif row.state != FREE and state == FREE:
        free[-1] = at + 1
        while at and free[at - 1] < vehicle:
            free[at], at = free[at - 1], at - 1
        free[at] = vehicle
    row.state = state


@rule
def rank_us(policy: Policy, requested_us: int, inbound: bool, priority: int) -> int:
    """Every head start is finite, so no task starves."""
    favoured = inbound and policy.dispatch_rule == pb.DISPATCH_RULE_STORE_FIRST
    return requested_us - priority * policy.priority_step_us - (DAY_US if favoured else 0)


@rule
def precedes(task: Task, other: Task) -> bool:
    return (task.rank_us, task.number) < (other.rank_us, other.number)


@inlined
def queue_of(goods: int, inbound: bool) -> int:
    """The number of the queue in which tasks wait to store these goods, or to fetch them."""
    return 2 * goods + inbound


@inlined
def open_queues(world: World) -> Chain:
    """The chain of the queues that are not empty."""
    return world.queues[-1]


@inlined
def enqueue(world: World, row: int) -> None:
    task = world.tasks[row]
    number = queue_of(task.goods, task.inbound)
    queue, ahead = world.queues[number], world.queues[number].last
    if queue.size == 0:
        _link(world.queues, open_queues(world), number, open_queues(world).last)
    while ahead != NONE and precedes(task, world.tasks[ahead]):
        ahead = world.tasks[ahead].previous
    _link(world.tasks, queue, row, ahead)


@inlined
def dequeue(world: World, row: int) -> None:
    number = queue_of(world.tasks[row].goods, world.tasks[row].inbound)
    _unlink(world.tasks, world.queues[number], row)
    if world.queues[number].size == 0:
        _unlink(world.queues, open_queues(world), number)


@rule
def _link(rows: Rows[L], chain: Chain, number: int, after: int) -> None:
    row = rows[number]
    row.previous, row.next = after, chain.first if after == NONE else rows[after].next
    if after == NONE:
        chain.first = number
    else:
        rows[after].next = number
    if row.next == NONE:
        chain.last = number
    else:
        rows[row.next].previous = number
    chain.size += 1


@rule
def _unlink(rows: Rows[L], chain: Chain, number: int) -> None:
    row = rows[number]
    if row.previous == NONE:
        chain.first = row.next
    else:
        rows[row.previous].next = row.next
    if row.next == NONE:
        chain.last = row.previous
    else:
        rows[row.next].previous = row.previous
    chain.size -= 1
