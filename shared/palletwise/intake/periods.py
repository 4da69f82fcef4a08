"""The period of each row of a shuttle's table, from the columns that may tell it."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from palletwise.intake import forms
from palletwise.languages import ENGLISH
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import counted
from palletwise.tables.events import event_of
from palletwise.tables.kinds import Context
from palletwise.tables.options import BadCell, BadColumn, ReadOptions
from palletwise.tables.periods import Period, date_and_time
from palletwise.tables.reader import Reader
from palletwise.tables.table import Table

MIDNIGHT = "00:00"
_COLUMNS = (*(it.name for it in (*forms.DEPARTURE, *forms.ARRIVAL)), "period")  # best first


class _Told(NamedTuple):
    """What one or more columns say of each row, and the best of them that says anything."""

    values: list[Any]
    column: str = ""


def settle(reader: Reader, table: Table, keep_numbers: str = "") -> None:
    """Leaves the table with numbers in `period`, or else with `date` and `time`, or one of them.

    A departure is preferred to a period. `keep_numbers` is a reason not to prefer it to numbers.
    """
    numbers, days, clocks = _told(table)
    filled = [name for name in _COLUMNS if set(table[name]) - {None, MIDNIGHT}]
    named = next((name for name in _COLUMNS if name in table.values), "period")
    if not (why := numbers.column and (_doubt(numbers, days, clocks) or keep_numbers)):
        filled = _note_stand_ins(reader, table, days, filled)
    for name in _COLUMNS:
        table.values.pop(name, None)
    timed = [name for name in dict.fromkeys((days.column, clocks.column)) if name]
    if why:
        for name in timed:
            _note_unused(reader, table, name, why, numbers.column)
        _fill(table, "period", numbers)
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


def numbers_are_finer(*tables: Table) -> bool:
    """Whether the numbers divide days that have no times, as shifts do, and keep their order."""
    pairs: set[tuple[int, str]] = set()
    for numbers, days, clocks in map(_told, tables):
        if clocks.column or not numbers.column or None in numbers.values:
            return False
        pairs.update(zip(numbers.values, days.values, strict=True))
    steps = list(pairwise(sorted(pairs)))
    in_order = all(early[0] < late[0] and early[1] <= late[1] for early, late in steps)
    return in_order and any(early[1] == late[1] for early, late in steps)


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
    dated, alone = [], nothing  # columns with dates, and the times that have none in their cell
    for name in filter(table.values.__contains__, _COLUMNS):
        if any(isinstance(value, int) for value in table[name]):
            numbers = _Told(table[name], name)
            continue
        parts = [date_and_time(value or "") for value in table[name]]
        if any(day for day, _ in parts):
            dated.append(_Told(parts, name))
        if not _has_times(alone.values) and any(times := ["" if d else c for d, c in parts]):
            alone = _Told(times, name)
    dated.sort(key=lambda it: (it.column == "period", not _has_times(c for _, c in it.values)))
    days, clocks = _joined(table, dated, alone) if dated else (nothing, alone)
    if not _has_times(clocks.values) and (days.column or numbers.column):
        clocks = nothing
    return numbers, days, clocks


def _has_times(clocks: Iterable[str]) -> bool:
    return not set(clocks) <= {"", MIDNIGHT}


def _joined(table: Table, dated: list[_Told], alone: _Told) -> tuple[_Told, _Told]:
    """Each row's best date, with the time in its cell or in the column that goes with it."""
    best, timed = dated[0], _has_times(alone.values)
    # Where the best date is blank, its time does not go with the date of another event.
    takers = {it.column for it in dated if not event_of(table.headers.get(it.column, ""))}
    takers |= {best.column, *(it.column for it in dated if alone.column == best.column)}
    days, clocks = [], []
    for row, beside in enumerate(alone.values):
        source = next((it for it in dated if it.values[row][0]), best)
        day, clock = source.values[row]
        yields = clock in ("", MIDNIGHT) or source.column == "period"
        days.append(day)
        clocks.append(beside if timed and beside and yields and source.column in takers else clock)
    return _Told(days, best.column), _Told(clocks, alone.column if timed else best.column)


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


def _note_stand_ins(reader: Reader, table: Table, days: _Told, filled: list[str]) -> list[str]:
    """Says where another date fills the blanks of the best. Returns the other `filled` columns."""
    if days.column in ("", "period"):
        return filled
    rows = zip(table[days.column], days.values, table["period"], strict=True)
    if not (count := sum(bool(day and other and not own) for own, day, other in rows)):
        return filled
    header, other = (table.headers.get(it, it) for it in (days.column, "period"))
    blank = f"Column {header!r} is blank in {counted(count, 'row')}"
    reader.note(table, f"{blank}. In those rows, the plan uses column {other!r}.")
    return [name for name in filled if name != "period"]


def _note_unused(reader: Reader, table: Table, name: str, why: str, taken: str) -> None:
    header, other = (table.headers.get(it, it) for it in (name, taken))
    reader.note(
        table,
        f"Column {header!r} is not used, because {why}. The plan uses the numbers in column "
        f"{other!r}. To plan by time, give every order and every arrival a date and a time.",
    )


def _note_replaced(reader: Reader, table: Table, name: str, taken: str) -> None:
    header, other = (table.headers.get(it, it) for it in (name, taken))
    advice = f"To change that, give {reader.options.setting('column', f'{taken}=-')}."
    if taken == "period":  # without it, the rows of different days would be merged
        advice = "If it holds times of day, write them as 16:30."
    reader.note(table, f"The plan uses column {other!r}, and not {header!r}.", advice)
