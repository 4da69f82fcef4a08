"""Whether a file's limits on rotation allow all turns. The router may take any, U-turns too."""

from cmath import phase
from collections import defaultdict
from collections.abc import Collection, Mapping
from math import pi, radians, remainder, tau

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.intake.lif.edges import ROTATIONS, Edge, span_of
from palletwise.intake.lif.remarks import Findings

MAX_EDGES_FROM_A_NODE = 50
STRAIGHT_ON_RAD = radians(2)  # positions and angles are rounded
_ANY = ROTATIONS["BOTH"]
_NOT_SENT = "Orders do not have the rotation limits at nodes, so vehicles must know them"


def check_turns(nodes: Mapping[str, pb.Node], edges: Collection[Edge], findings: Findings) -> None:
    leaving = defaultdict(list)
    for edge in edges:
        leaving[edge.start].append(edge)
        for node, ways in (edge.start, edge.rotations_at_start), (edge.end, edge.rotations_at_end):
            if ways != _ANY:
                findings.ignored.add(_NOT_SENT, "node", node)
    refused = set()  # one turn is named for each node
    for before in edges:
        if len(onward := leaving[node := before.end]) > MAX_EDGES_FROM_A_NODE:
            sentence = f"At most {MAX_EDGES_FROM_A_NODE} edges may leave a node"
            findings.unsupported.add(sentence, "node", node)
            continue
        for after in onward:
            # LIF combines what the two edges allow at their node with a logical and.
            rotations = before.rotations_at_end & after.rotations_at_start
            if rotations == _ANY or node in refused:
                continue
            if not _allows(nodes[node], before, after, rotations, findings):
                refused.add(node)
                sentence = "Turns that the rotation limits at a node forbid are not supported"
                turn = f"{before.path.path} to {after.path.path} at {node}"
                findings.unsupported.add(sentence, "turn", turn)


def _allows(
    node: pb.Node, before: Edge, after: Edge, rotations: set[str], findings: Findings
) -> bool:
    if _must_rotate(node, before.path, after.path):
        return bool(rotations)
    bend = phase(span_of(after.path)) - phase(span_of(before.path))
    unknown = None in (_facing(before.path), _facing(after.path))
    if unknown and abs(remainder(bend, pi)) > STRAIGHT_ON_RAD and not _may_rotate_on(after.path):
        sentence = (
            "Routes may bend where rotation is limited, because the edges there have no "
            "vehicleOrientation"
        )
        findings.ignored.add(sentence, "node", node.node)
    return True


def _must_rotate(node: pb.Node, before: pb.Path, after: pb.Path) -> bool:
    """On the node itself. On an edge, a vehicle turns to its orientation or its end's theta."""
    facing = _facing(before)
    if node.HasField("theta_rad"):
        if _differ(facing, node.theta_rad) and not _may_rotate_on(before):
            return True
        facing = node.theta_rad
    return _differ(facing, _facing(after)) and not _may_rotate_on(after)


def _facing(path: pb.Path) -> float | None:
    """Counter-clockwise from east. None if the file leaves that to the vehicle."""
    if not (manner := path.manner).HasField("orientation_rad"):
        return None
    return manner.orientation_rad + (0 if manner.orientation_is_global else phase(span_of(path)))


def _differ(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return False
    return abs(remainder(one - other, tau)) > STRAIGHT_ON_RAD


def _may_rotate_on(path: pb.Path) -> bool:
    return path.manner.rotation_allowed or not path.manner.HasField("rotation_allowed")
