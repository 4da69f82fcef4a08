"""A block-stacking floor, drawn to scale."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.reports.pages import colours
from palletwise.reports.pages.drawing import Anchor, Drawing, Point, Sketch
from palletwise.runtime.words import counted, enum_word

HEIGHT_PX = 720
_ARROW_PX, _BETWEEN_ARROWS_PX = 6, 110
_NAMED_PARKING = 10
_POINTS = {
    "inbound": colours.TEAL,
    "outbound": colours.ORANGE,
    "parking": colours.MUTED,
    "charger": colours.YELLOW,
    "overflow": colours.RED,
}


def lane_use(floor: pb.Floor, lane_moves: Sequence[int], lane_mm: int = 0) -> Drawing:
    """Each lane is shaded by its moves for each place, so that deep and short ones compare."""
    use = [moves / lane.depth for lane, moves in zip(floor.lanes, lane_moves, strict=True)]
    # A few very busy lanes would leave all the others pale.
    busy = float(f"{np.quantile([u for u in use if u] or [1], 0.95):.2g}")
    sketch = Sketch(margin_px=8)
    outlines = _outlines(floor, lane_mm)
    for lane, corners, moves in zip(floor.lanes, outlines, lane_moves, strict=True):
        fill = colours.shade(0.1 + 0.9 * moves / lane.depth / busy) if moves else colours.PALE
        tip = f"{lane.lane}: {lane.depth} deep, {counted(moves, 'move')}"
        sketch.polygon(corners, fill, tip=tip)
    _draw_paths(sketch, floor)
    _draw_points(sketch, floor, 8)
    legend = {
        "Unused": colours.PALE,
        f"{busy / 2:,g} moves a place": colours.shade(0.55),
        f"{busy:,g} or more": colours.shade(1),
        **point_legend(floor),
    }
    caption = "To scale, with north at the top. The darker a lane, the harder its places work."
    return Drawing("The floor, with lane use", caption, [sketch], HEIGHT_PX, legend=legend)


def roads(floor: pb.Floor) -> Sketch:
    """A pale floor to show traffic on. Only traffic control heeds one-way paths."""
    sketch = Sketch(margin_px=8)
    for lane, corners in zip(floor.lanes, _outlines(floor), strict=True):
        sketch.polygon(corners, colours.PALE, tip=lane.lane)
    _draw_paths(sketch, floor)
    px_per_m = Drawing("", "", [sketch], HEIGHT_PX).px_per_m
    for path in floor.paths:
        if path.one_way:
            _draw_arrows(sketch, path, px_per_m)
    _draw_points(sketch, floor, 5)
    return sketch


def point_legend(floor: pb.Floor) -> dict[str, str]:
    kinds = {enum_word(point, "kind") for point in floor.points}
    return {kind.capitalize(): colour for kind, colour in _POINTS.items() if kind in kinds}


def _outlines(floor: pb.Floor, lane_mm: int = 0) -> Iterator[list[Point]]:
    """The corners of each lane. Without `lane_mm` its places are square, if there is room."""
    pitch_m = (floor.pallet_pitch_mm or 1_400) / 1_000
    half = 0.46 * (lane_mm / 1_000 or min(pitch_m, _usual_spacing_m(floor))) / pitch_m
    for lane, heading in zip(floor.lanes, _headings(floor), strict=True):
        dx, dy = pitch_m * math.cos(heading), pitch_m * math.sin(heading)
        near, far = 0.5, lane.depth + 0.5
        yield [
            (lane.x_m + along * dx - side * dy, lane.y_m + along * dy + side * dx)
            for along, side in ((near, -half), (far, -half), (far, half), (near, half))
        ]


def _usual_spacing_m(floor: pb.Floor) -> float:
    mouths = np.unique([(lane.x_m, lane.y_m) for lane in floor.lanes], axis=0)
    return float(np.median(KDTree(mouths).query(mouths, k=2)[0][:, 1])) if len(mouths) else math.inf


def _draw_paths(sketch: Sketch, floor: pb.Floor) -> None:
    for path in floor.paths:
        sketch.line([(path.x1_m, path.y1_m), (path.x2_m, path.y2_m)], width_px=0.6)


def _draw_arrows(sketch: Sketch, path: pb.Path, px_per_m: float) -> None:
    start = complex(path.x1_m, path.y1_m)
    if not (span := complex(path.x2_m, path.y2_m) - start):
        return
    barb = span / abs(span) * _ARROW_PX / px_per_m
    count = math.ceil(abs(span) * px_per_m / _BETWEEN_ARROWS_PX)
    for number in range(count):
        tip = start + span * (number + 0.5) / count + barb / 2
        corners = tip - barb * (1 + 0.45j), tip, tip - barb * (1 - 0.45j)
        sketch.polygon([(it.real, it.imag) for it in corners], colours.GREY)


def _draw_points(sketch: Sketch, floor: pb.Floor, size_px: float) -> None:
    left, _, width, _ = sketch.bounds
    # Traffic control needs a parking point for each vehicle, and so many names hide the floor.
    crowded = sum(it.kind == pb.POINT_KIND_PARKING for it in floor.points) > _NAMED_PARKING
    for point in floor.points:
        kind, across = enum_word(point, "kind"), (point.x_m - left) / width
        sketch.dot(point.x_m, point.y_m, _POINTS[kind], size_px, f"{point.point}: {kind}")
        anchor: Anchor = "start" if across < 0.02 else "end" if across > 0.98 else "middle"
        if not (crowded and kind in ("parking", "charger")):
            sketch.label(point.x_m, point.y_m, point.point, anchor, shift_px=(0, -13), halo=True)


def _headings(floor: pb.Floor) -> Iterator[float]:
    """In radians. A lane that gives none stands square to its path, opposite any at its mouth."""
    starts = np.array([complex(path.x1_m, path.y1_m) for path in floor.paths])
    spans = np.array([complex(path.x2_m, path.y2_m) for path in floor.paths]) - starts
    starts, spans = starts[spans != 0], spans[spans != 0]
    seen: Counter[complex] = Counter()
    for lane in floor.lanes:
        mouth = complex(lane.x_m, lane.y_m)
        if lane.HasField("heading_deg") or not len(spans):
            yield math.radians(lane.heading_deg)
            continue
        along = ((mouth - starts) / spans).real
        # At a junction, the path that runs through wins over one that ends there.
        away = abs(starts + along.clip(0.001, 0.999) * spans - mouth)
        yield float(np.angle(spans[away.argmin()])) % math.pi + math.pi * (0.5 + seen[mouth])
        seen[mouth] += 1
