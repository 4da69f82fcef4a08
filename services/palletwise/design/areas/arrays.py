"""Candidates are weighed by the thousand, as named tuples of arrays with a row for each."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rows = TypeVar("Rows", bound=tuple[Any, ...])

_DUST = 1e-9


def take(rows: Rows, chosen: Array | int | slice) -> Rows:
    return type(rows)(*[column[chosen] for column in rows])


def joined(*parts: Rows) -> Rows:
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def round_up(values: Array) -> Array:
    """As by hand: 3.0000000000000004 is 3."""
    return np.asarray(np.ceil(values - _DUST))


def round_down(values: Array) -> Array:
    return np.asarray(np.floor(values + _DUST))


def lowest(groups: Array, values: Array) -> Array:
    """For each group, the first index of its lowest value."""
    least = np.full(groups.max(initial=0) + 1, np.inf)
    np.minimum.at(least, groups, values)
    ties = np.flatnonzero(values == least[groups])
    return ties[np.unique(groups[ties], return_index=True)[1]]


def distinct(*options: Array) -> tuple[Array, Array]:
    """For each i, the pairs (i, option[i]), without those that repeat."""
    values = np.sort(np.stack(options, axis=1), axis=1)
    new = np.ones(values.shape, bool)
    new[:, 1:] = values[:, 1:] != values[:, :-1]
    return np.nonzero(new)[0], values[new]


def counting(counts: Array) -> tuple[Array, Array]:
    """For each i, the pairs (i, 1) to (i, counts[i])."""
    counts = np.maximum(counts, 0).astype(int)
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index] + 1
