"""How the stubs' calls are made: with deadlines, request ids, a token, and retries."""

import random
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from operator import methodcaller
from typing import Any

import grpc
from grpc_status import rpc_status

from palletwise.client.lines import Line
from palletwise.runtime.calls import LONGEST_PLAN_S
from palletwise.runtime.errors import Reason, Refusal

DEADLINE_S = 30.0
UPLOAD_DEADLINE_S = 600.0
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.05, 1.0
# New connections to try at once. With one standby beside the owner, one call in 65,000 fails.
REDIALS = 16
REST_S = 1.0  # after so many have all reached a standby
SEARCHES = 3  # for a plan whose time limit may be too short for any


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


def _turns_traffic_on(request: Any) -> bool:
    return hasattr(request.settings, "rules") and bool(request.settings.rules.separation_m)


def usual_timeout_s(request: Any) -> float:
    """A plan gets its time limit on top, twice, so that it can be tried again."""
    if type(request).__name__ == "UpdateSiteRequest" and _turns_traffic_on(request):
        return UPLOAD_DEADLINE_S  # the server may first have to compile that
    limit_s: float = getattr(request, "time_limit_s", 0)
    return DEADLINE_S + (2 * limit_s if 0 < limit_s <= LONGEST_PLAN_S else 0)


class Stream(Generator[Any, None, None]):
    """A stream's messages. Unlike `close`, `cancel` also works while another thread reads."""

    def __init__(self, messages: Generator[Any, None, None], calls: list[Any]) -> None:
        self._messages, self._calls = messages, calls

    def send(self, value: None) -> Any:
        return self._messages.send(value)

    def throw(self, *error: Any) -> Any:
        return self._messages.throw(*error)

    def cancel(self) -> None:
        while self._calls:
            self._calls.pop().cancel()


class Calls:
    """Stands for a channel, and gives the stubs their methods.

    gRPC's own retries stop after five attempts, which is less than a restart takes, and do not
    cover a large upload.
    """

    def __init__(self, lines: Sequence[Line], retry: bool, token: str | None) -> None:
        self._lines, self._retry = lines, retry
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._current, self._rest_until = 0, 0.0

    def unary_unary(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        on = _Method("unary_unary", args, kwargs)

        def call(request: Any, timeout: float | None = None, **options: Any) -> Any:
            request, options = _identified(request), self._authorised(options)
            timeout = usual_timeout_s(request) if timeout is None else timeout
            return self._persist(lambda at, left: on(at)(request, left, **options), timeout)

        return call

    def stream_unary(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        on = _Method("stream_unary", args, kwargs)

        def call(requests: Any, timeout: float = UPLOAD_DEADLINE_S, **options: Any) -> Any:
            parts, options = list(requests), self._authorised(options)
            parts[:1] = map(_identified, parts[:1])
            return self._persist(lambda at, left: on(at)(iter(parts), left, **options), timeout)

        return call

    def unary_stream(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        on = _Method("unary_stream", args, kwargs)

        def call(request: Any, **options: Any) -> Iterator[Any]:
            return self._open(lambda at: on(at)(request, **self._authorised(options)))

        return call

    def stream_stream(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        on = _Method("stream_stream", args, kwargs)

        def call(requests: Any, **options: Any) -> Iterator[Any]:
            # gRPC would take the parts in a thread of its own, and hide what making them raises.
            parts = list(requests)
            return self._open(lambda at: on(at)(iter(parts), **self._authorised(options)))

        return call

    def _authorised(self, options: dict[str, Any]) -> dict[str, Any]:
        if not self._metadata:
            return options
        return {**options, "metadata": (*(options.get("metadata") or ()), *self._metadata)}

    def _persist(self, attempt: Callable[[grpc.Channel, float], Any], timeout: float) -> Any:
        deadline, pause = time.monotonic() + timeout, FIRST_PAUSE_S
        tries = searches = 0
        while True:
            (at, channel), tries, began = self._next(), tries + 1, time.monotonic()
            try:
                return attempt(channel, deadline - began)
            except grpc.RpcError as failure:
                error = self._failed(at, channel, failure)
            if self._elsewhere_at_once(error, tries):
                continue
            again, needs_s = away(error), pause
            if isinstance(error, Refusal) and error.reason is Reason.BUSY:
                searches += "searched_s" in error.details
                # A try that the deadline cuts off would hide this refusal.
                again, needs_s = searches < SEARCHES, pause + time.monotonic() - began
            if not (self._retry and again and time.monotonic() + needs_s < deadline):
                raise error
            time.sleep(random.uniform(pause / 2, pause))  # or all clients would return together
            pause = min(2 * pause, LONGEST_PAUSE_S)

    def _open(self, start: Callable[[grpc.Channel], Any]) -> Stream:
        """Until the first message has come, the stream may move on to another server."""

        def messages(at: int, channel: grpc.Channel, stream: Any) -> Generator[Any, None, None]:
            tries, begun = 1, False
            while True:
                try:
                    for message in stream:
                        begun = True
                        yield message
                    return
                except grpc.RpcError as failure:
                    if not calls:  # cancelled here, which says nothing about the server
                        return
                    error = self._failed(at, channel, failure)
                finally:
                    stream.cancel()
                if begun or not self._elsewhere_at_once(error, tries):
                    raise error
                (at, channel), tries = self._next(), tries + 1
                calls.append(stream := start(channel))

        at, channel = self._next()
        calls = [start(channel)]
        return Stream(messages(at, channel, calls[0]), calls)

    def _next(self) -> tuple[int, grpc.Channel]:
        at = self._current
        return at, self._lines[at].channel

    def _elsewhere_at_once(self, error: Exception, tries: int) -> bool:
        """Each address gets a try. One that answers as a standby may hide the owner too."""
        standby = isinstance(error, Refusal) and error.reason is Reason.OWNED_ELSEWHERE
        if standby and tries == REDIALS:
            self._rest_until = time.monotonic() + REST_S
        redial = standby and tries < REDIALS and time.monotonic() > self._rest_until
        return redial or (away(error) and tries % len(self._lines) > 0)

    def _failed(self, at: int, channel: grpc.Channel, failure: grpc.RpcError) -> Exception:
        error = explained(failure)
        if away(error):
            self._current = (at + 1) % len(self._lines)
            if isinstance(error, Refusal):  # the connection is sound, so gRPC would keep it
                self._lines[at].redial(channel)
        return error


class _Method:
    """An RPC on whichever channel is in use. gRPC registers it there, which is done once."""

    def __init__(self, form: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        self._make = methodcaller(form, *args, **kwargs)
        self._made: tuple[grpc.Channel | None, Any] = None, None

    def __call__(self, channel: grpc.Channel) -> Any:
        made = self._made
        if made[0] is not channel:
            made = self._made = channel, self._make(channel)
        return made[1]


def _identified(request: Any) -> Any:
    """The request with an id. The caller's own is left alone, so that it can be used again."""
    if getattr(request, "request_id", None) != "":
        return request
    copy = type(request)(request_id=uuid.uuid4().hex)
    copy.MergeFrom(request)
    return copy
