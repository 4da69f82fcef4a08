"""The options that several commands take."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from palletwise.cli.output import note

if TYPE_CHECKING:
    from palletwise.client import Client
    from palletwise.tables.reader import Reader

INT32 = 2**31 - 1


def option(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, **more)


def whole(text: str, *names: str, **more: Any) -> Any:
    """An option for a number that has to fit a protobuf field. The server checks the rest."""
    return option(text, *names, **{"min": -INT32, "max": INT32, "show_default": True, **more})


def _about_files(text: str, **more: Any) -> Any:
    return option(text, rich_help_panel="Reading files", **more)


Json = Annotated[bool, option("Print the answer as one JSON object.", "--json")]
Out = Annotated[Path | None, option("Write a table: .csv or .xlsx.", metavar="FILE")]
RequestId = Annotated[str, option("With the same id, a repeat gets the first answer.")]


def _about_access(text: str, variable: str, *names: str, **more: Any) -> Any:
    return option(text, *names, envvar=f"PALLETWISE_{variable}", rich_help_panel="Access", **more)


@dataclass(kw_only=True)
class Credentials:
    token_file: Annotated[
        Path | None, _about_access("Holds a token, as PALLETWISE_TOKEN may.", "TOKEN_FILE")
    ] = None
    tls: Annotated[bool, _about_access("Trust the public authorities.", "TLS", "--tls")] = False
    ca_file: Annotated[Path | None, _about_access("Trust this authority.", "CA_FILE")] = None
    client_cert: Annotated[Path | None, _about_access("Show this certificate.", "CLIENT_CERT")] = (
        None
    )
    client_key: Annotated[Path | None, _about_access("Its key.", "CLIENT_KEY")] = None
    insecure: Annotated[
        bool, _about_access("Send a token without TLS.", "INSECURE", "--insecure")
    ] = False

    def connect_to(self, address: str) -> Client:
        from palletwise.client import connect
        from palletwise.client.connection import token_from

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

    server: Annotated[str, option("HOST:PORT.", envvar="PALLETWISE_SERVER")] = "127.0.0.1:50051"

    def connect(self) -> Client:
        return self.connect_to(self.server)


@dataclass
class Site(Server):
    site: Annotated[str, option("The site's name.", envvar="PALLETWISE_SITE")] = "default"


@dataclass
class AnyServer(Credentials):
    """A running server, or else one of the command's own."""

    server: Annotated[
        str | None,
        option("HOST:PORT. Without it, the command does the work.", envvar="PALLETWISE_SERVER"),
    ] = None

    @contextmanager
    def connect(self, *services: str, plans: bool = False) -> Iterator[Client]:
        from palletwise.cli.hosting import private_server

        if self.server:
            with self.connect_to(self.server) as client:
                yield client
        else:
            with private_server(services, plans) as address, Server(address).connect() as client:
                yield client


@dataclass
class Files:
    column: Annotated[
        list[str] | None,
        _about_files(
            "Take their column for ours, as in height_cm=Size. ours=- leaves it out.",
            metavar="OURS=THEIRS",
        ),
    ] = None
    sheet: Annotated[
        list[str] | None, _about_files("The workbook's sheet.", metavar="[TABLE=]SHEET")
    ] = None
    encoding: Annotated[str | None, _about_files("Such as cp1250.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, _about_files("The decimal mark.")] = None
    dates: Annotated[
        Literal["day-first", "month-first"] | None, _about_files("How to read 03/04/2099.")
    ] = None

    def reader(self, time_zone: str = "UTC") -> Reader:
        from palletwise.runtime import checks
        from palletwise.runtime.errors import invalid
        from palletwise.tables.options import ReadOptions
        from palletwise.tables.reader import Reader

        checks.time_zone(time_zone, "--time-zone")
        columns = {}
        for mapping in self.column or ():
            ours, _, theirs = mapping.partition("=")
            if not theirs:
                raise invalid("--column", f"{mapping!r} is not of the form ours=theirs")
            columns[ours] = theirs
        sheets = dict(choice.rpartition("=")[::2] for choice in self.sheet or ())
        options = ReadOptions(columns, sheets, self.encoding, self.decimal, self.dates, time_zone)
        return Reader(options, note)
