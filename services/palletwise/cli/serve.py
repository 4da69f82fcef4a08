"""`palletwise serve`, and the server that a command starts for itself."""

import signal
import sys
import threading
from typing import Annotated, Literal

import typer

from palletwise.cli.hosting import running
from palletwise.cli.options import setting
from palletwise.cli.services import ServiceName
from palletwise.cli.settings import LISTENING, Guard, Store, port_setting


def serve(
    store: Store,
    guard: Guard,
    services: Annotated[
        list[ServiceName] | None,
        typer.Argument(
            help="Any of racks, lanes, shuttle and design. Default: all.",
            envvar="PALLETWISE_SERVICES",
        ),
    ] = None,
    host: Annotated[
        str, setting("HOST", "The address to listen on.", group=LISTENING, metavar="ADDRESS")
    ] = "127.0.0.1",
    port: Annotated[int, port_setting("PORT", "For gRPC.")] = 50051,
    metrics_port: Annotated[int, port_setting("METRICS_PORT", "For Prometheus.")] = 9464,
    health_port: Annotated[
        int | None,
        port_setting("HEALTH_PORT", "For probes: gRPC health alone, without TLS. Default: none."),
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
