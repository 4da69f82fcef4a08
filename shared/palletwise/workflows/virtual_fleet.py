"""Plays the vehicles of a live lanes site in real time, so that there is a floor to watch.

Each round starts from all that the service says. So it needs no rule for a task that a person has
ended, a site that was loaded again, or a server that was away.
"""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import monotonic

import grpc

from palletwise.api.common.v1.floor_pb2 import Rules
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1 import routes_pb2 as routes
from palletwise.client import Client, Reason, Refusal
from palletwise.floor.traffic.roads import way_us
from palletwise.workflows.route_ways import spots_and_ways
from palletwise.workflows.virtual_work import TIMEOUT_S, Work

ROUND_S, SHORTEST_ROUND_S = 0.25, 0.005
LONGEST_ROUND_S = 1  # of the time that counts, so that nobody jumps after a hold-up
WORK_EVERY_S = 1
LONGEST_HANDLING_S = 4
CHARGING_S = 30
_LASTING = Reason.UNAUTHENTICATED, Reason.READ_ONLY, Reason.INVALID_FIELD


def drive(client: Client, site: str, stop: threading.Event, *, speed_up: float = 1) -> None:
    """Drives, and adds work, until `stop` is set or the site is gone.

    It steers as a link does. So it waits while another link steers the site, and also while the
    site has no traffic control. A token that may not steer raises `Refusal`.
    """
    fleet, before = _Fleet(client, site), monotonic()
    try:
        while not stop.wait(max(ROUND_S / speed_up, SHORTEST_ROUND_S)):
            passed_s, before = (now := monotonic()) - before, now
            try:
                fleet.play(min(passed_s * speed_up, LONGEST_ROUND_S))
            except grpc.RpcError:
                pass  # the server is away, or slow
            except Refusal as refusal:
                if (refusal.reason, refusal.field) == (Reason.NOT_FOUND, "site"):
                    return
                if refusal.reason in _LASTING:
                    raise
    finally:
        with suppress(grpc.RpcError, Refusal):  # the lease runs out by itself too
            fleet.resign()


@dataclass
class _Effort:
    """The time that a vehicle has put into the way from a step, or into a task's stop there."""

    step: int
    task_id: str = ""
    spent_s: float = 0.0


class _Fleet:
    def __init__(self, client: Client, site: str) -> None:
        self._lanes, self._site, self._work = client.lanes, site, Work(client, site)
        self._link = f"virtual-fleet-{uuid.uuid4().hex[:8]}"
        self._told = rpc.SteerFleetResponse()
        self._efforts: dict[str, _Effort] = {}
        self._work_due_s = 0.0

    def play(self, passed_s: float) -> None:
        """One round. It acts once on each answer, so nothing moves while none comes."""
        told, self._told = self._told, rpc.SteerFleetResponse()
        request = rpc.SteerFleetRequest(site=self._site, link=self._link)
        for it in told.instructions:
            with _unless_overtaken():
                step = self._act(it, told.settings.rules, passed_s)
                request.progress.add(vehicle=it.vehicle.vehicle, reached_step=step)
        self._work_due_s -= passed_s
        if told.instructions and self._work_due_s <= 0:
            self._work_due_s = WORK_EVERY_S
            with _unless_overtaken():
                self._work.top_up(len(told.instructions))
        self._told = self._lanes.SteerFleet(request, timeout=TIMEOUT_S)

    def resign(self) -> None:
        request = rpc.SteerFleetRequest(site=self._site, link=self._link, resign=True)
        self._lanes.SteerFleet(request, timeout=1)

    def _act(self, told: rpc.Instruction, rules: Rules, passed_s: float) -> int:
        """Returns the step that the vehicle has reached."""
        vehicle, route, at = told.vehicle, told.route, told.route.release.reached_step
        failed = vehicle.state == pb.VEHICLE_STATE_FAILED and vehicle.command != pb.COMMAND_RESUME
        if failed or vehicle.command == pb.COMMAND_PAUSE:
            return at
        if vehicle.silent or vehicle.command == pb.COMMAND_RESUME or not route.waypoints:
            self._come_back(told)
            return at
        stop = next((it for it in route.stops if it.step == at), None)
        handles = stop and stop.action != routes.STOP_ACTION_PARK
        doing = at, told.task.task_id if handles else ""
        effort = self._efforts.get(vehicle.vehicle)
        if not effort or (effort.step, effort.task_id) != doing:
            effort = self._efforts[vehicle.vehicle] = _Effort(*doing)
        effort.spent_s += passed_s
        if stop and effort.task_id:
            self._handle(told, stop, effort.spent_s, rules)
        else:
            _move(effort, route, vehicle.abilities.speed_m_s or rules.speed_m_s)
        return effort.step

    def _handle(
        self, told: rpc.Instruction, stop: routes.RouteStop, spent_s: float, rules: Rules
    ) -> None:
        charges = stop.action == routes.STOP_ACTION_CHARGE
        if spent_s < (CHARGING_S if charges else min(rules.handling_s, LONGEST_HANDLING_S)):
            return
        site, task_id, name = self._site, told.task.task_id, told.vehicle.vehicle
        del self._efforts[name]
        if stop.action == routes.STOP_ACTION_PICK:
            picked = rpc.PickUpRequest(site=site, task_id=task_id, vehicle=name)
            self._lanes.PickUp(picked, timeout=TIMEOUT_S)
        else:
            done = rpc.FinishTaskRequest(site=site, task_id=task_id, vehicle=name)
            if charges:
                done.battery_percent = 100
            self._lanes.FinishTask(done, timeout=TIMEOUT_S)

    def _come_back(self, told: rpc.Instruction) -> None:
        """Says that it is ready. One that is off the roads comes back on a free parking point."""
        report = rpc.ReportVehicleRequest(
            site=self._site, vehicle=told.vehicle.vehicle, state=pb.VEHICLE_STATE_READY
        )
        places = [""]
        if not told.route.waypoints:
            floor = self._lanes.GetFloor(rpc.GetFloorRequest(site=self._site), timeout=TIMEOUT_S)
            places = list(floor.parking)
        for report.place in places:
            with _unless_overtaken():
                self._lanes.ReportVehicle(report, timeout=TIMEOUT_S)
                return


def _move(effort: _Effort, route: routes.Route, speed_m_s: float) -> None:
    """Drives as many of the released steps as its time pays for."""
    steps = range(effort.step, route.release.released_step + 1)
    _, ways = spots_and_ways([it for it in route.waypoints if it.step in steps])
    for step, way in ways.items():
        if effort.spent_s < (takes_s := way_us(way, 1000 / speed_m_s) / 1e6):
            return
        effort.step, effort.spent_s = step, effort.spent_s - takes_s
    effort.spent_s = 0  # it stands, and time that is spent standing is not made up for


@contextmanager
def _unless_overtaken() -> Iterator[None]:
    """Someone may have changed the site since the last answer. The next answer shows how."""
    try:
        yield
    except Refusal as refusal:
        if refusal.reason.code not in ("FAILED_PRECONDITION", "NOT_FOUND", "ALREADY_EXISTS"):
            raise
