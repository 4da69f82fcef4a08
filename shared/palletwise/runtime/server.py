"""One gRPC server for any of the services, with its description, health, reflection and metrics."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import Protocol

import grpc
import structlog
from grpc_reflection.v1alpha import reflection
from prometheus_client import CollectorRegistry

from palletwise.runtime import description, health
from palletwise.runtime.access import Access
from palletwise.runtime.calls import MAX_MESSAGE_BYTES
from palletwise.runtime.errors import Refusal
from palletwise.runtime.interceptor import MAX_CALLS, MAX_STREAMS, Interceptor
from palletwise.runtime.metrics import CallMetrics
from palletwise.runtime.ports import OPTIONS, SidePorts, listen
from palletwise.runtime.preparing import Preparing

MAX_HEALTH_WATCHES = 1_000
# Above the quotas, whose refusals say more.
MAX_THREADS = MAX_STREAMS + MAX_HEALTH_WATCHES + 7 * MAX_CALLS
GRACE_S = 10
LAST_WORDS_S = 1  # for what has been answered to reach its caller
STANDBY_CONNECTION_MS = 1_000
LONGEST_CALL_S = 7_200
POLL_S = 0.1

log = structlog.get_logger()


class Service(Protocol):
    def prepare(self) -> None:
        """Does the slow part of the start, such as reading sites or compiling. Its calls wait."""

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
        self._health, self._preparing = health.Health(), Preparing()
        self.registry.register(self._health)
        self._threads = ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="call")
        self._interceptor = Interceptor(CallMetrics(self.registry), access, self._preparing)
        self._access = access
        self._grpc, self._ages = self._new_grpc(ages=False), False
        self._retired: list[tuple[grpc.Server, threading.Event]] = []
        self.address = listen(self._grpc, self._host, port, "--port", access.credentials())
        self._stopping = threading.Event()
        self._follower = threading.Thread(target=self._follow, name="health", daemon=True)
        self.standing_by: Callable[[], bool] = lambda: False
        side = SidePorts(self._host, metrics_port, health_port, self.registry, self._health)
        self._side_ports = side
        self.metrics_address, self.health_address = side.metrics_address, side.health_address

    def add(self, service: Service, healthy: Callable[[], bool] = lambda: True) -> None:
        self._services.append((service, healthy))

    def start(self) -> None:
        """Each service answers once it is prepared, in the order of `add`. This waits for all."""
        names = self._register(self._grpc)
        self._preparing.services.update(*names)
        self._health.checks = {
            name: partial(self._serves, name, healthy)
            for (_, healthy), its_names in zip(self._services, names, strict=True)
            for name in its_names
        }
        self.service_names = [*self._health.checks, description.SERVICE_NAME]
        self._update_health()
        self._grpc.start()
        self._age_connections(self.standing_by())
        self._follower.start()
        for (service, _), its_names in zip(self._services, names, strict=True):
            service.prepare()
            with self._health.changed:  # so that a check that has waited sees the new state
                self._preparing.done(its_names)
                self._update_health()
        addresses = {"metrics": self.metrics_address, "health": self.health_address}
        log.info("serving", services=list(self._health.checks), address=self.address, **addresses)

    def close(self) -> None:
        """Takes no new call, lets the running ones finish, then closes the services."""
        self._stopping.set()
        self._preparing.give_up()
        if self._follower.is_alive():
            self._follower.join()
        self._health.stop()
        servers = self._grpc, *(old for old, _ in self._retired)
        stopped = [server.stop(GRACE_S) for server in servers]
        for service, _ in self._services:
            service.drain()
        if not _all_set(stopped, LAST_WORDS_S):
            self._interceptor.cancel_watches()
            while self._interceptor.running() and not _all_set(stopped, POLL_S):
                pass
            # gRPC would wait out the grace for a peer that is frozen, or has vanished.
            if not _all_set(stopped, LAST_WORDS_S):
                stopped = [server.stop(0) for server in servers]
        for event in stopped:
            event.wait()
        for service, _ in self._services:
            service.close()
        self._side_ports.close()
        log.info("stopped")

    def _new_grpc(self, ages: bool) -> grpc.Server:
        options = [*OPTIONS, ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES)]
        if ages:
            options.append(("grpc.max_connection_age_ms", STANDBY_CONNECTION_MS))
        return grpc.server(
            self._threads,
            interceptors=[self._interceptor],
            maximum_concurrent_rpcs=MAX_THREADS,
            options=options,
        )

    def _register(self, server: grpc.Server) -> list[Sequence[str]]:
        """Returns the names of each service's gRPC services."""
        names = [service.register(server) for service, _ in self._services]
        served = list(chain.from_iterable(names))
        self._health.register(server, MAX_HEALTH_WATCHES, self._preparing)
        description.Description(served, self._access, lambda: self.standing_by()).register(server)
        listed = [*served, description.SERVICE_NAME, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(listed, server)
        return names

    def _serves(self, name: str, healthy: Callable[[], bool]) -> bool:
        return name not in self._preparing.services and healthy()

    def _follow(self) -> None:
        while not self._stopping.wait(POLL_S):
            self._age_connections(self.standing_by())
            self._update_health()

    def _update_health(self) -> None:
        """A standby is ready only once it could take over."""
        with self._health.changed:
            self._health.update(self.standing_by() and not self._preparing.services)

    def _age_connections(self, wanted: bool) -> None:
        """A standby asks its clients to connect anew, so that they get to the owner.

        The owner must not, or they would leave it. gRPC fixes a connection's age when it makes a
        server, so a new one takes the port over. The old one finishes its calls.
        """
        if wanted == self._ages:
            return
        new = self._new_grpc(wanted)
        self._register(new)
        self._retired = [(old, ended) for old, ended in self._retired if not ended.is_set()]
        self._retired.append((self._grpc, self._grpc.stop(LONGEST_CALL_S)))
        port = int(self.address.rpartition(":")[2])
        while not self._stopping.is_set():
            try:
                listen(new, self._host, port, "--port", self._access.credentials())
            except Refusal as refusal:
                log.error("the port is not free yet", cause=refusal.message)
                self._stopping.wait(POLL_S)
            else:
                new.start()
                self._grpc, self._ages = new, wanted
                return


def _all_set(events: Sequence[threading.Event], patience_s: float) -> bool:
    return all(event.wait(patience_s) for event in events)
