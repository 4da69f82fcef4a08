"""Checks a floor whose roads a vehicle maker has laid out as nodes and edges."""

from collections import defaultdict
from math import cos, dist, pi, radians, sin

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid, within

MAX_NODES = 50_000
FURTHEST_M = 10_000_000  # room for map coordinates
STACK_TOLERANCE_M = 0.1

Spot = tuple[int, int]


def spot_mm(it: pb.Node | pb.Lane | pb.Point) -> Spot:
    return round(1000 * it.x_m), round(1000 * it.y_m)


def stack_id(lane: pb.Lane, number: int) -> str:
    """For a stack that has no node of its own. The one at the mouth is number 1."""
    return f"{lane.lane}.{number}"


def lead_in_m(lane: pb.Lane) -> float:
    """From the mouth to the first of its `stacks`. Makers leave room there for turning."""
    first = lane.stacks[0].node
    return dist((lane.x_m, lane.y_m), (first.x_m, first.y_m))


def misplaced_stack(lane: pb.Lane, pitch_mm: int) -> str:
    """Says which node is not where this pitch puts its stack. Empty if all are."""
    for number, stack in enumerate(lane.stacks, 1):
        node, deep_m = stack.node, lead_in_m(lane) + (number - 1) * pitch_mm / 1000
        if (off_m := dist(_into(lane, deep_m), (node.x_m, node.y_m))) > STACK_TOLERANCE_M:
            return (
                f"{node.node!r} is {off_m:.2f} m from where stack {number} of lane {lane.lane!r} "
                f"stands at a pallet pitch of {pitch_mm:,} mm"
            )
    return ""


def coordinates(message: object, field: str, *names: str) -> None:
    for name in names:
        checks.between(getattr(message, name), -FURTHEST_M, FURTHEST_M, f"{field}.{name}")


def check_signs(path: pb.Path, field: str) -> None:
    checks.text(path.path, f"{field}.path")
    if path.speed_limit_m_s:
        checks.between(path.speed_limit_m_s, 0.05, 20, f"{field}.speed_limit_m_s")
    if path.HasField("manner"):
        checks.between(path.manner.orientation_rad, -pi, pi, f"{field}.manner.orientation_rad")
        for name in ("max_rotation_rad_s", "min_height_m", "max_height_m"):
            checks.between(getattr(path.manner, name), 0, 100, f"{field}.manner.{name}")


def check_nodes(floor: pb.Floor, pitch_mm: int) -> None:
    """After the lanes, paths and points were checked by themselves."""
    for i, path in enumerate(floor.paths):
        if path.HasField("manner") and not (floor.nodes and path.one_way):
            raise invalid(f"paths[{i}].manner", "is only for a one-way path of a floor with nodes")
    checks.at_most(floor.nodes, MAX_NODES, "nodes")
    ids, named = set[str](), dict[Spot, str]()
    for i, node in enumerate(floor.nodes):
        _check_node(node, ids, f"nodes[{i}]")
        if (twin := named.setdefault(spot_mm(node), node.node)) != node.node:
            raise invalid(f"nodes[{i}]", f"{node.node!r} is at the same position as {twin!r}")
    for i, lane in enumerate(floor.lanes):
        if lane.stacks and not floor.nodes:
            raise invalid(f"lanes[{i}].stacks", "are only for a floor with nodes")
        with within(f"lanes[{i}]"):
            _check_stacks(lane, pitch_mm, ids)
    if floor.nodes:
        _check_edges(floor, named)
        _check_made_ids(floor, ids)
        _check_made_stacks(floor, pitch_mm)


def _check_node(node: pb.Node, ids: set[str], field: str) -> None:
    checks.name(node.node, f"{field}.node")
    coordinates(node, field, "x_m", "y_m")
    checks.between(node.theta_rad, -pi, pi, f"{field}.theta_rad")
    if node.node in ids:
        raise invalid(f"{field}.node", f"{node.node!r} is listed twice")
    ids.add(node.node)


def _check_stacks(lane: pb.Lane, pitch_mm: int, ids: set[str]) -> None:
    if len(lane.stacks) not in (0, lane.depth):
        raise invalid("stacks", f"has {len(lane.stacks)} entries, and the depth is {lane.depth}")
    for i, stack in enumerate(lane.stacks):
        _check_node(stack.node, ids, f"stacks[{i}].node")
        check_signs(stack.way_in, f"stacks[{i}].way_in")
        check_signs(stack.way_out, f"stacks[{i}].way_out")
    if lane.stacks and lead_in_m(lane) < STACK_TOLERANCE_M:
        raise invalid("stacks", f"{lane.stacks[0].node.node!r} is at the lane's mouth")
    if fault := misplaced_stack(lane, pitch_mm):
        raise invalid("stacks", fault)


def _check_made_ids(floor: pb.Floor, ids: set[str]) -> None:
    """A stack without a node of its own is named after its lane in routes."""
    for i, lane in enumerate(floor.lanes):
        for number in range(1, 0 if lane.stacks else lane.depth + 1):
            if (made := stack_id(lane, number)) in ids:
                message = f"a stack of {lane.lane!r} would get the id of the node {made!r}"
                raise invalid(f"lanes[{i}].lane", f"{message}. Give the lane another name")


def _check_made_stacks(floor: pb.Floor, pitch_mm: int) -> None:
    """On a maker's node, such a stack would get new edges without the maker's limits."""
    near = defaultdict(list)  # by the square metre
    for node in floor.nodes:
        sides = -STACK_TOLERANCE_M, STACK_TOLERANCE_M
        for square in {((node.x_m + x) // 1, (node.y_m + y) // 1) for x in sides for y in sides}:
            near[square].append(node)
    for i, lane in enumerate(floor.lanes):
        made = lane.HasField("heading_deg") and not lane.stacks
        for number in range(1, lane.depth + 1 if made else 0):
            x_m, y_m = _into(lane, number * pitch_mm / 1000)
            for node in near.get((x_m // 1, y_m // 1), ()):
                if dist((x_m, y_m), (node.x_m, node.y_m)) <= STACK_TOLERANCE_M:
                    found = f"stack {number} of {lane.lane!r} stands on the node {node.node!r}"
                    advice = "Check its heading, or give the lane by a station with those nodes"
                    raise invalid(f"lanes[{i}]", f"{found}. {advice}")


def _into(lane: pb.Lane, deep_m: float) -> tuple[float, float]:
    angle = radians(lane.heading_deg)
    return lane.x_m + deep_m * cos(angle), lane.y_m + deep_m * sin(angle)


def _check_edges(floor: pb.Floor, named: dict[Spot, str]) -> None:
    ways = set[tuple[Spot, Spot]]()
    for i, path in enumerate(floor.paths):
        a, b = (spot_mm(pb.Node(x_m=x, y_m=y)) for x, y in _ends(path))
        if a == b or a not in named or b not in named:
            raise invalid(f"paths[{i}]", "must lead from one of the floor's nodes to another")
        own = {(a, b)} if path.one_way else {(a, b), (b, a)}
        if not ways.isdisjoint(own):
            raise invalid(f"paths[{i}]", f"is a second path from {named[a]!r} to {named[b]!r}")
        ways |= own


def _ends(path: pb.Path) -> tuple[tuple[float, float], ...]:
    return (path.x1_m, path.y1_m), (path.x2_m, path.y2_m)
