"""When something is due: a period's number, a date, a date with a time, or a time alone."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from palletwise.tables.dates import is_no_date, looks_like_clock, moments, time_of_day
from palletwise.tables.kinds import Context, Kind, Parser
from palletwise.tables.numbers import Number
from palletwise.tables.options import BadCell
from palletwise.tables.sheets import Cell, title

_DAY_S = 86_400
_SMALL = re.compile(r"-?\d{1,4}(?:[.,]\d*)?")
_PART_OF_A_DAY = re.compile(r"0(?:[.,]\d+)?")  # as Excel keeps a time
_SAP_TIME = re.compile(r"\d{4}00|235959")  # with any other end, 203012 is rather a month
_WITH_SAP_TIME = re.compile(r"(\d{8}|.+ )(\d\d)(\d\d)(\d\d)")
# As databases and Excel write a time that has no date.
_ON_DAY_ZERO = re.compile(r"(?:1899-12-3[01]|1900-01-01)[T ](?!00:00)(.+)")
_END_OF_DAY = re.compile(r"(?<![\d:])24:00(?::00)?(?![\d:])")


@dataclass(frozen=True)
class Period(Kind):
    """A whole number, or else text: YYYY-MM-DD, HH:MM or both, with :SS unless that is zero.

    A column has numbers or the others, but not both. A time's zone is passed over.
    """

    clock: bool = False  # its header says that it holds times, so digits are no period's number

    def parser(self, column: Context) -> Parser:
        texts = [title(cell) for cell in column.cells]
        numbers = [text for text in texts if _SMALL.fullmatch(text)]
        parts = all(map(_PART_OF_A_DAY.fullmatch, numbers)) and any(
            it.strip("0.,") for it in numbers
        )
        if not (self.clock or parts) and 2 * len(numbers) >= len(texts):
            return Number(0, 9_999, whole=True).parser(column)
        moment, width = moments(column), self._width(texts)

        def parse(cell: Cell) -> str | None:
            text = title(cell)
            if (self.clock or parts) and _PART_OF_A_DAY.fullmatch(text):
                return _clock(timedelta(days=float(text.replace(",", "."))))
            if text.isdecimal() and len(text) <= width:
                digits = text.zfill(width).ljust(6, "0")
                return _clock(f"{digits[:2]}:{digits[2:4]}:{digits[4:]}")
            if looks_like_clock(cell):
                return _clock(cell)
            if self.clock and _SMALL.fullmatch(text):
                raise BadCell(f"{text!r} is not a time; write it as 16:30")
            if alone := _ON_DAY_ZERO.fullmatch(text):
                return _clock(alone[1])
            return None if is_no_date(cell) else _dated(cell, moment)

        return parse

    def _width(self, texts: Collection[str]) -> int:
        """Of times in digits, as 060000 or 0600, whose leading zeros may be lost. 0 if none are."""
        digits = [text for text in texts if text.isdecimal() and len(text) <= 6]
        longest = max(map(len, digits), default=0)
        if self.clock:
            return 6 if longest > 4 else 4 if longest == 4 else 0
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


def _clock(cell: Cell) -> str:
    """The end of a day is its last second, so that it stays in that day."""
    if not isinstance(cell, time | timedelta):
        try:
            cell = time_of_day(_END_OF_DAY.sub("23:59:59", str(cell)))
        except ValueError:
            raise BadCell(f"{str(cell)!r} is not a time; write it as 16:30") from None
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell, tzinfo=None) - datetime.min
    if not 0 <= (seconds := round(cell.total_seconds())) <= _DAY_S:
        raise BadCell(f"{cell} is not a time of day; write it as 2099-12-31 16:30")
    when = datetime.min + timedelta(seconds=min(seconds, _DAY_S - 1))
    return f"{when:%H:%M:%S}" if when.second else f"{when:%H:%M}"
