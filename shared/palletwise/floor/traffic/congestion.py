"""Where vehicles waited, and for which docks moves did. Simulations and live replays share it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.drawing import Floats
from palletwise.floor.plan import Plan

MOST_SPOTS = 200
NEAR_A_POINT_M = 10


class Served(NamedTuple):
    """The moves that got a vehicle."""

    points: NDArray[Any]
    asked_s: Floats
    started_s: Floats
    dropped_s: Floats


def congestion(
    plan: Plan, xy_mm: Floats, waited_us: NDArray[Any], moves: Served, vehicles: int
) -> pb.Congestion:
    """`waited_us` has the waits at each of the spots `xy_mm`."""
    found = pb.Congestion(blocked_s_per_move=waited_us.sum() / 1e6 / max(len(moves.points), 1))
    for spot in np.lexsort((*xy_mm.T, -waited_us))[: min(np.count_nonzero(waited_us), MOST_SPOTS)]:
        x_m, y_m = xy_mm[spot] / 1000
        found.spots.add(
            x_m=x_m, y_m=y_m, near=_near(plan, x_m, y_m), waited_s=waited_us[spot] / 1e6
        )
    if len(moves.points):
        docks = _dock_loads(plan, moves, vehicles)
        found.docks.extend(sorted(docks, key=lambda dock: -dock.waited_s))
    return found


def _near(plan: Plan, x_m: float, y_m: float) -> str:
    """Lanes line every aisle, so a dock says more."""
    docks = plan.points(pb.POINT_KIND_INBOUND) + plan.points(pb.POINT_KIND_OUTBOUND)
    away_m = np.hypot(*(plan.xy_m[docks] - (x_m, y_m)).T)
    is_near = away_m.min() <= NEAR_A_POINT_M
    return plan.names[docks[away_m.argmin()] if is_near else plan.nearest_place(x_m, y_m)]


def _dock_loads(plan: Plan, moves: Served, vehicles: int) -> list[pb.DockLoad]:
    """A wait is the dock's while another of its moves is under way, and a vehicle has none."""
    times_s, under_way = _under_way(moves.started_s, moves.dropped_s)
    spare_s = np.append(0, np.cumsum(np.diff(times_s) * (under_way < vehicles)))
    # On this clock, time passes only while a vehicle is spare.
    asked, started, dropped = (np.interp(it, times_s, spare_s) for it in moves[1:])
    loads = []
    for point in np.unique(moves.points):
        own = moves.points == point
        moments, at_the_dock = _under_way(started[own], dropped[own])
        busy_s = np.append(0, np.cumsum(np.diff(moments) * (at_the_dock > 0)))
        waited_s = np.interp(started[own], moments, busy_s) - np.interp(asked[own], moments, busy_s)
        total_s = round(waited_s.sum(), 3)
        loads.append(pb.DockLoad(point=plan.names[point], moves=own.sum(), waited_s=total_s))
    return loads


def _under_way(starts: Floats, ends: Floats) -> tuple[Floats, NDArray[Any]]:
    """The times at which the count changes, and the count between each two of them."""
    times = np.concatenate((starts, ends))
    order = times.argsort(kind="stable")
    return times[order], np.where(order < len(starts), 1, -1).cumsum()[:-1]
