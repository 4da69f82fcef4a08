"""What `lanes replay` and `design replay` share: their options, their input and their answer."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from palletwise.cli.lanes.options import Aisle, Pitch
from palletwise.cli.options import Files, Json, option, whole
from palletwise.cli.output import counted, enum_word, show
from palletwise.cli.reports import Report

if TYPE_CHECKING:
    from palletwise.api.common.v1.floor_pb2 import FloorReplay, Rules
    from palletwise.api.design.v1.replay_pb2 import ReplayStudy
    from palletwise.cli.lanes.rows import Tables

Folder = Annotated[
    Path, typer.Argument(help="Has lanes, paths, points, skus, opening_stock and moves.")
]


@dataclass
class Replay:
    vehicles: Annotated[int, whole("The size of the fleet.")] = 10
    pallet_pitch_mm: Pitch = None
    aisle_width_mm: Aisle = None
    time_zone: Annotated[str, option("For times that name no zone.")] = "UTC"
    moves_out: Annotated[
        Path | None, option("Write each move's lane, vehicle and times.", metavar="FILE")
    ] = None
    report: Report = None
    as_json: Json = False

    def read(self, folder: Path, files: Files, rules: Rules) -> tuple[ReplayStudy, Tables]:
        from palletwise.api.design.v1.replay_pb2 import ReplayStudy
        from palletwise.cli.lanes import rows

        with files.reader(self.time_zone) as reader:
            floor, tables = rows.read_floor(reader, folder, self.pallet_pitch_mm or 0)
            past = rows.read_past(reader, folder)
        floor.aisle_width_mm = self.aisle_width_mm or 0
        study = ReplayStudy(
            floor=floor,
            skus=past.skus,
            rules=rules,
            vehicles=self.vehicles,
            opening_stock=past.opening_stock,
            moves=past.moves,
        )
        return study, tables | past.tables

    def show(self, study: ReplayStudy, tables: Tables, replay: FloorReplay) -> None:
        if self.moves_out and (moves := tables["moves"]) is not None:
            _write_log(self.moves_out, study, replay, moves.row_numbers)
        if self.report:
            from palletwise.cli.lanes.report import write_report

            write_report(self.report, study, tables, replay, self.time_zone)
        for long_list in ("log", "samples", "lane_moves"):
            replay.ClearField(long_list)
        left, rules = replay.unserved_moves, enum_word(replay.rules, "rule_set")
        show(
            replay,
            self.as_json,
            f"{counted(replay.moves, 'move')} by {counted(study.vehicles, 'vehicle')}, "
            f"under the {rules} rules.",
            f"Travel: {replay.metres_per_move:.1f} m a move, "
            f"{replay.loaded_metres_per_move:.1f} m of it loaded.",
            f"Service: {replay.mean_service_s:,.0f} s on average, "
            f"and 95% within {replay.p95_service_s:,.0f} s.",
            f"{counted(replay.overflow_pallets, 'pallet')} went to the overflow point.",
            f"{counted(left, 'move')} still waited for stock or room at the end." if left else "",
        )


def vehicle_names(count: int) -> list[str]:
    """They sort in the order of their numbers, which is what breaks ties."""
    return [f"V{number:0{len(str(count))}}" for number in range(1, count + 1)]


def _write_log(path: Path, study: ReplayStudy, replay: FloorReplay, rows: list[int]) -> None:
    from palletwise.tables.writer import write_table

    floor, log, vehicles = study.floor, replay.log, vehicle_names(study.vehicles)
    places = [lane.lane for lane in floor.lanes] + [point.point for point in floor.points]

    def cells(i: int) -> list[object]:
        move = study.moves[i]
        asked = ["in" if move.inbound else "out", move.sku, move.point]
        requested_s = round(move.time_s - study.moves[0].time_s, 6)
        if log.lane[i] < 0:
            return [*asked, None, None, requested_s, None, None]
        chosen = places[log.lane[i]], vehicles[log.vehicle[i]]
        return [*asked, *chosen, requested_s, log.assigned_s[i], log.finished_s[i]]

    header = "direction sku point lane vehicle requested_s assigned_s finished_s"
    write_table(path, header.split(), map(cells, sorted(range(len(rows)), key=rows.__getitem__)))
