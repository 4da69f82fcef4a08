"""The one table reader."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Self

from palletwise.languages import ENGLISH, squash
from palletwise.runtime.words import counted, counted_are, some
from palletwise.tables import cells
from palletwise.tables.body import Body, read_body, rows_below
from palletwise.tables.headers import Header, find_header
from palletwise.tables.kinds import Context, Flag, Text
from palletwise.tables.memory import without_collecting
from palletwise.tables.names import MAPPED, Match, Names
from palletwise.tables.numbers import Number
from palletwise.tables.options import BadColumn, Fault, ReadOptions, bad_file
from palletwise.tables.overrides import Default, Overrides, missed_filters, passing
from palletwise.tables.sheets import ENDINGS, Cell, Sheet, open_sheets, title
from palletwise.tables.sources import Folder, Note, Source
from palletwise.tables.table import Column, Form, Table, Unread


class Reader:
    """Reads the tables of one request, and collects `notes` on what it assumed.

    Leaving it as a context refuses a mapping, a default or a filter that no table had a use for.
    """

    def __init__(self, options: ReadOptions | None = None) -> None:
        self.options = options or ReadOptions()
        self.notes: list[Note] = []
        self._overrides = Overrides(self.options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self._overrides.refuse_unused()

    def assume_time_zone(self, zone: str) -> None:
        """For the files that are read from now on, unless a person has given one."""
        if self.options.time_zone_is_default:
            own = {file: replace(it, time_zone=zone) for file, it in self.options.by_file.items()}
            self.options = replace(self.options, time_zone=zone, by_file=own)

    def note(
        self, about: Source | Table, sentence: str, advice: str = "", dropped: int = 0
    ) -> None:
        label = about.source if isinstance(about, Table) else str(about)
        self._keep(Note(label, about.name, sentence, advice, dropped))

    def _keep(self, note: Note) -> None:
        if note not in self.notes:  # a table may be read twice
            self.notes.append(note)

    def dropped(self, table: Table, why: str, row_numbers: Sequence[int]) -> None:
        """Notes that these rows were left out. `why` follows "because"."""
        if count := len(row_numbers):
            rows = f"{counted_are(count, 'row')} left out"
            which = f"row{'s' * (count > 1)} {some(row_numbers, 3, str)}"
            self.note(table, f"{rows} because {why} ({which}).", dropped=count)

    @without_collecting()
    def read(self, file: Source, form: Form) -> Table:
        """The whole table, or a refusal that lists its faults."""
        # A source need not be hashable.
        if own := next((it for key, it in self.options.by_file.items() if key == file), None):
            reader = Reader(own)
            reader.notes = self.notes
            return reader.read(file, form)
        header, most = self._header(file, form), self.options.most_faults
        sheet = f", sheet {header.sheet.name!r}" if header.sheet.name else ""
        headers = {name: header.title(match.position) for name, match in header.matches.items()}
        table = Table(f"{file}{sheet}", {}, headers, [], name=file.name + sheet)
        faults: list[Fault] = []
        body = self._body(table, header, form, faults)
        table = replace(table, row_numbers=body.row_numbers, titles=body.titles)
        doubtful = [c for c in form.columns if self._parse(table, form, c, body, header, faults)]
        table = self._sifted(table, form)
        for column in doubtful:
            faults += cells.unread(table, column, self.options)
        for column in form.columns:
            if not column.shared:
                self._fill(table, form, column)
            spared = column.may_be_blank or table.values.keys() & column.stand_ins
            if not spared and column.name in table.values:
                faults += cells.blanks(table, column.name, most)
        for key in form.unique:
            faults += islice(cells.repeats(table, key), most + 1)
        if faults:
            faults.sort(key=lambda fault: fault[0])
            raise bad_file(*(fault for _, fault in faults), most=most)
        self._note_missed_filters(table, header, form)
        self._note_ignored(table, header)
        return replace(table, drawn=self._outline(table, header, form, body))

    def given(self, form: Form) -> Table | None:
        """The table that was named apart from the others."""
        source = self.options.tables.get(form.name)
        return self.read(source, form) if source else None

    def find(self, folder: Folder, form: Form) -> Table | None:
        """The table in a folder that is named after its form, in any format. A given one wins."""
        files = files_in(folder)
        if form.name in self.options.tables:
            return self.given(form)
        alike = [file for file in files if squash(file.name).startswith(squash(form.name))]
        found = named_after(form, alike)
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

    def default(self, table: str, column: Column) -> Any:
        """The value for a blank in this column of the table of that name, or None."""
        default = self._overrides.default(table, column)
        return self._value_of(default, column) if default else None

    def sheets(self, file: Source, table: str = "") -> list[Sheet]:
        wanted = self.options.sheets.get(table) or self.options.sheets.get("", "")
        return open_sheets(file, self.options, partial(self.note, file), wanted)

    def headers(self, sheets: list[Sheet], form: Form) -> list[Header]:
        """Each sheet's likeliest header, even if it lacks a column."""
        names = Names(form, self.options.columns)
        given = [c.name for c in form.columns if self._overrides.default(form.name, c)]
        return [header for sheet in sheets if (header := find_header(sheet, form, names, given))]

    def _note_missed_filters(self, table: Table, header: Header, form: Form) -> None:
        filtered = {it.position for it in self._overrides.filters(header)}
        names = [name for name, match in header.matches.items() if match.position in filtered]
        for sentence, advice in missed_filters(
            self.options, form, table, [*names, *map(header.title, filtered)]
        ):
            self.note(table, sentence, advice)

    def _note_ignored(self, table: Table, header: Header) -> None:
        used = {i for match in header.matches.values() for i in (match.position, match.day)}
        used |= {*header.across, *(it.position for it in self._overrides.filters(header))}
        ignored = {i: it for i, it in enumerate(map(title, header.cells)) if it and i not in used}
        if ignored:
            sentence = f"These columns are ignored: {some(list(ignored.values()), 10)}."
            self._keep(Note(table.source, table.name, sentence, about_columns=True))
        for it in header.remarks:
            advice = f"{it.aim}, give {self.options.setting('column', it.mapping)}."
            self.note(table, it.sentence, advice)
        for column, position in header.doubts:
            if name := ignored.get(position):
                taken, ours = table.headers.get(column.name), column.other_name or column.stem
                self.note(
                    table,
                    f"Column {name!r} could be the {ours}, but "
                    + (f"{taken!r} is taken." if taken else "it is ignored."),
                    f"To take it, give {self.options.setting('column', f'{ours}={name}')}.",
                )

    def _header(self, file: Source, form: Form) -> Header:
        setting = self.options.setting
        if not (found := self.headers(self.sheets(file, form.name), form)):
            raise bad_file(f"{file}: is empty")
        whole = [it for it in found if it.sheet.name and it.matches and not it.missing]
        named = [header for header in whole if squash(header.sheet.name) == squash(form.name)]
        if len(whole) > 1 and not named:
            choices = ", ".join(repr(header.sheet.name) for header in whole)
            remedy = setting("sheet", f"{form.name}=NAME")
            raise bad_file(f"{file}: the {form.name} could be in {choices}; give {remedy}")
        header = max(named or found, key=lambda header: header.merit)
        where = f"{file}, row {header.row + 1}"
        if missing := header.missing or [form.columns[0].name] * (not header.matches):
            seen = ", ".join(repr(title(cell)[:40]) for cell in header.cells[:20] if cell != "")
            remedy = self._remedy(header, form, [it for it in form.columns if it.name in missing])
            raise bad_file(f"{where}: no column for {', '.join(missing)} among {seen}. {remedy}")
        if header.twins:
            raise bad_file(
                f"{where}: two columns could be {header.twins[0]}; "
                f"rename one, or give {setting('column')}"
            )
        self._overrides.mapped(header, form)
        return header

    def _remedy(self, header: Header, form: Form, missing: list[Column]) -> str:
        if len(header.cells) == 1 and title(header.cells[0]).count("  ") > 1:
            return "Its columns seem to be lined up with spaces. Export it as a spreadsheet or CSV"
        setting = self.options.setting
        remedy = f"Rename one, or give {setting('column', f'{missing[0].shown_name}=ITS HEADER')}"
        keys = {name for key in form.unique for name in key}
        # Those that can have one value in every row.
        if alike := [
            it.shown_name for it in missing if not (isinstance(it.kind, Text) or it.name in keys)
        ]:
            remedy += f" or {setting('default', f'{alike[-1]}=VALUE')}"
        return remedy

    def _body(self, table: Table, header: Header, form: Form, faults: list[Fault]) -> Body:
        note, drop = partial(self.note, table), partial(self.dropped, table)
        rows = rows_below(table.source, header, faults, self.options.most_faults, drop)
        for it in (filters := self._overrides.filters(header)):
            rows = passing(rows, it, header.title(it.position), drop, note)
        body = read_body(table.source, header, form, rows)
        if filters and not body.row_numbers:
            raise bad_file(f"{table.source}: {self.options.setting('where')} leaves no row")
        return body

    def _parse(
        self,
        table: Table,
        form: Form,
        column: Column,
        body: Body,
        header: Header,
        faults: list[Fault],
    ) -> bool:
        """Puts a column's values into the table. Returns whether some of them are `Unread`."""
        if (filled := body.cells.pop(column.name, None)) is None:
            return False
        match = header.matches.get(column.name)
        name, unit = table.headers.get(column.name, column.name), match.unit if match else ""
        mapped = bool(match and match.rank == MAPPED)
        if words := self._overrides.words(column):
            filled = cells.translated(filled, words)
        # A header's unit wins over a column of units, unless it comes from our name for it.
        units = self._units(form, column, body) if mapped or not unit else None
        context = self._context(table, column, name, unit, header)
        try:
            parsed = cells.parse(column, filled, units, context)
            fault = parsed.fault
        except BadColumn as error:
            parsed, fault = None, str(error)
        binding = column.guarding or (column.binding and squash(name) == squash(column.name))
        insisted = words or mapped or (binding and not (parsed and parsed.all_unread))
        if fault and match and not insisted and _is_spare(column, match, header, parsed):
            why = fault.partition(". ")[0].partition("; ")[0]
            remedy = self.options.setting("column", f"{column.shown_name}={name}")
            self.note(
                table,
                f"Column {name!r} is ignored, as it cannot be read as {column.stem} ({why}).",
                f"To use it all the same, give {remedy}.",
            )
            del table.headers[column.name]
            return False
        if parsed is None:
            faults.append((0, f"{table.source}, row {header.row + 1}, column {name!r}: {fault}"))
            return False
        table.values[column.name] = parsed.values
        return bool(parsed.fault)

    def _units(self, form: Form, column: Column, body: Body) -> list[Cell] | None:
        if not column.unit:
            return None
        units = body.cells.get(column.unit.name)
        if default := self._overrides.default(form.name, column.unit):
            units = [unit or default.text for unit in units or [""] * len(body.row_numbers)]
        if units and (words := self._overrides.words(column.unit)):
            units = cells.translated(units, words)
        return units

    def _context(self, table: Table, column: Column, name: str, unit: str, at: Header) -> Context:
        note = partial(self.note, table)
        return Context(column.name, name, unit, at.sheet.delimiter, at.language, self.options, note)

    def _sifted(self, table: Table, form: Form) -> Table:
        gone: set[int] = set()
        for why, indexes in form.sift(table):
            new = [i for i in indexes if i not in gone]
            self.dropped(table, why, [table.row_numbers[i] for i in new])
            gone.update(new)
        return table.pick(i for i in range(len(table)) if i not in gone) if gone else table

    def _fill(self, table: Table, form: Form, column: Column) -> None:
        if not (default := self._overrides.default(form.name, column)):
            return
        value, values = self._value_of(default, column), table[column.name]
        if count := values.count(None):
            table.values[column.name] = [value if it is None else it for it in values]
            taken = f"{default.text} {default.unit}".strip()
            self.note(table, f"The {column.stem} is taken as {taken} in {counted(count, 'row')}.")

    def _value_of(self, default: Default, column: Column) -> Any:
        """It is read as a program would write it, whatever the files are like."""
        options = replace(self.options, decimal=None)
        context = Context(column.name, column.stem, default.unit, ",", ENGLISH, options, _no_note)
        try:
            [value], fault, _ = cells.parse(column, [default.text], None, context)
        except BadColumn as error:
            value, fault = None, str(error)
        if fault:
            why = fault.partition(". ")[0]
            raise bad_file(f"{default.setting}: {why}. Its name here is {column.name}")
        return value

    def _outline(
        self, table: Table, header: Header, form: Form, body: Body
    ) -> dict[str, list[Any]]:
        """A grid's rows and columns. What is wrong with a filled one has been refused by now."""
        if not (header.across and form.grid):
            return {}
        columns, outline = {column.name: column for column in form.columns}, {}
        edges = body.drawn, list(header.across.values())
        for name, edge in zip(form.grid[:2], edges, strict=True):
            context = self._context(table, columns[name], name, "", header)
            try:
                values = cells.parse(columns[name], edge, None, context).values
            except BadColumn:
                values = []
            outline[name] = [
                v for v in dict.fromkeys(values) if type(v) not in (type(None), Unread)
            ]
        return outline


def files_in(folder: Folder) -> list[Source]:
    try:
        return sorted(folder.iterdir(), key=lambda file: file.name)
    except OSError as error:
        raise bad_file(f"{folder}: cannot be read as a folder: {error.strerror}") from None


def named_after(form: Form, files: Sequence[Source]) -> list[Source]:
    names = {squash(form.name + end + packed) for end in ENDINGS for packed in ("", ".gz")}
    # Excel and LibreOffice keep a lock file beside an open one.
    return [file for file in files if squash(file.name) in names and file.name[0] not in "~."]


def _is_spare(column: Column, match: Match, header: Header, parsed: cells.Parsed | None) -> bool:
    """Whether a column with a fault had better be taken for something else."""
    if column.tentative:
        return not column.needed_without or column.needed_without in header.matches
    wholly = parsed is None or parsed.all_unread
    simple = isinstance(column.kind, Number | Flag)
    return wholly and simple and match.translated and not column.required


def _no_note(sentence: str, advice: str) -> None:
    pass
