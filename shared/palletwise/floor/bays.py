"""A building of bays, aisles and cross-aisles, as in Derhami, Smith and Gue, made into a floor."""

from collections.abc import Sequence
from dataclasses import dataclass

from palletwise.api.common.v1 import floor_pb2 as pb


@dataclass(frozen=True)
class Bays:
    """Sizes are in pallet pitches. Bays stand back to back in pairs, with an aisle on either side.

    Aisles run north to south, with the production lines on the western one and the docks on the
    eastern. Cross-aisles are evenly spread, from wall to wall, or a single one is in the middle.
    """

    depths: Sequence[int]  # from west to east; an even number of them
    lanes_per_bay: int
    aisle: float
    cross_aisles: int
    cross_aisle: float
    docks: int = 1
    pitch_mm: int = 1_400
    clear_height_mm: int = 0
    production_lines: int = 1
    chargers: int = 0
    lane_width: float = 1

    @property
    def length(self) -> float:
        return sum(self.depths) + (len(self.depths) // 2 + 1) * self.aisle

    @property
    def width(self) -> float:
        return self.lanes_per_bay * self.lane_width + self.cross_aisles * self.cross_aisle

    def floor(self) -> pb.Floor:
        def metres(pallets: float) -> float:
            return round(pallets * self.pitch_mm) / 1000

        floor = pb.Floor(
            pallet_pitch_mm=self.pitch_mm, aisle_width_mm=round(self.aisle * self.pitch_mm)
        )
        aisles, (lanes, crossings) = self._aisles(), self._rows()
        for bay, depth in enumerate(self.depths):
            for row, y in enumerate(lanes):
                floor.lanes.add(
                    lane=f"B{bay + 1:02}-{row + 1:03}",
                    depth=depth,
                    x_m=metres(aisles[(bay + 1) // 2]),
                    y_m=metres(y),
                    heading_deg=180 * (bay % 2),
                    clear_height_mm=self.clear_height_mm,
                )
        lines, docks = self._along_wall(self.production_lines), self._along_wall(self.docks)
        west, east = metres(aisles[0]), metres(aisles[-1])
        south, north = (metres(end(*lanes, *crossings, *lines, *docks)) for end in (min, max))
        for x in aisles:
            floor.paths.add(x1_m=metres(x), y1_m=south, x2_m=metres(x), y2_m=north)
        for y in crossings:
            floor.paths.add(x1_m=west, y1_m=metres(y), x2_m=east, y2_m=metres(y))
        for i, y in enumerate(lines, 1):
            name = f"IN{i}" if len(lines) > 1 else "IN"
            floor.points.add(point=name, kind=pb.POINT_KIND_INBOUND, x_m=west, y_m=metres(y))
        for i, y in enumerate(docks, 1):
            floor.points.add(point=f"OUT{i}", kind=pb.POINT_KIND_OUTBOUND, x_m=east, y_m=metres(y))
        x_m, y_m = metres(self.length / 2), metres(crossings[0])
        floor.points.add(point="PARK", kind=pb.POINT_KIND_PARKING, x_m=x_m, y_m=y_m)
        if self.chargers:
            kind = pb.POINT_KIND_CHARGER
            floor.points.add(point="CHARGER", kind=kind, x_m=x_m, y_m=y_m, capacity=self.chargers)
        return floor

    def _along_wall(self, count: int) -> list[float]:
        return [self.width * (i + 1) / (count + 1) for i in range(count)]

    def _aisles(self) -> list[float]:
        """Their centre lines."""
        pairs = range(len(self.depths) // 2 + 1)
        return [sum(self.depths[: 2 * pair]) + (pair + 0.5) * self.aisle for pair in pairs]

    def _rows(self) -> tuple[list[float], list[float]]:
        """The centre lines of a bay's lanes, and of the cross-aisles."""
        size, count = self.lanes_per_bay, self.cross_aisles
        # How many lanes lie south of each cross-aisle.
        below = [size * i // (count - 1) for i in range(count)] if count > 1 else [size // 2]
        wide, cross = self.lane_width, self.cross_aisle
        lanes = [(j + 0.5) * wide + cross * sum(n <= j for n in below) for j in range(size)]
        return lanes, [n * wide + (i + 0.5) * cross for i, n in enumerate(below)]
