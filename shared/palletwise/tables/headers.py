"""Finds a table's header among a file's first rows, and our columns in it."""

import csv
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from palletwise.tables.dates import Time
from palletwise.tables.grids import labels
from palletwise.tables.kinds import Kind, squash
from palletwise.tables.numbers import Number
from palletwise.tables.sheets import Cell, Sheet
from palletwise.tables.table import Column, Form, Grid

SEARCHED_ROWS = 50
IGNORE = "-"  # in place of their header: leave the column out
UNNAMED = 1_000  # the rank of a grid's empty corner
_CLOCK_TITLES = "time", "zeit", "uhrzeit"


class Match(NamedTuple):
    """A column of the file that is one of ours."""

    rank: int  # lower is a better name for it
    position: int
    unit: str
    mapping: str = ""  # the entry of `ReadOptions.columns` that chose it
    day: int | None = None  # for a time of day: the position of its date


class Header(NamedTuple):
    sheet: Sheet
    row: int
    last_row: int  # a row of units may follow
    cells: Sequence[Cell]
    matches: dict[str, Match]
    twins: list[str]  # our columns that two of the file's have an equal claim to
    across: dict[int, Cell]  # in a grid: what each position stands for
    missing: list[str]

    @property
    def merit(self) -> tuple[bool, int, int, int]:
        """Where nothing matches, the widest row makes the most helpful message."""
        named = sum(match.rank != UNNAMED for match in self.matches.values())
        width = sum(cell != "" for cell in self.cells) if self.missing else 0
        return not self.missing, named, width, -self.row


Names = dict[str, tuple[str, Match]]


def find_header(sheet: Sheet, form: Form, mapped: Mapping[str, str]) -> Header | None:
    """The row that names the most columns, since titles may stand above it."""
    names = _names(form, mapped)
    rows: list[Sequence[Cell]] = []
    with suppress(csv.Error):  # under a wrong delimiter, quotes make no sense
        rows.extend(islice(sheet.rows(), SEARCHED_ROWS))
    found = [_as_header(sheet, i, row, form, names) for i, row in enumerate(rows) if any(row)]
    if not found:
        return None
    best = max(found, key=lambda header: header.merit)
    return _with_units(best, [*rows, ()][best.row + 1], form)


def spellings(column: Column) -> dict[str, tuple[int, str]]:
    """Every squashed header that means this column, with its rank and unit."""
    units = [unit for unit in column.kind.units if unit.isalpha()]
    stem, _, last = column.name.rpartition("_")
    stems = [stem if last in units else column.name, *filter(None, column.aliases.split("|"))]
    known: dict[str, tuple[int, str]] = {}
    for rank, name in enumerate(map(squash, stems)):
        known.setdefault(name, (rank, ""))
        for unit in units:
            known.setdefault(name + unit, (rank, unit))
            known.setdefault(f"{name}in{unit}", (rank, unit))
    return known


def title(cell: Cell) -> str:
    """A cell as its spreadsheet shows it."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def means(ours: str, column: Column) -> bool:
    """Whether the left side of a mapping is this column, with or without a unit."""
    return spellings(column).get(squash(ours), (1, ""))[0] == 0


def _names(form: Form, mapped: Mapping[str, str]) -> Names:
    names: Names = {}
    for column in form.columns:
        if any(theirs == IGNORE and means(ours, column) for ours, theirs in mapped.items()):
            continue
        for spelling, (rank, unit) in spellings(column).items():
            if spelling not in names or rank < names[spelling][1].rank:
                names[spelling] = column.name, Match(rank, 0, unit)
    for column in form.columns:
        for ours, theirs in mapped.items():
            if theirs != IGNORE and means(ours, column):
                unit = spellings(column)[squash(ours)][1]
                last_word = re.split(r"[\W_]+", theirs.lower().strip(" )]"))[-1]
                unit = last_word if last_word in column.kind.units else unit
                names[_key(theirs)] = column.name, Match(-1, 0, unit, ours)
    return names


def _key(cell: Cell) -> str:
    return squash(text := title(cell)) or text  # a header may be just "#"


def _as_header(sheet: Sheet, row: int, cells: Sequence[Cell], form: Form, names: Names) -> Header:
    claims: dict[str, list[Match]] = {}
    for position, cell in enumerate(cells):
        if cell != "" and (named := names.get(_key(cell))):
            claims.setdefault(named[0], []).append(named[1]._replace(position=position))
    matches = {name: min(found) for name, found in claims.items()}
    twins = [n for n, found in claims.items() if [m.rank for m in found].count(matches[n].rank) > 1]
    for column in form.columns:
        if isinstance(column.kind, Time) and len(rivals := sorted(claims.get(column.name, ()))) > 1:
            clocks = [m for m in rivals if _key(cells[m.position]) in _CLOCK_TITLES]
            days = [m for m in rivals if m not in clocks]
            if clocks and days:
                matches[column.name] = clocks[0]._replace(day=days[0].position)
    across = _across(cells, form.grid, matches) if form.grid else {}
    given = {*matches, *(form.grid[1:] if form.grid and across else ())}
    missing = [c.name for c in form.columns if c.required and c.name not in given]
    return Header(sheet, row, row, cells, matches, twins, across, missing)


def _across(cells: Sequence[Cell], grid: Grid, matches: dict[str, Match]) -> dict[int, Cell]:
    """A grid's columns, if this is the header of one. Then `matches` is made to suit."""
    if grid.across in matches:
        return {}
    across = labels(cells, {match.position for match in matches.values()})
    if len(across) <= (grid.cell in matches):
        return {}
    matches.pop(grid.cell, None)  # a column of totals
    corner = min(across) - 1
    if not matches and len(across) > 1 and corner >= 0 and not any(map(title, cells[: corner + 1])):
        matches[grid.down] = Match(UNNAMED, corner, "")
    return across


def _with_units(header: Header, below: Sequence[Cell], form: Form) -> Header:
    """Takes in the row below the header, if that holds nothing but units."""
    kinds = {column.name: column.kind for column in form.columns}
    said = {
        name: text
        for name, match in header.matches.items()
        if match.position < len(below) and (text := title(below[match.position]).strip("-"))
    }
    known = {name: squash(text) for name, text in said.items() if squash(text) in kinds[name].units}
    # Beside those may stand others, such as "deg" or "pcs", over numbers that need no unit.
    rest = [name for name in said if name not in known]
    if not known or not all(_counts(kinds[name]) and squash(said[name]).isalpha() for name in rest):
        return header
    united = {name: header.matches[name]._replace(unit=unit) for name, unit in known.items()}
    return header._replace(matches=header.matches | united, last_row=header.row + 1)


def _counts(kind: Kind) -> bool:
    return isinstance(kind, Number) and not kind.units
