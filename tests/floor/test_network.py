import random
from itertools import product

import numpy as np
import pytest
from scipy.sparse import csgraph, lil_array

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.bays import Bays
from palletwise.floor.plan import Plan
from tests.servers import refused

SIDE = 7


def floor_of(paths, places):
    """The first two places are the points IN and OUT, and the others lanes L0, L1 and so on."""
    floor = pb.Floor()
    for x1, y1, x2, y2 in paths:
        floor.paths.add(x1_m=x1, y1_m=y1, x2_m=x2, y2_m=y2)
    for name, (x, y) in zip(("IN", "OUT"), places, strict=False):
        floor.points.add(point=name, kind=f"POINT_KIND_{name}BOUND", x_m=x, y_m=y)
    for i, (x, y) in enumerate(places[2:]):
        floor.lanes.add(lane=f"L{i}", depth=1, x_m=x, y_m=y)
    return floor


@pytest.mark.parametrize("seed", range(40))
def test_distances_agree_with_a_search_over_every_metre(seed):
    rng, paths = random.Random(seed), []
    steps = lil_array((SIDE**2, SIDE**2))
    for _ in range(rng.randint(1, 14)):  # they overlap, cross, touch and end anywhere
        fixed, (low, high) = rng.randrange(SIDE), sorted(rng.sample(range(SIDE), 2))
        cells = [(fixed, i) for i in range(low, high + 1)]
        cells = [cell[::-1] for cell in cells] if rng.random() < 0.5 else cells
        paths.append((*cells[0], *cells[-1]))
        for a, b in zip(cells, cells[1:], strict=False):  # noqa: RUF007
            steps[a[0] * SIDE + a[1], b[0] * SIDE + b[1]] = 1
    truth = csgraph.dijkstra(steps.tocsr(), directed=False)
    reached = np.flatnonzero(np.isfinite(truth[paths[0][0] * SIDE + paths[0][1]]))
    cells = rng.choices(reached, k=rng.randint(3, 12))
    plan = Plan(floor_of(paths, [divmod(cell, SIDE) for cell in cells]))
    names = ["IN", "OUT", *plan.names[:-2]]
    for (a, here), (b, there) in product(zip(names, cells, strict=True), repeat=2):
        assert plan.distance_m(a, b) == truth[here, there]


def test_slanting_paths_join_where_they_cross():
    plan = Plan(floor_of([(0, 0, 6, 8), (0, 8, 6, 0)], [(0, 0), (6, 0), (6, 8)]))
    assert plan.distance_m("IN", "OUT") == 10  # two halves of a 6-8-10 triangle's long side


def test_a_ring_is_driven_the_shorter_way():
    ring = [(0, 0, 9, 0), (9, 0, 9, 9), (9, 9, 0, 9), (0, 9, 0, 0)]
    plan = Plan(floor_of(ring, [(1, 0), (0, 2), (9, 5)]))
    assert (plan.distance_m("IN", "OUT"), plan.distance_m("OUT", "L0")) == (3, 16)


def test_a_stray_place_is_refused_by_name():
    with refused("INVALID_FIELD", "lanes[1]", "'L1' is off every path"):
        Plan(floor_of([(0, 0, 9, 0)], [(0, 0), (9, 0), (4, 0.05), (4, 0.5)]))
    with refused("INVALID_FIELD", "points[0]", "'IN' is on a path that is not joined"):
        Plan(floor_of([(0, 0, 9, 0), (0, 5, 9, 5)], [(0, 5), (9, 0), (4, 0)]))


def test_only_the_junctions_are_in_the_table_of_distances():
    assert Plan(Bays([5] * 20, 250, 2, 3, 2).floor()).network.between_mm.shape[0] < 40
    stubs = [(x, 0, x, 2) for x in range(1, 300)]
    plan = Plan(floor_of([(0, 0, 300, 0), *stubs], [(0, 0), (300, 0), *(s[2:] for s in stubs)]))
    assert len(plan.network.between_mm) < 5
    assert plan.distance_m("L0", "L9") == 2 + 9 + 2
