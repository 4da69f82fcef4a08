"""The servers behind the door, called with each caller's own token."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from google.protobuf.message_factory import GetMessageClass

from palletwise.client import Client
from palletwise.client.calling import Calls
from palletwise.client.connection import dial, is_private
from palletwise.client.lines import Line
from palletwise.runtime.credentials import TOKEN
from palletwise.runtime.errors import Reason, Refusal
from palletwise.web.schemas import rpcs

_EXPOSED = (
    "the token would be sent on to the server without encryption. "
    "Start `palletwise web` with --tls or --ca-file, or with --insecure"
)


@dataclass(frozen=True)
class Backend:
    """Only settings, so that a worker process can be given it. Each process connects once."""

    address: str
    tls: bool = False
    ca_file: Path | None = None
    client_cert: Path | None = None
    client_key: Path | None = None
    insecure: bool = False
    apart: tuple[tuple[str, str], ...] = ()  # services that have an address of their own

    @property
    def addresses(self) -> list[str]:
        return list(dict.fromkeys((self.address, *dict(self.apart).values())))

    def open(self) -> None:
        """Reads the certificates, so that a bad file is refused at the start."""
        for address in self.addresses:
            _dialled(self, address)

    def close(self) -> None:
        for address in self.addresses:
            for line in _dialled(self, address):
                line.close()
        for cached in _dialled, _client, _method:  # or a later door would get these lines
            cached.cache_clear()


@dataclass(frozen=True)
class Caller:
    backend: Backend
    token: str | None
    read_only: bool = False  # by the door's own tokens

    def __repr__(self) -> str:
        return "Caller()"  # a traceback must not show the token

    @property
    def client(self) -> Client:
        return _client(self)

    def client_at(self, address: str) -> Client:
        return Client(_lines(self, address), False, self.token)

    def method(self, path: str) -> Callable[..., Any]:
        """Any RPC of the schemas, as a stub has it."""
        return _method(self, path)


@cache
def _dialled(it: Backend, address: str) -> list[Line]:
    return dial(address, it.tls, it.ca_file, it.client_cert, it.client_key)


def _lines(caller: Caller, address: str) -> list[Line]:
    it = caller.backend
    if caller.token is not None:
        if not TOKEN.fullmatch(caller.token):
            raise Refusal(
                Reason.UNAUTHENTICATED, "the token has a character that is not allowed in a token"
            )
        if not (it.insecure or is_private(address, it.tls, it.ca_file, it.client_cert)):
            raise Refusal(Reason.UNAUTHENTICATED, _EXPOSED)
    return _dialled(it, address)


# No retries here: a caller that is told at once can try again under its own request id.
@lru_cache(100)
def _client(caller: Caller) -> Client:
    client = caller.client_at(caller.backend.address)
    for service, address in caller.backend.apart:
        other = caller.client_at(address)
        for stub in service, *["operations"] * (service == "design"):
            setattr(client, stub, getattr(other, stub))
    return client


@lru_cache(1_000)
def _method(caller: Caller, path: str) -> Callable[..., Any]:
    service = "design" if path.startswith("/google.longrunning.") else path.split(".")[2]
    address = dict(caller.backend.apart).get(service, caller.backend.address)
    rpc, calls = rpcs()[path], Calls(_lines(caller, address), False, caller.token)
    sides = ("stream" if it else "unary" for it in (rpc.client_streaming, rpc.server_streaming))
    method: Callable[..., Any] = getattr(calls, "_".join(sides))(
        path,
        request_serializer=GetMessageClass(rpc.input_type).SerializeToString,
        response_deserializer=GetMessageClass(rpc.output_type).FromString,
    )
    return method
