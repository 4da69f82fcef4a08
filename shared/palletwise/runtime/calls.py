"""What plain logic may know of a call, and how a large message travels in parts."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, Protocol, TypeVar

from google.protobuf.message import Message

from palletwise.runtime.errors import Reason, Refusal, invalid

CLOCK_KEY = "palletwise-clock"
ROWS_PER_PART = 2_000
BYTES_PER_PART = 1 << 20
MAX_MESSAGE_BYTES = 32 << 20
MAX_UPLOAD_BYTES = 256 << 20

M = TypeVar("M", bound=Message)


class Call(Protocol):
    """The part of gRPC's context that is needed."""

    def is_active(self) -> bool: ...
    def invocation_metadata(self) -> Any: ...
    def time_remaining(self) -> float | None: ...


def still_wanted(call: Call) -> None:
    if not call.is_active():
        raise Refusal(Reason.ABANDONED, "the call was cancelled, or its deadline passed")


def in_parts(head: M, **tables: Iterable[Any]) -> Iterator[M]:
    """A message to stream: `head`, then the rows of each repeated field, 2,000 a part."""
    yield head
    for field, table in tables.items():
        rows = iter(table)
        while part := list(islice(rows, ROWS_PER_PART)):
            yield type(head)(**{field: part})


def split(message: M) -> Iterator[M]:
    """Small parts that merge into a message, however deep in it the long lists are."""
    if message.ByteSize() <= BYTES_PER_PART:
        yield message
        return
    kind = type(message)
    large = {
        field.name: (value, field.is_repeated)
        for field, value in message.ListFields()
        if (field.is_repeated or field.message_type) and not isinstance(value, Mapping)
    }
    yield kind(**{f.name: value for f, value in message.ListFields() if f.name not in large})
    for name, (value, repeated) in large.items():
        if repeated:
            yield from islice(in_parts(kind(), **{name: value}), 1, None)
        else:
            yield from (kind(**{name: part}) for part in split(value))


def merge(parts: Iterable[M]) -> M:
    """The request that a client streamed in parts."""
    whole, size = None, 0
    for part in parts:
        size += part.ByteSize()
        if size > MAX_UPLOAD_BYTES:
            raise Refusal(
                Reason.UPLOAD_TOO_LARGE, f"the stream is over {MAX_UPLOAD_BYTES >> 20} MiB"
            )
        if whole is None:
            whole = part
        else:
            whole.MergeFrom(part)
    if whole is None:
        raise invalid("", "the stream has no message")
    return whole
