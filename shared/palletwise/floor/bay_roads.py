"""Roads for traffic control in a building of bays, in place of the aisles' centre lines.

An aisle that is two separations wide gets a one-way track on each side, with links between the two.
Docks, parking points and chargers lie in dead ends that lead out through the west and east walls.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.network import MAX_JUNCTIONS

LINK_EVERY_LANES = 4
SPARE_M = 0.2  # beyond the separation
_DOCKS = pb.POINT_KIND_INBOUND, pb.POINT_KIND_OUTBOUND


def with_roads(
    plain: pb.Floor, cross_aisle_m: float, separation_m: float, vehicles: int
) -> pb.Floor:
    """`plain` is the floor of some `Bays`."""
    floor = pb.Floor()
    floor.CopyFrom(plain)
    del floor.paths[:], floor.points[:]
    aisles = [path for path in plain.paths if path.x1_m == path.x2_m]
    side_m = _off_centre_m(plain.aisle_width_mm / 1000, separation_m)
    for lane in floor.lanes:
        lane.x_m = round(lane.x_m + (-side_m if lane.heading_deg else side_m), 3)

    walls_m = {-1: aisles[0].x1_m - side_m, 1: aisles[-1].x1_m + side_m}
    south, north = aisles[0].y1_m, aisles[0].y2_m
    ends = {-1: [south, north], 1: [south, north]}
    for name, kind, way, y_m in _points(
        plain, separation_m + SPARE_M, (south + north) / 2, vehicles
    ):
        x_m = walls_m[way] + way * (separation_m + SPARE_M)
        _add_path(floor, walls_m[way], y_m, x_m, y_m)
        floor.points.add(point=name, kind=kind, x_m=round(x_m, 3), y_m=round(y_m, 3))
        ends[way].append(y_m)

    crossings = [path.y1_m for path in plain.paths if path.x1_m != path.x2_m]
    aside_m = _off_centre_m(cross_aisle_m, separation_m)
    for y_m in crossings:
        _add_path(floor, walls_m[-1], y_m - aside_m, walls_m[1], y_m - aside_m, bool(aside_m))
        if aside_m:
            _add_path(floor, walls_m[1], y_m + aside_m, walls_m[-1], y_m + aside_m, True)
    south, north = min(south, crossings[0] - aside_m), max(north, crossings[-1] + aside_m)

    rows = sorted({lane.y_m for lane in floor.lanes})
    most_links = max(MAX_JUNCTIONS // (2 * len(aisles)) - 2 * len(crossings) - 8, 1)
    every = max(LINK_EVERY_LANES, -(-len(rows) // most_links))
    for i, aisle in enumerate(aisles):
        reach = [south, north, *(ends[-1] if i == 0 else ends[1] if aisle is aisles[-1] else ())]
        _add_aisle(floor, aisle.x1_m, side_m, min(reach), max(reach), rows[every // 2 :: every])
    return floor


def _off_centre_m(width_m: float, separation_m: float) -> float:
    """How far each of two tracks lies from the centre line, or 0 if only one fits."""
    return round(width_m / 4, 3) if width_m >= 2 * separation_m else 0


def _points(
    plain: pb.Floor, gap_m: float, middle_m: float, vehicles: int
) -> Iterator[tuple[str, pb.PointKind.ValueType, int, float]]:
    """Each with its wall, -1 for west and 1 for east, and how far north it lies."""
    docks = [
        (it.point, it.kind, -1 if it.kind == pb.POINT_KIND_INBOUND else 1, it.y_m)
        for it in plain.points
        if it.kind in _DOCKS
    ]
    yield from docks
    taken = {way: np.array([y_m for *_, its, y_m in docks if its == way]) for way in (-1, 1)}
    free = (
        (way, y_m)
        for step in count()
        for y_m in sorted({middle_m - step * gap_m, middle_m + step * gap_m})
        for way in (1, -1)
        if abs(taken[way] - y_m).min() >= gap_m - SPARE_M / 2
    )
    chargers = sum(it.capacity for it in plain.points if it.kind == pb.POINT_KIND_CHARGER)
    for word, kind, amount in (
        ("PARK", pb.POINT_KIND_PARKING, vehicles),
        ("CHARGER", pb.POINT_KIND_CHARGER, chargers),
    ):
        for number, (way, y_m) in enumerate(islice(free, amount), 1):
            yield f"{word}{number}", kind, way, y_m


def _add_aisle(
    floor: pb.Floor, x_m: float, side_m: float, south: float, north: float, links: list[float]
) -> None:
    """Vehicles keep to the right."""
    _add_path(floor, x_m + side_m, south, x_m + side_m, north, bool(side_m))
    if side_m:
        _add_path(floor, x_m - side_m, north, x_m - side_m, south, True)
        for y_m in (south, *links, north):
            _add_path(floor, x_m - side_m, y_m, x_m + side_m, y_m)


def _add_path(
    floor: pb.Floor, x1_m: float, y1_m: float, x2_m: float, y2_m: float, one_way: bool = False
) -> None:
    ends = {"x1_m": x1_m, "y1_m": y1_m, "x2_m": x2_m, "y2_m": y2_m}
    floor.paths.add(one_way=one_way, **{name: round(m, 3) for name, m in ends.items()})
