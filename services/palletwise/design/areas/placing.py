"""Whether rectangles can plainly be placed on a floor: by straight cuts, and turned if need be."""

from collections.abc import Callable, Sequence
from itertools import product

Size = tuple[float, float]

_DUST_M = 1e-6
_LARGEST_FIRST: tuple[Callable[[Size], float], ...] = (max, min, lambda size: size[0] * size[1])
_MOST_STEPS = 2_000  # for each order


def can_place(sizes: Sequence[Size], floor: Size) -> bool:
    """True only if a way was found. One that interlocks the rectangles is never found."""
    return any(_found(sorted(sizes, key=key, reverse=True), floor) for key in _LARGEST_FIRST)


def _found(sizes: list[Size], floor: Size) -> bool:
    """Each goes into the corner of a free rectangle, whose rest is cut in two."""
    waiting = [(0, [floor])]
    for _ in range(_MOST_STEPS):
        if not waiting:
            break
        placed, free = waiting.pop()
        if placed == len(sizes):
            return True
        for (i, (wide, deep)), (x, y) in product(
            enumerate(free), (sizes[placed], sizes[placed][::-1])
        ):
            if x <= wide + _DUST_M and y <= deep + _DUST_M:
                for rest in [(wide - x, deep), (x, deep - y)], [(wide - x, y), (wide, deep - y)]:
                    waiting.append((placed + 1, [*free[:i], *free[i + 1 :], *rest]))
    return False
