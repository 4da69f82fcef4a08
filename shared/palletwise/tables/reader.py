"""The one table reader."""

import csv
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, Self

from palletwise.tables.headers import Header, find_header
from palletwise.tables.kinds import Context, squash
from palletwise.tables.options import MAX_FAULTS, BadCell, BadColumn, ReadOptions, bad_file
from palletwise.tables.sheets import ENDINGS, Cell, Sheet, open_sheets
from palletwise.tables.table import Column, Form, Table

MAX_ROWS = 5_000_000

Faults = list[tuple[int, str]]  # by row number


class Reader:
    """Reads the tables of one command. Leaving it as a context refuses a `--column` that no table
    had, since a misspelt one would otherwise lose a column without a word."""

    def __init__(
        self, options: ReadOptions | None = None, note: Callable[[str], None] = lambda _: None
    ) -> None:
        self.options, self._note = options or ReadOptions(), note
        self._unused = dict(self.options.columns)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None and self._unused:
            ours, theirs = self._unused.popitem()
            raise bad_file(f"--column {ours}={theirs}: no table that takes {ours!r} has {theirs!r}")

    def read(self, path: Path, form: Form) -> Table:
        """The whole table, or a refusal that lists its faults."""
        header = self._header(path, form)
        source = f"{path}, sheet {header.sheet.name!r}" if header.sheet.name else str(path)
        faults: Faults = []
        cells, row_numbers = _cells(source, header, form, faults)
        headers = {
            name: str(header.cells[m.position]).strip() for name, m in header.matches.items()
        }
        table = Table(source, {}, headers, row_numbers)
        for column in form.columns:
            if column.name in cells:
                self._parse(table, column, cells.pop(column.name), header, faults)
        for key in form.unique:
            _check_unique(table, key, faults)
        if faults:
            raise bad_file(*(fault for _, fault in sorted(faults, key=lambda fault: fault[0])))

        used = {match.position for match in header.matches.values()} | set(header.across)
        if ignored := [str(c).strip() for i, c in enumerate(header.cells) if i not in used and c]:
            self._note(f"{source}: ignored {', '.join(map(repr, ignored[:10]))}")
        for match in header.matches.values():
            self._unused.pop(match.mapping, None)
        return table

    def find(self, folder: Path, form: Form) -> Table | None:
        """The table in a folder that is named after its form, in any format."""
        try:
            files = sorted(folder.iterdir())
        except OSError as error:
            raise bad_file(f"{folder}: cannot be read as a folder: {error.strerror}") from None
        names = {form.name + ending + packed for ending in ENDINGS for packed in ("", ".gz")}
        found = [path for path in files if path.name.lower() in names]
        if len(found) > 1:
            raise bad_file(f"{folder}: has both {found[0].name} and {found[1].name}; keep one")
        return self.read(found[0], form) if found else None

    def require(self, folder: Path, form: Form) -> Table:
        table = self.find(folder, form)
        if table is None:
            raise bad_file(f"{folder}: has no {form.name}.csv, nor that table in another format")
        return table

    def _header(self, path: Path, form: Form) -> Header:
        sheets = self._chosen(path, form, open_sheets(path, self.options.encoding, self._note))
        found = [h for sheet in sheets if (h := find_header(sheet, form, self.options.columns))]
        if not found:
            raise bad_file(f"{path}: is empty")
        whole = [header for header in found if header.sheet.name and not header.missing]
        named = [header for header in whole if squash(header.sheet.name) == squash(form.name)]
        if len(whole) > 1 and not named:
            choices = ", ".join(repr(header.sheet.name) for header in whole)
            raise bad_file(f"{path}: the {form.name} could be in {choices}; choose with --sheet")
        header = max(named or found, key=lambda header: header.merit)
        where = f"{path}, row {header.row + 1}"
        if header.missing:
            seen = ", ".join(repr(str(cell)[:40]) for cell in header.cells[:20] if cell != "")
            raise bad_file(
                f"{where}: no column for {', '.join(header.missing)} among {seen}. "
                f"Rename one, or give --column '{header.missing[0]}=ITS HEADER'"
            )
        if header.twins:
            raise bad_file(f"{where}: two columns could be {header.twins[0]}; remove or rename one")
        return header

    def _chosen(self, path: Path, form: Form, sheets: list[Sheet]) -> list[Sheet]:
        wanted = self.options.sheets.get(form.name) or self.options.sheets.get("")
        if not wanted or not any(sheet.name for sheet in sheets):
            return sheets
        if chosen := [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]:
            return chosen
        names = ", ".join(repr(sheet.name) for sheet in sheets)
        raise bad_file(f"{path}: has no sheet {wanted!r}, only {names}")

    def _parse(
        self, table: Table, column: Column, cells: list[Cell], header: Header, faults: Faults
    ) -> None:
        """Each distinct cell is parsed once, which is what makes a million rows quick."""
        title, match = table.headers.get(column.name, column.name), header.matches.get(column.name)
        values: dict[Cell, Any] = dict.fromkeys(cells)
        values.pop("", None)
        unit = match.unit if match else ""
        context = Context(column.name, title, unit, values, header.sheet.delimiter, self.options)
        try:
            parse = column.kind.parser(context)
        except BadColumn as error:
            faults.append((0, f"{table.source}, row {header.row + 1}, column {title!r}: {error}"))
            return
        bad: dict[Cell, str] = {} if column.may_be_blank else {"": "is blank"}
        for cell in values:
            try:
                values[cell] = parse(cell)
                if not column.may_be_blank and values[cell] in (None, ""):
                    raise BadCell("is blank")
            except BadCell as error:
                bad[cell] = str(error)
        table.values[column.name] = list(map(values.get, cells))
        if bad:
            wrong = (i for i, cell in enumerate(cells) if cell in bad)
            for i in islice(wrong, MAX_FAULTS + 1):
                faults.append(
                    (table.row_numbers[i], f"{table.place(i, column.name)}: {bad[cells[i]]}")
                )


def _body(source: str, header: Header, faults: Faults) -> Iterator[tuple[int, Sequence[Cell]]]:
    """The rows below the header, as wide as it is, without empty rows and repeated headers."""
    width, number = len(header.cells), header.row + 1
    try:
        for number, row in islice(enumerate(header.sheet.rows(), 1), header.row + 1, None):
            if number > MAX_ROWS:
                raise bad_file(f"{source}: has more than the limit of {MAX_ROWS:,} rows")
            if row == header.cells or all(
                isinstance(c, str) and not c.strip(" \t\xa0-") for c in row
            ):
                continue
            if len(row) > width and any(str(cell).strip() for cell in row[width:]):
                hint = "has more cells than the header; is there a delimiter in a value?"
                faults.append((number, f"{source}, row {number}: {hint}"))
            yield number, row if len(row) >= width else [*row, *[""] * (width - len(row))]
    except csv.Error as error:
        raise bad_file(f"{source}, row {number + 1}: has a stray quote ({error})") from None


def _cells(
    source: str, header: Header, form: Form, faults: Faults
) -> tuple[dict[str, list[Cell]], list[int]]:
    """The cells of our columns. A grid becomes a row for each of its filled cells."""
    cells: dict[str, list[Cell]] = {name: [] for name in header.matches}
    columns = [(cells[name].append, match.position) for name, match in header.matches.items()]
    row_numbers: list[int] = []
    seen: dict[Cell, Cell] = {}  # so that equal cells are one object

    def take(number: int, row: Sequence[Cell]) -> None:
        row_numbers.append(number)
        for append, position in columns:
            cell = row[position]
            append(seen.setdefault(cell := cell.strip(), cell) if isinstance(cell, str) else cell)

    if header.across and form.grid:
        across, inner = cells.setdefault(form.grid.across, []), cells.setdefault(form.grid.cell, [])
    for number, row in _body(source, header, faults):
        if not header.across:
            take(number, row)
        for position, label in header.across.items():
            cell = row[position]
            if (cell := cell.strip() if isinstance(cell, str) else cell) not in ("", "-"):
                take(number, row)
                across.append(label)
                inner.append(cell)
    return cells, row_numbers


def _check_unique(table: Table, key: tuple[str, ...], faults: Faults) -> None:
    first: dict[tuple[Any, ...], int] = {}
    for i, values in enumerate(zip(*(table[name] for name in key), strict=True)):
        if (
            None not in values
            and first.setdefault(values, i) != i
            and len(faults) < 10 * MAX_FAULTS
        ):
            what = ", ".join(f"{name} {value!r}" for name, value in zip(key, values, strict=True))
            earlier = table.row_numbers[first[values]]
            message = f"{table.place(i, key[-1])}: {what} is already in row {earlier}"
            faults.append((table.row_numbers[i], message))
