"""When each load is ready, if the crew makes the moves in their order.

A visit takes one forklift and one shuttle, from the shuttle's carrying to the last pallet. Visits
to different channels overlap as far as there are both. The receiving side does the putaways.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby
from math import ceil, inf

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.channels.waits import waits
from palletwise.shuttle import periods

DEFAULTS = {"forklifts": 1, "visit_s": 90, "pick_s": 75, "relocation_s": 120, "lead_minutes": 120}


def whole_crew(given: pb.Crew) -> pb.Crew:
    crew = pb.Crew(shuttles=given.forklifts or DEFAULTS["forklifts"], **DEFAULTS)
    crew.MergeFrom(given)
    return crew


def estimate(shift: pb.Shift, moves: Sequence[pb.Move], loads: Sequence[pb.Load]) -> None:
    """Fills in the loads' times. The moves have their loads."""
    crew, clock = whole_crew(shift.crew), _Clock(shift, loads)
    equipment, stock = _Equipment(crew), _Stock(shift, moves, clock)
    last_at_door: dict[str, list[pb.Load]] = defaultdict(list)
    follows: dict[int, list[pb.Load]] = {}  # by load: the one before it at its door
    for load in loads:
        if load.door:
            follows[load.load], last_at_door[load.door] = last_at_door[load.door], [load]

    def may_begin_s(move: pb.Move) -> float:
        if move.kept or not clock.timed:  # a kept move is under way
            return 0
        load = loads[move.load - 1]
        door_free = (max(clock.at(it), it.ready_s) for it in follows.get(load.load, ()))
        return max(0, clock.at(load) - 60 * crew.lead_minutes, *door_free)

    for channel, run in groupby(moves, lambda move: move.from_channel if move.load else None):
        if channel is None:  # putaways, and what is done before the shift
            for move in run:
                stock.end(stock.begin(move))
            continue
        for visit in [list(run)] if channel else ([move] for move in run):
            now_s = equipment.begin(channel, may_begin_s(visit[0]))
            for move in visit:
                load, is_pick = loads[move.load - 1], move.kind == pb.MOVE_KIND_PICK
                now_s = max(now_s, may_begin_s(move), stock.begin(move))
                now_s += crew.pick_s if is_pick else crew.relocation_s
                stock.end(now_s)
                if is_pick:
                    load.ready_s = max(load.ready_s, now_s)
            equipment.end(channel, now_s)
    for load in loads:
        if load.picks and clock.timed:
            load.ready, load.late_s = (
                clock.shown(load.ready_s),
                max(0, load.ready_s - clock.at(load)),
            )


class _Clock:
    """Counts seconds from the start of the work."""

    def __init__(self, shift: pb.Shift, loads: Sequence[pb.Load]) -> None:
        self.timed, self._dated = any(it.time for it in loads), any(it.date for it in loads)
        self._day, self._start = shift.start_date, datetime.min
        if self.timed and shift.start_time:
            self._start = self._moment("", shift.start_time)
        elif self.timed:
            first = next((load for load in loads if load.picks), loads[0])
            lead = timedelta(minutes=whole_crew(shift.crew).lead_minutes)
            self._start = self._moment(first.date, first.time) - lead

    def at(self, row: periods.Timed) -> float:
        return (self._moment(row.date, row.time) - self._start).total_seconds() if self.timed else 0

    def shown(self, seconds: float) -> str:
        """Rounded up to the minute."""
        when = self._start + timedelta(seconds=ceil((seconds + self._start.second) / 60) * 60)
        return f"{when:%Y-%m-%d %H:%M}" if self._dated else f"{when:%H:%M}"

    def _moment(self, date: str, time: str) -> datetime:
        return datetime.fromisoformat(f"{date or self._day} {time or '00:00'}")


class _Equipment:
    """When the forklifts, shuttles and channels are free."""

    def __init__(self, crew: pb.Crew) -> None:
        self._visit_s, self._forklifts = crew.visit_s, [0.0] * crew.forklifts
        self._unused_shuttles = crew.shuttles
        self._shuttles: dict[str, float] = {}  # by the channel that each is in
        self._channels: dict[str, float] = defaultdict(float)

    def begin(self, channel: str, earliest_s: float) -> float:
        """When the first pallet can be taken. A shuttle that is still there need not be carried."""
        now_s = max(earliest_s, heapq.heappop(self._forklifts), self._channels[channel])
        if not channel or self._shuttles.pop(channel, None) is not None:
            return now_s
        if self._unused_shuttles:
            self._unused_shuttles -= 1
        else:
            now_s = max(
                now_s, self._shuttles.pop(min(self._shuttles, key=self._shuttles.__getitem__))
            )
        return now_s + self._visit_s

    def end(self, channel: str, now_s: float) -> None:
        heapq.heappush(self._forklifts, now_s)
        if channel:
            self._shuttles[channel] = self._channels[channel] = now_s


class _Stock:
    """What a move has to wait for: its pallet, and its place and turn where it goes.

    Each move is begun and then ended, in their order.
    """

    def __init__(self, shift: pb.Shift, moves: Sequence[pb.Move], clock: _Clock) -> None:
        # The stock is already what the made moves have left.
        self._waits, self._ends_s = waits(shift, (), moves), list[float]()
        self._coming = deque(clock.at(arrival) for arrival in periods.in_order(shift.arrivals))

    def begin(self, move: pb.Move) -> float:
        arrives_s = self._coming.popleft() if move.kind == pb.MOVE_KIND_PUTAWAY else -inf
        return max([arrives_s, *(self._ends_s[other] for other in next(self._waits))])

    def end(self, now_s: float) -> None:
        self._ends_s.append(now_s)
