"""Turns schedules into moves. Whatever a schedule says, the moves are legal."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle.labels import labels
from palletwise.shuttle.problem import NOWHERE, Ints, Mode, Problem, Step
from palletwise.shuttle.rack import Rack
from palletwise.shuttle.schedule import NO_LIMIT, Outlook

Scheduler = Callable[[Outlook], Ints]


def schedules_needed(problem: Problem) -> int:
    """How often `Execution.run` calls its scheduler."""
    return 2 * sum(map(bool, problem.arrivals)) + (not problem.arrivals[0])


class Execution:
    """Works through the periods. One with arrivals is scheduled twice: before they are stored, to
    learn when each is needed, and after, from where they really stand."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._rack = problem, Rack(problem)
        self._coming = list(problem.arrivals)
        self._staged: list[int] = []
        self._steps: list[Step] = []
        self._now = 0

    def run(self, schedule: Scheduler | None) -> list[Step] | None:
        """The moves, or None if they left no room for some arrival.

        Without a scheduler, each order gets the pallet that starts nearest a pick face.
        """
        if schedule is None:
            rack = self._rack
            rack.label(labels(self._problem, rack.channels, (), 0, None, self._coming))
        for now in range(self._problem.periods):
            self._now = now
            if arrivals := self._coming[self._now]:
                if not self._make_room(len(arrivals)):
                    return None
                self._follow(schedule)
                self._store(arrivals)
                self._coming[self._now] = []
            if arrivals or self._now == 0:
                self._follow(schedule)
            self._pick()
        return self._steps

    def outlook(self) -> Outlook:
        problem, channels, sku = self._problem, self._rack.channels, self._problem.sku
        skus = np.zeros((len(channels), max(map(len, channels), default=0)), np.int64)
        for row, pallets in zip(skus, channels, strict=True):
            row[: len(pallets)] = [sku[pallet] for pallet in pallets]
        demand = np.ascontiguousarray(problem.demand[:, self._now :])
        inflow, staged = np.zeros_like(demand), np.zeros(len(demand), np.int64)
        for t, arrivals in enumerate(self._coming[self._now :]):
            np.add.at(inflow[:, t], [sku[pallet] for pallet in arrivals], 1)
        np.add.at(staged, [sku[pallet] for pallet in self._staged], 1)
        limited = problem.mode in (Mode.STAGE, Mode.LEAVE)
        places = problem.staging_places if limited else NO_LIMIT
        sizes = np.array(list(map(len, channels)), np.int64)
        reuse = problem.mode is not Mode.SET_ASIDE and places > 0
        return Outlook(skus, sizes, demand, inflow, staged, places, reuse)

    def _follow(self, schedule: Scheduler | None) -> None:
        if schedule is None:
            return
        cuts, coming = schedule(self.outlook()), self._coming[self._now :]
        rack = self._rack
        rack.label(labels(self._problem, rack.channels, self._staged, self._now, cuts, coming))

    def _store(self, arrivals: list[int]) -> None:
        """Arrivals of one SKU are alike, so each takes the one of their labels that fits best."""
        rack, sku = self._rack, self._problem.sku
        open_labels: dict[int, Counter[int]] = defaultdict(Counter)
        for pallet in arrivals:
            open_labels[sku[pallet]][rack.due[pallet]] += 1
        for pallet in arrivals:
            left = open_labels[sku[pallet]]
            in_order = sorted(+left, reverse=not self._problem.fifo)
            options = [(rack.choose(sku[pallet], due), due) for due in in_order[:8]]
            choice, rack.due[pallet] = min(options, key=lambda option: option[0].harm)
            left[rack.due[pallet]] -= 1
            rack.put(pallet, choice.channel)
            self._steps.append(Step(self._now, pb.MOVE_KIND_PUTAWAY, pallet, target=choice.channel))

    def _make_room(self, needed: int) -> bool:
        """Takes pallets out at the end of the period before, those due last first."""
        rack = self._rack
        for _ in range(needed - int(rack.room.sum())):
            if self._now == 0 or self._problem.mode is Mode.RELOCATE or not self._can_clear(0, 1):
                return False
            fronts = [(rack.due[c[0]], i) for i, c in enumerate(rack.channels) if c]
            if not fronts:
                return False
            self._clear(max(fronts)[1], self._now - 1)
        return True

    def _pick(self) -> None:
        rack, now = self._rack, self._now
        self._wanted = self._problem.demand[:, now].tolist()
        for pallet in [pallet for pallet in self._staged if rack.due[pallet] == now]:
            self._staged.remove(pallet)
            self._deliver(pallet, NOWHERE)
        # Channels without blockers go first, since they make room for those of the others.
        while pending := sorted(filter(None, map(self._work_in, range(len(rack.channels))))):
            before = len(self._steps)
            for _, channel in pending:
                self._dig(channel, lambda pallet: rack.due[pallet] == now)
            if len(self._steps) == before:
                break
        if self._problem.mode is Mode.RELOCATE and not self._problem.fifo and any(self._wanted):
            # There was no room to reach the labelled pallets, so any that can be reached will do.
            for channel in range(len(rack.channels)):
                self._dig(channel, lambda pallet: True)

    def _work_in(self, channel: int) -> tuple[int, int] | None:
        """For a channel with a pallet that is due: its number of blockers, and the channel."""
        due = self._rack.due
        places = [j for j, p in enumerate(self._rack.channels[channel]) if due[p] == self._now]
        return (places[-1] + 1 - len(places), channel) if places else None

    def _dig(self, channel: int, chosen: Callable[[int], bool]) -> None:
        pallets, sku = self._rack.channels[channel], self._problem.sku
        while True:
            places = (j for j, p in enumerate(pallets) if self._wanted[sku[p]] and chosen(p))
            blockers = next(places, None)
            if blockers is None or (blockers and not self._can_clear(channel, blockers)):
                return
            for _ in range(blockers):
                self._clear(channel, self._now)
            self._deliver(self._rack.pull(channel), channel)

    def _deliver(self, pallet: int, source: int) -> None:
        self._wanted[self._problem.sku[pallet]] -= 1
        self._steps.append(Step(self._now, pb.MOVE_KIND_PICK, pallet, source))

    def _can_clear(self, channel: int, blockers: int) -> bool:
        if self._problem.mode is Mode.RELOCATE:
            room = self._rack.room
            return self._problem.fifo or blockers <= room.sum() - room[channel]
        free_places = self._problem.staging_places - len(self._staged)
        return self._problem.mode is Mode.SET_ASIDE or blockers <= free_places

    def _clear(self, channel: int, period: int) -> None:
        rack, problem = self._rack, self._problem
        pallet, kind, target = rack.pull(channel), pb.MOVE_KIND_SET_ASIDE, NOWHERE
        if problem.mode is Mode.STAGE:
            kind = pb.MOVE_KIND_STAGE
            self._staged.append(pallet)
        elif problem.mode is Mode.RELOCATE:
            barred = NOWHERE if problem.fifo else channel
            kind = pb.MOVE_KIND_RELOCATE
            target = rack.choose(problem.sku[pallet], rack.due[pallet], barred).channel
            rack.put(pallet, target)
        self._steps.append(Step(period, kind, pallet, channel, target))
