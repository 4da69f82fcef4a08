"""`palletwise design areas`."""

from pathlib import Path
from typing import Annotated

from palletwise.api.design.v1.areas_pb2 import AreaStudy
from palletwise.cli.design.jobs import Job, StudyPath
from palletwise.cli.files import GoodsFiles, Report, TimeZone, write, write_page, written
from palletwise.cli.options import Json
from palletwise.cli.output import show
from palletwise.reports import areas as words


def areas(
    job: Job,
    files: GoodsFiles,
    study: StudyPath = None,
    out: Annotated[
        Path | None, written("Write the area of each article or class, as .csv or .xlsx.")
    ] = None,
    report: Report = None,
    time_zone: TimeZone = "UTC",
    as_json: Json = False,
) -> None:
    """Find which goods go into which kind of storage area, at the lowest yearly cost."""
    from palletwise.intake.areas import read

    given, result = job.run(AreaStudy, study, read, files, time_zone, as_json)
    if out:
        write(out, words.assignment_table(given.articles, result))
    if report:
        from palletwise.reports.pages.areas import page

        write_page(report, page(result, job.source(study), given.articles))
    show(result, as_json, *words.summary(result))
