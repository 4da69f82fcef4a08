"""Putaways from 8 clients at once, beside the bare durable call."""

import random
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from statistics import median
from time import perf_counter

from benchmarks.bare import bare_call
from benchmarks.harness import Result, serving
from benchmarks.postgres import postgres, programs
from benchmarks.putaway import SITE, arrival, load
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.client import connect

CLIENTS, ROUNDS, CALLS = 8, 10, 200
SLOTS = 200_000  # 30,000 of them free, which is more than the rounds take
TARGETS = {"SQLite": 0.8, "PostgreSQL": 0.6}


def per_second(call: Callable[[object], object], rng: random.Random) -> float:
    """The clients are threads of this process. Their requests are made beforehand."""
    requests = [
        rpc.PutawayRequest(site=SITE, request_id=uuid.uuid4().hex, pallet=arrival(rng))
        for _ in range(CLIENTS * CALLS)
    ]
    start = perf_counter()
    with ThreadPoolExecutor(CLIENTS) as threads:
        list(threads.map(lambda i: list(map(call, requests[i::CLIENTS])), range(CLIENTS)))
    return len(requests) / (perf_counter() - start)


def run() -> list[Result]:
    rng = random.Random(3)
    with ExitStack() as databases:
        stores = {"SQLite": None}
        if programs():
            stores["PostgreSQL"] = databases.enter_context(
                postgres(max_wal_size="1GB")
            ).new_database()
        with ExitStack() as stack:
            bare = stack.enter_context(bare_call())
            calls = {"bare": lambda _: bare()}
            for name, store in stores.items():
                server = stack.enter_context(serving("racks", folder=store))
                client = stack.enter_context(connect(server.address))
                load(client, SLOTS)
                calls[name] = client.racks.Putaway
            # In turns, so that a slow spell of the disk falls on all.
            rounds = [{name: per_second(calls[name], rng) for name in calls} for _ in range(ROUNDS)]

        results = []
        beside = f"bare call on SQLite {median(r['bare'] for r in rounds):,.0f} a second"
        for name in stores:
            share = median(r[name] / r["bare"] for r in rounds)
            measured = f"{median(r[name] for r in rounds):,.0f} a second, {share:.0%}"
            target = f"{TARGETS[name]:.0%}", share >= TARGETS[name]
            results.append(Result(f"Putaways, 8 clients, {name}", measured, beside, *target))
    return results
