"""The ids by which vehicles know the nodes and edges of the roads, in routes and in LIF files."""

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.nodes import spot_mm
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.world import NONE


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
            name = f"{lane.lane}.{pitches}"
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
