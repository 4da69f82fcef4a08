"""A putaway beside a bare durable call, on sites that are 85% full and have weight limits."""

import random
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from statistics import median, quantiles
from time import perf_counter

from benchmarks.bare import bare_call
from benchmarks.harness import Result, serving
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import Client, connect, in_parts

SITE = "bench"
HEIGHTS_MM = 2200, 1800, 1500, 1200, 1200
ROUNDS, CALLS = 30, 100


def site_parts(name: str, size: int) -> list[rpc.LoadSiteRequest]:
    rng = random.Random(1)
    slots = [
        pb.Slot(
            slot=f"S{i:06}",
            height_mm=HEIGHTS_MM[i // 3 % 5],
            max_weight_kg=1200,
            beam=f"B{i // 3}",
            beam_max_weight_kg=2700,
        )
        for i in range(size)
    ]
    # The free slots are at the far end, where they take longest to find.
    stock = (
        pb.Pallet(
            pallet=f"{i:020}",
            sku=f"K{rng.randrange(2000)}",
            slot=slot.slot,
            height_mm=slot.height_mm - 50,
            weight_kg=rng.randint(200, 900),
        )
        for i, slot in enumerate(slots[: int(0.85 * size)])
    )
    return list(in_parts(rpc.LoadSiteRequest(site=name), slots=slots, stock=stock))


def load(client: Client, size: int) -> None:
    client.racks.LoadSite(site_parts(SITE, size))


def arrival(rng: random.Random) -> pb.Pallet:
    height_mm, weight_kg = rng.randint(800, 2200), rng.randint(200, 1100)
    return pb.Pallet(pallet=uuid.uuid4().hex, sku="K1", height_mm=height_mm, weight_kg=weight_kg)


def seconds(call: Callable[..., object], *args: object) -> float:
    start = perf_counter()
    call(*args)
    return perf_counter() - start


def putaways(
    client: Client, rng: random.Random, calls: int, arrival: Callable[..., pb.Pallet] = arrival
) -> list[float]:
    """Times the calls, then cancels them so that the site stays as full as it was."""
    times, answers = [], []
    for _ in range(calls):
        request = rpc.PutawayRequest(site=SITE, request_id=uuid.uuid4().hex, pallet=arrival(rng))
        times.append(seconds(lambda r: answers.append(client.racks.Putaway(r)), request))
    for answer in answers:
        client.racks.Cancel(rpc.CancelRequest(site=SITE, reservation_id=answer.reservation_id))
    return times


def p99(times: list[float]) -> float:
    return quantiles(times, n=100)[98]


def run() -> list[Result]:
    rng = random.Random(2)
    with ExitStack() as stack:
        bare = stack.enter_context(bare_call())
        small = stack.enter_context(connect(stack.enter_context(serving("racks")).address))
        server = stack.enter_context(serving("racks"))
        large = stack.enter_context(connect(server.address))
        load(small, 20_000)
        load(large, 200_000)
        # In turns, so that a slow spell of the disk falls on all three.
        times: list[list[float]] = [[], [], []]
        for _ in range(ROUNDS):
            times[0] += [seconds(bare) for _ in range(CALLS)]
            times[1] += putaways(small, rng, CALLS)
            times[2] += putaways(large, rng, CALLS)
        batches = [
            rpc.BatchPutawayRequest(site=SITE, pallets=[arrival(rng) for _ in range(1000)])
            for _ in range(3)
        ]
        batch_s = median(seconds(large.racks.BatchPutaway, batch) for batch in batches)
        peak_mb = server.peak_mb()

    floor, at_20k, at_200k = (1000 * median(series) for series in times)
    bare_p99, *tails = (1000 * p99(series) for series in times)
    return [
        Result(
            "Putaway, median, 20,000 slots",
            f"{at_20k:.2f} ms, {at_20k / floor:.2f}x",
            f"bare call {floor:.2f} ms",
            "1.4x",
            at_20k <= 1.4 * floor,
        ),
        Result(
            "Putaway, median, 200,000 slots",
            f"{at_200k:.2f} ms, {at_200k / at_20k:.2f}x",
            "20,000 slots",
            "1.2x",
            at_200k <= 1.2 * at_20k,
        ),
        Result(
            "Putaway, 99th percentile, worse site",
            f"{max(tails):.2f} ms, {max(tails) / bare_p99:.2f}x",
            f"bare call {bare_p99:.2f} ms",
            "5 ms and 1.3x",
            max(tails) < min(5, 1.3 * bare_p99),
        ),
        Result(
            "Batch of 1,000, 200,000 slots",
            f"{batch_s:.3f} s",
            f"1,000 bare calls {floor:.2f} s",
            "0.5 s",
            batch_s < 0.5,
        ),
        Result("Peak memory, 200,000 slots", f"{peak_mb:.0f} MB", "", "500 MB", peak_mb < 500),
    ]
