"""A problem's rack, at its start or part of the way through, as the arrays that kernels take."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from palletwise.shuttle.problem import Mode, Problem
from palletwise.shuttle.schedule import ARRIVING, CHANNEL, NO_LIMIT, STAGED, Outlook


def at_the_start(problem: Problem) -> Outlook:
    return outlook_of(problem, problem.channels, problem.staged, problem.arrivals, 0)


def outlook_of(
    problem: Problem,
    channels: Sequence[Collection[int]],
    staged: Iterable[int],
    coming: Iterable[Iterable[int]],
    now: int,
) -> Outlook:
    """With relocation relaxed to staging without a limit."""
    width = max(problem.depths, default=1)
    loose = {STAGED: staged, ARRIVING: chain.from_iterable(coming)}
    rows = [(CHANNEL, pallets) for pallets in channels]
    rows += [(kind, row) for kind, it in loose.items() for row in _alike(problem, it, width)]
    sizes = np.array([len(row) for _, row in rows], np.int64)
    pallets, goods = np.zeros((2, len(rows), width), np.int64)
    filled = np.arange(width) < sizes[:, None]
    pallets[filled] = [pallet for _, row in rows for pallet in row]
    goods[filled] = np.array(problem.goods, np.int64)[pallets[filled]]
    discards = problem.mode in (Mode.RELOCATE, Mode.SET_ASIDE)
    places = NO_LIMIT if discards else problem.staging_places
    return Outlook(
        pallets,
        goods,
        sizes,
        kinds=np.array([kind for kind, _ in rows], np.int64),
        lines=problem.lines,
        fits=problem.fits,
        demand=np.where(problem.lines.period >= now, problem.orders.ordered, 0),
        turn=problem.turn,
        periods=problem.periods,
        places=places,
        reuse=problem.mode is not Mode.SET_ASIDE and places > 0,
        discards=discards,
    )


def _alike(problem: Problem, pallets: Iterable[int], most: int) -> Iterator[list[int]]:
    by_goods = defaultdict(list)
    for pallet in pallets:
        by_goods[problem.goods[pallet]].append(pallet)
    for group in by_goods.values():
        yield from (group[first : first + most] for first in range(0, len(group), most))
