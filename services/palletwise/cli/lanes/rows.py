"""A floor's tables as messages, and back."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.lanes.v1.lanes_pb2 import ExportHistoryResponse
from palletwise.api.lanes.v1.resources_pb2 import Pallet
from palletwise.cli.output import enum_value, enum_word
from palletwise.cli.replay_folder import History
from palletwise.tables import forms
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table
from palletwise.tables.writer import new_folder, write_table

Tables = dict[str, Table | None]  # by the field that each fills, for `locating`


class Past(NamedTuple):
    """A replay folder's flows, one message a pallet."""

    skus: list[pb.Sku]
    opening_stock: list[pb.OpeningPallet]
    moves: list[pb.FloorMove]  # in order of time
    tables: Tables


def read_floor(reader: Reader, folder: Path, pitch_mm: int = 0) -> tuple[pb.Floor, Tables]:
    lanes, paths, points = (
        reader.require(folder, form) for form in (forms.LANES, forms.PATHS, forms.POINTS)
    )
    floor = pb.Floor(
        lanes=(pb.Lane(**row) for row in lanes.rows()),
        paths=(pb.Path(**row) for row in paths.rows()),
        points=(
            pb.Point(**row | {"kind": enum_value(pb.PointKind, row["kind"])})
            for row in points.rows()
        ),
        pallet_pitch_mm=pitch_mm,
    )
    return floor, {"lanes": lanes, "paths": paths, "points": points}


def write_floor(folder: Path, floor: pb.Floor) -> None:
    lanes = (
        (*_cells(lane, "lane depth x_m y_m"), *_given(lane, "heading_deg", "clear_height_mm"))
        for lane in floor.lanes
    )
    header = "lane", "depth", "x_m", "y_m", "heading_deg", "clear_height_mm"
    write_table(folder / "lanes.csv", header, lanes)
    ends = "x1_m y1_m x2_m y2_m"
    write_table(folder / "paths.csv", ends.split(), (_cells(path, ends) for path in floor.paths))
    points = ((p.point, enum_word(p, "kind"), p.x_m, p.y_m) for p in floor.points)
    write_table(folder / "points.csv", ("point", "kind", "x_m", "y_m"), points)


def skus(rows: Iterable[dict[str, Any]]) -> list[pb.Sku]:
    return [pb.Sku(**only(pb.Sku, row)) for row in rows]


def write_skus(folder: Path, listed: Sequence[pb.Sku]) -> None:
    header = "sku", "height_mm", "stack_height", "batch_pallets"
    write_table(folder / "skus.csv", header, (_given(sku, *header) for sku in listed))


def read_past(reader: Reader, folder: Path) -> Past:
    history = History.read(reader, folder)
    opening, steps = list(history.opening_steps()), list(history.move_steps())
    pallets = [
        pb.OpeningPallet(
            **only(pb.OpeningPallet, step.values),
            received_s=step.values["received"] / 1e6 if "received" in step.values else None,
        )
        for step in opening
    ]
    moves = [
        pb.FloorMove(time_s=s.time_us / 1e6, inbound=s.inward, **only(pb.FloorMove, s.values))
        for s in steps
    ]
    tables: Tables = {"moves": history.moves.pick(step.row for step in steps)}
    if history.opening_stock:
        tables["opening_stock"] = history.opening_stock.pick(step.row for step in opening)
    return Past(skus(history.skus.values()), pallets, moves, tables)


def pallet(row: dict[str, Any]) -> Pallet:
    message = Pallet(**only(Pallet, row))
    if "received" in row:
        message.receive_time.FromMicroseconds(row["received"])
    return message


def opening_stock(table: Table | None) -> tuple[list[Pallet], Table | None]:
    """One message a pallet, and the table with one row for each."""
    if table is None:
        return [], None
    steps = list(History({}, table, table.pick(())).opening_steps())
    return [pallet(step.values) for step in steps], table.pick(step.row for step in steps)


def write_history(folder: Path, history: ExportHistoryResponse) -> None:
    places = {lane.lane for lane in history.floor.lanes} | {p.point for p in history.floor.points}
    load = "sku pallet lot expires"
    opening = (
        [*_cells(it, load), it.lane if it.lane in places else "", it.receive_time.ToJsonString()]
        for it in history.opening_stock
    )
    moves = (
        [
            *(move.time.ToJsonString(), "in" if move.inbound else "out"),
            *(*_cells(move.pallet, load), move.point, move.priority),
        ]
        for move in history.moves
    )
    with new_folder(folder) as draft:
        write_floor(draft, history.floor)
        if history.skus:
            write_skus(draft, history.skus)
        if history.opening_stock:
            write_table(draft / "opening_stock.csv", [*load.split(), "lane", "received"], opening)
        header = "time", "direction", *load.split(), "point", "priority"
        write_table(draft / "moves.csv", header, moves)


def only(message: Any, row: dict[str, Any]) -> dict[str, Any]:
    """The cells that are fields of a kind of message."""
    fields = message.DESCRIPTOR.fields_by_name
    return {name: value for name, value in row.items() if name in fields}


def _cells(message: object, names: str) -> list[object]:
    return [getattr(message, name) for name in names.split()]


def _given(message: Any, *names: str) -> list[object]:
    """With a blank for a field that is not set."""
    values = {field.name: value for field, value in message.ListFields()}
    return [values.get(name) for name in names]
