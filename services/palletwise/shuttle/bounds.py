"""Lower bounds at any size, by Lagrangian relaxation of the schedule.

Each order line offers a price for a pallet, and each channel sells as dearly as it can. What the
lines would pay for all they order, less what the channels get, is a bound at any prices. The prices
move toward a balance, where the bound is highest.
"""

from math import ceil
from time import monotonic

import numpy as np

from palletwise.runtime.compiled import kernel
from palletwise.shuttle import redraw, tally
from palletwise.shuttle.redraw import Prices, Scratch
from palletwise.shuttle.schedule import NO_LIMIT, STAGED, Outlook
from palletwise.shuttle.tally import Tally

ROUNDS = 3_000
FIRST_STEP, LAST_STEP = 0.03, 0.001
ROWS_AT_ONCE = 500  # between looks at the clock


def shortage_bound(outlook: Outlook, seconds: float) -> int:
    return _climb(outlook, None, seconds)


def extra_moves_bound(outlook: Outlook, short: int, seconds: float) -> int:
    """Among the plans with at most `short` pallets short."""
    return _climb(outlook, short, seconds)


def _climb(outlook: Outlook, allowed: int | None, seconds: float) -> int:
    """Subgradient steps, smoothed and scaled as in Kingma and Ba's Adam."""
    demand, lines, rows = outlook.demand, len(outlook.demand), len(outlook.sizes)
    values, slopes, drift, spread = np.zeros((4, lines + outlook.periods + 1))
    offers, rents = values[:lines], values[lines:-1]
    values[-1] = 1  # the price of a pallet short
    rent, bonus = np.zeros(outlook.periods + 1), np.zeros(len(outlook.turn))
    prices = Prices(offers, offers, bonus, rent, float(allowed is not None), 0.0, 0.0, True)
    sold, work = tally.nothing_pulled(outlook), redraw.scratch(outlook, 0)
    limited = 0 < outlook.places < NO_LIMIT
    free = outlook.places - int(outlook.sizes[outlook.kinds == STAGED].sum())
    best, start = 0.0, monotonic()
    for number in range(ROUNDS):
        rent[1:], income = rents.cumsum(), 0.0
        for first in range(0, rows, ROWS_AT_ONCE):
            if monotonic() - start > seconds:
                return ceil(best - 1e-6)
            income += _sell(outlook, prices, sold, work, first, min(first + ROWS_AT_ONCE, rows))
        short_price = np.inf if allowed == 0 else values[-1]
        paid = demand @ np.minimum(offers, short_price) - values[-1] * (allowed or 0)
        best = max(best, paid - income - free * rent[-1])

        declined = demand * (offers > short_price)
        slopes[:lines] = demand - declined - sold.served
        slopes[lines:-1] = limited * (sold.staged - outlook.places)
        slopes[-1] = declined.sum() - allowed if allowed else 0
        drift += 0.1 * (slopes - drift)
        spread += 0.01 * (slopes**2 - spread)
        done = min(1, max(number / ROUNDS, (monotonic() - start) / seconds))
        values += FIRST_STEP * (LAST_STEP / FIRST_STEP) ** done * drift / np.sqrt(spread + 0.1)
        values[lines:] = values[lines:].clip(0)
    return ceil(best - 1e-6)


@kernel
def _sell(
    outlook: Outlook, prices: Prices, sold: Tally, work: Scratch, first: int, end: int
) -> float:
    income = 0.0
    for row in range(first, end):
        tally.take_out(outlook, sold, row, work.draft)
        cut, worth = redraw.redraw(outlook, prices, sold.served, work, row)
        tally.put_in(outlook, sold, row, work.draft, cut)
        income += worth
    return income
