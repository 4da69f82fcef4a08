"""Turns schedules into moves. Whatever a schedule says, the moves are legal."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle import labels
from palletwise.shuttle.problem import NOWHERE, Mode, Problem, Step
from palletwise.shuttle.rack import Rack
from palletwise.shuttle.schedule import NO_LINE, Ints, Outlook
from palletwise.shuttle.snapshot import outlook_of

Scheduler = Callable[[Outlook], Ints]
MOST_SCHEDULES = 30
_LABELS_TRIED = 8


def rescheduling(problem: Problem) -> set[int]:
    """The periods after whose arrivals a new schedule may be made."""
    periods = [t for t, arrivals in enumerate(problem.arrivals) if arrivals]
    return set(periods[:: len(periods) // MOST_SCHEDULES + 1])


class Execution:
    """Works through the periods. A schedule takes arrivals to be at hand, so once they are stored,
    a new one is made from where they really stand."""

    def __init__(self, problem: Problem, prepares: bool = True, rotates: bool = False) -> None:
        self._problem, self._rack, self._rotates = problem, Rack(problem), rotates
        self._prepares = prepares and problem.mode is Mode.RELOCATE and not problem.under_way
        self._coming, self._staged = list(problem.arrivals), list(problem.staged)
        self._wanted: list[int] = problem.orders.ordered.tolist()  # by line
        self._lines_in = defaultdict(list)  # by period, with what the stock cannot give each
        for line, lack in enumerate((problem.orders.ordered - problem.allotted).tolist()):
            self._lines_in[problem.orders.terms[line].period].append((line, lack))
        self._line: list[int] = []  # by pallet
        self._due_in: dict[int, list[int]] = {}  # pallets by period
        self._steps: list[Step] = []
        self._now, self._visited = 0, NOWHERE

    def run(self, schedule: Scheduler, again: bool = True) -> list[Step] | None:
        """The moves, or None if they left no room for some arrival."""
        self._follow(schedule)
        renewals = rescheduling(self._problem) if again else set()
        for now in range(self._problem.periods):
            self._now = now
            if arrivals := self._coming[self._now]:
                if not self._make_room(len(arrivals)):
                    return None
                self._store(arrivals)
                self._coming[self._now] = []
                if self._now in renewals:
                    self._follow(schedule)
            if self._now == 0 and self._prepares:
                self._prepare()
            self._pick()
        return self._steps

    def _follow(self, schedule: Scheduler) -> None:
        problem, rack = self._problem, self._rack
        outlook = outlook_of(problem, rack.channels, self._staged, self._coming, self._now)
        found = schedule(outlook)
        if problem.mode is Mode.RELOCATE:
            found = labels.completed(problem, outlook, found, self._rotates)
        self._line = labels.by_pallet(problem, outlook, found)
        rack.label(labels.dues(problem, self._line))
        self._due_in = defaultdict(list)
        for pallet, due in enumerate(rack.due):
            self._due_in[due].append(pallet)

    def _store(self, arrivals: list[int]) -> None:
        """Like arrivals can swap their labels, so each takes the one that fits best."""
        problem, rack, line_of = self._problem, self._rack, self._line
        due_of = {line_of[pallet]: rack.due[pallet] for pallet in arrivals}
        open_lines: dict[int, Counter[int]] = defaultdict(Counter)
        for pallet in arrivals:
            open_lines[problem.goods[pallet]][line_of[pallet]] += 1
        for pallet in arrivals:
            left = open_lines[problem.goods[pallet]]
            in_order = sorted(+left, key=due_of.__getitem__, reverse=not problem.fifo)
            options = [
                (rack.choose(problem.sku[pallet], due_of[line]), line)
                for line in in_order[:_LABELS_TRIED]
            ]
            choice, line = min(options, key=lambda option: option[0].harm)
            left[line] -= 1
            line_of[pallet], rack.due[pallet] = line, due_of[line]
            self._due_in[due_of[line]].append(pallet)
            rack.put(pallet, choice.channel)
            self._steps.append(Step(self._now, pb.MOVE_KIND_PUTAWAY, pallet, target=choice.channel))

    def _make_room(self, needed: int) -> bool:
        """Takes pallets out at the end of the period before, those due last first."""
        rack, problem = self._rack, self._problem
        for _ in range(needed - int(rack.room.sum())):
            fronts = [(rack.due[c[0]], i) for i, c in enumerate(rack.channels) if c]
            sets_aside = problem.mode is Mode.SET_ASIDE
            if self._now == 0 or not fronts or not (sets_aside or self._free_places()):
                return False
            kind = pb.MOVE_KIND_SET_ASIDE if sets_aside else pb.MOVE_KIND_STAGE
            self._take_out(max(fronts)[1], kind, self._now - 1)
        return True

    def _prepare(self) -> None:
        """Relocates the blockers at the pick faces ahead of all picks, where that does no harm."""
        problem, rack, due = self._problem, self._rack, self._rack.due
        until = next((t for t, it in enumerate(self._coming) if it), problem.periods)
        for channel, pallets in enumerate(rack.channels):
            while pallets and min(map(due.__getitem__, pallets)) < min(due[pallets[0]], until):
                blocker = pallets[0]
                if problem.staging_places and due[blocker] < rack.never:
                    break
                if not self._has_room(channel, 1):
                    break
                choice = rack.choose(
                    problem.sku[rack.pull(channel)], due[blocker], self._barred(channel)
                )
                if choice.blocks:
                    rack.put_back(blocker, channel)
                    break
                rack.put(blocker, choice.channel)
                self._steps.append(Step(0, pb.MOVE_KIND_RELOCATE, blocker, channel, choice.channel))
                self._visited = channel

    def _pick(self) -> None:
        rack, now = self._rack, self._now
        for pallet in [pallet for pallet in self._staged if rack.due[pallet] == now]:
            self._deliver(pallet, NOWHERE, self._line[pallet])
        while pending := self._tour():
            before = len(self._steps)
            for channel in pending:
                self._dig(channel, lambda it: self._line[it] if rack.due[it] == now else NO_LINE)
            if len(self._steps) == before:
                break
        for pallet in [pallet for pallet in self._staged if rack.due[pallet] == rack.never]:
            if (line := self._any_line(pallet)) != NO_LINE:
                self._deliver(pallet, NOWHERE, line)
        if pending and self._problem.mode is Mode.RELOCATE:
            # There was no room to reach the labelled pallets, so any that can be reached will do.
            missed = {self._line[it] for it in self._due_in[now] if rack.due[it] == now}
            for channel in range(len(rack.channels)):
                self._dig(channel, lambda pallet: self._any_line(pallet, missed))
        if any(self._wanted[line] > unallotted for line, unallotted in self._lines_in[now]):
            self._take_what_is_at_hand()

    def _take_what_is_at_hand(self) -> None:
        """For blocked lines: pallets at a pick face that no later line counts on."""
        rack = self._rack
        for channel, pallets in enumerate(rack.channels):
            while pallets and not self._now < rack.due[pallets[0]] < rack.never:
                if (line := self._any_line(pallets[0])) == NO_LINE:
                    break
                self._deliver(rack.pull(channel), channel, line)

    def _tour(self) -> list[int]:
        """The channels with pallets that are due, load by load. The shuttle starts where it stands,
        and ends where the next period can go on."""
        loads, later = self._channels_due(self._now), self._channels_due(self._now + 1)
        needs_room = self._problem.mode is Mode.RELOCATE and not self._problem.fifo

        def turn(channel: int) -> tuple[int, bool, int, bool, int]:
            # Channels without blockers go first, since they make room for those of the others.
            blockers = self._blockers_in(channel) if needs_room else 0
            return blockers, channel != self._visited, loads[channel], channel in later, channel

        return sorted(loads, key=turn)

    def _channels_due(self, period: int) -> dict[int, int]:
        """Each with the first load that it serves."""
        rack, loads = self._rack, dict[int, int]()
        for pallet in self._due_in[period] if period < rack.never else ():
            if rack.due[pallet] == period and pallet in rack.where:
                channel, load = rack.where[pallet], self._problem.orders.load[self._line[pallet]]
                loads[channel] = min(load, loads.get(channel, load))
        return loads

    def _blockers_in(self, channel: int) -> int:
        due = self._rack.due
        places = [j for j, p in enumerate(self._rack.channels[channel]) if due[p] == self._now]
        return places[-1] + 1 - len(places)

    def _any_line(self, pallet: int, among: set[int] | None = None) -> int:
        problem = self._problem
        terms, lines = problem.orders.terms, problem.lines_of(problem.goods[pallet])
        for line in lines[bisect_left(lines, self._now, key=lambda it: terms[it].period) :]:
            if terms[line].period > self._now:
                break
            if self._wanted[line] and (among is None or line in among):
                return line
        return NO_LINE

    def _dig(self, channel: int, line_of: Callable[[int], int]) -> None:
        pallets = self._rack.channels[channel]
        while True:
            lines = enumerate(map(line_of, pallets))
            found = next((it for it in lines if it[1] != NO_LINE and self._wanted[it[1]]), None)
            if found is None or not self._can_clear(channel, found[0]):
                return
            for _ in range(found[0]):
                self._clear(channel)
            self._deliver(self._rack.pull(channel), channel, found[1])

    def _deliver(self, pallet: int, source: int, line: int) -> None:
        if source == NOWHERE:
            self._staged.remove(pallet)
        else:
            self._visited = source
        self._wanted[line] -= 1
        self._steps.append(Step(self._now, pb.MOVE_KIND_PICK, pallet, source, line=line))

    def _free_places(self) -> int:
        return self._problem.staging_places - len(self._staged)

    def _barred(self, source: int) -> int:
        return NOWHERE if self._problem.fifo else source

    def _has_room(self, source: int, blockers: int) -> bool:
        room = self._rack.room
        return self._problem.fifo or blockers <= room.sum() - room[source]

    def _can_clear(self, channel: int, blockers: int) -> bool:
        rest, mode = blockers - self._free_places(), self._problem.mode
        if rest <= 0 or mode is Mode.SET_ASIDE:
            return True
        return mode is Mode.RELOCATE and self._has_room(channel, rest)

    def _clear(self, channel: int) -> None:
        rack, problem = self._rack, self._problem
        if problem.mode is Mode.SET_ASIDE:
            self._take_out(channel, pb.MOVE_KIND_SET_ASIDE, self._now)
            return
        if problem.mode is Mode.RELOCATE and self._has_room(channel, 1):
            pallet = rack.pull(channel)
            choice = rack.choose(problem.sku[pallet], rack.due[pallet], self._barred(channel))
            # A place is worth keeping for a pallet that would have to be moved again.
            if not (choice.blocks and self._free_places()):
                rack.put(pallet, choice.channel)
                self._steps.append(
                    Step(self._now, pb.MOVE_KIND_RELOCATE, pallet, channel, choice.channel)
                )
                return
            rack.put_back(pallet, channel)
        self._take_out(channel, pb.MOVE_KIND_STAGE, self._now)

    def _take_out(self, channel: int, kind: pb.MoveKind.ValueType, period: int) -> None:
        pallet = self._rack.pull(channel)
        if kind == pb.MOVE_KIND_STAGE:
            self._staged.append(pallet)
        self._steps.append(Step(period, kind, pallet, channel))
