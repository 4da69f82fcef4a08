"""`palletwise design racks`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from palletwise.api.design.v1.racks_pb2 import RackStudy
from palletwise.cli.design.jobs import Job, StudyPath
from palletwise.cli.files import GoodsFiles, Report, TimeZone, write, write_page, written
from palletwise.cli.options import Json
from palletwise.cli.output import note, show
from palletwise.reports import rack_design as words
from palletwise.reports.rack_slots import slots_table
from palletwise.runtime.errors import invalid


def racks(
    job: Job,
    files: GoodsFiles,
    path: StudyPath = None,
    slots_out: Annotated[
        Path | None, written("Write the design as a table for `racks load`.")
    ] = None,
    with_margin: Annotated[
        bool,
        written(
            "Write the design that has spare banks, and not the one with the fewest.",
            "--with-margin",
        ),
    ] = False,
    report: Report = None,
    time_zone: TimeZone = "UTC",
    as_json: Json = False,
) -> None:
    """Find the fewest rack banks and the heights of their beams, or test a given rack."""
    from palletwise.intake import rack_design

    no_margin = invalid(
        "--with-margin", "needs a study with a history of at least 200 pallets, and with a margin"
    )

    def read(reader: Any, study: Path, beside: Any) -> Any:
        file = rack_design.read(reader, not_output(study), lambda name: not_output(beside(name)))
        if with_margin and not file.study.pallets.HasField("history"):
            raise no_margin
        return file

    def not_output(source: Path) -> Path:
        if slots_out and slots_out.resolve() == source.resolve():
            raise invalid("--slots-out", f"{slots_out} is an input of the study")
        return source

    if job.detach and (slots_out or report):
        raise typer.BadParameter("give --slots-out and --report when you fetch the job")
    if with_margin and not slots_out:
        raise typer.BadParameter("--with-margin goes with --slots-out")
    study, result = job.run(RackStudy, path, read, files, time_zone, as_json)
    show(result, as_json, *words.summary(study, result))
    if slots_out:
        if with_margin and not result.HasField("with_margin"):
            raise no_margin
        banks = result.with_margin.banks if with_margin else result.banks
        write(slots_out, slots_table(study.rack, banks))
        flags = f" --clearance-mm {mm}" if (mm := study.rack.clearance_mm) else ""
        note(f"Load the design: palletwise racks load {slots_out}{flags}")
        if result.HasField("with_margin") and not with_margin:
            note("This is the design without a margin. `--with-margin` writes the other.")
    if report:
        from palletwise.reports.pages.rack_design import page

        write_page(report, page(study, result, job.source(path)))
