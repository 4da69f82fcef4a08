"""Lanes whose stacks are nodes of the LIF file."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import atan2, degrees, hypot
from statistics import median_low

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.nodes import lead_in_m
from palletwise.intake.lif.layout import Layout


class NoLane(ValueError):
    """Says why some nodes are not the stacks of a lane."""


class DeadEnds:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for start, end in layout.edges:
            self._neighbours[start].add(end)
            self._neighbours[end].add(start)

    def lane(self, nodes: Sequence[str]) -> pb.Lane:
        """With a stack on each of the nodes, which may come in any order. It has no name yet."""
        chain, edges = self._from_the_mouth(set(nodes)), self._layout.edges
        mouth, back = (self._layout.nodes[it] for it in (chain[0], chain[-1]))
        heading = degrees(atan2(back.y_m - mouth.y_m, back.x_m - mouth.x_m))
        lane = pb.Lane(depth=len(nodes), x_m=mouth.x_m, y_m=mouth.y_m, heading_deg=heading % 360)
        for outer, inner in pairwise(chain):
            for way in ((outer, inner), (inner, outer)):
                if way not in edges:
                    raise NoLane(f"no edge leads from {way[0]!r} to {way[1]!r}")
            way_in, way_out = _signs(edges[outer, inner].path), _signs(edges[inner, outer].path)
            lane.stacks.add(node=self._layout.nodes[inner], way_in=way_in, way_out=way_out)
        return lane

    def _from_the_mouth(self, nodes: set[str]) -> list[str]:
        gates = [(it, node) for node in sorted(nodes) for it in self._neighbours[node] - nodes]
        if len(gates) != 1:
            raise NoLane(f"{len(gates)} ways lead to the other roads, and a dead end has one")
        chain = list(gates[0])
        while onward := self._neighbours[chain[-1]] - {chain[-2]}:
            if len(onward) > 1:
                raise NoLane(f"the way forks at {chain[-1]!r}")
            chain += onward
        if apart := nodes.difference(chain):
            raise NoLane(f"{min(apart)!r} is not joined to the others")
        return chain


def _signs(path: pb.Path) -> pb.Path:
    """Without its ends, which do not count in a lane and would double the size of a floor."""
    manner = path.manner if path.HasField("manner") else None
    return pb.Path(path=path.path, speed_limit_m_s=path.speed_limit_m_s, manner=manner)


def own_pitch_mm(lane: pb.Lane) -> int:
    """With only one stack, the way in has to stand for it."""
    if lane.depth == 1:
        return round(1000 * lead_in_m(lane))
    first, back = lane.stacks[0].node, lane.stacks[-1].node
    return round(1000 * hypot(back.x_m - first.x_m, back.y_m - first.y_m) / (lane.depth - 1))


def common_pitch_mm(lanes: Sequence[pb.Lane]) -> int:
    """That of most stacks, so that a refusal names the odd lane. 0 if no lane has stacks."""
    pitches = [own_pitch_mm(lane) for lane in lanes for _ in lane.stacks[1:]]
    pitches = pitches or [own_pitch_mm(lane) for lane in lanes if lane.stacks]
    return median_low(pitches) if pitches else 0
