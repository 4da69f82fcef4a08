"""The picture of a shuttle rack, period by period."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports.pages import colours
from palletwise.reports.pages.page import Picture
from palletwise.runtime.words import counted


class Fate(IntEnum):
    """What becomes of a pallet in a period. channels.js has the same order."""

    STAYS = 0
    PICKED = 1
    BLOCKER = 2
    OUT_OF_REACH = 3
    LEFT_IN_THE_WAY = 4


@dataclass
class _Pallet:
    sku: str
    fate: Fate = Fate.STAYS


Rack = dict[str, deque[_Pallet]]  # from the pick face


@dataclass(frozen=True)
class Channels(Picture):
    template = "channels.html"

    shift: pb.Shift
    plan: pb.PlanResponse

    @property
    def data(self) -> dict[str, Any]:
        """A step lists only the channels that differ from the step before, which keeps it small."""
        channels = channels_of(self.shift)
        skus = sorted({p.sku for p in self.shift.stock} | {a.sku for a in self.shift.arrivals})
        index = {sku: i for i, sku in enumerate(skus)}
        steps, shown = [], dict[int, list[tuple[int, int]]]()
        for name, summary, rack in _steps(self.shift, self.plan, channels):
            now = {i: [(index[p.sku], int(p.fate)) for p in row] for i, row in enumerate(rack)}
            changed = {i: row for i, row in now.items() if row != shown.get(i)}
            steps.append({"name": name, "summary": summary, "changed": changed})
            shown = now
        return {
            "channels": [[c.channel, c.depth, c.closed] for c in channels],
            "skus": [[sku, colours.series(i)] for i, sku in enumerate(skus)],
            "steps": steps,
        }


def channels_of(shift: pb.Shift) -> list[pb.Channel]:
    """Each with its depth."""
    depth = shift.depth or max((pallet.position for pallet in shift.stock), default=1)
    names = [str(number) for number in range(1, shift.channel_count + 1)]
    names = names or list(dict.fromkeys(pallet.channel for pallet in shift.stock))
    listed = shift.channels or [pb.Channel(channel=name) for name in names]
    return [pb.Channel(channel=c.channel, depth=c.depth or depth, closed=c.closed) for c in listed]


def period_name(entry: pb.Move | pb.Shortage) -> str:
    return entry.date or f"Period {entry.period}"


def _steps(
    shift: pb.Shift, plan: pb.PlanResponse, channels: list[pb.Channel]
) -> Iterable[tuple[str, str, list[list[_Pallet]]]]:
    """The rack once each period's arrivals are in, with each pallet's fate; and at the end."""
    rack: Rack = {channel.channel: deque() for channel in channels}
    for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
        rack[pallet.channel].append(_Pallet(pallet.sku))
    moves, shortages, names = defaultdict(list), defaultdict(list), {}
    for move in plan.moves:
        moves[move.period].append(move)
        names[move.period] = period_name(move)
    for shortage in plan.shortages:
        shortages[shortage.period].append(shortage)
        names[shortage.period] = period_name(shortage)

    def enter(channel: str, pallet: _Pallet) -> None:
        (rack[channel].appendleft if shift.flow == pb.FLOW_LIFO else rack[channel].append)(pallet)

    for period in sorted(names):
        for move in moves[period]:
            if move.kind == pb.MOVE_KIND_PUTAWAY:
                enter(move.to_channel, _Pallet(move.sku))
        before = [list(row) for row in rack.values()]
        for move in moves[period]:
            if move.from_channel:
                moved = rack[move.from_channel].popleft()
                picked = move.kind == pb.MOVE_KIND_PICK and moved.fate == Fate.STAYS
                moved.fate = Fate.PICKED if picked else Fate.BLOCKER
                if move.to_channel:
                    enter(move.to_channel, moved)
        _mark_out_of_reach(rack, shortages[period])
        yield names[period], _summary(moves[period], shortages[period]), before
        for row in rack.values():
            for left in row:
                left.fate = Fate.STAYS
    end = [list(row) for row in rack.values()]
    yield "At the end", f"{counted(sum(map(len, end)), 'pallet')} in the channels", end


def _mark_out_of_reach(rack: Rack, shortages: list[pb.Shortage]) -> None:
    """For each blocked shortage: the SKU's pallets nearest a pick face, and those before them."""
    short = Counter({s.sku: s.pallets for s in shortages if s.cause == pb.SHORTAGE_CAUSE_BLOCKED})
    places = [(i, row) for row in rack.values() for i, p in enumerate(row) if p.sku in short]
    for position, row in sorted(places, key=lambda place: place[0]):
        if short[row[position].sku]:
            short[row[position].sku] -= 1
            row[position].fate = Fate.OUT_OF_REACH
            for pallet in list(row)[:position]:
                pallet.fate = pallet.fate or Fate.LEFT_IN_THE_WAY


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
