"""The assignment problem, by shortest augmenting paths. Compiled code cannot call SciPy's.

The loops over columns have whole numbers, an array for each, and no jumps. So they are compiled to
vector instructions, which is several times quicker.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.floor.rows import Rows
from palletwise.floor.world import NONE, Candidate
from palletwise.runtime.compiled import inlined, rule

Ints = NDArray[np.int64]

MOST_COLUMNS = 2**11
FAR = 2**51 - 1  # above any cost, and small enough to share 64 bits with a column's rank
_REACHED = FAR + 1  # as a distance


class _Columns(NamedTuple):
    row: Ints
    toll: Ints  # its price, which keeps every reduced cost from being negative
    rank: Ints  # among equally near columns: the free ones from the last, and then the others
    # Of one search.
    distance: Ints
    before: Ints  # the row from which it is reached
    reached: Ints  # the columns so far, in their order
    reached_at: Ints  # their distances


@rule
def match(costs: Ints, rows: Rows[Candidate], height: int, width: int, room: Ints) -> None:
    """Gives each of `height` rows a `column` of its own among `width`, at the least total cost."""
    columns = _Columns(room[0], room[1], room[2], room[3], room[4], room[5], room[6])
    for j in range(width):
        columns.row[j], columns.toll[j], columns.rank[j] = NONE, 0, MOST_COLUMNS - 1 - j
    for i in range(height):
        end = _cheapest_path(costs, i, width, columns)
        columns.rank[end], rows[i].column = MOST_COLUMNS + end, NONE
        while end != NONE:
            row = columns.row[end] = columns.before[end]
            rows[row].column, end = end, rows[row].column


@inlined
def _cheapest_path(costs: Ints, i: int, width: int, columns: _Columns) -> int:
    """From a new row, by Dijkstra's method. Returns the free column in which it ends."""
    for j in range(width):
        columns.distance[j] = FAR
    count, start, at = 0, 0, NONE
    while True:
        distance, at = _go_on(costs[i], i, start, at, width, columns)
        i = columns.row[at]
        if i == NONE:
            break
        start = distance - costs[i, at] - columns.toll[at]
        columns.reached[count], columns.reached_at[count] = at, distance
        count += 1
    for k in range(count):
        columns.toll[columns.reached[k]] += distance - columns.reached_at[k]
    return at


@inlined
def _go_on(
    costs: Ints, i: int, start: int, at: int, width: int, columns: _Columns
) -> tuple[int, int]:
    """From row `i`, which has column `at`. Returns the distance of the next column, and that."""
    least = FAR * 2 * MOST_COLUMNS
    for j in range(width):
        known, new = columns.distance[j], start + costs[j] + columns.toll[j]
        known = _REACHED if j == at else known
        better = (new < known) & (known != _REACHED)
        columns.before[j] = i if better else columns.before[j]
        columns.distance[j] = known = new if better else known
        least = min(least, min(known, FAR) * 2 * MOST_COLUMNS + columns.rank[j])
    distance, rank = least // (2 * MOST_COLUMNS), least & (2 * MOST_COLUMNS - 1)
    return distance, rank - MOST_COLUMNS if rank >= MOST_COLUMNS else MOST_COLUMNS - 1 - rank
