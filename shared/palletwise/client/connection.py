"""A channel with deadlines, retries and request ids set, and the services' stubs on it."""

import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any, Self, cast

import grpc
from grpc_status import rpc_status

from palletwise.client.stubs import Stubs
from palletwise.runtime.errors import Refusal

DEFAULT_ADDRESS = "127.0.0.1:50051"
DEADLINE_S = 30.0
UPLOAD_DEADLINE_S = 600.0
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.05, 1.0


class Client(Stubs):
    """The generated stubs, such as `client.racks.Putaway(request)`.

    A call that the server refuses raises `Refusal`. Any other failure is a `grpc.RpcError`.
    """

    def __init__(self, channel: grpc.Channel, retry: bool) -> None:
        super().__init__(cast(grpc.Channel, _Channel(channel, retry)))
        self.channel = channel

    def close(self) -> None:
        self.channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(address: str = DEFAULT_ADDRESS, *, retry: bool = True) -> Client:
    """A client of the server at HOST:PORT. It is safe to share between threads.

    A call without a `timeout` gets 30 seconds. Until then it is tried again while the server or
    its database is away, under one request id, which is made up if the request has none.
    """
    options = [
        ("grpc.max_receive_message_length", -1),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1_000),
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
    ]
    return Client(grpc.insecure_channel(address, options), retry)


def explained(error: grpc.RpcError) -> Exception:
    """The refusal in an error, or else the error itself."""
    status = rpc_status.from_call(error)  # type: ignore[arg-type]
    return (status and Refusal.from_status(status)) or error


class _Channel:
    """Gives the stubs their methods.

    gRPC's own retries stop after five attempts, which is less than a restart takes, and do not
    cover a large upload.
    """

    def __init__(self, channel: grpc.Channel, retry: bool) -> None:
        self._channel, self._retry = channel, retry

    def unary_unary(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        method = self._channel.unary_unary(*args, **kwargs)

        def call(request: Any, timeout: float = DEADLINE_S, **options: Any) -> Any:
            request = _identified(request)
            return self._persist(lambda left: method(request, left, **options), timeout)

        return call

    def stream_unary(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        method = self._channel.stream_unary(*args, **kwargs)

        def call(requests: Any, timeout: float = UPLOAD_DEADLINE_S, **options: Any) -> Any:
            parts = list(requests)
            parts[:1] = map(_identified, parts[:1])
            return self._persist(lambda left: method(iter(parts), left, **options), timeout)

        return call

    def unary_stream(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        method = self._channel.unary_stream(*args, **kwargs)
        return lambda request, **options: _answers(method(request, **options))

    def stream_stream(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        method = self._channel.stream_stream(*args, **kwargs)
        # gRPC would take the parts in a thread of its own, and hide what making them raises.
        return lambda requests, **options: _answers(method(iter(list(requests)), **options))

    def _persist(self, attempt: Callable[[float], Any], timeout: float) -> Any:
        deadline, pause = time.monotonic() + timeout, FIRST_PAUSE_S
        while True:
            try:
                return attempt(deadline - time.monotonic())
            except grpc.RpcError as error:
                away = error.code() == grpc.StatusCode.UNAVAILABLE
                if not (self._retry and away and time.monotonic() + pause < deadline):
                    raise explained(error) from None
            time.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_S)


def _answers(stream: Any) -> Iterator[Any]:
    try:
        yield from stream
    except grpc.RpcError as error:
        raise explained(error) from None
    finally:
        stream.cancel()


def _identified(request: Any) -> Any:
    """The request with an id. The caller's own is left alone, so that it can be used again."""
    if getattr(request, "request_id", None) != "":
        return request
    copy = type(request)(request_id=uuid.uuid4().hex)
    copy.MergeFrom(request)
    return copy
