"""One gRPC server for any of the services, with health, reflection and metrics."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

import grpc
import structlog
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import CollectorRegistry, start_http_server

from palletwise.runtime.calls import MAX_MESSAGE_BYTES
from palletwise.runtime.errors import invalid
from palletwise.runtime.interceptor import MAX_STREAMS, Interceptor
from palletwise.runtime.metrics import CallMetrics

MAX_CALLS = MAX_STREAMS + 200
GRACE_S = 10

log = structlog.get_logger()


class Service(Protocol):
    """A service that is ready to answer. Its constructor does the slow work."""

    def register(self, server: grpc.Server) -> Sequence[str]:
        """Adds its RPCs, and returns the full names of the gRPC services that they belong to."""

    def drain(self) -> None:
        """Ends the streams and waits that would otherwise never end."""

    def close(self) -> None:
        """Frees what it holds, once no call is running."""


class Server:
    """Listens from the start, so that a port in use fails before anything slow is done."""

    def __init__(self, host: str, port: int, metrics_port: int | None) -> None:
        self.registry = CollectorRegistry()
        self._services: list[Service] = []
        self._health = health.HealthServicer()
        self._grpc = grpc.server(
            ThreadPoolExecutor(MAX_CALLS, thread_name_prefix="call"),
            interceptors=[Interceptor(CallMetrics(self.registry))],
            maximum_concurrent_rpcs=MAX_CALLS,
            options=[
                ("grpc.so_reuseport", 0),  # or a second server would silently share the port
                ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
                # Pings find the peers that vanished, whose streams would keep their threads.
                ("grpc.keepalive_time_ms", 30_000),
                ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
            ],
        )
        interface = f"[{host}]" if ":" in host else host
        try:
            self.address = f"{interface}:{self._grpc.add_insecure_port(f'{interface}:{port}')}"
        except RuntimeError:
            raise invalid("--port", f"cannot listen on {interface}:{port}; is it in use?") from None
        self._http = None
        self.metrics_address = ""
        if metrics_port is not None:
            try:
                self._http, _ = start_http_server(metrics_port, host, self.registry)
            except OSError as error:
                message = f"cannot listen on {interface}:{metrics_port}: {error.strerror}"
                raise invalid("--metrics-port", message) from None
            self.metrics_address = f"{interface}:{self._http.server_port}"

    def add(self, service: Service) -> None:
        self._services.append(service)

    def start(self) -> None:
        names = [name for service in self._services for name in service.register(self._grpc)]
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._grpc)
        listed = [*names, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(listed, self._grpc)
        for name in ("", *names):
            self._health.set(name, health_pb2.HealthCheckResponse.SERVING)
        self._grpc.start()
        log.info("serving", services=names, address=self.address, metrics=self.metrics_address)

    def close(self) -> None:
        """Takes no new call, lets the running ones finish, then closes the services."""
        self._health.enter_graceful_shutdown()
        stopped = self._grpc.stop(GRACE_S)
        for service in self._services:
            service.drain()
        stopped.wait()
        for service in self._services:
            service.close()
        if self._http:
            self._http.shutdown()
            self._http.server_close()
        log.info("stopped")
