"""The parts into which closed paths and halted vehicles divide the roads.

A task gets only a lane and a vehicle in the region of its point. A region has a parking point.
"""

from palletwise.floor.traffic.state import ALREADY, Traffic
from palletwise.floor.world import NONE, World
from palletwise.runtime.compiled import inlined, rule

CUT_OFF = -1  # as the region of a node that lies in none


@rule
def divide(world: World, traffic: Traffic) -> None:
    stretches, roads, tally = traffic.stretches, traffic.roads, traffic.tally[0]
    was_divided, tally.divided = tally.divided, False
    for vehicle in range(len(traffic.drivers)):
        tally.divided |= traffic.drivers[vehicle].halted and traffic.drivers[vehicle].present
    for stretch in range(len(stretches)):
        tally.divided |= stretches[stretch].closed > 0
    if not (tally.divided or was_divided):
        return
    for node in range(len(roads.nodes)):
        stretches[node].region = CUT_OFF if tally.divided else 0
    for i in range(len(traffic.parking) if tally.divided else 0):
        start = roads.places[traffic.parking[i]].node
        if stretches[start].region < 0 and not _is_shut(traffic, start):
            reached = CUT_OFF - 1 - i
            _flood(traffic, start, True, reached, reached)
            _flood(traffic, start, False, reached, i)
    for node in range(len(roads.nodes)):
        stretches[node].region = max(stretches[node].region, CUT_OFF)
    mark(world, traffic)


@rule
def mark(world: World, traffic: Traffic) -> None:
    """Tells the rules that choose lanes."""
    places, lanes = traffic.roads.places, world.lanes
    for i in range(len(lanes)):
        lanes[i].region = traffic.stretches[places[i].inside + lanes[i].depth - 1].region
    for i in range(len(world.points)):
        world.points[i].region = region_of(traffic, len(lanes) + i)


@inlined
def region_of(traffic: Traffic, point: int) -> int:
    return traffic.stretches[traffic.roads.places[point].node].region


@rule
def _flood(traffic: Traffic, start: int, forward: bool, reached: int, region: int) -> None:
    """Forward over the nodes that have no region, or backward over those that were so reached."""
    stretches, roads, frontier, size = traffic.stretches, traffic.roads, traffic.queue, 1
    stretches[start].region, frontier[0].item = region, start
    while size:
        size -= 1
        node = roads.nodes[frontier[size].item]
        for i in range(node.first_way, node.end_way):
            way = roads.ways[i]
            seen = stretches[way.to].region
            new = way.allowed and seen < 0 and seen != reached
            if not forward:
                new = way.back_allowed and seen == reached
            if new and not _is_shut(traffic, way.stretch):
                stretches[way.to].region, frontier[size].item = region, way.to
                size += 1


@inlined
def _is_shut(traffic: Traffic, stretch: int) -> bool:
    row = traffic.stretches[stretch].first
    while row != NONE and traffic.claims[row].from_us == ALREADY:
        if traffic.drivers[traffic.claims[row].vehicle].halted:
            return True
        row = traffic.claims[row].next
    return traffic.stretches[stretch].closed > 0
