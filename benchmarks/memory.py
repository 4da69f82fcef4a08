"""The server's memory over a million calls. It takes about a quarter of an hour.

Pallets come and go, so the stock stays the same size while the history grows. One watcher reads
along, and another has stopped reading. CALLS=100000 makes a short run.
"""

import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc

from benchmarks.harness import Result, serving
from benchmarks.putaway import SITE, arrival, load
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.client import Client, Refusal, connect

CALLS = int(os.environ.get("CALLS", 1_000_000))
CLIENTS, STAGES, CALLS_PER_VISIT = 4, 10, 8


def visit(client: Client, rng: random.Random) -> None:
    """A pallet's life: four changes, a repeat, two reads and a refusal."""
    racks, pallet = client.racks, arrival(rng)
    racks.PreviewPutaway(rpc.PreviewPutawayRequest(site=SITE, pallet=pallet))
    putaway = rpc.PutawayRequest(site=SITE, pallet=pallet, request_id=pallet.pallet)
    racks.Putaway(putaway)
    ended = {"site": SITE, "reservation_id": racks.Putaway(putaway).reservation_id}
    racks.Confirm(rpc.ConfirmRequest(**ended))
    racks.GetReservation(rpc.GetReservationRequest(**ended))
    with suppress(Refusal):
        racks.Cancel(rpc.CancelRequest(**ended))
    [out] = racks.Retrieve(rpc.RetrieveRequest(site=SITE, pallet=pallet.pallet)).reservations
    racks.Confirm(rpc.ConfirmRequest(site=SITE, reservation_id=out.reservation_id))


def read_along(client: Client) -> None:
    with suppress(Refusal, grpc.RpcError):
        for _ in client.racks.WatchChanges(rpc.WatchChangesRequest(site=SITE)):
            pass


def run() -> list[Result]:
    rng, held_mb = random.Random(4), []
    with serving("racks") as server, connect(server.address) as client:
        load(client, 20_000)
        stalled = client.racks.WatchChanges(rpc.WatchChangesRequest(site=SITE))
        next(stalled)
        threading.Thread(target=read_along, args=[client], daemon=True).start()

        def visits(_: int) -> None:
            for _ in range(CALLS // (STAGES * CLIENTS * CALLS_PER_VISIT)):
                visit(client, rng)

        with ThreadPoolExecutor(CLIENTS) as threads:
            for _ in range(STAGES):
                list(threads.map(visits, range(CLIENTS)))
                held_mb.append(server.process.memory_info().rss / 1e6)
    first, most = held_mb[0], max(held_mb)
    return [
        Result(
            f"Memory over {CALLS:,} calls",
            f"at most {most:.1f} MB, {most / first:.3f}x",
            f"{first:.1f} MB after the first tenth",
            "1.05x",
            most <= 1.05 * first,
        )
    ]
