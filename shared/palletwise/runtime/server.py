"""One gRPC server for any of the services, with health, reflection and metrics."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Protocol

import grpc
import structlog
from grpc_health.v1 import health
from grpc_reflection.v1alpha import reflection
from prometheus_client import CollectorRegistry, start_http_server

from palletwise.runtime.access import Access
from palletwise.runtime.calls import MAX_MESSAGE_BYTES
from palletwise.runtime.errors import invalid
from palletwise.runtime.health import Health
from palletwise.runtime.interceptor import MAX_CALLS, MAX_STREAMS, Interceptor
from palletwise.runtime.metrics import CallMetrics

MAX_THREADS = MAX_STREAMS + 7 * MAX_CALLS  # above the quotas, whose refusals say more
GRACE_S = 10

_OPTIONS = [
    ("grpc.so_reuseport", 0),  # or a second server would silently share the port
    # Pings find the peers that vanished, whose streams would keep their threads.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    # By default, a client that pings more often than every five minutes is cut off.
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ("grpc.keepalive_permit_without_calls", 1),
]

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
    """Listens from the start, so that a port in use fails before anything slow is done.

    `health_port` serves health alone and without TLS, for probes. It answers during the start,
    and however busy the main port is.
    """

    def __init__(
        self,
        host: str,
        port: int,
        metrics_port: int | None,
        health_port: int | None = None,
        access: Access | None = None,
    ) -> None:
        access = access or Access()
        access.check_host(host)
        self._host = host.strip("[]")
        self.registry = CollectorRegistry()
        self._services: list[tuple[Service, Callable[[], bool]]] = []
        self._health = Health()
        self.registry.register(self._health)
        self._grpc = grpc.server(
            ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="call"),
            interceptors=[Interceptor(CallMetrics(self.registry), access)],
            maximum_concurrent_rpcs=MAX_THREADS,
            options=[*_OPTIONS, ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES)],
        )
        self.address = self._listen(self._grpc, port, "--port", access.credentials())
        self.metrics_address = self.health_address = ""
        with ExitStack() as side_ports:
            if metrics_port is not None:
                self._serve_metrics(metrics_port, side_ports)
            if health_port is not None:
                self._serve_health(health_port, side_ports)
            self._side_ports = side_ports.pop_all()

    def add(self, service: Service, healthy: Callable[[], bool] = lambda: True) -> None:
        self._services.append((service, healthy))

    def start(self) -> None:
        checks = {
            name: healthy
            for service, healthy in self._services
            for name in service.register(self._grpc)
        }
        self._health.register(self._grpc)
        self.service_names = list(checks)
        listed = [*checks, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(listed, self._grpc)
        self._health.follow(checks)
        self._grpc.start()
        addresses = {"metrics": self.metrics_address, "health": self.health_address}
        log.info("serving", services=self.service_names, address=self.address, **addresses)

    def close(self) -> None:
        """Takes no new call, lets the running ones finish, then closes the services."""
        self._health.stop()
        stopped = self._grpc.stop(GRACE_S)
        for service, _ in self._services:
            service.drain()
        stopped.wait()
        for service, _ in self._services:
            service.close()
        self._side_ports.close()
        log.info("stopped")

    def _at(self, port: int) -> str:
        return f"[{self._host}]:{port}" if ":" in self._host else f"{self._host}:{port}"

    def _listen(
        self, server: grpc.Server, port: int, flag: str, tls: grpc.ServerCredentials | None = None
    ) -> str:
        at = self._at(port)
        try:
            return self._at(
                server.add_secure_port(at, tls) if tls else server.add_insecure_port(at)
            )
        except RuntimeError:
            raise invalid(flag, f"cannot listen on {at}; is it in use?") from None

    def _serve_metrics(self, port: int, stack: ExitStack) -> None:
        try:
            http, _ = start_http_server(port, self._host, self.registry)
        except OSError as error:
            message = f"cannot listen on {self._at(port)}: {error.strerror}"
            raise invalid("--metrics-port", message) from None
        stack.callback(http.server_close)
        stack.callback(http.shutdown)
        self.metrics_address = self._at(http.server_port)

    def _serve_health(self, port: int, stack: ExitStack) -> None:
        probes = grpc.server(
            ThreadPoolExecutor(16, thread_name_prefix="probe"),
            maximum_concurrent_rpcs=64,
            options=[*_OPTIONS, ("grpc.max_receive_message_length", 1_024)],
        )
        self.health_address = self._listen(probes, port, "--health-port")
        self._health.register(probes)
        probes.start()
        stack.callback(lambda: probes.stop(None).wait())
