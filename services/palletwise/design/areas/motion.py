"""The time of a move from standstill to standstill."""

import numpy as np

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.arrays import Array


def mean_move_s(mean_m: Array, speed: float, acceleration: float) -> Array:
    """The mean time of moves whose lengths are spread evenly from 0 to twice `mean_m`.

    One of length s takes s/v + v/a, or 2 sqrt(s/a) if it is too short to reach full speed.
    """
    longest, ramps = 2 * mean_m, speed**2 / acceleration
    short = 4 / 3 * np.sqrt(longest / acceleration)
    long = (
        mean_m / speed + speed / acceleration - ramps**2 / (6 * speed) / np.maximum(longest, ramps)
    )
    return np.asarray(np.where(longest < ramps, short, long))


def drive_s(vehicle: pb.AreaVehicle, mean_m: Array) -> Array:
    return mean_move_s(mean_m, vehicle.speed_m_s, vehicle.acceleration_m_s2)


def lift_s(vehicle: pb.AreaVehicle, mean_m: Array) -> Array:
    return mean_move_s(mean_m, vehicle.lift_speed_m_s, vehicle.lift_acceleration_m_s2)
