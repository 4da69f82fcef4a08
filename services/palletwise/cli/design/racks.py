"""`palletwise design racks`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from palletwise.cli.design.jobs import Job, StudyPath, result_of
from palletwise.cli.examples import FOLDER
from palletwise.cli.options import Files, Json, option
from palletwise.cli.output import note, show
from palletwise.cli.reports import Report

if TYPE_CHECKING:
    from palletwise.client import Client


def racks(
    job: Job,
    files: Files,
    path: StudyPath = None,
    slots_out: Annotated[
        Path | None, option("Write the design as a table for `racks load`.", metavar="FILE")
    ] = None,
    report: Report = None,
    time_zone: Annotated[str, option("For times that name no zone.")] = "UTC",
    as_json: Json = False,
) -> None:
    """Find the fewest rack banks and where their beams go, or evaluate given ones."""
    from palletwise.api.design.v1.racks_pb2 import RackStudy
    from palletwise.cli.design import rack_tables, rack_words

    if job.detach and (slots_out or report):
        raise typer.BadParameter("give --slots-out and --report when you fetch the job")
    read = partial(rack_tables.add_history, reader=files.reader(time_zone), output=slots_out)
    study, result = job.run(path, RackStudy, as_json, rack_tables.FILE_KEYS, read)
    show(result, as_json, rack_words.summary(study, result))
    if slots_out:
        rack_tables.write_slots(slots_out, study, result)
        flags = f" --clearance-mm {mm}" if (mm := study.rack.clearance_mm) else ""
        note(f"Load the design: palletwise racks load {slots_out}{flags}")
    if report:
        from palletwise.cli.reports.rack_design import page

        page(study, result, {"Study": path} if path else {"Job": job.job}).write(report)


def demo(client: Client, report: Path | None = None) -> list[str]:
    """Runs the bundled example, and returns two lines for the screen."""
    from palletwise.api.design.v1.racks_pb2 import RackStudy
    from palletwise.cli.design import rack_words
    from palletwise.cli.design.study_file import StudyFile
    from palletwise.cli.reports.rack_design import page

    example = "racks-design"
    study = StudyFile(FOLDER / example / "study.toml", RackStudy).study
    result = result_of(client, study, example)
    if report:
        page(study, result, {"Example": example}).write(report, quiet=True)
    return [rack_words.answer(study, result), rack_words.grounds(study, result)]
