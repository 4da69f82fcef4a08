"""Vehicles that share aisles."""

from heapq import heapreplace
from random import Random

import numpy as np
import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.crowding import wait_per_visit
from tests.design.areas.studies import best_area, goods, planned

STACKER = {"use_vehicles": ["high-shelf-stacker-13"]}


def simulated(visits_s, outside_s, aisles, visits=20_000):
    """Each vehicle visits random aisles without a break. Gives how many work on average, and how
    many are in aisles. Times are spread evenly, from 30 to 170% of their mean."""
    random, free_at = Random(1), [0.0] * aisles
    arrivals, inside, outside = [(0.0, mean_s) for mean_s in sorted(visits_s)], 0, 0
    for _ in range(visits):
        (now, mean_s), aisle = arrivals[0], random.randrange(aisles)
        visit, away = (s * random.uniform(0.3, 1.7) for s in (mean_s, outside_s))
        free_at[aisle] = max(now, free_at[aisle]) + visit
        heapreplace(arrivals, (free_at[aisle] + away, mean_s))
        inside, outside = inside + visit, outside + away
    return (inside + outside) / now, inside / now


@pytest.mark.parametrize("outside_s", [15, 60])
@pytest.mark.parametrize(
    ("visits_s", "aisles"),
    [([50] * 2, 2), ([50] * 3, 8), ([50] * 7, 7), ([50] * 12, 20), ([45, 45, 90, 90], 5)],
)
def test_the_fleet_with_its_waiting_is_within_5_percent_of_a_simulation(
    visits_s, outside_s, aisles
):
    working, in_aisles = simulated(visits_s, outside_s, aisles)
    wait = wait_per_visit(np.array(working), np.array(in_aisles), np.array(aisles))
    assert working + wait * in_aisles == pytest.approx(len(visits_s), rel=0.05)


def test_a_lone_vehicle_never_waits():
    assert wait_per_visit(np.array(0.99), np.array(0.9), np.array(1)) == 0


def test_narrow_aisle_trucks_get_an_aisle_each_and_time_to_wait():
    """The stock alone would fill one short aisle."""
    area = best_area(goods(articles=10, moves_per_hour=300), **STACKER)
    (fleet,) = area.fleets
    working = 300 * (area.moves.single_cycle_s / 2 + area.moves.dual_cycle_s / 4) / 3060
    assert working < fleet.needed <= fleet.vehicles <= area.geometry.aisles
    assert fleet.waiting_share == pytest.approx(1 - working / fleet.needed)


def test_no_area_has_more_vehicles_than_its_aisles_take():
    busy = goods(articles=30, moves_per_hour=150, lines_per_hour=600)
    result = planned(pb.AreaStudy(classes=[busy], search={"alternatives": 100}))
    each, seen = {"cart": 4, "low-level-picker": 3}, set()
    for (area,) in (other.areas for other in result.alternatives):
        narrow = any(fleet.vehicle.startswith("high-") for fleet in area.fleets)
        taken = sum(f.vehicles / (1 if narrow else each.get(f.vehicle, 2)) for f in area.fleets)
        assert taken <= area.geometry.aisles + 1e-9
        assert all((fleet.waiting_share > 0) == narrow for fleet in area.fleets)
        seen.add(narrow)
    assert seen == {True, False}
