"""The cheapest assignments of all, by dynamic programming over the subsets of classes."""

from bisect import insort
from collections.abc import Iterator, Sequence
from math import inf

from palletwise.design.areas.assignments import Assignment, assignment


def best_assignments(cost: Sequence[float], count: int) -> list[Assignment]:
    """`cost[mask]` is that of one area with those classes."""
    least = [0.0] * len(cost)  # to store those classes, in any number of areas
    for classes in range(1, len(cost)):
        least[classes] = min(cost[area] + least[classes ^ area] for area in _first_areas(classes))

    found: list[tuple[float, Assignment]] = []

    def complete(areas: Assignment, spent: float, left: int) -> None:
        if not left:
            insort(found, (spent, assignment(areas)))
            del found[count:]
            return
        for rest, area in sorted((cost[a] + least[left ^ a], a) for a in _first_areas(left)):
            # The margin keeps rounding from leading through every one of many equal assignments.
            if spent + rest >= (found[-1][0] * (1 - 1e-12) if len(found) == count else inf):
                return
            complete((*areas, area), spent + cost[area], left ^ area)

    complete((), 0.0, len(cost) - 1)
    return [areas for _, areas in found]


def _first_areas(classes: int) -> Iterator[int]:
    """The subsets that have the first class."""
    first = classes & -classes
    others = subset = classes ^ first
    while subset:
        yield first | subset
        subset = (subset - 1) & others
    yield first
