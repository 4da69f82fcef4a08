"""The one table reader."""

from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Self

from palletwise.tables.body import Body, Faults, read_body
from palletwise.tables.headers import IGNORE, Header, find_header, means, title
from palletwise.tables.kinds import Context, squash
from palletwise.tables.options import MAX_FAULTS, BadCell, BadColumn, ReadOptions, bad_file
from palletwise.tables.sheets import ENDINGS, Cell, open_sheets
from palletwise.tables.sources import Folder, Note, Source
from palletwise.tables.table import Column, Form, Table


class Reader:
    """Reads the tables of one request, and collects `notes` on what it assumed.

    Leaving it as a context refuses a mapping of a column that no table had, since a misspelt one
    would otherwise lose a column without a word.
    """

    def __init__(self, options: ReadOptions | None = None) -> None:
        self.options = options or ReadOptions()
        self.notes: list[Note] = []
        self._unused = dict(self.options.columns)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None and self._unused:
            ours, theirs = self._unused.popitem()
            mapping = self.options.setting("column", f"{ours}={theirs}")
            raise bad_file(f"{mapping}: no table that takes {ours!r} has {theirs!r}")

    def note(self, about: Source | Table, sentence: str, advice: str = "") -> None:
        label = about.source if isinstance(about, Table) else str(about)
        self.notes.append(Note(label, about.name, sentence, advice))

    def read(self, file: Source, form: Form) -> Table:
        """The whole table, or a refusal that lists its faults."""
        header = self._header(file, form)
        sheet = f", sheet {header.sheet.name!r}" if header.sheet.name else ""
        table = Table(source := f"{file}{sheet}", {}, {}, [], name=file.name + sheet)
        faults: Faults = []
        body = read_body(source, header, form, faults, partial(self.note, table))
        headers = {name: title(header.cells[m.position]) for name, m in header.matches.items()}
        table = replace(table, headers=headers, row_numbers=body.row_numbers, titles=body.titles)
        for column in form.columns:
            if column.name in body.cells:
                self._parse(table, column, body.cells.pop(column.name), header, faults)
        for key in form.unique:
            _check_unique(table, key, faults)
        if faults:
            raise bad_file(*(fault for _, fault in sorted(faults, key=lambda fault: fault[0])))

        used = {i for m in header.matches.values() for i in (m.position, m.day)} | {*header.across}
        if ignored := [title(c) for i, c in enumerate(header.cells) if i not in used and title(c)]:
            listed = ", ".join(map(repr, ignored[:10])) + " and more" * (len(ignored) > 10)
            self.note(table, f"These columns are ignored: {listed}.")
        for match in header.matches.values():
            self._unused.pop(match.mapping, None)
        for ours, theirs in self.options.columns.items():
            if theirs == IGNORE and any(means(ours, column) for column in form.columns):
                self._unused.pop(ours, None)
        return replace(table, drawn=self._outline(source, header, form, body))

    def find(self, folder: Folder, form: Form) -> Table | None:
        """The table in a folder that is named after its form, in any format."""
        try:
            files = sorted(folder.iterdir(), key=lambda file: file.name)
        except OSError as error:
            raise bad_file(f"{folder}: cannot be read as a folder: {error.strerror}") from None
        alike = [file for file in files if squash(file.name).startswith(squash(form.name))]
        names = {squash(form.name + end + packed) for end in ENDINGS for packed in ("", ".gz")}
        # Excel and LibreOffice keep a lock file beside an open one.
        found = [p for p in alike if squash(p.name) in names and p.name[0] not in "~."]
        if alike and not found:
            self.note(alike[0], f"This file is ignored. To use it, name it as in {form.name}.csv.")
        if len(found) > 1:
            raise bad_file(f"{folder}: has both {found[0].name} and {found[1].name}; keep one")
        return self.read(found[0], form) if found else None

    def require(self, folder: Folder, form: Form) -> Table:
        table = self.find(folder, form)
        if table is None:
            raise bad_file(f"{folder}: has no {form.name}.csv, nor that table in another format")
        return table

    def _header(self, file: Source, form: Form) -> Header:
        setting = self.options.setting
        wanted = self.options.sheets.get(form.name) or self.options.sheets.get("", "")
        sheets = open_sheets(file, self.options, partial(self.note, file), wanted)
        found = [h for sheet in sheets if (h := find_header(sheet, form, self.options.columns))]
        if not found:
            raise bad_file(f"{file}: is empty")
        whole = [header for header in found if header.sheet.name and not header.missing]
        named = [header for header in whole if squash(header.sheet.name) == squash(form.name)]
        if len(whole) > 1 and not named:
            choices = ", ".join(repr(header.sheet.name) for header in whole)
            remedy = setting("sheet", f"{form.name}=NAME")
            raise bad_file(f"{file}: the {form.name} could be in {choices}; give {remedy}")
        header = max(named or found, key=lambda header: header.merit)
        where = f"{file}, row {header.row + 1}"
        if header.missing:
            seen = ", ".join(repr(title(cell)[:40]) for cell in header.cells[:20] if cell != "")
            raise bad_file(
                f"{where}: no column for {', '.join(header.missing)} among {seen}. "
                f"Rename one, or give {setting('column', f'{header.missing[0]}=ITS HEADER')}"
            )
        if header.twins:
            raise bad_file(
                f"{where}: two columns could be {header.twins[0]}; "
                f"rename one, or give {setting('column')}"
            )
        return header

    def _outline(self, source: str, header: Header, form: Form, body: Body) -> dict[str, list[Any]]:
        """A grid's rows and columns. What is wrong with a filled one has been refused by now."""
        if not (header.across and form.grid):
            return {}
        columns, outline = {column.name: column for column in form.columns}, {}
        edges = body.drawn, list(header.across.values())
        for name, cells in zip(form.grid[:2], edges, strict=True):
            edge = Table(source, {}, {}, [0] * len(cells))
            self._parse(edge, columns[name], cells, header, [])
            outline[name] = [value for value in dict.fromkeys(edge[name]) if value is not None]
        return outline

    def _parse(
        self, table: Table, column: Column, cells: list[Cell], header: Header, faults: Faults
    ) -> None:
        """Each distinct cell is parsed once, which is what makes a million rows quick."""
        if column.kind.as_they_are(cells) and (column.may_be_blank or all(cells)):
            table.values[column.name] = [cell or None for cell in cells]
            return
        name, match = table.headers.get(column.name, column.name), header.matches.get(column.name)
        values: dict[Cell, Any] = dict.fromkeys(cells)
        blanks = [cell for cell in column.kind.blanks if values.pop(cell, True) is None]
        unit = match.unit if match else ""
        context = Context(column.name, name, unit, values, header.sheet.delimiter, self.options)
        try:
            parse = column.kind.parser(context)
        except BadColumn as error:
            faults.append((0, f"{table.source}, row {header.row + 1}, column {name!r}: {error}"))
            return
        bad: dict[Cell, str] = dict.fromkeys(() if column.may_be_blank else blanks, "is blank")
        for cell in values:
            try:
                values[cell] = parse(cell)
                if not column.may_be_blank and values[cell] in (None, ""):
                    raise BadCell("is blank")
            except BadCell as error:
                bad[cell] = str(error)
                if len(bad) > 50 * MAX_FAULTS:  # they come in the file's order
                    break
        table.values[column.name] = list(map(values.get, cells))
        if bad:
            wrong = (i for i, cell in enumerate(cells) if cell in bad)
            for i in islice(wrong, MAX_FAULTS + 1):
                faults.append(
                    (table.row_numbers[i], f"{table.place(i, column.name)}: {bad[cells[i]]}")
                )


def _check_unique(table: Table, key: tuple[str, ...], faults: Faults) -> None:
    if len(set(filled := [v for v in table[key[0]] if v is not None])) == len(filled):
        return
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
