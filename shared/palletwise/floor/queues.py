"""A queue's length over time, from the moments at which things join it and leave it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Times = NDArray[Any]


class Queue:
    """What joins and leaves at one moment was never in it."""

    def __init__(self, joins: Times, leaves: Times) -> None:
        self._joins, self._leaves = np.sort(joins), np.sort(leaves)

    def at(self, times: Times) -> NDArray[np.int64]:
        return self._joins.searchsorted(times, "right") - self._leaves.searchsorted(times, "right")

    def peaks(self, times: Times) -> NDArray[np.int64]:
        """The greatest length since the time before, for each of these in order."""
        peaks, joins = self.at(times), self._joins[self._joins <= times[-1]]
        peaks[1:] = np.maximum(peaks[1:], peaks[:-1])
        np.maximum.at(peaks, times.searchsorted(joins), self.at(joins))
        return peaks

    def share_of_time(self, start: float, end: float) -> float:
        """In which it is not empty."""
        changes = np.unique(
            np.concatenate([[start, end], self._joins, self._leaves]).clip(start, end)
        )
        if len(changes) == 1:
            return float(self.at(changes)[0] > 0)
        return float(np.diff(changes)[self.at(changes[:-1]) > 0].sum() / (end - start))
