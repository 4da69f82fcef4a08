"""Drawings to scale, in metres, with x to the right and y up."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from palletwise.reports.pages import colours
from palletwise.reports.pages.page import Picture

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]

_WIDTH_PX = 960  # of the page's column, at its widest


class Shape(NamedTuple):
    path: str
    fill: str
    stroke: str
    width_px: float
    tip: str
    dashed: bool = False
    round: bool = False


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: Anchor
    colour: str
    shift_px: Point
    halo: bool


@dataclass
class Sketch:
    """Later shapes lie on top. Lines, dots and text keep their size in pixels at any scale. A `tip`
    shows on hovering. `margin_px` is room at each side, for labels outside the shapes."""

    title: str = ""
    remark: str = ""
    margin_px: int = 0
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    _points: list[Point] = field(default_factory=list)

    def box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        fill: str,
        stroke: str = "none",
        tip: str = "",
    ) -> None:
        """From its lower left corner."""
        corners = (x, y), (x + width, y), (x + width, y + height), (x, y + height)
        self.polygon(corners, fill, stroke, tip)

    def polygon(
        self, corners: Iterable[Point], fill: str, stroke: str = "none", tip: str = ""
    ) -> None:
        self.shapes.append(Shape(self._path(corners) + "Z", fill, stroke, 0.75, tip))

    def line(
        self,
        points: Iterable[Point],
        colour: str = colours.GREY,
        width_px: float = 1,
        dashed: bool = False,
        tip: str = "",
    ) -> None:
        self.shapes.append(Shape(self._path(points), "none", colour, width_px, tip, dashed))

    def dot(self, x: float, y: float, colour: str, size_px: float = 9, tip: str = "") -> None:
        path = self._path([(x, y)]) + "h0.001"
        self.shapes.append(Shape(path, "none", colours.WHITE, size_px + 3, tip, round=True))
        self.shapes.append(Shape(path, "none", colour, size_px, tip, round=True))

    def label(
        self,
        x: float,
        y: float,
        text: str,
        anchor: Anchor = "middle",
        colour: str = colours.INK,
        shift_px: Point = (0, 0),
        halo: bool = False,
    ) -> None:
        """One that would cover an earlier one is hidden, so add the most important first.
        A white `halo` keeps it legible over other shapes."""
        self._points.append((x, y))
        self.labels.append(Label(x, y, text, anchor, colour, shift_px, halo))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, width and height."""
        xs, ys = zip(*self._points or [(0, 0)], strict=True)
        return min(xs), max(ys), max(max(xs) - min(xs), 0.1), max(max(ys) - min(ys), 0.1)

    def _path(self, points: Iterable[Point]) -> str:
        listed = list(points)
        self._points += listed
        return "M" + " ".join(f"{round(x, 3):.10g},{round(-y, 3):.10g}" for x, y in listed)


@dataclass(frozen=True)
class Drawing(Picture):
    """Sketches side by side at one scale, with a scale bar."""

    template = "drawing.html"

    sketches: Sequence[Sketch]
    height_px: int = 520  # of the tallest sketch, at most

    @property
    def widest_m(self) -> float:
        return max((sketch.bounds[2] for sketch in self.sketches), default=1)

    @property
    def px_per_m(self) -> float:
        """The scale where there is room. On a narrower page the widest sketch just fits."""
        tallest_m = max((sketch.bounds[3] for sketch in self.sketches), default=1)
        return min(self.height_px / tallest_m, _WIDTH_PX / self.widest_m)

    @property
    def bar_m(self) -> float:
        """A round length for the scale bar."""
        most = min(160 / self.px_per_m, self.widest_m / 2)
        power = 10.0 ** math.floor(math.log10(most))
        return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= most)
