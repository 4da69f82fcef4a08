"""Finds a table's header among a file's first rows, and our columns in it."""

import csv
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import NamedTuple

from palletwise.languages import squash
from palletwise.tables import claims
from palletwise.tables.claims import Row
from palletwise.tables.dates import looks_like_date
from palletwise.tables.events import Remark
from palletwise.tables.grids import labels
from palletwise.tables.kinds import Kind
from palletwise.tables.names import Match, Names
from palletwise.tables.numbers import Number, looks_like_number
from palletwise.tables.sheets import Cell, Sheet, title
from palletwise.tables.table import Column, Form, Grid

SEARCHED_ROWS = 50
UNNAMED = (1_000,)  # the rank of a grid's empty corner


class Header(NamedTuple):
    sheet: Sheet
    row: int
    last_row: int  # a row of units may follow
    cells: Row
    language: str
    matches: dict[str, Match]
    twins: list[str]  # our columns that two of the file's have an equal claim to
    across: dict[int, Cell]  # in a grid: what each position stands for
    missing: list[str]
    doubts: list[tuple[Column, int]]  # positions that are ignored, and yet could be this column
    remarks: list[Remark]

    @property
    def merit(self) -> tuple[bool, int, int, int]:
        """Where nothing matches, the widest row makes the most helpful message."""
        named = sum(match.rank != UNNAMED for match in self.matches.values())
        return not self.missing, named, _width(self.cells) if self.missing else 0, -self.row

    def title(self, position: int) -> str:
        return title(self.cells[position])


def find_header(sheet: Sheet, form: Form, names: Names, given: Collection[str]) -> Header | None:
    """The row that names the most columns, since titles may stand above it.

    `given` are the columns that the file need not have.
    """
    rows: list[Row] = []
    with suppress(csv.Error):  # under a wrong delimiter, quotes make no sense
        rows.extend(islice(sheet.rows(), SEARCHED_ROWS))

    def as_header(row: int, blank: Callable[[int], bool] = lambda _: False) -> Header:
        found, language = names.read(rows[row])
        matches, twins, remarks = claims.settled(found, form, rows[row], rows[row + 1 :], blank)
        stood_in = {c.name for c in form.columns if matches.keys() & c.stand_ins}
        across = _across(rows[row], form.grid, matches, stood_in) if form.grid else {}
        there = {*matches, *stood_in, *given, *(form.grid[1:] if form.grid and across else ())}
        missing = [c.name for c in form.columns if c.required and c.name not in there]
        doubts = claims.doubts(found, matches, form, rows[row + 1 :], blank)
        return Header(
            sheet, row, row, rows[row], language, matches, twins, across, missing, doubts, remarks
        )

    candidates = (as_header(i) for i, row in enumerate(rows) if any(row))
    if not (found := [header for header in candidates if not _is_data(header, rows, form)]):
        return None
    best = max(found, key=lambda header: header.merit)
    for below in found:  # the header again, in another language
        again = len(below.matches) >= max(2, len(best.matches)) and not below.missing
        if below.row == best.row + 1 and again:
            best = below
    if not best.missing:
        best = as_header(best.row, cache(lambda position: _is_blank(best, position)))
    return _with_units(best, [*rows, ()][best.row + 1], form)


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _is_data(header: Header, rows: list[Row], form: Form) -> bool:
    """A value may be spelt like a header, as the type "Bin Location" is in a list of bins."""
    above = rows[header.row - 1] if header.row else ()
    if _width(above) < max(2, _width(header.cells)):
        return False
    if not (named := [it.position for it in header.matches.values() if it.rank != UNNAMED]):
        return not header.across
    is_last = not any(map(any, rows[header.row + 1 :]))
    others = [row for row in rows if row != header.cells and len(row) > max(named)]
    # Only the row above may share a name with it: in a header of two rows, some cells span both.
    sharing = [row for row in others if any(row[i] == header.cells[i] for i in named)]
    if sharing and (sharing != [above] or is_last):
        return True
    if header.across:  # the numbers and dates of any row look like a grid's labels
        return is_last and not any(map(_is_figure, above))
    figures = sum(map(_is_figure, header.cells))
    if all(column.name in header.matches for column in form.columns if column.required):
        return len(named) < 2 and figures > 0
    return len(named) < 2 or 4 * figures >= _width(header.cells)


def _is_figure(cell: Cell) -> bool:
    return not isinstance(cell, str) or looks_like_number(cell) or looks_like_date(cell)


def _is_blank(header: Header, position: int) -> bool:
    """Whether a column has no value in any row."""
    with suppress(csv.Error):
        rows = islice(header.sheet.rows(), header.row + 1, None)
        return not any(position < len(row) and title(row[position]) for row in rows)
    return False


def _across(
    cells: Row, grid: Grid, matches: dict[str, Match], stood_in: set[str]
) -> dict[int, Cell]:
    """A grid's columns, if this is the header of one. Then `matches` is made to suit."""
    if grid.across in matches or (grid.across in stood_in and grid.cell in matches):
        return {}
    across = labels(cells, {match.position for match in matches.values()})
    # Beside a quantity, one label is an aside. But "Demand" may be the total of a single day.
    if len(across) <= (grid.cell in matches and matches[grid.cell].term != "demand"):
        return {}
    matches.pop(grid.cell, None)  # a column of totals
    corner = min(across) - 1
    if not matches and len(across) > 1 and corner >= 0 and not any(map(title, cells[: corner + 1])):
        matches[grid.down] = Match(grid.down, UNNAMED, corner)
    return across


def _with_units(header: Header, below: Row, form: Form) -> Header:
    """Takes in the row below the header, if that holds nothing but units."""
    kinds = {column.name: column.kind for column in form.with_units}
    said = {
        name: squash(text)
        for name, match in header.matches.items()
        if match.position < len(below) and (text := title(below[match.position]).strip("-"))
    }
    known = {name: word for name, word in said.items() if word in kinds[name].units}
    # Beside those may stand others, such as "deg" or "pcs", over numbers that need no unit.
    rest = [name for name in said if name not in known]
    if not known or not all(_counts(kinds[name]) and said[name].isalpha() for name in rest):
        return header
    united = {name: header.matches[name]._replace(unit=unit) for name, unit in known.items()}
    return header._replace(matches=header.matches | united, last_row=header.row + 1)


def _counts(kind: Kind) -> bool:
    return isinstance(kind, Number) and not kind.units
