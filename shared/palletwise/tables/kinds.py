"""The kinds of value that a column can hold, other than numbers and dates."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

from palletwise.languages import meaning, squash
from palletwise.runtime.checks import MAX_TEXT
from palletwise.tables.options import BadCell, ReadOptions, UnknownWord
from palletwise.tables.sheets import Cell, title


class Context(NamedTuple):
    """What a kind may know of the column that it reads."""

    name: str
    header: str
    unit: str  # from the header, if it names one
    delimiter: str
    language: str  # of the header
    options: ReadOptions
    note: Callable[[str, str], None]
    cells: Collection[Cell] = ()  # without the blanks; mostly each distinct one once
    units_beside: Collection[str] = ()  # each distinct one, if a column holds them


Parser = Callable[..., Any]  # of a cell, and of its unit if a column holds that


class Kind(ABC):
    """Sees a whole column first, because a date's or a number's form is decided for all of it."""

    blanks: ClassVar[tuple[str, ...]] = "", "-", "–", "NULL", "null", "\\N", "n/a", "N/A"

    @property
    def units(self) -> Mapping[str, float]:
        return {}

    @property
    def example(self) -> str:
        """A value, to show in a message."""
        return "VALUE"

    def shown(self, value: Any, options: ReadOptions) -> str:
        return title(value)

    def unit_of(self, term: str) -> str:
        """The unit that a header implies, as "Pallet count" does."""
        return ""

    def as_they_are(self, cells: list[Any]) -> bool:
        """Whether a glance shows that the filled cells need no parsing."""
        return False

    @abstractmethod
    def parser(self, column: Context) -> Parser: ...


class Text(Kind):
    """An identifier or a name, which stays exactly the text that it was."""

    blanks = ("",)

    _PLAIN = re.compile(r"[A-Za-z0-9_ ./-]*")
    _ERROR = re.compile(r"#(?:N/A|NV|(?:REF|VALUE|DIV/0|NUM|NULL|BEZUG|WERT)!|NAME\?|#{3,})")
    _RUINED = re.compile(r"\d(?:[.,]\d+)?E\+\d{2}", re.IGNORECASE)
    _WAY_OUT = "export it again with the column formatted as text"

    def parser(self, column: Context) -> Parser:
        return partial(self._parse, escaped=bool(column.delimiter))

    def as_they_are(self, cells: list[Any]) -> bool:
        return (
            set(map(type, cells)) == {str}
            and max(map(len, cells)) <= MAX_TEXT
            and bool(self._PLAIN.fullmatch("".join(cells)))
        )

    def _parse(self, cell: Cell, escaped: bool) -> str:
        if isinstance(cell, bool):
            return str(cell).upper()
        if isinstance(cell, int | float):
            if abs(cell) >= 1e15:
                raise BadCell(f"Excel has cut {cell:.6G} to 15 digits; {self._WAY_OUT}")
            return f"{cell:.15g}"
        if not isinstance(cell, str):
            raise BadCell(f"Excel has turned this code into the date {cell}; {self._WAY_OUT}")
        if cell[0] == "#" and self._ERROR.fullmatch(cell):
            raise BadCell(f"{cell} is a spreadsheet error; correct its formula")
        if cell.startswith('="') and cell.endswith('"'):
            cell = cell[2:-1]
        elif escaped and cell[0] == "'" and re.match(r"'+[-=+@]", cell):
            cell = cell[1:]  # it kept a text file's cell from being a formula
        if "+" in cell and self._RUINED.fullmatch(cell):
            raise BadCell(f"{cell} is a long number that Excel has rounded; {self._WAY_OUT}")
        if len(cell) > MAX_TEXT:
            raise BadCell(f"is longer than {MAX_TEXT} characters")
        if not cell.isprintable() and any(unicodedata.category(c) == "Cc" for c in cell):
            raise BadCell(f"{cell!r} contains a line break or another control character")
        return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


class Label(Kind):
    """Text that only helps to understand a row. No cell is wrong."""

    blanks = ("",)

    def as_they_are(self, cells: list[Any]) -> bool:
        return set(map(type, cells)) == {str}

    def parser(self, column: Context) -> Parser:
        return title


@dataclass(frozen=True)
class Choice(Kind):
    """One of a few words. A `section` of the languages has other names for them."""

    words: Collection[str]
    section: str = ""

    @property
    def example(self) -> str:
        return next(iter(self.words))

    def parser(self, column: Context) -> Parser:
        return self.parse

    def parse(self, cell: Cell) -> Any:
        own = {squash(word): word for word in self.words}
        if word := own.get(squash(text := title(cell))) or meaning(self.section, text):
            return word
        raise UnknownWord(text, self.words)


class Flag(Choice):
    def shown(self, value: Any, options: ReadOptions) -> str:
        return "yes" if value else "no"

    def parse(self, cell: Cell) -> bool:
        return bool(super().parse(cell) == "yes")


FLAG = Flag(("yes", "no"), "flag")
