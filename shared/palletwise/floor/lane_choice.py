"""Which lane a pallet goes to, and which it is taken from. These rules change nothing."""

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.books import capacity, objection, reaches, room_in, stack_in
from palletwise.floor.network import distance_mm
from palletwise.floor.world import NONE, World, lanes_of
from palletwise.runtime.compiled import inlined, rule

RANDOM_TRIES = 16
MM_A_PALLET_LEFT = 1_000


@rule
def chance(seed: int, first: int, second: int) -> float:
    """A number in [0, 1) that depends on nothing else, mixed as in Steele's SplitMix64."""
    x = np.uint64(first) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(seed)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(second)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((x ^ (x >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inlined
def lane_to_store(world: World, goods: int, point: int, now_us: int) -> int:
    """The open lane, or an empty one, or a part-empty one, or the overflow point, or NONE."""
    if world.goods[goods].withheld:
        return _lane_apart(world, goods, point, now_us)
    number: int = world.goods[goods].storing
    is_open = number != NONE and room_in(world.lanes[number]) > 0 and _joined(world, number, point)
    if not is_open or _must_run_empty(world, number, point):
        number = empty_lane(world, goods, point, now_us)
    if number == NONE:
        number = _part_empty_lane(world, goods, point)
    return world.policy.overflow if number == NONE else number


@inlined
def lane_to_fetch(world: World, goods: int, point: int, now_us: int) -> int:
    """The overflow point, or the open lane, or the next to empty, or NONE."""
    overflow = world.policy.overflow
    if world.goods[goods].piled > 0 and _region(world, overflow) == _region(world, point):
        return overflow
    number: int = world.goods[world.goods[goods].sku].emptying
    if number != NONE and can_fetch(world, number, goods, point):
        return number
    return _next_to_empty(world, goods, point, now_us)


@rule
def can_carry(world: World, goods: int, source: int, target: int) -> bool:
    """Between two points, or between two lanes."""
    lanes, row = world.lanes, world.goods[goods]
    if source >= len(lanes):
        return not row.withheld and _region(world, source) == _region(world, target)
    takes_it = not lanes[target].sealed and not objection(lanes[target], world.goods[row.stored_as])
    is_joined = lanes[source].region == lanes[target].region
    has_it = lanes[source].goods == row.stored_as and lanes[source].offered > 0
    return bool(has_it and takes_it and is_joined)


@rule
def on_offer(world: World, goods: int) -> int:
    """How many pallets new fetches could get."""
    total, number = world.goods[goods].piled, lanes_of(world, goods).first
    while number != NONE:
        total += world.lanes[number].offered if _offers(world, number, goods) else 0
        number = world.lanes[number].next
    return total


@rule
def _lane_apart(world: World, goods: int, point: int, now_us: int) -> int:
    """For a pallet that may not be fetched: in front of others like it, or in an empty lane."""
    best, number = NONE, lanes_of(world, goods).first
    while number != NONE:
        lane = world.lanes[number]
        its_own = lane.takes_withheld and lane.goods == world.goods[goods].stored_as
        if (
            its_own
            and lane.stock + lane.incoming < capacity(lane)
            and _joined(world, number, point)
        ):
            best = number if best == NONE else min(best, number)
        number = lane.next
    if best == NONE:
        best = empty_lane(world, goods, point, now_us)
    return world.policy.overflow if best == NONE else best


@rule
def _next_to_empty(world: World, goods: int, point: int, now_us: int) -> int:
    oldest = oldest_lane(world, goods, point)
    if oldest == NONE or world.policy.emptying_rule == pb.EMPTYING_RULE_OLDEST:
        return oldest
    best, least = NONE, np.inf
    number = lanes_of(world, goods).first
    while number != NONE:
        if can_fetch(world, number, goods, point):
            cost = cost_of_emptying(world, number, oldest, point, now_us)
            if (cost, number) < (least, best):
                best, least = number, cost
        number = world.lanes[number].next
    return best


@rule
def _must_run_empty(world: World, number: int, point: int) -> bool:
    """A lane that is emptied ahead of an older one is not refilled, or that might wait for ever."""
    sku = world.goods[world.lanes[number].goods].sku
    if world.goods[sku].emptying != number or world.policy.emptying_rule != pb.EMPTYING_RULE_TUNED:
        return False
    oldest = oldest_lane(world, sku, point)
    return oldest != NONE and _older(world, oldest, number)


@rule
def empty_lane(world: World, goods: int, point: int, now_us: int) -> int:
    empty = lanes_of(world, NONE)
    if empty.size == 0:
        return NONE
    if world.policy.lane_rule == pb.LANE_RULE_RANDOM:
        for attempt in range(RANDOM_TRIES):  # as fair as the search below, and mostly quicker
            draw = chance(world.policy.seed, now_us + empty.size, len(world.lanes) + attempt)
            drawn = int(draw * len(world.lanes))
            if _can_open(world, drawn, goods, point):
                return drawn
    batch = world.goods[goods].batch
    if batch == 0:
        batch = _stock(world, goods) + 1
    best, least, number = NONE, np.inf, empty.first
    while number != NONE:
        if _can_open(world, number, goods, point):
            cost = _cost_of_opening(world, number, goods, batch, point, now_us)
            if (cost, number) < (least, best):
                best, least = number, cost
        number = world.lanes[number].next
    return best


@inlined
def _cost_of_opening(
    world: World, number: int, goods: int, batch: int, point: int, now_us: int
) -> float:
    policy, lane = world.policy, world.lanes[number]
    if policy.lane_rule == pb.LANE_RULE_RANDOM:
        return chance(policy.seed, now_us, number)
    way_in_mm = distance_mm(world.network, point, number)
    if policy.lane_rule == pb.LANE_RULE_NEAREST:
        return way_in_mm
    if policy.lane_rule == pb.LANE_RULE_TUNED:
        return float(way_in_mm + lane.way_out_mm + lane.depth * policy.pitch_mm)
    stacks = batch / stack_in(lane, world.goods[goods])
    # The floor places that a batch wastes in lanes of this depth, on average: half a lane, and
    # each lane's half of the aisle. After Derhami, Smith and Gue.
    waste: float = lane.depth / 2 + policy.aisle_pitches * stacks / (4 * lane.depth)
    return waste * 1e12 + way_in_mm


@inlined
def cost_of_emptying(world: World, number: int, oldest: int, point: int, now_us: int) -> float:
    policy, lane, first = world.policy, world.lanes[number], world.lanes[oldest]
    if policy.emptying_rule == pb.EMPTYING_RULE_RANDOM:
        return chance(policy.seed, now_us, number)
    if policy.emptying_rule == pb.EMPTYING_RULE_NEAREST:
        return distance_mm(world.network, number, point)
    if policy.emptying_rule == pb.EMPTYING_RULE_MOST_WASTE:
        return float(lane.stock / (lane.depth + policy.aisle_pitches / 2))
    if lane.expires != first.expires or lane.opened_us > first.opened_us + policy.rotation_us:
        return np.inf
    # The sooner a well-placed lane is empty, the sooner it is used again.
    way_mm = lane.way_in_mm + distance_mm(world.network, number, point)
    return float(way_mm + lane.depth * policy.pitch_mm + lane.stock * MM_A_PALLET_LEFT)


@rule
def _part_empty_lane(world: World, goods: int, point: int) -> int:
    """The newest with room, as new pallets there keep old ones back the least."""
    best, number = NONE, lanes_of(world, goods).first
    while number != NONE:
        lane = world.lanes[number]
        has_room = lane.goods == world.goods[goods].stored_as and room_in(lane) > 0
        if has_room and _joined(world, number, point):
            best = number if best == NONE or _older(world, best, number) else best
        number = lane.next
    return best


@rule
def oldest_lane(world: World, goods: int, point: int) -> int:
    best, number = NONE, lanes_of(world, goods).first
    while number != NONE:
        if can_fetch(world, number, goods, point) and (best == NONE or _older(world, number, best)):
            best = number
        number = world.lanes[number].next
    return best


@inlined
def _older(world: World, number: int, other: int) -> bool:
    a, b = world.lanes[number], world.lanes[other]
    return (a.expires, a.opened_us, number) < (b.expires, b.opened_us, other)


@inlined
def can_fetch(world: World, number: int, goods: int, point: int) -> bool:
    return _offers(world, number, goods) and _joined(world, number, point)


@inlined
def _offers(world: World, number: int, goods: int) -> bool:
    """Any lot of a SKU serves a fetch that names none."""
    lane, wanted = world.lanes[number], world.goods[goods]
    serves = lane.goods == wanted.stored_as or wanted.sku == wanted.stored_as
    return bool(lane.offered > 0 and serves and lane.next_expires >= wanted.good_until)


@inlined
def _can_open(world: World, number: int, goods: int, point: int) -> bool:
    lane = world.lanes[number]
    is_free = lane.goods == NONE and not lane.sealed and _joined(world, number, point)
    stack = stack_in(lane, world.goods[goods]) if is_free else 0
    return stack > 0 and reaches(lane.lift_mm, stack, world.goods[goods])


@inlined
def _joined(world: World, number: int, point: int) -> bool:
    """Closed paths and halted vehicles may have cut a lane off, or no vehicle may work at both."""
    lane, row = world.lanes[number], world.points[point - len(world.lanes)]
    if lane.goods != NONE and not reaches(lane.lift_mm, lane.stack, world.goods[lane.goods]):
        return False
    return bool(lane.region == row.region and lane.kinds & row.kinds != 0)


@inlined
def _region(world: World, point: int) -> int:
    return world.points[point - len(world.lanes)].region


@rule
def _stock(world: World, goods: int) -> int:
    total, number = 0, lanes_of(world, goods).first
    while number != NONE:
        total += world.lanes[number].stock + world.lanes[number].incoming
        number = world.lanes[number].next
    return total
