"""A server in this process: that of `serve`, or one that a command starts for itself."""

from __future__ import annotations

import gc
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from palletwise.cli.services import open_service
from palletwise.runtime.service_names import ServiceName

if TYPE_CHECKING:
    from palletwise.runtime.access import Access
    from palletwise.runtime.server import Server
    from palletwise.store.database import Database

# Those that may have to compile come last. Shuttle's workers do it meanwhile, in their processes.
_SOONEST_FIRST = ServiceName.design, ServiceName.racks, ServiceName.lanes, ServiceName.shuttle


def become_a_service(log_level: str) -> threading.Event:
    """Sets this process up to run for long. The event is set by SIGTERM and by Ctrl-C."""
    from prometheus_client import disable_created_metrics

    from palletwise.runtime import logs

    logs.configure(log_level)
    disable_created_metrics()  # type: ignore[no-untyped-call]
    # A short call waits this long for the interpreter each time that a long one has it.
    sys.setswitchinterval(0.0005)
    # With the usual 700, each part of a large table would start a collection.
    gc.set_threshold(10_000)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


@contextmanager
def running(
    services: Sequence[str],
    store: Path | str,
    host: str = "127.0.0.1",
    port: int = 0,
    metrics_port: int | None = None,
    workers: int = 0,
    *,
    polite: bool = True,
    planners_ahead: int | None = None,
    health_port: int | None = None,
    access: Access | None = None,
    cluster: str | None = None,
    **database_options: Any,
) -> Iterator[Server]:
    """A server that answers. `store` is a folder or a database URL."""
    from palletwise.runtime.server import Server
    from palletwise.runtime.workers import Workers

    with ExitStack() as stack:
        shared = stack.enter_context(ExitStack())  # closed last, when no call needs it
        server = stack.enter_context(closing(Server(host, port, metrics_port, health_port, access)))

        @cache
        def opened() -> Database:
            from palletwise.store.database import Database

            database = shared.enter_context(closing(Database(store, **database_options)))
            server.registry.register(database.metrics)
            server.standing_by = database.standing_by
            return database

        def add(name: str) -> None:
            """A service is as healthy as the database, if it asks for that."""
            used: list[Database] = []

            def database() -> Database:
                used.append(opened())
                return used[0]

            service = open_service(name, server.registry, database, pools, executor)
            server.add(service, lambda: not used or used[0].healthy())

        pools = Workers(workers, polite, planners_ahead)
        executor = None
        if cluster and "design" in services:
            from palletwise.runtime.cluster import Cluster

            executor = shared.enter_context(Cluster(cluster))
            server.registry.register(executor)
        for name in sorted(set(map(ServiceName, services)), key=_SOONEST_FIRST.index):
            add(name)
        server.start()
        yield server


@contextmanager
def private_server(services: Sequence[str], plans: bool) -> Iterator[str]:
    """The address of a server that leaves nothing behind.

    If the command `plans`, a worker starts first, so that this is not part of the time limit.
    """
    from palletwise.runtime import logs

    logs.configure("warning")
    with (
        tempfile.TemporaryDirectory(prefix="palletwise-") as folder,
        running(services, Path(folder), polite=False, planners_ahead=int(plans)) as server,
    ):
        yield server.address
