"""How a table is declared, and what reading one gives."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from palletwise.runtime.errors import Refusal
from palletwise.tables.kinds import Kind
from palletwise.tables.options import bad_file


@dataclass(frozen=True, eq=False)
class Column:
    """`terms` are keys of the languages' headers, best first. Without any, its stem is one."""

    name: str
    kind: Kind
    terms: str = ""
    required: bool = True
    may_be_blank: bool = False
    unit: "Column | None" = None  # one that may hold its unit, row by row
    other_name: str = ""  # by which a person may also call it
    tentative: bool = (
        False  # its header often means something else, so one with a fault is left out
    )
    binding: bool = False  # but not for one bad cell under its own name: a limit would be off
    guarding: bool = False  # as `binding`, under any of its names: the wrong goods would leave
    stand_ins: tuple[str, ...] = ()  # a date and a time, with either of which it may be missing
    needed_without: str = ""  # nor if the file lacks this other column
    of_a_pallet: bool = False  # a header that says so wins, as the plain one may be of a piece
    shared: bool = False  # another table may fill its blanks, so a default has to wait for that
    place: bool = False  # it says where goods are. Systems mix up the words for such columns

    @property
    def stem(self) -> str:
        """Its name without a unit."""
        stem, _, last = self.name.rpartition("_")
        return stem if stem and last in self.kind.units else self.name

    @property
    def shown_name(self) -> str:
        """For advice and surveys. Mapping a column to "pallets" would say that it counts those."""
        return self.other_name or self.name

    @property
    def optional(self) -> "Column":
        return replace(self, required=False, may_be_blank=True)

    @property
    def if_readable(self) -> "Column":
        return replace(self.optional, tentative=True)


@dataclass(frozen=True, slots=True)
class Unread:
    """Stands for a faulty cell, until it is known whether its row counts."""

    why: str
    word: str | None = None  # if it is an unknown word


Sifted = Iterable[tuple[str, Iterable[int]]]  # why rows do not count, and their indexes


class Grid(NamedTuple):
    """A table may also be drawn with a row for each `down` and a column for each `across`."""

    down: str
    across: str
    cell: str


@dataclass(frozen=True, eq=False)
class Form:
    """A kind of table. No two rows may agree on all the columns of an entry in `unique`.

    `sift` finds the rows that do not count. It comes before any fault is told, so it may meet a
    blank or an `Unread` in any column.
    """

    name: str
    columns: tuple[Column, ...]
    unique: tuple[tuple[str, ...], ...] = ()
    grid: Grid | None = None
    sift: Callable[["Table"], Sifted] = field(default=lambda table: ())

    @property
    def with_units(self) -> list[Column]:
        """The columns, and those that hold their units."""
        return list(dict.fromkeys((*self.columns, *(c.unit for c in self.columns if c.unit))))


@dataclass(frozen=True)
class Table:
    """Values by column, with None for a blank. A column that the file lacks is all None."""

    source: str
    values: dict[str, list[Any]]
    headers: dict[str, str]  # the file's own, for the columns that it has
    row_numbers: list[int]
    titles: list[str] = field(default_factory=list)  # of a grid: the header above each value
    # Of a grid: all values of `down` and `across`, also those with an empty row or column.
    drawn: dict[str, list[Any]] = field(default_factory=dict)
    name: str = ""  # as `source`, without a folder

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __getitem__(self, column: str) -> list[Any]:
        return self.values[column] if column in self.values else [None] * len(self)

    def to_fill(self, column: str) -> list[Any]:
        """The column itself, to change in place. It is added if the file lacks it."""
        return self.values.setdefault(column, self[column])

    def row(self, index: int) -> dict[str, Any]:
        """A row without its blanks."""
        return {
            name: cells[index] for name, cells in self.values.items() if cells[index] is not None
        }

    def rows(self) -> Iterator[dict[str, Any]]:
        return map(self.row, range(len(self)))

    def pick(self, indexes: Iterable[int]) -> "Table":
        """Some rows, which keep their numbers."""
        chosen = list(indexes)
        values = {name: [cells[i] for i in chosen] for name, cells in self.values.items()}
        numbers = [self.row_numbers[i] for i in chosen]
        titles = [self.titles[i] for i in chosen] if self.titles else []
        return replace(self, values=values, row_numbers=numbers, titles=titles)

    def place(self, index: int, column: str = "") -> str:
        where = f"{self.source}, row {self.row_numbers[index]}"
        header = self.headers.get(column) or (self.titles[index] if self.titles else column)
        return f"{where}, column {header!r}" if column else where

    def fault(self, index: int, column: str, message: str) -> Refusal:
        return bad_file(f"{self.place(index, column)}: {message}")


Tables = dict[str, Table | None]  # by the repeated field that each fills


@contextmanager
def locating(**tables: Table | None) -> Iterator[None]:
    """Retells a refusal of `slots[3].height_mm` by file, row and column, if `slots` is a table."""
    try:
        yield
    except Refusal as refusal:
        match = re.search(r"(\w+)(?:\[(\d+)\](?:\.\w+)*?(?:\.(\w+))?)?$", refusal.field)
        if not match or (table := tables.get(match[1])) is None:
            raise
        if match[2] is None or int(match[2]) >= len(table):
            raise bad_file(f"{table.source}: {refusal.message}") from None
        raise table.fault(int(match[2]), match[3] or "", refusal.message) from None
