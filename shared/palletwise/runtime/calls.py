"""What plain logic may know of a call, and how a large message travels in parts."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, Final, Protocol, TypeVar

from google.protobuf.message import Message

from palletwise.runtime.errors import Reason, Refusal, invalid

CLOCK_KEY = "palletwise-clock"
ROWS_PER_PART = 2_000
BYTES_PER_PART = 1 << 20
MAX_MESSAGE_BYTES = 32 << 20
MAX_UPLOAD_BYTES = 256 << 20
SHORTEST_PLAN_S, LONGEST_PLAN_S = 0.1, 3_600  # as a time limit
# A streamed plan leaves these out while they are those of the message before.
PLAN_LISTS: Final = "moves", "before_shift", "loads", "shortages"
MAX_REPLAYED = 2_000_000  # pallets in a shuttle replay

M = TypeVar("M", bound=Message)


class Call(Protocol):
    """The part of gRPC's context that is needed."""

    def is_active(self) -> bool: ...
    def invocation_metadata(self) -> Any: ...
    def time_remaining(self) -> float | None: ...


def still_wanted(call: Call) -> None:
    if not call.is_active():
        raise Refusal(Reason.ABANDONED, "the call was cancelled, or its deadline passed")


def split(head: M, **tables: Iterable[Any]) -> Iterator[M]:
    """A message to stream, as small parts that merge into it.

    Its long lists are cut up, however deep in it they are. `tables` has further rows for its
    repeated fields. They come last, and are taken only as their parts are sent.
    """
    kind = type(head)
    large = _lists_and_messages(head) if head.ByteSize() > BYTES_PER_PART else {}
    rest = {field.name: value for field, value in head.ListFields() if field.name not in large}
    yield kind(**rest) if large else head
    for name, value in (*large.items(), *tables.items()):
        if isinstance(value, Message):
            yield from (kind(**{name: part}) for part in split(value))
            continue
        rows = iter(value)
        while part := list(islice(rows, ROWS_PER_PART)):
            yield kind(**{name: part})


def _lists_and_messages(message: Message) -> dict[str, Any]:
    return {
        field.name: value
        for field, value in message.ListFields()
        if (field.is_repeated or field.message_type) and not isinstance(value, Mapping)
    }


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
