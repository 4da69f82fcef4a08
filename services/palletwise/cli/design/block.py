"""`palletwise design simulate`, `layout` and `fleet`."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from palletwise.api.common.v1.floor_pb2 import LANE_RULE_LEAST_WASTE, Rules
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.cli.design.jobs import Job, StudyPath
from palletwise.cli.files import (
    FloorFiles,
    Report,
    StudyTimeZone,
    write_folder,
    write_page,
    written,
)
from palletwise.cli.lanes.options import RuleOptions
from palletwise.cli.options import Json
from palletwise.cli.output import note, show
from palletwise.floor.rules import completed
from palletwise.reports import block
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import enum_word


def _unused(folder: Path | None) -> Path | None:
    """Says so before the work starts."""
    try:
        if folder and any(folder.iterdir()):
            raise typer.BadParameter(f"{folder} is not empty; choose another folder")
    except FileNotFoundError:
        pass
    except OSError as error:
        raise typer.BadParameter(f"{folder} cannot be written: {error.strerror}") from None
    return folder


Choice = Annotated[
    int | None,
    written(
        "The number of the layout to write and to draw. Default: the one that the answer names.",
        min=1,
    ),
]


@dataclass
class Output:
    floor_out: Annotated[
        Path | None,
        written(
            "Write the floor as tables that `lanes load` reads.", metavar="FOLDER", callback=_unused
        ),
    ] = None
    report: Report = None
    time_zone: StudyTimeZone = ""
    as_json: Json = False

    def study(self, kind: Any, path: Path | None, job: Job, files: FloorFiles) -> tuple[Any, Any]:
        from palletwise.intake.block import read

        if job.detach and (self.floor_out or self.report):
            raise typer.BadParameter("give --floor-out and --report when you fetch the job")
        return job.run(kind, path, partial(read, kind=kind), files, self.time_zone, self.as_json)

    def answer(
        self,
        study: Any,
        result: Any,
        words: block.Words,
        layouts: Sequence[pb.LayoutOutcome],
        source: dict[str, object],
        choose: int | None = None,
    ) -> None:
        show(block.brief(result), self.as_json, *words.summary)
        if choose and choose > len(layouts):
            raise invalid("--choose", f"there is no layout No. {choose} to choose")
        chosen = choose - 1 if choose else words.chosen
        if self.report:
            from palletwise.reports.pages.block import page

            write_page(self.report, page(study, result, words, chosen, source))
        if self.floor_out:
            if not layouts:
                raise invalid("--floor-out", "the search found no layout to write")
            layout = layouts[chosen]
            write_folder(self.floor_out, block.site_tables(layout, block.site_skus(study, result)))
            note(f"Wrote {layout.name}. {_how_to_load(self.floor_out, layout)}")


def simulate(
    job: Job, files: FloorFiles, out: Output, path: StudyPath = None, choose: Choice = None
) -> None:
    """Simulate block-stacking layouts, and compare their waste, travel and waiting."""
    study, result = out.study(pb.SimulationStudy, path, job, files)
    out.answer(study, result, block.simulation(result), result.layouts, job.source(path), choose)


def layout(
    job: Job, files: FloorFiles, out: Output, path: StudyPath = None, choose: Choice = None
) -> None:
    """Search a building's bays, cross-aisles and lane rules for the least waste and travel."""
    study, result = out.study(pb.LayoutStudy, path, job, files)
    out.answer(study, result, block.search(study, result), result.front, job.source(path), choose)


def fleet(job: Job, files: FloorFiles, out: Output, path: StudyPath = None) -> None:
    """Find the fewest vehicles for a block-stacking floor that meet a target for waiting."""
    study, result = out.study(pb.FleetStudy, path, job, files)
    out.answer(study, result, block.fleet(study, result), result.curve, job.source(path))


def _how_to_load(folder: Path, outcome: pb.LayoutOutcome) -> str:
    """With each rule that differs from its rule set's."""
    rules, usual = outcome.rules, completed(Rules(rule_set=outcome.rules.rule_set))
    words = [f"--pallet-pitch-mm {outcome.floor.pallet_pitch_mm}"]
    if rules.lane_rule == LANE_RULE_LEAST_WASTE:
        words.append(f"--aisle-width-mm {outcome.floor.aisle_width_mm}")
    words.append(f"--rules {enum_word(rules, 'rule_set')}")
    for field, value in rules.ListFields():
        flag = field.name.replace("_", "-")
        if value == getattr(usual, field.name) or not hasattr(RuleOptions, field.name):
            continue
        if field.enum_type:
            words.append(f"--{flag} {enum_word(rules, field.name).replace(' ', '-')}")
        elif isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words.append(f"--{flag} {value:g}")
    return f"Load it: palletwise lanes load {shlex.quote(str(folder))} {' '.join(words)}"
