"""The channel for one pallet that has just arrived, or that is wanted now."""

from collections.abc import Sequence
from datetime import datetime

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.words import counted
from palletwise.shuttle import labels, periods
from palletwise.shuttle.forecast import Forecast
from palletwise.shuttle.outlooks import at_the_start
from palletwise.shuttle.pallet_rules import FLOOR, TunedRule
from palletwise.shuttle.problem import Problem
from palletwise.shuttle.rack import Rack
from palletwise.shuttle.shelves import Shelves

_UNFIT = ""  # as the SKU of a pallet that only blocks
_FULL = Reason.PLACE_UNSUITABLE, "every open channel is full", "shift.channels"


def by_turnover(
    shift: pb.Shift, sku: str, turnover: Sequence[pb.Turnover], leaving: bool
) -> pb.ChooseChannelResponse:
    """As a replay's tuned rules do it."""
    names = [channel.channel for channel in shift.channels if not channel.closed]
    shelves = _shelves(shift, names)
    rule = TunedRule(shelves, _forecast(shift, turnover))
    if leaving:
        if not (shelves.of[sku] or shelves.floor[sku]):
            message = "no pallet of it that is fit to ship is in an open channel, or in staging"
            raise Refusal(Reason.PLACE_UNSUITABLE, message, "sku")
        channel = rule.channel_with(sku)
        answer = _taken_from(shelves, channel, sku)
    elif (channel := rule.channel_for(sku)) == FLOOR:
        raise Refusal(*_FULL)
    else:
        answer = _put_into(shelves, channel, sku)
    answer.channel = "" if channel == FLOOR else names[channel]
    return answer


def _shelves(shift: pb.Shift, names: list[str]) -> Shelves:
    def goods(it: pb.Pallet) -> str:
        return _UNFIT if it.held or "" < it.expires < shift.start_date else it.sku

    depths = [channel.depth for channel in shift.channels if not channel.closed]
    shelves = Shelves(depths, shift.flow == pb.FLOW_FIFO)
    numbers = {name: number for number, name in enumerate(names)}
    for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
        if pallet.channel in numbers:
            shelves.put(goods(pallet), numbers[pallet.channel], at_the_back=True)
    shelves.floor.update(map(goods, shift.staged))
    return shelves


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
        forecast.orders[row.sku] += [at[row.period]] * (0 if row.departed else row.pallets)
    forecast.per_hour = {row.sku: row.demand_per_day / 24 for row in turnover}
    return forecast


def _taken_from(shelves: Shelves, channel: int, sku: str) -> pb.ChooseChannelResponse:
    blockers = 0 if channel == FLOOR else shelves.channels[channel].index(sku)
    if channel == FLOOR:
        reason = "None is at a pick face, but one stands in staging."
    elif blockers:
        behind = f"it is behind {counted(blockers, 'pallet')}"
        reason = f"None is at a pick face. Here {behind}, which is best for the known orders."
    elif shelves.holds_only(channel, sku):
        reason = "Of the channels with only this SKU, this one is nearest to empty."
    else:
        reason = "Here it stands in front of another SKU, which taking it helps to free."
    return pb.ChooseChannelResponse(reason=reason, blockers=blockers, free_of_blockage=not blockers)


def _put_into(shelves: Shelves, channel: int, sku: str) -> pb.ChooseChannelResponse:
    if not shelves.channels[channel]:
        reason = "This channel is empty, and no started one ends with this SKU."
    elif shelves.last_in(channel) == sku:
        reason = "The last pallet that went into this channel has the same SKU."
    else:
        reason = "No channel is free for this SKU. By orders and turnover, this one risks least."
    return pb.ChooseChannelResponse(
        reason=reason, free_of_blockage=shelves.holds_only(channel, sku)
    )


def by_orders(shift: pb.Shift, sku: str) -> pb.ChooseChannelResponse:
    """Each order is taken to get the pallet nearest a pick face, and this one what is left."""
    first = min(shift.demand, key=lambda row: row.period, default=pb.Demand())
    shift.arrivals.add(sku=sku, period=first.period, date=first.date, time=first.time)
    problem = Problem(shift)
    rack, [pallet] = Rack(problem), problem.arrivals[0]
    if not rack.room.any():
        raise Refusal(*_FULL)
    outlook = at_the_start(problem)
    lines = labels.by_pallet(problem, outlook, labels.completed(problem, outlook))
    rack.label(labels.dues(problem, lines))
    choice, due = rack.choose(problem.sku[pallet], rack.due[pallet]), rack.due[pallet]
    when = "No known order needs it"
    if due < problem.periods:
        period, moment = problem.period_names[due]
        word = "on" if moment.date else "at"
        when = f"It is needed {f'{word} {moment}' if any(moment) else f'in period {period}'}"
    elif unmixed := _unmixed(shift, rack, sku):
        name, where = unmixed
        reason = f"{when}, and this channel {where}."
        return pb.ChooseChannelResponse(channel=name, reason=reason, free_of_blockage=True)
    if choice.blocks:
        where = "no channel with room avoids a blockage; this one does least harm"
    elif rack.channels[choice.channel]:
        where = f"the pallets in this channel leave no {'later' if problem.fifo else 'sooner'}"
    else:
        where = "this channel is empty, and no started one suits it"
    return pb.ChooseChannelResponse(
        channel=problem.channel_names[choice.channel],
        reason=f"{when}, and {where}.",
        free_of_blockage=not choice.blocks,
    )


def _unmixed(shift: pb.Shift, rack: Rack, sku: str) -> tuple[str, str] | None:
    """Orders that are not known yet are served best by channels of one SKU."""
    others = {pallet.channel for pallet in shift.stock if pallet.sku != sku}
    options = [
        (not pallets, room, name)
        for name, pallets, room in zip(
            rack.problem.channel_names, rack.channels, rack.room, strict=True
        )
        if room and name not in others
    ]
    if not options:
        return None
    empty, _, name = min(options)
    return name, "is empty" if empty else "holds only this SKU"
