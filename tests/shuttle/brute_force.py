"""The best cost of a tiny shift, by trying every move in every state. It knows no planner code."""

from collections import Counter
from heapq import heappop, heappush

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb


def best_cost(shift):
    """(short, extra moves), or None if the arrivals cannot be stored."""
    depths = [channel.depth for channel in shift.channels if not channel.closed]
    stock = sorted(shift.stock, key=lambda pallet: pallet.position)
    rack = tuple(
        "".join(pallet.sku for pallet in stock if pallet.channel == channel.channel)
        for channel in shift.channels
        if not channel.closed
    )

    def put(rack, sku):
        for i, channel in enumerate(rack):
            if len(channel) < depths[i]:
                filled = channel + sku if shift.flow == pb.FLOW_FIFO else sku + channel
                yield (*rack[:i], filled, *rack[i + 1 :])

    def moves(rack, staged, wanted):
        for sku in set(staged) & set(wanted):
            yield (rack, staged.replace(sku, "", 1), wanted.replace(sku, "", 1)), 0
        for i, channel in enumerate(rack):
            if not channel:
                continue
            sku, rest = channel[0], (*rack[:i], channel[1:], *rack[i + 1 :])
            if sku in wanted:
                yield (rest, staged, wanted.replace(sku, "", 1)), 0
            if shift.blockers == pb.BLOCKERS_SET_ASIDE:
                yield (rest, staged, wanted), 1
            if len(staged) < shift.staging_places:
                yield (rest, "".join(sorted(staged + sku)), wanted), 1
            if shift.blockers == pb.BLOCKERS_RELOCATE:
                yield from (((after, staged, wanted), 1) for after in put(rest, sku))

    costs = {(rack, ""): (0, 0)}
    for period in sorted({row.period for rows in (shift.demand, shift.arrivals) for row in rows}):
        for arrival in (row for row in shift.arrivals if row.period == period):
            costs = least(
                ((after, staged), cost)
                for (rack, staged), cost in costs.items()
                for after in put(rack, arrival.sku)
            )
        ordered = Counter()
        for row in shift.demand:
            ordered[row.sku] += row.pallets * (row.period == period)
        fresh = sorted((c, (*state, "".join(ordered.elements()))) for state, c in costs.items())
        reached = {}
        while fresh:
            cost, state = heappop(fresh)
            if state not in reached:
                reached[state] = cost
                for after, extra in moves(*state):
                    if after not in reached:
                        heappush(fresh, ((cost[0], cost[1] + extra), after))
        costs = least((s[:2], (short + len(s[2]), extra)) for s, (short, extra) in reached.items())
    return min(costs.values(), default=None)


def least(pairs):
    return dict(sorted(pairs, key=lambda pair: pair[1], reverse=True))
