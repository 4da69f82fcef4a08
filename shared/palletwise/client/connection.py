"""A channel with deadlines, retries, request ids and credentials set, and the stubs on it."""

import random
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self, cast

import grpc
from grpc_status import rpc_status

from palletwise.client.stubs import Stubs
from palletwise.runtime.credentials import TOKEN, is_loopback, read_certificates, read_key_pair
from palletwise.runtime.errors import Reason, Refusal, invalid

DEFAULT_ADDRESS = "127.0.0.1:50051"
DEADLINE_S = 30.0
UPLOAD_DEADLINE_S = 600.0
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.05, 1.0

_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.min_reconnect_backoff_ms", 5_000),  # despite its name, the time allowed for connecting
    # A server that has fallen silent is given up in time to try its standby.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
]


class Client(Stubs):
    """The generated stubs, such as `client.racks.Putaway(request)`.

    A call that the server refuses raises `Refusal`. Any other failure is a `grpc.RpcError`.
    """

    def __init__(self, channels: Sequence[grpc.Channel], retry: bool, token: str | None) -> None:
        super().__init__(cast(grpc.Channel, _Channel(channels, retry, token)))
        self.channel, self._channels = channels[0], channels

    def close(self) -> None:
        for channel in self._channels:
            channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(
    address: str = DEFAULT_ADDRESS,
    *,
    retry: bool = True,
    token: str | None = None,
    tls: bool = False,
    ca_file: Path | str | None = None,
    client_cert: Path | str | None = None,
    client_key: Path | str | None = None,
    insecure: bool = False,
) -> Client:
    """A client of the server at HOST:PORT. It is safe to share between threads.

    A call without a `timeout` gets 30 seconds. Until then it is tried again while the server is
    busy, or it or its database is away, under one request id, which is made up if the request has
    none. Give a server and its standbys with commas between them: calls go to the one that serves.

    `tls` trusts the public authorities, and `ca_file` those in a PEM file. A certificate implies
    TLS too. Without TLS a token is only sent to this machine, unless `insecure` is set.
    """
    addresses = [one.strip() for one in address.split(",")]
    if token is not None and not TOKEN.fullmatch(token):
        raise invalid("token", "is empty, or has a character that no token has")
    if bool(client_cert) != bool(client_key):
        raise invalid("--client-cert", "give both this and --client-key")
    if tls or ca_file or client_cert:
        roots = read_certificates(Path(ca_file), "--ca-file") if ca_file else None
        pair: Sequence[bytes] = ()
        if client_cert and client_key:
            pair = read_key_pair(Path(client_cert), Path(client_key), "--client-cert")
        credentials = grpc.ssl_channel_credentials(roots, *pair)
        return Client(
            [grpc.secure_channel(a, credentials, _OPTIONS) for a in addresses], retry, token
        )
    if token and not insecure and not all(is_loopback(a.rpartition(":")[0]) for a in addresses):
        raise invalid("token", "would travel unencrypted. Give --tls or --ca-file, or --insecure")
    return Client([grpc.insecure_channel(a, _OPTIONS) for a in addresses], retry, token)


def explained(error: grpc.RpcError) -> Exception:
    """The refusal in an error, or else the error itself."""
    status = rpc_status.from_call(error)  # type: ignore[arg-type]
    return (status and Refusal.from_status(status)) or error


def away(error: Exception) -> bool:
    """Whether the server or its database is away, so that the call may work later, or elsewhere."""
    if isinstance(error, Refusal):
        return error.reason.code == "UNAVAILABLE"
    # gRPC cancels the calls that reach a server as it stops.
    codes = grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED
    return isinstance(error, grpc.RpcError) and error.code() in codes


class _Channel:
    """Gives the stubs their methods.

    gRPC's own retries stop after five attempts, which is less than a restart takes, and do not
    cover a large upload.
    """

    def __init__(self, channels: Sequence[grpc.Channel], retry: bool, token: str | None) -> None:
        self._channels, self._retry = channels, retry
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._current = 0

    def unary_unary(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        methods = [channel.unary_unary(*args, **kwargs) for channel in self._channels]

        def call(request: Any, timeout: float = DEADLINE_S, **options: Any) -> Any:
            request, options = _identified(request), self._authorised(options)
            return self._persist(lambda at, left: methods[at](request, left, **options), timeout)

        return call

    def stream_unary(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        methods = [channel.stream_unary(*args, **kwargs) for channel in self._channels]

        def call(requests: Any, timeout: float = UPLOAD_DEADLINE_S, **options: Any) -> Any:
            parts, options = list(requests), self._authorised(options)
            parts[:1] = map(_identified, parts[:1])
            return self._persist(
                lambda at, left: methods[at](iter(parts), left, **options), timeout
            )

        return call

    def unary_stream(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        methods = [channel.unary_stream(*args, **kwargs) for channel in self._channels]

        def call(request: Any, **options: Any) -> Iterator[Any]:
            return self._open(lambda at: methods[at](request, **self._authorised(options)))

        return call

    def stream_stream(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        methods = [channel.stream_stream(*args, **kwargs) for channel in self._channels]

        def call(requests: Any, **options: Any) -> Iterator[Any]:
            # gRPC would take the parts in a thread of its own, and hide what making them raises.
            parts = list(requests)
            return self._open(lambda at: methods[at](iter(parts), **self._authorised(options)))

        return call

    def _authorised(self, options: dict[str, Any]) -> dict[str, Any]:
        if not self._metadata:
            return options
        return {**options, "metadata": (*(options.get("metadata") or ()), *self._metadata)}

    def _persist(self, attempt: Callable[[int, float], Any], timeout: float) -> Any:
        deadline, pause = time.monotonic() + timeout, FIRST_PAUSE_S
        tries = 0
        while True:
            at, tries = self._current, tries + 1
            try:
                return attempt(at, deadline - time.monotonic())
            except grpc.RpcError as failure:
                error = self._failed(at, failure)
            if away(error) and tries % len(self._channels):
                continue
            busy = isinstance(error, Refusal) and error.reason is Reason.BUSY
            if not (self._retry and (busy or away(error)) and time.monotonic() + pause < deadline):
                raise error
            time.sleep(random.uniform(pause / 2, pause))  # or all clients would return together
            pause = min(2 * pause, LONGEST_PAUSE_S)

    def _open(self, start: Callable[[int], Any]) -> Iterator[Any]:
        """A stream's messages. Until the first has come, it may move on to the next server."""

        def messages(at: int, stream: Any) -> Iterator[Any]:
            untried = len(self._channels) - 1
            while True:
                try:
                    for message in stream:
                        untried = 0
                        yield message
                    return
                except grpc.RpcError as failure:
                    error = self._failed(at, failure)
                finally:
                    stream.cancel()
                if not (untried and away(error)):
                    raise error
                at, untried = self._current, untried - 1
                stream = start(at)

        at = self._current
        return messages(at, start(at))

    def _failed(self, at: int, failure: grpc.RpcError) -> Exception:
        error = explained(failure)
        if away(error):
            self._current = (at + 1) % len(self._channels)
        return error


def _identified(request: Any) -> Any:
    """The request with an id. The caller's own is left alone, so that it can be used again."""
    if getattr(request, "request_id", None) != "":
        return request
    copy = type(request)(request_id=uuid.uuid4().hex)
    copy.MergeFrom(request)
    return copy
