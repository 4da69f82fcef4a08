"""Vehicles that share narrow aisles: one waits on the spine while another is in its aisle."""

import numpy as np

from palletwise.design.areas.arrays import Array

# What is left of a visit when another vehicle comes, as a share of a mean visit: (1 + c²) / 2, for
# visits whose standard deviation is c = 0.4 times their mean.
REST_OF_A_VISIT = 0.58


def wait_per_visit(working: Array, in_aisles: Array, aisles: Array) -> Array:
    """The mean wait for an aisle, as a share of the time in it. On average so many vehicles are
    `working`, and so many of these are `in_aisles`. Each visit goes to any aisle.

    An aisle is a queue with the load r. By Pollaczek and Khinchine the wait is r / (1 - r) rests
    of a visit. A vehicle does not wait for itself, so of a fleet of n only the load r (n - 1) / n
    counts (Schweitzer). The fleet is those that work and those that wait, which gives a
    quadratic equation for the others, n - 1.
    """
    load = np.minimum(in_aisles / aisles, 0.999)
    idle, others_working = 1 - load, np.maximum(working - 1, 0)
    b = 1 - others_working * idle - in_aisles * REST_OF_A_VISIT * load
    others = (np.sqrt(b * b + 4 * idle * others_working) - b) / (2 * idle) * (working > 1)
    return np.asarray(REST_OF_A_VISIT * load * others / (others * idle + 1))
