"""Runs flows of pallets over a floor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.design.block import events
from palletwise.design.block.agenda import IDLE, empty_agenda
from palletwise.floor.plan import Plan
from palletwise.floor.rules import MAX_PRIORITY
from palletwise.floor.world import GOODS, NONE, Rows, empty_world, expiry_number, goods_row
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid

MAX_MOVES = 5_000_000


@dataclass(frozen=True)
class Flows:
    """Rows of GOODS, events.OPENING and events.MOVE. They name places of one floor."""

    goods: Rows
    opening: Rows
    moves: Rows


@dataclass(frozen=True)
class Outcome:
    run: events.Run
    opening: Rows  # with their lanes
    end_us: int


class NoPlace(Refusal):
    """A pallet of the opening stock does not fit."""

    @property
    def pallet(self) -> int:
        return int(self.details["pallet"])


class Places(Protocol):
    """Numbers the places that past moves name, as a `Plan` does."""

    def lane(self, name: str, field: str, or_overflow: bool = False) -> int: ...
    def dock(self, name: str, inbound: bool, field: str) -> int: ...


def simulate(
    plan: Plan,
    rules: pb.Rules,
    flows: Flows,
    vehicles: int,
    *,
    spread: float = 0.0,
    seed: int = 0,
    warm_up_us: int = 0,
    end_us: int = IDLE,
) -> Outcome:
    """`rules` must be completed. A move that got no vehicle has the lane NONE in `run.done`."""
    world = empty_world(plan, rules, len(flows.goods), len(flows.moves), vehicles)
    world.goods[:] = flows.goods
    opening, first_inbound = flows.opening.copy(), plan.points(pb.POINT_KIND_INBOUND)[0]
    if len(opening) and (i := events.store_opening_stock(world, opening, first_inbound)) != NONE:
        lane = opening[i].lane
        fault = "no lane has room" if lane == NONE else f"{plan.names[lane]!r} is full or taken"
        raise NoPlace(Reason.PLACE_UNSUITABLE, fault, f"opening_stock[{i}]", {"pallet": i})
    run = events.Run(
        flows.moves,
        np.empty(len(flows.moves), events.DONE),
        np.zeros(vehicles, events.ERRAND),
        empty_agenda(vehicles),
        np.zeros(2 * len(flows.goods), np.int64),
        np.zeros(plan.lanes, events.LANE_USE),
        np.zeros(1, events.TRAVEL),
        float(spread),
        seed,
        warm_up_us,
        end_us,
    )
    run.done.view(np.int32).fill(NONE)
    return Outcome(run, opening, events.run_events(world, run))


def past_flows(
    plan: Places,
    rules: pb.Rules,
    skus: Sequence[pb.Sku],
    opening_stock: Sequence[pb.OpeningPallet],
    moves: Sequence[pb.FloorMove],
) -> Flows:
    """Checks them too."""
    checks.at_most(opening_stock, MAX_MOVES, "opening_stock")
    checks.at_most(moves, MAX_MOVES, "moves")
    listed, by_lot = {sku.sku: sku for sku in skus}, rules.separate_lots
    lots: dict[str, dict[str, None]] = {}
    for field, items in (("opening_stock", opening_stock), ("moves", moves)):
        for i, item in enumerate(items):
            sku, lot = item.sku, item.lot if by_lot else ""  # type: ignore[attr-defined]
            if lot not in lots.get(sku, ()):
                checks.name(sku, f"{field}[{i}].sku")
                checks.text(lot, f"{field}[{i}].lot")
                lots.setdefault(sku, {"": None})[lot] = None
    rows = {key: n for n, key in enumerate((sku, lot) for sku in lots for lot in lots[sku])}
    goods = [goods_row(listed.get(sku) or pb.Sku(), rows[sku, ""]) for sku, _ in rows]

    def shared(item: pb.OpeningPallet | pb.FloorMove, field: str) -> tuple[int, int]:
        checks.day(item.expires, f"{field}.expires")
        return rows[item.sku, item.lot if by_lot else ""], expiry_number(item.expires)

    opening, start_s = np.empty(len(opening_stock), events.OPENING), moves[0].time_s if moves else 0
    for i, pallet in enumerate(opening_stock):
        field = f"opening_stock[{i}]"
        row, expires = shared(pallet, field)
        lane = plan.lane(pallet.lane, f"{field}.lane", or_overflow=True) if pallet.lane else NONE
        time_s = pallet.received_s if pallet.HasField("received_s") else start_s
        opening[i] = _microseconds(time_s, f"{field}.received_s"), row, lane, expires

    steps, before_s = np.empty(len(moves), events.MOVE), start_s
    for i, move in enumerate(moves):
        field = f"moves[{i}]"
        if move.time_s < before_s:
            raise invalid(f"{field}.time_s", "is before the move above it")
        checks.between(move.priority, 0, MAX_PRIORITY, f"{field}.priority")
        (row, expires), before_s = shared(move, field), move.time_s
        point = plan.dock(move.point, move.inbound, f"{field}.point")
        time_us = _microseconds(before_s, f"{field}.time_s")
        steps[i] = time_us, row, point, expires, move.priority, move.inbound
    return Flows(np.array(goods, GOODS), opening, steps)


def _microseconds(seconds: float, field: str) -> int:
    checks.between(seconds, 0, checks.LAST_SECOND, field)
    return round(seconds * 1e6)
