"""A block-stacking study, with the tables and floors that it names."""

from dataclasses import replace
from typing import Any

from palletwise.api.common.v1.floor_pb2 import Floor
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.floor import shifts
from palletwise.floor.rules import amended
from palletwise.intake import forms
from palletwise.intake.floor import past_of, read_floor
from palletwise.intake.history import History
from palletwise.intake.master import Master
from palletwise.intake.study_file import Beside, M, StudyFile
from palletwise.runtime import checks
from palletwise.runtime.errors import within
from palletwise.runtime.words import counted
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder, Source
from palletwise.tables.table import Form, locating

SKUS_TABLE, REPLAY_FOLDER = "flows.skus_table", "flows.replay_folder"
_LAYOUTS: dict[type, list[str]] = {
    pb.SimulationStudy: [f"layouts[{i}]" for i in range(1_000)],  # more than a study may have
    pb.LayoutStudy: ["baseline"],
    pb.FleetStudy: ["layout"],
}


def floor_keys(kind: type) -> list[str]:
    return [f"{key}.floor_folder" for key in _LAYOUTS[kind]]


def read(reader: Reader, source: Source, beside: Beside, kind: type[M]) -> StudyFile[M]:
    """`kind` is that of a simulation, a layout search or a fleet study."""
    floors = floor_keys(kind)
    file: StudyFile[Any] = StudyFile(
        reader, source, kind, beside, [SKUS_TABLE, REPLAY_FOLDER, *floors]
    )
    study, flows = file.study, file.study.flows
    layouts = study.layouts if isinstance(study, pb.SimulationStudy) else None
    if named := file.named.get(SKUS_TABLE):
        if flows.skus:
            raise bad_file(f"{source}: flows: give only one of skus and skus_table")
        file.tables["skus"] = table = reader.read(named, _skus_form(file))
        master = Master.read(reader)
        master.complete(table, forms.BLOCK_SKUS)
        master.require_heights(table)
        flows.skus.extend(pb.BlockSku(**row) for row in table.rows())
    if named := file.named.get(REPLAY_FOLDER):
        if zone := study.calendar.time_zone:
            with file.locating():
                checks.time_zone(zone, "study.file.calendar.time_zone")
            reader.assume_time_zone(zone)
        _add_history(file, reader, named)
        if study.HasField("calendar") and not study.calendar.time_zone:
            study.calendar.time_zone = reader.options.time_zone
    for i, key in enumerate(_LAYOUTS[kind]):
        if named := file.named.get(floors[i]):
            layout = layouts[i] if layouts else getattr(study, key)
            if layout.HasField("floor"):
                raise bad_file(f"{source}: {key}: give only one of floor and floor_folder")
            with_traffic = bool(amended(study.rules, layout.rules).separation_m)
            layout.floor.CopyFrom(_read_floor(reader, named, with_traffic))
            _note_pitch(reader, source, key, layout.floor, study.building.pallet_pitch_mm)
            layout.name = layout.name or named.name
    return file


def _skus_form(file: StudyFile[Any]) -> Form:
    """Rates by the hour, week, month or year become those of a working day."""
    if not file.study.HasField("calendar"):
        return forms.BLOCK_SKUS
    with file.locating(), within("study.file"):
        calendar = shifts.completed(file.study.calendar)
    rotas = {
        "demand_per_day": shifts.shipping(calendar),
        "production_per_day": shifts.production(calendar),
    }
    columns = (
        replace(column, kind=forms.daily_rate(rota.hours_per_day, rota.days))
        if (rota := rotas.get(column.name))
        else column
        for column in forms.BLOCK_SKUS.columns
    )
    return replace(forms.BLOCK_SKUS, columns=tuple(columns))


def _read_floor(reader: Reader, folder: Folder, with_traffic: bool) -> Floor:
    """It is checked here, as a refusal by the server would not say whose lanes it means."""
    from palletwise.floor.plan import Plan
    from palletwise.floor.traffic.road_map import require_ways

    floor, tables = read_floor(reader, folder)
    with locating(**tables):
        plan = Plan(floor)
        if with_traffic:
            require_ways(plan)
    return floor


def _note_pitch(reader: Reader, study: Source, key: str, floor: Floor, building_mm: int) -> None:
    if building_mm and floor.pallet_pitch_mm not in (0, building_mm):
        sentence = f"The pallet pitch of {key} is {floor.pallet_pitch_mm:,} mm, as in its LIF file"
        reader.note(study, f"{sentence}, and not the building's {building_mm:,} mm.")


def _add_history(file: StudyFile[Any], reader: Reader, folder: Folder) -> None:
    """The folder's SKUs are taken unless the study lists them itself."""
    flows = file.study.flows
    if flows.moves or flows.opening_stock:
        raise bad_file(f"{file.source}: flows: give only one of moves and replay_folder")
    history = History.read(reader, folder, for_study=True)
    past, heights = past_of(history), history.heights()
    if not past.moves:
        raise bad_file(f"{folder}: has no moves to study")
    moved = {pallet.sku for pallets in (past.moves, past.opening_stock) for pallet in pallets}
    moved -= {sku.sku for sku in flows.skus}
    if lacking := sorted(moved - set(heights)):
        raise bad_file(f"{folder}: {history.master.no_height(*lacking)}, to work out the waste")
    for sku in past.skus:
        if sku.sku in moved:
            given = {field.name: value for field, value in sku.ListFields()}
            flows.skus.add(**given | {"height_mm": heights[sku.sku]})
    if own := sum("height_mm" not in history.skus[sku] for sku in moved):
        sentence = f"{counted(own, 'SKU')} without a height in the article master"
        reader.note(history.moves, f"The tallest pallet gives the height of {sentence}.")
    flows.moves.extend(past.moves)
    flows.opening_stock.extend(past.opening_stock)
    file.tables |= past.tables
