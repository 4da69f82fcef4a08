"""The best cost of a tiny shift, by trying every move in every state. It knows no planner code."""

from datetime import date
from heapq import heappop, heappush
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb


class Goods(NamedTuple):
    sku: str
    lot: str
    expires: str
    held: bool


def goods(row):
    return Goods(row.sku, row.lot, row.expires, row.held)


def fits(pallet, row):
    days = pallet.expires and date.fromisoformat(pallet.expires) - date.fromisoformat(row.date)
    wanted = pallet.sku == row.sku and row.lot in ("", pallet.lot) and not pallet.held
    return wanted and (not pallet.expires or days.days >= row.min_shelf_life_days)


def best_cost(shift, losses=None, faults=None):
    """(loss, extra moves), or None if the arrivals cannot be stored.

    A pallet short loses 1, or its row's entry in `losses`. `faults` judges the shipped goods, and
    then stands in the middle of the cost. Goods and rows are letters here, which is quicker.
    """
    kinds = sorted(
        {goods(it) for rows in (shift.stock, shift.staged, shift.arrivals) for it in rows}
    )
    serves = {
        chr(k): {chr(i) for i, row in enumerate(shift.demand) if fits(kind, row)}
        for k, kind in enumerate(kinds)
    }
    losses = losses or [1] * len(shift.demand)
    fifo, mode, places = shift.flow == pb.FLOW_FIFO, shift.blockers, shift.staging_places

    def letters(pallets):
        return "".join(chr(kinds.index(goods(it))) for it in pallets)

    usable = [channel for channel in shift.channels if not channel.closed]
    depths = [channel.depth for channel in usable]
    stock = sorted(shift.stock, key=lambda pallet: pallet.position)
    rack = tuple(letters(it for it in stock if it.channel == c.channel) for c in usable)

    def put(rack, pallet):
        for i, channel in enumerate(rack):
            if len(channel) < depths[i]:
                yield (*rack[:i], channel + pallet if fifo else pallet + channel, *rack[i + 1 :])

    def picks(pallet, shipped, wanted):
        for row in serves[pallet].intersection(wanted):
            yield "".join(sorted(shipped + pallet)) if faults else "", wanted.replace(row, "", 1)

    def moves(rack, staged, *rest):
        for pallet in set(staged):
            yield from (
                ((rack, staged.replace(pallet, "", 1), *it), 0) for it in picks(pallet, *rest)
            )
        for i, channel in enumerate(rack):
            if not channel:
                continue
            pallet, pulled = channel[0], (*rack[:i], channel[1:], *rack[i + 1 :])
            yield from (((pulled, staged, *it), 0) for it in picks(pallet, *rest))
            if mode == pb.BLOCKERS_SET_ASIDE:
                yield (pulled, staged, *rest), 1
            if len(staged) < places:
                yield (pulled, "".join(sorted(staged + pallet)), *rest), 1
            if mode == pb.BLOCKERS_RELOCATE:
                yield from (((after, staged, *rest), 1) for after in put(pulled, pallet))

    costs = {(rack, letters(shift.staged), ""): (0, 0)}
    for period in sorted({row.period for rows in (shift.demand, shift.arrivals) for row in rows}):
        for arrival in letters(row for row in shift.arrivals if row.period == period):
            costs = least(
                ((after, *rest), cost)
                for (rack, *rest), cost in costs.items()
                for after in put(rack, arrival)
            )
        rows = enumerate(shift.demand)
        ordered = "".join(chr(i) * row.pallets for i, row in rows if row.period == period)
        fresh, reached = sorted((cost, (*state, ordered)) for state, cost in costs.items()), {}
        while fresh:
            cost, state = heappop(fresh)
            if state not in reached:
                reached[state] = cost
                for after, extra in moves(*state):
                    if after not in reached:
                        heappush(fresh, ((cost[0], cost[1] + extra), after))
        costs = least(
            (state[:3], (loss + sum(losses[ord(row)] for row in state[3]), extra))
            for state, (loss, extra) in reached.items()
        )
    if faults:
        ends = costs.items()
        return min((c[0], faults([kinds[ord(it)] for it in state[2]]), c[1]) for state, c in ends)
    return min(costs.values(), default=None)


def least(pairs):
    return dict(sorted(pairs, key=lambda pair: pair[1], reverse=True))
