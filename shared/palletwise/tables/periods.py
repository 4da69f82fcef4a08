"""When something is due: a period's number, a date, a date with a time, or a time alone."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from palletwise.tables.dates import (
    is_no_date,
    looks_like_clock,
    looks_like_date,
    moments,
    time_of_day,
)
from palletwise.tables.kinds import Context, Kind, Parser
from palletwise.tables.numbers import Number
from palletwise.tables.options import BadCell
from palletwise.tables.sheets import Cell, title

_DAY_S = 86_400
_SMALL = re.compile(r"-?\d{1,4}(?:[.,]\d*)?")
_PART_OF_A_DAY = re.compile(r"0(?:[.,]\d+)?")  # as Excel keeps a time
_SAP_TIME = re.compile(r"\d\d[0-5]\d00|235959")  # with any other end, 203012 is rather a month
_WITH_SAP_TIME = re.compile(r"(\d{8}|.+ )(\d\d)(\d\d)(\d\d)")
# As databases and Excel write a time that has no date.
_ON_DAY_ZERO = re.compile(r"(?:1899-12-3[01]|1900-01-01)[T ](?!00:00)(.+)")
_END_OF_DAY = re.compile(r"(?<![\d:])24:00(?::00)?(?![\d:])")
_BARE_TIME = re.compile(r"\d{3,4}|\d\d?\.\d\d")  # as 0600 or 14.00, which may also be numbers
_DATE_IN_DIGITS = re.compile(r"(?:19|20)\d{6}(?: ?\d{6}| .+)?|[2-9]\d{4}[.,]\d+")
_EXCEL_DAY = re.compile(r"[45]\d{4}")
# As "14.00", "14:00 Uhr", "14h30" and "6 pm", alone or after a date.
_SPOKEN = re.compile(
    r"(?:^|(?<=\d )|(?<=\d, ))(\d\d?)(?:[.:hu](\d\d))? ?(?:(uhr|uur|hrs|h)|([ap]m))?$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Period(Kind):
    """A whole number, or else text: YYYY-MM-DD, HH:MM or both, with :SS unless that is zero.

    A column has numbers or the others, but not both. A time's zone is passed over.
    """

    clock: bool = False  # its header says that it holds times, so digits are no period's number
    moment: bool = False  # its header names an event, so 0600 is rather a time than a number

    def parser(self, column: Context) -> Parser:
        texts = [title(cell) for cell in column.cells]
        numbers = [text for text in texts if _SMALL.fullmatch(text)]
        parts = all(map(_PART_OF_A_DAY.fullmatch, numbers)) and any(
            it.strip("0.,") for it in numbers
        )
        bare = [text for text in numbers if _BARE_TIME.fullmatch(text)]
        clock = self.clock or (self.moment and bool(bare) and 2 * len(bare) >= len(numbers))
        if not (clock or parts) and 2 * len(numbers) >= len(texts):
            return Number(0, 9_999, whole=True).parser(column)
        if clock and not (self.clock or parts):
            sentence = f"Numbers such as {bare[0]} in column {column.header!r} are read as times."
            remedy = column.options.setting("column", f"period={column.header}")
            column.note(sentence, f"If they are the numbers of periods, give {remedy}.")
        moment, width = moments(column), _width(texts, clock)
        dotted = any("." in it and not it.startswith("0.") for it in bare)  # then 0.30 is 00:30
        of_times = clock or (any(map(is_time, texts)) and not any(map(is_dated, texts)))

        def parse(cell: Cell) -> str | None:
            text = title(cell)
            if (clock or parts) and not dotted and _PART_OF_A_DAY.fullmatch(text):
                return _clock(timedelta(days=float(text.replace(",", "."))))
            if text.isdecimal() and len(text) <= width:
                digits = text.zfill(width).ljust(6, "0")
                return _clock(f"{digits[:2]}:{digits[2:4]}:{digits[4:]}", text)
            if (plain := _with_colon(text)) != text and (clock or not _SMALL.fullmatch(text)):
                cell = plain
            if looks_like_clock(cell):
                return _clock(cell, text)
            if alone := _ON_DAY_ZERO.fullmatch(text):
                return _clock(alone[1])
            if is_no_date(cell):
                return None
            if of_times and not is_dated(text):
                raise BadCell(f"{text!r} is not a time; write it as 16:30")
            return _dated(cell, moment)

        return parse


def is_time(text: str) -> bool:
    """Whether it may be a time of day, without a date."""
    forms = _BARE_TIME, _ON_DAY_ZERO, _SAP_TIME
    part = text != "0" and _PART_OF_A_DAY.fullmatch(text)
    return (
        bool(part) or looks_like_clock(_with_colon(text)) or any(f.fullmatch(text) for f in forms)
    )


def is_dated(text: str) -> bool:
    """Whether it seems to have a date. 50000 is rather SAP's five o'clock than Excel's day."""
    if _ON_DAY_ZERO.fullmatch(text) or is_no_date(text):
        return False
    excel = _EXCEL_DAY.fullmatch(text) and not _SAP_TIME.fullmatch(f"0{text}")
    return bool(excel or looks_like_date(text) or _DATE_IN_DIGITS.fullmatch(text))


def _with_colon(text: str) -> str:
    match = _SPOKEN.search(text)
    if not match or not any(match.groups()[1:]):
        return text
    return f"{text[: match.start()]}{match[1]}:{match[2] or '00'}{match[4] or ''}"


def _width(texts: Collection[str], clock: bool) -> int:
    """Of times in digits, as 060000 or 0600, whose leading zeros may be lost. 0 if none are."""
    digits = [text for text in texts if text.isdecimal() and len(text) <= 6]
    longest = max(map(len, digits), default=0)
    if clock:
        return 6 if longest > 4 else 4 if longest > 2 else 0
    return 6 if longest == 6 and all(_SAP_TIME.fullmatch(it.zfill(6)) for it in digits) else 0


def date_and_time(period: str) -> tuple[str, str]:
    """The two parts of a `Period` that is no number. One of them may be empty."""
    day, _, clock = period.rpartition(" ")
    return (day, clock) if ":" in clock else (clock, "")


def _dated(cell: Cell, moment: Callable[[Cell], datetime]) -> str:
    if isinstance(cell, str):
        if match := _WITH_SAP_TIME.fullmatch(cell):
            cell = f"{match[1].strip()} {match[2]}:{match[3]}:{match[4]}"
        cell = _END_OF_DAY.sub("23:59:59", cell)
    when = moment(cell)
    if when.time() == time() and (isinstance(cell, date) or ":" not in str(cell)):
        return when.date().isoformat()
    return f"{when.date()} {_clock(when.time())}"


def _clock(cell: Cell, written: str = "") -> str:
    """The end of a day is its last second, so that it stays in that day."""
    if not isinstance(cell, time | timedelta):
        try:
            cell = time_of_day(_END_OF_DAY.sub("23:59:59", str(cell)))
        except ValueError:
            raise BadCell(f"{written or str(cell)!r} is not a time; write it as 16:30") from None
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell, tzinfo=None) - datetime.min
    if not 0 <= (seconds := round(cell.total_seconds())) <= _DAY_S:
        raise BadCell(f"{cell} is not a time of day; write it as 2099-12-31 16:30")
    when = datetime.min + timedelta(seconds=min(seconds, _DAY_S - 1))
    return f"{when:%H:%M:%S}" if when.second else f"{when:%H:%M}"
