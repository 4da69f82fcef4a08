"""The options that several commands take."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from palletwise.cli.hosting import private_server

if TYPE_CHECKING:
    from palletwise.client import Client

INT32 = 2**31 - 1
OUTPUT, SERVER, ACCESS = "Output", "Server", "Access"  # groups of flags


def option(text: str, *names: str, group: str | None = None, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=group, **more)


def whole(text: str, *names: str, **more: Any) -> Any:
    """An option for a number that has to fit a protobuf field. The server checks the rest."""
    return option(text, *names, **{"min": -INT32, "max": INT32, **more})


def setting(name: str, text: str, *names: str, **more: Any) -> Any:
    """An option that is also the variable PALLETWISE_ and this name."""
    return option(text, *names, envvar=f"PALLETWISE_{name}", **more)


def _access(name: str, text: str, *names: str) -> Any:
    return setting(name, text, *names, group=ACCESS)


Json = Annotated[bool, option("Print the answer as one JSON object.", "--json", group=OUTPUT)]
RequestId = Annotated[
    str,
    option(
        "An id for this request. "
        "If you repeat it, nothing is done twice, and you get the first answer again.",
        group=SERVER,
    ),
]
Why = Annotated[str, option("The reason. It is kept in the site's history.")]


@dataclass(kw_only=True)
class Credentials:
    token_file: Annotated[
        Path | None,
        _access("TOKEN_FILE", "A file with the token. You can also set PALLETWISE_TOKEN."),
    ] = None
    tls: Annotated[
        bool, _access("TLS", "Use TLS, and trust the public certificate authorities.", "--tls")
    ] = False
    ca_file: Annotated[
        Path | None, _access("CA_FILE", "Use TLS, and trust this certificate authority.")
    ] = None
    client_cert: Annotated[
        Path | None, _access("CLIENT_CERT", "The client certificate to present.")
    ] = None
    client_key: Annotated[
        Path | None, _access("CLIENT_KEY", "The private key of that certificate.")
    ] = None
    insecure: Annotated[bool, _access("INSECURE", "Send a token without TLS.", "--insecure")] = (
        False
    )

    def connect_to(self, address: str) -> Client:
        from palletwise.client.connection import connect, token_from

        return connect(
            address,
            retry=False,
            token=token_from(self.token_file),
            tls=self.tls,
            ca_file=self.ca_file,
            client_cert=self.client_cert,
            client_key=self.client_key,
            insecure=self.insecure,
        )


@dataclass
class Server(Credentials):
    """A running server, which the command needs."""

    server: Annotated[
        str,
        setting(
            "SERVER",
            "The server's address. Add the addresses of its standby servers, with commas.",
            group=SERVER,
        ),
    ] = "127.0.0.1:50051"

    def connect(self) -> Client:
        return self.connect_to(self.server)


@dataclass
class Site(Server):
    site: Annotated[str, setting("SITE", "The site's name.", group=SERVER)] = "default"


@dataclass
class AnyServer(Credentials):
    """A running server, or else one of the command's own."""

    server: Annotated[
        str | None,
        setting(
            "SERVER",
            "The server's address. Default: the command needs no server, and does the work itself.",
            group=SERVER,
        ),
    ] = None

    @contextmanager
    def connect(self, *services: str, plans: bool = False) -> Iterator[Client]:
        if self.server:
            with self.connect_to(self.server) as client:
                yield client
        else:
            with private_server(services, plans) as address, Server(address).connect() as client:
                yield client
