"""Finds a table's header among a file's first rows, and our columns in it."""

import csv
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from palletwise.tables.dates import looks_like_date
from palletwise.tables.kinds import squash
from palletwise.tables.sheets import Cell, Sheet
from palletwise.tables.table import Column, Form

SEARCHED_ROWS = 50


class Match(NamedTuple):
    """A column of the file that is one of ours."""

    rank: int  # lower is a better name for it
    position: int
    unit: str
    mapping: str = ""  # the --column that chose it


class Header(NamedTuple):
    sheet: Sheet
    row: int
    cells: Sequence[Cell]
    matches: dict[str, Match]
    twins: list[str]  # our columns that two of the file's have an equal claim to
    across: dict[int, Cell]  # in a grid: what each position stands for
    missing: list[str]

    @property
    def merit(self) -> tuple[bool, int, int]:
        return not self.missing, len(self.matches), -self.row


Names = dict[str, tuple[str, Match]]


def find_header(sheet: Sheet, form: Form, mapped: Mapping[str, str]) -> Header | None:
    """The row that names the most columns, since titles may stand above it."""
    names = _names(form, mapped)
    found = []
    with suppress(csv.Error):  # under a wrong delimiter, quotes make no sense
        for row, cells in enumerate(islice(sheet.rows(), SEARCHED_ROWS)):
            if any(cell != "" for cell in cells):
                found.append(_as_header(sheet, row, cells, form, names))
    return max(found, key=lambda header: header.merit, default=None)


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


def _names(form: Form, mapped: Mapping[str, str]) -> Names:
    names: Names = {}
    for column in form.columns:
        for spelling, (rank, unit) in spellings(column).items():
            if spelling not in names or rank < names[spelling][1].rank:
                names[spelling] = column.name, Match(rank, 0, unit)
    for column in form.columns:
        known = spellings(column)
        for ours, theirs in mapped.items():
            rank, unit = known.get(squash(ours), (1, ""))
            if rank == 0:
                last_word = re.split(r"[\W_]+", theirs.lower().strip(" )]"))[-1]
                unit = last_word if last_word in column.kind.units else unit
                names[squash(theirs)] = column.name, Match(-1, 0, unit, ours)
    return names


def _as_header(sheet: Sheet, row: int, cells: Sequence[Cell], form: Form, names: Names) -> Header:
    claims: dict[str, list[Match]] = {}
    for position, cell in enumerate(cells):
        if isinstance(cell, str) and (named := names.get(squash(cell))):
            claims.setdefault(named[0], []).append(named[1]._replace(position=position))
    matches = {name: min(found) for name, found in claims.items()}
    twins = [n for n, found in claims.items() if [m.rank for m in found].count(matches[n].rank) > 1]
    missing = [c.name for c in form.columns if c.required and c.name not in matches]
    across: dict[int, Cell] = {}
    if (grid := form.grid) and {grid.across, grid.cell} == set(missing):
        across = {i: label for i, cell in enumerate(cells) if (label := _label(cell)) is not None}
        if across:
            missing = []
    return Header(sheet, row, cells, matches, twins, across, missing)


def _label(cell: Cell) -> Cell | None:
    """What a grid's column stands for: a date, or the number in 3, "Pos 3" or "Day 3"."""
    text = cell.strip() if isinstance(cell, str) else cell
    if looks_like_date(text) or isinstance(text, int | float):
        return text
    numbered = re.fullmatch(r"[^\W\d]*[\W_]*(\d+)", str(text))
    return numbered[1] if numbered else None
