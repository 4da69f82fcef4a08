"""The time of a move from standstill to standstill."""

from math import sqrt

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import Array


def mean_move_s(mean_m: Array, speed: float, acceleration: float) -> Array:
    """The mean time of moves whose lengths are spread evenly from 0 to twice `mean_m`.

    One of length s takes s/v + v/a, or 2 sqrt(s/a) if it is too short to reach full speed.
    """
    # The two cases meet at `border`. They are added, which is quicker than choosing between them.
    border = speed**2 / (2 * acceleration)
    long, short = np.maximum(mean_m, border), np.sqrt(np.minimum(mean_m, border))
    short *= 4 / 3 * sqrt(2 / acceleration)
    short -= border**2 / (3 * speed) / long
    long *= 1 / speed
    long += short
    return np.asarray(long - speed / (3 * acceleration))


def drive_s(vehicle: pb.AreaVehicle, mean_m: Array) -> Array:
    return mean_move_s(mean_m, vehicle.speed_m_s, vehicle.acceleration_m_s2)


def lift_s(vehicle: pb.AreaVehicle, mean_m: Array) -> Array:
    return mean_move_s(mean_m, vehicle.lift_speed_m_s, vehicle.lift_acceleration_m_s2)
