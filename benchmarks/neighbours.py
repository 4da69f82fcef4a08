"""Putaway while one server also runs a design job and a shuttle plan, all on two cores."""

import os
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import grpc
from google.longrunning.operations_pb2 import GetOperationRequest

from benchmarks.bare import bare_call
from benchmarks.harness import Result, Running, serving
from benchmarks.putaway import load, p99, putaways, seconds
from palletwise.api.design.v1.design_pb2 import SubmitStudyRequest
from palletwise.api.shuttle.v1.shuttle_pb2 import PlanRequest, Shift
from palletwise.client import Client, Refusal, connect

ROUNDS, CALLS = 30, 100
WARM_UP_S = 5
STUDY = {
    "target_rack_share": 0.98,
    "max_bank_kinds": 4,
    "rack": {"top_beam_height_mm": 7500, "beam_thickness_mm": 120, "pallets_per_level": 3},
    "pallets": {
        "arrivals_per_hour": 30,
        "stay_hours": {"lognormal": {"mean": 72, "sd": 48}},
        "height_mm": {"triangular": {"min": 700, "mode": 1300, "max": 2300}},
    },
}


def hard_shift(rng: random.Random) -> Shift:
    """Well mixed channels, for which no plan is proven best within its time."""
    shift = Shift(channel_count=200, depth=12)
    for channel in range(1, 201):
        for position in range(1, 10):
            shift.stock.add(channel=str(channel), position=position, sku=f"K{rng.randrange(80)}")
    for pallet in rng.sample(list(shift.stock), 700):
        shift.demand.add(sku=pallet.sku, period=rng.randint(1, 10), pallets=1)
    return shift


@contextmanager
def two_cores() -> Iterator[None]:
    """For this thread, and the threads and processes that it starts."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:2])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def keep_busy(client: Client, stop: threading.Event) -> list[threading.Thread]:
    """Each starts anew when it has ended. They end for good with the server."""

    def plan() -> None:
        client.shuttle.Plan(PlanRequest(shift=shift, time_limit_s=60), timeout=90)

    def study() -> None:
        job = client.design.SubmitStudy([SubmitStudyRequest(study={"racks": STUDY})])
        while not client.operations.GetOperation(GetOperationRequest(name=job.name)).done:
            time.sleep(0.2)

    def again_and_again(work: Callable[[], None]) -> None:
        with suppress(Refusal, grpc.RpcError, ValueError):
            while not stop.is_set():
                work()

    shift = hard_shift(random.Random(5))
    threads = [
        threading.Thread(target=again_and_again, args=[w], daemon=True) for w in (plan, study)
    ]
    for thread in threads:
        thread.start()
    return threads


def worker_seconds(server: Running) -> float:
    return sum(sum(child.cpu_times()[:2]) for child in server.process.children(recursive=True))


def run() -> list[Result]:
    rng, stop = random.Random(2), threading.Event()
    with (
        two_cores(),
        bare_call() as bare,
        serving("racks", "shuttle", "design") as server,
        connect(server.address, retry=False) as client,
    ):
        load(client, 20_000)
        alone = [took for _ in range(ROUNDS) for took in putaways(client, rng, CALLS)]
        neighbours = keep_busy(client, stop)
        time.sleep(WARM_UP_S)
        start, worked = time.perf_counter(), worker_seconds(server)
        ours, theirs = [], []
        for _ in range(ROUNDS):
            theirs += [seconds(bare) for _ in range(CALLS)]
            ours += putaways(client, rng, CALLS)
        cores = (worker_seconds(server) - worked) / (time.perf_counter() - start)
        if not all(thread.is_alive() for thread in neighbours):
            raise RuntimeError("the plan or the job was refused")
        stop.set()
    tail = 1000 * p99(ours)
    return [
        Result(
            "Putaway, 99th percentile, beside a job and a plan",
            f"{tail:.2f} ms, with {cores:.1f} cores of workers",
            f"alone {1000 * p99(alone):.2f} ms; bare call beside them {1000 * p99(theirs):.2f} ms",
            "10 ms",
            tail < 10,
        )
    ]
