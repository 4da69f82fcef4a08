"""What was understood of a file, in words."""

from collections.abc import Iterator

from palletwise.reports.parts import Listing, Part, Section
from palletwise.runtime.words import counted
from palletwise.tables.survey import HistorySurvey, Survey


def summary(survey: Survey) -> Iterator[Part]:
    sheet = f" of sheet {survey.sheet!r}" if survey.sheet else ""
    if survey.table:
        yield f"This seems to be a table of {survey.table}."
        yield f"Its header is in row {survey.header_row}{sheet}, in {survey.language}."
    else:
        yield f"This is not a table that Palletwise knows. Row {survey.header_row}{sheet} has:"
    if survey.result:
        yield f"It gives {survey.result}."
    if survey.also:
        yield f"It also has the columns of: {', '.join(survey.also)}."
    rows = [
        (
            it.header,
            (it.read_as or "(ignored)") + f", in {it.unit}" * bool(it.unit),
            "".join(letter if letter.isprintable() else " " for letter in it.example),
            it.example_read,
        )
        for it in survey.columns
    ]
    yield Listing("", ("Column", "Read as", "First row", "Its value"), rows, limit=len(rows))
    missing = [
        "An article master, with heights and units_per_pallet."
        if name == "skus"
        else f"A column for {name}."
        for name in survey.missing
    ]
    for title, lines in (
        ("Left out", survey.dropped),
        ("Assumed", survey.warnings),
        ("Missing", missing),
        ("It cannot be loaded yet", survey.faults),
    ):
        if lines:
            yield Section(title, lines)


def history(it: HistorySurvey) -> Iterator[Part]:
    yield f"This is a history of {counted(it.skus, 'SKU')}, from {it.first_day} to {it.last_day}."
    rows = [
        ("At the start", it.opening_pallets),
        ("In", it.pallets_in),
        ("Out", it.pallets_out),
        ("At the end", it.closing_pallets),
        (f"At the peak, on {it.peak_day}", it.peak_pallets),
    ]
    yield Listing("", ("Stock", "Pallets"), rows)
    if it.warnings:
        yield Section("Left out or assumed", it.warnings)
    yield "Compare these figures with your own before you trust a study of this folder."
