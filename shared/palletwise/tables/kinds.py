"""The kinds of value that a column can hold, other than numbers and dates."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

from palletwise.runtime.checks import MAX_TEXT
from palletwise.tables.options import BadCell, ReadOptions
from palletwise.tables.sheets import Cell


class Context(NamedTuple):
    """What a kind may know of the column that it reads."""

    name: str
    header: str
    unit: str  # from the header, if it names one
    cells: Collection[Cell]  # each distinct one, without the blank
    delimiter: str
    options: ReadOptions


Parser = Callable[[Cell], Any]


class Kind(ABC):
    """Sees a whole column first, because a date's or a number's form is decided for all of it."""

    blanks: ClassVar[tuple[str, ...]] = "", "-", "–", "NULL", "null", "\\N", "n/a", "N/A"

    @property
    def units(self) -> Mapping[str, float]:
        return {}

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
            raise BadCell(f"{cell} is a spreadsheet's error; mend its formula")
        if cell.startswith('="') and cell.endswith('"'):
            cell = cell[2:-1]
        elif escaped and cell[0] == "'" and re.match(r"'+[-=+@]", cell):
            cell = cell[1:]  # it kept a text file's cell from being a formula
        if "+" in cell and self._RUINED.fullmatch(cell):
            raise BadCell(f"{cell} is a long number that Excel has ruined; {self._WAY_OUT}")
        if len(cell) > MAX_TEXT:
            raise BadCell(f"is longer than {MAX_TEXT} characters")
        if not cell.isprintable() and any(unicodedata.category(c) == "Cc" for c in cell):
            raise BadCell(f"{cell!r} contains a line break or another control character")
        return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


@dataclass(frozen=True)
class Choice(Kind):
    """One of a few words, each of which may go by other names."""

    words: Mapping[Any, tuple[str, ...]]

    def parser(self, column: Context) -> Parser:
        known = {squash(name): value for value, names in self.words.items() for name in names}

        def parse(cell: Cell) -> Any:
            word = squash(f"{cell:g}" if isinstance(cell, float) else str(cell))
            if word not in known:
                choices = ", ".join(names[0] for names in self.words.values())
                raise BadCell(f"{str(cell)!r} is none of: {choices}")
            return known[word]

        return parse


FLAG = Choice(
    {True: ("yes", "true", "1", "x", "y", "ja"), False: ("no", "false", "0", "n", "nein")}
)


def squash(words: str) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", words).casefold())
