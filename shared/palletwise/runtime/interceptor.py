"""Wraps every RPC: refusals become statuses, faults are logged, and both are measured."""

import threading
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any, NoReturn

import grpc
import structlog
from grpc_status import rpc_status

from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.metrics import CallMetrics

MAX_STREAMS = 1_000

log = structlog.get_logger()

Behaviour = Callable[[Any, grpc.ServicerContext], Any]
_FORMS: dict[str, Callable[..., Any]] = {
    "unary_unary": grpc.unary_unary_rpc_method_handler,
    "stream_unary": grpc.stream_unary_rpc_method_handler,
    "unary_stream": grpc.unary_stream_rpc_method_handler,
    "stream_stream": grpc.stream_stream_rpc_method_handler,
}


class Interceptor(grpc.ServerInterceptor):
    def __init__(self, metrics: CallMetrics) -> None:
        self._metrics = metrics
        self._wrapped: dict[str, Any] = {}
        # A stream keeps a thread for as long as it lasts, and must not take the last ones.
        self._streams = threading.BoundedSemaphore(MAX_STREAMS)

    def intercept_service(
        self, continuation: Callable[..., Any], details: grpc.HandlerCallDetails
    ) -> Any:
        if wrapped := self._wrapped.get(details.method):
            return wrapped
        handler = continuation(details)
        if handler is None or details.method.startswith("/grpc.health."):
            return handler
        form = next(form for form in _FORMS if getattr(handler, form))
        wrap = self._stream if handler.response_streaming else self._answer
        wrapped = self._wrapped[details.method] = _FORMS[form](
            wrap(details.method, getattr(handler, form)),
            handler.request_deserializer,
            handler.response_serializer,
        )
        return wrapped

    def _answer(self, path: str, behaviour: Behaviour) -> Behaviour:
        def answer(request: Any, context: grpc.ServicerContext) -> Any:
            start = perf_counter()
            try:
                response = behaviour(request, context)
            except Exception as error:
                self._fail(path, start, error, context)
            self._metrics.record(path, "OK", perf_counter() - start)
            return response

        return answer

    def _stream(self, path: str, behaviour: Behaviour) -> Behaviour:
        def stream(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            start = perf_counter()
            if not self._streams.acquire(blocking=False):
                busy = Refusal(Reason.BUSY, f"{MAX_STREAMS:,} streams are open, which is the limit")
                self._fail(path, start, busy, context)
            try:
                yield from behaviour(request, context)
            except GeneratorExit:
                self._metrics.record(path, "CANCELLED", perf_counter() - start)
                raise
            except Exception as error:
                self._fail(path, start, error, context)
            finally:
                self._streams.release()
            self._metrics.record(path, "OK", perf_counter() - start)

        return stream

    def _fail(
        self, path: str, start: float, error: Exception, context: grpc.ServicerContext
    ) -> NoReturn:
        if isinstance(error, Refusal):
            refusal = error
            log.info("refused", method=path, reason=error.reason.name, message=str(error))
        elif isinstance(error, grpc.RpcError):  # raised by the stream of requests
            refusal = Refusal(Reason.ABANDONED, "the caller broke the stream off")
        else:
            refusal = Refusal(Reason.INTERNAL, "a fault in Palletwise; see the server's log")
            log.error("failed", method=path, exc_info=error)
        self._metrics.record(path, refusal.reason.code, perf_counter() - start)
        context.abort_with_status(rpc_status.to_status(refusal.to_status()))
