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
    str, option("With the same id, a repeat gets the first answer.", group=SERVER)
]
Why = Annotated[str, option("Why, for the record.")]


@dataclass(kw_only=True)
class Credentials:
    token_file: Annotated[
        Path | None, _access("TOKEN_FILE", "Holds a token, as PALLETWISE_TOKEN may.")
    ] = None
    tls: Annotated[bool, _access("TLS", "Trust the public authorities.", "--tls")] = False
    ca_file: Annotated[Path | None, _access("CA_FILE", "Trust this authority.")] = None
    client_cert: Annotated[Path | None, _access("CLIENT_CERT", "Show this certificate.")] = None
    client_key: Annotated[Path | None, _access("CLIENT_KEY", "Its key.")] = None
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
        str, setting("SERVER", "Its address. Add its standbys' after commas.", group=SERVER)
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
        setting("SERVER", "Its address. Default: the command does the work.", group=SERVER),
    ] = None

    @contextmanager
    def connect(self, *services: str, plans: bool = False) -> Iterator[Client]:
        if self.server:
            with self.connect_to(self.server) as client:
                yield client
        else:
            with private_server(services, plans) as address, Server(address).connect() as client:
                yield client
