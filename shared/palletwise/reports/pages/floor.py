"""A block-stacking floor, drawn to scale."""

import math
from collections.abc import Sequence

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.reports.pages import colours
from palletwise.reports.pages.drawing import Anchor, Drawing, Sketch
from palletwise.reports.pages.lane_outlines import outlines
from palletwise.runtime.words import counted, enum_word

HEIGHT_PX = 720
_ARROW_PX, _BETWEEN_ARROWS_PX = 6, 110
_NAMED_PARKING = 10
_UNUSED = colours.mix(colours.YELLOW, colours.WHITE, 0.7)  # a pale grey would look like an aisle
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
    shapes = outlines(floor, lane_mm)
    for lane, corners, moves in zip(floor.lanes, shapes, lane_moves, strict=True):
        fill = colours.shade(0.1 + 0.9 * moves / lane.depth / busy) if moves else _UNUSED
        tip = f"{lane.lane}: {lane.depth} deep, {counted(moves, 'move')}"
        sketch.polygon(corners, fill, tip=tip)
    _draw_paths(sketch, floor)
    _draw_points(sketch, floor, 8)
    legend = {
        "Unused": _UNUSED,
        f"{busy / 2:,g} moves per place": colours.shade(0.55),
        f"{busy:,g} or more": colours.shade(1),
        **point_legend(floor),
    }
    caption = (
        "To scale, with north at the top. A darker lane has more moves for each of its places."
    )
    return Drawing("The floor, with lane use", caption, [sketch], HEIGHT_PX, legend=legend)


def roads(floor: pb.Floor) -> Sketch:
    """A pale floor to show traffic on. Only traffic control heeds one-way paths."""
    sketch = Sketch(margin_px=8)
    for lane, corners in zip(floor.lanes, outlines(floor), strict=True):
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
