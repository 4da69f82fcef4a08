"""Checks a shift, and fills in what it leaves to be understood."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.shuttle import periods, replanning, warnings

MAX_DEPTH = 200
MAX_CHANNELS = 20_000
MAX_ROWS = 300_000
MAX_PERIODS = 5_000
MAX_PAIRS = 20_000_000  # of an order line and a kind of pallet of its SKU
MAX_ORDERED = 1_000_000
MAX_PRIORITY, MAX_PRIORITIES = 1_000_000, 1_000
_CREW = {
    "forklifts": (1, 1_000),
    "shuttles": (1, 1_000),
    "visit_s": (0, 3_600),
    "pick_s": (0, 3_600),
    "relocation_s": (0, 3_600),
    "lead_minutes": (1, 10_080),
}
_CHECKS: dict[str, Callable[[Any, str], None]] = {
    "sku": checks.name,
    **dict.fromkeys(("pallet", "order", "door", "lot"), checks.text),
    **dict.fromkeys(("expires", "received"), checks.day),
    "priority": lambda value, field: checks.between(value, -MAX_PRIORITY, MAX_PRIORITY, field),
    "min_shelf_life_days": lambda value, field: checks.between(value, 0, checks.MAX_DAYS, field),
    "pallets": lambda value, field: checks.between(value, 0, MAX_ORDERED, field),
}


class Checked(NamedTuple):
    shift: pb.Shift
    warnings: list[str]


def completed(given: pb.Shift) -> pb.Shift:
    return checked(given).shift


def checked(given: pb.Shift) -> Checked:
    """A copy with every channel and its depth, a flow, a mode, a start date, and a number for every
    period. Its stock and demand are what the `made` moves have left."""
    shift = pb.Shift()
    shift.CopyFrom(given)
    checks.member(shift.flow, pb.Flow.DESCRIPTOR, "shift.flow")
    checks.member(shift.blockers, pb.Blockers.DESCRIPTOR, "shift.blockers")
    shift.flow = shift.flow or pb.FLOW_FIFO
    shift.blockers = shift.blockers or pb.BLOCKERS_RELOCATE
    _check_settings(shift)
    _check_rows(shift)
    _list_channels(shift)
    _check_stock(shift)
    periods.number(shift)
    for row in shift.demand:
        if not row.pallets:  # a cancelled order takes no door
            row.order = row.door = ""
    _check_size(shift)
    days = (row.date for row in shift.demand if row.date)
    shift.start_date = shift.start_date or min(days, default=date.today().isoformat())
    found = replanning.resume(shift, bool(given.start_date))
    if not (given.start_date or given.made):
        periods.settle_start(shift)
    found = warnings.assumed(given, shift) + found
    if len(shift.staged) > shift.staging_places:
        taken = f"must be at least {len(shift.staged):,}, as so many pallets are in staging"
        raise invalid("shift.staging_places", taken)
    _check_room(shift)
    return Checked(shift, found + replanning.keep(shift) if shift.kept else found)


def _check_settings(shift: pb.Shift) -> None:
    if shift.blockers == pb.BLOCKERS_STAGE and not shift.HasField("staging_places"):
        raise invalid("shift.staging_places", "is needed when blockers are staged")
    stages = shift.blockers in (pb.BLOCKERS_STAGE, pb.BLOCKERS_RELOCATE)
    if shift.HasField("staging_places") and not stages:
        raise invalid("shift.staging_places", "is only for blockers that are staged or relocated")
    checks.between(shift.staging_places, 0, MAX_ROWS, "shift.staging_places")
    checks.between(shift.rotation_days, 0, checks.MAX_DAYS, "shift.rotation_days")
    periods.check_day(shift.start_date, "shift.start_date")
    periods.check_clock(shift.start_time, "shift.start_time")
    for field, value in shift.crew.ListFields():
        checks.between(value, *_CREW[field.name], f"shift.crew.{field.name}")
    for table in ("made", "kept"):
        checks.at_most(getattr(shift, table), 2 * MAX_ORDERED, f"shift.{table}")


def _check_rows(shift: pb.Shift) -> None:
    for table in ("stock", "staged", "demand", "arrivals"):
        checks.at_most(getattr(shift, table), MAX_ROWS, f"shift.{table}")
        rows = list(getattr(shift, table))
        for column, check in _CHECKS.items():
            if rows and hasattr(rows[0], column):
                values = list(map(attrgetter(column), rows))
                for value in dict.fromkeys(values):
                    try:
                        check(value, column)
                    except Refusal:
                        check(value, f"shift.{table}[{values.index(value)}].{column}")
    if sum(demand.pallets for demand in shift.demand) > MAX_ORDERED:
        raise Refusal(Reason.TOO_LARGE, f"is over {MAX_ORDERED:,} pallets", "shift.demand")
    stocked = {""}
    for table in ("stock", "staged", "arrivals"):
        ids = [pallet.pallet for pallet in getattr(shift, table)]
        checks.distinct(ids, f"shift.{table}[{{}}].pallet")
        for i, name in enumerate(ids):
            if name and name in stocked:
                raise invalid(f"shift.{table}[{i}].pallet", f"{name!r} is in stock already")
        stocked.update(ids)


def _list_channels(shift: pb.Shift) -> None:
    checks.between(shift.channel_count, 0, MAX_CHANNELS, "shift.channel_count")
    checks.between(shift.depth, 0, MAX_DEPTH, "shift.depth")
    if shift.channels and shift.channel_count:
        raise invalid("shift.channel_count", "give this or a list of channels, not both")
    if not shift.channels:
        named = dict.fromkeys(pallet.channel for pallet in shift.stock if pallet.channel)
        for name in map(str, range(1, shift.channel_count + 1) or named):
            shift.channels.add(channel=name)
    checks.some(shift.channels, MAX_CHANNELS, "shift.channels")
    checks.distinct((channel.channel for channel in shift.channels), "shift.channels[{}].channel")
    deepest = max((max(pallet.position, 1) for pallet in shift.stock), default=0)
    for i, channel in enumerate(shift.channels):
        checks.name(channel.channel, f"shift.channels[{i}].channel")
        checks.between(channel.depth, 0, MAX_DEPTH, f"shift.channels[{i}].depth")
        channel.depth = channel.depth or shift.depth or min(deepest, MAX_DEPTH)
        if not channel.depth:
            raise invalid("shift.depth", "is required when there is no stock that shows it")


def _check_stock(shift: pb.Shift) -> None:
    depths = {channel.channel: channel.depth for channel in shift.channels}
    taken: dict[tuple[str, int], int] = {}
    for i, pallet in enumerate(shift.stock):
        channel, position = place = pallet.channel, pallet.position
        if channel not in depths:
            raise invalid(f"shift.stock[{i}].channel", f"there is no channel {channel[:200]!r}")
        if not 1 <= position <= depths[channel]:
            fault = f"channel {channel!r} has positions 1 to {depths[channel]}, and no {position}"
            raise invalid(f"shift.stock[{i}].position", fault)
        if taken.setdefault(place, i) != i:
            fault = f"channel {channel!r} has two pallets at position {position}"
            raise invalid(f"shift.stock[{i}].position", fault)
    for (channel, position), i in taken.items():
        if position > 1 and (channel, position - 1) not in taken:
            fault = f"channel {channel!r} has a gap at position {position - 1} (1 is the pick face)"
            raise invalid(f"shift.stock[{i}].position", fault)


def _check_size(shift: pb.Shift) -> None:
    demand = list(shift.demand)
    terms = [(it.sku, it.period, it.priority, it.lot, it.min_shelf_life_days) for it in demand]
    lines = [line for line, _ in groupby(sorted(terms, key=lambda it: it[:3]))]
    lots, rotates = {(it.sku, it.lot) for it in demand}, shift.HasField("rotation_days")
    kinds: set[tuple[Any, ...]] = {(it.sku, it.lot, it.expires, it.period) for it in shift.arrivals}
    for it in (*shift.stock, *shift.staged):
        kinds.add((it.sku, it.lot * ((it.sku, it.lot) in lots), it.expires, it.received * rotates))
    by_sku = Counter(sku for sku, *_ in lines)
    for count, limit, what in (
        (len(periods.moments(shift)), MAX_PERIODS, "periods"),
        (len({it.priority for it in demand}), MAX_PRIORITIES, "different priorities"),
        (
            sum(by_sku[sku] for sku, *_ in kinds),
            MAX_PAIRS,
            "pairs of an order line and a lot or date of its SKU",
        ),
    ):
        if count > limit:
            message = f"has {count:,} {what}; the limit is {limit:,}"
            raise Refusal(Reason.TOO_LARGE, message, "shift.demand")


def _check_room(shift: pb.Shift) -> None:
    """Refuses the first arrival that has no place even if every earlier order is picked."""
    usable = {channel.channel: channel.depth for channel in shift.channels if not channel.closed}
    there = Counter(pallet.sku for pallet in shift.stock if pallet.channel in usable)
    there.update(pallet.sku for pallet in shift.staged)
    places, stored = sum(usable.values()) + len(shift.staged), there.total()
    spare_places = shift.staging_places - len(shift.staged)
    demand = sorted(shift.demand, key=lambda row: row.period, reverse=True)
    first = min((row.period for rows in (demand, shift.arrivals) for row in rows), default=0)
    now = first
    for i, arrival in sorted(enumerate(shift.arrivals), key=lambda pair: pair[1].period):
        if arrival.period > now:
            now = arrival.period
            while demand and demand[-1].period < now:
                order = demand.pop()
                picked = min(order.pallets, there[order.sku])
                there[order.sku], stored = there[order.sku] - picked, stored - picked
            if shift.blockers == pb.BLOCKERS_SET_ASIDE:
                stored = 0
        there[arrival.sku] += 1
        stored += 1
        if stored > places + spare_places * (now > first):
            when = periods.name(arrival)
            raise invalid(f"shift.arrivals[{i}]", f"the open channels are full by then ({when})")
