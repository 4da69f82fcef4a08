"""Where vehicles were, noted alike for a simulation and a live replay."""

from collections.abc import Iterator, Sequence
from math import hypot

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.floor.rows import Row, Rows
from palletwise.runtime.compiled import inlined
from palletwise.runtime.errors import Reason, Refusal, invalid

MAX_TRACKED_MOVES = 200_000
OFF_LINE_MM = 3


class Mark(Row):
    vehicle: int
    time_us: int
    x_mm: float
    y_mm: float


class Pen(Row):
    """The straight, even drive that a vehicle has been on since its last mark."""

    time_us: int
    x_mm: float
    y_mm: float
    x_speed: float  # in millimetres a microsecond
    y_speed: float


@inlined
def bends(
    pen: Pen, from_us: int, to_us: int, here: tuple[float, float], there: tuple[float, float]
) -> bool:
    """Whether a drive, or a stay, needs a mark at its start. Then the pen follows it."""
    span_us = to_us - pen.time_us
    x_mm, y_mm = pen.x_mm + pen.x_speed * span_us, pen.y_mm + pen.y_speed * span_us
    stops = here == there and (pen.x_speed != 0 or pen.y_speed != 0)
    if to_us <= from_us or (hypot(there[0] - x_mm, there[1] - y_mm) <= OFF_LINE_MM and not stops):
        return False
    pen.time_us, pen.x_mm, pen.y_mm = from_us, here[0], here[1]
    pen.x_speed = (there[0] - here[0]) / (to_us - from_us)
    pen.y_speed = (there[1] - here[1]) / (to_us - from_us)
    return True


def tracks_of(marks: Rows[Mark], vehicles: Sequence[str], start_us: int) -> Iterator[pb.Track]:
    """Each vehicle's marks must be in order of time."""
    marks = marks[np.argsort(marks["vehicle"], kind="stable")]
    ends = np.searchsorted(marks["vehicle"], np.arange(len(vehicles) + 1))
    for name, first, end in zip(vehicles, ends, ends[1:], strict=False):
        own = marks[first:end]
        columns = (own["time_us"] - start_us) / 1000, own["x_mm"], own["y_mm"]
        changes = np.diff(np.rint(columns).astype(np.int64), prepend=0)
        new = changes.any(axis=0) | (np.arange(len(own)) == 0)
        time_ms, x_mm, y_mm = changes[:, new].tolist()
        yield pb.Track(vehicle=name, time_ms=time_ms, x_mm=x_mm, y_mm=y_mm)


def check_tracking(study: ReplayStudy) -> None:
    if study.with_tracks and not study.rules.separation_m:
        raise invalid("with_tracks", "needs a separation, as only traffic control plans routes")
    if study.with_tracks and len(study.moves) > MAX_TRACKED_MOVES:
        message = f"takes at most {MAX_TRACKED_MOVES:,} moves, and there are {len(study.moves):,}"
        raise Refusal(Reason.TOO_LARGE, message, "with_tracks")
