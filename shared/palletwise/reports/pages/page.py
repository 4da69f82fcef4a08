"""A report's parts, and how they become one file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from importlib.metadata import version
from importlib.resources import files
from typing import ClassVar, NamedTuple

from markupsafe import Markup, escape

from palletwise.reports.parts import Listing
from palletwise.reports.templating import templates_of


class Key(NamedTuple):
    """A headline figure. A page has two to five."""

    label: str
    value: object
    remark: str = ""
    alarming: bool = False


@dataclass(frozen=True)
class Picture:
    """A subclass names the template that draws it, which sees it as `picture`."""

    template: ClassVar[str]

    title: str
    caption: str  # what to see in it
    _: KW_ONLY
    legend: Mapping[str, str] = field(default_factory=dict)  # name: colour
    half: bool = False  # two such in a row stand side by side, where there is room


@dataclass(frozen=True)
class Page:
    kind: str  # such as "Rack replay"
    answer: str  # one sentence: the headline
    detail: str = ""  # one or two more
    warnings: Sequence[str] = ()
    remarks: Sequence[str] = ()  # what need not be on the first screen
    keys: Sequence[Key] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[Listing] = ()
    inputs: Mapping[str, object] = field(default_factory=dict)
    seed: int | None = None  # None if nothing is drawn at random

    def html(self) -> str:
        templates = templates_of(__package__)
        templates.filters["whole_dates"] = _whole_dates
        templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
        charts = any(picture.template == "chart.html" for picture in self.pictures)
        plotly = files("plotly") / "package_data" / "plotly.min.js"
        return templates.get_template("page.html").render(
            page=self,
            plotly=plotly.read_text(encoding="utf-8") if charts else "",
            version=version("palletwise"),
            made=datetime.now().astimezone(),
        )


def _whole_dates(text: str) -> Markup:
    """A browser would end a line at a date's hyphen."""
    day = r"\d{4}-\d\d-\d\d"
    return Markup(re.sub(day, r'<span class="quantity">\g<0></span>', str(escape(text))))
