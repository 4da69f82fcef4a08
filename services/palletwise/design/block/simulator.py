"""Runs flows of pallets over a floor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.design.block import bookings, disruptions, events
from palletwise.design.block.agenda import IDLE, empty_agenda
from palletwise.design.block.run import (
    Done,
    Errand,
    LaneUse,
    Move,
    OpeningPallet,
    Rest,
    Run,
    Travel,
)
from palletwise.design.block.traffic_run import Driven, TrafficRun
from palletwise.floor.abilities import equip
from palletwise.floor.batteries import metering
from palletwise.floor.plan import Plan
from palletwise.floor.rows import Rows
from palletwise.floor.rules import MAX_PRIORITY
from palletwise.floor.traffic.road_map import RoadMap, road_map_of
from palletwise.floor.traffic.state import empty_traffic
from palletwise.floor.world import NONE, Goods, empty_world, expiry_number, goods_row
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid

MAX_MOVES = 5_000_000


@dataclass(frozen=True)
class Flows:
    """They name places of one floor."""

    goods: Rows[Goods]
    opening: Rows[OpeningPallet]
    moves: Rows[Move]


@dataclass(frozen=True)
class Outcome:
    run: Run
    opening: Rows[OpeningPallet]  # with their lanes
    end_us: int
    driven: Driven | None = None  # with traffic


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
    disrupted: pb.Disruptions | None = None,
    rests: Rows[Rest] | None = None,
    abilities: Sequence[pb.Abilities] = (),
    tracked_us: tuple[int, int] | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> Outcome:
    """`rules` must be completed. A move that got no vehicle has the lane NONE in `run.done`.

    With traffic, tracks are kept between the two times of `tracked_us`.
    """
    road_map, disrupted = roads_for(plan, rules, vehicles, disrupted or pb.Disruptions())
    network = road_map.roads.network if road_map else None
    world = empty_world(plan, rules, len(flows.goods), len(flows.moves), vehicles, network)
    world = world._replace(policy=metering(world.policy, disrupted))
    world.goods[:] = flows.goods
    opening, first_inbound = flows.opening.copy(), plan.points(pb.POINT_KIND_INBOUND)[0]
    if len(opening) and (i := bookings.store_opening_stock(world, opening, first_inbound)) != NONE:
        lane = opening[i].lane
        fault = "no lane has room" if lane == NONE else f"{plan.names[lane]!r} is full or taken"
        raise NoPlace(Reason.PLACE_UNSUITABLE, fault, f"opening_stock[{i}]", {"pallet": i})
    run = Run(
        moves=flows.moves,
        done=Done.table(len(flows.moves)),
        errands=Errand.table(vehicles),
        agenda=empty_agenda(vehicles * (2 if road_map else 1)),
        blocked_us=np.zeros(len(world.queues) - 1, np.int64),
        lane_use=LaneUse.table(plan.lanes),
        travel=Travel.table(1),
        spread=float(spread),
        wear=disruptions.wear_of(disrupted),
        rests=Rest.table(0) if rests is None else rests,
        seed=seed,
        warm_up_us=warm_up_us,
        end_us=end_us,
    )
    if not road_map:
        return Outcome(run, opening, events.run_events(world, run))
    equip(world, plan, fleet := abilities or [pb.Abilities()] * vehicles)
    traffic = empty_traffic(road_map, rules, [it.speed_m_s for it in fleet])
    traffic_run = TrafficRun(world, run, road_map, traffic, disrupted.closures, advance)
    return Outcome(run, opening, *traffic_run.to_the_end(tracked_us))


def roads_for(
    plan: Plan, rules: pb.Rules, vehicles: int, disrupted: pb.Disruptions
) -> tuple[RoadMap | None, pb.Disruptions]:
    """Checks that the floor suits the fleet. Returns the disruptions with nothing left open."""
    road_map = road_map_of(plan, rules)
    if road_map:
        road_map.require_parking(vehicles, "vehicles")
    whole = disruptions.completed(disrupted)
    disruptions.check_floor(whole, plan, road_map)
    return road_map, whole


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
    goods = [
        goods_row(listed.get(sku) or pb.Sku(), n, rows[sku, ""]) for n, (sku, _) in enumerate(rows)
    ]

    start_s = moves[0].time_s if moves else 0

    def goods_of(item: pb.OpeningPallet | pb.FloorMove) -> int:
        return rows[item.sku, item.lot if by_lot else ""]

    return Flows(
        Goods.table_of(goods),
        _opening_table(plan, opening_stock, start_s, goods_of),
        _moves_table(plan, moves, goods_of),
    )


def _opening_table(
    plan: Places,
    pallets: Sequence[pb.OpeningPallet],
    start_s: float,
    goods_of: Callable[[pb.OpeningPallet], int],
) -> Rows[OpeningPallet]:
    table = OpeningPallet.table(len(pallets), goods=[goods_of(pallet) for pallet in pallets])
    times_us, lanes, expiries = table["time_us"], table["lane"], table["expires"]
    for i, pallet in enumerate(pallets):
        field = f"opening_stock[{i}]"
        expiries[i] = _expiry(pallet.expires, f"{field}.expires")
        if pallet.lane:
            lanes[i] = plan.lane(pallet.lane, f"{field}.lane", or_overflow=True)
        time_s = pallet.received_s if pallet.HasField("received_s") else start_s
        times_us[i] = _microseconds(time_s, f"{field}.received_s")
    return table


def _moves_table(
    plan: Places, moves: Sequence[pb.FloorMove], goods_of: Callable[[pb.FloorMove], int]
) -> Rows[Move]:
    table, before_s = Move.table(len(moves)), moves[0].time_s if moves else 0
    times_us, goods, points = table["time_us"], table["goods"], table["point"]
    expiries, priorities, inbound = table["expires"], table["priority"], table["inbound"]
    for i, move in enumerate(moves):
        field = f"moves[{i}]"
        if move.time_s < before_s:
            raise invalid(f"{field}.time_s", "is before the move above it")
        checks.between(move.priority, 0, MAX_PRIORITY, f"{field}.priority")
        goods[i], priorities[i], inbound[i] = goods_of(move), move.priority, move.inbound
        expiries[i], before_s = _expiry(move.expires, f"{field}.expires"), move.time_s
        points[i] = plan.dock(move.point, move.inbound, f"{field}.point")
        times_us[i] = _microseconds(before_s, f"{field}.time_s")
    return table


def _expiry(expires: str, field: str) -> int:
    checks.day(expires, field)
    return expiry_number(expires)


def _microseconds(seconds: float, field: str) -> int:
    checks.between(seconds, 0, checks.LAST_SECOND, field)
    return round(seconds * 1e6)
