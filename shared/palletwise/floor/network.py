"""Shortest ways along a floor's paths, in memory that grows with its junctions and not its lanes.

Every place lies on a corridor between two junctions, or at the tip of a dead end off one. Only
the distances between junctions are kept.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from palletwise.floor.rows import Int32, Row, Rows
from palletwise.runtime.compiled import inlined
from palletwise.runtime.errors import Reason, Refusal

TOUCH_MM = 100
MAX_JUNCTIONS = 4_000
MAX_CROSSINGS = 100_000
Floats = NDArray[np.float64]
Graph = dict[int, dict[int, int]]  # by node: the distance to each neighbour


class Spot(Row):
    """Where a place lies. A junction is a corridor of its own, which has no length."""

    node: Int32
    corridor: Int32
    start: Int32  # the junctions at the corridor's ends
    end: Int32
    to_start_mm: Int32
    to_end_mm: Int32
    spur_mm: Int32  # from the corridor to the place


class Network(NamedTuple):
    spots: Rows[Spot]  # by place
    between_mm: NDArray[np.int32]  # by two junctions


class Stray(Exception):
    """A place that no vehicle can get to."""

    def __init__(self, place: int, on_a_path: bool) -> None:
        self.place, self.on_a_path = place, on_a_path


@inlined
def distance_mm(network: Network, here: int, there: int) -> int:
    a, b, between = network.spots[here], network.spots[there], network.between_mm
    if a.node == b.node:
        return 0
    shortest: int = min(
        a.to_start_mm + between[a.start, b.start] + b.to_start_mm,
        a.to_start_mm + between[a.start, b.end] + b.to_end_mm,
        a.to_end_mm + between[a.end, b.start] + b.to_start_mm,
        a.to_end_mm + between[a.end, b.end] + b.to_end_mm,
    )
    if a.corridor == b.corridor:
        shortest = min(shortest, abs(a.to_start_mm - b.to_start_mm))
    return int(shortest + a.spur_mm + b.spur_mm)


def build(paths_mm: Floats, places_mm: Floats) -> Network:
    """`paths_mm` has rows of x1, y1, x2, y2, and `places_mm` rows of x, y."""
    marks = np.vstack([places_mm, paths_mm[:, :2], paths_mm[:, 2:], *_crossings(paths_mm)])
    positions, nodes = np.unique(marks.round(), axis=0, return_inverse=True)
    placed = nodes.ravel()[: len(places_mm)].tolist()
    graph = _main_part(_join(paths_mm, positions), placed)
    spurs = _cut_spurs(graph)
    junctions = {node: i for i, node in enumerate(n for n in graph if len(graph[n]) != 2)}
    junctions = junctions or {next(iter(graph)): 0}  # a ring has none
    if len(junctions) > MAX_JUNCTIONS:
        message = f"have {len(junctions):,} junctions; the limit is {MAX_JUNCTIONS:,}"
        raise Refusal(Reason.TOO_LARGE, message, "paths")

    on_corridor = Spot.table(len(positions))  # by node
    at_junctions, numbers = list(junctions), np.arange(len(junctions))
    on_corridor[at_junctions] = Spot.table(
        len(numbers), corridor=-1 - numbers, start=numbers, end=numbers
    )
    lengths: dict[tuple[int, int], int] = {}
    for number, corridor in enumerate(_corridors(graph, junctions)):
        (first, _), (last, length) = corridor[0], corridor[-1]
        start, end = junctions[first], junctions[last]
        lengths[start, end] = min(length, lengths.get((start, end), length))
        if len(corridor) > 2:
            inner, at = np.array(corridor[1:-1]).T
            on_corridor[inner] = Spot.table(
                len(at),
                corridor=number,
                start=start,
                end=end,
                to_start_mm=at,
                to_end_mm=length - at,
            )
    roots, spur_mm = np.array([spurs.get(node, (node, 0)) for node in placed]).T
    spots = on_corridor[np.asarray(roots)]
    spots["node"], spots["spur_mm"] = placed, spur_mm
    return Network(spots, _all_pairs(lengths, len(junctions)))


def _crossings(paths: Floats) -> Iterator[Floats]:
    starts, ways, found = paths[:, :2], paths[:, 2:] - paths[:, :2], 0
    middles, halves = starts + ways / 2, np.hypot(*ways.T) / 2
    tree = KDTree(middles)
    for i, (start, way) in enumerate(zip(starts, ways, strict=True)):
        # Of two that cross, the longer finds the shorter within its own length.
        near = tree.query_ball_point(middles[i], 2 * halves[i])
        gaps, others = starts[near] - start, ways[near]
        with np.errstate(divide="ignore", invalid="ignore"):
            turn = way[0] * others[:, 1] - way[1] * others[:, 0]
            mine = (gaps[:, 0] * others[:, 1] - gaps[:, 1] * others[:, 0]) / turn
            theirs = (gaps[:, 0] * way[1] - gaps[:, 1] * way[0]) / turn
        shares = mine[(mine > 0) & (mine < 1) & (theirs > 0) & (theirs < 1)]
        if (found := found + len(shares)) > 2 * MAX_CROSSINGS:
            raise Refusal(Reason.TOO_LARGE, f"cross over {MAX_CROSSINGS:,} times", "paths")
        yield start + shares[:, None] * way


def _join(paths: Floats, positions: Floats) -> Graph:
    """Joins the positions along each path, in their order."""
    tree = KDTree(positions)
    graph: Graph = defaultdict(dict)
    for start, end in zip(paths[:, :2], paths[:, 2:], strict=True):
        length = float(np.hypot(*(end - start)))
        heading = (end - start) / (length or 1)
        near = np.array(tree.query_ball_point((start + end) / 2, length / 2 + TOUCH_MM + 1))
        offsets = positions[near] - start
        along = np.clip(offsets @ heading, 0, length)
        on = np.hypot(*(offsets - along[:, None] * heading).T) <= TOUCH_MM + 1
        stops = sorted(zip(along[on].round().astype(int).tolist(), near[on].tolist(), strict=True))
        for (at, a), (then, b) in pairwise(stops):
            graph[a][b] = graph[b][a] = min(then - at, graph[a].get(b, then - at))
    return dict(graph)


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


def _cut_spurs(graph: Graph) -> dict[int, tuple[int, int]]:
    """Takes dead ends off the graph, or a stub drawn to each lane would make each a junction."""
    spurs = {}
    for tip in [node for node in graph if len(graph[node]) == 1]:
        [(root, length)] = graph[tip].items()
        if len(graph[root]) > 2:
            spurs[tip] = root, length
            del graph[tip], graph[root][tip]
    return spurs


def _corridors(graph: Graph, junctions: dict[int, int]) -> Iterator[list[tuple[int, int]]]:
    """The nodes from each junction to the next, with their distances from the first."""
    walked = set()
    for junction in junctions:
        for step in graph[junction]:
            if (junction, step) in walked:
                continue
            corridor = [(junction, 0), (step, graph[junction][step])]
            while corridor[-1][0] not in junctions:
                (before, _), (node, at) = corridor[-2:]
                corridor += ((n, at + length) for n, length in graph[node].items() if n != before)
            walked.add((corridor[-1][0], corridor[-2][0]))
            yield corridor


def _all_pairs(lengths: dict[tuple[int, int], int], size: int) -> NDArray[np.int32]:
    # SciPy takes a length of 0 for no edge.
    weights = np.maximum(list(lengths.values()), 1e-6)
    matrix = csr_array((weights, np.array(list(lengths), np.int32).T), shape=(size, size))
    between = np.empty((size, size), np.int32)
    for first in range(0, size, 256):
        rows = np.arange(first, min(first + 256, size))
        found = csgraph.dijkstra(matrix, directed=False, indices=rows)
        if found.max() >= 2**29:
            raise Refusal(Reason.TOO_LARGE, "have a way of over 500 km", "paths")
        between[rows] = found.round()
    return between
