"""Charts, as the traces and layout that plotly.js draws."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from palletwise.reports.pages import colours
from palletwise.reports.pages.page import Picture

Json = dict[str, Any]
Values = Any  # a list, a numpy array or a repeated field: of numbers, names or datetimes


class Axis(NamedTuple):
    title: str = ""  # with its unit
    format: str = ""  # d3's, such as ",.0f" or ".0%". Default: as many digits as it takes
    from_zero: bool | None = None  # default: the axis of the values does, and a scatter's do not


class Series(NamedTuple):
    name: str
    x: Values
    y: Values
    colour: str = ""  # default: the next of the palette
    low: Values = None  # with `high`: an interval for each y
    high: Values = None
    labels: Sequence[str] = ()  # a few words for each point, shown on hovering
    dashed: bool = False
    joined: bool = False  # in `points`: with a line through them
    size: int = 9  # in `points`: in pixels


@dataclass(frozen=True)
class Chart(Picture):
    """Any plotly traces, as dicts. The look is added, and the legend is `legend`, not plotly's."""

    template = "chart.html"

    traces: Sequence[Json]
    layout: Json = field(default_factory=dict)
    height: int = 320

    @property
    def figure(self) -> Any:
        layout = {"template": {"layout": _LOOK}, "height": self.height, **_inert(self.layout)}
        return {"data": _inert(self.traces), "layout": layout}


def lines(
    title: str,
    caption: str,
    series: Sequence[Series],
    x: Axis,
    y: Axis,
    *,
    stacked: bool = False,
    steps: bool = False,
    levels: Mapping[str, float] | None = None,
    half: bool = False,
) -> Chart:
    """Lines, the first on top, or stacked areas. `levels` are named, such as a capacity."""
    series, traces = _coloured(series), []
    for s in series:
        if s.low is not None:
            band = {"x": [*s.x, *list(s.x)[::-1]], "y": [*s.high, *list(s.low)[::-1]]}
            look = {"fill": "toself", "fillcolor": s.colour, "opacity": 0.16, "mode": "none"}
            traces.append({**band, **look, "hoverinfo": "skip"})
    for s in series if stacked else series[::-1]:
        line = {"color": s.colour, "width": 2, "dash": "dot" if s.dashed else "solid"}
        trace = _trace(s, "%{y}") | {"line": line | {"shape": "hv" if steps else "linear"}}
        trace["mode"] = "lines+markers" if len(s.x) <= 25 and not stacked else "lines"
        if stacked:
            trace |= {"stackgroup": "all", "fillcolor": colours.mix(s.colour, colours.WHITE, 0.25)}
            trace["line"]["width"] = 0
        traces.append(trace)
    layout = _axes(series, x, y, from_zero=True) | _levels(levels or {}, "y")
    layout["hovermode"] = "x unified"
    return Chart(title, caption, traces, layout, legend=_legend(series), half=half)


def bars(
    title: str,
    caption: str,
    series: Sequence[Series],
    x: Axis,
    y: Axis,
    *,
    stacked: bool = False,
    horizontal: bool = False,
    levels: Mapping[str, float] | None = None,
    half: bool = False,
) -> Chart:
    """A bar of length y for each x. Lay them `horizontal` if the x are names."""
    series, traces = _coloured(series), []
    length = "x" if horizontal else "y"
    count = len({name for s in series for name in s.x}) * (1 if stacked else len(series))
    for s in series:
        trace = _trace(s, f"%{{{length}}}") | {"type": "bar", "marker": {"color": s.colour}}
        trace[f"error_{length}"] = _whiskers(s, colours.INK)
        trace["textposition"] = "none"
        if horizontal:
            trace |= {"x": s.y, "y": s.x, "orientation": "h"}
            if not stacked and s.low is None:
                trace |= {"texttemplate": f"%{{x:{y.format or _DIGITS}}}", "cliponaxis": False}
                trace["textposition"] = "outside"
        traces.append(trace)
    layout = _axes(series, x, y, from_zero=True) | _levels(levels or {}, length)
    layout |= {"barmode": "stack" if stacked else "group", "hovermode": "x unified"}
    if horizontal:
        names = layout["xaxis"] | {"autorange": "reversed", "showline": False, "ticks": ""}
        layout |= {"xaxis": layout["yaxis"], "yaxis": names, "hovermode": "y unified"}
    height = min(90 + (32 if count < 7 else 24) * count, 900) if horizontal else 320
    return Chart(title, caption, traces, layout, height, legend=_legend(series), half=half)


def points(
    title: str, caption: str, series: Sequence[Series], x: Axis, y: Axis, *, half: bool = False
) -> Chart:
    """A scatter, such as a Pareto front. Later series lie on top."""
    series = _coloured(series)
    traces = [
        _trace(s, "%{x}, %{y}")
        | {
            "mode": "lines+markers" if s.joined else "markers",
            "marker": {"color": s.colour, "size": s.size, "line": {"color": "white", "width": 1}},
            "line": {"color": s.colour, "width": 1.5, "dash": "dot" if s.dashed else "solid"},
            "error_y": _whiskers(s, s.colour),
        }
        for s in series
    ]
    layout = _axes(series, x, y, from_zero=False)
    layout["xaxis"]["showgrid"] = True
    return Chart(title, caption, traces, layout, legend=_legend(series), half=half)


_DIGITS = ",.6~r"
_AXIS = {
    "automargin": True,
    "fixedrange": True,  # or a finger that scrolls the page would zoom the chart
    "gridcolor": colours.PALE,
    "linecolor": colours.GREY,
    "tickcolor": colours.GREY,
    "zeroline": False,
    "ticklabelstandoff": 4,
    "title": {"standoff": 10, "font": {"size": 12.5}},
}
_LOOK = {
    "font": {"family": "Inter, system-ui, 'Segoe UI', Arial, sans-serif", "color": colours.MUTED},
    "colorway": colours.SERIES,
    "margin": {"l": 8, "r": 12, "t": 12, "b": 8},
    "showlegend": False,
    "dragmode": False,
    "bargap": 0.3,
    "bargroupgap": 0.06,
    "hoverlabel": {"bgcolor": "white", "bordercolor": colours.RULE, "font": {"color": colours.INK}},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


def _coloured(series: Sequence[Series]) -> list[Series]:
    return [s._replace(colour=s.colour or colours.series(i)) for i, s in enumerate(series)]


def _legend(series: Sequence[Series]) -> dict[str, str]:
    return {s.name: s.colour for s in series if s.name} if len(series) > 1 else {}


def _trace(series: Series, value: str) -> Json:
    trace = {"name": series.name, "x": series.x, "y": series.y}
    if len(series.labels):
        trace["text"], value = series.labels, value + "<br>%{text}"
    named = "%{fullData.name}: " if series.name else ""
    return trace | {"hovertemplate": f"{named}{value}<extra></extra>"}


def _whiskers(series: Series, colour: str) -> Json:
    if series.low is None:
        return {"visible": False}
    return {
        "array": [high - y for high, y in zip(series.high, series.y, strict=True)],
        "arrayminus": [y - low for low, y in zip(series.low, series.y, strict=True)],
        "color": colour,
        "thickness": 1,
        "width": 3,
    }


def _axes(series: Sequence[Series], x: Axis, y: Axis, from_zero: bool) -> Json:
    across = _axis(x, [value for s in series for value in s.x], from_zero=False)
    up = _axis(y, [value for s in series for value in s.y], from_zero)
    return {
        "xaxis": across | {"showgrid": False, "showline": True, "ticks": "outside"},
        "yaxis": up,
    }


def _axis(axis: Axis, values: Sequence[Any], from_zero: bool) -> Json:
    made: Json = {"title": {"text": axis.title}} if axis.title else {}
    if any(isinstance(value, str) for value in values):
        return made | {"type": "category"}  # left to itself, plotly takes SKU 007 for a number
    if any(isinstance(value, date) for value in values):
        return made | {"type": "date", "hoverformat": "%a %-d %b %Y, %H:%M", "tickangle": 0}
    numbers = [value for value in values if value is not None]
    if not axis.format.endswith("%") and all(abs(n) <= 6 and n == int(n) for n in numbers):
        made["dtick"] = 1  # there is no half a vehicle
    zero = from_zero if axis.from_zero is None else axis.from_zero
    digits = axis.format or _DIGITS
    mode = "tozero" if zero else "normal"
    return made | {"tickformat": digits, "hoverformat": digits, "rangemode": mode}


def _levels(levels: Mapping[str, float], axis: str) -> Json:
    other = "y" if axis == "x" else "x"
    line = {"color": colours.INK, "width": 1, "dash": "dash"}
    span = {"type": "line", "line": line, f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}
    label = {f"{other}ref": "paper", other: int(axis == "x"), "showarrow": False}
    label |= {"xanchor": "left", "yanchor": "bottom"}
    return {
        "shapes": [span | {f"{axis}0": at, f"{axis}1": at} for at in levels.values()],
        "annotations": [label | {axis: at, "text": name} for name, at in levels.items()],
    }


def _inert(value: Any) -> Any:
    """Plain JSON in which no text is markup: plotly reads tags, links among them, in any label."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()[:19]
    if isinstance(value, Mapping):
        markup = "hovertemplate", "texttemplate"
        return {key: part if key in markup else _inert(part) for key, part in value.items()}
    return value if value is None or isinstance(value, int) else [_inert(part) for part in value]
