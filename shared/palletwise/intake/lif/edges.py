"""An edge of a LIF file as a one-way path."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.lif import LIMITS
from palletwise.floor.nodes import FURTHEST_M
from palletwise.intake.lif.actions import read_actions
from palletwise.intake.lif.entries import Entry, keys

STRAIGHT_M = 0.02  # how far a control point may be off the straight line
ROTATIONS = {"NONE": set[str](), "CW": {"CW"}, "CCW": {"CCW"}, "BOTH": {"CW", "CCW"}}
_KEYS = frozenset(LIMITS) | keys(
    """vehicleTypeId vehicleOrientation orientationType rotationAllowed rotationAtStartNodeAllowed
    rotationAtEndNodeAllowed maxSpeed loadRestriction actions trajectory reentryAllowed"""
)
_LOAD_KEYS = keys("unloaded loaded loadSetNames")
_POSITION_KEYS, _CONTROL_POINT_KEYS = keys("x y"), keys("x y weight")


@dataclass(frozen=True, slots=True)
class Edge:
    start: str
    end: str
    path: pb.Path
    rotations_at_start: set[str]
    rotations_at_end: set[str]


def read_edge(name: str, start: pb.Node, end: pb.Node, properties: Entry) -> Edge:
    """`properties` are those of one vehicle type."""
    properties.expect(_KEYS)
    path = pb.Path(
        path=name, x1_m=start.x_m, y1_m=start.y_m, x2_m=end.x_m, y2_m=end.y_m, one_way=True
    )
    if properties.has("maxSpeed"):
        path.speed_limit_m_s = properties.number("maxSpeed", 0.05, 20, " m/s")
    _read_manner(path, properties)
    read_actions(properties, "edge", name)
    if properties.has("loadRestriction"):
        _check_loads(name, properties.child("loadRestriction"))
    if properties.has("trajectory"):
        _check_straight(path, properties.child("trajectory"))
    if properties.has("reentryAllowed") and not properties.flag("reentryAllowed"):
        sentence = "reentryAllowed is ignored, so a vehicle may get a route from any edge"
        properties.findings.ignored.add(sentence, "edge", name)
    at_start, at_end = (
        ROTATIONS[properties.word(f"rotationAt{side}NodeAllowed", ROTATIONS, "BOTH")]
        for side in ("Start", "End")
    )
    return Edge(start.node, end.node, path, at_start, at_end)


def position_of(entry: Entry, known: frozenset[str] = _POSITION_KEYS) -> complex:
    entry.expect(known)
    return complex(*(entry.number(axis, -FURTHEST_M, FURTHEST_M, " m") for axis in "xy"))


def span_of(path: pb.Path) -> complex:
    return complex(path.x2_m - path.x1_m, path.y2_m - path.y1_m)


def _read_manner(path: pb.Path, properties: Entry) -> None:
    if properties.has("vehicleOrientation"):
        path.manner.orientation_rad = properties.angle("vehicleOrientation")
    if properties.word("orientationType", ("TANGENTIAL", "GLOBAL"), "") == "GLOBAL":
        path.manner.orientation_is_global = True
    if properties.has("rotationAllowed"):
        path.manner.rotation_allowed = properties.flag("rotationAllowed")
    for key, field in LIMITS.items():
        if properties.has(key):
            setattr(path.manner, field, properties.number(key, 0, 100, ""))
    if properties.has("maxHeight"):
        sentence = "maxHeight is passed on to vehicles, but a route does not avoid a low edge"
        properties.findings.ignored.add(sentence, "edge", path.path)


def _check_loads(name: str, restriction: Entry) -> None:
    restriction.expect(_LOAD_KEYS)
    allowed = [restriction.flag(key) for key in ("unloaded", "loaded")]
    if not all(allowed) or restriction.items("loadSetNames", required=False):
        restriction.findings.unsupported.add("Load restrictions are not supported", "edge", name)


def _check_straight(path: pb.Path, trajectory: Entry) -> None:
    """A NURBS with positive weights stays between its control points."""
    trajectory.expect(keys("degree knotVector controlPoints"))
    start, span, points = complex(path.x1_m, path.y1_m), span_of(path), []
    ahead = span / abs(span) if span else 1
    for point in trajectory.children("controlPoints"):
        if point.has("weight"):
            point.number("weight", 1e-9, inf, "")
        # The real part lies along the edge, and the other across it.
        points.append((position_of(point, _CONTROL_POINT_KEYS) - start) / ahead)
    turns_back = any(b.real < a.real - STRAIGHT_M for a, b in pairwise(points))
    findings = trajectory.findings
    if turns_back or any(abs(point.imag) > STRAIGHT_M for point in points):
        findings.unsupported.add("Curved trajectories are not supported", "edge", path.path)
    elif not points or max(abs(points[0]), abs(points[-1] - abs(span))) > STRAIGHT_M:
        sentence = "A trajectory must lead from its edge's start node to its end node"
        findings.unsupported.add(sentence, "edge", path.path)
    else:
        sentence = "Straight trajectories are read as plain edges, and are not sent to vehicles"
        findings.ignored.add(sentence, "edge", path.path)
