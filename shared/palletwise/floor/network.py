"""Shortest ways along a floor's paths, in memory that grows with its junctions and not its lanes.

Every place lies on a corridor between two junctions, or in a dead end off one. Only the distances
between junctions are kept.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from palletwise.floor.drawing import Drawing
from palletwise.floor.rows import Int32, Row, Rows
from palletwise.runtime.compiled import inlined
from palletwise.runtime.errors import Reason, Refusal

MAX_JUNCTIONS = 4_000
NO_WAY_MM = 2**29
Graph = dict[int, dict[int, int]]  # by node: the distance to each neighbour
Barred = Collection[tuple[int, int]]  # neighbours, where one may not drive from the first


class Spot(Row):
    """Where a place lies. A junction is a corridor of its own, which has no length."""

    branch: Int32  # its dead end, or else its node
    corridor: Int32
    start: Int32  # the junctions at the corridor's ends; a one-way corridor leads to its end
    end: Int32
    from_start_mm: Int32
    to_end_mm: Int32
    backwards_mm: Int32  # NO_WAY_MM on a one-way corridor, and otherwise 0
    spur_mm: Int32  # from the corridor to the place


class Network(NamedTuple):
    spots: Rows[Spot]  # by place
    between_mm: NDArray[np.int32]  # to one junction, from another


class Stray(Exception):
    """A place that no vehicle can get to."""

    def __init__(self, place: int, on_a_path: bool) -> None:
        self.place, self.on_a_path = place, on_a_path


@inlined
def distance_mm(network: Network, here: int, there: int) -> int:
    a, b, between = network.spots[here], network.spots[there], network.between_mm
    if a.branch == b.branch:
        return abs(int(a.spur_mm) - int(b.spur_mm))
    to_start, from_end = a.from_start_mm + a.backwards_mm, b.to_end_mm + b.backwards_mm
    shortest: int = min(
        to_start + between[b.start, a.start] + b.from_start_mm,
        to_start + between[b.end, a.start] + from_end,
        a.to_end_mm + between[b.start, a.end] + b.from_start_mm,
        a.to_end_mm + between[b.end, a.end] + from_end,
    )
    if a.corridor == b.corridor:
        ahead = b.from_start_mm - a.from_start_mm
        shortest = min(shortest, ahead if ahead >= 0 else a.backwards_mm - ahead)
    return int(shortest + a.spur_mm + b.spur_mm)


def build(drawing: Drawing) -> Network:
    """With every path two-way."""
    graph: Graph = defaultdict(dict)
    for nodes in drawing.along:
        for (at, a), (then, b) in pairwise(nodes):
            graph[a][b] = graph[b][a] = min(then - at, graph[a].get(b, then - at))
    return measured(_main_part(dict(graph), drawing.placed), drawing.placed)


def measured(graph: Graph, placed: list[int], barred: Barred = ()) -> Network:
    """For a graph in which there is a way from each node to every other. It is used up."""
    spurs = _cut_spurs(graph)
    meeting = (node for node in graph if _is_junction(graph, barred, node))
    junctions = {node: i for i, node in enumerate(meeting)}
    junctions = junctions or {next(iter(graph)): 0}  # a ring has none
    if len(junctions) > MAX_JUNCTIONS:
        message = f"have {len(junctions):,} junctions; the limit is {MAX_JUNCTIONS:,}"
        raise Refusal(Reason.TOO_LARGE, message, "paths")

    on_corridor = Spot.table(max(graph) + 1)  # by node
    at_junctions, numbers = list(junctions), np.arange(len(junctions))
    on_corridor[at_junctions] = Spot.table(
        len(numbers), corridor=-1 - numbers, start=numbers, end=numbers
    )
    lengths: dict[tuple[int, int], int] = {}
    for number, corridor in enumerate(_corridors(graph, barred, junctions)):
        (first, _), (last, length) = corridor[0], corridor[-1]
        start, end = junctions[first], junctions[last]
        one_way = (corridor[1][0], first) in barred
        for way in [(end, start)] if one_way else [(end, start), (start, end)]:
            lengths[way] = min(length, lengths.get(way, length))
        if len(corridor) > 2:
            inner, at = np.array(corridor[1:-1]).T
            on_corridor[inner] = Spot.table(
                len(at),
                corridor=number,
                start=start,
                end=end,
                from_start_mm=at,
                to_end_mm=length - at,
                backwards_mm=NO_WAY_MM * one_way,
            )
    roots, tips, spur_mm = np.array([spurs.get(node, (node, node, 0)) for node in placed]).T
    spots = on_corridor[np.asarray(roots)]
    spots["branch"], spots["spur_mm"] = tips, spur_mm
    return Network(spots, _all_pairs(lengths, len(junctions)))


def walk(graph: Graph, start: int, step: int, ends: Collection[int] = ()) -> list[tuple[int, int]]:
    """The nodes up to the next fork, dead end or one of `ends`, with their distances."""
    found = [(start, 0), (step, graph[start][step])]
    while len(graph[node := found[-1][0]]) == 2 and node not in ends and node != start:
        (before, _), (_, at) = found[-2:]
        found += ((n, at + length) for n, length in graph[node].items() if n != before)
    return found


def _main_part(graph: Graph, placed: list[int]) -> Graph:
    """The connected part with most places, which must have them all."""
    parts: dict[int, int] = {}
    for place, node in enumerate(placed):
        if node not in graph:
            raise Stray(place, on_a_path=False)
        frontier = [] if node in parts else [node]
        while frontier:
            parts[reached := frontier.pop()] = node
            frontier += (other for other in graph[reached] if other not in parts)
    main = np.bincount([parts[node] for node in placed]).argmax()
    for place, node in enumerate(placed):
        if parts[node] != main:
            raise Stray(place, on_a_path=True)
    return {node: graph[node] for node in parts}


def _cut_spurs(graph: Graph) -> dict[int, tuple[int, int, int]]:
    """Takes dead ends off the graph, or a stub drawn to each lane would make each a junction.

    Returns for each of their nodes where its dead end starts and ends, and how far in it lies.
    """
    spurs = {}
    for spur in [walk(graph, tip, min(graph[tip])) for tip in graph if len(graph[tip]) == 1]:
        (tip, _), (root, length) = spur[0], spur[-1]
        if len(graph[root]) > 2:
            del graph[root][spur[-2][0]]
            for node, at in spur[:-1]:
                spurs[node] = root, tip, length - at
                del graph[node]
    return spurs


def _is_junction(graph: Graph, barred: Barred, node: int) -> bool:
    """A one-way path also makes one where it begins or ends."""
    if len(graph[node]) != 2:
        return True
    a, b = graph[node]
    return any(((p, node) in barred) != ((node, q) in barred) for p, q in ((a, b), (b, a)))


def _corridors(
    graph: Graph, barred: Barred, junctions: dict[int, int]
) -> Iterator[list[tuple[int, int]]]:
    walked = set()
    for junction in junctions:
        for step in graph[junction]:
            if (junction, step) not in walked and (junction, step) not in barred:
                corridor = walk(graph, junction, step, junctions)
                walked.add((corridor[-1][0], corridor[-2][0]))
                yield corridor


def _all_pairs(lengths: dict[tuple[int, int], int], size: int) -> NDArray[np.int32]:
    # SciPy takes a length of 0 for no edge.
    weights = np.maximum(list(lengths.values()), 1e-6)
    matrix = csr_array((weights, np.array(list(lengths), np.int32).T), shape=(size, size))
    between = np.empty((size, size), np.int32)
    for first in range(0, size, 256):
        rows = np.arange(first, min(first + 256, size))
        found = csgraph.dijkstra(matrix, indices=rows)
        if found.max() >= NO_WAY_MM:
            raise Refusal(Reason.TOO_LARGE, "have a route that is longer than 500 km", "paths")
        between[rows] = found.round()
    return between
