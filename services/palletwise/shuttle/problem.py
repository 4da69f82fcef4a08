"""A shift in numbers, as the solvers take it, and their moves turned back into names."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle import periods
from palletwise.shuttle.allotment import Allotment
from palletwise.shuttle.goods import sort_goods
from palletwise.shuttle.moving import Place
from palletwise.shuttle.orders import Orders
from palletwise.shuttle.rotation import Rotation
from palletwise.shuttle.schedule import NO_LINE, Ints, Lines

NOWHERE = -1  # as a channel: staging, an order, or the production line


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
    line: int = NO_LINE


class Cost(NamedTuple):
    """Compares as the objective does."""

    short: tuple[int, ...]  # by priority, from the highest
    unfair: int = 0  # the claims on scarce SKUs that are not met
    faults: int = 0  # of rotation
    extra: int = 0


class Problem:
    """Pallets, goods, order lines, open channels and periods are each numbered from 0."""

    def __init__(self, shift: pb.Shift, not_before: Mapping[Place, int] = {}) -> None:
        """`not_before` has the first period in which some pallets of the stock may leave."""
        self.mode, self.fifo = Mode(shift.blockers), shift.flow == pb.FLOW_FIFO
        self.staging_places, self.under_way = shift.staging_places, bool(shift.made or shift.kept)
        self._demand = shift.demand
        self.period_names = list(periods.moments(shift).items()) or [(1, periods.Moment("", ""))]
        self.periods = len(self.period_names)
        period_of = {number: t for t, (number, _) in enumerate(self.period_names)}
        self.orders = Orders(shift, period_of)

        usable = [channel for channel in shift.channels if not channel.closed]
        self.channel_names = [channel.channel for channel in usable]
        self.depths = [channel.depth for channel in usable]
        self.channels: list[list[int]] = [[] for _ in usable]  # from the pick face
        self.staged: list[int] = []
        self.arrivals: list[list[int]] = [[] for _ in range(self.periods)]
        self.pallets: list[pb.Pallet | pb.Arrival] = []
        by_name = dict(zip(self.channel_names, self.channels, strict=True))
        for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
            if pallet.channel in by_name:
                self._enter(pallet, by_name[pallet.channel])
        for pallet in shift.staged:
            self._enter(pallet, self.staged)
        for arrival in periods.in_order(shift.arrivals):
            self._enter(arrival, self.arrivals[period_of[arrival.period]])
        skus: dict[str, int] = {}
        self.sku = [skus.setdefault(pallet.sku, len(skus)) for pallet in self.pallets]

        numbers = list(period_of)
        first_periods = [
            bisect_left(
                numbers,
                it.period
                if isinstance(it, pb.Arrival)
                else not_before.get((it.channel, it.position), 0),
            )
            for it in self.pallets
        ]
        rotates = shift.HasField("rotation_days")
        self.goods, self.fits, ages = sort_goods(self.pallets, first_periods, self.orders, rotates)
        self.supply: list[int] = _counts(self.goods, len(self.fits.start) - 1).tolist()
        self.goods_of: list[list[int]] = [[] for _ in self.orders.terms]  # the least useful first
        for goods in np.argsort(np.diff(self.fits.start), kind="stable").tolist():
            for line in self.lines_of(goods):
                self.goods_of[line].append(goods)
        self.allotted = self.allot(self.orders.ordered, self.supply)
        self.lines = Lines(self.orders.period, self.orders.level, self.orders.claims(self.allotted))
        any_lot = [
            [it for it in self.orders.of_sku[sku] if not self.orders.terms[it].lot] for sku in ages
        ]
        self.rotation = Rotation(shift.rotation_days, list(ages.values()), any_lot)
        self.turn = self.rotation.turns(self.supply, self.allotted)

    def allot(self, demand: Ints, supply: Iterable[int]) -> Ints:
        """What each line gets if no pallet is ever blocked."""
        allotment, allotted = Allotment(self.goods_of, supply), np.zeros_like(demand)
        for line in self.orders.precedence:
            allotted[line] = allotment.fill(line, int(demand[line]))
        return allotted

    def lines_of(self, goods: int) -> list[int]:
        lines: list[int] = self.fits.line[
            self.fits.start[goods] : self.fits.start[goods + 1]
        ].tolist()
        return lines

    def shortage(self, served: Ints) -> Cost:
        short = self.orders.ordered - served
        by_level = np.bincount(self.orders.level, short, self.orders.levels)
        return Cost(tuple(map(int, by_level)), int(short @ self.lines.claim))

    def cost(self, steps: Sequence[Step]) -> Cost:
        picks = [step for step in steps if step.kind == pb.MOVE_KIND_PICK]
        served = _counts([step.line for step in picks], len(self.allotted))
        shipped = _counts([self.goods[step.pallet] for step in picks], len(self.supply))
        return self.shortage(served)._replace(
            faults=self.rotation.faults(self.supply, shipped.tolist()),
            extra=sum(step.kind != pb.MOVE_KIND_PUTAWAY for step in steps) - len(picks),
        )

    def moves(self, steps: Iterable[Step]) -> Iterator[pb.Move]:
        names, waiting = [*self.channel_names, ""], dict[int, deque[pb.Demand]]()
        for step in steps:
            period, moment = self.period_names[step.period]
            pallet = self.pallets[step.pallet]
            move = pb.Move(
                period=period,
                date=moment.date,
                time=moment.time,
                kind=step.kind,
                sku=pallet.sku,
                from_channel=names[step.source],
                to_channel=names[step.target],
                pallet=pallet.pallet,
                lot=pallet.lot,
                expires=pallet.expires,
            )
            if step.line != NO_LINE:
                if step.line not in waiting:
                    rows = (self._demand[i] for i in self.orders.rows[step.line])
                    waiting[step.line] = deque(row for row in rows for _ in range(row.pallets))
                row = waiting[step.line].popleft()
                move.order, move.door = row.order, row.door
            yield move

    def allotted_by_row(self) -> list[int]:
        found = [0] * len(self._demand)
        for rows, pallets in zip(self.orders.rows, self.allotted.tolist(), strict=True):
            for i in rows:
                found[i] = min(pallets, self._demand[i].pallets)
                pallets -= found[i]
        return found

    def _enter(self, pallet: pb.Pallet | pb.Arrival, place: list[int]) -> None:
        place.append(len(self.pallets))
        self.pallets.append(pallet)


def _counts(numbers: list[int], size: int) -> Ints:
    return np.bincount(np.array(numbers, np.int64), minlength=size)
