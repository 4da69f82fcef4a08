"""Made-up stores and fetches for a live lanes site, which keep each SKU's stock steady."""

from collections import Counter
from functools import partial
from itertools import count
from random import Random
from time import time_ns

from palletwise.api.common.v1.floor_pb2 import POINT_KIND_INBOUND, POINT_KIND_OUTBOUND
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Client, whole_list

TIMEOUT_S = 3  # of a call, so that whoever stops the fleet does not wait long
REFERENCE = "virtual fleet"
QUEUE = 3  # open tasks beyond one for each vehicle
SWING = 8  # pallets by which a SKU's stock may differ from what it was at first
PATIENCE_S = 120  # then a task that waits is given up, or a hold or closure would clog the queue
_CHANGES = {pb.TASK_KIND_STORE: 1, pb.TASK_KIND_FETCH: -1}


class Work:
    """It moves only SKUs that it has seen in stock, and cancels only its own tasks."""

    def __init__(self, client: Client, site: str) -> None:
        self._lanes, self._site, self._chance = client.lanes, site, Random()
        self._usual: dict[str, int] = {}  # pallets by SKU
        self._serials = count(time_ns() // 10**7 % 10**10)  # beyond those of an earlier run

    def top_up(self, vehicles: int) -> None:
        listing = partial(self._lanes.ListTasks, timeout=TIMEOUT_S)
        tasks = whole_list(listing, rpc.ListTasksRequest(site=self._site)).tasks
        for task in filter(_has_waited_too_long, tasks):
            cancel = rpc.CancelTaskRequest(site=self._site, task_id=task.task_id)
            cancel.reason = "it has waited too long"
            self._lanes.CancelTask(cancel, timeout=TIMEOUT_S)
        if (missing := vehicles + QUEUE - len(tasks)) > 0:
            self._add(missing, self._coming_stock(list(tasks)))

    def _coming_stock(self, tasks: list[pb.Task]) -> Counter[str]:
        """By SKU, once the open tasks are done."""
        listing = partial(self._lanes.ListStock, timeout=TIMEOUT_S)
        pallets = whole_list(listing, rpc.ListStockRequest(site=self._site)).pallets
        stock = Counter(pallet.sku for pallet in pallets)
        self._usual = dict(stock) | self._usual
        for task in tasks:
            stock[task.sku] += _CHANGES.get(task.kind, 0)
        return stock

    def _add(self, number: int, stock: Counter[str]) -> None:
        if not self._usual:
            return
        floor = self._lanes.GetFloor(rpc.GetFloorRequest(site=self._site), timeout=TIMEOUT_S).floor
        request = rpc.AddTasksRequest(site=self._site)
        for sku in self._chance.choices(list(self._usual), k=number):
            # The less there is of a SKU, the likelier a store.
            least_wanted = self._usual[sku] + self._chance.uniform(-SWING, SWING)
            stores = stock[sku] < max(least_wanted, 1)
            task = request.tasks.add(kind=pb.TASK_KIND_FETCH, sku=sku, reference=REFERENCE)
            if stores:
                task.kind, task.pallet = pb.TASK_KIND_STORE, f"P{next(self._serials)}"
            kind = POINT_KIND_INBOUND if stores else POINT_KIND_OUTBOUND
            task.point = self._chance.choice([it.point for it in floor.points if it.kind == kind])
            stock[sku] += _CHANGES[task.kind]
        self._lanes.AddTasks(request, timeout=TIMEOUT_S)


def _has_waited_too_long(task: pb.Task) -> bool:
    own = task.reference == REFERENCE and task.state == pb.TASK_STATE_QUEUED
    return own and time_ns() - task.request_time.ToNanoseconds() > PATIENCE_S * 10**9
