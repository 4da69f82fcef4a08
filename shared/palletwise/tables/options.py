"""What a person can tell the reader, and how the reader says no."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from palletwise.runtime.errors import Reason, Refusal

MAX_FAULTS = 20


def _plain_setting(name: str, value: str = "") -> str:
    return f"the setting {name!r} as {value!r}" if value else f"the setting {name!r}"


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our name, maybe with a unit: theirs
    sheets: Mapping[str, str] = field(default_factory=dict)  # table, or "" for any: sheet
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    time_zone: str = "UTC"
    # How a message names a setting, and maybe a value of it, in the words of whoever asks.
    setting: Callable[..., str] = field(default=_plain_setting)


class BadCell(ValueError):
    """A value that cannot be read. The reader adds the file, row and column."""


class BadColumn(ValueError):
    """A fault that all of a column's values share."""


def bad_file(*faults: str) -> Refusal:
    shown = list(faults[:MAX_FAULTS])
    if len(faults) > MAX_FAULTS:
        shown.append("... and more. Mend these, and run again to see the rest.")
    return Refusal(Reason.INVALID_FIELD, "\n".join(shown))
