"""The tables that a block-stacking study reads, and the floor that it writes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from palletwise.api.common.v1.floor_pb2 import Floor
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.cli.design.study_file import M, StudyFile
from palletwise.cli.examples import FOLDER
from palletwise.cli.lanes import rows
from palletwise.tables import forms
from palletwise.tables.numbers import Number
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.table import Column, Form, locating
from palletwise.tables.writer import new_folder

SKUS_TABLE, REPLAY_FOLDER = "flows.skus_table", "flows.replay_folder"
_LAYOUTS = {
    pb.SimulationStudy: [f"layouts[{i}]" for i in range(1_000)],  # more than a study may have
    pb.LayoutStudy: ["baseline"],
    pb.FleetStudy: ["layout"],
}

_PER = {"day": 1, "hour": 24, "week": 1 / 7, "month": 1 / 30, "year": 1 / 365}
_RATE = Number(1e-4, 10**7, unit="day", scale=_PER, zero_is_blank=True)
_COUNT = Number(0, 10**6, whole=True)
_OWN = "sku", "stack_height", "batch_pallets"
SKUS = Form(
    "skus",
    (
        *(column for column in forms.SKUS.columns if column.name in _OWN),
        forms.HEIGHT,
        Column("demand_per_day", _RATE, "demand|demand rate|demand rate per").optional,
        Column(
            "production_per_day", _RATE, "production|production rate|production rate per"
        ).optional,
        Column("reorder_pallets", _COUNT, "reorder point|safety stock").optional,
        Column("opening_pallets", _COUNT, "opening stock|initial inventory").optional,
    ),
    unique=(("sku",),),
)


def file_keys(kind: type) -> list[str]:
    return [SKUS_TABLE, REPLAY_FOLDER, *(f"{key}.floor_folder" for key in _LAYOUTS[kind])]


def add_tables(file: StudyFile[Any], reader: Reader) -> None:
    study, paths, flows = file.study, file.paths, file.study.flows
    layouts = study.layouts if isinstance(study, pb.SimulationStudy) else None
    with reader:
        if path := paths.get(SKUS_TABLE):
            if flows.skus:
                raise bad_file(f"{file.path}: flows: give only one of skus and skus_table")
            file.tables["skus"] = table = reader.read(path, SKUS)
            flows.skus.extend(pb.BlockSku(**row) for row in table.rows())
        if path := paths.get(REPLAY_FOLDER):
            _add_history(file, reader, path)
        for i, key in enumerate(_LAYOUTS[type(study)]):
            if path := paths.get(f"{key}.floor_folder"):
                layout = layouts[i] if layouts else getattr(study, key)
                if layout.HasField("floor"):
                    raise bad_file(f"{file.path}: {key}: give only one of floor and floor_folder")
                layout.floor.CopyFrom(_read_floor(reader, path))
                layout.name = layout.name or path.resolve().name


def read_example(name: str, kind: type[M]) -> M:
    file = StudyFile(FOLDER / name / "study.toml", kind, file_keys(kind))
    add_tables(file, Reader())
    return file.study


def write_floor(folder: Path, outcome: pb.LayoutOutcome, skus: Iterable[pb.BlockSku]) -> None:
    from palletwise.design.block.rates import stacking

    with new_folder(folder) as draft:
        rows.write_floor(draft, outcome.floor)
        rows.write_skus(draft, [stacking(sku) for sku in skus])


def _read_floor(reader: Reader, folder: Path) -> Floor:
    """It is checked here, as a refusal by the server would not say whose lanes it means."""
    from palletwise.floor.plan import Plan

    floor, tables = rows.read_floor(reader, folder)
    with locating(**tables):
        Plan(floor)
    return floor


def _add_history(file: StudyFile[Any], reader: Reader, folder: Path) -> None:
    """The folder's SKUs are taken unless the study lists them itself."""
    flows = file.study.flows
    if flows.moves or flows.opening_stock:
        raise bad_file(f"{file.path}: flows: give only one of moves and replay_folder")
    past = rows.read_past(reader, folder)
    if not past.moves:
        raise bad_file(f"{folder}: has no moves to study")
    listed = {sku.sku for sku in flows.skus}
    moved = {pallet.sku for pallets in (past.moves, past.opening_stock) for pallet in pallets}
    for sku in past.skus:
        if sku.sku in moved and sku.sku not in listed:
            if not sku.height_mm:
                raise bad_file(f"{folder}: skus: {sku.sku!r} needs a height, to work out the waste")
            flows.skus.add(**{field.name: value for field, value in sku.ListFields()})
    if not flows.skus:
        raise bad_file(f"{folder}: needs a skus table with their heights, to work out the waste")
    flows.moves.extend(past.moves)
    flows.opening_stock.extend(past.opening_stock)
    file.tables |= past.tables
