"""What plain logic may know of a call, and how a large message travels in parts."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Protocol, TypeVar

from google.protobuf.message import Message

from palletwise.runtime.errors import Reason, Refusal, invalid

CLOCK_KEY = "palletwise-clock"
ROWS_PER_PART = 2_000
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


def merge(parts: Iterable[M]) -> M:
    """The request that a client streamed in parts."""
    whole, size = None, 0
    for part in parts:
        size += part.ByteSize()
        if size > MAX_UPLOAD_BYTES:
            raise Refusal(Reason.TOO_LARGE, f"the stream is over {MAX_UPLOAD_BYTES >> 20} MiB")
        if whole is None:
            whole = part
        else:
            whole.MergeFrom(part)
    if whole is None:
        raise invalid("", "the stream has no message")
    return whole
