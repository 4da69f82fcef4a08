"""`palletwise serve`, and the server that a command starts for itself."""

import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from palletwise.cli.services import ServiceName, open_service
from palletwise.cli.settings import Guard, Store, port_setting, setting

if TYPE_CHECKING:
    from palletwise.runtime.access import Access
    from palletwise.runtime.server import Server
    from palletwise.store.database import Database


def serve(
    store: Store,
    guard: Guard,
    services: Annotated[
        list[ServiceName] | None,
        typer.Argument(help="The services to run. Default: all.", envvar="PALLETWISE_SERVICES"),
    ] = None,
    host: Annotated[str, setting("HOST", "The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, port_setting("PORT", "For gRPC.")] = 50051,
    metrics_port: Annotated[int, port_setting("METRICS_PORT", "For Prometheus.")] = 9464,
    health_port: Annotated[
        int | None, port_setting("HEALTH_PORT", "For probes: gRPC health alone, without TLS.")
    ] = None,
    standby: Annotated[
        bool, setting("STANDBY", "If another process owns the sites, wait for them.", "--standby")
    ] = False,
    keep_days: Annotated[
        float, setting("KEEP_DAYS", "For history, request ids, and what has ended. 0: for ever.")
    ] = 90,
    workers: Annotated[
        int, setting("WORKERS", "Processes for plans, and for studies. 0: one a core.", min=0)
    ] = 0,
    cluster: Annotated[
        str | None, setting("CLUSTER", "A Dask scheduler to run studies on.", metavar="ADDRESS")
    ] = None,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], setting("LOG_LEVEL", "What to log.")
    ] = "info",
) -> None:
    """Run the services until SIGTERM or Ctrl-C."""
    from prometheus_client import ProcessCollector, disable_created_metrics

    from palletwise.runtime import checks, logs

    checks.between(keep_days, 0, 36_500, "--keep-days")
    logs.configure(log_level)
    disable_created_metrics()  # type: ignore[no-untyped-call]
    # A short call waits this long for the interpreter each time that a long one has it.
    sys.setswitchinterval(0.0005)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with running(
        services or list(ServiceName),
        store.place(),
        host,
        port,
        metrics_port,
        workers,
        health_port=health_port,
        access=guard.access(),
        cluster=cluster,
        password=store.password(),
        standby=standby,
        keep_days=keep_days,
    ) as server:
        ProcessCollector(registry=server.registry)
        while not stop.wait(0.2):  # a signal that another thread receives does not end a wait
            pass


@contextmanager
def running(
    services: Sequence[str],
    store: Path | str,
    host: str = "127.0.0.1",
    port: int = 0,
    metrics_port: int | None = None,
    workers: int = 0,
    *,
    health_port: int | None = None,
    access: "Access | None" = None,
    cluster: str | None = None,
    **database_options: Any,
) -> Iterator["Server"]:
    """A server that answers. `store` is a folder or a database URL."""
    from palletwise.runtime.server import Server
    from palletwise.runtime.workers import Workers

    with ExitStack() as stack:
        shared = stack.enter_context(ExitStack())  # closed last, when no call needs it
        server = stack.enter_context(closing(Server(host, port, metrics_port, health_port, access)))

        @cache
        def opened() -> "Database":
            from palletwise.store.database import Database

            database = shared.enter_context(closing(Database(store, **database_options)))
            server.registry.register(database.metrics)
            return database

        def add(name: str) -> None:
            """A service is as healthy as the database, if it asks for that."""
            used: list[Database] = []

            def database() -> "Database":
                used.append(opened())
                return used[0]

            service = open_service(name, server.registry, database, pools, executor)
            server.add(service, lambda: not used or used[0].healthy())

        pools = Workers(workers, idle="racks" in services or "lanes" in services)
        executor = None
        if cluster and "design" in services:
            from palletwise.runtime.cluster import Cluster

            executor = shared.enter_context(Cluster(cluster))
            server.registry.register(executor)
        # Shuttle first, as its workers compile while the others start.
        for name in sorted(dict.fromkeys(services), key=lambda name: name != "shuttle"):
            add(name)
        server.start()
        yield server


@contextmanager
def private_server(services: Sequence[str]) -> Iterator[str]:
    """The address of a server in this process, which leaves nothing behind."""
    from palletwise.runtime import logs

    logs.configure("warning")
    with (
        tempfile.TemporaryDirectory(prefix="palletwise-") as folder,
        running(services, Path(folder)) as server,
    ):
        yield server.address
