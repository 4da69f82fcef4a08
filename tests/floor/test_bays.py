"""Bays against equations 2 to 30 of Derhami, Smith and Gue, in pallets."""

from itertools import combinations, product
from math import ceil

import pytest

from palletwise.floor.bays import Bays
from palletwise.floor.plan import Plan

DEPTHS, LANES, AISLE, CROSS = [5, 3, 6, 6, 2, 8], 12, 2, 2
# The paper measures to the edges of the aisles, and a floor along their middles.
SLACK = AISLE + CROSS


class Paper:
    def __init__(self, cross_aisles, docks):
        self.bays = Bays(DEPTHS, LANES, AISLE, cross_aisles, CROSS, docks, pitch_mm=1000)
        self.per_zone, length, width = (
            LANES // (cross_aisles - 1),
            self.bays.length,
            self.bays.width,
        )
        self.places = {"IN": self._wall(0, width / 2, aisle=0)}
        for k in range(1, docks + 1):
            self.places[f"OUT{k}"] = self._wall(length, width / (docks + 1) * k, len(DEPTHS) // 2)
        for bay, j in product(range(1, len(DEPTHS) + 1), range(1, LANES + 1)):
            x = sum(DEPTHS[: bay - bay % 2]) + AISLE * ceil(bay / 2)
            zone = ceil(j / self.per_zone)
            self.places[f"B{bay:02}-{j:03}"] = x, j + CROSS * zone, zone, bay // 2

    def _wall(self, x, y, aisle):
        return x, y, ceil(y / (self.per_zone + CROSS)), aisle

    def distance(self, a, b):
        (x1, y1, zone, _), (x2, y2, other, _) = self.places[a], self.places[b]
        if zone != other:
            return abs(x1 - x2) + abs(y1 - y2)
        top = zone * (CROSS + self.per_zone)
        return abs(x1 - x2) + min(y1 + y2 - 2 * (top - self.per_zone), 2 * (top + 1) - y1 - y2)


@pytest.mark.parametrize(("cross_aisles", "docks"), [(2, 1), (4, 3)])
def test_distances_between_aisles_are_the_papers(cross_aisles, docks):
    paper = Paper(cross_aisles, docks)
    plan = Plan(paper.bays.floor())
    apart = [
        (a, b) for a, b in combinations(paper.places, 2) if paper.places[a][3] != paper.places[b][3]
    ]
    errors = [plan.distance_m(a, b) - paper.distance(a, b) for a, b in apart]
    assert max(map(abs, errors)) <= SLACK
    assert abs(sum(errors) / len(errors)) < AISLE
    for name, (x, y, _, _) in paper.places.items():
        to_parking = abs(x - paper.bays.length / 2) + y
        assert plan.distance_m(name, "PARK") == pytest.approx(to_parking, abs=SLACK)


def test_lanes_that_face_each_other_need_no_cross_aisle():
    plan = Plan(Paper(2, 1).bays.floor())
    assert plan.distance_m("B02-006", "B03-006") == 0
    assert plan.distance_m("B02-006", "B03-009") == 3


@pytest.mark.parametrize("cross_aisles", [1, 2, 5])
def test_lanes_and_aisles_tile_the_building(cross_aisles):
    bays = Bays(DEPTHS, LANES, AISLE, cross_aisles, CROSS, pitch_mm=1000)
    floor, places = bays.floor(), []
    for lane in floor.lanes:
        way = 1 if lane.heading_deg == 0 else -1
        places += [(lane.x_m + way * (AISLE / 2 + i + 0.5), lane.y_m) for i in range(lane.depth)]
    aisles = {path.x1_m for path in floor.paths if path.x1_m == path.x2_m}
    crossings = {path.y1_m for path in floor.paths if path.y1_m == path.y2_m}
    free = [
        (x + 0.5, y + 0.5)
        for x, y in product(range(int(bays.length)), range(int(bays.width)))
        if all(abs(x + 0.5 - a) > AISLE / 2 for a in aisles)
        and all(abs(y + 0.5 - c) > CROSS / 2 for c in crossings)
    ]
    assert sorted(places) == free


def test_production_lines_share_the_western_wall_evenly():
    floor = Bays([2, 2], 8, 2, 2, 2, pitch_mm=1000, production_lines=3).floor()
    found = [(point.point, point.x_m, point.y_m) for point in floor.points[:3]]
    assert found == [("IN1", 1, 3), ("IN2", 1, 6), ("IN3", 1, 9)]
