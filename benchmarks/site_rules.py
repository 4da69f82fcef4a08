"""A putaway on a site with all the rules in use, beside one on a plain site of the same size."""

import random
from contextlib import ExitStack
from statistics import median

from benchmarks import putaway
from benchmarks.harness import Result, serving
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import Client, connect, in_parts

SLOTS, SKUS = 200_000, 2_000
WIDTHS_MM = 850, 850, 900, 1100, 1300
ZONES = [
    pb.Zone(zone="fast", exclusive=True, next_zone="bulk"),
    pb.Zone(zone="bulk"),
    pb.Zone(zone="cage", quarantine=True),
]


def slot(i: int) -> pb.Slot:
    """Double-deep, with the plain site's heights. The fast zone is among the full slots."""
    pair, rear = divmod(i, 2)
    return pb.Slot(
        slot=f"S{i:06}",
        height_mm=putaway.HEIGHTS_MM[pair // 3 % 5],
        zone="fast" if i < SLOTS // 5 else "cage" if pair // 300 % 50 == 0 else "bulk",
        max_weight_kg=1200,
        beam=f"B{pair // 3}-{rear}",
        beam_max_weight_kg=2700,
        beam_width_mm=2700,
        behind=f"S{i - 1:06}" if rear else "",
        retrieval_blocked=pair % 97 == 0,
    )


def load(client: Client) -> None:
    rng, slots = random.Random(1), list(map(slot, range(SLOTS)))
    skus = [
        pb.Sku(
            sku=f"K{n}",
            width_mm=WIDTHS_MM[n % 5],
            zone=("", "bulk", "fast")[n % 3],
            min_shelf_life_days=30,
        )
        for n in range(SKUS)
    ]
    # 85% are full, as on the plain site. Among the others, some rear slots have a pallet.
    filled = (
        it for i, it in enumerate(slots) if i < 0.83 * SLOTS or (it.behind and rng.random() < 0.235)
    )
    stock = (
        pb.Pallet(
            pallet=f"{i:020}",
            sku=f"K{rng.randrange(SKUS)}",
            slot=it.slot,
            zone=it.zone,
            height_mm=it.height_mm - 50,
            weight_kg=rng.randint(200, 900),
            width_mm=rng.choice(WIDTHS_MM[:3]),
        )
        for i, it in enumerate(filled)
    )
    head = rpc.LoadSiteRequest(site=putaway.SITE, zones=ZONES)
    client.racks.LoadSite(in_parts(head, slots=slots, skus=skus, stock=stock))
    for n in range(0, SKUS, 10):
        hold = rpc.HoldStockRequest(site=putaway.SITE, sku=f"K{n}", lot="L0", lasting=True)
        client.racks.HoldStock(hold)


def arrival(rng: random.Random) -> pb.Pallet:
    pallet = putaway.arrival(rng)
    pallet.sku, pallet.lot = f"K{rng.randrange(SKUS)}", f"L{rng.randrange(3)}"
    pallet.expires = "2099-12-31"
    return pallet


def run() -> list[Result]:
    rng = random.Random(2)
    with ExitStack() as stack:
        servers = [stack.enter_context(serving("racks")) for _ in range(2)]
        plain, ruled = (stack.enter_context(connect(it.address)) for it in servers)
        putaway.load(plain, SLOTS)
        load(ruled)
        times: list[list[float]] = [[], []]
        for _ in range(putaway.ROUNDS):  # in turns, so that a slow spell falls on both
            times[0] += putaway.putaways(plain, rng, putaway.CALLS)
            times[1] += putaway.putaways(ruled, rng, putaway.CALLS, arrival)
        asked = (
            rpc.PreviewPutawayRequest(site=putaway.SITE, pallet=arrival(rng)) for _ in range(200)
        )
        placed = sum(bool(ruled.racks.PreviewPutaway(it).slot) for it in asked) / 200
        plain_mb, ruled_mb = (it.peak_mb() for it in servers)
    plain_ms, ruled_ms = (1000 * median(series) for series in times)
    return [
        Result(
            f"Putaway with all rules, median; {placed:.0%} get a slot",
            f"{ruled_ms:.2f} ms, {ruled_ms / plain_ms:.2f}x",
            f"plain site {plain_ms:.2f} ms",
            "1.2x",
            ruled_ms <= 1.2 * plain_ms,
        ),
        Result("Peak memory with all rules", f"{ruled_mb:.0f} MB", f"plain site {plain_mb:.0f} MB"),
    ]
