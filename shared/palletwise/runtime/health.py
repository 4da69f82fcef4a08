"""gRPC health, which follows what each service says of itself."""

import threading
from collections.abc import Callable, Iterator

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from prometheus_client.core import GaugeMetricFamily

# Serving for as long as the process runs. A restart is no cure for a database that is away.
LIVENESS = "liveness"
POLL_S = 0.1

_STATUS = {
    True: health_pb2.HealthCheckResponse.SERVING,
    False: health_pb2.HealthCheckResponse.NOT_SERVING,
}


class Health:
    """The name "" stands for all the services together."""

    def __init__(self) -> None:
        self._servicer = health.HealthServicer()
        self._checks: dict[str, Callable[[], bool]] = {}
        self._said: dict[str, bool] = {}
        self._stopping = threading.Event()
        self._say({"": False, LIVENESS: True})

    def register(self, server: grpc.Server) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._servicer, server)

    def follow(self, checks: dict[str, Callable[[], bool]]) -> None:
        self._checks = checks
        self._update()
        threading.Thread(target=self._poll, name="health", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        self._servicer.enter_graceful_shutdown()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        text = "1 while health says that the service is serving."
        gauge = GaugeMetricFamily("palletwise_serving", text, labels=["service"])
        for name, check in self._checks.items():
            gauge.add_metric([name], check() and not self._stopping.is_set())
        yield gauge

    def _poll(self) -> None:
        while not self._stopping.wait(POLL_S):
            self._update()

    def _update(self) -> None:
        now = {name: check() for name, check in self._checks.items()}
        self._say({**now, "": all(now.values())})

    def _say(self, now: dict[str, bool]) -> None:
        for name, serving in now.items():
            if self._said.get(name) != serving:
                self._said[name] = serving
                self._servicer.set(name, _STATUS[serving])
