"""Pick sheets as one page of HTML, to print."""

from collections.abc import Sequence
from datetime import datetime

from palletwise.reports.sheets.contents import Sheet
from palletwise.reports.templating import templates_of


def html(sheets: Sequence[Sheet]) -> str:
    templates = templates_of(__package__)
    return templates.get_template("sheets.html").render(sheets=sheets, made=datetime.now())
