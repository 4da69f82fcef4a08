"""A shift in numbers, as the solvers take it, and their moves turned back into names."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb

NOWHERE = -1  # as a channel: staging, an order, or the production line

Ints = NDArray[np.int64]


class Mode(Enum):
    RELOCATE = pb.BLOCKERS_RELOCATE
    STAGE = pb.BLOCKERS_STAGE
    SET_ASIDE = pb.BLOCKERS_SET_ASIDE
    LEAVE = pb.BLOCKERS_LEAVE


class Step(NamedTuple):
    period: int
    kind: pb.MoveKind.ValueType
    pallet: int
    source: int = NOWHERE
    target: int = NOWHERE


class Cost(NamedTuple):
    """Compares as the objective does."""

    short: int
    extra: int


class Problem:
    """Pallets, ordered SKUs, open channels and periods are each numbered from 0.

    All SKUs that nobody orders share the last number.
    """

    def __init__(self, shift: pb.Shift) -> None:
        self.mode, self.fifo = Mode(shift.blockers), shift.flow == pb.FLOW_FIFO
        self.staging_places = shift.staging_places
        self._orders = shift.demand
        dates = {row.period: row.date for rows in (shift.demand, shift.arrivals) for row in rows}
        self.period_names = sorted(dates.items()) or [(1, "")]
        self._period_of = {number: t for t, (number, _) in enumerate(self.period_names)}
        self.periods = len(self.period_names)

        skus = {sku: k for k, sku in enumerate(dict.fromkeys(row.sku for row in shift.demand))}
        self.demand: Ints = np.zeros((len(skus) + 1, self.periods), np.int64)
        for row in shift.demand:
            self.demand[skus[row.sku], self._period_of[row.period]] += row.pallets

        usable = [channel for channel in shift.channels if not channel.closed]
        self.channel_names = [channel.channel for channel in usable]
        self.depths = [channel.depth for channel in usable]
        self.channels: list[list[int]] = [[] for _ in usable]  # from the pick face
        by_name = dict(zip(self.channel_names, self.channels, strict=True))
        self._labels: list[tuple[str, str]] = []
        for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
            if pallet.channel in by_name:
                by_name[pallet.channel].append(len(self._labels))
                self._labels.append((pallet.sku, pallet.pallet))
        self.arrivals: list[list[int]] = [[] for _ in range(self.periods)]
        for arrival in shift.arrivals:
            self.arrivals[self._period_of[arrival.period]].append(len(self._labels))
            self._labels.append((arrival.sku, arrival.pallet))
        self.sku = [skus.get(sku, len(skus)) for sku, _ in self._labels]  # by pallet

    def cost(self, steps: Iterable[Step]) -> Cost:
        kinds = [step.kind for step in steps]
        picks = kinds.count(pb.MOVE_KIND_PICK)
        extra = len(kinds) - picks - kinds.count(pb.MOVE_KIND_PUTAWAY)
        return Cost(int(self.demand.sum()) - picks, extra)

    def moves(self, steps: Iterable[Step]) -> Iterator[pb.Move]:
        orders: dict[tuple[int, str], deque[str]] = defaultdict(deque)
        for row in self._orders:
            orders[self._period_of[row.period], row.sku] += [row.order] * row.pallets
        names = [*self.channel_names, ""]
        for step in steps:
            period, date = self.period_names[step.period]
            sku, pallet = self._labels[step.pallet]
            yield pb.Move(
                period=period,
                date=date,
                kind=step.kind,
                sku=sku,
                from_channel=names[step.source],
                to_channel=names[step.target],
                pallet=pallet,
                order=orders[step.period, sku].popleft() if step.kind == pb.MOVE_KIND_PICK else "",
            )
