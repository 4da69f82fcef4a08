"""The assignment problem, by shortest augmenting paths. Compiled code cannot call SciPy's."""

import numpy as np
from numpy.typing import NDArray

from palletwise.floor.rows import Rows
from palletwise.floor.world import NONE, Candidate, Column
from palletwise.runtime.compiled import rule


@rule
def match(
    costs: NDArray[np.float64],
    rows: Rows[Candidate],
    height: int,
    columns: Rows[Column],
    width: int,
) -> None:
    """Gives each of `height` rows a `column` of its own among `width`, at the least total cost."""
    for j in range(width + 1):
        columns[j].row, columns[j].price = NONE, 0.0
    for i in range(height):
        rows[i].price = 0.0
        columns[width].row = i  # a spare column, where each path starts
        end = _cheapest_path(costs, rows, columns, width)
        while end != width:
            columns[end].row = columns[columns[end].before].row
            end = columns[end].before
    for j in range(width):
        if columns[j].row != NONE:
            rows[columns[j].row].column = j


@rule
def _cheapest_path(
    costs: NDArray[np.float64], rows: Rows[Candidate], columns: Rows[Column], width: int
) -> int:
    """The free column in which it ends. Prices are kept so that no reduced cost is negative."""
    for j in range(width + 1):
        columns[j].slack, columns[j].reached = np.inf, False
    at = width
    while columns[at].row != NONE:
        columns[at].reached = True
        i, step, nearest = columns[at].row, np.inf, NONE
        for j in range(width):
            column = columns[j]
            if not column.reached:
                reduced = costs[i, j] - rows[i].price - column.price
                if reduced < column.slack:
                    column.slack, column.before = reduced, at
                if column.slack < step or (column.slack == step and column.row == NONE):
                    step, nearest = column.slack, j
        for j in range(width + 1):
            if columns[j].reached:
                rows[columns[j].row].price += step
                columns[j].price -= step
            else:
                columns[j].slack -= step
        at = nearest
    return at
