"""The rows of a table of stations, as the lanes and points of a LIF layout."""

from math import remainder
from typing import Any
from unicodedata import normalize

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.lif import ACTIONS, Station
from palletwise.intake.lif.edges import ROTATIONS
from palletwise.intake.lif.layout import Layout
from palletwise.intake.lif.remarks import Remarks
from palletwise.intake.lif.stacks import DeadEnds, NoLane
from palletwise.runtime.twins import twin_hint
from palletwise.runtime.words import enum_value, some

HEADING_TOLERANCE_DEG = 2
Row = dict[str, Any]


class BadRow(Exception):
    def __init__(self, column: str, message: str) -> None:
        self.column, self.message = column, message


class Places:
    """Makes a place of one row at a time, and collects `remarks` on them."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._dead_ends, self.remarks = layout, DeadEnds(layout), Remarks()
        self._stations = {name: Station(name, [name]) for name in layout.nodes} | layout.stations
        # The reader of tables strips a cell, and composes its accents.
        self._as_in_a_table = {normalize("NFC", it).strip(): it for it in self._stations}
        self._raised = {n: it for it in layout.stations.values() if it.height_mm for n in it.nodes}
        self._limited = {
            node
            for edge in layout.edges.values()
            for node, ways in (
                (edge.start, edge.rotations_at_start),
                (edge.end, edge.rotations_at_end),
            )
            if ways != ROTATIONS["BOTH"]
        }
        self.left_out = dict.fromkeys(layout.stations)

    def point(self, row: Row) -> pb.Point:
        station = self._station(row)
        node = self._layout.nodes[self._one_node(station, row)]
        self._note_unused(row, "depth", "heading_deg", "clear_height_mm")
        self._note_actions(row, station, [node.node])
        return pb.Point(
            point=name_of(row),
            kind=enum_value(pb.PointKind, row["kind"]),
            x_m=node.x_m,
            y_m=node.y_m,
            capacity=row.get("capacity", 0),
            height_mm=station.height_mm,
        )

    def lane(self, row: Row) -> pb.Lane:
        station = self._station(row)
        if station.height_mm:
            message = (
                f"{station.station!r} has a stationHeight of {station.height_mm / 1000:g} m, so it "
                "is a rack. Racks are not supported, as a lane's stacks stand on the floor"
            )
            raise BadRow("station", message)
        if self._names_a_mouth(station, row):
            lane = self._beyond_the_file(station, row)
        else:
            lane = self._on_its_nodes(station, row)
        lane.lane = name_of(row)
        lane.clear_height_mm = row.get("clear_height_mm", 0)
        self._note_unused(row, "capacity")
        return lane

    def _station(self, row: Row) -> Station:
        name: str = row["station"]
        name = name if name in self._stations else self._as_in_a_table.get(name, name)
        if not (station := self._stations.get(name)):
            hint = twin_hint(name, self._stations)
            message = f"the LIF file has no station or node {name!r} for this vehicle type{hint}"
            raise BadRow("station", message)
        if not station.nodes:
            raise BadRow("station", f"{name!r} has no node that this vehicle type may use")
        if name not in self._layout.stations and (raised := self._raised.get(name)):
            message = f"{name!r} is a node of the station {raised.station!r}, which has a height"
            raise BadRow("station", f"{message}. Name that station here")
        self.left_out.pop(name, None)
        return station

    def _one_node(self, station: Station, row: Row) -> str:
        if "node" not in row and len(station.nodes) == 1:
            return station.nodes[0]
        for node in station.nodes:
            if row.get("node") in (node, normalize("NFC", node).strip()):
                return node
        message = f"must name one of the nodes of {station.station!r}: {some(station.nodes, 10)}"
        raise BadRow("node", message)

    def _names_a_mouth(self, station: Station, row: Row) -> bool:
        """One node may be a lane's mouth, or its only stack."""
        if "node" in row or len(station.nodes) > 1 or row.get("depth") != 1:
            return "node" in row or (len(station.nodes) == 1 and "depth" in row)
        try:
            stack = self._dead_ends.lane(station.nodes)
        except NoLane:
            return True
        if "heading_deg" in row and _agree(row["heading_deg"], stack.heading_deg):
            message = (
                f"{station.nodes[0]!r} could be this lane's only stack, or its mouth. For a stack, "
                "leave the heading blank. For a mouth, name it in the column node"
            )
            raise BadRow("heading_deg", message)
        return "heading_deg" in row

    def _beyond_the_file(self, station: Station, row: Row) -> pb.Lane:
        mouth = self._layout.nodes[self._one_node(station, row)]
        if "depth" not in row:
            raise BadRow("depth", f"is required, as {mouth.node!r} is only the lane's mouth")
        self._note_actions(row, station, [mouth.node])
        sentence = (
            "The LIF file has only the mouth of some lanes, so routes into them have nodes and "
            "edges that it lacks. Those edges have no speed limit, orientation or rotation limit"
        )
        self.remarks.add(sentence, "station", station.station)
        if mouth.node in self._limited:
            sentence = "Vehicles turn into a lane at a node where the LIF file limits rotation"
            self.remarks.add(sentence, "station", station.station)
        return pb.Lane(
            depth=row["depth"], x_m=mouth.x_m, y_m=mouth.y_m, heading_deg=row.get("heading_deg")
        )

    def _on_its_nodes(self, station: Station, row: Row) -> pb.Lane:
        name = station.station
        try:
            lane = self._dead_ends.lane(station.nodes)
        except NoLane as why:
            give = "depth and heading_deg" if len(station.nodes) == 1 else "node and depth"
            message = (
                f"{name!r} is not a two-way dead end with a node for each stack: {why}. If the "
                f"file has only the lane's mouth, give {give}"
            )
            raise BadRow("station", message) from None
        if row.get("depth", lane.depth) != lane.depth:
            message = f"is {row['depth']}, but {name!r} has {lane.depth} nodes in the LIF file"
            raise BadRow("depth", message)
        if not _agree(row.get("heading_deg", lane.heading_deg), lane.heading_deg):
            message = f"is {row['heading_deg']:g}, but the nodes of {name!r} run at"
            raise BadRow("heading_deg", f"{message} {lane.heading_deg:.0f} degrees")
        if lane.depth == 1 and "depth" not in row:
            sentence = "A lane with one node and no depth is read as one stack on that node"
            self.remarks.add(sentence, "station", name)
        self._note_actions(row, station, station.nodes)
        return lane

    def _note_actions(self, row: Row, station: Station, nodes: list[str]) -> None:
        for action in ACTIONS[row["kind"]]:
            if not all(action in self._layout.actions[node] for node in nodes):
                sentence = f"Vehicles get the action {action} where the LIF file does not list it"
                self.remarks.add(sentence, "station", station.station)

    def _note_unused(self, row: Row, *columns: str) -> None:
        for column in filter(row.__contains__, columns):
            sentence = f"The {column} is ignored for the kind {row['kind']}"
            self.remarks.add(sentence, "station", row["station"])


def name_of(row: Row) -> str:
    name: str = row.get("name") or row["station"]
    return name


def _agree(one_deg: float, other_deg: float) -> bool:
    return abs(remainder(one_deg - other_deg, 360)) <= HEADING_TOLERANCE_DEG
