"""Many messages of one kind, read a field at a time. That is much quicker than a loop over them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import attrgetter, methodcaller
from typing import Any

from google.protobuf.message import Message

# Reading a column keeps the interpreter, so other calls wait for as long as one part takes.
ROWS_PER_PART = 2_000


class Columns:
    """A part of the messages. `first` is the number of its first one among all of them."""

    def __init__(self, kind: type[Message], bodies: Sequence[bytes], first: int = 0) -> None:
        self._kind, self._bodies, self.first = kind, bodies, first
        # Messages in a row parse as one, which has every field that any of them has.
        self._merged = kind.FromString(b"".join(bodies))
        self.fields = {field.name: field for field, _ in self._merged.ListFields()}
        self._read: dict[str, list[Any]] = {}

    def __len__(self) -> int:
        return len(self._bodies)

    def __getitem__(self, field: str) -> list[Any]:
        if field not in self.fields:
            return [getattr(self._merged, field)] * len(self)
        if field not in self._read:
            self._read[field] = list(map(attrgetter(field), self.messages))
        return self._read[field]

    def given(self, field: str) -> list[Any]:
        """With None where it is not set."""
        values = self[field]
        if all(values):
            return values
        has_presence = self._kind.DESCRIPTOR.fields_by_name[field].has_presence
        is_set = map(methodcaller("HasField", field), self.messages) if has_presence else values
        return [value if it else None for value, it in zip(values, is_set, strict=True)]

    @cached_property
    def messages(self) -> list[Any]:
        return list(map(self._kind.FromString, self._bodies))


def in_columns(messages: Sequence[Message]) -> Iterator[Columns]:
    for first in range(0, len(messages), ROWS_PER_PART):
        rows = messages[first : first + ROWS_PER_PART]
        part = Columns(type(rows[0]), list(map(type(rows[0]).SerializeToString, rows)), first)
        part.messages = list(rows)
        yield part
