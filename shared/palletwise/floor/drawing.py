"""Where a floor's paths meet each other and its places."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from palletwise.runtime.errors import Reason, Refusal

TOUCH_MM = 100
MAX_CROSSINGS = 100_000
Floats = NDArray[np.float64]


class Drawing(NamedTuple):
    """A node is a place, an end of a path or a crossing."""

    positions_mm: Floats  # by node
    placed: list[int]  # the node of each place
    along: list[list[tuple[int, int]]]  # by path, from its first end: how far, and which node


def draw(paths_mm: Floats, places_mm: Floats) -> Drawing:
    """`paths_mm` has rows of x1, y1, x2, y2, and `places_mm` rows of x, y."""
    marks = np.vstack([places_mm, paths_mm[:, :2], paths_mm[:, 2:], *_crossings(paths_mm)])
    positions, nodes = np.unique(marks.round(), axis=0, return_inverse=True)
    placed = nodes.ravel()[: len(places_mm)].tolist()
    return Drawing(positions, placed, list(_nodes_along(paths_mm, positions)))


def link(paths_mm: Floats, places_mm: Floats) -> Drawing:
    """As `draw`, for paths that are joined only at their ends."""
    marks = np.vstack([places_mm, paths_mm[:, :2], paths_mm[:, 2:]])
    positions, nodes = np.unique(marks.round(), axis=0, return_inverse=True)
    placed, starts, ends = np.split(nodes.ravel(), [len(places_mm), len(marks) - len(paths_mm)])
    lengths = np.hypot(*(positions[ends] - positions[starts]).T).round().astype(int)
    rows = zip(starts.tolist(), ends.tolist(), lengths.tolist(), strict=True)
    return Drawing(positions, placed.tolist(), [[(0, a), (length, b)] for a, b, length in rows])


def _crossings(paths: Floats) -> Iterator[Floats]:
    starts, ways, found = paths[:, :2], paths[:, 2:] - paths[:, :2], 0
    middles, halves = starts + ways / 2, np.hypot(*ways.T) / 2
    tree = KDTree(middles)
    for i, (start, way) in enumerate(zip(starts, ways, strict=True)):
        # Of two that cross, the longer finds the shorter within its own length.
        near = tree.query_ball_point(middles[i], 2 * halves[i])
        gaps, others = starts[near] - start, ways[near]
        with np.errstate(divide="ignore", invalid="ignore"):
            turn = way[0] * others[:, 1] - way[1] * others[:, 0]
            mine = (gaps[:, 0] * others[:, 1] - gaps[:, 1] * others[:, 0]) / turn
            theirs = (gaps[:, 0] * way[1] - gaps[:, 1] * way[0]) / turn
        shares = mine[(mine > 0) & (mine < 1) & (theirs > 0) & (theirs < 1)]
        if (found := found + len(shares)) > 2 * MAX_CROSSINGS:
            raise Refusal(Reason.TOO_LARGE, f"cross over {MAX_CROSSINGS:,} times", "paths")
        yield start + shares[:, None] * way


def _nodes_along(paths: Floats, positions: Floats) -> Iterator[list[tuple[int, int]]]:
    tree = KDTree(positions)
    for start, end in zip(paths[:, :2], paths[:, 2:], strict=True):
        length = float(np.hypot(*(end - start)))
        heading = (end - start) / (length or 1)
        near = np.array(tree.query_ball_point((start + end) / 2, length / 2 + TOUCH_MM + 1))
        offsets = positions[near] - start
        along = np.clip(offsets @ heading, 0, length)
        on = np.hypot(*(offsets - along[:, None] * heading).T) <= TOUCH_MM + 1
        yield sorted(zip(along[on].round().astype(int).tolist(), near[on].tolist(), strict=True))
