"""Checks a shift, and fills in what it leaves to be understood."""

from collections import Counter

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid

MAX_DEPTH = 200
MAX_CHANNELS = 20_000
MAX_ROWS = 300_000
MAX_PERIODS = 400
MAX_CELLS = 2_000_000  # SKUs times periods
MAX_ORDERED = 1_000_000


def completed(given: pb.Shift) -> pb.Shift:
    """A copy with every channel and its depth, a flow, a mode, and a number for every period."""
    shift = pb.Shift()
    shift.CopyFrom(given)
    checks.member(shift.flow, pb.Flow.DESCRIPTOR, "shift.flow")
    checks.member(shift.blockers, pb.Blockers.DESCRIPTOR, "shift.blockers")
    shift.flow = shift.flow or pb.FLOW_FIFO
    shift.blockers = shift.blockers or pb.BLOCKERS_RELOCATE
    if shift.HasField("staging_places") != (shift.blockers == pb.BLOCKERS_STAGE):
        raise invalid("shift.staging_places", "is needed when blockers are staged, and only then")
    checks.between(shift.staging_places, 0, MAX_ROWS, "shift.staging_places")
    _check_rows(shift)
    _list_channels(shift)
    _check_stock(shift)
    _number_periods(shift)
    _check_room(shift)
    return shift


def _check_rows(shift: pb.Shift) -> None:
    for table, label in (("stock", "pallet"), ("demand", "order"), ("arrivals", "pallet")):
        rows = getattr(shift, table)
        checks.at_most(rows, MAX_ROWS, f"shift.{table}")
        for column, check in (("sku", checks.name), (label, checks.text)):
            first_rows = {getattr(row, column): i for i, row in reversed(list(enumerate(rows)))}
            for value, i in first_rows.items():
                check(value, f"shift.{table}[{i}].{column}")
    for i, demand in enumerate(shift.demand):
        checks.between(demand.pallets, 0, MAX_ORDERED, f"shift.demand[{i}].pallets")
    if sum(demand.pallets for demand in shift.demand) > MAX_ORDERED:
        raise Refusal(Reason.TOO_LARGE, f"is over {MAX_ORDERED:,} pallets", "shift.demand")
    checks.distinct((pallet.pallet for pallet in shift.stock), "shift.stock[{}].pallet")
    checks.distinct((pallet.pallet for pallet in shift.arrivals), "shift.arrivals[{}].pallet")
    stocked = {pallet.pallet for pallet in shift.stock} - {""}
    for i, arrival in enumerate(shift.arrivals):
        if arrival.pallet in stocked:
            raise invalid(f"shift.arrivals[{i}].pallet", f"{arrival.pallet!r} is in stock already")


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
            raise invalid("shift.depth", "is required when there is no stock to tell it by")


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


def _number_periods(shift: pb.Shift) -> None:
    rows: list[tuple[str, int, pb.Demand | pb.Arrival]] = [
        *(("demand", i, row) for i, row in enumerate(shift.demand)),
        *(("arrivals", i, row) for i, row in enumerate(shift.arrivals)),
    ]
    numbers = {day: n for n, day in enumerate(sorted({row.date for *_, row in rows} - {""}), 1)}
    for table, i, row in rows:
        if not numbers:
            checks.between(row.period, 0, 2**31, f"shift.{table}[{i}].period")
        elif not row.date:
            raise invalid(f"shift.{table}[{i}].period", "must be a date, as the other periods are")
        else:
            checks.day(row.date, f"shift.{table}[{i}].date")
            row.period = numbers[row.date]
    periods, skus = {row.period for *_, row in rows}, {row.sku for row in shift.demand}
    if len(periods) > MAX_PERIODS or len(periods) * len(skus) > MAX_CELLS:
        limits = f"{MAX_PERIODS} periods, and {MAX_CELLS:,} SKUs times periods"
        raise Refusal(Reason.TOO_LARGE, f"is past the limits of {limits}", "shift.demand")


def _check_room(shift: pb.Shift) -> None:
    """Refuses the first arrival that has no place even if every earlier order is picked."""
    usable = {channel.channel: channel.depth for channel in shift.channels if not channel.closed}
    held = Counter(pallet.sku for pallet in shift.stock if pallet.channel in usable)
    places, stored = sum(usable.values()), held.total()
    demand = sorted(shift.demand, key=lambda row: row.period, reverse=True)
    first = min((row.period for rows in (demand, shift.arrivals) for row in rows), default=0)
    now = first
    for i, arrival in sorted(enumerate(shift.arrivals), key=lambda pair: pair[1].period):
        if arrival.period > now:
            now = arrival.period
            while demand and demand[-1].period < now:
                order = demand.pop()
                picked = min(order.pallets, held[order.sku])
                held[order.sku], stored = held[order.sku] - picked, stored - picked
            if shift.blockers == pb.BLOCKERS_SET_ASIDE:
                stored = 0
        held[arrival.sku] += 1
        stored += 1
        if stored > places + shift.staging_places * (now > first):
            when = arrival.date or f"period {arrival.period}"
            raise invalid(f"shift.arrivals[{i}]", f"the open channels are full by then ({when})")
