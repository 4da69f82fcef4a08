"""Numbers as people write them: with units, decimal commas and grouped digits."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from palletwise.languages import meaning
from palletwise.tables.kinds import Context, Kind, Parser
from palletwise.tables.options import BadCell, BadColumn
from palletwise.tables.sheets import Cell

# fmt: off
MILLIMETRES = {
    "mm": 1, "cm": 10, "m": 1_000, "in": 25.4, "ft": 304.8, "inch": 25.4, "inches": 25.4,
    "feet": 304.8, '"': 25.4, "millimetres": 1, "millimeters": 1, "metres": 1_000, "meters": 1_000,
}
METRES = {unit: millimetres / 1_000 for unit, millimetres in MILLIMETRES.items()}
KILOGRAMS = {"kg": 1, "t": 1_000, "lb": 0.45359237, "lbs": 0.45359237, "kgs": 1}
# fmt: on

_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)(?P<power>e[-+]?\d{1,3})?"
    r'(?P<minus>-?) *(?P<unit>(?:[^\W\d_]|")*)'
)
# A number's form if its decimal mark is a point, and if it is a comma. Indian groups are of two.
_FORMS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Number(Kind):
    """A number in a plausible range. With `scale` it needs a unit, and is converted to `unit`."""

    low: float
    high: float
    whole: bool = False
    unit: str = ""
    scale: Mapping[str, float] = field(default_factory=dict)
    words: Mapping[str, Any] = field(default_factory=dict)  # such as "open" for a height
    zero_is_blank: bool = False

    @property
    def units(self) -> Mapping[str, float]:
        return self.scale

    def parser(self, column: Context) -> Parser:
        parts = {cell: split(cell) for cell in column.cells if isinstance(cell, str)}
        numbers = [match for match in parts.values() if match]
        bare = (numbers or len(parts) < len(column.cells)) and not any(m["unit"] for m in numbers)
        said = column.unit or column.units_beside or (self.zero_is_blank and _zeros(column.cells))
        if self.scale and bare and not said:
            ours, setting = column.name.removesuffix(f"_{self.unit}"), column.options.setting
            raise BadColumn(
                f"has no unit. Add one to the header, as in '{column.header} ({self.unit})', "
                f"give {setting('column', f'{ours}_{self.unit}={column.header}')}, "
                f"or leave it out with {setting('column', f'{ours}=-')}"
            )
        marks = decimal_marks([digits_of(match) for match in numbers], column)

        def parse(cell: Cell, beside: str = "") -> Any:
            unit = unit_in(beside, self.scale) or beside or column.unit
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                return self._choose(cell, [cell], unit, column)
            if isinstance(cell, str) and cell.casefold() in self.words:
                return self.words[cell.casefold()]
            match = parts.get(cell) if isinstance(cell, str) else None
            if not match or not (readings := readings_of(match, marks)):
                others = "".join(f" or {word!r}" for word in self.words)
                mixed = " with the same decimal mark as the rest of the column" if match else ""
                raise BadCell(f"{str(cell)!r} is not a number{mixed}{others}")
            return self._choose(cell, readings, match["unit"] or unit, column)

        return parse

    def _choose(self, cell: Cell, readings: list[float], unit: str, column: Context) -> Any:
        """The one reading that is plausible."""
        if self.zero_is_blank and readings == [0]:
            return None
        if unit not in self.scale and (unit or self.scale):
            known = f"; use one of {', '.join(list(self.scale)[:5])}" if self.scale else ""
            which = f"an unknown unit, {unit!r}" if unit else "no unit"
            raise BadCell(f"{cell!r} has {which}{known}")
        values = [round(reading * self.scale.get(unit, 1), 9) for reading in readings]
        plausible = [value for value in values if self.low <= value <= self.high]
        if not plausible:
            shown = f"{values[0]:,.10g} {self.unit}".strip()
            limits = f"{self.low:,.10g} to {self.high:,.10g} {self.unit}".strip()
            hint = "; is the unit right?" if self.scale and values[0] else ""
            raise BadCell(f"{shown} is outside {limits}{hint}")
        if self.whole and not self.scale:
            plausible = [value for value in plausible if value == int(value)]
            if not plausible:
                raise BadCell(f"{cell!r} is not a whole number")
        # Programs write 1.250 between commas, and no one who groups digits by points does.
        if len(plausible) > 1 and not (column.delimiter == "," and "." in str(cell)):
            raise reads_both_ways(cell, plausible, column)
        return round(plausible[0]) if self.whole else float(plausible[0])


def _zeros(cells: Collection[Cell]) -> bool:
    return not any(str(cell).strip("0.,") for cell in cells)


def reads_both_ways(cell: Cell, values: list[float], column: Context) -> BadCell:
    either = " or ".join(f"{value:g}" for value in values)
    marks = " or ".join(column.options.setting("decimal", mark) for mark in ("point", "comma"))
    return BadCell(f"{cell!r} may be {either}; give {marks}")


def unit_in(word: str, units: Collection[str]) -> str:
    """Which of the units a word is, such as SAP's "TO" for "t". Empty if it is none."""
    unit = word.lower() if word.lower() in units else word and meaning("measure", word)
    return unit if unit and unit in units else ""


def looks_like_number(text: str) -> bool:
    return bool((match := split(text)) and not match["unit"])


def split(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return _NUMBER.fullmatch(cell.lower().removeprefix('="').removesuffix('"' * ('="' in cell)))


def digits_of(match: re.Match[str]) -> str:
    return re.sub("[ '’]", "", match["digits"])


def decimal_marks(numbers: list[str], column: Context) -> str:
    """The decimal marks that the column's own numbers allow, or else the one that most do."""
    if column.options.decimal:
        return "." if column.options.decimal == "point" else ","
    marked = [digits for digits in numbers if not digits.isdigit()]
    fits = {mark: sum(bool(form.fullmatch(d)) for d in marked) for mark, form in _FORMS.items()}
    return "".join(mark for mark in fits if fits[mark] == max(fits.values()))


def readings_of(match: re.Match[str], marks: str) -> list[float]:
    digits, sign = digits_of(match), match["minus"] or match["sign"]
    if match["power"]:  # such a number has no thousands
        marks = "," if "," in digits else "."
    plain = [
        digits.replace("," if mark == "." else ".", "").replace(",", ".")
        for mark in marks
        if _FORMS[mark].fullmatch(digits)
    ]
    return list(dict.fromkeys(float(sign + text + (match["power"] or "")) for text in plain))
