"""A scratch site that is given past moves, on a simulated clock."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import groupby
from typing import Any

from palletwise.api.common.v1.floor_pb2 import FloorReplay
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Client, clock
from palletwise.floor import rules
from palletwise.floor.outcome import assumed
from palletwise.floor.plan import Plan
from palletwise.floor.world import policy
from palletwise.reports.floor import vehicle_names
from palletwise.runtime.calls import split
from palletwise.runtime.words import counted
from palletwise.workflows import Advance, unseen

TASKS_PER_CALL = 10_000


class Drive(ABC):
    """A subclass drives the vehicles, and keeps to the simulator's order of events."""

    def __init__(self, client: Client, study: ReplayStudy, plan: Plan) -> None:
        self._lanes, self._study, self._plan = client.lanes, study, plan
        self.site = ""
        self.times_us = [round(move.time_s * 1e6) for move in study.moves]
        self.start_us = self._now_us = min(self.times_us, default=0)
        self.loaded_mm = self.empty_mm = 0
        self.replay = FloorReplay(rules=rules.completed(study.rules), warnings=assumed(study))
        log: Any = self.replay.log
        for column in (log.lane, log.vehicle, log.assigned_s, log.finished_s):
            column.extend([-1] * len(study.moves))
        self._policy = policy(plan, self.replay.rules)
        self._fleet = {name: i for i, name in enumerate(vehicle_names(study.vehicles))}
        self._advance: Advance = unseen
        self._started = 0

    def load(self, site: str) -> int:
        """Returns how many pallets of the opening stock are at the overflow point."""
        self.site, study = site, self._study
        # The moves out did happen, so no pallet is too old for one.
        settings = pb.Settings(rules=study.rules, vehicle_timeout_s=0, offer_expired=True)
        request = rpc.LoadSiteRequest(
            site=self.site, settings=settings, floor=study.floor, skus=study.skus, scratch=True
        )
        for i, it in enumerate(study.opening_stock):
            pallet = request.opening_stock.add(
                pallet=f"opening-{i}", sku=it.sku, lane=it.lane, lot=it.lot, expires=it.expires
            )
            if it.HasField("received_s"):
                pallet.receive_time.FromMicroseconds(round(it.received_s * 1e6))
        loaded = self._lanes.LoadSite(split(request), metadata=clock(1000 * self._now_us))
        return loaded.site.overflow_pallets

    def run(self, advance: Advance) -> None:
        """Progress counts the moves that have started, as requests may come long before."""
        self._advance = advance
        fleet = rpc.RegisterVehiclesRequest(site=self.site, vehicles=self._fleet)
        self._call(self._lanes.RegisterVehicles, fleet)
        for name, abilities in zip(self._fleet, self._study.abilities, strict=False):
            special = rpc.RegisterVehiclesRequest(vehicles=[name], abilities=abilities)
            self._call(self._lanes.RegisterVehicles, special)
        for time_us, group in groupby(range(len(self.times_us)), self.times_us.__getitem__):
            self._drive_until(time_us)
            self._now_us, moves = time_us, list(group)
            for first in range(0, len(moves), TASKS_PER_CALL):
                tasks = map(self._task, moves[first : first + TASKS_PER_CALL])
                self._call(self._lanes.AddTasks, rpc.AddTasksRequest(site=self.site, tasks=tasks))
        self._drive_until(float("inf"))

    def _task(self, number: int) -> rpc.NewTask:
        move = self._study.moves[number]
        task = rpc.NewTask(
            kind=pb.TASK_KIND_STORE if move.inbound else pb.TASK_KIND_FETCH,
            sku=move.sku,
            lot=move.lot if self.replay.rules.separate_lots else "",
            point=move.point,
            priority=move.priority,
            reference=str(number),
        )
        if move.inbound:
            task.pallet, task.expires = f"in-{number}", move.expires
        return task

    def _call(self, method: Callable[..., Any], request: Any) -> None:
        request.site = self.site
        self._hear(method(request, metadata=clock(1000 * self._now_us)).consequences)

    def _log_start(self, task: pb.Task) -> int:
        """Returns the number of its move."""
        log, number = self.replay.log, int(task.reference)
        self._started += log.lane[number] < 0  # a move may lose its vehicle, and start again
        self._advance(self._started / len(self.times_us), counted(self._started, "move"))
        log.lane[number], log.vehicle[number] = (
            self._plan.numbers[task.lane],
            self._fleet[task.vehicle],
        )
        log.assigned_s[number] = (self._now_us - self.start_us) / 1e6
        return number

    @abstractmethod
    def _drive_until(self, time_us: float) -> None:
        """All that comes before the requests of this moment."""

    @abstractmethod
    def _hear(self, consequences: pb.Consequences) -> None: ...
