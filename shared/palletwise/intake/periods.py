"""The period of each row of a shuttle's table, from the columns that may tell it."""

from itertools import pairwise
from typing import Any, NamedTuple

from palletwise.intake import forms
from palletwise.languages import ENGLISH
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import counted
from palletwise.tables.kinds import Context
from palletwise.tables.options import BadCell, BadColumn, ReadOptions
from palletwise.tables.periods import Period, date_and_time
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table

MIDNIGHT = "00:00"
_COLUMNS = (*(it.name for it in (*forms.DEPARTURE, *forms.ARRIVAL)), "period")  # best first


class _Told(NamedTuple):
    """What one or more columns say of each row, and the first of them that says anything."""

    values: list[Any]
    column: str = ""


def settle(reader: Reader, table: Table, keep_numbers: str = "") -> None:
    """Leaves the table with numbers in `period`, or else with `date` and `time`, or one of them.

    A departure is preferred to a period. `keep_numbers` is a reason not to prefer it to numbers.
    """
    numbers, days, clocks = _told(table)
    filled = [name for name in _COLUMNS if set(table[name]) - {None, MIDNIGHT}]
    named = next((name for name in _COLUMNS if name in table.values), "period")
    for name in _COLUMNS:
        table.values.pop(name, None)
    timed = [name for name in dict.fromkeys((days.column, clocks.column)) if name]
    why = numbers.column and (_doubt(numbers, days, clocks) or keep_numbers)
    if why:
        _fill(table, "period", numbers)
        for name in timed:
            _note_unused(reader, table, name, why, numbers.column)
    else:
        if days.column or not clocks.column:
            _fill(table, "date", days._replace(column=days.column or named))
        if clocks.column:
            _fill_times(reader, table, clocks)
    taken = numbers.column if why else next(iter(timed), "")
    for name in filled:
        if name not in (taken, *timed):
            _note_replaced(reader, table, name, taken)


def goes_by_numbers(table: Table) -> bool:
    """Whether its periods have to be numbers. It may be settled or not."""
    numbers, days, clocks = _told(table)
    return bool(numbers.column and _doubt(numbers, days, clocks))


def read_start(text: str, options: ReadOptions) -> tuple[str, str]:
    """The date and the time in what a person typed. One of them may be empty."""
    text = " ".join(text.split())
    context = Context("start", "start", "", ",", ENGLISH, options, lambda *_: None, [text])
    try:
        start = Period().parser(context)(text)
    except BadColumn as error:
        raise invalid(options.setting("start"), str(error)) from None
    except BadCell:
        start = None
    if not isinstance(start, str):
        example = "'2099-12-31 05:30', or only the date, or only the time"
        raise invalid(options.setting("start"), f"{text!r} cannot be read; write it as {example}")
    return date_and_time(start)


def _told(table: Table) -> tuple[_Told, _Told, _Told]:
    """The rows' numbers, dates and times. Exports write midnight for a time that is unknown."""
    numbers = days = clocks = nothing = _Told([""] * len(table))
    for name in filter(table.values.__contains__, _COLUMNS):
        if any(isinstance(value, int) for value in table[name]):
            numbers = _Told(table[name], name)
            continue
        parts = [date_and_time(value or "") for value in table[name]]
        if any(day for day, _ in parts):
            first = [old or new for old, (new, _) in zip(days.values, parts, strict=True)]
            days = _Told(first, days.column or name)
        if set(clocks.values) <= {"", MIDNIGHT} and any(clock for _, clock in parts):
            clocks = _Told([clock for _, clock in parts], name)
    if set(clocks.values) <= {"", MIDNIGHT} and (days.column or numbers.column):
        clocks = nothing
    return numbers, days, clocks


def _doubt(numbers: _Told, days: _Told, clocks: _Told) -> str:
    """Why these dates and times cannot take the place of the numbers, if they cannot."""
    if not all(days.values if days.column else clocks.values):
        return "it is blank in some rows"
    if days.column or None in numbers.values:
        return ""
    in_order = sorted(set(zip(numbers.values, clocks.values, strict=True)))
    if any(early[1] >= late[1] for early, late in pairwise(in_order)):
        return "its times have no dates, and the periods seem to be on different days"
    return ""


def _fill(table: Table, name: str, told: _Told) -> None:
    """A refusal of the new column names the file's own."""
    if blank := [i for i, value in enumerate(told.values) if value in ("", None)]:
        some_dated = name == "date" and any(told.values)
        fault = "has no date, but other rows have one" if some_dated else "is blank"
        raise table.fault(blank[0], told.column, fault)
    table.values[name] = told.values
    if header := table.headers.get(told.column):
        table.headers[name] = header
        table.headers.setdefault("period", header)


def _fill_times(reader: Reader, table: Table, clocks: _Told) -> None:
    if "date" in table.values and (untimed := clocks.values.count("")):
        rows = f"{counted(untimed, 'row')} with a date and no time"
        reader.note(table, f"The start of the day, {MIDNIGHT}, is taken for {rows}.")
        clocks = clocks._replace(values=[clock or MIDNIGHT for clock in clocks.values])
    _fill(table, "time", clocks)


def _note_unused(reader: Reader, table: Table, name: str, why: str, taken: str) -> None:
    header, other = (table.headers.get(it, it) for it in (name, taken))
    reader.note(
        table,
        f"Column {header!r} is not used, because {why}. The plan goes by the numbers in column "
        f"{other!r}. To plan by time, give every row of the demand and the arrivals a date.",
    )


def _note_replaced(reader: Reader, table: Table, name: str, taken: str) -> None:
    header, other = (table.headers.get(it, it) for it in (name, taken))
    reader.note(
        table,
        f"The plan goes by column {other!r}, and not by {header!r}.",
        f"To change that, give {reader.options.setting('column', f'{taken}=-')}.",
    )
