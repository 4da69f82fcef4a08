"""A shift's periods: numbers, days or departures."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid

_CLOCK = re.compile(r"([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?")
LATEST_START = timedelta(hours=4)  # after the next departure, for a start without a date

Timed = pb.Demand | pb.Arrival | pb.Move | pb.Load | pb.Shortage


class Moment(NamedTuple):
    """Either part may be empty. Moments sort in order of time."""

    date: str
    time: str

    def __str__(self) -> str:
        return f"{self.date} {self.time}".strip()


def moment(row: Timed) -> Moment:
    return Moment(row.date, row.time[:5] if row.time[5:] == ":00" else row.time)


def name(row: Timed) -> str:
    return str(moment(row)) or f"period {row.period}"


def check_day(day: str, field: str, on_a_clock: bool = True) -> None:
    checks.day(day, field)
    if day and on_a_clock and not "1970" <= day < "2200":
        raise invalid(field, "must lie in the years 1970 to 2199")


def check_clock(time: str, field: str) -> None:
    if time and not _CLOCK.fullmatch(time):
        raise invalid(field, f"{time[:40]!r} is not a time of the form HH:MM or HH:MM:SS")


def moments(shift: pb.Shift) -> dict[int, Moment]:
    """By period, in order. The shift has been through `number`."""
    found: dict[int, Moment] = {}
    for arrival in shift.arrivals:
        found[arrival.period] = max(moment(arrival), found.get(arrival.period, Moment("", "")))
    found |= {row.period: moment(row) for row in shift.demand}
    return dict(sorted(found.items()))


class Calendar:
    """Finds the period that a move means."""

    def __init__(self, shift: pb.Shift) -> None:
        self.moments = moments(shift)
        self._periods = {it: period for period, it in self.moments.items() if any(it)}

    def period_of(self, move: pb.Move) -> int | None:
        if not (move.date or move.time):
            return move.period
        midnight = Moment(move.date, move.time or "00:00")  # which a table cannot tell from a day
        return self._periods.get(moment(move), self._periods.get(midnight))


def in_order(arrivals: Iterable[pb.Arrival]) -> list[pb.Arrival]:
    return sorted(arrivals, key=lambda arrival: (arrival.period, arrival.date, arrival.time))


def number(shift: pb.Shift) -> None:
    """Gives each row with a date or a time the number of its period."""
    timed = any(row.time for row in shift.demand)
    tables: dict[str, Sequence[pb.Demand | pb.Arrival]]
    tables = {"demand": shift.demand, "arrivals": shift.arrivals}
    dated = any(row.date for rows in tables.values() for row in rows)
    for table, rows in tables.items():
        for i, row in enumerate(rows):
            _check_row(row, f"shift.{table}[{i}]", dated, timed)
    if not (dated or timed):
        return
    # An arrival only has to be there for the next truck, so it needs no period of its own.
    with_a_period = [tables["demand"]] if timed else list(tables.values())
    ends = sorted({moment(row) for rows in with_a_period for row in rows})
    for rows in tables.values():
        for row in rows:
            row.period = bisect_left(ends, moment(row)) + 1


def _check_row(row: pb.Demand | pb.Arrival, field: str, dated: bool, timed: bool) -> None:
    if dated and not row.date:
        raise invalid(f"{field}.period", "must be a date, as the other periods are")
    check_day(row.date, f"{field}.date", bool(row.time or timed))
    if row.time:
        check_clock(row.time, f"{field}.time")
        if not (timed or dated):
            raise invalid(f"{field}.period", "is a time, but the demand has none")
        row.time = moment(row).time if timed else ""
    elif timed and not dated:
        raise invalid(f"{field}.period", "must be a time, as the other periods are")
    elif not dated:
        checks.between(row.period, 0, 2**31, f"{field}.period")


def settle_start(shift: pb.Shift, under_way: int = 0) -> None:
    """A start that is only a time lies on the day that puts it shortly before the next departure.

    That is the first from period `under_way` on for which pallets are still to be picked.
    """
    waiting = (moment(it) for it in shift.demand if it.pallets and it.period >= under_way)
    first = min(waiting, default=max(map(moment, shift.demand), default=Moment("", "")))
    if shift.start_time and first.date and first.time:
        latest = datetime.fromisoformat(str(first)) + LATEST_START
        too_late = shift.start_time > f"{latest:%H:%M:%S}"
        shift.start_date = (latest - timedelta(days=too_late)).date().isoformat()


def is_before_the_start(row: pb.Demand, shift: pb.Shift) -> bool:
    start = moment(pb.Demand(date=shift.start_date, time=shift.start_time))
    return bool(row.time) and moment(row)._replace(date=row.date or start.date) < start
