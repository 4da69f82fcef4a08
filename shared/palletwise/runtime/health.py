"""gRPC health, which follows what each service says of itself.

gRPC's own servicer keeps every name that was ever watched, and its watches outlast a stop.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import grpc
from grpc_health.v1 import health_pb2_grpc
from grpc_health.v1.health_pb2 import DESCRIPTOR, HealthCheckRequest, HealthCheckResponse
from prometheus_client.core import GaugeMetricFamily

from palletwise.runtime.checks import MAX_TEXT
from palletwise.runtime.errors import Refusal
from palletwise.runtime.preparing import Preparing

SERVICE_NAME = DESCRIPTOR.services_by_name["Health"].full_name
# Serving for as long as the process runs. A restart is no cure for a database that is away.
LIVENESS = "liveness"
# Serving on a standby too. Or a rollout would wait for it for ever.
READINESS = "readiness"

_STATUS = {
    True: HealthCheckResponse.SERVING,
    False: HealthCheckResponse.NOT_SERVING,
    None: HealthCheckResponse.SERVICE_UNKNOWN,
}


class Health:
    """The name "" stands for all the services together."""

    def __init__(self) -> None:
        self.checks: dict[str, Callable[[], bool]] = {}
        self.serving = {"": False, LIVENESS: True, READINESS: False}
        self.stopping = False
        self.changed = threading.Condition()

    def register(
        self, server: grpc.Server, max_watches: int, preparing: Preparing | None = None
    ) -> None:
        """Each watch keeps one of the server's threads. A check waits for what is `preparing`."""
        servicer = _Servicer(self, max_watches, preparing)
        health_pb2_grpc.add_HealthServicer_to_server(servicer, server)

    def update(self, standing_by: bool = False) -> None:
        with self.changed:
            now = {name: check() for name, check in self.checks.items()}
            now[""] = all(now.values())
            now[READINESS] = now[""] or standing_by
            if not self.stopping and now.items() - self.serving.items():
                self.serving |= now
                self.changed.notify_all()

    def stop(self) -> None:
        with self.changed:
            self.stopping = True
            self.serving = {name: name == LIVENESS for name in self.serving}
            self.changed.notify_all()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        text = "1 while health says that the service is serving."
        gauge = GaugeMetricFamily("palletwise_serving", text, labels=["service"])
        for name, check in self.checks.items():
            gauge.add_metric([name], check() and not self.stopping)
        yield gauge


class _Servicer(health_pb2_grpc.HealthServicer):
    def __init__(self, health: Health, max_watches: int, preparing: Preparing | None) -> None:
        self._health, self._places = health, threading.Semaphore(max_watches)
        self._preparing = preparing

    def Check(self, request: HealthCheckRequest, call: Any) -> HealthCheckResponse:
        if self._preparing:
            with suppress(Refusal):
                self._preparing.wait("" if request.service == READINESS else request.service, call)
        with self._health.changed:
            serving = self._health.serving.get(request.service)
        if serving is None:
            call.abort(grpc.StatusCode.NOT_FOUND, "there is no such service")
        return HealthCheckResponse(status=_STATUS[serving])

    def Watch(self, request: HealthCheckRequest, call: Any) -> Iterator[HealthCheckResponse]:
        if len(request.service) > MAX_TEXT:
            call.abort(grpc.StatusCode.INVALID_ARGUMENT, f"the name is over {MAX_TEXT} characters")
        if not self._places.acquire(blocking=False):
            call.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "too many health watches are open")
        try:
            call.add_callback(self._wake)
            yield from self._changes(request.service, call)
        finally:
            self._places.release()
        call.abort(grpc.StatusCode.UNAVAILABLE, "the server is stopping")

    def _changes(self, name: str, call: Any) -> Iterator[HealthCheckResponse]:
        health, said = self._health, None
        while call.is_active():
            with health.changed:
                status = _STATUS[health.serving.get(name)]
                if status == said:
                    if health.stopping or not call.is_active():
                        return
                    health.changed.wait()
                    continue
            said = status
            yield HealthCheckResponse(status=status)

    def _wake(self) -> None:
        with self._health.changed:
            self._health.changed.notify_all()
