"""Plays a history through a rack, shift by shift, with the orders known only so far ahead."""

from collections import Counter
from collections.abc import Callable, Iterator
from math import exp
from typing import NamedTuple

import numpy as np

from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import estimates, worker
from palletwise.runtime.words import counted, unfilled
from palletwise.shuttle.forecast import Forecast
from palletwise.shuttle.live_rack import LiveRack
from palletwise.shuttle.pallet_rules import FLOOR, PlainRule, TunedRule

MEMORY_H = 28 * 24  # the turnover forgets old orders with this mean age
UNSEEN = 0.5  # pallets that a SKU is taken to have shipped before any are seen
PALLETS_A_REPORT = 2_000
FEW_BLOCKERS = 100


class Event(NamedTuple):
    hour: float  # from the first
    sku: str
    leaving: bool


class _Cancelled(Exception):
    pass


def replay_in_worker(request: bytes) -> bytes:
    def advance(share: float) -> None:
        if worker.stop_requested():
            raise _Cancelled
        worker.report(share)

    return replay(pb.ReplayRequest.FromString(request), advance).SerializeToString()


def replay(
    request: pb.ReplayRequest, advance: Callable[[float], None] = lambda share: None
) -> pb.ReplayResponse:
    """`request` has been through `replay_checks.completed_replay`."""
    start = request.moves[0].time.ToMicroseconds()
    events: list[Event] = []
    for move in request.moves:
        hour = (move.time.ToMicroseconds() - start) / 3.6e9
        events += [Event(hour, move.sku, move.leaving)] * move.pallets
    desk = _OrderDesk(events, request.shift_hours, request.horizon_hours)
    plain, tuned = _Run(request, None), _Run(request, desk.forecast)
    stock = peak = sum(row.pallets for row in request.opening_stock)
    for number, event in enumerate(events):
        if number % PALLETS_A_REPORT == 0:
            advance(number / len(events))
        desk.go_to(number)
        if not event.leaving:
            stock, peak = stock + 1, max(peak, stock + 1)
            plain.store(event.sku)
            tuned.store(event.sku)
        elif plain.has(event.sku):
            stock -= 1
            plain.ship(event.sku)
            tuned.ship(event.sku)
    putaways = sum(not event.leaving for event in events)
    result = pb.ReplayResponse(
        done=1,
        last=True,
        putaways=putaways,
        retrievals=len(plain.blockers),
        unfilled_retrievals=len(events) - putaways - len(plain.blockers),
        places=sum(plain.rack.depths),
        peak_pallets=peak,
        tuned=tuned.outcome(),
        plain=plain.outcome(),
        saved_per_pallet=_mean(np.subtract(plain.blockers, tuned.blockers).tolist()),
    )
    result.warnings.extend(_doubts(request, result, plain.blockers, tuned.blockers))
    return result


class _OrderDesk:
    """Keeps the forecast to what is known at the start of the shift at hand."""

    def __init__(self, events: list[Event], shift_h: float, horizon_h: float) -> None:
        self._events, self._shift_h, self._horizon_h = events, shift_h, horizon_h
        self.forecast = Forecast()
        self._told, self._next_shift = 0, 0.0
        self._shipped: dict[str, float] = {}
        self._hours = 1.0  # over which those were seen

    def go_to(self, number: int) -> None:
        event, forecast = self._events[number], self.forecast
        forecast.now = event.hour
        if event.hour >= self._next_shift:
            begins = event.hour // self._shift_h * self._shift_h
            self._next_shift = begins + self._shift_h
            self._learn(number, begins + self._horizon_h)
        if event.leaving and number < self._told:
            forecast.orders[event.sku].popleft()

    def _learn(self, first: int, until: float) -> None:
        forecast, events, new = self.forecast, self._events, Counter[str]()
        while self._told < len(events) and events[self._told].hour < until:
            if (event := events[self._told]).leaving:
                new[event.sku] += 1
                if self._told >= first:
                    forecast.orders[event.sku].append(event.hour)
            self._told += 1
        passed, forecast.known_until = until - forecast.known_until, until
        kept = exp(-passed / MEMORY_H)
        self._hours = self._hours * kept + passed
        old = self._shipped
        self._shipped = {sku: old.get(sku, 0) * kept + new[sku] for sku in (*old, *new)}
        forecast.unseen_per_hour = UNSEEN / self._hours
        forecast.per_hour = {sku: (n + UNSEEN) / self._hours for sku, n in self._shipped.items()}


class _Run:
    """A rack under one rule: the tuned one if there is a forecast."""

    def __init__(self, request: pb.ReplayRequest, forecast: Forecast | None) -> None:
        depths = [channel.depth for channel in request.rack.channels if not channel.closed]
        self.rack = LiveRack(depths, request.rack.flow == pb.FLOW_FIFO)
        self.blockers: list[int] = []  # for each pallet shipped
        self._to_the_floor = self._on_the_floor = self._peak = 0
        self._rule = PlainRule(self.rack)
        for row in request.opening_stock:
            for _ in range(row.pallets):
                self.store(row.sku)
        if forecast:
            self._rule = TunedRule(self.rack, forecast)

    def has(self, sku: str) -> bool:
        return bool(self.rack.of[sku] or self.rack.floor[sku])

    def store(self, sku: str, barred: int = FLOOR) -> None:
        if (channel := self._rule.channel_for(sku, barred)) != FLOOR:
            self.rack.put(sku, channel)
            return
        self.rack.floor[sku] += 1
        self._to_the_floor, self._on_the_floor = self._to_the_floor + 1, self._on_the_floor + 1
        self._peak = max(self._peak, self._on_the_floor)

    def ship(self, sku: str) -> None:
        channel, blockers = self._rule.channel_with(sku), 0
        if channel == FLOOR:
            self.rack.floor[sku] -= 1
            self._on_the_floor -= 1
        while channel != FLOOR and (pulled := self.rack.pull(channel)) != sku:
            self.store(pulled, FLOOR if self.rack.fifo else channel)
            blockers += 1
        self.blockers.append(blockers)

    def outcome(self) -> pb.ReplayOutcome:
        per_pallet = _mean(self.blockers)
        per_pallet.low = max(per_pallet.low, 0)
        return pb.ReplayOutcome(
            extra_moves=sum(self.blockers),
            extra_moves_per_pallet=per_pallet,
            floor_putaways=self._to_the_floor,
            peak_floor_pallets=self._peak,
        )


def _mean(series: list[int]) -> Estimate:
    return estimates.from_batches(series).estimate if series else Estimate()


def _doubts(
    request: pb.ReplayRequest, result: pb.ReplayResponse, *runs: list[int]
) -> Iterator[str]:
    yield from unfilled(result.unfilled_retrievals)
    if result.peak_pallets > result.places:
        yield (
            f"The stock rises to {counted(result.peak_pallets, 'pallet')}, and the rack has "
            f"{counted(result.places, 'place')}. The rest wait on the floor, "
            "where they block nothing."
        )
    if not result.retrievals:
        yield "No pallet is shipped, so there is nothing to compare."
    elif 0 < max(map(sum, runs)) < FEW_BLOCKERS:
        yield "So few blockers are moved that the intervals are rough. A longer history helps."
    elif not all(estimates.from_batches(run).independent for run in runs):
        yield (
            "The extra moves drift or come in long waves, so the intervals are too narrow. "
            "A longer history helps."
        )
    opening = "The opening stock starts sorted by SKU, which is tidier than most real racks. "
    yield (
        opening * bool(request.opening_stock)
        + "Any pallet of a SKU serves an order: the replay ignores lots, dates and holds."
    )
