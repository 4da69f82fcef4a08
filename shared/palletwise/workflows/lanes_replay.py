"""Plays past moves through the live service, with imaginary vehicles and a simulated clock."""

import heapq

import numpy as np

from palletwise.api.common.v1.floor_pb2 import FloorReplay
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Client
from palletwise.floor import rules
from palletwise.floor.abilities import fleet_of
from palletwise.floor.outcome import summarise
from palletwise.floor.plan import Plan
from palletwise.floor.traffic.road_map import road_map_of
from palletwise.floor.traffic.tracks import check_tracking
from palletwise.floor.trips import Trip, drive_us, mm_left, times_of
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid, within
from palletwise.workflows import Advance, unseen
from palletwise.workflows.routed_drive import RoutedDrive
from palletwise.workflows.scratch_drive import Drive
from palletwise.workflows.scratch_site import scratch_site


def play(client: Client, study: ReplayStudy, advance: Advance = unseen) -> FloorReplay:
    checks.between(study.vehicles, 1, rules.MAX_VEHICLES, "vehicles")
    rules.check_rules(study.rules, "rules")
    with within("floor"):
        plan = Plan(study.floor)
    fleet_of(study, plan)  # checked now, and not after minutes of driving
    points = [
        plan.dock(it.point, it.inbound, f"moves[{i}].point") for i, it in enumerate(study.moves)
    ]
    if study.disruptions.ListFields():
        raise invalid("disruptions", "can be replayed only in the simulator, with `design replay`")
    check_tracking(study)
    if road_map := road_map_of(plan, rules.completed(study.rules)):
        road_map.require_parking(study.vehicles, "vehicles")
    drive = RoutedDrive(client, study, road_map) if road_map else _FreeDrive(client, study, plan)
    with scratch_site(client.lanes, rpc.DeleteSiteRequest) as site:
        piled = drive.load(site)
        drive.run(advance)
    summarise(
        drive.replay,
        study.floor,
        (np.array(drive.times_us) - drive.start_us) / 1e6,
        np.array([move.inbound for move in study.moves], bool),
        np.array(points, int),
        (len(study.opening_stock), piled),
        (drive.loaded_mm / 1000, drive.empty_mm / 1000),
    )
    return drive.replay


class _FreeDrive(Drive):
    """Without traffic. At one moment, requests come first, and then the vehicles in order."""

    def __init__(self, client: Client, study: ReplayStudy, plan: Plan) -> None:
        super().__init__(client, study, plan)
        self._agenda: list[tuple[int, int, bool, str]] = []  # time, vehicle, whether last, task
        self._parking: dict[int, tuple[tuple[int, int, bool, str], int]] = {}  # its end, its way

    def _drive_until(self, time_us: float) -> None:
        while self._agenda and self._agenda[0][0] < time_us:
            self._now_us, vehicle, last, task_id = heapq.heappop(self._agenda)
            self._parking.pop(vehicle, None)
            if last:
                self._call(self._lanes.FinishTask, rpc.FinishTaskRequest(task_id=task_id))
            else:
                self._call(self._lanes.PickUp, rpc.PickUpRequest(task_id=task_id))

    def _hear(self, consequences: pb.Consequences) -> None:
        for task in consequences.assigned:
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
        finished_s = (now_us + times.dropped_us - self.start_us) / 1e6
        self.replay.log.finished_s[self._log_start(task)] = finished_s

    def _call_off_parking(self, vehicle: int) -> None:
        parked, whole_mm = self._parking.pop(vehicle)
        self.empty_mm -= mm_left(self._policy, whole_mm, parked[0], self._now_us)
        self._agenda.remove(parked)
        heapq.heapify(self._agenda)
