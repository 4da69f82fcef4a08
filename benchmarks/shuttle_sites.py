"""Made-up shuttle sites: batches of skewed SKUs, stored one after another."""

from collections import Counter, defaultdict, deque
from datetime import date, timedelta

import numpy as np

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb


def site(
    channels: int, depth: int = 20, seed: int = 1, periods: int = 5, fill: float = 1
) -> pb.Shift:
    """A rack with a SKU for every four channels. About half of each SKU is ordered."""
    rng = np.random.default_rng(seed)
    skus = channels // 4
    share = 1 / np.arange(1, skus + 1) ** 0.8
    batches = rng.choice(skus, channels * depth, p=share / share.sum())
    stored = np.repeat(batches, rng.integers(1, 9, len(batches)))[: channels * depth]
    sizes = rng.binomial(depth, fill, channels) if fill < 1 else np.full(channels, depth)
    places = np.flatnonzero(np.arange(depth) < sizes[:, None])
    shift, stored = pb.Shift(channel_count=channels, depth=depth), stored[places]
    for place, sku in zip(places, stored, strict=True):
        shift.stock.add(channel=str(place // depth + 1), position=place % depth + 1, sku=f"K{sku}")
    for sku, pallets in enumerate(np.bincount(stored)):
        ordered = int(pallets * rng.uniform(0.2, 0.8))
        split = rng.multinomial(ordered, rng.dirichlet(np.full(periods, 0.6)))
        for period, count in enumerate(split, 1):
            if count:
                shift.demand.add(sku=f"K{sku}", period=period, pallets=count)
    return shift


def trucks(seed: int, count: int = 60, pallets: int = 26) -> pb.Shift:
    """A working rack of 6,480 places, and trucks that each take a few SKUs, at four doors."""
    shift, rng = site(324, seed=seed, fill=0.8), np.random.default_rng(seed)
    del shift.demand[:]
    stock = Counter(pallet.sku for pallet in shift.stock)
    free = {sku: int(there * 0.85) for sku, there in stock.items()}
    for truck in range(count):
        day, slot, load = *divmod(truck, 30), Counter[str]()
        while load.total() < pallets:
            weights = np.array(list(free.values()))
            sku = str(rng.choice(list(free), p=weights / weights.sum()))
            taken = min(int(rng.integers(1, 10)), free[sku], pallets - load.total())
            load[sku], free[sku] = load[sku] + taken, free[sku] - taken
        for sku, ordered in load.items():
            shift.demand.add(
                sku=sku,
                pallets=ordered,
                date=str(date(2099, 3, 2) + timedelta(day)),
                time=f"{6 + slot // 2:02}:{slot % 2 * 30:02}",
                order=f"T{truck + 1}",
                door=f"D{truck % 4 + 1}",
            )
    return shift


def nearest_pallet(shift: pb.Shift) -> tuple[int, int]:
    """The plain rule's pallets short and set aside: it takes the wanted one nearest a pick face."""
    channels = [deque[str]() for _ in range(shift.channel_count)]
    for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
        channels[int(pallet.channel) - 1].append(pallet.sku)
    periods: dict[tuple[str, str, int], Counter[str]] = defaultdict(Counter)
    for row in shift.demand:
        periods[row.date, row.time, row.period][row.sku] += row.pallets
    short = aside = 0
    for _, wanted in sorted(periods.items()):
        reach = 0
        while reach < shift.depth:
            before = wanted.total()
            for channel in channels:
                blockers = reach
                while len(channel) > blockers and wanted[channel[blockers]]:
                    wanted[channel[blockers]] -= 1
                    for _ in range(blockers + 1):
                        channel.popleft()
                    aside, blockers = aside + blockers, 0
            reach = reach + 1 if wanted.total() == before else 0
        short += wanted.total()
    return short, aside
