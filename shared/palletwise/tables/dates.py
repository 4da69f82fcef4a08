"""Dates and times. Whether the day or the month comes first is decided for a whole column."""

import re
from calendar import monthrange
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from zoneinfo import ZoneInfo

from palletwise.languages import meaning
from palletwise.tables.kinds import Context, Kind, Parser
from palletwise.tables.options import BadCell, BadColumn, ReadOptions
from palletwise.tables.sheets import Cell

_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAYS = re.compile(r"[2-9]\d{4}(?:[.,]\d+)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ,]+(.+))?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?:[T ,]+(.+))?")
_NAMED = re.compile(
    r"(?:(\d\d?)[-./ ]+([^\W\d_]{3,})|([^\W\d_]{3,})\.? (\d\d?))[-,./ ]+(\d{4}|\d\d)(?:,? (.+))?"
)
_CLOCK = re.compile(
    r"(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?)\s*([ap]m)?\s*(z|utc|[-+]\d\d(?::?\d\d)?)?"
)
_MINUTES = re.compile(r"([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?((?:[-+ A-Za-z].*)?)")
_MONTH_FIRST = re.compile(r"(?P<month>\d\d?|[^\W\d_]{3,})[-/. ]+(?P<year>2\d{3})")
_MONTH_LAST = re.compile(r"(?P<year>2\d{3})[-/.]?(?P<month>\d\d)")
# SAP writes 00000000 or 00.00.0000, and Dynamics the first day of 1900.
_NO_DATE = re.compile(r"[0./: -]+|(?:1900-01-01|0?1[./]0?1[./]1900)(?:[T ].*)?")


class Day(Kind):
    """A date, given back as YYYY-MM-DD."""

    def parser(self, column: Context) -> Parser:
        moment = moments(column)

        def parse(cell: Cell) -> str | None:
            return None if is_no_date(cell) else moment(cell).date().isoformat()

        return parse


class Expiry(Day):
    """A last day, which may be given as only a month."""

    blanks = (*Day.blanks, "none", "None", "NONE")

    def parser(self, column: Context) -> Parser:
        day = super().parser(column)
        months = {cell: end for cell in column.cells if (end := _end_of_month(str(cell)))}
        for cell, end in islice(months.items(), 1):
            sentence = f"A month in column {column.header!r} is read as its last day"
            column.note(f"{sentence}, so {cell} is {end}.", "")
        return lambda cell: months.get(cell) or day(cell)


def _end_of_month(text: str) -> str | None:
    if not (match := _MONTH_FIRST.fullmatch(text) or _MONTH_LAST.fullmatch(text)):
        return None
    year, name = int(match["year"]), match["month"]
    month = int(
        name if name.isdecimal() else meaning("month", name) or meaning("month", name[:3]) or 0
    )
    return str(date(year, month, monthrange(year, month)[1])) if 1 <= month <= 12 else None


class Time(Kind):
    """A moment, given back as microseconds since 1970. One with no zone is in the site's."""

    def shown(self, value: int, options: ReadOptions) -> str:
        return f"{datetime.fromtimestamp(value / 1e6, ZoneInfo(options.time_zone)):%Y-%m-%d %X %Z}"

    def parser(self, column: Context) -> Parser:
        moment, zone = moments(column), ZoneInfo(column.options.time_zone)
        epoch, microsecond, no_offset = datetime(1970, 1, 1), timedelta(microseconds=1), timedelta()

        def whole(cell: Cell) -> int:
            when = cell if isinstance(cell, datetime) else moment(cell)
            if not 1970 <= when.year < 2200:
                raise BadCell(f"{cell} is not in the years 1970 to 2199")
            if when.tzinfo:
                return (when - epoch.replace(tzinfo=UTC)) // microsecond
            return (when - epoch - (zone.utcoffset(when) or no_offset)) // microsecond

        # A million times may all differ, but they share their hours, and their minutes and seconds.
        hour_us, past_us = lru_cache(100_000)(whole), lru_cache(100_000)(_past_the_hour)

        def parse(cell: Cell) -> int | None:
            if isinstance(cell, str):
                hour, _, rest = cell.partition(":")
                if past := past_us(rest):
                    try:
                        return hour_us(hour + past[1]) + past[0]
                    except BadCell:
                        pass  # told below, of the cell as it was written
            return None if is_no_date(cell) else whole(cell)

        return parse


def looks_like_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    return any(form.fullmatch(cell.lower()) for form in (_YEAR_FIRST, _YEAR_LAST, _NAMED))


def looks_like_clock(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, time | timedelta)
    return bool(_CLOCK.fullmatch(cell.lower()))


def is_no_date(cell: Cell) -> bool:
    if isinstance(cell, date):
        return cell.year == 1900 and (cell.month, cell.day) == (1, 1)
    return cell == 0 or (isinstance(cell, str) and bool(_NO_DATE.fullmatch(cell)))


def _past_the_hour(text: str) -> tuple[int, str] | None:
    """Of "30:15 PM": its microseconds, and ":00 PM", which ends the full hour."""
    if not (match := _MINUTES.fullmatch(text)):
        return None
    minutes, seconds, fraction, rest = match.groups("0")
    return (int(minutes) * 60 + int(seconds)) * 10**6 + int(
        fraction[:6].ljust(6, "0")
    ), f":00{rest}"


def moments(column: Context) -> Callable[[Cell], datetime]:
    starts = dict.fromkeys(cell.partition(":")[0] for cell in column.cells if isinstance(cell, str))
    year_last = [match for start in starts if (match := _YEAR_LAST.match(start))]
    _refuse_half_converted(column, year_last)
    day_first = _day_first(column, year_last)

    def moment(cell: Cell) -> datetime:
        try:
            return _parse(cell, day_first)
        except (ValueError, OverflowError):
            order = "day" if day_first else "month"
            rest = f" with the {order} first" if _YEAR_LAST.match(str(cell)) else ""
            raise BadCell(f"{str(cell)!r} is not a date{rest}; write it as 2099-12-31") from None

    return moment


def _refuse_half_converted(column: Context, texts: list[re.Match[str]]) -> None:
    """Excel, given dates in the other order than its own, swaps those it can and leaves the rest
    as text. No option can mend that."""
    dates = [cell for cell in column.cells if isinstance(cell, date)] if texts else []
    if any(d.day > 12 for d in dates) or all(d.day == d.month for d in dates):
        return
    if all(max(int(match[1]), int(match[3])) > 12 for match in texts):
        raise BadColumn(
            f"mixes Excel dates with text such as {texts[0][0][: texts[0].end(4)]}, so it may have "
            "swapped day and month; use the export as it came, or make them all dates"
        )


def _day_first(column: Context, matches: list[re.Match[str]]) -> bool:
    if column.options.dates:
        return column.options.dates == "day-first"
    days = sum(int(match[1]) > 12 or match[2] == "." for match in matches)
    months = sum(int(match[3]) > 12 for match in matches)
    if not days and not months:
        for match in matches:
            if int(match[1]) != int(match[3]):
                orders = (column.options.setting("dates", f"{it}-first") for it in ("day", "month"))
                raise BadColumn(
                    "its dates could be day-first or month-first, such as "
                    f"{match[0][: match.end(4)]}; "
                    f"give {' or '.join(orders)}"
                )
    return days >= months


def _parse(cell: Cell, day_first: bool) -> datetime:
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    if _EXCEL_DAYS.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if (parts := text.partition(" "))[2] and _EXCEL_DAYS.fullmatch(parts[0]):
        return datetime.combine(_parse(parts[0], day_first), time_of_day(parts[2]))
    if text[:4].isdigit() and "W" not in text:
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, clock = match.groups()
    elif match := _YEAR_LAST.fullmatch(text):
        month, _, day, year, clock = match.groups()
        if day_first:
            day, month = month, day
    elif match := _NAMED.fullmatch(text.lower()):
        day, year, clock = match[1] or match[4], match[5], match[6]
        name = match[2] or match[3]
        month = meaning("month", name) or meaning("month", name[:3]) or "0"
    else:
        raise ValueError(text)
    century = 2000 if len(year) == 2 else 0
    return datetime.combine(date(century + int(year), int(month), int(day)), time_of_day(clock))


def time_of_day(text: str | None) -> time:
    if not text:
        return time()
    match = _CLOCK.fullmatch(text.lower())
    if not match:
        raise ValueError(text)
    hour = int(match[1]) % 12 + 12 * (match[3] == "pm") if match[3] else int(match[1])
    zone = "Z" if match[4] in ("z", "utc") else match[4] or ""
    return time.fromisoformat(f"{hour:02}{match[2]}{zone}")
