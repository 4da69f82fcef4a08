"""Listening on a port, and the two beside the main one: for Prometheus, and for probes."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
from prometheus_client import CollectorRegistry, start_http_server

from palletwise.runtime.errors import invalid
from palletwise.runtime.health import Health

PROBE_THREADS, PROBE_WATCHES = 64, 48

OPTIONS = [
    ("grpc.so_reuseport", 0),  # or a second server would silently share the port
    # Pings find the peers that vanished, whose streams would keep their threads.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    # By default, a client that pings more often than every five minutes is cut off.
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ("grpc.keepalive_permit_without_calls", 1),
]


def listen(
    server: grpc.Server, host: str, port: int, flag: str, tls: grpc.ServerCredentials | None = None
) -> str:
    """Returns the address, with the port that was picked for 0."""
    at = _at(host, port)
    try:
        return _at(host, server.add_secure_port(at, tls) if tls else server.add_insecure_port(at))
    except RuntimeError:
        raise invalid(flag, f"cannot listen on {at}; is it in use?") from None


class SidePorts:
    """Each is open from the start if it is given. Neither has TLS or tokens."""

    def __init__(
        self,
        host: str,
        metrics_port: int | None,
        health_port: int | None,
        registry: CollectorRegistry,
        health: Health,
    ) -> None:
        self._host, self.metrics_address, self.health_address = host, "", ""
        with ExitStack() as stack:
            if metrics_port is not None:
                self._serve_metrics(metrics_port, registry, stack)
            if health_port is not None:
                self._serve_health(health_port, health, stack)
            self.close = stack.pop_all().close

    def _serve_metrics(self, port: int, registry: CollectorRegistry, stack: ExitStack) -> None:
        try:
            http, _ = start_http_server(port, self._host, registry)
        except OSError as error:
            message = f"cannot listen on {_at(self._host, port)}: {error.strerror}"
            raise invalid("--metrics-port", message) from None
        stack.callback(http.server_close)
        stack.callback(http.shutdown)
        self.metrics_address = _at(self._host, http.server_port)

    def _serve_health(self, port: int, health: Health, stack: ExitStack) -> None:
        probes = grpc.server(
            ThreadPoolExecutor(PROBE_THREADS, thread_name_prefix="probe"),
            maximum_concurrent_rpcs=PROBE_THREADS,
            options=[*OPTIONS, ("grpc.max_receive_message_length", 1_024)],
        )
        self.health_address = listen(probes, self._host, port, "--health-port")
        health.register(probes, PROBE_WATCHES)
        probes.start()
        stack.callback(lambda: probes.stop(None).wait())


def _at(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
