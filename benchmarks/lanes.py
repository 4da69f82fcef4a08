"""A live lanes decision beside a bare durable call: on WEPA's floor, and on ten such floors."""

import random
import uuid
from contextlib import ExitStack
from statistics import median
from time import perf_counter

from benchmarks import wepa
from benchmarks.bare import bare_call
from benchmarks.harness import Result, serving
from benchmarks.putaway import seconds
from palletwise.api.common.v1 import floor_pb2
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Client, connect
from palletwise.floor.bays import Bays
from palletwise.intake.floor import Past, past_of, read_floor
from palletwise.intake.history import History
from palletwise.runtime.calls import split
from palletwise.tables.reader import Reader

ROUNDS, MOVES = 20, 60


class Hall:
    """Sends a site's moves as tasks, and keeps a quarter of the fleet busy."""

    def __init__(self, client: Client, floor: floor_pb2.Floor, past: Past, copies: int) -> None:
        self._lanes, self._moves, self._copies = client.lanes, iter(past.moves), copies
        self._running: list[str] = []
        self._rng = random.Random(1)
        request = rpc.LoadSiteRequest(site="bench", settings={"vehicle_timeout_s": 0})
        width_m = max(max(path.x1_m, path.x2_m) for path in floor.paths)
        for copy in range(copies):  # side by side, with their aisles running on
            part = floor_pb2.Floor.FromString(floor.SerializeToString())
            for lane in part.lanes:
                lane.lane, lane.x_m = f"{copy}/{lane.lane}", lane.x_m + copy * width_m
            for point in part.points:
                point.point, point.x_m = f"{copy}/{point.point}", point.x_m + copy * width_m
            for path in part.paths:
                path.x1_m, path.x2_m = path.x1_m + copy * width_m, path.x2_m + copy * width_m
            if copy:
                del part.points[-1]  # a floor has one overflow point
            request.floor.MergeFrom(part)
            for sku in past.skus:
                request.skus.add(sku=f"{copy}/{sku.sku}", stack_height=sku.stack_height)
            for i, pallet in enumerate(past.opening_stock):
                request.opening_stock.add(pallet=f"{copy}/{i}", sku=f"{copy}/{pallet.sku}")
        self._lanes.LoadSite(split(request))
        fleet = [f"V{i:03}" for i in range(40 * copies)]
        self._lanes.RegisterVehicles(rpc.RegisterVehiclesRequest(site="bench", vehicles=fleet))
        self.times(10 * copies + 100 * copies)

    def times(self, moves: int) -> tuple[list[float], list[float]]:
        """Of the calls that add a task, and of those that finish one."""
        adding, finishing = [], []
        for _ in range(moves):
            move, copy = next(self._moves), self._rng.randrange(self._copies)
            task = rpc.NewTask(
                kind=pb.TASK_KIND_STORE if move.inbound else pb.TASK_KIND_FETCH,
                sku=f"{copy}/{move.sku}",
                point=f"{copy}/{move.point}",
                pallet=uuid.uuid4().hex if move.inbound else "",
            )
            adding.append(self._timed(self._lanes.AddTasks, rpc.AddTasksRequest(tasks=[task])))
            while len(self._running) > 10 * self._copies:
                done = rpc.FinishTaskRequest(task_id=self._running.pop(0))
                finishing.append(self._timed(self._lanes.FinishTask, done))
        return adding, finishing

    def _timed(self, method, request) -> float:
        request.site, request.request_id = "bench", uuid.uuid4().hex
        start = perf_counter()
        answer = method(request)
        took = perf_counter() - start
        assigned = (task.task_id for task in answer.consequences.assigned)
        self._running += [it for it in assigned if it not in self._running]  # or only redirected
        return took


def run() -> list[Result]:
    folder, reader = wepa.folder(), Reader()
    floor, past = read_floor(reader, folder)[0], past_of(History.read(reader, folder))
    with ExitStack() as stack:
        bare = stack.enter_context(bare_call())
        clients = [
            stack.enter_context(connect(stack.enter_context(serving("lanes")).address))
            for _ in range(2)
        ]
        halls = [Hall(clients[0], floor, past, 1), Hall(clients[1], floor, past, 10)]
        floor_s: list[float] = []
        times = [([], []) for _ in halls]
        for _ in range(ROUNDS):  # in turns, so that a slow spell of the disk falls on all
            floor_s += [seconds(bare) for _ in range(MOVES)]
            for hall, series in zip(halls, times, strict=True):
                for kept, new in zip(series, hall.times(MOVES), strict=True):
                    kept += new
        large = rpc.LoadSiteRequest(site="large", floor=Bays([10] * 80, 250, 2, 6, 2).floor())
        load_s = seconds(clients[0].lanes.LoadSite, split(large))

    least, results = 1000 * median(floor_s), []
    for name, small_s, large_s in zip(("adding", "finishing"), *times, strict=True):
        small, big = 1000 * median(small_s), 1000 * median(large_s)
        results += [
            Result(
                f"Lanes, {name} a task, 640 lanes and 40 vehicles",
                f"{small:.2f} ms, {small / least:.2f}x",
                f"bare call {least:.2f} ms",
                "2x",
                small <= 2 * least,
            ),
            Result(
                f"Lanes, {name} a task, ten times that",
                f"{big:.2f} ms, {big / small:.2f}x",
                "640 lanes",
                "1.5x",
                big <= 1.5 * small,
            ),
        ]
    return [*results, Result("Lanes, loading 20,000 lanes", f"{load_s:.1f} s", "", "seconds")]
