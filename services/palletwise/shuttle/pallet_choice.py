"""The channel for one pallet that comes or leaves now, by the rules that a replay plays."""

from collections.abc import Sequence
from datetime import datetime

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.words import counted
from palletwise.shuttle import periods
from palletwise.shuttle.forecast import Forecast
from palletwise.shuttle.live_rack import LiveRack
from palletwise.shuttle.pallet_rules import FLOOR, TunedRule
from palletwise.shuttle.validation import MAX_ROWS
from palletwise.stock.shelf_life import expired_by

_UNFIT = ""  # as the SKU of a pallet that only blocks


def check_turnover(rows: Sequence[pb.Turnover]) -> None:
    checks.at_most(rows, MAX_ROWS, "turnover")
    checks.distinct((row.sku for row in rows), "turnover[{}].sku")
    for i, row in enumerate(rows):
        checks.name(row.sku, f"turnover[{i}].sku")
        checks.between(row.demand_per_day, 0, 10**7, f"turnover[{i}].demand_per_day")


def by_turnover(
    shift: pb.Shift, sku: str, turnover: Sequence[pb.Turnover], leaving: bool
) -> pb.ChooseChannelResponse:
    if shift.HasField("rotation_days"):
        raise invalid("shift.rotation_days", "is for Plan; this call does not rotate stock")
    names = [channel.channel for channel in shift.channels if not channel.closed]
    rack = _live_rack(shift, names)
    rule = TunedRule(rack, _forecast(shift, turnover))
    if leaving:
        if not (rack.of[sku] or rack.floor[sku]):
            message = f"{sku!r} has no pallet that is in an open channel, fit to ship, and not "
            message += "of a lot that an order names"
            raise Refusal(Reason.PLACE_UNSUITABLE, message, "sku")
        channel = rule.channel_with(sku)
        answer = _taken_from(rack, channel, sku)
        if answer.blockers and shift.blockers == pb.BLOCKERS_LEAVE:
            raise Refusal(Reason.PLACE_UNSUITABLE, f"{sku!r} has no pallet at a pick face", "sku")
    elif (channel := rule.channel_for(sku)) == FLOOR:
        raise Refusal(Reason.PLACE_UNSUITABLE, "every open channel is full", "shift.channels")
    else:
        answer = _put_into(rack, channel, sku)
    answer.channel = "" if channel == FLOOR else names[channel]
    return answer


def _goods(it: pb.Pallet | pb.Demand) -> str:
    """A lot that an order names is kept for that, as if it were a SKU of its own."""
    return f"{it.sku}\n{it.lot}" if it.lot else it.sku


def _live_rack(shift: pb.Shift, names: list[str]) -> LiveRack:
    named = {_goods(row) for row in shift.demand if row.pallets and not row.departed}

    def goods(it: pb.Pallet) -> str:
        if it.held or expired_by(it.expires, shift.start_date):
            return _UNFIT
        return _goods(it) if _goods(it) in named else it.sku

    depths = [channel.depth for channel in shift.channels if not channel.closed]
    rack = LiveRack(depths, shift.flow == pb.FLOW_FIFO)
    numbers = {name: number for number, name in enumerate(names)}
    for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
        if pallet.channel in numbers:
            rack.put(goods(pallet), numbers[pallet.channel], at_the_back=True)
    rack.floor.update(map(goods, shift.staged))
    return rack


def _forecast(shift: pb.Shift, turnover: Sequence[pb.Turnover]) -> Forecast:
    """It is now the start of the shift, or else its first period."""

    def hours(date: str, time: str) -> float:
        when = datetime.fromisoformat(f"{date or shift.start_date} {time or '00:00'}")
        return (when - datetime.min).total_seconds() / 3_600

    moments = periods.moments(shift)
    at = {it: hours(*when) if any(when) else 24.0 * it for it, when in moments.items()}
    forecast = Forecast()
    forecast.now, forecast.known_until = min(at.values(), default=0), max(at.values(), default=0)
    if shift.start_time and any(map(any, moments.values())):
        forecast.now = hours("", shift.start_time)
    for row in sorted(shift.demand, key=lambda row: row.period):
        forecast.orders[_goods(row)] += [at[row.period]] * (0 if row.departed else row.pallets)
    forecast.per_hour = {row.sku: row.demand_per_day / 24 for row in turnover}
    return forecast


def _taken_from(rack: LiveRack, channel: int, sku: str) -> pb.ChooseChannelResponse:
    blockers = 0 if channel == FLOOR else rack.channels[channel].index(sku)
    if channel == FLOOR:
        reason = "None is at a pick face, but one stands in staging."
    elif blockers:
        behind = f"it is behind {counted(blockers, 'pallet')}"
        reason = f"None is at a pick face. Here {behind}, which is best for the known orders."
    elif rack.holds_only(channel, sku):
        reason = "Of the channels with only this SKU, this one is nearest to empty."
    else:
        reason = "Here it stands in front of another SKU, so taking it helps to free that SKU."
    return pb.ChooseChannelResponse(reason=reason, blockers=blockers, free_of_blockage=not blockers)


def _put_into(rack: LiveRack, channel: int, sku: str) -> pb.ChooseChannelResponse:
    if not rack.channels[channel]:
        reason = "This channel is empty, and no partly filled channel ends with this SKU."
    elif rack.last_in(channel) == sku:
        reason = "The last pallet that went into this channel has the same SKU."
    else:
        reason = (
            "No channel is free for this SKU. "
            "By the orders and the turnover, this one has the lowest risk of a blockage."
        )
    return pb.ChooseChannelResponse(reason=reason, free_of_blockage=rack.holds_only(channel, sku))
