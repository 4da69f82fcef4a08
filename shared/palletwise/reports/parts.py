"""What an answer is made of, wherever it is shown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp


class Figure(str):
    """A number that is already formatted, and goes to the right of its column."""


@dataclass(frozen=True)
class Listing:
    """A table. Numbers and `Figure`s go to the right, and None is a blank."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    empty: str = "None."  # shown if there are no rows
    marked: int | None = None  # the index of the row that is the answer
    limit: int = 5_000

    @property
    def numeric(self) -> list[bool]:
        return [
            any(isinstance(row[i], Real | Figure) for row in self.rows[: self.limit])
            for i in range(len(self.header))
        ]


class Section(NamedTuple):
    title: str
    lines: Sequence[str]


Part = str | Listing | Section


class Export(NamedTuple):
    """A table to save, in the columns that `intake` reads. None is a blank."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]


class Document(NamedTuple):
    """A file to save that is no table."""

    text: str


def listing(
    header: Sequence[str], rows: Iterable[Sequence[object]], empty: str = "", limit: int = 0
) -> Listing:
    """One that is the answer, or follows it: it has no title, and all its rows unless limited."""
    body = list(rows)
    return Listing("", header, body, empty=empty, limit=limit or len(body))


def moment(time: Timestamp) -> str:
    """To the second, in UTC."""
    return f"{time.ToJsonString()[:19]}Z"


def shown(value: object) -> str:
    """A cell of a listing, on a page."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        number = float(value)
        return f"{number:,.0f}" if abs(number) >= 1_000 else f"{number:.4g}"
    return "" if value is None else str(value)
