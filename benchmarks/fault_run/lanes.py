"""Clients that each drive a vehicle, and ask for work whenever it has none."""

import random
import uuid
from collections import Counter
from collections.abc import Iterator

from benchmarks.fault_run.ledger import PATIENCE_S, Ledger, compare
from palletwise.api.common.v1.floor_pb2 import Floor
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Client, whole_list

SITE = "faults"


class LanesLedger(Ledger):
    service = "lanes"

    def __init__(self) -> None:
        super().__init__()
        self._registered: set[str] = set()

    def prepare(self, client: Client) -> None:
        kinds = {"IN": "INBOUND", "OUT": "OUTBOUND", "PILE": "OVERFLOW"}
        floor = Floor(
            pallet_pitch_mm=1000,
            paths=[{"x2_m": 100}],
            lanes=[{"lane": f"L{i}", "depth": 5, "x_m": i} for i in range(1, 100)],
            points=[{"point": name, "kind": f"POINT_KIND_{kind}"} for name, kind in kinds.items()],
        )
        settings = pb.Settings(vehicle_timeout_s=0, rules={"park_when_idle": False})
        client.lanes.LoadSite([rpc.LoadSiteRequest(site=SITE, floor=floor, settings=settings)])

    def work(self, client: Client, name: str, rng: random.Random) -> None:
        if name not in self._registered:
            self.call(client, rpc.RegisterVehiclesRequest(site=SITE, vehicles=[name]))
            self._registered.add(name)
        report = rpc.ReportVehicleRequest(site=SITE, vehicle=name)
        if task_id := client.lanes.ReportVehicle(report, timeout=PATIENCE_S).task.task_id:
            for step in (rpc.PickUpRequest, rpc.FinishTaskRequest):
                self.call(client, step(site=SITE, task_id=task_id, vehicle=name))
            return
        task = rpc.NewTask(kind=pb.TASK_KIND_FETCH, sku=rng.choice("KLM"))
        if rng.random() < 0.55:
            task.kind, task.pallet = pb.TASK_KIND_STORE, uuid.uuid4().hex
        self.call(client, rpc.AddTasksRequest(site=SITE, tasks=[task]))

    def differences(self, client: Client) -> Iterator[str]:
        added = {a.tasks[0].task_id for method, _, a in self.answers if method == "AddTasks"}
        done = [answer.task for method, _, answer in self.answers if method == "FinishTask"]
        came = [(t.pallet.pallet, t.lane) for t in done if t.kind == pb.TASK_KIND_STORE]
        left = [(t.pallet.pallet, t.lane) for t in done if t.kind == pb.TASK_KIND_FETCH]
        stock = whole_list(client.lanes.ListStock, rpc.ListStockRequest(site=SITE)).pallets
        yield from compare("stock", set(came) - set(left), {(p.pallet, p.lane) for p in stock})

        found = whole_list(client.lanes.ListTasks, rpc.ListTasksRequest(site=SITE)).tasks
        still_open = added - {task.task_id for task in done}
        yield from compare("open task", still_open, {task.task_id for task in found})

        given = Counter([*(task.task_id for task in done), *(pallet for pallet, _ in left)])
        yield from (f"{item} given twice" for item, times in given.items() if times > 1)

        changes = self.history(client, rpc, SITE)
        queued = {c.task.task_id for c in changes if c.kind == pb.CHANGE_KIND_TASK_QUEUED}
        yield from compare("task", added, queued)
