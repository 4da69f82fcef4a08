"""Pages and watches, as plain iterators."""

import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from palletwise.client.calling import away
from palletwise.runtime.calls import CLOCK_KEY
from palletwise.runtime.errors import Refusal

RECONNECT_PAUSE_S = 0.5

M = TypeVar("M", bound=Message)
R = TypeVar("R", bound=Message)


def pages(method: Callable[[M], R], request: M) -> Iterator[R]:
    """Every page of a list."""
    paged: Any = type(request)()
    paged.CopyFrom(request)
    while True:
        page: Any = method(paged)
        yield page
        if not page.next_page_token:
            return
        paged.page_token = page.next_page_token


def whole_list(method: Callable[[M], R], request: M) -> R:
    """All the pages as one response."""
    whole, *rest = pages(method, request)
    for page in rest:
        whole.MergeFrom(page)
    whole.ClearField("next_page_token")
    return whole


def resuming(method: Callable[[M], Iterator[R]], request: M) -> Iterator[R]:
    """The messages of a watch, which is resumed where it broke off whenever the server is away."""
    resumed: Any = type(request)()
    resumed.CopyFrom(request)
    while True:
        try:
            for message in method(resumed):
                resumed.after_sequence = message.sequence  # type: ignore[attr-defined]
                yield message
            return
        except (Refusal, grpc.RpcError) as error:
            if not away(error):
                raise
        time.sleep(RECONNECT_PAUSE_S)


def clock(nanoseconds: int) -> tuple[tuple[str, str]]:
    """The `metadata` that sets a scratch site's clock, given the time since 1970."""
    now = Timestamp()
    now.FromNanoseconds(nanoseconds)
    return ((CLOCK_KEY, now.ToJsonString()),)
