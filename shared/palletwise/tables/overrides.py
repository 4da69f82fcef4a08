"""What a person has said about the columns, values and rows of the tables of one request."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from palletwise.runtime.twins import twin_hint
from palletwise.tables.headers import Header
from palletwise.tables.kinds import Choice
from palletwise.tables.names import IGNORE, Names, key, unit_named
from palletwise.tables.options import BadCell, Condition, ReadOptions, bad_file
from palletwise.tables.sheets import Cell, title
from palletwise.tables.table import Column, Form, Table


class Default(NamedTuple):
    text: str
    unit: str
    setting: str  # as the person gave it


class Filter(NamedTuple):
    """All the conditions on one of the file's columns."""

    position: int
    wanted: set[str]  # if empty, any value
    unwanted: set[str]


class Overrides:
    """Keeps count of what no table had a use for: a slip there would go without a word."""

    def __init__(self, options: ReadOptions) -> None:
        self._options, setting = options, options.setting
        self._unused: dict[object, str] = {}
        for ours, theirs in options.columns.items():
            said = setting("column", f"{ours}={theirs}")
            self._unused["column", ours] = f"{said}: no table that takes {ours!r} has {theirs!r}"
        for ours, text in options.defaults.items():
            said = setting("default", f"{ours}={text}")
            self._unused["default", ours] = f"{said}: no table here takes {ours!r}"
        for ours in options.values:
            self._unused["value", ours] = f"{setting('value')}: no table here has {ours!r}"
        for condition in options.where:
            said = setting("where", str(condition))
            self._unused[condition] = f"{said}: no table has a column {condition.header!r}"

    def refuse_unused(self) -> None:
        if self._unused:
            raise bad_file(*self._unused.values())

    def mapped(self, header: Header, form: Form) -> None:
        for match in header.matches.values():
            self._unused.pop(("column", match.mapping), None)
        for ours, theirs in self._options.columns.items():
            named = (unit_named(ours, column, form.name) for column in form.with_units)
            if theirs == IGNORE and any(unit is not None for unit in named):
                self._unused.pop(("column", ours), None)

    def default(self, table: str, column: Column) -> Default | None:
        """One that names the table, as "stock.height_mm" does, wins."""
        found = None
        for ours, text in sorted(self._options.defaults.items(), key=lambda it: "." in it[0]):
            if (unit := unit_named(ours, column, table)) is not None:
                self._unused.pop(("default", ours), None)
                found = Default(text, unit, self._options.setting("default", f"{ours}={text}"))
        return found

    def words(self, column: Column) -> dict[str, str]:
        """A site's own, each with ours."""
        found: dict[str, str] = {}
        for ours, words in self._options.values.items():
            if unit_named(ours, column) is not None:
                self._unused.pop(("value", ours), None)
                found |= words
        for theirs, word in found.items():
            try:
                if word and isinstance(column.kind, Choice):
                    column.kind.parse(word)
            except BadCell as error:
                said = self._options.setting("value", f"{column.name}:{theirs}={word}")
                raise bad_file(f"{said}: {error}") from None
        return found

    def filters(self, header: Header) -> list[Filter]:
        positions = {key(name): match.position for name, match in header.matches.items()}
        positions |= {key(cell): i for i, cell in reversed(list(enumerate(header.cells)))}
        found: dict[int, Filter] = {}
        for condition in self._options.where:
            if (position := positions.get(key(condition.header))) is not None:
                self._unused.pop(condition, None)
                it = found.setdefault(position, Filter(position, set(), set()))
                (it.wanted if condition.keep else it.unwanted).add(condition.value)
        return list(found.values())


def missed_filters(
    options: ReadOptions, form: Form, table: Table, filtered_names: list[str]
) -> Iterator[tuple[str, str]]:
    """Notes, with their advice, on a filter's value in a column that has another header.

    SAP calls one column LOrt in a list of moves, and Lagerort in a list of stock.
    """
    filtered = set(map(key, filtered_names))
    places = {column.name for column in form.columns if column.place}
    for condition in (it for it in options.where if key(it.header) not in filtered):
        meant = {match.name for match in Names(form, {}).read([condition.header])[0]}
        for name in sorted(meant | places if meant & places else meant):
            header, values = table.headers.get(name, ""), table.values.get(name, ())
            if key(header) not in filtered and condition.value in values and len(set(values)) > 1:
                remedy = options.setting("where", str(condition._replace(header=header)))
                yield (
                    f"The filter {condition} does not apply here, as there is no such column. But "
                    f"column {header!r} also has {condition.value!r}, and all its rows are used.",
                    f"To filter it too, give {remedy}.",
                )


def as_compared(cell: Cell) -> str:
    return str(cell).upper() if isinstance(cell, bool) else title(cell)


def passing(
    rows: Iterator[tuple[int, Sequence[Cell]]],
    it: Filter,
    name: str,
    drop: Callable[[str, list[int]], None],
    note: Callable[[str], None],
) -> Iterator[tuple[int, Sequence[Cell]]]:
    """The numbered rows that a filter lets through. `name` is the header of its column."""
    seen, dropped = set(), []
    for number, row in rows:
        seen.add(value := as_compared(row[it.position]))
        if value in it.unwanted or (it.wanted and value not in it.wanted):
            dropped.append(number)
        else:
            yield number, row
    for value in sorted((it.wanted | it.unwanted) - seen):
        note(f"No row has {value!r} in column {name!r}{twin_hint(value, seen)}.")
    conditions = [Condition(name, v, v in it.wanted) for v in sorted(it.wanted | it.unwanted)]
    drop(f"the filter is {', '.join(map(str, conditions))}", dropped)
