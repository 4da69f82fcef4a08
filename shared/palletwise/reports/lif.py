"""A floor with nodes as a LIF file and its table of stations, and a LIF file's roads in words."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.lif import (
    ACTIONS,
    LIMITS,
    MAX_BYTES,
    MAX_ENTRIES,
    USUAL_MAP,
    USUAL_VEHICLE_TYPE,
    LifSurvey,
)
from palletwise.floor.nodes import Spot, spot_mm
from palletwise.reports.parts import Document, Export, Figure, Listing, Part, Section
from palletwise.runtime.words import counted, enum_word, some

Json = dict[str, Any]
Way = tuple[str, str, pb.Path]  # from a node, to a node
FILE_NAME = "floor.lif.json"
_COLUMNS = "station", "kind", "node", "depth", "heading_deg", "clear_height_mm", "capacity"


def lif_files(
    floor: pb.Floor, map_id: str = USUAL_MAP, vehicle_type: str = USUAL_VEHICLE_TYPE
) -> Iterator[tuple[str, Document | Export]]:
    """The floor must be checked, and have nodes."""
    named = {spot_mm(node): node.node for node in floor.nodes}
    stations, actions = [], defaultdict[str, set[str]](set)
    for name, kind, nodes, height_mm in _stations(floor, named):
        height = {"stationHeight": height_mm / 1000}
        stations.append({"stationId": name, "interactionNodeIds": nodes} | height)
        for node in nodes:
            actions[node].update(ACTIONS[kind])
    all_nodes = *floor.nodes, *(stack.node for lane in floor.lanes for stack in lane.stacks)
    lists = {
        "nodes": [_node(it, actions[it.node], map_id, vehicle_type) for it in all_nodes],
        "edges": [_edge(name, way, vehicle_type) for name, way in _edges(floor, named).items()],
        "stations": stations,
    }
    yield FILE_NAME, Document(_text(lists, map_id))
    yield "stations", Export(_COLUMNS, _rows(floor, named))


def renamed_edges(floor: pb.Floor) -> list[str]:
    """The warning about paths whose name cannot be the id of one edge, if there are any."""
    edges = _edges(floor, {spot_mm(node): node.node for node in floor.nodes})
    names = dict.fromkeys(it.path for name, (*_, it) in edges.items() if it.path not in ("", name))
    text = f"Each edge in LIF has its own id, so some edges named {some(names, 3)} get a new one."
    return [text] if names else []


def too_large(size_bytes: int, counts: Mapping[str, int]) -> list[str]:
    """The warning about a written file that is past the limits for reading, if it is."""
    past = [f"{most:,} {name}" for name, most in MAX_ENTRIES.items() if counts[name] > most]
    past += [f"{MAX_BYTES >> 20} MiB"] * (size_bytes > MAX_BYTES)
    return [f"Palletwise cannot load this file again, as it has over {it}." for it in past[:1]]


def summary(survey: LifSurvey) -> Iterator[Part]:
    if survey.faults:
        yield Section("This LIF file is refused", survey.faults)
        return
    on_map = f", on the map {survey.map_id!r}" if survey.map_id else ""
    yield f"This is a LIF file. Its layout {survey.layout!r} is read as roads{on_map}."
    yield f"They are for the vehicle type {some(survey.vehicle_types)}."
    yield (
        f"It has {counted(survey.nodes, 'node')}, {counted(survey.edges, 'edge')} and "
        f"{counted(len(survey.stations), 'station')}."
    )
    yield (
        f"Edges without a way back: {survey.edges - survey.two_way_edges:,}. Edges with a speed "
        f"limit: {survey.speed_limits:,}. The longest edge has {survey.longest_edge_m:,.1f} m."
    )
    rows = [
        (it.station, Figure(f"{it.height_mm:,}"), some(it.nodes, 4, str) or "(none)")
        for it in survey.stations
    ]
    yield Listing("", ("Station", "Height mm", "Nodes"), rows, empty="", limit=20)
    if survey.warnings:
        yield Section("Left out or assumed", survey.warnings)


def _stations(floor: pb.Floor, named: dict[Spot, str]) -> Iterator[tuple[str, str, list[str], int]]:
    for lane in floor.lanes:
        yield lane.lane, "lane", [it.node.node for it in lane.stacks] or [named[spot_mm(lane)]], 0
    for point in floor.points:
        yield point.point, enum_word(point, "kind"), [named[spot_mm(point)]], point.height_mm


def _rows(floor: pb.Floor, named: dict[Spot, str]) -> Iterator[list[object]]:
    """A lane without stacks names its node, which says that this is its mouth."""
    for lane in floor.lanes:
        mouth = None if lane.stacks else named[spot_mm(lane)]
        heading = lane.heading_deg if mouth and lane.HasField("heading_deg") else None
        yield [lane.lane, "lane", mouth, lane.depth, heading, lane.clear_height_mm or None, None]
    for point in floor.points:
        yield [point.point, enum_word(point, "kind"), *[None] * 4, point.capacity or None]


def _ways(floor: pb.Floor, named: dict[Spot, str]) -> Iterator[Way]:
    for path in floor.paths:
        ends = pb.Node(x_m=path.x1_m, y_m=path.y1_m), pb.Node(x_m=path.x2_m, y_m=path.y2_m)
        start, end = (named[spot_mm(it)] for it in ends)
        yield start, end, path
        if not path.one_way:
            yield end, start, path
    for lane in floor.lanes:
        outer = named[spot_mm(lane)]
        for stack in lane.stacks:
            yield outer, stack.node.node, stack.way_in
            yield stack.node.node, outer, stack.way_out
            outer = stack.node.node


def _edges(floor: pb.Floor, named: dict[Spot, str]) -> dict[str, Way]:
    """By id. Paths may share a name, and edges may not."""
    edges: dict[str, Way] = {}
    for start, end, path in _ways(floor, named):
        name = path.path if path.path and path.path not in edges else f"{start}:{end}"
        while name in edges:
            name += "+"
        edges[name] = start, end, path
    return edges


def _node(node: pb.Node, actions: set[str], map_id: str, vehicle_type: str) -> Json:
    properties: Json = {"vehicleTypeId": vehicle_type}
    if node.HasField("theta_rad"):
        properties["theta"] = node.theta_rad
    if actions:
        properties["actions"] = [
            {"actionType": action, "requirementType": "CONDITIONAL", "blockingType": "HARD"}
            for action in sorted(actions)
        ]
    return {
        "nodeId": node.node,
        "mapId": map_id,
        "nodePosition": {"x": node.x_m, "y": node.y_m},
        "vehicleTypeNodeProperties": [properties],
    }


def _edge(name: str, way: Way, vehicle_type: str) -> Json:
    start, end, path = way
    manner = path.manner
    # LIF requires this key. An order that leaves it out allows rotation.
    may_rotate = manner.rotation_allowed or not manner.HasField("rotation_allowed")
    properties: Json = {"vehicleTypeId": vehicle_type, "rotationAllowed": may_rotate}
    if manner.HasField("orientation_rad"):
        properties["vehicleOrientation"] = manner.orientation_rad
    if manner.HasField("orientation_rad") or manner.orientation_is_global:
        properties["orientationType"] = "GLOBAL" if manner.orientation_is_global else "TANGENTIAL"
    if path.speed_limit_m_s:
        properties["maxSpeed"] = path.speed_limit_m_s
    given = {field.name: value for field, value in manner.ListFields()}
    properties |= {key: given[field] for key, field in LIMITS.items() if field in given}
    return {
        "edgeId": name,
        "startNodeId": start,
        "endNodeId": end,
        "vehicleTypeEdgeProperties": [properties],
    }


def _text(lists: dict[str, list[Json]], layout: str) -> str:
    """Each node, edge and station has one line, so that two versions are easy to compare."""
    meta = {
        "projectIdentification": layout,
        "creator": "Palletwise",
        "exportTimestamp": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}.00Z",
        "lifVersion": "1.0.0",
    }
    parts = [f'"layoutId": {json.dumps(layout)}', '"layoutVersion": "1"']
    for key, entries in lists.items():
        lines = ",\n".join(f"    {json.dumps(entry)}" for entry in entries)
        parts.append(f'"{key}": [\n{lines}\n  ]')
    body = ",\n  ".join(parts)
    return f'{{"metaInformation": {json.dumps(meta)},\n"layouts": [{{\n  {body}\n}}]}}\n'
