"""Made-up shuttle sites: batches of skewed SKUs, stored one after another."""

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
