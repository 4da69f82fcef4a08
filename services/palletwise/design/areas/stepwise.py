"""The paper's add-or-extend heuristic, and its improvement by moving classes and merging areas."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from math import fsum
from random import Random

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.assignments import AreaCosts, Assignment, assignment
from palletwise.design.areas.goods import members

_MOST_FIRST: dict[int, Callable[[pb.AreaClass], float]] = {
    pb.AREA_STEP_ORDER_LISTED: lambda c: 0,
    pb.AREA_STEP_ORDER_STOCK: lambda c: c.articles * c.stock_per_article,
    pb.AREA_STEP_ORDER_SIZE: lambda c: c.length_mm * c.width_mm * c.height_mm,
    pb.AREA_STEP_ORDER_THROUGHPUT: lambda c: c.moves_per_hour + c.lines_per_hour,
}

Change = tuple[Assignment, Assignment]  # the areas that go, and those that come


def step_orders(study: pb.AreaStudy) -> list[list[int]]:
    random, orders = Random(study.seed), []
    for order in study.search.step_orders:
        size = _MOST_FIRST.get(order, lambda _: random.random())
        sizes = [size(goods) for goods in study.classes]
        orders.append(sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True))
    return orders


def add_or_extend(
    costs: AreaCosts,
    runs: Sequence[tuple[Sequence[int], int]],
    stepped: Callable[[float], None] = lambda share: None,
) -> list[list[Assignment]]:
    """For each run, an order of the classes and a beam width: its last beam, cheapest first.

    The runs go in step, so that their new areas are sized together.
    """
    beams: list[list[Assignment]] = [[()] for _ in runs]
    steps = len(runs[0][0])
    for step in range(steps):
        grown = [
            [bigger for areas in beam for bigger in _with_class(areas, 1 << order[step])]
            for beam, (order, _) in zip(beams, runs, strict=True)
        ]
        costs.learn(areas for candidates in grown for areas in candidates)
        beams = [costs.cheapest(new, width) for new, (_, width) in zip(grown, runs, strict=True)]
        stepped((step + 1) / steps)
    return beams


def improved(costs: AreaCosts, starts: Sequence[Assignment], count: int) -> list[Assignment]:
    """Changes each start until no change saves anything. Gives the best that it saw on the way."""
    costs.learn(starts)
    best, current, seen = costs.cheapest(starts, count), set(starts), set()
    while current:
        seen |= current
        changes = {areas: list(_changes(areas)) for areas in sorted(current)}
        costs.learn(come for possible in changes.values() for _, come in possible)
        current = set()
        for areas, possible in changes.items():
            ranked = sorted((_extra_cost(costs, change), change) for change in possible)
            current.add(_applied(areas, [change for extra, change in ranked if extra < -1e-6]))
            nearby = [_applied(areas, [change]) for _, change in ranked[: 2 * count]]
            best = costs.cheapest([*best, *nearby, *current], count)
        current = (current | set(best[:1])) - seen
    return best


def _with_class(areas: Assignment, new: int) -> Iterator[Assignment]:
    yield assignment((*areas, new))
    for extended in areas:
        yield assignment(area | new if area == extended else area for area in areas)


def _changes(areas: Assignment) -> Iterator[Change]:
    for one, other in combinations(areas, 2):
        yield (one, other), (one | other,)
    for source in areas:
        if source.bit_count() > 1:  # moving a lone class is a merge
            for moved in (1 << i for i in members(source)):
                yield (source,), (source ^ moved, moved)
                for target in areas:
                    if target != source:
                        yield (source, target), (source ^ moved, target | moved)


def _extra_cost(costs: AreaCosts, change: Change) -> float:
    """An area that cannot be built counts as very dear, so that getting rid of it saves."""
    go, come = ([min(costs.known[area], 1e30) for area in areas] for areas in change)
    return fsum(come) - fsum(go)


def _applied(areas: Assignment, changes: Sequence[Change]) -> Assignment:
    """Makes each change whose areas no earlier one has touched."""
    left, new = set(areas), list[int]()
    for go, come in changes:
        if left.issuperset(go):
            left -= set(go)
            new += come
    return assignment((*left, *new))
