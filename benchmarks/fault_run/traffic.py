"""Clients that each drive a vehicle under traffic control, and compare what is released to them."""

import random
import threading
import time
import uuid
from collections.abc import Iterator
from itertools import product
from math import dist

from benchmarks.fault_run.lanes import TIMEOUT_S, LanesLedger
from benchmarks.fault_run.ledger import PATIENCE_S
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1.routes_pb2 import STOP_ACTION_DROP, STOP_ACTION_PICK, Route
from palletwise.client import Client
from palletwise.floor.bay_roads import with_roads
from palletwise.floor.bays import Bays

RULES = {"separation_m": 2, "speed_m_s": 20, "handling_s": 0}  # as quick as the clients are
FLOOR = with_roads(Bays([5, 5, 5, 5], 12, 2, 2, 2).floor(), 2.8, RULES["separation_m"], 9)
MOST_WAITING = 6


class TrafficLedger(LanesLedger):
    site = "traffic"

    def __init__(self) -> None:
        super().__init__()
        self._lock = threading.Lock()
        self._released: dict[str, dict[int, tuple[float, float]]] = {}  # by vehicle and step
        self._faults: list[str] = []

    def prepare(self, client: Client) -> None:
        settings = pb.Settings(rules=RULES, vehicle_timeout_s=TIMEOUT_S)
        client.lanes.LoadSite([rpc.LoadSiteRequest(site=self.site, floor=FLOOR, settings=settings)])

    def work(self, client: Client, name: str, rng: random.Random) -> None:
        self.register(client, name)
        report = rpc.ReportVehicleRequest(site=self.site, vehicle=name)
        told = client.lanes.ReportVehicle(report, timeout=PATIENCE_S)
        self._note(told.route)
        if rng.random() < 0.01:
            time.sleep(TIMEOUT_S + 1.2)
        release, about = told.route.release, {"site": self.site, "vehicle": name}
        action = next((it.action for it in told.route.stops if it.step == release.reached_step), 0)
        if action == STOP_ACTION_PICK:
            self.call(client, rpc.PickUpRequest(task_id=told.task.task_id, **about))
        elif action == STOP_ACTION_DROP:
            self.call(client, rpc.FinishTaskRequest(task_id=told.task.task_id, **about))
        elif release.reached_step < release.released_step:
            self._drive(client, name, release.released_step)
        elif self._waiting(client) < MOST_WAITING:
            new = rpc.NewTask(kind=pb.TASK_KIND_STORE, sku="L", pallet=uuid.uuid4().hex)
            fetch = rpc.NewTask(kind=pb.TASK_KIND_FETCH, sku="L")
            for task in (new, fetch):
                self.call(client, rpc.AddTasksRequest(site=self.site, tasks=[task]))
        else:
            time.sleep(0.05)

    def differences(self, client: Client) -> Iterator[str]:
        reports = (it.progress[0] for method, it, _ in self.answers if method == "ReportProgress")
        reached = {report.vehicle: report.reached_step for report in reports}
        for route in client.lanes.ListRoutes(rpc.ListRoutesRequest(site=self.site)).routes:
            self._note(route)
            name, step = route.release.vehicle, route.release.reached_step
            if reached.get(name, step) != step:
                yield f"{name} has reported step {reached[name]}, and is booked at {step}"
        yield from self._faults
        yield from super().differences(client)

    def _waiting(self, client: Client) -> int:
        site = client.lanes.GetSite(rpc.GetSiteRequest(site=self.site), timeout=PATIENCE_S).site
        return site.queued_tasks

    def _drive(self, client: Client, name: str, step: int) -> None:
        with self._lock:
            self._released[name] = {step: self._released[name][step]}
        progress = [{"vehicle": name, "reached_step": step}]
        self.call(client, rpc.ReportProgressRequest(site=self.site, progress=progress))

    def _note(self, route: Route) -> None:
        name, steps = route.release.vehicle, route.release
        own = {
            it.step: (it.x_m, it.y_m)
            for it in route.waypoints
            if steps.reached_step <= it.step <= steps.released_step
        }
        with self._lock:
            if not self._released.pop(name, {}).items() <= own.items():
                self._faults.append(f"{name} lost a step that was released to it")
            for other, theirs in self._released.items():
                gap_m = min(dist(*pair) for pair in product(own.values(), theirs.values()))
                if gap_m < RULES["separation_m"] - 0.01:
                    self._faults.append(f"a stretch is released to both {name} and {other}")
            self._released[name] = own
