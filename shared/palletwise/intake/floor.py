"""The tables of a block-stacking floor and of its past, as messages."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.floor.lif import is_lif
from palletwise.intake import forms
from palletwise.intake.history import History
from palletwise.intake.messages import only
from palletwise.runtime.words import enum_value
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader, files_in, named_after
from palletwise.tables.sources import Folder, Source
from palletwise.tables.table import Tables

MAX_PALLETS = 10_000_000  # in stock and moved. More would fill the memory before a server said no
_ABOUT_STATIONS = (
    "A LIF file does not say what its stations are for. List each in a table with the columns "
    "station and kind (lane, inbound, outbound, parking, charger or overflow). "
    "If the file has only "
    "a lane's mouth, also give its depth and heading_deg"
)
_DRAWN = forms.LANES, forms.PATHS, forms.POINTS


class Past(NamedTuple):
    """A replay folder's flows, one message a pallet."""

    skus: list[pb.Sku]
    opening_stock: list[pb.OpeningPallet]
    moves: list[pb.FloorMove]  # in order of time
    tables: Tables


def read_floor(reader: Reader, folder: Folder) -> tuple[pb.Floor, Tables]:
    """From lanes, paths and points, or from a LIF file and its stations."""
    if source := _lif_in(folder):
        from palletwise.intake.lif.floor import read_lif_floor

        if (stations := reader.find(folder, forms.STATIONS)) is None:
            raise bad_file(f"{folder}: has no stations.csv. {_ABOUT_STATIONS}")
        return read_lif_floor(reader, source, stations)
    lanes, paths, points = (reader.require(folder, form) for form in _DRAWN)
    for setting in reader.options.choices:
        advice = f"So {reader.options.setting(setting)} is ignored."
        reader.note(lanes, "This floor has no LIF file.", advice)
    floor = pb.Floor(
        lanes=(pb.Lane(**row) for row in lanes.rows()),
        paths=(pb.Path(**row) for row in paths.rows()),
        points=(
            pb.Point(**row | {"kind": enum_value(pb.PointKind, row["kind"])})
            for row in points.rows()
        ),
    )
    return floor, {"lanes": lanes, "paths": paths, "points": points}


def _lif_in(folder: Folder) -> Source | None:
    files = files_in(folder)
    found = [file for file in files if is_lif(file.name) and file.name[0] not in "~."]
    drawn = [file for form in _DRAWN for file in named_after(form, files)]
    if len(found) > 1:
        raise bad_file(f"{folder}: has both {found[0].name} and {found[1].name}; keep one")
    if found and drawn:
        raise bad_file(
            f"{folder}: has both {found[0].name} and {drawn[0].name}. A floor is either a LIF "
            "file with stations, or lanes, paths and points; keep one kind"
        )
    if not found and not drawn and named_after(forms.STATIONS, files):
        raise bad_file(f"{folder}: has stations, but no file whose name ends in .lif.json or .lif")
    return found[0] if found else None


def lane_names(floor: pb.Floor) -> set[str]:
    return {lane.lane for lane in floor.lanes}


def skus(rows: Iterable[dict[str, Any]]) -> list[pb.Sku]:
    return [pb.Sku(**only(pb.Sku, row)) for row in rows]


def past_of(history: History) -> Past:
    history.refuse_over(MAX_PALLETS)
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


def read_replay(reader: Reader, folder: Folder) -> tuple[ReplayStudy, Tables]:
    """The study lacks what no table says: its rules, its fleet, and the size of a pallet."""
    floor, tables = read_floor(reader, folder)
    past = past_of(History.read(reader, folder, lanes=lane_names(floor)))
    study = ReplayStudy(
        floor=floor, skus=past.skus, opening_stock=past.opening_stock, moves=past.moves
    )
    return study, tables | past.tables
