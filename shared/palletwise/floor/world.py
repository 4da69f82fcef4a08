"""All that the rules know of a floor, as arrays. The live service and the simulator each keep one.

No rule's answer depends on the order of a chain, or on the numbers of goods and task rows. Those
differ between the two, and after a restart.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.network import Network, distance_mm, record
from palletwise.floor.plan import Plan
from palletwise.runtime.compiled import inlined, kernel, rule

NONE = -1
NEVER = 99_999_999  # as an expiry, which is YYYYMMDD
DAY_US = 86_400 * 10**6
WINDOW = 32  # the most tasks that are matched at once
FREE, BUSY, AWAY = 0, 1, 2

Rows = NDArray[Any]

# Whole numbers are all of one size, or each rule would be compiled once for each size.
CHAIN = record(first="i8", last="i8", size="i8", previous="i8", next="i8")
LANE = record(
    goods="i8",
    stack="i8",  # pallets in a stack, for these goods
    stock="i8",
    incoming="i8",
    outgoing="i8",
    offered="i8",  # the pallets that a new fetch could get
    expires="i8",
    opened_us="i8",
    sealed="?",  # it takes no pallets
    depth="i8",
    clear_mm="i8",
    way_in_mm="i8",  # the mean over the inbound points
    way_out_mm="i8",
    previous="i8",
    next="i8",
)
# A SKU, or one lot of it.
GOODS = record(
    sku="i8",  # the row of the SKU as a whole
    height_mm="i8",
    stack_height="i8",
    batch="i8",
    storing="i8",  # the open lanes
    emptying="i8",
    piled="i8",  # on offer at the overflow point
)
TASK = record(
    rank_us="i8",  # the time of the request, less its head start
    number="i8",
    goods="i8",
    point="i8",
    inbound="?",
    previous="i8",
    next="i8",
)
# A busy vehicle has the place and time at which it should be free again.
VEHICLE = record(free_us="i8", place="i8", state="i8")
CANDIDATE = record(task="i8", lane="i8", column="i8", price="f8")
COLUMN = record(row="i8", before="i8", price="f8", slack="f8", reached="?")


class Policy(NamedTuple):
    lane_rule: int
    emptying_rule: int
    dispatch_rule: int
    park_when_idle: bool
    rotation_us: int
    priority_step_us: int
    us_per_mm: float
    handling_us: int
    seed: int
    pitch_mm: int
    aisle_pitches: float
    overflow: int


class World(NamedTuple):
    policy: Policy
    network: Network
    parking: NDArray[np.int64]
    lanes: Rows
    goods: Rows
    tasks: Rows
    vehicles: Rows
    # Chain 0 has the empty lanes, and chain 1 + n those of the SKU in row n.
    lane_chains: Rows
    # Chain 2n has the tasks that wait to fetch goods n, and 2n + 1 those to store. The last chain
    # links the chains that are not empty.
    queues: Rows
    # Room for the matching to work in.
    candidates: Rows
    columns: Rows
    costs: NDArray[np.float64]


def policy(plan: Plan, rules: pb.Rules) -> Policy:
    """`rules` must be completed."""
    return Policy(
        lane_rule=rules.lane_rule,
        emptying_rule=rules.emptying_rule,
        dispatch_rule=rules.dispatch_rule,
        park_when_idle=rules.park_when_idle,
        rotation_us=round(rules.rotation_days * DAY_US),
        priority_step_us=round(rules.priority_step_s * 1e6),
        us_per_mm=1000 / rules.speed_m_s,
        handling_us=round(rules.handling_s * 1e6),
        seed=rules.seed,
        pitch_mm=plan.pitch_mm,
        aisle_pitches=plan.aisle_mm / plan.pitch_mm,
        overflow=plan.overflow,
    )


def empty_world(plan: Plan, rules: pb.Rules, goods: int, tasks: int, vehicles: int) -> World:
    """A floor without stock or tasks, and with its vehicles free at home."""
    world = World(
        policy(plan, rules),
        plan.network,
        np.array(plan.points(pb.POINT_KIND_PARKING), np.int64),
        np.zeros(plan.lanes, LANE),
        np.zeros(goods, GOODS),
        np.zeros(tasks, TASK),
        np.zeros(vehicles, VEHICLE),
        np.full(1 + goods, np.array((NONE, NONE, 0, NONE, NONE), CHAIN)),
        np.full(2 * goods + 1, np.array((NONE, NONE, 0, NONE, NONE), CHAIN)),
        np.zeros(WINDOW, CANDIDATE),
        np.zeros(max(vehicles, WINDOW) + 1, COLUMN),
        np.zeros((WINDOW, max(vehicles, WINDOW))),
    )
    world.lanes["depth"] = [lane.depth for lane in plan.floor.lanes]
    world.lanes["clear_mm"] = [lane.clear_height_mm for lane in plan.floor.lanes]
    world.vehicles["place"] = plan.home
    docks = (np.array(plan.points(k)) for k in (pb.POINT_KIND_INBOUND, pb.POINT_KIND_OUTBOUND))
    _lay_out(world.lanes, world.lane_chains, plan.network, *docks)
    return world


def goods_row(sku: pb.Sku, sku_row: int) -> tuple[int, ...]:
    return sku_row, sku.height_mm, sku.stack_height or 1, sku.batch_pallets, NONE, NONE, 0


def expiry_number(expires: str) -> int:
    return int(expires.replace("-", "")) if expires else NEVER


@kernel
def _lay_out(lanes: Rows, chains: Rows, network: Network, inbound: Rows, outbound: Rows) -> None:
    for number in range(len(lanes)):
        lane = lanes[number]
        lane.goods = NONE
        lane.way_in_mm = _mean_distance_mm(network, number, inbound)
        lane.way_out_mm = _mean_distance_mm(network, number, outbound)
        _link(lanes, chains[0], number, chains[0].last)


@rule
def _mean_distance_mm(network: Network, place: int, points: Rows) -> int:
    total = 0
    for i in range(len(points)):
        total += distance_mm(network, place, points[i])
    return total // len(points)


@rule
def give_lane(world: World, number: int, goods: int) -> None:
    """Notes which goods a lane is for, or with NONE that it is empty."""
    lane = world.lanes[number]
    _unlink(world.lanes, lanes_of(world, lane.goods), number)
    lane.goods = goods
    chain = lanes_of(world, goods)
    _link(world.lanes, chain, number, chain.last)


@inlined
def lanes_of(world: World, goods: int) -> Any:
    """The chain of a SKU's lanes, of any lot. NONE has the empty ones."""
    return world.lane_chains[0 if goods == NONE else 1 + world.goods[goods].sku]


@rule
def rank_us(policy: Policy, requested_us: int, inbound: bool, priority: int) -> int:
    """Every head start is finite, so no task starves."""
    favoured = inbound and policy.dispatch_rule == pb.DISPATCH_RULE_STORE_FIRST
    return requested_us - priority * policy.priority_step_us - (DAY_US if favoured else 0)


@rule
def precedes(task: Any, other: Any) -> bool:
    return (task.rank_us, task.number) < (other.rank_us, other.number)


@inlined
def enqueue(world: World, row: int) -> None:
    task = world.tasks[row]
    number = 2 * task.goods + task.inbound
    queue, ahead = world.queues[number], world.queues[number].last
    if queue.size == 0:
        _link(world.queues, world.queues[-1], number, world.queues[-1].last)
    while ahead != NONE and precedes(task, world.tasks[ahead]):
        ahead = world.tasks[ahead].previous
    _link(world.tasks, queue, row, ahead)


@inlined
def dequeue(world: World, row: int) -> None:
    number = 2 * world.tasks[row].goods + world.tasks[row].inbound
    _unlink(world.tasks, world.queues[number], row)
    if world.queues[number].size == 0:
        _unlink(world.queues, world.queues[-1], number)


@rule
def _link(rows: Rows, chain: Any, number: int, after: int) -> None:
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
def _unlink(rows: Rows, chain: Any, number: int) -> None:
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
