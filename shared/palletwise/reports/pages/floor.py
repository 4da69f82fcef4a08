"""A block-stacking floor, drawn to scale."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.reports.pages import colours
from palletwise.reports.pages.drawing import Anchor, Drawing, Sketch
from palletwise.runtime.words import counted, enum_word

_POINTS = {
    "inbound": colours.TEAL,
    "outbound": colours.ORANGE,
    "parking": colours.MUTED,
    "charger": colours.YELLOW,
    "overflow": colours.RED,
}


def lane_use(floor: pb.Floor, lane_moves: Sequence[int]) -> Drawing:
    """Each lane is shaded by its moves for each place, so that deep and short ones compare."""
    sketch, pitch_m = Sketch(margin_px=8), (floor.pallet_pitch_mm or 1_400) / 1_000
    use = [moves / lane.depth for lane, moves in zip(floor.lanes, lane_moves, strict=True)]
    # A few very busy lanes would leave all the others pale.
    busy = float(f"{np.quantile([u for u in use if u] or [1], 0.95):.2g}")
    for lane, heading, moves in zip(floor.lanes, _headings(floor), lane_moves, strict=True):
        dx, dy = pitch_m * math.cos(heading), pitch_m * math.sin(heading)
        near, far = 0.5, lane.depth + 0.5
        corners = [
            (lane.x_m + along * dx - side * dy, lane.y_m + along * dy + side * dx)
            for along, side in ((near, -0.43), (far, -0.43), (far, 0.43), (near, 0.43))
        ]
        fill = colours.shade(0.1 + 0.9 * moves / lane.depth / busy) if moves else colours.PALE
        tip = f"{lane.lane}: {lane.depth} deep, {counted(moves, 'move')}"
        sketch.polygon(corners, fill, tip=tip)
    for path in floor.paths:
        sketch.line([(path.x1_m, path.y1_m), (path.x2_m, path.y2_m)], width_px=0.6)
    left, _, width, _ = sketch.bounds
    for point in floor.points:
        kind, across = enum_word(point, "kind"), (point.x_m - left) / width
        sketch.dot(point.x_m, point.y_m, _POINTS[kind], 8, f"{point.point}: {kind}")
        anchor: Anchor = "start" if across < 0.02 else "end" if across > 0.98 else "middle"
        sketch.label(point.x_m, point.y_m, point.point, anchor, shift_px=(0, -13), halo=True)
    kinds = {enum_word(point, "kind") for point in floor.points}
    legend = {
        "Unused": colours.PALE,
        f"{busy / 2:,g} moves a place": colours.shade(0.55),
        f"{busy:,g} or more": colours.shade(1),
        **{kind.capitalize(): colour for kind, colour in _POINTS.items() if kind in kinds},
    }
    caption = "To scale, with north at the top. The darker a lane, the harder its places work."
    return Drawing("The floor, with lane use", caption, [sketch], 720, legend=legend)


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
