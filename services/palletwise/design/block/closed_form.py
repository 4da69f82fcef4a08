"""Waste and the best lane depth by formula, after Derhami, Smith and Gue."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import rates
from palletwise.design.block.layouts import Site
from palletwise.floor.batches import peak_pallets


@dataclass(frozen=True)
class Stock:
    """One SKU's stock, which rises and falls like a saw's teeth."""

    sku: pb.BlockSku
    mean_pallets: float
    lane_pallets: float  # twice the mean, less what counting in whole pallets takes off

    @classmethod
    def from_rates(cls, sku: pb.BlockSku) -> "Stock":
        batch, made, ordered = sku.batch_pallets, sku.production_per_day, sku.demand_per_day
        if rates.is_slow(sku):
            swing = (batch - 2) * (ordered - made) / ordered
        else:
            swing = (batch * (made - ordered) - 2 * ordered) / made if made else batch
        kept = sku.reorder_pallets
        return cls(sku, kept + peak_pallets(sku) / 2, 2 * kept + max(swing, 0))

    def stack_under(self, height_m: float) -> int:
        fitting = math.floor(1000 * height_m / self.sku.height_mm + 1e-9)
        return max(min(self.sku.stack_height or 1, fitting), 1)


def capacity_pallets(site: Site, stocks: Sequence[Stock]) -> int:
    """With every lane full, and the SKUs in the proportions of their mean stock."""
    places = Counter[float]()
    for depth, height_m in zip(site.depths, site.heights_m, strict=True):
        places[height_m] += depth
    pallets = [stock.mean_pallets or 1e-9 for stock in stocks]
    mean_stacks = (
        1 / np.average([1 / stock.stack_under(height_m) for stock in stocks], weights=pallets)
        for height_m in places
    )
    return round(np.dot(list(places.values()), list(mean_stacks))) if stocks else 0


def closed_form(site: Site, stocks: Sequence[Stock]) -> pb.BlockClosedForm:
    depths = np.array(site.depths)
    # A SKU spends time in a lane in proportion to its depth.
    depth, height_m = np.average([depths, site.heights_m], axis=1, weights=depths)
    waste_m = stacks = 0.0
    for stock in stocks:
        pallet_m, stack = stock.sku.height_mm / 1000, stock.stack_under(height_m)
        # Half a lane stands empty, and each pallet has its share of the space above its stack.
        waste_m += height_m * depth / 2 + stock.mean_pallets * (height_m / stack - pallet_m)
        stacks += stock.lane_pallets / stack
    aisle = site.floor.aisle_width_mm / site.floor.pallet_pitch_mm
    return pb.BlockClosedForm(
        waste_m3=site.aisles_m3 + waste_m * site.place_m2,
        best_lane_depth=math.sqrt(aisle * stacks / (2 * max(len(stocks), 1))),
    )
