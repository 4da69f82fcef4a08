"""What `lanes replay` and `design replay` share: their options, their input and their answer."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from palletwise.api.common.v1.floor_pb2 import FloorReplay
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.cli.files import FloorFiles, Report, TimeZone, write, write_page, written
from palletwise.cli.lanes.options import FloorSizes, RuleOptions
from palletwise.cli.options import Json, whole
from palletwise.cli.output import progress, show
from palletwise.reports import floor as words

if TYPE_CHECKING:
    from palletwise.tables.table import Tables

Folder = Annotated[
    Path,
    typer.Argument(
        help="A folder with a floor as for `lanes load`, and the tables skus, opening_stock "
        "and moves."
    ),
]


@dataclass
class Replay:
    vehicles: Annotated[int, whole("The number of vehicles.")] = 10
    time_zone: TimeZone = "UTC"
    moves_out: Annotated[Path | None, written("Write each move's lane, vehicle and times.")] = None
    tracks_out: Annotated[
        Path | None, written("Write where each vehicle was. Needs --separation-m.")
    ] = None
    report: Report = None
    as_json: Json = False

    def read(
        self, folder: Path, files: FloorFiles, sizes: FloorSizes, rules: RuleOptions
    ) -> tuple[ReplayStudy, Tables, list[str]]:
        """The study, its tables, and the warnings about them."""
        from palletwise.floor.traffic.tracks import MAX_TRACKED_MOVES
        from palletwise.intake.floor import read_replay
        from palletwise.intake.notes import as_warnings

        with files.reader(self.time_zone, warns=True) as reader:
            study, tables = read_replay(reader, folder)
        study.vehicles = self.vehicles
        study.rules.CopyFrom(rules.message())
        sizes.apply(study.floor)
        can_play = study.rules.separation_m and len(study.moves) <= MAX_TRACKED_MOVES
        study.with_tracks = bool(self.tracks_out or (self.report and can_play))
        return study, tables, as_warnings(reader.notes)

    def show(self, folder: Path, study: ReplayStudy, tables: Tables, replay: FloorReplay) -> None:
        if self.moves_out and (moves := tables["moves"]) is not None:
            write(self.moves_out, words.log_table(study, replay, moves.row_numbers))
        if self.tracks_out:
            write(self.tracks_out, words.tracks_table(replay.tracks))
        if self.report:
            from palletwise.design.block.replay import under_other_rules
            from palletwise.reports.pages.lanes import page

            with progress("Simulating the other rules") as advance:
                others = under_other_rules(study, advance)
            names = ", ".join(dict.fromkeys(it.name for it in tables.values() if it is not None))
            inputs = {"Folder": folder, "Tables": names}
            write_page(self.report, page(study, replay, others, inputs, self.time_zone))
        show(words.brief(replay), self.as_json, *words.replayed(study, replay))
