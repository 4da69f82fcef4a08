"""Clients that each drive a vehicle, and ask for work whenever it has none.

Now and then a vehicle breaks down in a lane, runs low, or is out of radio reach.
"""

import random
import time
import uuid
from collections import Counter
from collections.abc import Iterator

from benchmarks.fault_run import physical
from benchmarks.fault_run.ledger import PATIENCE_S, Ledger, compare
from palletwise.api.common.v1.floor_pb2 import Floor
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Client, whole_list

TIMEOUT_S = 1


class LanesLedger(Ledger):
    service, site = "lanes", "faults"

    def __init__(self) -> None:
        super().__init__()
        self._registered: set[str] = set()

    def prepare(self, client: Client) -> None:
        kinds = {"IN": "INBOUND", "OUT": "OUTBOUND", "PILE": "OVERFLOW"}
        kinds |= {"PLUG": "CHARGER", "P1": "PARKING", "P2": "PARKING"}
        floor = Floor(
            pallet_pitch_mm=1000,
            paths=[{"x2_m": 100}],
            lanes=[{"lane": f"L{i}", "depth": 5, "x_m": i} for i in range(1, 100)],
            points=[
                {"point": name, "kind": f"POINT_KIND_{kind}"} | {"x_m": 15 * i}
                for i, (name, kind) in enumerate(kinds.items())
            ],
        )
        settings = pb.Settings(
            vehicle_timeout_s=TIMEOUT_S, battery_percent_per_km=100, rules={"park_when_idle": True}
        )
        client.lanes.LoadSite([rpc.LoadSiteRequest(site=self.site, floor=floor, settings=settings)])

    def register(self, client: Client, name: str) -> None:
        if name not in self._registered:
            self.call(client, rpc.RegisterVehiclesRequest(site=self.site, vehicles=[name]))
            self._registered.add(name)

    def work(self, client: Client, name: str, rng: random.Random) -> None:
        self.register(client, name)
        battery = rng.choice([100] * 8 + [25, 10])
        task = self._report(client, name, state=pb.VEHICLE_STATE_READY, battery_percent=battery)
        draw = rng.random()
        if draw < 0.03:
            self.toggle_hold(client, rpc.HoldStockRequest(site=self.site, sku="K", lot=name))
        elif draw < 0.08 and task.lane:
            self._report(client, name, state=pb.VEHICLE_STATE_FAILED, place=task.lane)
        elif task.sku:
            if draw < 0.11:
                time.sleep(TIMEOUT_S + 1.2)
            about = {"site": self.site, "vehicle": name}
            if lifted := self.attempt(client, rpc.PickUpRequest(task_id=task.task_id, **about)):
                self.call(client, rpc.FinishTaskRequest(task_id=lifted.task.task_id, **about))
        elif task.task_id and (task.kind == pb.TASK_KIND_CHARGE or draw < 0.3):
            self.attempt(client, rpc.FinishTaskRequest(site=self.site, task_id=task.task_id))
        else:
            new = rpc.NewTask(kind=pb.TASK_KIND_FETCH, sku=rng.choice("KLM"))
            if rng.random() < 0.55:
                new.kind, new.pallet, new.lot = pb.TASK_KIND_STORE, uuid.uuid4().hex, name
            self.call(client, rpc.AddTasksRequest(site=self.site, tasks=[new]))

    def _report(self, client: Client, name: str, **said: object) -> pb.Task:
        """Not in the ledger, as a plain report does not use its request id up."""
        report = rpc.ReportVehicleRequest(site=self.site, vehicle=name, **said)
        return client.lanes.ReportVehicle(report, timeout=PATIENCE_S).task

    def differences(self, client: Client) -> Iterator[str]:
        added = {a.tasks[0].task_id for method, _, a in self.answers if method == "AddTasks"}
        done = [answer.task for method, _, answer in self.answers if method == "FinishTask"]
        done = [task for task in done if task.sku]
        came = [(t.pallet.pallet, t.lane) for t in done if t.kind == pb.TASK_KIND_STORE]
        left = [(t.pallet.pallet, t.lane) for t in done if t.kind == pb.TASK_KIND_FETCH]
        stock = whole_list(client.lanes.ListStock, rpc.ListStockRequest(site=self.site)).pallets
        lifted = (answer.task for method, _, answer in self.answers if method == "PickUp")
        carried = {t.pallet.pallet for t in lifted if t.kind == pb.TASK_KIND_FETCH}
        told = {(name, "" if name in carried else lane) for name, lane in set(came) - set(left)}
        yield from compare("stock", told, {(p.pallet, p.lane) for p in stock})

        found = whole_list(client.lanes.ListTasks, rpc.ListTasksRequest(site=self.site)).tasks
        still_open = added - {task.task_id for task in done}
        yield from compare("open task", still_open, {task.task_id for task in found if task.sku})
        yield from self.hold_differences(client, rpc.ListHoldsRequest(site=self.site), stock)

        given = Counter([*(task.task_id for task in done), *(pallet for pallet, _ in left)])
        yield from (f"{item} given twice" for item, times in given.items() if times > 1)

        changes = list(self.history(client, rpc, self.site))
        queued = {c.task.task_id for c in changes if c.kind == pb.CHANGE_KIND_TASK_QUEUED}
        yield from compare("task", added, queued)
        yield from physical.in_lanes(changes, "PILE")
