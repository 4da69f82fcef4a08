"""Where a floor's lanes lie in a drawing. Points are complex numbers.

A floor gives only each lane's mouth, in the middle of its aisle. Lanes that were drawn from there
would fill the real aisles, and leave false ones between their backs.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.reports.pages.drawing import Point

Points = NDArray[np.complex128]

_FILLED = 0.92  # of a lane's width, so that its neighbours stay apart
_NEIGHBOURS = 24  # among which a lane's back looks for another
_WIDEST_AISLE_M = 6


def outlines(floor: pb.Floor, lane_mm: int = 0) -> list[list[Point]]:
    """The corners of each lane. Without `lane_mm` its places are square, if there is room."""
    if not floor.lanes:
        return []
    pitch_m = (floor.pallet_pitch_mm or 1_400) / 1_000
    mouths = np.array([complex(lane.x_m, lane.y_m) for lane in floor.lanes])
    ways = np.exp(1j * np.array(list(_headings(floor))))
    lengths = ways * pitch_m * [lane.depth for lane in floor.lanes]
    width_m = lane_mm / 1_000 or min(pitch_m, _usual_spacing_m(mouths))
    # A maker's file has a node for each stack, so its lanes lie where they are said to.
    back_to_back = None if floor.nodes else _gap_m(floor, mouths + lengths, ways, width_m)
    near = mouths + ways * (pitch_m if back_to_back is None else back_to_back) / 2
    side = 1j * ways * width_m * _FILLED / 2
    corners = np.stack([near - side, near + lengths - side, near + lengths + side, near + side], 1)
    return [[(it.real, it.imag) for it in lane] for lane in corners.tolist()]


def _usual_spacing_m(mouths: Points) -> float:
    places = _as_rows(np.unique(mouths))
    return float(np.median(KDTree(places).query(places, k=2)[0][:, 1]))


def _gap_m(floor: pb.Floor, backs: Points, ways: Points, width_m: float) -> float | None:
    """The least between two lanes that stand back to back, if any do. It is an aisle's width."""
    places = _as_rows(backs)
    near = KDTree(places).query(places, k=[*range(1, min(_NEIGHBOURS, len(backs)) + 1)])[1]
    offsets = (backs[near] - backs[:, None]) / ways[:, None]
    opposite = ((ways[near] / ways[:, None]).real < -0.99) & (abs(offsets.imag) < width_m)
    gaps_m = offsets.real[opposite]
    gaps_m = gaps_m[
        (gaps_m > -1e-6) & (gaps_m <= max(floor.aisle_width_mm / 1_000, _WIDEST_AISLE_M) + 0.01)
    ]
    return float(gaps_m.min()) if len(gaps_m) else None


def _as_rows(points: Points) -> NDArray[np.float64]:
    return np.stack([points.real, points.imag], 1)


def _headings(floor: pb.Floor) -> Iterator[float]:
    """In radians. A lane that gives none stands square to its path, opposite any at its mouth."""
    starts = np.array([complex(path.x1_m, path.y1_m) for path in floor.paths])
    spans = np.array([complex(path.x2_m, path.y2_m) for path in floor.paths]) - starts
    starts, spans = starts[spans != 0], spans[spans != 0]
    seen: Counter[complex] = Counter()
    for lane in floor.lanes:
        mouth = complex(lane.x_m, lane.y_m)
        if lane.HasField("heading_deg") or not len(spans):
            yield math.radians(lane.heading_deg)
            continue
        along = ((mouth - starts) / spans).real
        # At a junction, the path that runs through wins over one that ends there.
        away = abs(starts + along.clip(0.001, 0.999) * spans - mouth)
        yield float(np.angle(spans[away.argmin()])) % math.pi + math.pi * (0.5 + seen[mouth])
        seen[mouth] += 1
