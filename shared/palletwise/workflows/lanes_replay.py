"""Plays past moves through the live service, with imaginary vehicles and a simulated clock."""

import heapq
import uuid
from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from typing import Any

import grpc
import numpy as np

from palletwise.api.common.v1.floor_pb2 import FloorReplay
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Client, Refusal, clock
from palletwise.floor import rules
from palletwise.floor.outcome import assumed, summarise
from palletwise.floor.plan import Plan
from palletwise.floor.trips import Trip, drive_us, mm_left, times_of
from palletwise.floor.world import policy
from palletwise.reports.floor import vehicle_names
from palletwise.runtime import checks
from palletwise.runtime.calls import split
from palletwise.runtime.errors import within
from palletwise.workflows import Advance, unseen

TASKS_PER_CALL = 10_000


def play(client: Client, study: ReplayStudy, advance: Advance = unseen) -> FloorReplay:
    checks.between(study.vehicles, 1, rules.MAX_VEHICLES, "vehicles")
    rules.check_rules(study.rules, "rules")
    with within("floor"):
        plan = Plan(study.floor)
    for i, move in enumerate(study.moves):  # now, and not after minutes of driving
        plan.dock(move.point, move.inbound, f"moves[{i}].point")
    drive = _Drive(client, study, plan)
    piled = drive.load()
    try:
        drive.run(advance)
    finally:
        with suppress(grpc.RpcError, Refusal):  # the server clears it away in the end
            client.lanes.DeleteSite(rpc.DeleteSiteRequest(site=drive.site, force=True))
    summarise(
        drive.replay,
        study.floor,
        (np.array(drive.times_us) - drive.start_us) / 1e6,
        np.array([move.inbound for move in study.moves], bool),
        (len(study.opening_stock), piled),
        (drive.loaded_mm / 1000, drive.empty_mm / 1000),
    )
    return drive.replay


class _Drive:
    """Events come in the simulator's order: at one moment, requests first, then by vehicle."""

    def __init__(self, client: Client, study: ReplayStudy, plan: Plan) -> None:
        self._lanes, self._study, self._plan = client.lanes, study, plan
        self.site = f"replay-{uuid.uuid4().hex}"
        self.times_us = [round(move.time_s * 1e6) for move in study.moves]
        self.start_us = self._now_us = min(self.times_us, default=0)
        self.loaded_mm = self.empty_mm = 0
        self.replay = FloorReplay(rules=rules.completed(study.rules), warnings=assumed(study))
        log: Any = self.replay.log
        for column in (log.lane, log.vehicle, log.assigned_s, log.finished_s):
            column.extend([-1] * len(study.moves))
        self._policy = policy(plan, self.replay.rules)
        self._fleet = {name: i for i, name in enumerate(vehicle_names(study.vehicles))}
        self._agenda: list[tuple[int, int, bool, str]] = []  # time, vehicle, whether last, task
        self._parking: dict[int, tuple[tuple[int, int, bool, str], int]] = {}  # its end, its way

    def load(self) -> int:
        """Returns how many pallets of the opening stock are at the overflow point."""
        study = self._study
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
        fleet = rpc.RegisterVehiclesRequest(site=self.site, vehicles=self._fleet)
        self._call(self._lanes.RegisterVehicles, fleet)
        for time_us, group in groupby(range(len(self.times_us)), self.times_us.__getitem__):
            self._drive_until(time_us)
            self._now_us, moves = time_us, list(group)
            for first in range(0, len(moves), TASKS_PER_CALL):
                tasks = map(self._task, moves[first : first + TASKS_PER_CALL])
                self._call(self._lanes.AddTasks, rpc.AddTasksRequest(site=self.site, tasks=tasks))
            advance(moves[-1] / len(self.times_us), f"{moves[-1]:,} moves")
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

    def _drive_until(self, time_us: float) -> None:
        while self._agenda and self._agenda[0][0] < time_us:
            self._now_us, vehicle, last, task_id = heapq.heappop(self._agenda)
            self._parking.pop(vehicle, None)
            if last:
                self._call(self._lanes.FinishTask, rpc.FinishTaskRequest(task_id=task_id))
            else:
                self._call(self._lanes.PickUp, rpc.PickUpRequest(task_id=task_id))

    def _call(self, method: Callable[..., Any], request: Any) -> None:
        request.site = self.site
        for task in method(request, metadata=clock(1000 * self._now_us)).consequences.assigned:
            self._start(task)

    def _start(self, task: pb.Task) -> None:
        trip = Trip(*(round(1000 * m) for m in (task.approach_m, task.haul_m, task.in_lane_m)))
        vehicle, now_us = self._fleet[task.vehicle], self._now_us
        if vehicle in self._parking:
            self._call_off_parking(vehicle)
        self.loaded_mm += trip.haul_mm + trip.in_lane_mm
        self.empty_mm += trip.approach_mm + trip.in_lane_mm
        if task.kind == pb.TASK_KIND_PARK:
            parked = now_us + drive_us(self._policy, trip.approach_mm), vehicle, True, task.task_id
            heapq.heappush(self._agenda, parked)
            self._parking[vehicle] = parked, trip.approach_mm
            return
        times = times_of(self._policy, trip, task.kind == pb.TASK_KIND_STORE)
        if task.kind == pb.TASK_KIND_FETCH:
            heapq.heappush(
                self._agenda, (now_us + times.picked_up_us, vehicle, False, task.task_id)
            )
        heapq.heappush(self._agenda, (now_us + times.free_us, vehicle, True, task.task_id))
        log, number = self.replay.log, int(task.reference)
        log.lane[number], log.vehicle[number] = self._plan.numbers[task.lane], vehicle
        log.assigned_s[number] = (now_us - self.start_us) / 1e6
        log.finished_s[number] = (now_us + times.dropped_us - self.start_us) / 1e6

    def _call_off_parking(self, vehicle: int) -> None:
        parked, whole_mm = self._parking.pop(vehicle)
        self.empty_mm -= mm_left(self._policy, whole_mm, parked[0], self._now_us)
        self._agenda.remove(parked)
        heapq.heapify(self._agenda)
