"""Vehicles that share narrow aisles: one waits on the spine while another is in its aisle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from palletwise.design.areas.arrays import Array

# What is left of a visit when another vehicle comes, as a share of a mean visit: (1 + c²) / 2, for
# visits whose standard deviation is c = 0.4 times their mean.
REST_OF_A_VISIT = 0.58
ROUNDS = 4  # in which a fleet's size and its waiting are worked out from each other


class Traffic(NamedTuple):
    """Of one fleet, on average. Each visit goes to any aisle."""

    working: Array  # vehicles
    in_aisles: Array  # of those
    visits_per_s: Array
    visit_s: Array  # weighted by time: the length of the visit that another vehicle finds

    def plus(self, other: "Traffic") -> "Traffic":
        in_aisles = self.in_aisles + other.in_aisles
        weighted_s = self.in_aisles * self.visit_s + other.in_aisles * other.visit_s
        visits = self.visits_per_s + other.visits_per_s
        return Traffic(self.working + other.working, in_aisles, visits, weighted_s / in_aisles)


def with_waiting(fleets: Sequence[Traffic], aisles: Array) -> list[Array]:
    """Each fleet's vehicles: those that work, and those that wait.

    An aisle is a queue with the load r, and so a visit waits r / (1 - r) times the rest of a visit
    (Pollaczek and Khinchine). A vehicle does not wait for itself, so of its own fleet of n only the
    share (n - 1) / n counts (Schweitzer).
    """
    loads = [fleet.in_aisles / aisles for fleet in fleets]
    rests_s = [REST_OF_A_VISIT * r * fleet.visit_s for r, fleet in zip(loads, fleets, strict=True)]
    idle, all_rests_s = 1 - sum(loads), sum(rests_s)
    needed = []
    for fleet, load, rest_s in zip(fleets, loads, rests_s, strict=True):
        vehicles = fleet.working
        for _ in range(ROUNDS):
            own = 1 / np.maximum(vehicles, 1)
            wait_s = (all_rests_s - own * rest_s) / np.maximum(idle + own * load, 1e-3)
            vehicles = fleet.working + fleet.visits_per_s * wait_s
        needed.append(vehicles)
    return needed
