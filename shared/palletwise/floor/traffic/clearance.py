"""The parking points and chargers at which a vehicle can stand for ever, and block nobody.

Such a point lies in a bay: a dead end, or a siding that is no short cut. A vehicle on it may
exclude only its own bay, and bays that are then left unused.
"""

import heapq
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from palletwise.floor.traffic.roads import Roads, Way

DETOUR = 1.1  # the most by which the way past a siding may be longer than the way through it


class _Side(NamedTuple):
    """From a point to one end of its bay."""

    stretches: list[int]
    end: int | None  # the node at which it joins the roads
    length_mm: int
    can_leave: bool
    can_enter: bool


def clear_of_the_roads(roads: Roads, points: Sequence[int], worked: Collection[int]) -> list[int]:
    """Of two points that exclude each other, the first counts. `worked` has the other places."""
    busy = {int(roads.places[place].node) for place in worked}
    bays: dict[int, set[int]] = {}
    depths: dict[int, int] = {}
    sidings: set[int] = set()
    for point in points:
        node = int(roads.places[point].node)
        if node not in busy and roads.nodes[node].end_way - roads.nodes[node].first_way <= 2:
            sides = [_side(roads, node, way, busy) for way in _ways(roads, node)]
            bay = {node}.union(*(side.stretches for side in sides))
            joined = [side for side in sides if side.end is not None]
            if len(joined) == 2 and _is_siding(roads, joined, sidings | bay):
                sidings |= bay
            elif len(joined) != 1:
                continue
            bays[point], depths[point] = bay, min(side.length_mm for side in joined)

    spare = set[int]().union(*bays.values())
    deepest = {min(bays[point]): point for point in sorted(bays, key=depths.__getitem__)}
    clear, used, shut = [], set[int](), set[int]()
    for point in (point for point in bays if deepest[min(bays[point])] == point):
        node = roads.places[point].node
        near = set(roads.excluded[slice(*roads.first_excluded[node : node + 2])].tolist())
        if near <= spare and near.isdisjoint(used) and shut.isdisjoint(bays[point]):
            clear.append(point)
            used |= bays[point]
            shut |= near
    return clear


def _ways(roads: Roads, node: int) -> Iterator[Way]:
    return (roads.ways[i] for i in range(roads.nodes[node].first_way, roads.nodes[node].end_way))


def _side(roads: Roads, start: int, way: Way, busy: Collection[int]) -> _Side:
    stretches, length_mm, can_leave, can_enter = [], 0, True, True
    while True:
        stretches.append(int(way.stretch))
        length_mm += int(way.length_mm)
        can_leave, can_enter = can_leave and way.allowed, can_enter and way.back_allowed
        node = int(way.to)
        onward = [it for it in _ways(roads, node) if it.stretch != way.stretch]
        if len(onward) > 1 or node in busy or node == start:
            return _Side(stretches, node, length_mm, can_leave, can_enter)
        stretches.append(node)
        if not onward:
            return _Side(stretches, None, length_mm, can_leave, can_enter)
        way = onward[0]


def _is_siding(roads: Roads, sides: list[_Side], without: Collection[int]) -> bool:
    most_mm = DETOUR * sum(side.length_mm for side in sides)
    return all(
        _is_within(roads, entry.end or 0, way_out.end or 0, most_mm, without)
        for entry, way_out in (sides, sides[::-1])
        if entry.can_enter and way_out.can_leave
    )


def _is_within(
    roads: Roads, start: int, end: int, most_mm: float, without: Collection[int]
) -> bool:
    frontier, seen = [(0, start)], set()
    while frontier:
        away_mm, node = heapq.heappop(frontier)
        if node == end or away_mm > most_mm:
            return away_mm <= most_mm
        if node not in seen:
            seen.add(node)
            for way in _ways(roads, node):
                if way.allowed and int(way.stretch) not in without:
                    heapq.heappush(frontier, (away_mm + int(way.length_mm), int(way.to)))
    return False
