"""A client, and the settings that it is made from."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Self, cast

import grpc

from palletwise.client.calling import Calls
from palletwise.client.lines import Line, on_this_machine
from palletwise.client.stubs import Stubs
from palletwise.runtime.credentials import TOKEN, read_certificates, read_key_pair, read_secret
from palletwise.runtime.errors import invalid

DEFAULT_ADDRESS = "127.0.0.1:50051"


class Client(Stubs):
    """The generated stubs, such as `client.racks.Putaway(request)`.

    A call that the server refuses raises `Refusal`. Any other failure is a `grpc.RpcError`.
    `channels` has a plain gRPC channel to each address, and `channel` is the first.
    """

    def __init__(
        self, channels: Sequence[grpc.Channel | Line], retry: bool, token: str | None
    ) -> None:
        self._lines = [it if isinstance(it, Line) else Line(it) for it in channels]
        super().__init__(cast(grpc.Channel, Calls(self._lines, retry, token)))
        self.channels = [line.channel for line in self._lines]
        self.channel = self.channels[0]

    def close(self) -> None:
        for line in self._lines:
            line.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(
    address: str | None = None,
    *,
    retry: bool = True,
    token: str | None = None,
    tls: bool = False,
    ca_file: Path | str | None = None,
    client_cert: Path | str | None = None,
    client_key: Path | str | None = None,
    insecure: bool = False,
) -> Client:
    """A client of the server at HOST:PORT. It is safe to share between threads.

    Without an address it does as the commands do. It calls PALLETWISE_SERVER, or else this
    machine, and what the arguments leave open comes from PALLETWISE_TOKEN and the like.

    A call without a `timeout` gets 30 seconds, and a plan twice its time limit more. Until then it
    is tried again while the server is busy, or it or its database is away, under one request id,
    which is made up if the request has none. Give a server and its standbys with commas between
    them: calls go to the one that serves.

    `tls` trusts the public authorities, and `ca_file` those in a PEM file. A certificate implies
    TLS too. Without TLS a token is only sent to this machine, unless `insecure` is set.
    """
    if address is None:
        address = _variable("SERVER") or DEFAULT_ADDRESS
        token = token_from(_variable("TOKEN_FILE")) if token is None else token
        tls, insecure = tls or _switched_on("TLS"), insecure or _switched_on("INSECURE")
        ca_file = ca_file or _variable("CA_FILE")
        client_cert = client_cert or _variable("CLIENT_CERT")
        client_key = client_key or _variable("CLIENT_KEY")
    if token is not None and not TOKEN.fullmatch(token):
        raise invalid("token", "is empty, or has a character that is not allowed in a token")
    if token and not (insecure or is_private(address, tls, ca_file, client_cert)):
        raise invalid(
            "token", "would be sent without encryption. Give --tls or --ca-file, or --insecure"
        )
    return Client(dial(address, tls, ca_file, client_cert, client_key), retry, token)


def is_private(
    address: str, tls: bool, ca_file: Path | str | None, client_cert: Path | str | None
) -> bool:
    """Whether others cannot read what travels to these addresses."""
    return bool(tls or ca_file or client_cert) or all(map(on_this_machine, _each(address)))


def dial(
    address: str,
    tls: bool,
    ca_file: Path | str | None,
    client_cert: Path | str | None,
    client_key: Path | str | None,
) -> list[Line]:
    """A line to each address."""
    if bool(client_cert) != bool(client_key):
        raise invalid("--client-cert", "give both this and --client-key")
    credentials = None
    if tls or ca_file or client_cert:
        roots = read_certificates(Path(ca_file), "--ca-file") if ca_file else None
        pair: Sequence[bytes] = ()
        if client_cert and client_key:
            pair = read_key_pair(Path(client_cert), Path(client_key), "--client-cert")
        credentials = grpc.ssl_channel_credentials(roots, *pair)
    return [Line.to(one, credentials) for one in _each(address)]


def _each(address: str) -> list[str]:
    return [one.strip() for one in address.split(",")]


def token_from(file: Path | str | None) -> str | None:
    """The token in a file, or else the one in PALLETWISE_TOKEN."""
    return read_secret(Path(file), "--token-file").strip() if file else _variable("TOKEN")


def _variable(name: str) -> str | None:
    return os.environ.get(f"PALLETWISE_{name}", "").strip() or None


def _switched_on(name: str) -> bool:
    value = (_variable(name) or "no").lower()
    if value not in ("1", "true", "t", "yes", "y", "on", "0", "false", "f", "no", "n", "off"):
        raise invalid(f"PALLETWISE_{name}", "must be true or false")
    return value in ("1", "true", "t", "yes", "y", "on")
