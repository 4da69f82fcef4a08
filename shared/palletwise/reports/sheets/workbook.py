"""Pick sheets as an xlsx workbook, with a worksheet for each, set up for printing."""

import re
from collections.abc import Sequence
from io import BytesIO
from textwrap import wrap
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from palletwise.reports.sheets.contents import Sheet

_WIDTHS = {"Done": 7, "Step": 12, "What to do": 62, "Details": 26}  # in digits of 11 points
_LETTERS_PER_WIDTH = 0.8  # at our larger size, with some to spare
_LINE_PT, _HIGHEST_PT = 18, 409
_A4 = 9
_LONGEST_NAME = 31


class _Styles(NamedTuple):
    title: Any
    label: Any
    fact: Any
    alert: Any
    line: Any
    bold: Any


def xlsx(sheets: Sequence[Sheet]) -> bytes:
    with Workbook(file := BytesIO(), {"in_memory": True}) as book:

        def style(**more: object) -> Any:
            plain = {"font_size": 13, "num_format": "@", "text_wrap": True, "valign": "top"}
            return book.add_format(plain | more)

        styles = _Styles(
            title=style(bold=True, font_size=22),
            label=style(),
            fact=style(bold=True),
            alert=style(bold=True, border=2),
            line=style(border=1),
            bold=style(border=1, bold=True),
        )
        for sheet in sheets:
            tab = book.add_worksheet(_tab_name(sheet))
            _write_lines(tab, sheet, _write_head(tab, sheet, styles), styles)
            _set_up_printing(tab)
    return file.getvalue()


def _tab_name(sheet: Sheet) -> str:
    """A title starts with the load's number, so it stays unique when it is cut."""
    name = re.sub(r"[\[\]*?/\\']", " ", sheet.title.replace(":", ".").replace(",", ""))
    # Excel counts a name's length in UTF-16.
    return name.encode("utf-16-le")[: 2 * _LONGEST_NAME].decode("utf-16-le", "ignore").strip()


def _write_head(tab: Any, sheet: Sheet, styles: _Styles) -> int:
    """Returns the row after it."""
    _write_across(tab, 0, range(4), sheet.title, styles.title)
    tab.set_row(0, 32)
    for row, (name, value) in enumerate(sheet.facts.items(), 1):
        _write_across(tab, row, range(2), name, styles.label)
        _write_across(tab, row, range(2, 4), value, styles.fact)
    for row, alert in enumerate(sheet.alerts, 1 + len(sheet.facts)):
        _write_across(tab, row, range(4), alert, styles.alert)
    return 1 + len(sheet.facts) + len(sheet.alerts)


def _write_across(tab: Any, row: int, columns: range, text: str, style: Any) -> None:
    """Excel does not fit a row to its merged cells."""
    tab.merge_range(row, columns[0], row, columns[-1], "", style)
    tab.write_string(row, columns[0], text, style)  # `merge_range` would run a formula
    width = sum(list(_WIDTHS.values())[column] for column in columns)
    lines = len(wrap(text, int(width * _LETTERS_PER_WIDTH))) or 1
    tab.set_row(row, min(_LINE_PT * lines + 2, _HIGHEST_PT))


def _write_lines(tab: Any, sheet: Sheet, after: int, styles: _Styles) -> None:
    top = after + 1
    for column, (name, width) in enumerate(_WIDTHS.items()):
        tab.set_column(column, column, width)
        tab.write_string(top, column, name, styles.bold)
    tab.repeat_rows(top)
    for row, line in enumerate(sheet.lines, top + 1):
        cells = "☐", line.steps, f"{line.wait}\n{line.text}".strip(), line.details
        for column, text in enumerate(cells):
            tab.write_string(row, column, text, styles.line if line.steps else styles.bold)
    tab.ignore_errors({"number_stored_as_text": "A1:D1048576"})


def _set_up_printing(tab: Any) -> None:
    tab.set_paper(_A4)
    tab.fit_to_pages(1, 0)
    tab.set_margins(left=0.5, right=0.5)
    tab.set_footer("&L&A&RPage &P of &N")
    tab.hide_gridlines(2)
