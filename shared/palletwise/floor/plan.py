"""A checked floor, with its places numbered: the lanes first, then the points."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor import network
from palletwise.floor.drawing import draw, link
from palletwise.floor.nodes import check_nodes, check_signs, coordinates
from palletwise.floor.rules import MAX_VEHICLES
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid, not_found

MAX_LANES, MAX_PATHS, MAX_POINTS = 100_000, 25_000, 2_000
WIDEST_M = 20_000


def kind_word(kind: pb.PointKind.ValueType) -> str:
    return pb.PointKind.Name(kind).removeprefix("POINT_KIND_").lower()


class Plan:
    def __init__(self, floor: pb.Floor) -> None:
        _check(floor)
        self.floor = floor
        self.kept: object = None  # for `road_map_of`
        self.lanes = len(floor.lanes)
        self.pitch_mm = floor.pallet_pitch_mm or 1_400
        self.aisle_mm = floor.aisle_width_mm or 3_200
        self.names = [lane.lane for lane in floor.lanes] + [point.point for point in floor.points]
        self.numbers = {name: place for place, name in enumerate(self.names)}
        self.kinds = {place: point.kind for place, point in enumerate(floor.points, self.lanes)}
        self.xy_m = np.array([(p.x_m, p.y_m) for p in (*floor.lanes, *floor.points)])  # type: ignore[attr-defined]
        paths = np.array([(p.x1_m, p.y1_m, p.x2_m, p.y2_m) for p in floor.paths])
        if np.ptp(paths.reshape(-1, 2), axis=0).max() > WIDEST_M:
            raise invalid("paths", f"span over {WIDEST_M // 1000} km; are they in metres?")
        check_nodes(floor, self.pitch_mm)
        self.drawing = (link if floor.nodes else draw)(1000 * paths, 1000 * self.xy_m)
        try:
            self.network = network.build(self.drawing)
        except network.Stray as stray:
            place, field = stray.place, self.field_of(stray.place)
            fault = "is on a path that is not joined to the rest" if stray.on_a_path else ""
            raise invalid(field, f"{self.names[place]!r} {fault or 'is off every path'}") from None

    def field_of(self, place: int) -> str:
        return f"lanes[{place}]" if place < self.lanes else f"points[{place - self.lanes}]"

    @cached_property
    def path_names(self) -> list[str]:
        return [path.path or str(number) for number, path in enumerate(self.floor.paths, 1)]

    def points(self, kind: pb.PointKind.ValueType) -> list[int]:
        return [place for place, its_kind in self.kinds.items() if its_kind == kind]

    @cached_property
    def overflow(self) -> int:
        """The overflow point, or -1."""
        return next(iter(self.points(pb.POINT_KIND_OVERFLOW)), -1)

    @cached_property
    def has_chargers(self) -> bool:
        return bool(self.points(pb.POINT_KIND_CHARGER))

    @cached_property
    def home(self) -> int:
        """Where vehicles start."""
        return (self.points(pb.POINT_KIND_PARKING) or self.points(pb.POINT_KIND_INBOUND))[0]

    def place(self, name: str, field: str) -> int:
        if name not in self.numbers:
            raise not_found(field, "lane or point", name, self.numbers)
        return self.numbers[name]

    def lane(self, name: str, field: str, or_overflow: bool = False) -> int:
        place = self.numbers.get(name, len(self.names))
        if place >= self.lanes and not (or_overflow and place == self.overflow):
            raise not_found(field, "lane", name, self.numbers)
        return place

    def dock(self, name: str, inbound: bool, field: str) -> int:
        """An inbound or outbound point. No name means the first."""
        kind = pb.POINT_KIND_INBOUND if inbound else pb.POINT_KIND_OUTBOUND
        place = self.numbers.get(name, -1) if name else self.points(kind)[0]
        if self.kinds.get(place) != kind:
            raise not_found(field, f"{kind_word(kind)} point", name, self.numbers)
        return place

    def nearest_place(self, x_m: float, y_m: float) -> int:
        return int(self._tree.query((x_m, y_m))[1])

    def lane_at(self, x_m: float, y_m: float) -> int | None:
        """The lane that a spot lies in, of those that have a heading."""
        ahead, length_m = self._ways_in
        offset = np.array((x_m, y_m)) - self.xy_m[: self.lanes]
        along_m = (offset * ahead).sum(axis=1)
        aside_m = abs(offset[:, 0] * ahead[:, 1] - offset[:, 1] * ahead[:, 0])
        inside = (along_m > 0) & (along_m <= length_m) & (aside_m <= self.pitch_mm / 2000)
        return int(np.where(inside, along_m + aside_m, np.inf).argmin()) if inside.any() else None

    def distance_m(self, here: str, there: str) -> float:
        places = self.place(here, "from_place"), self.place(there, "to_place")
        return int(network.distance_mm(self.network, *places)) / 1000

    @cached_property
    def _ways_in(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each lane's direction, and how far it reaches from its mouth in the aisle's middle."""
        lanes = self.floor.lanes
        angles = np.radians(
            [it.heading_deg if it.HasField("heading_deg") else np.nan for it in lanes]
        )
        length_mm = np.array([lane.depth for lane in lanes]) * self.pitch_mm + self.aisle_mm / 2
        return np.column_stack((np.cos(angles), np.sin(angles))), length_mm / 1000

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.xy_m)


def _check(floor: pb.Floor) -> None:
    checks.some(floor.lanes, MAX_LANES, "lanes")
    checks.some(floor.paths, MAX_PATHS, "paths")
    checks.some(floor.points, MAX_POINTS, "points")
    if floor.pallet_pitch_mm:
        checks.between(floor.pallet_pitch_mm, 100, 20_000, "pallet_pitch_mm")
    if floor.aisle_width_mm:
        checks.between(floor.aisle_width_mm, 100, 100_000, "aisle_width_mm")
    for i, lane in enumerate(floor.lanes):
        checks.name(lane.lane, f"lanes[{i}].lane")
        checks.between(lane.depth, 1, 1_000, f"lanes[{i}].depth")
        checks.between(lane.heading_deg, -360, 360, f"lanes[{i}].heading_deg")
        checks.between(lane.clear_height_mm, 0, 100_000, f"lanes[{i}].clear_height_mm")
        coordinates(lane, f"lanes[{i}]", "x_m", "y_m")
    checks.distinct((lane.lane for lane in floor.lanes), "lanes[{}].lane")
    for i, path in enumerate(floor.paths):
        coordinates(path, f"paths[{i}]", "x1_m", "y1_m", "x2_m", "y2_m")
        check_signs(path, f"paths[{i}]")
    names, kinds = {lane.lane for lane in floor.lanes}, set()
    for i, point in enumerate(floor.points):
        checks.name(point.point, f"points[{i}].point")
        checks.member(point.kind, pb.PointKind.DESCRIPTOR, f"points[{i}].kind")
        coordinates(point, f"points[{i}]", "x_m", "y_m")
        checks.between(point.capacity, 0, MAX_VEHICLES, f"points[{i}].capacity")
        checks.between(point.height_mm, 0, 100_000, f"points[{i}].height_mm")
        if point.point in names:
            raise invalid(
                f"points[{i}].point", f"{point.point!r} is also the name of another lane or point"
            )
        if not point.kind:
            raise invalid(f"points[{i}].kind", "is required")
        if point.kind == pb.POINT_KIND_OVERFLOW and point.kind in kinds:
            raise invalid(f"points[{i}].kind", "a floor has at most one overflow point")
        names.add(point.point)
        kinds.add(point.kind)
    for kind in (pb.POINT_KIND_INBOUND, pb.POINT_KIND_OUTBOUND):
        if kind not in kinds:
            raise invalid("points", f"needs an {kind_word(kind)} point")
