"""Assignments of classes to areas, and the memory of what each area costs."""

from collections.abc import Callable, Iterable, Sequence
from heapq import nsmallest
from math import fsum, inf

Assignment = tuple[int, ...]  # its areas, sorted, each a bit mask of classes


def assignment(areas: Iterable[int]) -> Assignment:
    return tuple(sorted(filter(None, areas)))


class AreaCosts:
    """Areas are independent, so each is sized once. Sizing is quickest for many at a time."""

    def __init__(self, size: Callable[[list[int]], Sequence[float]]) -> None:
        self._size = size
        self.known: dict[int, float] = {}

    def learn(self, assignments: Iterable[Iterable[int]]) -> None:
        if new := sorted({area for areas in assignments for area in areas} - self.known.keys()):
            self.known.update(zip(new, self._size(new), strict=True))

    def of(self, areas: Assignment) -> float:
        return fsum(map(self.known.__getitem__, areas))

    def cheapest(self, assignments: Iterable[Assignment], count: int) -> list[Assignment]:
        """Without those that cannot be built."""
        ranked = nsmallest(count, ((self.of(areas), areas) for areas in set(assignments)))
        return [areas for cost, areas in ranked if cost < inf]
