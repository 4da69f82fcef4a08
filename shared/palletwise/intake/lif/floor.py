"""A LIF file and a table of its stations, as a floor with nodes."""

from dataclasses import dataclass, replace

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.lif import USUAL_MAP
from palletwise.floor.nodes import STACK_TOLERANCE_M, Spot, lead_in_m, misplaced_stack, spot_mm
from palletwise.intake.lif.layout import Layout, read_layout
from palletwise.intake.lif.stacks import common_pitch_mm, own_pitch_mm
from palletwise.intake.lif.stations import BadRow, Places, name_of
from palletwise.runtime.words import counted, some
from palletwise.tables.options import MAX_FAULTS, bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source
from palletwise.tables.table import Table, Tables


@dataclass(frozen=True)
class _Ids(Table):
    """Stands in for a table of nodes or edges, so that a refusal names the id and not a row."""

    def place(self, index: int, column: str = "") -> str:
        return f"{self.source.removesuffix('s')} {self['id'][index]!r}"


def read_lif_floor(reader: Reader, source: Source, stations: Table) -> tuple[pb.Floor, Tables]:
    layout, floor = read_layout(reader, source), pb.Floor()
    _add_places(floor, places := Places(layout), stations)
    is_lane = [kind == "lane" for kind in stations["kind"]]
    name = stations.headers.get("name") or stations.headers.get("station", "station")
    stations = replace(stations, headers=stations.headers | {"lane": name, "point": name})
    lanes = stations.pick(i for i, it in enumerate(is_lane) if it)
    points = stations.pick(i for i, it in enumerate(is_lane) if not it)
    _set_pitch(floor, lanes)
    for lane in (it for it in floor.lanes if it.stacks):
        if abs(lead_in_m(lane) - floor.pallet_pitch_mm / 1000) > STACK_TOLERANCE_M:
            sentence = (
                "Routes follow the nodes, but distances without traffic control take a lane's "
                "first stack to be one pallet pitch from its mouth, which it is not"
            )
            places.remarks.add(sentence, "lane", lane.lane)
    _add_roads(floor, layout, _in_lanes(floor, lanes, points))

    if left_out := places.left_out:
        sentence = f"It leaves out {counted(len(left_out), 'station')} of {source.name}"
        reader.note(stations, f"{sentence}: {some(left_out, 10)}.")
    for sentence in places.remarks.sentences():
        reader.note(stations, sentence)
    if layout.map_id not in ("", USUAL_MAP):
        sentence = f"Its map is {layout.map_id!r}. A floor does not keep that id"
        reader.note(source, f"{sentence}, so check that the vehicles are on that map.")
    return floor, {
        "lanes": lanes,
        "points": points,
        "nodes": _ids(source, "nodes", [node.node for node in floor.nodes]),
        "paths": _ids(source, "edges", [path.path for path in floor.paths]),
    }


def _ids(source: Source, plural: str, ids: list[str]) -> Table:
    return _Ids(f"{source}, {plural}", {"id": ids}, {}, [0] * len(ids), name=source.name)


def _add_places(floor: pb.Floor, places: Places, stations: Table) -> None:
    faults, first_rows = [], dict[str, int]()
    for i, row in enumerate(stations.rows()):
        try:
            if (first := first_rows.setdefault(name := name_of(row), i)) != i:
                message = f"{name!r} is in row {stations.row_numbers[first]} too"
                raise BadRow("station", f"{message}. Give each row its own name")
            if row["kind"] == "lane":
                floor.lanes.append(places.lane(row))
            else:
                floor.points.append(places.point(row))
        except BadRow as fault:
            faults.append(f"{stations.place(i, fault.column)}: {fault.message}")
            if len(faults) > MAX_FAULTS:
                break
    if faults:
        raise bad_file(*faults)
    if not floor.lanes or not floor.points:
        raise bad_file(f"{stations.source}: needs a lane, an inbound point and an outbound point")


def _set_pitch(floor: pb.Floor, lanes: Table) -> None:
    """It stays open if no lane has nodes for its stacks."""
    pitch_mm = common_pitch_mm(floor.lanes)
    for i, lane in enumerate(floor.lanes):
        if not lane.stacks:
            continue
        if odd := misplaced_stack(lane, own_mm := own_pitch_mm(lane)):
            message = f"its nodes must be in a straight line and evenly spaced: {odd}"
            raise lanes.fault(i, "station", message)
        if misplaced_stack(lane, pitch_mm):
            message = (
                f"its nodes are {own_mm:,} mm apart, and those of other lanes {pitch_mm:,} mm. A "
                "floor has one pallet pitch"
            )
            raise lanes.fault(i, "station", message)
        if not 100 <= pitch_mm <= 20_000:
            message = f"its nodes are {own_mm:,} mm apart, which cannot be a pallet pitch"
            raise lanes.fault(i, "station", message)
    floor.pallet_pitch_mm = pitch_mm


def _in_lanes(floor: pb.Floor, lanes: Table, points: Table) -> set[str]:
    """The nodes that are stacks. No other place may lie on one."""
    owners: dict[Spot, str] = {}
    for i, lane in enumerate(floor.lanes):
        for stack in lane.stacks:
            if (spot := spot_mm(stack.node)) in owners:
                message = f"its node {stack.node.node!r} is in the lane {owners[spot]!r} too"
                raise lanes.fault(i, "station", message)
            owners[spot] = lane.lane
    for table, places in ((lanes, floor.lanes), (points, floor.points)):
        for i, place in enumerate(places):
            if owner := owners.get(spot_mm(place)):  # type: ignore[arg-type]
                raise table.fault(i, "station", f"lies inside the lane {owner!r}")
    return {stack.node.node for lane in floor.lanes for stack in lane.stacks}


def _add_roads(floor: pb.Floor, layout: Layout, in_lanes: set[str]) -> None:
    floor.nodes.extend(node for name, node in layout.nodes.items() if name not in in_lanes)
    floor.paths.extend(it.path for ends, it in layout.edges.items() if in_lanes.isdisjoint(ends))
