"""The rows below a header, as the cells of our columns."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import time, timedelta
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from palletwise.languages import meaning
from palletwise.tables.headers import Header
from palletwise.tables.options import Fault, bad_file
from palletwise.tables.sheets import MAX_ROWS, Cell, title
from palletwise.tables.table import Form, Grid

Numbered = Iterator[tuple[int, Sequence[Cell]]]
Drop = Callable[[str, list[int]], None]  # notes why these rows are left out

_FIGURE = re.compile(r"[-+\d.,'\s]*")
_PLAIN_TIMES = re.compile(r"(?:[-\d./]+ (?!24)\d\d:[\d:]+\n)*")
_CLOCK = re.compile(r"\d\d?:\d\d")
_END_OF_DAY = timedelta(days=1)  # how a workbook gives 24:00:00


class Body(NamedTuple):
    cells: dict[str, list[Cell]]
    row_numbers: list[int]
    titles: list[str]  # in a grid: the header above each cell
    drawn: list[Cell]  # in a grid: each row's name, even if the row is empty


def rows_below(source: str, header: Header, faults: list[Fault], most: int, drop: Drop) -> Numbered:
    """As wide as the header, and without empty rows, rules, repeated headers and a last total."""
    return _without_total(_rows(source, header, faults, most), drop)


def read_body(source: str, header: Header, form: Form, rows: Numbered) -> Body:
    """A grid becomes a row for each of its filled cells."""
    body = Body({name: [] for name in header.matches}, [], [], [])
    if header.across and form.grid:
        rows = _unfolded(source, rows, header, form.grid, body)
    # Equal cells become one object, which saves memory, until a column shows that it has few.
    seen: dict[str, dict[Cell, Cell]] = {name: {} for name in header.matches}
    while batch := list(islice(rows, 200)):
        numbers, lines = zip(*batch, strict=True)
        body.row_numbers.extend(numbers)
        for name, match in header.matches.items():
            cells = list(map(itemgetter(match.position), lines))
            if match.day is not None:
                cells = _all_dated(list(map(itemgetter(match.day), lines)), cells)
            cells = _all_stripped(cells)
            shared = len(seen[name]) < 50_000
            body.cells[name].extend(map(seen[name].setdefault, cells, cells) if shared else cells)
    return body


def _unfolded(source: str, rows: Numbered, header: Header, grid: Grid, body: Body) -> Numbered:
    """Each row once for each of its filled cells, which go into `body`."""
    across, inner = body.cells[grid.across], body.cells[grid.cell] = [], []
    places = [(i, label, title(header.cells[i])) for i, label in header.across.items()]
    for number, row in rows:
        body.drawn.append(_stripped(row[header.matches[grid.down].position]))
        if len(body.drawn) * len(places) > MAX_ROWS:
            raise bad_file(f"{source}: has more than the limit of {MAX_ROWS:,} cells in a grid")
        for position, label, heading in places:
            if (cell := _stripped(row[position])) not in ("", "-", "–"):
                across.append(label)
                inner.append(cell)
                body.titles.append(heading)
                yield number, row


def _all_stripped(cells: list[Any]) -> list[Cell]:
    try:
        return list(map(str.strip, cells))
    except TypeError:  # a workbook has numbers and dates too
        return list(map(_stripped, cells)) if str in map(type, cells) else cells


def _stripped(cell: Cell) -> Cell:
    return cell.strip() if isinstance(cell, str) else cell


def _all_dated(days: list[Any], clocks: list[Any]) -> list[Cell]:
    """Most often all are plain text, which is quickly joined."""
    if set(map(type, days + clocks)) == {str}:
        joined = list(map(" ".join, zip(days, clocks, strict=True)))
        if _PLAIN_TIMES.fullmatch("\n".join(joined) + "\n"):
            return [*joined]
    return list(map(_dated, days, clocks))


def _dated(day: Cell, clock: Cell) -> Cell:
    """A time of day with the date from the column beside it."""
    if not (isinstance(clock, str) and clock[2:3] == ":"):
        if (clock := _as_clock(clock)) == "":
            return day
        if not (isinstance(clock, str) and _CLOCK.match(clock)):
            return clock  # it has a date of its own, or is faulty
    if clock == "24:00:00":  # as SAP may write the end of a day
        clock = "23:59:59"
    date = day.strip() if isinstance(day, str) else title(day).removesuffix(" 00:00:00")
    return f"{date} {clock}" if date and ":" not in date else day


def _as_clock(cell: Cell) -> Cell:
    if cell == _END_OF_DAY:
        return "24:00:00"
    if isinstance(cell, float) and 0 <= cell < 1:  # Excel's part of a day
        cell = timedelta(seconds=min(round(cell * 86_400), 86_399))
    if len(text := title(cell)) <= 6 and text.isdigit():  # SAP's, maybe without its leading zeros
        text = text.zfill(6)
        return f"{text[:2]}:{text[2:4]}:{text[4:]}"
    if isinstance(cell, str):
        return text
    return str(cell) if isinstance(cell, time | timedelta) else cell


def _rows(source: str, header: Header, faults: list[Fault], most: int) -> Numbered:
    width, number = len(header.cells), header.last_row + 1
    try:
        for number, row in islice(enumerate(header.sheet.rows(), 1), header.last_row + 1, None):
            for cell in row:
                if not isinstance(cell, str) or cell.strip(" \t\xa0-"):
                    break
            else:
                continue
            if row == header.cells:
                continue
            spills = len(row) > width and any(str(cell).strip() for cell in row[width:])
            if spills and len(faults) <= most:
                hint = "has more cells than the header; is there a delimiter in a value?"
                faults.append((number, f"{source}, row {number}: {hint}"))
            yield number, row if len(row) >= width else [*row, *[""] * (width - len(row))]
    except csv.Error as error:
        raise bad_file(f"{source}, row {number + 1}: has a stray quote ({error})") from None


def _without_total(rows: Numbered, drop: Drop) -> Numbered:
    """Leaves out a last row that says "Total" and has only figures besides."""
    if (last := next(rows, None)) is None:
        return
    for row in rows:
        yield last
        last = row
    words = [str(cell) for cell in last[1] if not _FIGURE.fullmatch(str(cell))]
    if len(words) == 1 and meaning("marker", words[0]) == "total":
        drop("it is a total", [last[0]])
    else:
        yield last
