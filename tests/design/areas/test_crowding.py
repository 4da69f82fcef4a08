"""Vehicles that share aisles."""

from heapq import heapreplace
from random import Random

import numpy as np
import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.crowding import Traffic, with_waiting
from tests.design.areas.studies import best_area, goods, planned

pytestmark = pytest.mark.slow

STACKER = {"use_vehicles": ["high-shelf-stacker-13"]}


def simulated(fleets, outside_s, aisles):
    """A fleet is so many vehicles with visits of so many seconds. Each visits random aisles without
    a break. Times are spread evenly, from 30 to 170% of their mean."""
    random, free_at = Random(1), [0.0] * aisles
    arrivals = [(0.0, i) for i, (vehicles, _) in enumerate(fleets) for _ in range(vehicles)]
    visits = [0] * len(fleets)
    for _ in range(20_000):
        (now, i), aisle = arrivals[0], random.randrange(aisles)
        visit, away = (s * random.uniform(0.3, 1.7) for s in (fleets[i][1], outside_s))
        free_at[aisle] = max(now, free_at[aisle]) + visit
        heapreplace(arrivals, (free_at[aisle] + away, i))
        visits[i] += 1
    return [
        Traffic(count / now * (visit_s + outside_s), count / now * visit_s, count / now, visit_s)
        for count, (_, visit_s) in zip(visits, fleets, strict=True)
    ]


@pytest.mark.parametrize("outside_s", [15, 60])
@pytest.mark.parametrize(
    ("fleets", "aisles", "error"),
    [
        ([(2, 50)], 2, 0.03),
        ([(3, 50)], 8, 0.03),
        ([(7, 50)], 7, 0.03),
        ([(12, 50)], 20, 0.03),
        ([(2, 45), (2, 90)], 5, 0.05),
        # The worst case: a truck that waits half of its time, behind a picker.
        ([(1, 45), (1, 150)], 2, 0.15),
        ([(2, 45), (1, 250)], 3, 0.15),
        ([(3, 45), (4, 150)], 10, 0.05),
    ],
)
def test_a_fleet_with_its_waiting_is_that_of_a_simulation(fleets, aisles, error, outside_s):
    needed = with_waiting(simulated(fleets, outside_s, aisles), np.array(aisles))
    assert needed == pytest.approx([vehicles for vehicles, _ in fleets], rel=error)


def test_a_lone_vehicle_never_waits():
    assert with_waiting([Traffic(0.99, 0.9, 0.02, 45)], np.array(1)) == pytest.approx([0.99])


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
