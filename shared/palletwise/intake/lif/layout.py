"""One layout of a LIF file, as the roads of one vehicle type."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.lif import MAX_ENTRIES, Station
from palletwise.floor.nodes import Spot, spot_mm
from palletwise.floor.plan import WIDEST_M
from palletwise.intake.lif import choices
from palletwise.intake.lif.actions import read_actions
from palletwise.intake.lif.choices import ByType
from palletwise.intake.lif.edges import Edge, position_of, read_edge
from palletwise.intake.lif.entries import Entry, keys, open_file
from palletwise.intake.lif.remarks import Findings
from palletwise.intake.lif.turns import check_turns
from palletwise.tables.memory import without_collecting
from palletwise.tables.options import ReadOptions, bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source

_LAYOUT_KEYS = frozenset(MAX_ENTRIES) | keys(
    "layoutId layoutName layoutVersion layoutLevelId layoutDescription"
)
_NODE_KEYS = keys("nodeId nodeName nodeDescription mapId nodePosition vehicleTypeNodeProperties")
_NODE_PROPERTIES = keys("vehicleTypeId theta actions")
_EDGE_KEYS = keys("edgeId edgeName edgeDescription startNodeId endNodeId vehicleTypeEdgeProperties")
_STATION_KEYS = keys(
    "stationId interactionNodeIds stationName stationDescription stationHeight stationPosition"
)


@dataclass
class Layout:
    name: str
    vehicle_types: list[str]  # they all have these roads
    map_id: str = ""
    nodes: dict[str, pb.Node] = field(default_factory=dict)
    actions: dict[str, set[str]] = field(default_factory=dict)  # by node
    edges: dict[tuple[str, str], Edge] = field(default_factory=dict)  # by start and end
    stations: dict[str, Station] = field(default_factory=dict)


@without_collecting()
def read_layout(reader: Reader, source: Source) -> Layout:
    """A refusal lists all the features that are not supported."""
    findings = Findings()
    try:
        layout = _read(open_file(reader, source, findings), reader.options)
    except RecursionError:
        raise bad_file(f"{source}: has lists or objects that are nested too deeply") from None
    if faults := findings.unsupported.sentences():
        raise bad_file(*(f"{source}: {fault}" for fault in faults))
    for sentence in findings.ignored.sentences():
        reader.note(source, sentence)
    return layout


def _read(file: Entry, options: ReadOptions) -> Layout:
    choices.check_version(file)
    layouts = file.by_id("layouts", "layoutId", "layout")
    chosen = layouts.pop(name := choices.choose_layout(file, layouts, options))
    chosen.where = chosen.where if layouts else file.where
    chosen.expect(_LAYOUT_KEYS)
    for key, limit in MAX_ENTRIES.items():
        if (count := len(chosen.items(key, required=False))) > limit:
            raise chosen.fault(f"has {count:,} {key}; the limit is {limit:,}")
    nodes, edges = chosen.by_id("nodes", "nodeId", "node"), chosen.by_id("edges", "edgeId", "edge")
    stations = chosen.by_id("stations", "stationId", "station", False)
    elsewhere = set[str]()
    for other in layouts.values():
        elsewhere |= (own := {it.name("nodeId") for it in other.children("nodes")})
        _adopt(edges, other, "edge", nodes.keys() - own)
        _adopt(stations, other, "station", nodes.keys() - own)
    on_nodes, on_edges = _properties(nodes, "Node"), _properties(edges, "Edge")
    types = choices.choose_types(chosen, [*on_nodes.values(), *on_edges.values()], options)

    layout = Layout(name, types)
    _add_nodes(layout, nodes, on_nodes)
    for edge_id, entry in edges.items():
        entry.expect(_EDGE_KEYS)
        _require_known(entry, ends := _ends(entry), nodes, elsewhere)
        if not all(end in nodes for end in ends):
            file.findings.ignored.add("Edges to another layout are left out", "edge", edge_id)
        elif types[0] in on_edges[edge_id] and all(end in layout.nodes for end in ends):
            start, end = (layout.nodes[it] for it in ends)
            edge = read_edge(edge_id, start, end, on_edges[edge_id][types[0]])
            _add_edge(layout, edge, file.findings)
        else:
            file.findings.ignored.add(_not_for(layout), "edge", edge_id)
    for station, entry in stations.items():
        _require_known(entry, entry.names("interactionNodeIds"), nodes, elsewhere)
        layout.stations[station] = _station(layout, station, entry)
    _check_extent(layout, chosen)
    check_turns(layout.nodes, layout.edges.values(), file.findings)
    return layout


def _ends(edge: Entry) -> tuple[str, str]:
    return edge.name("startNodeId"), edge.name("endNodeId")


def _adopt(entries: dict[str, Entry], other: Entry, noun: str, nodes: set[str]) -> None:
    """An edge or a station on one of these nodes counts, whichever layout lists it."""
    for name, entry in other.by_id(f"{noun}s", f"{noun}Id", noun, False).items():
        used = _ends(entry) if noun == "edge" else entry.names("interactionNodeIds")
        if not nodes.isdisjoint(used) and entries.setdefault(name, entry) is not entry:
            raise entry.fault("is listed in two layouts")


def _properties(entries: Mapping[str, Entry], of: str) -> dict[str, ByType]:
    key = f"vehicleType{of}Properties"
    return {name: it.by_id(key, "vehicleTypeId", "vehicle type") for name, it in entries.items()}


def _not_for(layout: Layout) -> str:
    return f"What the vehicle type {layout.vehicle_types[0]!r} may not use is left out"


def _require_known(entry: Entry, names: Collection[str], *known: Collection[str]) -> None:
    for name in names:
        if not any(name in nodes for nodes in known):
            raise entry.fault(f"names the node {name!r}, which is not in the file")


def _add_nodes(layout: Layout, entries: Mapping[str, Entry], listed: Mapping[str, ByType]) -> None:
    taken: dict[Spot, str] = {}
    for name, entry in entries.items():
        entry.expect(_NODE_KEYS)
        unsupported = entry.findings.unsupported
        if not (properties := listed[name].get(layout.vehicle_types[0])):
            entry.findings.ignored.add(_not_for(layout), "node", name)
            continue
        properties.expect(_NODE_PROPERTIES)
        position = position_of(entry.child("nodePosition"))
        theta = properties.angle("theta") if properties.has("theta") else None
        node = pb.Node(node=name, x_m=position.real, y_m=position.imag, theta_rad=theta)
        layout.nodes[name], layout.actions[name] = node, read_actions(properties, "node", name)
        if (twin := taken.setdefault(spot_mm(node), name)) != name:
            for it in (twin, name):
                unsupported.add("Two nodes at one position are not supported", "node", it)
        if entry.values.get("mapId") not in (None, ""):
            layout.map_id = layout.map_id or entry.name("mapId")
            if entry.name("mapId") != layout.map_id:
                for it in (layout.map_id, entry.name("mapId")):
                    unsupported.add("Several maps in one layout are not supported", "map", it)


def _add_edge(layout: Layout, edge: Edge, findings: Findings) -> None:
    if edge.start == edge.end:
        sentence = "An edge from a node to itself is not supported"
        findings.unsupported.add(sentence, "edge", edge.path.path)
    elif (twin := layout.edges.setdefault((edge.start, edge.end), edge)) is not edge:
        for it in (twin, edge):
            sentence = "Parallel edges in one direction are not supported"
            findings.unsupported.add(sentence, "edge", it.path.path)


def _station(layout: Layout, name: str, entry: Entry) -> Station:
    entry.expect(_STATION_KEYS)
    usable = [it for it in dict.fromkeys(entry.names("interactionNodeIds")) if it in layout.nodes]
    height_m = entry.number("stationHeight", 0, 100, " m") if entry.has("stationHeight") else 0
    return Station(name, usable, round(1000 * height_m))


def _check_extent(layout: Layout, entry: Entry) -> None:
    if not layout.edges:
        sentence = f"It has no edge that the vehicle type {layout.vehicle_types[0]!r} may use"
        entry.findings.unsupported.add(sentence, "layout", layout.name)
    for along in zip(*((it.x_m, it.y_m) for it in layout.nodes.values()), strict=True):
        if max(along) - min(along) > WIDEST_M:
            raise entry.fault(f"is over {WIDEST_M // 1000} km wide. Positions must be in metres")
