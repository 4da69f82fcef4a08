"""Sorts pallets into goods: those that can serve the same order lines, and are of the same age."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle.orders import Orders, day_number
from palletwise.shuttle.schedule import Fits
from palletwise.shuttle.units import Unit


class _Kind(NamedTuple):
    lines: bytes
    arrives: bool
    sku: str = ""  # with `day`, if it takes part in rotation
    day: int = 0


class Sorted(NamedTuple):
    goods: list[int]  # by pallet
    fits: Fits
    ages: dict[str, list[tuple[int, int]]]  # by SKU: its dated goods, as (day, goods), in order


def sort_goods(
    pallets: Sequence[Unit], first_periods: Sequence[int], orders: Orders, rotates: bool
) -> Sorted:
    by_expiry = {pallet.sku for pallet in pallets if pallet.expires}
    known: dict[tuple[object, ...], int] = {}
    kinds: dict[_Kind, int] = {}
    goods = []
    for it, first in zip(pallets, first_periods, strict=True):
        sku, arrives, day = it.sku, isinstance(it, pb.Arrival), ""
        lot = it.lot if (sku, it.lot) in orders.lots else ""
        if rotates and not lot:
            came = it.date if isinstance(it, pb.Arrival) else it.received
            day = it.expires if sku in by_expiry else came
        key = sku, lot, it.expires, it.held, first, arrives, day
        if key not in known:
            lines = b"" if it.held else orders.fitting(sku, lot, it.expires, first).tobytes()
            age = (sku, day_number(day)) if day and lines else ()
            known[key] = kinds.setdefault(_Kind(lines, arrives, *age), len(kinds))
        goods.append(known[key])
    entries = [np.frombuffer(kind.lines, np.int64) for kind in kinds]
    fits = Fits(
        np.cumsum([0, *map(len, entries)]), np.concatenate([np.zeros(0, np.int64), *entries])
    )
    ages = defaultdict(list)
    for kind, number in sorted(kinds.items(), key=lambda it: it[0].day):
        if kind.day:
            ages[kind.sku].append((kind.day, number))
    return Sorted(goods, fits, ages)
