"""Makes the roads of a floor for one separation, and refuses a floor that vehicles cannot use."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor import network
from palletwise.floor.drawing import Floats
from palletwise.floor.nodes import spot_mm
from palletwise.floor.plan import Plan
from palletwise.floor.rows import Rows
from palletwise.floor.rules import ON_A_NODE_MM, ON_A_ROAD_MM
from palletwise.floor.traffic import exclusion
from palletwise.floor.traffic.clearance import clear_of_the_roads
from palletwise.floor.traffic.exclusion import Ints, off_mm
from palletwise.floor.traffic.roads import Node, Place, Roads, Way, measures_of
from palletwise.floor.world import NONE
from palletwise.runtime.errors import Reason, Refusal, invalid, not_found
from palletwise.runtime.words import counted

MAX_NODES = 1_000_000
MAX_ROUTE_STEPS = 16_384
SHORTEST_PIECE_MM = 1_000


@dataclass
class _Edge:
    """In each direction it has the path with the lowest speed limit, if any leads that way."""

    forward: pb.Path | None = None  # from the node with the lower number
    backward: pb.Path | None = None
    paths: list[int] = field(default_factory=list)


Edges = dict[tuple[int, int], _Edge]


class RoadMap:
    def __init__(self, plan: Plan, rules: pb.Rules) -> None:
        """`rules` must be completed."""
        self.plan, self.separation_m, self.made_for = plan, rules.separation_m, _inputs(rules)
        self.kept: Callable[[int, int], bytes] | None = None  # for the live service's waypoints
        positions, edges, placed = _usable(plan, drawn := _drawn(plan))
        self.has_all_paths = len(edges) == len(drawn)
        positions, edges = _cut_up(plan, positions, edges, 1000 * rules.separation_m)
        nodes, places, inner_edges = _with_lanes(plan, positions, placed)
        ends = np.vstack([np.array(list(edges), np.int32), inner_edges])
        places["visits"][: plan.lanes] = len(nodes) + len(ends) + np.arange(plan.lanes)
        along = [*edges.values(), *_in_lanes(plan)]
        ways = _ways(nodes, ends, along)
        self.roads = Roads(
            nodes,
            ways,
            places,
            *_exclusions(nodes, ends, places[: plan.lanes], 1000 * rules.separation_m),
            _network(nodes, ways, places, plan.pitch_mm, rules.speed_m_s),
        )
        self.route_steps = _steps_a_route(self.roads, plan)
        self._edges, self._first_ends = along, ends[:, 0]
        self._paths: dict[str, list[int]] = {name: [] for name in plan.path_names}
        for stretch, edge in enumerate(edges.values(), len(nodes)):
            for path in edge.paths:
                self._paths[plan.path_names[path]].append(stretch)

        parking, chargers = map(plan.points, (pb.POINT_KIND_PARKING, pb.POINT_KIND_CHARGER))
        worked = set(range(len(places))).difference(parking, chargers)
        clear = set(clear_of_the_roads(self.roads, parking + chargers, worked))
        self.parking = [place for place in parking if place in clear]
        self.chargers = [place for place in chargers if place in clear]
        nodes["parking"][places["node"][self.parking]] = self.parking

    @property
    def warnings(self) -> list[str]:
        found, plan = [], self.plan
        for kind, word, clear in (
            (pb.POINT_KIND_PARKING, "parking point", self.parking),
            (pb.POINT_KIND_CHARGER, "charger", self.chargers),
        ):
            if unused := sorted(set(plan.points(kind)).difference(clear)):
                found.append(
                    f"Traffic control leaves out {counted(len(unused), word)}, such as "
                    f"{plan.names[unused[0]]!r}, because a vehicle there would block others."
                )
        return found

    def require_parking(self, vehicles: int, field: str) -> None:
        if vehicles > len(self.parking):
            message = (
                f"the fleet has {counted(vehicles, 'vehicle')}, and the floor has "
                f"{counted(len(self.parking), 'parking point')} clear of the roads at a "
                f"separation of {self.separation_m:g} m. Each vehicle needs one of its own, in a "
                "dead end or a siding"
            )
            raise invalid(field, message)

    def stretches_of(self, path: str, field: str) -> list[int]:
        if path not in self._paths:
            raise not_found(field, "path", path, self._paths)
        return self._paths[path]

    def spot_at(self, x_m: float, y_m: float) -> tuple[int, int] | None:
        """A node, and the way from it on which a vehicle stands. NONE if it is on the node."""
        here, nodes, ways = 1000 * np.array((x_m, y_m)), self.roads.nodes, self.roads.ways
        away_mm, nearest = self._tree.query(here)
        if away_mm <= ON_A_NODE_MM:
            return int(nearest), NONE
        starts, pitches = _starts(nodes), nodes["pitches"]
        usable = np.flatnonzero(ways["allowed"] & (pitches[ways["to"]] <= pitches[starts]))
        gaps = off_mm(here[None], self.xy_mm[starts[usable]], self.xy_mm[ways["to"][usable]])
        way = int(usable[gaps.argmin()])
        return (int(starts[way]), way) if gaps.min() <= ON_A_ROAD_MM else None

    def way_between(self, node: int, to: int) -> int:
        first, end = (int(self.roads.nodes[name][node]) for name in ("first_way", "end_way"))
        return first + int(self.roads.ways["to"][first:end].tolist().index(to))

    def path_between(self, node: int, to: int) -> pb.Path | None:
        """The path whose signs hold on the way to a neighbour. None if that way is barred."""
        number = self.roads.ways["stretch"][self.way_between(node, to)] - len(self.roads.nodes)
        edge: _Edge = self._edges[number]
        return edge.forward if self._first_ends[number] == node else edge.backward

    @cached_property
    def xy_mm(self) -> Floats:
        return _xy(self.roads.nodes)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.xy_mm)


def road_map_of(plan: Plan, rules: pb.Rules) -> RoadMap | None:
    """None without traffic control. A plan keeps the last one that was made for it."""
    if not rules.separation_m:
        return None
    if not isinstance(kept := plan.kept, RoadMap) or kept.made_for != _inputs(rules):
        kept = plan.kept = RoadMap(plan, rules)
    return kept


def require_ways(plan: Plan) -> None:
    """Refuses a floor on which one-way paths cut a place off, whatever the separation."""
    _usable(plan, _drawn(plan))


def _inputs(rules: pb.Rules) -> tuple[float, float]:
    return rules.separation_m, rules.speed_m_s


def _xy(nodes: Rows[Node]) -> Floats:
    return np.column_stack((nodes["x_mm"], nodes["y_mm"]))


def _starts(nodes: Rows[Node]) -> Ints:
    """The node at which each way starts."""
    return np.repeat(np.arange(len(nodes), dtype=np.int32), nodes["end_way"] - nodes["first_way"])


def _limit_m_s(path: pb.Path | None) -> float:
    return (path.speed_limit_m_s if path else 0) or np.inf


def _drawn(plan: Plan) -> Edges:
    """Where paths overlap, each adds its direction, and the lowest speed limit holds in that."""
    edges: Edges = defaultdict(_Edge)
    for number, (path, along) in enumerate(zip(plan.floor.paths, plan.drawing.along, strict=True)):
        for (_, a), (_, b) in pairwise(along):
            edge = edges[min(a, b), max(a, b)]
            if a < b or not path.one_way:
                edge.forward = min(edge.forward or path, path, key=_limit_m_s)
            if a > b or not path.one_way:
                edge.backward = min(edge.backward or path, path, key=_limit_m_s)
            edge.paths.append(number)
    return edges


def _usable(plan: Plan, edges: Edges) -> tuple[Floats, Edges, Ints]:
    """The part in which each node can be reached from every other. It must have all the places."""
    positions, placed = plan.drawing.positions_mm, np.array(plan.drawing.placed)
    arcs = [(a, b) for (a, b), edge in edges.items() if edge.forward]
    arcs += [(b, a) for (a, b), edge in edges.items() if edge.backward]
    graph = csr_array(
        (np.ones(len(arcs)), np.array(arcs, np.int32).T), shape=(len(positions), len(positions))
    )
    parts = csgraph.connected_components(graph, connection="strong")[1]
    kept = parts == np.bincount(parts[placed]).argmax()
    if not kept[placed].all():
        place = int(kept[placed].argmin())
        reached = csgraph.breadth_first_order(graph, int(kept.argmax()), return_predecessors=False)
        fault = "left" if placed[place] in reached else "reached"
        message = f"{plan.names[place]!r} cannot be {fault}, because of one-way paths"
        raise invalid(f"floor.{plan.field_of(place)}", message)
    number = (np.cumsum(kept) - 1).tolist()
    edges = {(number[a], number[b]): edge for (a, b), edge in edges.items() if kept[a] and kept[b]}
    return positions[kept], edges, np.array(number, np.int32)[placed]


def _cut_up(
    plan: Plan, positions: Floats, edges: Edges, separation_mm: float
) -> tuple[Floats, Edges]:
    """Into pieces of about one separation, so that vehicles can follow each other closely.

    Vehicles may be unable to stop between the nodes that their maker has set, so those stay.
    """
    ends = positions[np.array(list(edges))]
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    counts = np.maximum(lengths // max(separation_mm, SHORTEST_PIECE_MM), 1).astype(int)
    if plan.floor.nodes:
        counts[:] = 1
    if (size := counts.sum() + sum(lane.depth for lane in plan.floor.lanes)) > MAX_NODES:
        message = f"has {size:,} positions for vehicles; traffic control takes {MAX_NODES:,}"
        raise Refusal(Reason.TOO_LARGE, message, "floor")
    parts, pieces, total = [positions], {}, len(positions)
    for ((a, b), edge), count in zip(edges.items(), counts.tolist(), strict=True):
        if count > 1:
            parts.append(np.linspace(positions[a], positions[b], count + 1)[1:-1].round())
        pieces.update(dict.fromkeys(pairwise((a, *range(total, total + count - 1), b)), edge))
        total += count - 1
    return np.vstack(parts), pieces


def _with_lanes(
    plan: Plan, positions: Floats, placed: Ints
) -> tuple[Rows[Node], Rows[Place], Ints]:
    """Adds a node for each stack. Also returns the edges that lead to those."""
    for place, lane in enumerate(plan.floor.lanes):
        if not lane.HasField("heading_deg"):
            message = f"is required for traffic control, and lane {lane.lane!r} has none"
            raise invalid(f"floor.lanes[{place}].heading_deg", message)
    depths = np.array([lane.depth for lane in plan.floor.lanes])
    angles = np.radians([lane.heading_deg for lane in plan.floor.lanes])
    lanes, before = np.repeat(np.arange(plan.lanes), depths), np.cumsum(depths) - depths
    pitches = np.arange(len(lanes)) - before[lanes] + 1
    ahead = plan.pitch_mm * np.column_stack((np.cos(angles), np.sin(angles)))
    xy = np.vstack(
        [positions, (positions[placed[lanes]] + pitches[:, None] * ahead[lanes]).round()]
    )
    for lane, first in zip(plan.floor.lanes, (len(positions) + before).tolist(), strict=True):
        for node, stack in enumerate(lane.stacks, first):
            xy[node] = spot_mm(stack.node)
    nodes = Node.table(len(xy), x_mm=xy[:, 0], y_mm=xy[:, 1])
    nodes["lane"][len(positions) :], nodes["pitches"][len(positions) :] = lanes, pitches
    places = Place.table(len(placed), node=placed)
    places["inside"][: plan.lanes] = len(positions) + before
    inner = np.arange(len(positions), len(xy))
    edges = np.column_stack((np.where(pitches == 1, placed[lanes], inner - 1), inner))
    return nodes, places, edges.astype(np.int32)


def _in_lanes(plan: Plan) -> Iterator[_Edge]:
    plain = _Edge(pb.Path(), pb.Path())
    for lane in plan.floor.lanes:
        yield from [_Edge(it.way_in, it.way_out) for it in lane.stacks] or [plain] * lane.depth


def _ways(nodes: Rows[Node], ends: Ints, edges: list[_Edge]) -> Rows[Way]:
    """Also notes on each node which ways are its own."""
    xy, paths = _xy(nodes), [it.forward for it in edges] + [it.backward for it in edges]
    allowed = np.array([path is not None for path in paths])
    limits = np.array([_limit_m_s(path) for path in paths])
    limits = np.where(allowed, limits, np.roll(limits, len(edges)))
    ways = Way.table(
        2 * len(ends),
        to=ends[:, ::-1].T.ravel(),
        stretch=np.tile(len(nodes) + np.arange(len(ends)), 2),
        **measures_of(np.tile(xy[ends[:, 1]] - xy[ends[:, 0]], (2, 1)), limits),
        allowed=allowed,
        back_allowed=np.roll(allowed, len(edges)),
    )
    starts = ends.T.ravel()
    counts = np.bincount(starts, minlength=len(nodes))
    nodes["first_way"], nodes["end_way"] = np.cumsum(counts) - counts, np.cumsum(counts)
    return ways[np.argsort(starts, kind="stable")]


def _exclusions(
    nodes: Rows[Node], ends: Ints, lanes: Rows[Place], separation_mm: float
) -> tuple[Ints, Ints]:
    """The edge into a lane also excludes all of that lane, which so has one vehicle at a time."""
    xy = _xy(nodes)
    near = exclusion.too_near(
        np.vstack([xy, xy[ends[:, 0]]]), np.vstack([xy, xy[ends[:, 1]]]), separation_mm
    )
    lane_of = np.concatenate((nodes["lane"], nodes["lane"][ends[:, 1]]))
    inner = np.flatnonzero(lane_of != NONE)
    gates = len(nodes) + np.flatnonzero(nodes["pitches"][ends[:, 1]] == 1)
    whole = [np.column_stack((inner, it[lane_of[inner]])) for it in (gates, lanes["visits"])]
    pairs = np.vstack([near, *whole]).astype(np.int32)
    return exclusion.by_stretch(pairs, len(lane_of) + len(lanes))


def _network(
    nodes: Rows[Node], ways: Rows[Way], places: Rows[Place], pitch_mm: int, speed_m_s: float
) -> network.Network:
    starts = _starts(nodes)
    outside = (nodes["lane"][starts] == NONE) & (nodes["lane"][ways["to"]] == NONE)
    as_long = np.maximum(ways["length_mm"], ways["least_us"] * speed_m_s / 1000).astype(int)
    graph: network.Graph = defaultdict(dict)
    barred = set()
    columns = (it[outside].tolist() for it in (starts, ways["to"], as_long, ways["allowed"]))
    for a, b, length_mm, allowed in zip(*columns, strict=True):
        # The network knows one length for both directions, and may not overstate either.
        graph[a][b] = graph[b][a] = min(length_mm, graph[a].get(b, length_mm))
        if not allowed:
            barred.add((a, b))
    on_roads = np.where(nodes["lane"] == NONE, np.arange(len(nodes)), places["node"][nodes["lane"]])
    found = network.measured(dict(graph), [*places["node"].tolist(), *on_roads.tolist()], barred)
    found.spots["spur_mm"][len(places) :] += nodes["pitches"] * pitch_mm
    return found


def _steps_a_route(roads: Roads, plan: Plan) -> int:
    """Room for three of the longest ways and two of the deepest lanes, and half as much again."""
    nodes, ways = roads.nodes, roads.ways
    offsets = np.append(nodes["first_way"], len(ways)).astype(np.int32)
    weights = np.where(ways["allowed"], 1, np.inf)
    graph = csr_array((weights, ways["to"].copy(), offsets), shape=(len(nodes), len(nodes)))
    dock = int(roads.places[plan.points(pb.POINT_KIND_INBOUND)[0]].node)
    there_and_back = sum(csgraph.dijkstra(it, indices=dock).max() for it in (graph, graph.T))
    if (needed := int(3 * there_and_back)) > MAX_ROUTE_STEPS:
        message = f"could need routes of {needed:,} steps; the limit is {MAX_ROUTE_STEPS:,}"
        raise Refusal(Reason.TOO_LARGE, message, "floor")
    return min(max(1 << (needed * 3 // 2).bit_length(), 512), 2 * MAX_ROUTE_STEPS)
