"""Pairs a date with the time of day of the same event, where a file has several of either."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from palletwise.languages import languages, squash
from palletwise.tables.names import MAPPED, Match
from palletwise.tables.periods import is_dated, is_time

# The events that stand for a departure, and for an arrival.
_OF_KIND = {
    "departure": ("departure", "loading", "goods_issue", "shipping"),
    "arrival": ("arrival", "delivery"),
}
_PAST_MIDNIGHT = re.compile(r"[ T](?!0?0:00)\d\d?:\d\d")


class Remark(NamedTuple):
    """A choice that a person may want to change, by a mapping of columns."""

    sentence: str
    aim: str  # as "To leave it out"
    mapping: str


class Seen(NamedTuple):
    """One of the file's columns."""

    header: str
    values: list[str]  # its first ones

    @property
    def dated(self) -> bool:
        return any(map(is_dated, self.values)) and not self.timed

    @property
    def tells_times(self) -> bool:
        """Exports write midnight for a time that is unknown."""
        if self.dated:
            return any(map(_PAST_MIDNIGHT.search, self.values))
        return any(it.strip("0:.") for it in self.values)

    @property
    def timed(self) -> bool:
        return sum(map(is_time, self.values)) > sum(map(is_dated, self.values))


def event_of(header: str) -> str:
    """As "loading" for "Ladedatum". It is empty for a plain "Date" or "Time"."""
    name = squash(header)
    events = (it for language in languages().values() for it in language.sections["event"].items())
    named = {event for event, stems in events if any(squash(it) in name for it in stems)}
    # In Spanish, a goods issue is a "departure of goods".
    return min(named - {"departure"} or named, default="")


class Pairing:
    """Chooses the columns for a period, for the moment that may stand in for it, and its time."""

    def __init__(self, names: tuple[str, ...], seen: list[Seen], blank: Callable[[int], bool]):
        self._period, self._moment, self._clock = names
        self._seen, self._blank = seen, blank

    def settle(self, claims: Mapping[str, list[Match]], matches: dict[str, Match]) -> list[Remark]:
        periods, moments, clocks = (
            self._rivals(claims.get(name, [])) for name in (self._period, self._moment, self._clock)
        )
        if periods and periods[0].rank == MAPPED:  # it needs no other date
            moments = [it for it in moments if it.rank == MAPPED or self._of(it).timed]
            if not moments:
                matches.pop(self._moment, None)
        if clocks and self._of(clocks[0]).dated:
            return []  # its times bring their own dates
        clocks = [it for it in moments if self._of(it).timed] + clocks
        clocks.sort(key=lambda it: it.rank != MAPPED)
        days = [it for it in moments if it not in clocks]
        if days:
            days.sort(key=lambda it: not self._of(it).tells_times)
            matches[self._moment] = days[0]
        days = days or [it for it in periods if self._of(it).dated]
        if not (days and clocks):
            return self._without_date(clocks, matches)
        for clock in clocks:
            matches.pop(clock.name, None)
        pairs = [(fit, d, c) for d in days for c in clocks if (fit := self._fit(d, c))]
        if not pairs:
            return [self._unused(clocks[0], f"it may not go with {self._of(days[0]).header!r}")]
        _, day, clock = max(pairs, key=lambda it: (self._of(it[2]).tells_times, it[0]))
        name = self._period if day.name == clock.name else day.name
        matches[name], matches[clock.name] = day._replace(name=name), clock
        return self._doubts(day, clock)

    def _of(self, match: Match) -> Seen:
        return self._seen[match.position]

    def _event(self, match: Match) -> str:
        return event_of(self._of(match).header)

    def _rivals(self, claims: list[Match]) -> list[Match]:
        named = [it for it in claims if it.rank == MAPPED]
        return named or [it for it in claims if not self._blank(it.position)]

    def _is_foreign(self, clock: Match) -> bool:
        """When goods were loaded says nothing of when they arrive."""
        leaving = self._event(clock) in _OF_KIND["departure"]
        return self._moment == "arrival" and leaving and clock.rank != MAPPED

    def _without_date(self, clocks: list[Match], matches: dict[str, Match]) -> list[Remark]:
        if not (clocks and self._is_foreign(clocks[0])):
            return []
        del matches[clocks[0].name]
        return [self._unused(clocks[0], "it is not the time of arrival")]

    def _fit(self, day: Match, clock: Match) -> int:
        """How surely the two are of one event. At 0 they must not be joined."""
        of_day, of_clock = self._event(day), self._event(clock)
        if self._is_foreign(clock):
            return 0
        if clock.rank == MAPPED:
            return 5 + (of_day == of_clock)
        if not of_clock:  # a plain "Time" belongs to the date before it
            if clock.position - 1 == day.position:
                return 2
            return 0 if clock.position and self._seen[clock.position - 1].dated else 1
        if of_day == of_clock:
            return 4
        own = of_day == self._moment and of_clock in _OF_KIND[self._moment]
        return 3 if own or not of_day or of_clock == self._moment else 0

    def _doubts(self, day: Match, clock: Match) -> list[Remark]:
        of_day, of_clock = self._event(day), self._event(clock)
        if clock.rank == MAPPED or (of_clock and of_day == of_clock):
            return []
        if not (of_day and of_clock) and sum(it.dated for it in self._seen) < 2:
            return []
        time, date = self._of(clock).header, self._of(day).header
        sentence = f"The time in column {time!r} is taken to be on the date in column {date!r}."
        return [Remark(sentence, "If it is not", f"{clock.name}=-")]

    def _unused(self, clock: Match, why: str) -> Remark:
        header = self._of(clock).header
        sentence = f"The time in column {header!r} is not used, because {why}."
        return Remark(sentence, "To use it", f"{self._clock}={header}")
