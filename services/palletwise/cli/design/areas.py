"""`palletwise design areas`."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from palletwise.cli.design.jobs import Job, StudyPath, result_of
from palletwise.cli.examples import FOLDER
from palletwise.cli.options import Files, Json, option
from palletwise.cli.output import columns, note, show
from palletwise.cli.reports import Report

if TYPE_CHECKING:
    from palletwise.api.design.v1 import areas_pb2 as pb
    from palletwise.cli.design.study_file import StudyFile
    from palletwise.client import Client
    from palletwise.tables.table import Form

Assigned = Annotated[
    Path | None, option("Write each article's or class's area: .csv or .xlsx.", metavar="FILE")
]


def areas(
    job: Job,
    files: Files,
    study: StudyPath = None,
    out: Assigned = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Find which goods go into which kind of storage area, at the lowest yearly cost."""
    from palletwise.api.design.v1 import areas_pb2 as pb

    given, result = job.run(
        study, pb.AreaStudy, as_json, ["articles"], lambda file: _add_articles(file, files)
    )
    if out:
        _write_assignment(out, given, result)
    if report:
        from palletwise.cli.reports.areas import page

        page(result, {"Study": study or f"job {job.job}"}).write(report)
    show(result, as_json, _text(result))


def demo(client: Client, report: Path) -> list[str]:
    """Plans the paper's example, writes its report, and returns lines for the screen."""
    from palletwise.api.design.v1 import areas_pb2 as pb
    from palletwise.cli.design import area_words as words
    from palletwise.cli.design.study_file import StudyFile
    from palletwise.cli.reports.areas import page

    study = StudyFile(FOLDER / "areas-paper" / "study.toml", pb.AreaStudy).study
    result = result_of(client, study, "areas-paper", bar=False)
    page(result, {"Study": "the example areas-paper"}).write(report, quiet=True)
    return [words.answer(result), words.grounds(result)]


def articles_form(operation: pb.AreaOperation) -> Form:
    """Throughput by the day, month or year is spread over the operation's working hours."""
    from dataclasses import replace

    from palletwise.design.areas.defaults import built_in
    from palletwise.tables import forms
    from palletwise.tables.kinds import Text
    from palletwise.tables.numbers import KILOGRAMS, MILLIMETRES, Number
    from palletwise.tables.table import Column, Form

    shifts, hours, days = (
        max(getattr(operation, name), 0) or getattr(built_in().operation, name)
        for name in ("shifts", "hours_per_shift", "days_per_year")
    )
    day, year = 1 / (shifts * hours), 1 / (shifts * hours * days)
    per = {"hour": 1, "day": day, "week": 52 * year, "month": 12 * year, "year": year, "h": 1}
    rate = Number(0, 100_000, unit="hour", scale=per)
    side = Number(20, 30_000, whole=True, unit="mm", scale=MILLIMETRES)
    weight = Number(0.001, 100_000, unit="kg", scale=KILOGRAMS, zero_is_blank=True)
    stock = "mean stock|average stock|avg stock|load units|pallets|bestand"
    lines = "lines|order lines per|order lines|picks per|picks"
    return Form(
        "articles",
        (
            forms.SKU,
            replace(forms.HEIGHT, kind=side),
            Column("stock", Number(0, 1_000_000), stock),
            Column("length_mm", side, "pallet length|gross length|laeng|länge").optional,
            Column("width_mm", side, "pallet width|gross width|breit|breite").optional,
            replace(forms.WEIGHT, kind=weight),
            Column("max_stack", Number(1, 100, whole=True), "stacking limit|stack height").optional,
            Column("moves_per_hour", rate, "moves|pallet moves per|pallet moves").optional,
            Column("lines_per_hour", rate, lines).optional,
            Column("group", Text(), "storage group|storage class|lagerklasse").optional,
        ),
        unique=(("sku",),),
    )


def _add_articles(file: StudyFile[pb.AreaStudy], files: Files) -> None:
    from palletwise.tables.options import bad_file

    with files.reader() as reader:
        if path := file.paths.get("articles"):
            table = file.tables["articles"] = reader.read(path, articles_form(file.study.operation))
            if not len(table):
                raise bad_file(f"{table.source}: has no articles")
            if not any(table["moves_per_hour"]) and not any(table["lines_per_hour"]):
                note(f"{table.source}: has neither moves nor order lines, so only space counts")
            for row in table.rows():
                file.study.articles.add(**row)


def _write_assignment(path: Path, given: pb.AreaStudy, result: pb.AreaStudyResult) -> None:
    from palletwise.tables.writer import write_table

    rows = {
        name: (name, number, area.equipment_name)
        for number, area in enumerate(result.alternatives[0].areas, 1)
        for name in area.classes
    }
    header, by_class = ["class", "area", "equipment"], [rows[c.name] for c in result.study.classes]
    if given.articles:
        pairs = zip(given.articles, result.article_classes, strict=True)
        write_table(path, ["sku", *header], ((a.sku, *by_class[i]) for a, i in pairs))
    else:
        write_table(path, header, by_class)


def _text(result: pb.AreaStudyResult) -> str:
    from palletwise.cli.design import area_words as words

    best, parts = result.alternatives[0], []
    parts.append(
        "\n".join(
            filter(None, (words.answer(result), words.grounds(result), words.robustness(result)))
        )
    )
    for number, area in enumerate(best.areas, 1):
        lines = (
            *textwrap.wrap(", ".join(area.classes), 96, break_on_hyphens=False),
            f"{area.capacity_units:,} places for {area.stock_units:,.0f} units, "
            f"in {words.size(area)}: {words.shape(area)}",
            *words.handling(area),
            f"vehicles: {words.fleets(area)}; people: {words.people(area)}",
        )
        parts.append("\n  ".join((f"Area {number}: {words.kit(area)}", *lines)))

    if result.article_classes:
        parts.append(columns(words.CLASS_HEADER, words.class_rows(result)))
    named: list[tuple[object, Any]] = [*enumerate(best.areas, 1), ("All", best)]
    costs = [
        (
            str(name),
            *(words.money(getattr(part.costs, t)) for t in words.TERMS),
            words.money(part.yearly_cost),
        )
        for name, part in named
    ]
    parts.append(columns(("Area", *map(str.capitalize, words.TERMS), "A year"), costs))
    others = [
        (
            rank,
            words.money(other.yearly_cost),
            words.extra(other.yearly_cost, best.yearly_cost),
            len(other.areas),
            words.differences(other, best),
        )
        for rank, other in enumerate(result.alternatives[1:], 2)
    ]
    parts.append(columns(("Next best", "A year", "", "Areas", "What is different"), others))
    parts.append(
        columns(("With", "The winner", "The best", "What changes"), words.scenario_rows(result))
    )
    return "\n\n".join(filter(None, parts))
