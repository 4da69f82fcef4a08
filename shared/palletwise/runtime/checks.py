"""Checks on the fields of a request. Each raises a refusal that names the field."""

import re
from collections.abc import Callable, Iterable, Sequence, Sized
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any
from zoneinfo import ZoneInfo

from google.protobuf.descriptor import Descriptor, EnumDescriptor
from google.protobuf.field_mask_pb2 import FieldMask
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from palletwise.runtime.errors import Reason, Refusal, invalid

MAX_TEXT = 200
MAX_PAGE = 1_000
MAX_DAYS = 36_500  # of shelf life
LAST_SECOND = 7_258_118_400  # the start of 2200; later times overflow 64-bit nanoseconds
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")

Check = Callable[[Any, str], None]  # of a value, in a field


def text(value: str, field: str) -> None:
    if len(value) > MAX_TEXT:
        raise Refusal(Reason.TOO_LARGE, f"is longer than {MAX_TEXT} characters", field)
    if _CONTROL.search(value):
        raise invalid(field, "contains a control character")


def name(value: str, field: str) -> None:
    """Text that must be there."""
    text(value, field)
    if not value.strip():
        raise invalid(field, "is required")


def between(value: float, low: float, high: float, field: str) -> None:
    if not low <= value <= high:
        raise invalid(field, f"must be from {low:,.10g} to {high:,.10g}, not {value:,.10g}")


def from_to(low: float, high: float) -> Check:
    return lambda value, field: between(value, low, high, field)


def each(check: Check, values: Sequence[Any], field: str, first: int = 0) -> None:
    """Checks a column, each value once, and None never. `field` has {} where the index goes."""
    if check in (text, name) and _all_names(values if check is name else filter(None, values)):
        return
    hashable = not isinstance(next(filter(None, values), None), Message)
    for value in dict.fromkeys(values) if hashable else values:
        try:
            if value is not None:
                check(value, "")
        except Refusal as refusal:
            at = field.format(first + values.index(value))
            raise Refusal(refusal.reason, refusal.message, at) from None


def _all_names(values: Iterable[str]) -> bool:
    """Ids are all different, so it is quicker to look at them as one text."""
    values = list(values)
    short = max(map(len, values), default=0) <= MAX_TEXT
    return short and all(map(str.strip, values)) and not _CONTROL.search("".join(values))


def at_most(items: Sized, limit: int, field: str) -> None:
    if len(items) > limit:
        raise Refusal(
            Reason.TOO_LARGE, f"has {len(items):,} entries; the limit is {limit:,}", field
        )


def some(items: Sized, limit: int, field: str) -> None:
    """A list that is neither empty nor too long."""
    at_most(items, limit, field)
    if not len(items):
        raise invalid(field, "needs at least one entry")


def distinct(values: Iterable[str], field: str) -> None:
    """No value but the empty one comes twice. `field` has {} where the index goes."""
    seen = set()
    for i, value in enumerate(values):
        if value in seen:
            raise invalid(field.format(i), f"{value!r} is listed twice")
        if value:
            seen.add(value)


def member(value: int, enum: EnumDescriptor, field: str) -> None:
    if value not in enum.values_by_number:
        raise invalid(field, f"{value} is not a value of {enum.name}")


def mask(value: FieldMask, message: Descriptor, field: str) -> None:
    for path in value.paths:
        if path not in message.fields_by_name:
            raise invalid(field, f"{path[:MAX_TEXT]!r} is not a field of {message.name}")


def day(value: str, field: str) -> None:
    """A date as YYYY-MM-DD, or nothing. Only that form sorts as text."""
    try:
        if not value or date.fromisoformat(value).isoformat() == value:
            return
    except ValueError:
        pass
    raise invalid(field, f"{value[:40]!r} is not a date of the form YYYY-MM-DD")


def time(value: Timestamp, field: str) -> None:
    if not (0 <= value.seconds < LAST_SECOND and 0 <= value.nanos < 10**9):
        raise invalid(field, "must lie in the years 1970 to 2199")


def time_zone(value: str, field: str) -> ZoneInfo:
    """The name is looked up in a list first, since ZoneInfo would take it as a file's path."""
    text(value, field)
    if value not in _time_zones():
        raise invalid(field, f"{value!r} is not the name of a time zone, such as Europe/Berlin")
    return ZoneInfo(value)


@cache
def _time_zones() -> frozenset[str]:
    return frozenset(files("tzdata").joinpath("zones").read_text().split())


def page_size(value: int, field: str = "page_size") -> int:
    between(value, 0, 2**31, field)
    return min(value or MAX_PAGE, MAX_PAGE)
