"""Pick sheets as one page of HTML, to print."""

from collections.abc import Sequence
from datetime import datetime

from jinja2 import Environment, PackageLoader, StrictUndefined

from palletwise.reports.sheets.contents import Sheet


def html(sheets: Sequence[Sheet]) -> str:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("sheets.html").render(sheets=sheets, made=datetime.now())
