"""The channel for a pallet that has just arrived, by the known orders alone."""

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.errors import Reason, Refusal
from palletwise.shuttle import labels
from palletwise.shuttle.problem import Problem
from palletwise.shuttle.rack import Rack
from palletwise.shuttle.snapshot import at_the_start


def by_orders(shift: pb.Shift, sku: str) -> pb.ChooseChannelResponse:
    """Each order is taken to get the pallet nearest a pick face, and this one what is left."""
    first = min(shift.demand, key=lambda row: row.period, default=pb.Demand())
    shift.arrivals.add(sku=sku, period=first.period, date=first.date, time=first.time)
    problem = Problem(shift)
    rack, [pallet] = Rack(problem), problem.arrivals[0]
    if not rack.room.any():
        raise Refusal(Reason.PLACE_UNSUITABLE, "every open channel is full", "shift.channels")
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
        where = "this channel is empty, and no partly filled channel suits it"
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
