"""What was understood of a file, column by column."""

from contextlib import suppress
from csv import Error
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from palletwise.tables.headers import Header
from palletwise.tables.options import ReadOptions
from palletwise.tables.sheets import title
from palletwise.tables.table import Form


@dataclass
class SurveyedColumn:
    header: str
    read_as: str = ""  # empty if it is ignored
    unit: str = ""  # that the header names
    example: str = ""  # its cell in the first row that counts
    example_read: str = ""


@dataclass
class Survey:
    table: str  # empty if it seems to be none
    sheet: str
    header_row: int
    language: str
    columns: list[SurveyedColumn]
    also: list[str] = field(default_factory=list)  # other tables that it has the columns of
    result: str = ""  # what it amounts to, if it can be read
    dropped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # columns, or "skus" for an article master
    faults: list[str] = field(default_factory=list)


@dataclass
class HistorySurvey:
    """Of a folder with past moves."""

    first_day: str
    last_day: str
    skus: int
    opening_pallets: int
    pallets_in: int
    pallets_out: int
    closing_pallets: int
    peak_pallets: int
    peak_day: str
    warnings: list[str]


def columns_of(
    header: Header, form: Form, row_number: int, values: dict[str, Any], options: ReadOptions
) -> list[SurveyedColumn]:
    """`values` are what was read of the row with that number."""
    cells: list[Any] = []
    with suppress(Error):
        cells += next(islice(header.sheet.rows(), row_number - 1, None), ())
    found = {
        i: SurveyedColumn(title(cell), example=title(cells[i])[:40] if i < len(cells) else "")
        for i, cell in enumerate(header.cells)
    }
    ours = {column.name: column for column in form.with_units}
    for name, match in header.matches.items():
        it = found[match.position]
        it.read_as, it.unit = ours[name].shown_name, match.unit
        if name in values:
            it.example_read = ours[name].kind.shown(values[name], options)
        if match.day is not None:
            found[match.day].read_as = f"{name} (its date)"
    if form.grid:
        for position in header.across:
            found[position].read_as = f"{form.grid.cell} by {form.grid.across}"
    return [it for it in found.values() if it.header or it.read_as]
