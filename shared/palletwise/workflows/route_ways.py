"""A route's waypoints in traffic control's own measures, so that a drive takes the planned time."""

from collections.abc import Sequence
from math import inf

import numpy as np

from palletwise.api.lanes.v1.routes_pb2 import Waypoint
from palletwise.floor.traffic.roads import Way, measures_of

Spot = tuple[float, float]  # in millimetres


def spots_and_ways(waypoints: Sequence[Waypoint]) -> tuple[dict[int, Spot], dict[int, Way]]:
    """By step: where it is, and the way that leads to it."""
    rows = np.array([(it.x_m, it.y_m, it.speed_limit_m_s or inf) for it in waypoints])
    xy_mm, first = (1000 * rows[:, :2]).round(), waypoints[0].step
    measures, ways = measures_of(np.diff(xy_mm, axis=0), rows[1:, 2]), {}
    for step, figures in enumerate(np.array([*measures.values()], int).T.tolist(), first + 1):
        way = ways[step] = Way()
        way.length_mm, way.least_us = figures
    return dict(enumerate(map(tuple, xy_mm.tolist()), first)), ways
