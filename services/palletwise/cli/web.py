"""`palletwise web`."""

import secrets
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from palletwise.cli.hosting import become_a_service, running
from palletwise.cli.options import SERVER, option, setting
from palletwise.cli.settings import (
    KEEP_DAYS,
    LISTENING,
    Guard,
    KeepDays,
    LogLevel,
    Store,
    port_setting,
)
from palletwise.runtime import checks
from palletwise.runtime.access import Access
from palletwise.runtime.errors import invalid
from palletwise.runtime.service_names import ServiceName
from palletwise.web.backend import Backend, Caller
from palletwise.web.console.showroom import open_showroom
from palletwise.web.door import Door
from palletwise.web.listener import bound, listening


def _apart(name: str) -> Any:
    text = f"The address of {name}, if it runs on a server of its own."
    return setting(f"{name.upper()}_SERVER", text, group=SERVER, metavar="ADDRESS")


@dataclass
class Behind:
    """As `options.Server`, without a token: each caller brings one."""

    server: Annotated[
        str | None,
        setting(
            "SERVER",
            "The address of the gRPC server, and those of its standby servers, with commas. "
            "Default: this command runs the services itself.",
            group=SERVER,
            metavar="ADDRESS",
        ),
    ] = None
    racks_server: Annotated[str | None, _apart("racks")] = None
    lanes_server: Annotated[str | None, _apart("lanes")] = None
    shuttle_server: Annotated[str | None, _apart("shuttle")] = None
    design_server: Annotated[str | None, _apart("design")] = None
    tls: Annotated[
        bool,
        setting(
            "TLS", "Use TLS, and trust the public certificate authorities.", "--tls", group=SERVER
        ),
    ] = False
    ca_file: Annotated[
        Path | None,
        setting("CA_FILE", "Use TLS, and trust this certificate authority.", group=SERVER),
    ] = None
    client_cert: Annotated[
        Path | None, setting("CLIENT_CERT", "The client certificate to present.", group=SERVER)
    ] = None
    client_key: Annotated[
        Path | None, setting("CLIENT_KEY", "The private key of that certificate.", group=SERVER)
    ] = None

    def backend(self, insecure: bool) -> Backend | None:
        given = ((name.value, getattr(self, f"{name.value}_server")) for name in ServiceName)
        apart = tuple((name, address) for name, address in given if address)
        if not (address := self.server or (apart[0][1] if apart else "")):
            return None
        files = self.ca_file, self.client_cert, self.client_key
        return Backend(address, self.tls, *files, insecure, apart)


def web(
    behind: Behind,
    store: Store,
    guard: Guard,
    host: Annotated[
        str, setting("HOST", "The address to listen on.", group=LISTENING, metavar="ADDRESS")
    ] = "127.0.0.1",
    port: Annotated[int, port_setting("WEB_PORT", "The port for HTTP.")] = 8080,
    host_name: Annotated[
        list[str] | None,
        setting(
            "HOST_NAMES",
            "A DNS name that callers may use. IP addresses and localhost always work.",
            group=LISTENING,
            metavar="NAME",
        ),
    ] = None,
    demo: Annotated[
        bool, option("Show the examples, with vehicles that move. Nothing is kept.", "--demo")
    ] = False,
    keep_days: KeepDays = KEEP_DAYS,
    log_level: LogLevel = "info",
) -> None:
    """Serve the console, and every call over HTTP and JSON, until SIGTERM or Ctrl-C."""
    backend = behind.backend(guard.insecure)
    if demo and (backend or store.data_dir or store.database):
        raise invalid("--demo", "has its own data, so give no --server, --data-dir or --database")
    if backend and (store.data_dir or store.database):
        raise invalid("--server", "keeps the data, so give no --data-dir or --database")
    if wrong := [name for name in host_name or () if {":", "/", "*"} & set(name)]:
        raise invalid("--host-name", f"{wrong[0]!r} must be a name alone, as in wms.example.com")
    checks.between(keep_days, 0, 36_500, "--keep-days")
    stop, access = become_a_service(log_level), guard.access()
    if demo and access.checks_tokens:
        raise invalid("--demo", "has no token to load its examples with, so give no tokens")
    access.check_host(host)
    with ExitStack() as stack:
        listener = stack.enter_context(bound(host, port))
        if backend:
            door = Door(backend, access)
        else:
            if demo:
                store = Store(Path(stack.enter_context(TemporaryDirectory("", "palletwise-"))))
            own = stack.enter_context(_own_services(store, guard, keep_days))
            door = Door(own.backend, access, own.token)
        url = stack.enter_context(listening(listener, door, access, [host, *(host_name or ())]))
        if demo:
            open_showroom(door, own, moving_s=None)
        if demo or sys.stdout.isatty():
            print(f"The console is at {url}/ and Ctrl-C stops it.", flush=True)
        while not stop.wait(0.2):  # a signal that another thread receives does not end a wait
            pass


@contextmanager
def _own_services(store: Store, guard: Guard, keep_days: float) -> Iterator[Caller]:
    """Their port on loopback must be no way round the door's checks.

    So they demand the callers' tokens too, or else one that only the door knows.
    """
    access, token = Guard(tokens_file=guard.tokens_file).access(), None
    if not access.checks_tokens:
        access = Access(tokens=f"full {(token := secrets.token_urlsafe(32))}")
    options: dict[str, Any] = {"password": store.password(), "keep_days": keep_days}
    with running(list(ServiceName), store.place(), access=access, **options) as server:
        yield Caller(Backend(server.address), token)
