"""Vehicles that visit random places one by one. Nothing here knows the study's formulas."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from math import dist, sqrt
from random import Random

LOOPS = "midpoint", "largest-gap"


def move_s(metres, speed, acceleration):
    metres = abs(metres)
    if metres < speed**2 / acceleration:
        return 2 * sqrt(metres / acceleration)
    return metres / speed + speed / acceleration


@dataclass
class Floor:
    """x runs along the spine from the gate, and y into an aisle from the spine's middle line.
    An aisle is (side, x). Its racks begin at y = cross / 2."""

    along: bool
    rows: int
    length: float
    pitch: float
    cross: float
    levels: int = 1
    level: float = 0
    lane_depth: int = 1
    lane_step: float = 0

    def __post_init__(self):
        self.random = Random(1)
        first = (self.cross + self.pitch) / 2 if self.along else -(self.rows - 1) / 2 * self.pitch
        sides = (0, 1) if self.along else (0,)
        self.aisles = [(s, first + i * self.pitch) for s in sides for i in range(self.rows)]

    def place(self, skew=1):
        y = self.cross / 2 + self.length * self.random.random() ** (1 / skew)
        return self.random.choice(self.aisles), y, self.level * self.random.randrange(self.levels)


class Driver:
    def __init__(self, vehicle, floor):
        self.vehicle, self.floor = vehicle, floor

    def drive(self, metres):
        return move_s(metres, self.vehicle.speed_m_s, self.vehicle.acceleration_m_s2)

    def lift(self, metres):
        return move_s(metres, self.vehicle.lift_speed_m_s, self.vehicle.lift_acceleration_m_s2)

    def in_aisle(self, start, end):
        drive = self.drive(end[0] - start[0])
        if self.vehicle.lifts_while_driving:
            return max(drive, self.lift(end[1] - start[1]))
        return self.lift(start[1]) + drive + self.lift(end[1])

    def cycle_s(self, stops):
        floor, seconds, x, at, aisle = self.floor, 0, 0, (0, 0), None
        for _ in range(stops):
            wanted, *place = floor.place()
            if wanted != aisle:
                seconds += self.in_aisle(at, (0, 0)) + self.drive(wanted[1] - x)
                aisle, x, at = wanted, wanted[1], (0, 0)
            into_lane = self.drive(floor.lane_step * floor.random.randrange(floor.lane_depth))
            seconds += self.in_aisle(at, place) + 2 * into_lane + 2 * self.vehicle.handling_s
            at = place
        return seconds + self.in_aisle(at, (0, 0)) + self.drive(x)

    def high_tour_s(self, lines, bands):
        """With 0 bands, by length."""
        picks = defaultdict(list)
        for _ in range(lines):
            aisle, *place = self.floor.place()
            picks[aisle].append(place)
        xs = [0, *sorted(x for _, x in picks), 0]
        seconds = sum(self.drive(b - a) for a, b in pairwise(xs))
        for places in picks.values():
            stops = self.through_bands(places, bands) if bands else sorted(places)
            seconds += sum(self.in_aisle(a, b) for a, b in pairwise([(0, 0), *stops, (0, 0)]))
        return seconds + lines * self.vehicle.line_s + self.vehicle.tour_s

    def through_bands(self, places, bands):
        floor, stops = self.floor, []
        top = floor.level * (floor.levels - 1)
        for band in range(bands):
            own = [p for p in places if min(int(p[1] / top * bands), bands - 1) == band]
            stops += sorted(own, reverse=band % 2)
            if band < bands - 1:
                end = floor.cross / 2 + (0 if band % 2 else floor.length)
                stops.append((end, top * (band + 1) / bands))
        return stops

    def low_tour(self, lines, routing, skew):
        """Metres and seconds. The picker stops only to pick."""
        floor, picks = self.floor, defaultdict(list)
        for _ in range(lines):
            aisle, y, _ = floor.place(skew)
            picks[aisle].append(y)
        way = [(0, 0, False)]
        for side in (0, 1):
            visited = floor.aisles if routing == "traversal" else sorted(picks)
            block = [(x, sorted(picks.get((s, x), []))) for s, x in visited if s == side]
            points = _through_block(block, routing, floor) if block else []
            way += points[::-1] if side and routing not in LOOPS else points
        way.append((0, 0, True))
        legs = [0]
        for a, b in pairwise(way):
            assert a[0] == b[0] or a[1] == b[1] in (0, floor.length + floor.cross), "through a rack"
            legs[-1] += dist(a[:2], b[:2])
            legs += [0] * b[2]
        travel_s = sum(map(self.drive, legs))
        return sum(legs), travel_s + lines * self.vehicle.line_s + self.vehicle.tour_s


def _through_block(block, routing, floor):
    """Points (x, y, is a pick), from the spine and back to it."""
    far = floor.length + floor.cross

    def visit(x, start, ys, end):
        return [
            (x, start, False),
            *((x, y, True) for y in sorted(ys, reverse=start > 0)),
            (x, end, False),
        ]

    if routing == "return" or (len(block) == 1 and routing != "traversal"):
        return [point for x, ys in block for point in visit(x, 0, ys, 0)]
    if routing.startswith("traversal"):
        points = []
        for i, (x, ys) in enumerate(block):
            turns_back = i == len(block) - 1 and i % 2 == 0 and routing != "traversal"
            points += visit(x, far * (i % 2), ys, 0 if turns_back else far * (1 - i % 2))
        return points + [(block[-1][0], 0, False)] * (points[-1][1] > 0)

    def border(ys):
        if routing == "midpoint":
            return far / 2
        gaps = pairwise([floor.cross / 2, *ys, far - floor.cross / 2])
        return sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2

    first, *middle, last = block
    near = [(x, visit(x, 0, [y for y in ys if y < border(ys)], 0)) for x, ys in middle]
    loop = visit(last[0], 0, last[1], far)
    for x, ys in middle[::-1]:
        loop += visit(x, far, [y for y in ys if y > border(ys)], far)
    loop += visit(first[0], far, first[1], 0)
    # Picks at the near ends are made on the way out from the gate, or else on the way back to it.
    out = [point for x, points in near if x > 0 for point in points]
    back = [point for x, points in near if x <= 0 for point in points]
    return out + loop + back
