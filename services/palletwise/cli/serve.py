"""`palletwise serve`, and the server that a command starts for itself."""

from typing import Annotated

import typer

from palletwise.cli.hosting import become_a_service, running
from palletwise.cli.options import setting
from palletwise.cli.settings import (
    KEEP_DAYS,
    LISTENING,
    Guard,
    KeepDays,
    LogLevel,
    Store,
    port_setting,
)
from palletwise.runtime.service_names import ServiceName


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
    port: Annotated[int, port_setting("PORT", "The port for gRPC.")] = 50051,
    metrics_port: Annotated[int, port_setting("METRICS_PORT", "The port for Prometheus.")] = 9464,
    health_port: Annotated[
        int | None,
        port_setting(
            "HEALTH_PORT", "A port for probes, with only gRPC health and no TLS. Default: none."
        ),
    ] = None,
    standby: Annotated[
        bool,
        setting(
            "STANDBY",
            "If another server owns the sites, wait, and take over when it stops.",
            "--standby",
        ),
    ] = False,
    keep_days: KeepDays = KEEP_DAYS,
    workers: Annotated[
        int,
        setting(
            "WORKERS",
            "The number of worker processes for plans, and also for studies. "
            "0 means one for each core.",
            min=0,
        ),
    ] = 0,
    cluster: Annotated[
        str | None, setting("CLUSTER", "A Dask scheduler to run studies on.", metavar="ADDRESS")
    ] = None,
    log_level: LogLevel = "info",
) -> None:
    """Run the services until SIGTERM or Ctrl-C."""
    from prometheus_client import ProcessCollector

    from palletwise.runtime import checks

    checks.between(keep_days, 0, 36_500, "--keep-days")
    stop = become_a_service(log_level)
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
