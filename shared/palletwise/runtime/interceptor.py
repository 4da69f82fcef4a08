"""Wraps every RPC but health. It checks the token and the limits, turns refusals into statuses,
logs faults, and measures."""

from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any, NoReturn

import grpc
import structlog
from google.protobuf.message import DecodeError
from grpc_status import rpc_status

from palletwise.runtime.access import Access, only_reads
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.metrics import CallMetrics
from palletwise.runtime.preparing import Preparing
from palletwise.runtime.quota import Quota

# Each keeps a thread. Calls are counted by service, so that waiting plans cannot shut putaway out.
MAX_CALLS = 200
MAX_STREAMS = 1_000
MAX_HELD_BYTES = 512 << 20
SMALL_BYTES = 16 << 10  # of a request that need not be counted, and so is never crowded out

log = structlog.get_logger()

_FORMS: dict[str, Callable[..., Any]] = {
    "unary_unary": grpc.unary_unary_rpc_method_handler,
    "stream_unary": grpc.stream_unary_rpc_method_handler,
    "unary_stream": grpc.unary_stream_rpc_method_handler,
    "stream_stream": grpc.stream_stream_rpc_method_handler,
}


class Interceptor(grpc.ServerInterceptor):
    def __init__(self, metrics: CallMetrics, access: Access, preparing: Preparing) -> None:
        self._metrics, self._access, self._preparing = metrics, access, preparing
        self._methods: dict[str, _Method] = {}
        self._streams = metrics.watch("streams", Quota(MAX_STREAMS, "open streams"))
        self._bytes = metrics.watch("bytes", Quota(MAX_HELD_BYTES, "bytes in running requests"))
        self._calls: dict[str, Quota] = {}

    def running(self) -> int:
        return sum(quota.used for quota in (self._streams, *self._calls.copy().values()))

    def cancel_watches(self) -> None:
        """Ends the streams that have no end of their own, and whose readers hold a stop up."""
        for method in list(self._methods.values()):
            for context in method.running.copy() if method.endless else ():
                context.cancel()

    def intercept_service(
        self, continuation: Callable[..., Any], details: grpc.HandlerCallDetails
    ) -> Any:
        method = self._methods.get(details.method)
        if method is None:
            handler = continuation(details)
            if handler is None or details.method.startswith("/grpc.health.v1.Health/"):
                return handler
            places = self._streams if handler.response_streaming else self._places(details.method)
            method = _Method(
                details.method, handler, places, self._bytes, self._metrics, self._preparing
            )
            self._methods[details.method] = method
        if refusal := self._access.refusal(details.invocation_metadata, method.only_reads):
            # As a stream, since gRPC then does not wait for the request, or read it.
            return grpc.stream_stream_rpc_method_handler(partial(method.turn_away, refusal))
        return method.handler

    def _places(self, path: str) -> Quota:
        service = path.split("/")[1]
        if service not in self._calls:
            self._calls[service] = self._metrics.watch(service, Quota(MAX_CALLS, "calls at once"))
        return self._calls[service]


class _Method:
    """It parses requests itself: gRPC would answer one that is malformed with INTERNAL."""

    def __init__(
        self,
        path: str,
        inner: Any,
        places: Quota,
        held: Quota,
        metrics: CallMetrics,
        preparing: Preparing,
    ) -> None:
        self._path, self._inner, self._metrics = path, inner, metrics
        self._places, self._held, self._preparing = places, held, preparing
        self.only_reads = only_reads(path)
        self.endless = path.startswith("/grpc.reflection.") or "/Watch" in path
        self.running: set[grpc.ServicerContext] = set()  # of its streams
        form = next(form for form in _FORMS if getattr(inner, form))
        self._behaviour = getattr(inner, form)
        outer = self._stream if inner.response_streaming else self._answer
        self.handler = _FORMS[form](outer, None, inner.response_serializer)

    def turn_away(self, refusal: Refusal, _: object, context: grpc.ServicerContext) -> NoReturn:
        self._fail(perf_counter(), refusal, context)

    def _answer(self, sent: Any, context: grpc.ServicerContext) -> Any:
        start = perf_counter()
        try:
            with _Share(self._inner, self._places, self._held) as share:
                response = self._behave(share.request(sent), context)
        except Exception as error:
            self._fail(start, error, context)
        self._metrics.record(self._path, "OK", perf_counter() - start)
        return response

    def _stream(self, sent: Any, context: grpc.ServicerContext) -> Iterator[Any]:
        """gRPC asks for the next message only when the reader has room for the last."""
        start = perf_counter()
        self.running.add(context)
        try:
            with _Share(self._inner, self._places, self._held) as share:
                yield from self._behave(share.request(sent), context)
        except GeneratorExit:
            self._metrics.record(self._path, "CANCELLED", perf_counter() - start)
            raise
        except Exception as error:
            self._fail(start, error, context)
        finally:
            self.running.discard(context)
        self._metrics.record(self._path, "OK", perf_counter() - start)

    def _behave(self, request: Any, context: grpc.ServicerContext) -> Any:
        if self._preparing.services:
            self._preparing.wait(self._path.split("/")[1], context)
        return self._behaviour(request, context)

    def _fail(self, start: float, error: Exception, context: grpc.ServicerContext) -> NoReturn:
        if isinstance(error, Refusal):
            refusal = error
            about = {"method": self._path, "peer": context.peer(), "reason": error.reason.name}
            log.info("refused", **about, message=str(error)[:1_000])
        elif isinstance(error, grpc.RpcError):  # raised by the stream of requests
            refusal = Refusal(Reason.ABANDONED, "the caller ended the stream too early")
        else:
            refusal = Refusal(Reason.INTERNAL, "a fault in Palletwise; see the server's log")
            self._metrics.faults.inc()
            log.error("failed", method=self._path, exc_info=error)
        self._metrics.record(self._path, refusal.reason.code, perf_counter() - start)
        context.abort_with_status(rpc_status.to_status(refusal.to_status()))


class _Share:
    """One call's place, and its share of the bytes that the server holds."""

    def __init__(self, handler: Any, places: Quota, held: Quota) -> None:
        self._handler, self._places, self._held = handler, places, held
        self._received = self._counted = 0

    def __enter__(self) -> "_Share":
        self._places.take()
        return self

    def __exit__(self, *_: object) -> None:
        self._places.give_back()
        if self._counted:
            self._held.give_back(self._counted)

    def request(self, sent: Any) -> Any:
        return map(self._parse, sent) if self._handler.request_streaming else self._parse(sent)

    def _parse(self, message: bytes) -> Any:
        self._received += len(message)
        if self._received > SMALL_BYTES:
            self._held.take(self._received - self._counted)
            self._counted = self._received
        try:
            return self._handler.request_deserializer(message)
        except DecodeError:
            raise invalid("", "the request is malformed, or has text that is not UTF-8") from None
