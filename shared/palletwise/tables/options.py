"""What a person can tell the reader, and how the reader says no."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from palletwise.runtime.errors import Reason, Refusal
from palletwise.tables.sources import Source

MAX_FAULTS = 20
Fault = tuple[int, str]  # with its row's number


def _plain_setting(name: str, value: str = "") -> str:
    return f"the setting {name!r} as {value!r}" if value else f"the setting {name!r}"


class Condition(NamedTuple):
    """Keeps only the rows that have a value under a header, or else drops them."""

    header: str
    value: str
    keep: bool = True

    def __str__(self) -> str:
        return f"{self.header}{'=' if self.keep else '!='}{self.value}"


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our name, maybe with a unit: theirs
    sheets: Mapping[str, str] = field(default_factory=dict)  # table, or "" for any: sheet
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    time_zone: str = "UTC"
    time_zone_is_default: bool = False  # so a study's own may take its place
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column: theirs, ours
    defaults: Mapping[str, str] = field(default_factory=dict)  # by column, maybe "table.column"
    where: Sequence[Condition] = ()
    tables: Mapping[str, Source] = field(default_factory=dict)  # named apart, by their form's name
    choices: Mapping[str, str] = field(default_factory=dict)  # by setting, for other files
    by_file: Mapping[Source, "ReadOptions"] = field(default_factory=dict)  # in place of these
    most_faults: int = MAX_FAULTS  # of a table, that a refusal lists
    # How a message names a setting, and maybe a value of it, in the words of whoever asks.
    setting: Callable[..., str] = field(default=_plain_setting)


class BadCell(ValueError):
    """A value that cannot be read. The reader adds the file, row and column."""


class UnknownWord(BadCell):
    """A person can say what it means."""

    def __init__(self, word: str, choices: Iterable[str]) -> None:
        super().__init__(f"{word!r} is none of: {', '.join(choices)}")
        self.word = word


class BadColumn(ValueError):
    """A fault that all of a column's values share."""


def bad_file(
    *faults: str, details: Mapping[str, object] | None = None, most: int = MAX_FAULTS
) -> Refusal:
    shown = list(faults[:most])
    if len(faults) > most:
        shown.append("... and more. Correct these, and run again to see the rest.")
    return Refusal(Reason.INVALID_FIELD, "\n".join(shown), details=details)
