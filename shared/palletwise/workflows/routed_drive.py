"""Imaginary vehicles that drive what the live service releases to them, and nothing else.

Progress is reported in one call for all vehicles, and only when that can matter: when one has run
out of released steps, when one that stands waits for it, and before any other call.
"""

import heapq
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1.routes_pb2 import STOP_ACTION_DROP, STOP_ACTION_PICK, Release, Route
from palletwise.client import Client
from palletwise.floor.abilities import fleet_of
from palletwise.floor.traffic import tracks
from palletwise.floor.traffic.congestion import Served, congestion
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.roads import Way, way_us
from palletwise.floor.traffic.tracks import Mark, Pen
from palletwise.workflows import Advance
from palletwise.workflows.route_ways import Spot, spots_and_ways
from palletwise.workflows.scratch_drive import Drive

_ARRIVAL, _STAY = 0, 1
_ROUTES_A_CALL = 200


@dataclass
class _Vehicle:
    name: str
    since_us: int
    arrived_us: int
    release: Release = field(default_factory=Release)
    at: int = 0
    us_per_mm: float = 0.0
    busy: bool = False  # driving or handling
    loaded: bool = False
    task: pb.Task = field(default_factory=pb.Task)
    spots: dict[int, Spot] = field(default_factory=dict)  # by step, as are the next
    ways: dict[int, Way] = field(default_factory=dict)
    stops: list[int] = field(default_factory=list)  # of the pick and the drop that are left
    pen: Pen = field(default_factory=Pen)


class RoutedDrive(Drive):
    def __init__(self, client: Client, study: ReplayStudy, road_map: RoadMap) -> None:
        super().__init__(client, study, road_map.plan)
        self.replay.warnings.extend(road_map.warnings)
        self._vehicles = [_Vehicle(name, self.start_us, self.start_us) for name in self._fleet]
        for vehicle, abilities in zip(self._vehicles, fleet_of(study, self._plan), strict=True):
            vehicle.us_per_mm = 1000 / (abilities.speed_m_s or self.replay.rules.speed_m_s)
        self._agenda: list[tuple[int, int, int]] = []  # time, what ends then, vehicle
        self._timer_us: float = inf
        self._unreported: set[int] = set()
        self._marks: list[tuple[int, int, float, float]] = []
        self._waited_us = Counter[Spot]()
        parking = road_map.xy_mm[road_map.roads.places["node"][road_map.parking]]
        self._parking = set(map(tuple, parking.tolist()))

    def run(self, advance: Advance) -> None:
        super().run(advance)
        study, log = self._study, self.replay.log
        served = np.array(log.lane) >= 0
        points = np.array([self._plan.dock(it.point, it.inbound, "") for it in study.moves], int)
        moments_s = (np.array(self.times_us) - self.start_us) / 1e6, log.assigned_s, log.finished_s
        moves = Served(points[served], *(np.array(it)[served] for it in moments_s))
        spots, waited_us = np.array(list(self._waited_us)), np.array([*self._waited_us.values()])
        found = congestion(self._plan, spots.reshape(-1, 2), waited_us, moves, study.vehicles)
        self.replay.congestion.CopyFrom(found)
        if study.with_tracks:
            for number, vehicle in enumerate(self._vehicles):
                for time_us in (vehicle.arrived_us, self._now_us):
                    self._marks.append((number, time_us, *vehicle.spots[vehicle.at]))
            columns = dict(zip(Mark.__annotations__, zip(*self._marks, strict=True), strict=True))
            marks = Mark.table(len(self._marks), **columns)
            self.replay.tracks.extend(tracks.tracks_of(marks, list(self._fleet), self.start_us))

    def _drive_until(self, time_us: float) -> None:
        while True:
            due_us, what, number = self._agenda[0] if self._agenda else (inf, _STAY, 0)
            if self._timer_us < min(due_us, time_us):
                self._now_us = int(self._timer_us)
                self._call(self._lanes.Dispatch, rpc.DispatchRequest())
            elif (due_us, what) >= (time_us, _STAY):
                return
            elif what == _STAY:
                self._now_us = heapq.heappop(self._agenda)[0]
                self._end_stop(self._vehicles[number])
            else:
                self._now_us = int(due_us)
                self._arrive()

    def _arrive(self) -> None:
        arrived = []
        while self._agenda and self._agenda[0][:2] == (self._now_us, _ARRIVAL):
            arrived.append(number := heapq.heappop(self._agenda)[2])
            vehicle = self._vehicles[number]
            del vehicle.spots[vehicle.at]
            vehicle.at, vehicle.busy = vehicle.at + 1, False
            vehicle.since_us = vehicle.arrived_us = self._now_us
            way_mm = vehicle.ways.pop(vehicle.at).length_mm
            self.loaded_mm += way_mm * vehicle.loaded
            self.empty_mm += way_mm * (not vehicle.loaded)
            self._go_on(number)
        self._unreported.update(arrived)
        if any(self._needs_news(it) for it in self._vehicles if not it.busy and it.ways):
            self._report()

    def _needs_news(self, vehicle: _Vehicle) -> bool:
        """For one that stands, though its route goes on."""
        release = vehicle.release
        if release.reached_step != vehicle.at:
            return True
        first = release.waits_for and self._vehicles[self._fleet[release.waits_for]]
        return bool(first and first.at >= release.waits_until_step)

    def _end_stop(self, vehicle: _Vehicle) -> None:
        self._report()
        vehicle.busy, vehicle.since_us, vehicle.loaded = False, self._now_us, not vehicle.loaded
        del vehicle.stops[0]
        report: dict[str, Any] = {"task_id": vehicle.task.task_id, "vehicle": vehicle.name}
        if vehicle.loaded:
            self._call(self._lanes.PickUp, rpc.PickUpRequest(**report))
        else:
            finished_s = (self._now_us - self.start_us) / 1e6
            self.replay.log.finished_s[int(vehicle.task.reference)] = finished_s
            self._call(self._lanes.FinishTask, rpc.FinishTaskRequest(**report))

    def _call(self, method: Callable[..., Any], request: Any) -> None:
        self._report()
        super()._call(method, request)

    def _report(self) -> None:
        if self._unreported:
            request = rpc.ReportProgressRequest()
            for vehicle in map(self._vehicles.__getitem__, self._unreported):
                request.progress.add(vehicle=vehicle.name, reached_step=vehicle.at)
            self._unreported.clear()
            super()._call(self._lanes.ReportProgress, request)

    def _hear(self, consequences: pb.Consequences) -> None:
        has_timer = consequences.HasField("next_dispatch_time")
        self._timer_us = consequences.next_dispatch_time.ToMicroseconds() if has_timer else inf
        for task in consequences.assigned:
            self._vehicles[self._fleet[task.vehicle]].task = task
            self._log_start(task)
        rerouted = []
        for release in consequences.releases:
            vehicle = self._vehicles[self._fleet[release.vehicle]]
            if release.route_version != vehicle.release.route_version:
                rerouted.append(release.vehicle)
            vehicle.release = release
        for first in range(0, len(rerouted), _ROUTES_A_CALL):
            names = rerouted[first : first + _ROUTES_A_CALL]
            request = rpc.ListRoutesRequest(site=self.site, vehicles=names)
            for route in self._lanes.ListRoutes(request).routes:
                self._follow(route)
        for release in consequences.releases:
            self._go_on(self._fleet[release.vehicle])

    def _follow(self, route: Route) -> None:
        vehicle = self._vehicles[number := self._fleet[route.release.vehicle]]
        is_new, first = not vehicle.spots, route.waypoints[0].step
        vehicle.spots, vehicle.ways = spots_and_ways(route.waypoints)
        if is_new:
            vehicle.at, (vehicle.pen.x_mm, vehicle.pen.y_mm) = first, vehicle.spots[first]
            self._marks.append((number, self.start_us, *vehicle.spots[first]))
        handled = STOP_ACTION_PICK, STOP_ACTION_DROP
        vehicle.stops = [stop.step for stop in route.stops if stop.action in handled]

    def _go_on(self, number: int) -> None:
        vehicle, now_us = self._vehicles[number], self._now_us
        handles = vehicle.at in vehicle.stops
        if vehicle.busy or not (handles or vehicle.at < vehicle.release.released_step):
            return
        here, vehicle.busy = vehicle.spots[vehicle.at], True
        if now_us > vehicle.since_us and here not in self._parking:
            self._waited_us[here] += now_us - vehicle.since_us
        if handles:
            heapq.heappush(self._agenda, (now_us + self._policy.handling_us, _STAY, number))
            return
        due_us = now_us + way_us(vehicle.ways[vehicle.at + 1], vehicle.us_per_mm)
        heapq.heappush(self._agenda, (due_us, _ARRIVAL, number))
        stay, drive = (
            (vehicle.arrived_us, now_us, here),
            (now_us, due_us, vehicle.spots[vehicle.at + 1]),
        )
        for from_us, to_us, there in (stay, drive) if self._study.with_tracks else ():
            if tracks.bends(vehicle.pen, from_us, to_us, here, there):
                self._marks.append((number, from_us, *here))
