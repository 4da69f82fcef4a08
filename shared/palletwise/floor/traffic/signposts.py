"""The ids by which vehicles know the nodes and edges of the roads, in routes and in LIF files."""

from itertools import pairwise

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.nodes import Spot, spot_mm, stack_id
from palletwise.floor.plan import Plan
from palletwise.floor.rules import completed
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.world import NONE
from palletwise.runtime.errors import Reason, Refusal, invalid


class Signposts:
    """Where the floor gives no id, one is made that stays the same when the floor is loaded again.

    A node on a path is named after its position in millimetres, and one in a lane after that lane.
    """

    def __init__(self, road_map: RoadMap) -> None:
        self.road_map, self._floor = road_map, road_map.plan.floor
        self._given = {spot_mm(node): node for node in self._floor.nodes}

    def node(self, number: int) -> pb.Node:
        nodes, (x_mm, y_mm) = self.road_map.roads.nodes, self.road_map.xy_mm[number].tolist()
        name = f"{round(x_mm)}_{round(y_mm)}"
        if (place := nodes["lane"][number]) != NONE:
            lane, pitches = self._floor.lanes[int(place)], int(nodes["pitches"][number])
            if lane.stacks:
                return lane.stacks[pitches - 1].node
            name = stack_id(lane, pitches)
        elif self._given:
            return self._given[round(x_mm), round(y_mm)]
        return pb.Node(node=name, x_m=x_mm / 1000, y_m=y_mm / 1000)

    def edge(self, start: int, end: int) -> pb.Path | None:
        """To a neighbour, with the edge's id in `path`. None if that way is barred."""
        if (path := self.road_map.path_between(start, end)) is None:
            return None
        a, b = self.node(start), self.node(end)
        return pb.Path(
            path=(path.path if self._given else "") or f"{a.node}:{b.node}",
            x1_m=a.x_m,
            y1_m=a.y_m,
            x2_m=b.x_m,
            y2_m=b.y_m,
            one_way=True,
            speed_limit_m_s=path.speed_limit_m_s,
            manner=path.manner if path.HasField("manner") else None,
        )


def with_nodes(floor: pb.Floor, separation_m: float) -> tuple[pb.Floor, list[str]]:
    """The floor with just the nodes and edges that its routes may have, and warnings about it."""
    plan = Plan(floor)
    signposts = Signposts(RoadMap(plan, completed(pb.Rules(separation_m=separation_m))))
    graph = pb.Floor(lanes=floor.lanes, points=floor.points, aisle_width_mm=floor.aisle_width_mm)
    graph.pallet_pitch_mm = plan.pitch_mm
    _add_roads(graph, signposts)
    _add_stacks(graph, signposts)
    _refuse_overlaps(graph)
    warnings = []
    if not signposts.road_map.has_all_paths:
        warnings.append("Roads that vehicles cannot both reach and leave are left out.")
    try:
        Plan(graph)
    except Refusal as refusal:
        if refusal.reason is not Reason.TOO_LARGE:
            raise
        warnings.append(f"Palletwise cannot load this floor again ({refusal}).")
    return graph, warnings


def _add_roads(graph: pb.Floor, signposts: Signposts) -> None:
    nodes, ways = signposts.road_map.roads.nodes, signposts.road_map.roads.ways
    outside = (nodes["lane"] == NONE).tolist()
    for number in filter(outside.__getitem__, range(len(nodes))):
        graph.nodes.append(signposts.node(number))
        for to in ways["to"][nodes[number].first_way : nodes[number].end_way].tolist():
            if outside[to] and (edge := signposts.edge(number, to)):
                graph.paths.append(edge)


def _add_stacks(graph: pb.Floor, signposts: Signposts) -> None:
    for lane, place in zip(graph.lanes, signposts.road_map.roads.places, strict=False):
        del lane.stacks[:]
        chain = int(place.node), *range(place.inside, place.inside + lane.depth)
        for outer, inner in pairwise(chain):
            way_in, way_out = signposts.edge(outer, inner), signposts.edge(inner, outer)
            lane.stacks.add(node=signposts.node(inner), way_in=way_in, way_out=way_out)


def _refuse_overlaps(graph: pb.Floor) -> None:
    taken: dict[Spot, str] = {spot_mm(node): node.node for node in graph.nodes}
    for i, lane in enumerate(graph.lanes):
        for node in (stack.node for stack in lane.stacks):
            if (twin := taken.setdefault(spot_mm(node), node.node)) != node.node:
                message = (
                    f"the stack {node.node!r} is at the same position as {twin!r}. Is the pallet "
                    f"pitch of {graph.pallet_pitch_mm:,} mm right?"
                )
                raise invalid(f"lanes[{i}]", message)
