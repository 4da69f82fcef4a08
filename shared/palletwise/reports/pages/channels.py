"""The picture of a shuttle rack, period by period."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import takewhile
from math import ceil
from typing import Any, NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.channels.rack import Pallet, Rack, channels_of
from palletwise.reports.pages import colours
from palletwise.reports.pages.page import Picture
from palletwise.reports.shuttle import when
from palletwise.runtime.words import counted

MOST_STEPS = 200  # with more periods, a step shows several


class Fate(IntEnum):
    """What becomes of a pallet in a step. channels.js has the same order."""

    STAYS = 0
    PICKED = 1
    BLOCKER = 2
    OUT_OF_REACH = 3
    LEFT_IN_THE_WAY = 4


class Period(NamedTuple):
    name: str
    moves: list[pb.Move]
    shortages: list[pb.Shortage]


Rows = dict[str, list[tuple[Pallet, Fate]]]  # by channel, from the pick face


@dataclass(frozen=True)
class Channels(Picture):
    template = "channels.html"

    shift: pb.Shift
    plan: pb.PlanResponse

    @property
    def data(self) -> dict[str, Any]:
        """A step lists only the channels that differ from the step before, which keeps it small."""
        channels, shift = channels_of(self.shift), self.shift
        skus = sorted({it.sku for rows in (shift.stock, shift.arrivals, shift.made) for it in rows})
        index = {sku: i for i, sku in enumerate(skus)}
        number = {channel.channel: i for i, channel in enumerate(channels)}
        steps = []
        for name, summary, rows in _steps(shift, self.plan):
            changed = {
                number[channel]: [[index[p.sku], int(fate), *[1] * p.held] for p, fate in row]
                for channel, row in rows.items()
            }
            steps.append({"name": name, "summary": summary, "changed": changed})
        return {
            "channels": [[c.channel, c.depth, c.closed] for c in channels],
            "skus": [[sku, colours.series(i)] for i, sku in enumerate(skus)],
            "steps": steps,
        }


def spans(moves: list[pb.Move], shortages: list[pb.Shortage]) -> list[list[Period]]:
    """The periods in which something happens, in at most `MOST_STEPS` runs."""
    found: dict[int, Period] = {}

    def period_of(entry: pb.Move | pb.Shortage) -> Period:
        if entry.period not in found:
            found[entry.period] = Period(when(entry) or f"Period {entry.period}", [], [])
        return found[entry.period]

    for move in moves:
        period_of(move).moves.append(move)
    for shortage in shortages:
        period_of(shortage).shortages.append(shortage)
    periods = [found[number] for number in sorted(found)]
    size = ceil(len(periods) / MOST_STEPS) or 1
    return [periods[start : start + size] for start in range(0, len(periods), size)]


def _name(span: list[Period]) -> str:
    return span[0].name if len(span) == 1 else f"{span[0].name} to {span[-1].name}"


def _steps(shift: pb.Shift, plan: pb.PlanResponse) -> Iterator[tuple[str, str, Rows]]:
    """Kept moves are a step of their own, since they come first whatever their period."""
    kept = list(takewhile(lambda move: move.kept, plan.moves))
    steps = [[Period("Kept moves", kept, [])]] if kept else []
    film = _Film(Rack(shift, shift.made))
    for span in steps + spans(plan.moves[len(kept) :], list(plan.shortages)):
        moves = [move for period in span for move in period.moves]
        summary = _summary(moves, [it for period in span for it in period.shortages])
        rows = film.step(span)
        if staged := len(film.rack.staged):
            summary += f". Then staging holds {counted(staged, 'pallet')}"
        yield _name(span), summary, rows
    left = f"{counted(sum(map(len, film.rack.channels.values())), 'pallet')} in the channels"
    staged = len(film.rack.staged)
    yield "At the end", left + f", {staged:,} in staging" * bool(staged), film.step([])


class _Film:
    """Looks only at the channels that a step touches, so that many periods stay quick."""

    def __init__(self, rack: Rack) -> None:
        self.rack = rack
        self._stale = set(rack.channels)  # not as the last step showed them
        self._before: dict[str, list[Pallet]] = {}
        self._fates: dict[Pallet, Fate] = {}
        self._homes = defaultdict[str, set[str]](set)  # the channels that each SKU has been in
        for channel, row in rack.channels.items():
            for pallet in row:
                self._homes[pallet.sku].add(channel)

    def step(self, span: list[Period]) -> Rows:
        """The channels that change, once the first arrivals are in, with each pallet's fate."""
        self._before, self._fates = {}, {}
        for period in span:
            for move in period.moves:
                self._play(move, first=period is span[0])
            for shortage in period.shortages:
                if shortage.cause == pb.SHORTAGE_CAUSE_BLOCKED:
                    self._mark_out_of_reach(shortage)
        rows = {name: list(self.rack.channels[name]) for name in sorted(self._stale)} | self._before
        self._stale = set(self._before)
        return {
            channel: [(pallet, self._fates.get(pallet, Fate.STAYS)) for pallet in row]
            for channel, row in rows.items()
        }

    def _touch(self, channel: str) -> None:
        if channel and channel not in self._before:
            self._before[channel] = list(self.rack.channels[channel])

    def _play(self, move: pb.Move, first: bool) -> None:
        if move.kind == pb.MOVE_KIND_PUTAWAY and first and not self._before:
            self._stale.add(move.to_channel)
        else:
            self._touch(move.from_channel)
            self._touch(move.to_channel)
        pallet = self.rack.play(move)
        if move.to_channel:
            self._homes[pallet.sku].add(move.to_channel)
        if move.from_channel:
            picked = move.kind == pb.MOVE_KIND_PICK and self._fates.get(pallet) != Fate.BLOCKER
            self._fates[pallet] = Fate.PICKED if picked else Fate.BLOCKER

    def _mark_out_of_reach(self, shortage: pb.Shortage) -> None:
        """The pallet that the shortage names, then the nearest others, and those before them."""
        named = shortage.nearest.channel, shortage.nearest.position - 1
        places = sorted(
            ((channel, position) != named, position, channel)
            for channel in self._homes[shortage.sku]
            for position, pallet in enumerate(self.rack.channels[channel])
            if pallet.sku == shortage.sku
            and not (pallet.held or "" < pallet.expires < shortage.date)
            and self._fates.get(pallet) != Fate.OUT_OF_REACH
        )
        for _, position, channel in places[: shortage.pallets]:
            self._touch(channel)
            row = list(self.rack.channels[channel])
            self._fates[row[position]] = Fate.OUT_OF_REACH
            for pallet in row[:position]:
                self._fates.setdefault(pallet, Fate.LEFT_IN_THE_WAY)


def _summary(moves: list[pb.Move], shortages: list[pb.Shortage]) -> str:
    kinds = Counter(move.kind for move in moves)
    counts = {
        "stored": kinds[pb.MOVE_KIND_PUTAWAY],
        "picked": kinds[pb.MOVE_KIND_PICK],
        "relocated": kinds[pb.MOVE_KIND_RELOCATE],
        "staged": kinds[pb.MOVE_KIND_STAGE],
        "set aside": kinds[pb.MOVE_KIND_SET_ASIDE],
        "short": sum(shortage.pallets for shortage in shortages),
    }
    return ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
