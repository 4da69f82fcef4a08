"""Whether a run without traffic was so busy that vehicles would have held each other up."""

from math import hypot
from typing import Any

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb

MOVES_LOOKED_AT = 50_000
CROWDED_SHARE = 0.2
CROWDED_PER_100_M = 2  # each holds about 12 m, so they then hold a quarter of the roads


def close_share(points: NDArray[Any], times_s: NDArray[Any], handling_s: float) -> float:
    """Of visits to points: those that begin before the one before them has ended."""
    order = np.lexsort((times_s[:MOVES_LOOKED_AT], points[:MOVES_LOOKED_AT]))
    close = (np.diff(points[order]) == 0) & (np.diff(times_s[order]) < handling_s)
    return float(close.sum() / max(len(order), 1))


def crowded(floor: pb.Floor, close: float, busy_vehicles: float) -> list[str]:
    """The warning, if one is due. `busy_vehicles` is a mean over time."""
    paths_m = sum(hypot(it.x2_m - it.x1_m, it.y2_m - it.y1_m) for it in floor.paths)
    density, found = 100 * busy_vehicles / max(paths_m, 1), []
    if close >= CROWDED_SHARE:
        found.append(f"{close:.0%} of the moves come to their dock while another vehicle is there")
    if density >= CROWDED_PER_100_M and busy_vehicles > 1:
        found.append(f"{density:.1f} vehicles work on every 100 m of aisle")
    if not found:
        return []
    return [
        f"Traffic matters here: {', and '.join(found)}. "
        "These figures are too optimistic. "
        "To simulate the traffic, give a separation (`rules.separation_m` in a study)."
    ]
