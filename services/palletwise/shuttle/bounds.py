"""Lower bounds at any size, by Lagrangian relaxation of the schedule.

A pulled pallet gets a price for each SKU and period. Each channel then sells as dearly as it can,
each order buys as cheaply as it can, and what buyers pay beyond what sellers get is a bound at any
prices. Prices move toward a balance, where the bound is that of the linear programme.
"""

from math import ceil
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.runtime.compiled import kernel
from palletwise.shuttle.schedule import NO_LIMIT, Outlook, out_of_stock

Floats = NDArray[np.float64]

ROUNDS = 3_000
FIRST_STEP, LAST_STEP = 0.1, 0.001


class Market(NamedTuple):
    prices: Floats  # by SKU and period
    rents: Floats  # of a staging place, by period
    lack: Floats  # what is bought beyond what is sold, by SKU and period
    crowding: Floats  # the places used beyond those there are, by period


def shortage_bound(outlook: Outlook, seconds: float) -> int:
    if outlook.reuse and outlook.places == NO_LIMIT:
        return out_of_stock(outlook)
    return max(out_of_stock(outlook), _climb(outlook, None, seconds))


def extra_moves_bound(outlook: Outlook, short: int, seconds: float) -> int:
    """Among the plans with at most `short` pallets short."""
    return _climb(outlook, short, seconds)


def _climb(outlook: Outlook, allowed: int | None, seconds: float) -> int:
    """Subgradient steps, smoothed and scaled as in Kingma and Ba's Adam."""
    skus, periods = outlook.demand.shape
    values, slopes, drift, spread = np.zeros((4, (skus + 1) * periods + 1))
    values[-1] = 1  # the price of a pallet short
    prices, lack = (flat[:-1].reshape(skus + 1, periods) for flat in (values, slopes))
    market = Market(prices[:-1], prices[-1], lack[:-1], lack[-1])
    best, start = 0.0, monotonic()
    for number in range(ROUNDS):
        done = max(number / ROUNDS, (monotonic() - start) / max(seconds, 1e-9))
        if done >= 1:
            break
        bound, short = _trade(outlook, market, values[-1], float(allowed is not None))
        best = max(best, bound - values[-1] * (allowed or 0))
        slopes[-1] = 0 if allowed is None else short - allowed
        drift += 0.1 * (slopes - drift)
        spread += 0.01 * (slopes**2 - spread)
        values += FIRST_STEP * (LAST_STEP / FIRST_STEP) ** done * drift / np.sqrt(spread + 0.1)
        values[-1 - periods :] = values[-1 - periods :].clip(0)
    return ceil(best - 1e-6)


@kernel
def _trade(
    outlook: Outlook, market: Market, short_price: float, move_price: float
) -> tuple[float, int]:
    """The bound at these prices, and the pallets short in it. Fills in the slopes."""
    periods = len(market.rents)
    rent_to_end = np.zeros(periods + 1)
    for t in range(periods - 1, -1, -1):
        if outlook.places == NO_LIMIT:
            market.rents[t] = 0
        rent_to_end[t] = rent_to_end[t + 1] + market.rents[t]
        market.crowding[t] = -outlook.places
    total, short = -outlook.places * rent_to_end[0], 0
    for sku in range(len(outlook.demand)):
        paid, missing = _buy(outlook, market, sku, short_price, move_price, rent_to_end)
        total, short = total + paid, short + missing
    worth = np.empty((outlook.skus.shape[1] + 1, periods + 1))
    for channel in range(len(outlook.sizes)):
        total -= _sell(outlook, market, channel, worth)
    return total, short


@kernel
def _buy(
    outlook: Outlook, market: Market, sku: int, short_price: float, move_price: float, rent: Floats
) -> tuple[float, int]:
    """An order takes the cheapest of: a pallet now, an earlier blocker, an arrival, or none."""
    prices, lack, periods = market.prices[sku], market.lack[sku], len(market.rents)
    costs, sources = np.empty(periods), np.empty(periods, np.int64)
    cheapest = 0
    for t in range(periods):
        if outlook.places:  # or it would pay to pull blockers without end
            prices[t] = max(prices[t], -move_price - rent[t])
        if prices[t] + rent[t] < prices[cheapest] + rent[cheapest]:
            cheapest = t
        lack[t], costs[t], sources[t] = 0, short_price, -1
        if prices[t] < costs[t]:
            costs[t], sources[t] = prices[t], t
        kept = move_price + prices[cheapest] + rent[cheapest] - rent[t]
        if outlook.reuse and kept < costs[t]:
            costs[t], sources[t] = kept, cheapest
    wanted = _less_arrivals(outlook, sku, costs)
    paid, short = 0.0, 0
    for t in range(periods):
        paid += wanted[t] * costs[t]
        if sources[t] < 0:
            short += wanted[t]
        else:
            lack[sources[t]] += wanted[t]
            for held in range(sources[t], t):
                market.crowding[held] += wanted[t]
    return paid, short


@kernel
def _less_arrivals(outlook: Outlook, sku: int, costs: Floats) -> NDArray[np.int64]:
    """Arrivals are free, and go to the dearest orders that they come in time for."""
    wanted: NDArray[np.int64] = outlook.demand[sku].copy()
    spare = outlook.inflow[sku].copy()
    for t in range(len(costs) - 1, -1, -1):  # the latest first, as they have the least choice
        while spare[t]:
            dearest = -1
            for later in range(t, len(costs)):
                if wanted[later] and costs[later] > (0 if dearest < 0 else costs[dearest]):
                    dearest = later
            if dearest < 0:
                break
            used = min(spare[t], wanted[dearest])
            spare[t], wanted[dearest] = spare[t] - used, wanted[dearest] - used
    return wanted


@kernel
def _sell(outlook: Outlook, market: Market, channel: int, worth: Floats) -> float:
    """`worth[j, t]` is the most that the pallets from j on bring, from period t on."""
    skus, size, periods = outlook.skus[channel], outlook.sizes[channel], len(market.rents)
    for j in range(size, -1, -1):
        for t in range(periods, -1, -1):
            worth[j, t] = 0
            if j < size and t < periods:
                worth[j, t] = max(worth[j, t + 1], market.prices[skus[j], t] + worth[j + 1, t])
    j = t = 0
    while j < size and t < periods:
        if worth[j, t] > worth[j, t + 1]:
            market.lack[skus[j], t] -= 1
            j += 1
        else:
            t += 1
    return float(worth[0, 0])
