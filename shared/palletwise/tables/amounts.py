"""Quantities of goods, each with the unit that the file gives it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from palletwise.languages import languages, meaning
from palletwise.tables.kinds import Context, Kind, Parser
from palletwise.tables.numbers import decimal_marks, digits_of, readings_of, reads_both_ways, split
from palletwise.tables.options import BadCell
from palletwise.tables.sheets import Cell

MAX_AMOUNT = 10**12
PALLETS = "pallets"  # as a header's term, and as a unit
BASE_UNIT = "base unit"  # of a quantity whose header says so. It is whichever its SKU is counted in


class Quantity(NamedTuple):
    number: float
    unit: str  # as the file writes it; "" if it names none

    def __str__(self) -> str:
        return f"{self.number:.15g} {self.unit}".strip()


@lru_cache(1_000)
def in_pallets(unit: str) -> bool:
    return meaning("unit", unit) == "pallet"


@dataclass(frozen=True)
class Amount(Kind):
    """A `Quantity`, which may be negative. In its place may stand a word of the section `words`."""

    words: str = ""
    mean: bool = False  # so even pieces come in thousandths

    @property
    def units(self) -> Mapping[str, float]:
        return dict.fromkeys((PALLETS, "pal", "pcs", "pieces", "units", "ea"), 1)

    def unit_of(self, term: str) -> str:
        return {PALLETS: PALLETS, "base_quantity": BASE_UNIT}.get(term, "")

    def parser(self, column: Context) -> Parser:
        parts = {cell: split(_unbracketed(cell)) for cell in column.cells if isinstance(cell, str)}
        numbers = [match for match in parts.values() if match and _is_a_number(match)]
        digits = [digits_of(match) for match in numbers]
        marks = decimal_marks(digits, column)
        if len(marks) > 1 and not all(map(str.isdigit, digits)):
            units = {*column.units_beside, *(match["unit"] for match in numbers)}
            marks = _likely_mark(digits, units, column, self.mean) or marks

        def parse(cell: Cell, unit: str = "") -> Any:
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                readings = [float(cell)]
            elif isinstance(cell, str) and (match := parts.get(cell)) and _is_a_number(match):
                readings, unit = readings_of(match, marks), match["unit"] or unit
            elif word := self.words and meaning(self.words, str(cell)):
                return word
            else:
                raise BadCell(f"{str(cell)!r} is not a number")
            if not readings:
                raise BadCell(f"{cell!r} lacks the decimal mark of the rest of the column")
            if len(readings) > 1:
                raise reads_both_ways(cell, readings, column)
            if not abs(readings[0]) <= MAX_AMOUNT:
                raise BadCell(f"{cell} is over the limit of {MAX_AMOUNT:,}")
            return Quantity(readings[0], unit or column.unit)

        return parse


def _is_a_number(match: re.Match[str]) -> bool:
    """A date such as 13.01.2027 has only digits and marks too."""
    return match["digits"].isdigit() or bool(readings_of(match, ".,"))


def _unbracketed(cell: str) -> str:
    """Accountants write (48) for -48."""
    return f"-{cell[1:-1]}" if cell[0] == "(" and cell[-1] == ")" else cell


def _likely_mark(digits: list[str], units: set[str], column: Context, mean: bool) -> str:
    """The decimal mark of a column whose marks all have three digits after them, if it is plain."""
    marked = [number for number in digits if not number.isdigit()]
    if len(used := set(re.findall("[.,]", "".join(marked)))) != 1:
        return ""
    mark, other = (".", ",") if "." in used else (",", ".")
    in_parts = any(meaning("unit", unit) == "measure" for unit in units)
    all_marked = not any(number.isdigit() and number.strip("0") for number in digits)
    round_ones = sum(number.endswith("000") for number in marked)
    native = mark == languages()[column.language].decimal
    usual = native or mark + column.delimiter == ",;"
    by_a_program = mark + column.delimiter == ".,"
    plainly_decimal = by_a_program or (native and mark + column.delimiter == ",;")
    if mean and plainly_decimal:
        chosen = mark
    elif (all_marked or by_a_program) and usual and (in_parts or round_ones == len(marked)):
        chosen = mark  # three decimals, as SAP writes them
    elif not in_parts and not (all_marked and round_ones):
        chosen = other  # pieces do not come in thousandths
    elif plainly_decimal:
        chosen = mark
    else:
        return ""
    value = float(marked[0].replace(mark, "." if chosen == mark else ""))
    remedy = column.options.setting("decimal", "comma" if chosen == "." else "point")
    column.note(
        f"In column {column.header!r}, {marked[0]} is read as {value:g}.",
        f"If that is wrong, give {remedy}.",
    )
    return chosen
