"""As much of the vehicles' tracks as a page can hold."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb

MOST_BYTES = 2_000_000
# A track's first and last marks, and the brackets and quotes round its lists.
_ENDS_BYTES = 150
# A page writes a character such as "<" as "\u003c".
_ESCAPE_BYTES = 6

Marks = NDArray[np.int64]  # three rows: time in ms, and x and y in mm


class Playback(NamedTuple):
    from_ms: int
    until_ms: int
    whole_ms: int  # the length of the run
    tracks: list[tuple[str, list[int], list[int], list[int]]]  # as in a `Track`

    @property
    def is_cut(self) -> bool:
        return self.until_ms - self.from_ms < self.whole_ms


def of(tracks: Sequence[pb.Track]) -> Playback | None:
    """The whole run if it fits, and else its busiest part. None if no vehicle has a track."""
    if not (tracks := [track for track in tracks if track.time_ms]):
        return None
    fleet = [np.array([it.time_ms, it.x_mm, it.y_mm], np.int64).cumsum(axis=1) for it in tracks]
    # Tracks from the middle of a run start at different times. Before the last of those, a vehicle
    # would be shown where it was not.
    start_ms, end_ms = (max(int(marks[0, at]) for marks in fleet) for at in (0, -1))
    fixed = sum(_ENDS_BYTES + _ESCAPE_BYTES * len(json.dumps(it.vehicle)) for it in tracks)
    from_ms, until_ms = _busiest(fleet, start_ms, end_ms, max(MOST_BYTES - fixed, MOST_BYTES // 2))
    cut = []
    for track, marks in zip(tracks, fleet, strict=True):
        time_ms, x_mm, y_mm = np.diff(_between(marks, from_ms, until_ms), prepend=0).tolist()
        cut.append((track.vehicle, time_ms, x_mm, y_mm))
    return Playback(from_ms, until_ms, end_ms - start_ms, cut)


def _busiest(fleet: Sequence[Marks], start_ms: int, end_ms: int, room: int) -> tuple[int, int]:
    """The shortest time whose marks fill `room` bytes. A mark is a start, a stop or a turn."""
    times_ms = np.concatenate([marks[0] for marks in fleet])
    order = np.argsort(times_ms, kind="stable")
    order = order[times_ms[order] >= start_ms]
    times_ms, filled = times_ms[order], np.concatenate(list(map(_bytes, fleet)))[order].cumsum()
    lasts = np.searchsorted(filled, filled + room, side="right")
    if not len(firsts := np.flatnonzero(lasts < len(filled))):
        return start_ms, end_ms
    first = firsts[(times_ms[lasts[firsts]] - times_ms[firsts]).argmin()]
    return int(times_ms[first]), int(times_ms[lasts[first]])


def _bytes(marks: Marks) -> NDArray[np.int64]:
    """Of each mark in the page: the digits, signs and commas of its three changes."""
    changes = np.diff(marks, prepend=0)
    digits = np.log10(np.maximum(abs(changes), 1)).astype(np.int64) + 1
    sizes: NDArray[np.int64] = (digits + (changes < 0) + 1).sum(axis=0)
    return sizes


def _between(marks: Marks, from_ms: int, until_ms: int) -> Marks:
    """With a mark at each of the two times."""
    times_ms = marks[0]
    ends = np.rint([np.interp((from_ms, until_ms), times_ms, row) for row in marks]).astype(
        np.int64
    )
    ends[0] = from_ms, until_ms
    inside = marks[:, (from_ms < times_ms) & (times_ms < until_ms)]
    return np.hstack([ends[:, :1], inside, ends[:, 1:]])
