"""Clocks that stand still outside the shifts.

The simulator runs on the vehicles' clock, so its waits and utilisation count working time only. A
move that is under way at the end of a shift goes on at the start of the next.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from palletwise.floor.shifts import DAY, WEEK, Minutes
from palletwise.floor.world import DAY_US

Floats = NDArray[np.float64]
Wholes = NDArray[np.int64]

_MINUTE_US = DAY_US // DAY
_MONDAY_US = 3 * DAY_US  # before 1 January 1970
_ZONE_STEP_US = 30 * _MINUTE_US  # no zone changes its time between two such steps


class WeeklyClock:
    """Its pace depends on the minute of the week. `minute` is a minute in the unit of its times."""

    def __init__(self, pace: Minutes, minute: float) -> None:
        self.pace, self._minute = pace, minute
        self._so_far = np.append(0, pace.cumsum()) * minute
        self.is_steady = bool((pace == 1).all())

    @classmethod
    def of_flow(cls, weights: Minutes) -> Self:
        """In days, of which its week has seven too. What is even on it follows the weights."""
        return cls(weights / weights.mean(), 1 / DAY)

    def shows(self, times: NDArray[Any]) -> NDArray[Any]:
        if self.is_steady:
            return times
        minutes, rest = np.divmod(times, self._minute)
        weeks, minute = np.divmod(minutes.astype(np.int64), WEEK)
        return np.asarray(
            weeks * self._so_far[-1] + self._so_far[minute] + self.pace[minute] * rest
        )

    def when(self, shown: NDArray[Any]) -> NDArray[Any]:
        """Where it stands still, this is the time at which it starts again."""
        if self.is_steady:
            return shown
        weeks, rest = np.divmod(shown, self._so_far[-1])
        minute = self._so_far.searchsorted(rest, "right") - 1
        within = (rest - self._so_far[minute]) / self.pace[minute]
        return np.asarray((weeks * WEEK + minute) * self._minute + within)


@dataclass(frozen=True)
class WorkClock:
    """The vehicles' clock, in microseconds."""

    week: WeeklyClock
    start_us: int  # of the run, in real time
    zone: str  # of a history, whose times count from 1970. Others count from a Monday

    @classmethod
    def of(cls, working: Minutes, start_us: int = 0, zone: str = "") -> Self:
        return cls(WeeklyClock(working, _MINUTE_US), start_us, zone)

    @property
    def share(self) -> float:
        """Of all time."""
        return float(self.week.pace.mean())

    def shows(self, times_us: ArrayLike) -> Wholes:
        if self.week.is_steady:
            return np.asarray(times_us, np.int64)
        return self.week.shows(self._local_us(times_us)).astype(np.int64)

    def after(self, days: float) -> int:
        """What it shows so long after the run's start."""
        return int(self.shows(self.start_us + round(days * DAY_US)))

    def days(self, shown_us: ArrayLike) -> Floats:
        """Calendar days since the run's start."""
        start_us = self.start_us if self.week.is_steady else self._local_us(self.start_us)
        return np.asarray((self.week.when(np.asarray(shown_us)) - start_us) / DAY_US)

    def is_resting(self, times_us: Wholes) -> NDArray[np.bool_]:
        return np.asarray(self.week.pace[self._local_us(times_us) // _MINUTE_US % WEEK] == 0)

    def rests(self, from_us: int, until_us: int) -> tuple[Wholes, Wholes]:
        """What it shows at each rest between two of its times, and how long the rest lasts."""
        [working] = np.nonzero(self.week.pace)
        minutes = np.diff(working, append=working[0] + WEEK) - 1
        [before] = np.nonzero(minutes)
        week_us = len(working) * _MINUTE_US
        weeks = np.arange(from_us // week_us, until_us // week_us + 1)
        shown_us = (weeks[:, None] * week_us + (before + 1) * _MINUTE_US).ravel()
        between = (from_us < shown_us) & (shown_us <= until_us)
        return shown_us[between], np.tile(minutes[before] * _MINUTE_US, len(weeks))[between]

    def _local_us(self, times_us: ArrayLike) -> Wholes:
        """From a Monday at midnight, by the clock on the wall."""
        real_us = np.asarray(times_us, np.int64)
        if not self.zone:
            return real_us
        zone, (steps, step) = ZoneInfo(self.zone), np.unique(real_us // _ZONE_STEP_US, False, True)
        moments = (datetime.fromtimestamp(n * _ZONE_STEP_US // 10**6, zone) for n in steps.tolist())
        ahead_s = [(at.utcoffset() or at - at).total_seconds() for at in moments]
        return np.asarray(real_us + _MONDAY_US + 10**6 * np.array(ahead_s, np.int64)[step])
