"""`palletwise serve`, and the server that a command starts for itself."""

import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from palletwise.cli.options import option
from palletwise.cli.services import ServiceName, open_service


def _setting(name: str, text: str, **more: Any) -> Any:
    return option(text, envvar=f"PALLETWISE_{name}", **more)


def serve(
    services: Annotated[
        list[ServiceName] | None,
        typer.Argument(help="The services to run. Default: all.", envvar="PALLETWISE_SERVICES"),
    ] = None,
    host: Annotated[str, _setting("HOST", "The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, _setting("PORT", "For gRPC. 0 picks one.", min=0, max=65535)] = 50051,
    metrics_port: Annotated[
        int, _setting("METRICS_PORT", "For Prometheus. 0 picks one.", min=0, max=65535)
    ] = 9464,
    data_dir: Annotated[
        Path | None, _setting("DATA_DIR", "Where to keep state. Default: ./palletwise-data.")
    ] = None,
    database: Annotated[
        str | None, _setting("DATABASE", "A database in place of the folder.", metavar="URL")
    ] = None,
    workers: Annotated[
        int, _setting("WORKERS", "Processes for plans, and for studies. 0: one a core.", min=0)
    ] = 0,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], _setting("LOG_LEVEL", "What to log.")
    ] = "info",
) -> None:
    """Run the services until SIGTERM or Ctrl-C."""
    from prometheus_client import ProcessCollector

    from palletwise.runtime import logs
    from palletwise.runtime.errors import invalid

    if data_dir and database:
        raise invalid("--database", "give this or --data-dir, not both")
    logs.configure(log_level)
    # A short call waits this long for the interpreter each time that a long one has it.
    sys.setswitchinterval(0.0005)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    store = database or data_dir or Path("palletwise-data")
    with running(services or list(ServiceName), store, host, port, metrics_port, workers) as server:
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
) -> Iterator[Any]:
    """A server that answers. `store` is a folder or a database URL."""
    from palletwise.runtime.server import Server

    with ExitStack() as stack:
        stores = stack.enter_context(ExitStack())  # closed last, when no call needs it
        server = stack.enter_context(closing(Server(host, port, metrics_port)))

        @cache
        def database() -> Any:
            from palletwise.store.database import Database

            opened = Database.in_folder(store) if isinstance(store, Path) else Database(store)
            return stores.enter_context(closing(opened))

        for name in dict.fromkeys(services):
            server.add(open_service(name, server.registry, database, workers))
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
