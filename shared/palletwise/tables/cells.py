"""A column's cells as values, and the faults among them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from palletwise.runtime.words import counted
from palletwise.tables.kinds import Context
from palletwise.tables.options import BadCell, Fault, ReadOptions, UnknownWord
from palletwise.tables.overrides import as_compared
from palletwise.tables.sheets import Cell, title
from palletwise.tables.table import Column, Table, Unread

_SAMPLE = 10_000
_ENOUGH_FAULTS = 50_000  # different ones in a column. The rest of it is not looked at


class Parsed(NamedTuple):
    values: list[Any]
    fault: str = ""  # that of the first cell that is `Unread`
    all_unread: bool = False  # of the filled cells


def translated(cells: list[Cell], words: Mapping[str, str]) -> list[Cell]:
    new = {cell: words.get(as_compared(cell), cell) for cell in set(cells)}
    return list(map(new.__getitem__, cells))


def parse(column: Column, cells: list[Any], units: list[Cell] | None, context: Context) -> Parsed:
    """Each distinct cell is parsed once, which is what makes a million rows quick.

    `units` are the cells of a column that holds this one's unit. It may raise `BadColumn`.
    """
    if column.kind.as_they_are(cells):
        return Parsed([cell or None for cell in cells])
    if not units and (values_of_all := _all_different(column, cells, context)):
        return Parsed(values_of_all)
    filled: dict[Any, Any] = dict.fromkeys(cells)
    for blank in column.kind.blanks:
        filled.pop(blank, None)
    beside = {title(unit) for unit in set(units or ())} - {""}
    parser = column.kind.parser(context._replace(cells=filled, units_beside=beside))
    values = filled
    if units:
        pairs: dict[Any, Any] = {}  # equal ones become one object
        cells = [pairs.setdefault(pair, pair) for pair in zip(cells, units, strict=True)]
        values = {pair: None for pair in pairs if pair[0] in filled}
    unread, last = 0, Unread("")
    for cell in values:
        if unread > _ENOUGH_FAULTS:
            values[cell] = last
            continue
        try:
            value = parser(cell[0], title(cell[1])) if units else parser(cell)
            values[cell] = None if value == "" else value
        except BadCell as error:
            word = error.word if isinstance(error, UnknownWord) else None
            unread, values[cell] = unread + 1, (last := Unread(str(error), word))
    fault = next(it.why for it in values.values() if type(it) is Unread) if unread else ""
    return Parsed(list(map(values.get, cells)), fault, 0 < unread == len(values))


def _all_different(column: Column, cells: list[Any], context: Context) -> list[Any] | None:
    """The values of many cells that hardly repeat, such as times, if none is blank or faulty."""
    if len(set(cells[:_SAMPLE])) < 0.9 * _SAMPLE or not set(column.kind.blanks).isdisjoint(cells):
        return None
    try:
        values = list(map(column.kind.parser(context._replace(cells=cells)), cells))
    except BadCell:
        return None
    return None if "" in values else values


def blanks(table: Table, column: str, most: int) -> Iterator[Fault]:
    if None in table[column]:
        found = (i for i, value in enumerate(table[column]) if value is None)
        for i in islice(found, most + 1):
            yield table.row_numbers[i], f"{table.place(i, column)}: is blank"


def unread(table: Table, column: Column, options: ReadOptions) -> Iterator[Fault]:
    """An unknown word is told once, with its count and the way to say what it means."""
    values = table[column.name]
    wrong = [i for i, value in enumerate(values) if type(value) is Unread]
    counts, told = Counter(values[i].word for i in wrong), 0
    for i in wrong:
        why, word = values[i].why, values[i].word
        if word is not None:
            if not (count := counts.pop(word, 0)):
                continue
            remedy = options.setting("value", f"{column.name}:{word}={column.kind.example}")
            why += f". It is in {counted(count, 'row')}. Say which it means, in the form {remedy}"
        if not told and (column.tentative or column.shared):
            why += (
                f". To leave the column out, give {options.setting('column', f'{column.stem}=-')}"
            )
        yield table.row_numbers[i], f"{table.place(i, column.name)}: {why}"
        if (told := told + 1) > options.most_faults:
            return


def repeats(table: Table, key: tuple[str, ...]) -> Iterator[Fault]:
    """The rows that agree with an earlier one on all the columns of `key`."""
    (distinct := set(table[key[0]])).discard(None)
    if len(distinct) == len(table) or len(distinct) == len(table) - table[key[0]].count(None):
        return
    first: dict[tuple[Any, ...], int] = {}
    for i, values in enumerate(zip(*(table[name] for name in key), strict=True)):
        if first.setdefault(values, i) != i and not {type(None), Unread} & set(map(type, values)):
            what = ", ".join(f"{name} {value!r}" for name, value in zip(key, values, strict=True))
            earlier = table.row_numbers[first[values]]
            message = f"{table.place(i, key[-1])}: {what} is already in row {earlier}"
            yield table.row_numbers[i], message
