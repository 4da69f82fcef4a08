"""Loading a large racks site, and the restart with it, which is also the time of a failover.

The sites are those of `putaway`. Beside them stand plain Python programs that write the same slots
and pallets to SQLite in one transaction, and read and parse them again.
"""

import random
import sqlite3
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks.harness import Result, serving
from benchmarks.postgres import postgres, programs
from benchmarks.putaway import load, putaways, seconds, site_parts
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import connect

RESTART_TARGETS_S = {200_000: 2, 1_000_000: 8}
LOAD_TARGETS_S = {1_000_000: 20}
RESTARTS = 3
LARGE = "large"


def bare_s(parts: list[rpc.LoadSiteRequest]) -> tuple[float, float]:
    """To write, and to read."""

    def write() -> None:
        with database:
            for part in parts:
                for kind, field in (("slot", part.slots), ("pallet", part.stock)):
                    rows = ((kind, getattr(it, kind), it.SerializeToString()) for it in field)
                    database.executemany("INSERT INTO records VALUES (?, ?, ?)", rows)

    def read() -> None:
        parse = {"slot": pb.Slot.FromString, "pallet": pb.Pallet.FromString}
        for kind, _, body in database.execute("SELECT * FROM records"):
            parse[kind](body)

    with (
        tempfile.TemporaryDirectory() as folder,
        closing(sqlite3.connect(Path(folder, "bare.sqlite"))) as database,
    ):
        database.execute("CREATE TABLE records (kind, key, body, PRIMARY KEY (kind, key))")
        return seconds(write), seconds(read)


def load_s(store: Path | str, parts: list[rpc.LoadSiteRequest]) -> tuple[float, float]:
    """And the server's peak memory."""
    with serving("racks", folder=store) as server, connect(server.address) as client:
        return seconds(client.racks.LoadSite, parts), server.peak_mb()


def restart_s(store: Path | str) -> float:
    """From the start of the process to its first answer."""
    start = perf_counter()
    with serving("racks", folder=store) as server, connect(server.address) as client:
        request = rpc.PreviewPutawayRequest(site=LARGE, pallet={"height_mm": 1000})
        assert client.racks.PreviewPutaway(request).slot
        return perf_counter() - start


def rebuild_s(store: Path | str, parts: list[rpc.LoadSiteRequest]) -> float:
    """Of making one slot taller, for which the site makes its index again."""
    with serving("racks", folder=store) as server, connect(server.address) as client:
        client.racks.GetSite(rpc.GetSiteRequest(site=LARGE))
        slot = next(part.slots[0] for part in parts if part.slots)
        request = rpc.UpdateSlotsRequest(site=LARGE, slots=[slot])
        request.slots[0].height_mm += 100
        return seconds(client.racks.UpdateSlots, request)


def longest_wait_s(store: Path | str, parts: list[rpc.LoadSiteRequest]) -> float:
    """Of a putaway and its cancelling at another site, while this one is loaded and deleted."""

    def load_and_delete() -> None:
        client.racks.LoadSite(parts)
        client.racks.DeleteSite(rpc.DeleteSiteRequest(site=LARGE, force=True))

    rng, longest = random.Random(1), 0.0
    with (
        serving("racks", folder=store) as server,
        connect(server.address) as client,
        ThreadPoolExecutor() as threads,
    ):
        load(client, 20_000)
        loading = threads.submit(load_and_delete)
        while not loading.done():
            longest = max(longest, seconds(putaways, client, rng, 1))
        loading.result()
    return longest


def timed(what: str, took_s: float, beside_s: float, target_s: float | None) -> Result:
    target = (f"{target_s} s", took_s < target_s) if target_s else ()
    measured = f"{took_s:.1f} s, {took_s / beside_s:.1f}x"
    return Result(what, measured, f"plain SQLite {beside_s:.1f} s", *target)


def results() -> Iterator[Result]:
    with ExitStack() as stack:
        stores = {"SQLite": lambda: Path(stack.enter_context(tempfile.TemporaryDirectory()))}
        if programs():
            stores["PostgreSQL"] = stack.enter_context(postgres(max_wal_size="1GB")).new_database
        for size, target_s in RESTART_TARGETS_S.items():
            parts = site_parts(LARGE, size)
            write_s, read_s = bare_s(parts)
            for name, new_store in stores.items():
                store, which = new_store(), f"{size:,} slots, {name}"
                took_s, peak_mb = load_s(store, parts)
                yield timed(f"Load, {which}", took_s, write_s, LOAD_TARGETS_S.get(size))
                yield Result("  its peak memory", f"{peak_mb:,.0f} MB")
                took_s = median(restart_s(store) for _ in range(RESTARTS))
                yield timed(f"Restart, {which}", took_s, read_s, target_s)
                yield Result("  changing a slot", f"{rebuild_s(store, parts):.2f} s")
                waited_s = longest_wait_s(new_store(), parts)
                yield Result("  longest putaway beside its load and delete", f"{waited_s:.2f} s")


def run() -> list[Result]:
    return list(results())
