"""A site's calendar, as the minutes of a week in which vehicles, trucks and lines work."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.design.v1.calendar_pb2 import Calendar
from palletwise.runtime import checks
from palletwise.runtime.errors import did_you_mean, invalid, within

DAY, WEEK = 1_440, 7 * 1_440  # in minutes
WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
MAX_SHIFTS, MAX_PEAK = 24, 100
_DAWN = 5 * 60  # on a site with night shifts, earlier hours belong to the evening before
_HOURS = re.compile(r"\s*(\d\d?):([0-5]\d)\s*[-\u2013]\s*(\d\d?):([0-5]\d)\s*", re.ASCII)

Minutes = NDArray[np.float64]  # a weight for each minute from Monday midnight, and 0 at rest


class Rota(NamedTuple):
    shifts: Sequence[str]
    days: int
    nights: bool  # the vehicles have a shift that passes midnight
    only_in: Minutes | None = None

    def minutes(self, day_weights: Sequence[float] = (1,) * 7) -> Minutes:
        week = np.zeros(WEEK)
        for shift in map(_minutes_of, self.shifts):
            small_hours = self.nights and shift[0] < _DAWN and shift[-1] < DAY // 2
            for day in range(self.days):
                week[((day + small_hours) * DAY + shift) % WEEK] = day_weights[day]
        return week if self.only_in is None else week * self.only_in

    @property
    def hours_per_day(self) -> float:
        return np.count_nonzero(self.minutes()) / 60 / self.days


def working(calendar: Calendar) -> Rota:
    nights = any(_minutes_of(shift)[-1] >= DAY for shift in calendar.shifts)
    return Rota(calendar.shifts, calendar.days_per_week, nights)


def shipping(calendar: Calendar) -> Rota:
    vehicles, days = working(calendar), calendar.shipping_days_per_week
    return Rota(calendar.shipping_shifts, days, vehicles.nights, vehicles.minutes())


def production(calendar: Calendar) -> Rota:
    days = calendar.production_days_per_week
    return Rota(calendar.production_shifts, days, working(calendar).nights)


def truck_minutes(calendar: Calendar) -> Minutes:
    """The minutes of shipping, weighted by the peaks."""
    day = np.ones(DAY)
    for hours, factor in calendar.peak_hours.items():
        day[_minutes_of(hours) % DAY] = factor
    by_day = [calendar.peak_days.get(name, 1) for name in WEEKDAYS]
    return shipping(calendar).minutes(by_day) * np.tile(day, 7)


def completed(given: Calendar) -> Calendar:
    """With nothing left open. Checks it too."""
    calendar = Calendar()
    calendar.CopyFrom(given)
    with within("calendar"):
        if not given.shifts:
            raise invalid("shifts", 'is required, such as ["06:00-14:00"]')
        calendar.days_per_week = given.days_per_week or 5
        for whose in ("", "shipping_", "production_"):
            shifts, days = getattr(calendar, f"{whose}shifts"), f"{whose}days_per_week"
            checks.at_most(shifts, MAX_SHIFTS, f"{whose}shifts")
            for i, shift in enumerate(shifts):
                _minutes_of(shift, f"{whose}shifts[{i}]")
            shifts.extend(() if shifts else given.shifts)
            setattr(calendar, days, getattr(given, days) or calendar.days_per_week)
            checks.between(getattr(calendar, days), 1, 7, days)
        if calendar.shipping_days_per_week > calendar.days_per_week:
            raise invalid("shipping_days_per_week", "lets trucks come while no vehicle works")
        if not shipping(calendar).minutes().any():
            raise invalid("shipping_shifts", "lets trucks come only while no vehicle works")
        _check_peak_hours(calendar)
        _check_peak_days(calendar)
        if not truck_minutes(calendar).any():
            raise invalid("", "its peaks of 0 leave no time for trucks")
        checks.time_zone(calendar.time_zone or "UTC", "time_zone")
    return calendar


def _check_peak_hours(calendar: Calendar) -> None:
    checks.at_most(calendar.peak_hours, MAX_SHIFTS, "peak_hours")
    taken, open_day = np.zeros(DAY, bool), shipping(calendar).minutes().reshape(7, DAY).sum(0)
    for hours, factor in sorted(calendar.peak_hours.items()):
        minutes = _minutes_of(hours, "peak_hours") % DAY
        checks.between(factor, 0, MAX_PEAK, f"peak_hours.{hours.strip()}")
        if taken[minutes].any():
            raise invalid("peak_hours", f"{hours!r} overlaps another peak")
        if not open_day[minutes].any():
            raise invalid("peak_hours", f"no trucks come in {hours!r}, which is outside the shifts")
        taken[minutes] = True


def _check_peak_days(calendar: Calendar) -> None:
    checks.at_most(calendar.peak_days, len(WEEKDAYS), "peak_days")
    for name, factor in sorted(calendar.peak_days.items()):
        if name not in WEEKDAYS:
            hint = did_you_mean(name[:40], list(WEEKDAYS))
            raise invalid("peak_days", f"{name[:40]!r} is not a day of the week; {hint}")
        checks.between(factor, 0, MAX_PEAK, f"peak_days.{name}")
        if factor and WEEKDAYS.index(name) >= (days := calendar.shipping_days_per_week):
            message = f"no trucks come on that day, as the week has {days} days of shipping"
            raise invalid(f"peak_days.{name}", message)


def _minutes_of(hours: str, field: str = "") -> NDArray[np.int64]:
    """From the midnight before its start. Equal times are 24 hours apart."""
    times = [int(part) for part in match.groups()] if (match := _HOURS.fullmatch(hours)) else []
    start, end = (60 * times[i] + times[i + 1] if times else DAY for i in (0, 2))
    if start >= DAY or end > DAY:
        raise invalid(field, f'must be two times of day, as in "06:00-14:00", not {hours[:40]!r}')
    return np.arange(start, end if end > start else end + DAY)
