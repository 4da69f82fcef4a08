"""A building and a layout, made into a floor with its volumes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.floor.bay_roads import with_roads
from palletwise.floor.bays import Bays
from palletwise.floor.network import MAX_JUNCTIONS
from palletwise.floor.plan import MAX_LANES, Plan
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid, within

MAX_BAYS, MAX_CROSS_AISLES, MAX_DEPTH, MAX_WALL_POINTS = 200, 50, 1_000, 200
PITCH_MM, AISLE_MM, CROSS_AISLES, GAP_MM = 1_400, 3_200, 2, 100  # the defaults
SPARE_PALLETS = 0.02  # so that a building given to the centimetre loses no row to rounding


@dataclass(frozen=True)
class Site:
    """What is needed to turn a floor's places into cubic metres."""

    floor: floor_pb2.Floor  # each lane has its clear height
    aisles_m3: float
    size: pb.LayoutSize  # without the capacity, which depends on the SKUs

    @property
    def place_m2(self) -> float:
        return self.size.place_length_mm * self.size.place_width_mm / 1e6

    @property
    def depths(self) -> list[int]:
        return [lane.depth for lane in self.floor.lanes]

    @property
    def heights_m(self) -> list[float]:
        return [lane.clear_height_mm / 1000 for lane in self.floor.lanes]

    @property
    def volume_m3(self) -> float:
        return self.aisles_m3 + self.place_m2 * float(np.dot(self.depths, self.heights_m))


class Building:
    def __init__(self, given: pb.BlockBuilding) -> None:
        self.given = given
        gap_mm = given.pallet_gap_mm if given.HasField("pallet_gap_mm") else GAP_MM
        self.pitch_mm = self.lane_mm = given.pallet_pitch_mm or PITCH_MM
        if given.pallet_length_mm:
            self.pitch_mm = given.pallet_length_mm + gap_mm
            self.lane_mm = given.pallet_width_mm + gap_mm
        self.aisle_mm = given.aisle_width_mm or AISLE_MM
        self.cross_aisle_mm = given.cross_aisle_width_mm or self.aisle_mm

    def check(self, with_bays: bool) -> None:
        given = self.given
        required = ["clear_height_mm", *["length_m", "width_m"] * with_bays]
        if given.pallet_length_mm or given.pallet_width_mm or given.HasField("pallet_gap_mm"):
            if given.pallet_pitch_mm:
                message = "cannot be given together with the pallet's length, width or gap"
                raise invalid("pallet_pitch_mm", message)
            required += "pallet_length_mm", "pallet_width_mm"
        if missing := [name for name in required if not getattr(given, name)]:
            raise invalid(missing[0], "is required")
        for name, low, high in (
            ("length_m", 1, 5_000),
            ("width_m", 1, 5_000),
            ("clear_height_mm", 500, 100_000),
            ("pallet_pitch_mm", 300, 20_000),
            ("pallet_length_mm", 300, 18_000),
            ("pallet_width_mm", 300, 18_000),
            ("pallet_gap_mm", 0, 2_000),
            ("aisle_width_mm", 500, 100_000),
            ("cross_aisle_width_mm", 500, 100_000),
            ("docks", 1, MAX_WALL_POINTS),
            ("production_lines", 1, MAX_WALL_POINTS),
            ("chargers", 1, MAX_WALL_POINTS),
        ):
            checks.between(getattr(given, name) or low, low, high, name)

    def total_depth(self, bays: int) -> int:
        """The pallets that fit from west to east, beside the aisles for this many bays."""
        return _places(1000 * self.given.length_m - (bays // 2 + 1) * self.aisle_mm, self.pitch_mm)

    def lanes_per_bay(self, cross_aisles: int) -> int:
        return _places(1000 * self.given.width_m - cross_aisles * self.cross_aisle_mm, self.lane_mm)

    def has_width_for(self, cross_aisles: int) -> bool:
        return self.lanes_per_bay(cross_aisles) >= max(cross_aisles - 1, 1)

    def is_too_large(self, bays: int, cross_aisles: int) -> bool:
        lanes, junctions = bays * self.lanes_per_bay(cross_aisles), (bays // 2 + 1) * cross_aisles
        return lanes > MAX_LANES or junctions + bays + 2 > MAX_JUNCTIONS

    def completed(self, given: pb.BlockLayout) -> pb.BlockLayout:
        """With a name, and with its floor or its depths and cross-aisles. Checks it too."""
        layout = pb.BlockLayout()
        layout.CopyFrom(given)
        checks.text(layout.name, "name")
        if bool(layout.bays) + bool(layout.bay_depths) + layout.HasField("floor") != 1:
            raise invalid("", "needs exactly one of bays, bay_depths and a floor")
        if layout.HasField("floor"):
            self._complete_floor(layout)
        else:
            self._complete_bays(layout)
        return layout

    def site(self, layout: pb.BlockLayout) -> Site:
        """`layout` must be completed."""
        given, floor, area_m2 = self.given, layout.floor, layout.floor_area_m2
        if not layout.HasField("floor"):
            bays = Bays(
                depths=list(layout.bay_depths),
                lanes_per_bay=self.lanes_per_bay(layout.cross_aisles),
                aisle=self.aisle_mm / self.pitch_mm,
                cross_aisles=layout.cross_aisles,
                cross_aisle=self.cross_aisle_mm / self.pitch_mm,
                docks=given.docks or 1,
                pitch_mm=self.pitch_mm,
                clear_height_mm=given.clear_height_mm,
                production_lines=given.production_lines or 1,
                chargers=given.chargers,
                lane_width=self.lane_mm / self.pitch_mm,
            )
            floor, area_m2 = bays.floor(), given.length_m * given.width_m
            if separation_m := layout.rules.separation_m:
                floor = with_roads(floor, self.cross_aisle_mm / 1000, separation_m, layout.vehicles)
        lanes_m2 = self._lanes_m2(floor)
        area_m2 = area_m2 or lanes_m2 + _paths_m(floor) * floor.aisle_width_mm / 1000
        size = pb.LayoutSize(
            lanes=len(floor.lanes),
            ground_places=sum(lane.depth for lane in floor.lanes),
            floor_m2=area_m2,
            place_length_mm=floor.pallet_pitch_mm,
            place_width_mm=self._lane_mm_on(floor),
            aisle_width_mm=floor.aisle_width_mm,
        )
        if not layout.HasField("floor"):
            size.length_m, size.width_m = given.length_m, given.width_m
            size.cross_aisle_width_mm = self.cross_aisle_mm
        return Site(floor, (area_m2 - lanes_m2) * given.clear_height_mm / 1000, size)

    def _lane_mm_on(self, floor: floor_pb2.Floor) -> int:
        """A place is square, unless the pallet's width is known."""
        return self.lane_mm if self.given.pallet_width_mm else floor.pallet_pitch_mm

    def _lanes_m2(self, floor: floor_pb2.Floor) -> float:
        places = sum(lane.depth for lane in floor.lanes)
        return places * floor.pallet_pitch_mm * self._lane_mm_on(floor) / 1e6

    def _complete_floor(self, layout: pb.BlockLayout) -> None:
        floor = layout.floor
        if layout.cross_aisles:
            raise invalid("cross_aisles", "can be given only with bays, and not with a floor")
        floor.pallet_pitch_mm = floor.pallet_pitch_mm or self.pitch_mm
        floor.aisle_width_mm = floor.aisle_width_mm or self.aisle_mm
        for lane in floor.lanes:
            lane.clear_height_mm = lane.clear_height_mm or self.given.clear_height_mm
        with within("floor"):
            Plan(floor)
        if layout.floor_area_m2:
            least_m2 = math.ceil(self._lanes_m2(floor))
            checks.between(layout.floor_area_m2, least_m2, 1e9, "floor_area_m2")
        layout.name = layout.name or f"{len(floor.lanes):,} lanes"

    def _complete_bays(self, layout: pb.BlockLayout) -> None:
        if layout.floor_area_m2:
            raise invalid("floor_area_m2", "can be given only with a floor, and not with bays")
        field, bays = "bays" if layout.bays else "bay_depths", layout.bays or len(layout.bay_depths)
        if bays % 2 or not 2 <= bays <= MAX_BAYS:
            message = f"bays stand back to back, so give an even number of them up to {MAX_BAYS}"
            raise invalid(field, f"{message}, not {bays}")
        room = self.total_depth(bays)
        for i, depth in enumerate(layout.bay_depths):
            checks.between(depth, 1, MAX_DEPTH, f"bay_depths[{i}]")
        if (needed := sum(layout.bay_depths) or bays) > room:
            beside = f"beside {bays // 2 + 1} aisles the building's length holds {room:,}"
            raise invalid(field, f"need {needed:,} pallets of depth, and {beside}")
        if layout.bays:
            if room > bays * MAX_DEPTH:
                raise invalid(field, f"would be over {MAX_DEPTH:,} pallets deep")
            layout.bay_depths.extend(share_out([1.0] * bays, room))
            layout.bays = 0
        layout.cross_aisles = layout.cross_aisles or CROSS_AISLES
        checks.between(layout.cross_aisles, 1, MAX_CROSS_AISLES, "cross_aisles")
        if not self.has_width_for(layout.cross_aisles):
            raise invalid("cross_aisles", "leave too little of the building's width for lanes")
        if self.is_too_large(bays, layout.cross_aisles):
            limits = f"{MAX_LANES:,} lanes or {MAX_JUNCTIONS:,} junctions"
            raise Refusal(Reason.TOO_LARGE, f"has over {limits}")
        layout.name = layout.name or f"{bays} bays"


def share_out(weights: Sequence[float], total: int, least: int = 1, most: int = 10**9) -> list[int]:
    """Whole depths within bounds, as nearly in proportion to the weights as they can be."""
    ideal = np.array(weights) * total / sum(weights)
    depths = np.floor(ideal).clip(least, most).astype(int)
    while short := total - int(depths.sum()):
        step = 1 if short > 0 else -1
        wanting = np.where(
            depths == (most if short > 0 else least), -np.inf, step * (ideal - depths)
        )
        depths[wanting.argmax()] += step
    return [int(depth) for depth in depths]


def _paths_m(floor: floor_pb2.Floor) -> float:
    """A two-way road counts once, also where it is an edge in each direction."""
    ends = (sorted(((p.x1_m, p.y1_m), (p.x2_m, p.y2_m))) for p in floor.paths)
    return sum(math.dist(a, b) for a, b in dict.fromkeys(map(tuple, ends)))


def _places(room_mm: float, place_mm: int) -> int:
    return max(math.floor(room_mm / place_mm + SPARE_PALLETS), 0)
