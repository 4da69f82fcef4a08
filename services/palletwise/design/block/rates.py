"""Random flows from the SKUs' rates. They depend on the seed, and not on the floor.

Orders and production each run evenly on a clock of their own, which follows the calendar. The SKUs'
rates are by calendar day.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block.clocks import Floats, WeeklyClock, Wholes
from palletwise.design.block.run import Move, OpeningPallet, in_order, joined
from palletwise.floor.batches import peak_pallets
from palletwise.floor.rows import Rows
from palletwise.floor.world import DAY_US


def is_slow(sku: pb.BlockSku) -> bool:
    """Whether it is made no faster than it is shipped."""
    return 0 < sku.production_per_day <= sku.demand_per_day


def pallets_per_day(sku: pb.BlockSku) -> float:
    """In the long run, in each direction."""
    return sku.production_per_day if is_slow(sku) else sku.demand_per_day


def around_one(rng: np.random.Generator, spread: float, count: int) -> Floats:
    """Symmetric triangular, as is the difference of two uniform numbers."""
    return 1 + spread * (rng.random(count) - rng.random(count))


@dataclass(frozen=True)
class Rates:
    """`flows` must be completed."""

    flows: pb.BlockFlows
    days: float
    shipping: WeeklyClock
    production: WeeklyClock
    rng: np.random.Generator

    def draw(self) -> tuple[Rows[OpeningPallet], Rows[Move]]:
        """The opening stock and the moves.

        A move's point is a number to spread over a floor's points: its SKU's if it is inbound, and
        one drawn for its truck if not.
        """
        skus = self.flows.skus
        opening = [self._opening(sku) for sku in skus]
        stocked = [row for row, sku in enumerate(skus) if not is_slow(sku)]
        ordered, parts = self._trucks(stocked)
        for row, sku in enumerate(skus):
            if is_slow(sku):
                made = self._without_a_break(sku)
                parts.append(self._shipped_in_campaigns(row, made))
            else:
                made = self._in_batches(sku, opening[row], ordered[row])
            parts.append(_moves(made, row, row, inbound=True))
        pallets = OpeningPallet.table(sum(opening), goods=np.repeat(np.arange(len(skus)), opening))
        return pallets, in_order(joined(parts), before_us=round(self.days * DAY_US))

    def _opening(self, sku: pb.BlockSku) -> int:
        if sku.HasField("opening_pallets"):
            return sku.opening_pallets
        if self.flows.HasField("opening_batch_share"):
            return round(self.flows.opening_batch_share * sku.batch_pallets)
        left = 0 if is_slow(sku) else np.ceil(self.rng.random() * peak_pallets(sku))
        return sku.reorder_pallets + int(left)

    def _lines(self, sku: pb.BlockSku, until: float) -> tuple[Floats, Wholes]:
        """The day and size of each order line of a SKU, on the clock of shipping."""
        least, most = self.flows.min_line_pallets, self.flows.max_line_pallets
        lines_per_day = sku.demand_per_day / ((least + most) / 2)
        expected = lines_per_day * until
        count = int(expected + 4 * np.sqrt(expected) + 4)  # ten standard deviations to spare
        gaps = around_one(self.rng, self.flows.order_spread, count)
        gaps[0] *= self.rng.random()
        days = gaps.cumsum() / lines_per_day
        days = days[days < until]
        return days, self.rng.integers(least, most + 1, len(days))

    def _trucks(self, rows: list[int]) -> tuple[dict[int, Floats], list[Rows[Move]]]:
        """The day on which each pallet of each SKU is called for, and those moves.

        Lines fill a truck as they come, and the one that does not fit is split.
        """
        if not rows:
            return {}, []
        truck, skus = self.flows.truck_pallets, [self.flows.skus[row] for row in rows]
        until = self._last_order(truck / sum(sku.demand_per_day for sku in skus))
        days, sizes = zip(*(self._lines(sku, until) for sku in skus), strict=True)
        line_days = np.concatenate(days)
        order = line_days.argsort(kind="stable")
        lines = np.repeat(order, np.concatenate(sizes)[order])  # by pallet
        lines = lines[: len(lines) // truck * truck]
        goods = np.repeat(np.array(rows, np.uint16), [len(d) for d in days])[lines]
        full = line_days[lines[truck - 1 :: truck]]
        if self.flows.truck_spread:
            full = (np.diff(full, prepend=0) * self._irregular(len(full))).cumsum()
        called = np.repeat(self.shipping.when(full), truck)
        counts = np.bincount(goods, minlength=len(self.flows.skus))
        by_sku = np.split(called[goods.argsort(kind="stable")], counts.cumsum()[:-1])
        docks = np.repeat(self._docks(len(lines) // truck), truck)
        return dict(enumerate(by_sku)), [_moves(called, goods, docks, inbound=False)]

    def _last_order(self, days_a_truck: float) -> float:
        """Irregular trucks may run ahead of their orders, and still must last to the run's end."""
        end, spread = float(self.shipping.shows(np.array(self.days))), self.flows.truck_spread
        return end + 5 * spread * (math.sqrt(end * days_a_truck) + spread * days_a_truck)

    def _irregular(self, trucks: int) -> Floats:
        """Factors for the times between them. At a spread of 1 they come as a Poisson process."""
        variance = max(self.flows.truck_spread**2, 1e-12)
        return self.rng.gamma(1 / variance, variance, trucks)

    def _in_batches(self, sku: pb.BlockSku, opening: int, ordered: Floats) -> Floats:
        """When each pallet is made. Orders set the batches off, so stock cannot drift."""
        batch = sku.batch_pallets
        ordered_by_then = np.arange(opening - sku.reorder_pallets, len(ordered) + 1, batch)
        starts = np.repeat(np.append(0, ordered)[ordered_by_then.clip(0)], batch)
        starts = self.production.shows(starts)
        if not sku.production_per_day:
            return self.production.when(starts)
        takes = self._takes(sku, len(starts))
        working = takes.cumsum()
        idle = np.maximum.accumulate(starts - (working - takes))
        return self.production.when(working + idle)

    def _without_a_break(self, sku: pb.BlockSku) -> Floats:
        expected = sku.production_per_day * float(self.production.shows(np.array(self.days)))
        batches = int(expected + 4 * np.sqrt(expected)) // sku.batch_pallets + 2
        return self.production.when(self._takes(sku, batches * sku.batch_pallets).cumsum())

    def _shipped_in_campaigns(self, row: int, made: Floats) -> Rows[Move]:
        """Each batch leaves in trucks of its own, as early as none has to wait for its load."""
        sku, truck = self.flows.skus[row], self.flows.truck_pallets
        batch = sku.batch_pallets
        loads = np.diff([*range(0, batch, truck), batch])
        shape = len(made) // batch, len(loads)
        paces = around_one(self.rng, self.flows.order_spread, shape[0] * shape[1]).reshape(shape)
        if self.flows.truck_spread:
            paces *= self._irregular(paces.size).reshape(shape)
        offsets = (paces * loads / sku.demand_per_day).cumsum(axis=1)
        loaded = self.shipping.shows(made.reshape(-1, batch)[:, loads.cumsum() - 1])
        called = self.shipping.when(offsets + (loaded - offsets).max(axis=1, keepdims=True))
        sizes = np.tile(loads, shape[0])
        docks = np.repeat(self._docks(len(sizes)), sizes)
        return _moves(np.repeat(called.ravel(), sizes), row, docks, inbound=False)

    def _takes(self, sku: pb.BlockSku, pallets: int) -> Floats:
        return around_one(self.rng, self.flows.production_spread, pallets) / sku.production_per_day

    def _docks(self, trucks: int) -> Wholes:
        return self.rng.integers(2**30, size=trucks)


def _moves(days: Floats, goods: ArrayLike, point: ArrayLike, inbound: bool) -> Rows[Move]:
    time_us = np.minimum(days, 10**6) * DAY_US  # a slow batch may end far past the run
    return Move.table(len(days), time_us=time_us, goods=goods, point=point, inbound=inbound)
