"""Who may call: TLS, client certificates and bearer tokens. No message here quotes a secret."""

import ssl
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from time import monotonic
from typing import Any, Generic, TypeVar

import grpc
import structlog
from google.protobuf import descriptor_pool
from google.protobuf.descriptor_pb2 import MethodOptions

from palletwise.runtime.credentials import (
    TOKEN,
    is_loopback,
    read_certificates,
    read_key_pair,
    read_text,
)
from palletwise.runtime.errors import Reason, Refusal, invalid

SHORTEST_TOKEN = 16
RELOAD_S = 1.0
# The schemas of these are not ours to mark.
_FOREIGN_READS = {
    "google.longrunning.Operations.GetOperation",
    "google.longrunning.Operations.ListOperations",
    "google.longrunning.Operations.WaitOperation",
    "grpc.reflection.v1alpha.ServerReflection.ServerReflectionInfo",
}

T = TypeVar("T")

log = structlog.get_logger()


class Access:
    """`tokens` is the text of a tokens file. Files are read again while the server runs."""

    def __init__(
        self,
        cert: Path | None = None,
        key: Path | None = None,
        client_ca: Path | None = None,
        tokens_file: Path | None = None,
        tokens: str | None = None,
        insecure: bool = False,
    ) -> None:
        if bool(cert) != bool(key):
            raise invalid("--tls-key" if cert else "--tls-cert", "give both certificate and key")
        if client_ca and not cert:
            raise invalid("--tls-client-ca", "needs --tls-cert and --tls-key")
        if tokens_file and tokens is not None:
            raise invalid("--tokens-file", "give this or PALLETWISE_TOKENS, not both")
        self._insecure, self._client_certificates = insecure, bool(client_ca)
        self._files = cert, key, client_ca
        self._tls = _Renewed(lambda: _read_tls(cert, key, client_ca)) if cert and key else None
        self._tokens: Callable[[], dict[bytes, bool]] | None = None
        if tokens_file:
            flag = "--tokens-file"
            self._tokens = _Renewed(lambda: _parse_tokens(read_text(tokens_file, flag), flag))
        elif tokens is not None:
            fixed = _parse_tokens(tokens.replace(",", "\n"), "PALLETWISE_TOKENS")
            self._tokens = lambda: fixed

    @property
    def checks_tokens(self) -> bool:
        return self._tokens is not None

    def check_host(self, host: str) -> None:
        guarded = self._tls and (self._tokens or self._client_certificates)
        if guarded or is_loopback(host):
            return
        if not self._insecure:
            lack = "no caller is checked" if self._tls else "there is no TLS"
            raise invalid(
                "--host",
                f"{host} is open to other machines, and {lack}. Give --tls-cert and "
                "--tls-key, with --tokens-file or --tls-client-ca. Or give --insecure",
            )
        log.warning("insecure", host=host, tls=bool(self._tls), tokens=bool(self._tokens))

    def credentials(self) -> grpc.ServerCredentials | None:
        if not (files := self._tls):
            return None
        current = files()

        def configuration() -> Any:
            key, cert, client_ca = current
            return grpc.ssl_server_certificate_configuration([(key, cert)], client_ca)

        def renewed() -> Any:
            """gRPC asks before each handshake."""
            nonlocal current
            before, current = current, files()
            return None if current == before else configuration()

        return grpc.dynamic_ssl_server_credentials(
            configuration(), renewed, self._client_certificates
        )

    def https(self) -> ssl.SSLContext | None:
        """As `credentials`, for a server of the standard library's kind."""
        if not (files := self._tls):
            return None
        cert, key, client_ca = self._files
        assert cert

        def context() -> ssl.SSLContext:
            made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            made.load_cert_chain(cert, key)
            if client_ca:
                made.verify_mode = ssl.CERT_REQUIRED
                made.load_verify_locations(client_ca)
            return made

        first = newest = context()
        current = files()

        def renew(connection: Any, *_: object) -> None:
            """OpenSSL asks in each handshake, also if the client names no host."""
            nonlocal current, newest
            if (now := files()) != current:
                with suppress(OSError):  # the files have changed once more
                    newest, current = context(), now
            connection.context = newest

        first.sni_callback = renew
        return first

    def refusal(self, metadata: Iterable[Any], only_reads: bool) -> Refusal | None:
        """Why a call with this metadata may not be made, if it may not."""
        if self._tokens is None:
            return None
        header = next((value for key, value in metadata if key == "authorization"), "")
        scheme, _, token = header.partition(" ")
        if scheme.lower() != "bearer":
            return Refusal(Reason.UNAUTHENTICATED, "the server needs a bearer token")
        # Digests are compared, so the time taken says nothing about a token.
        full = self._tokens().get(sha256(token.strip().encode(errors="replace")).digest())
        if full is None:
            return Refusal(Reason.UNAUTHENTICATED, "the server does not know this token")
        if not (full or only_reads):
            return Refusal(Reason.READ_ONLY, "this call needs a full token")
        return None


def only_reads(path: str) -> bool:
    """Whether a read-only token will do. Unless the RPC's schema says so, it will not."""
    name = path.strip("/").replace("/", ".")
    if name in _FOREIGN_READS:
        return True
    method = descriptor_pool.Default().FindMethodByName(name)
    return bool(method.GetOptions().idempotency_level == MethodOptions.NO_SIDE_EFFECTS)


class _Renewed(Generic[T]):
    """What some files say. If they turn bad, as in the middle of a change, the last good value."""

    def __init__(self, read: Callable[[], T]) -> None:
        self._read, self._value = read, read()
        self._read_at, self._complaint = monotonic(), ""
        self._lock = threading.Lock()

    def __call__(self) -> T:
        with self._lock:
            if monotonic() - self._read_at >= RELOAD_S:
                self._read_at = monotonic()
                try:
                    self._value, self._complaint = self._read(), ""
                except Refusal as refusal:
                    if self._complaint != str(refusal):
                        self._complaint = str(refusal)
                        log.error("keeping the old credentials", cause=self._complaint)
            return self._value


def _parse_tokens(text: str, source: str) -> dict[bytes, bool]:
    """Whether each token is a full one, by its digest."""
    tokens: dict[bytes, bool] = {}
    for number, line in enumerate(text.splitlines(), 1):
        match line.partition("#")[0].split():
            case []:
                pass
            case ["full" | "read-only" as right, token]:
                if len(token) < SHORTEST_TOKEN or not TOKEN.fullmatch(token):
                    form = f"{SHORTEST_TOKEN} or more letters, digits and -._~+/="
                    raise invalid(source, f"line {number}: a token is {form}")
                full = right == "full"
                if tokens.setdefault(sha256(token.encode()).digest(), full) != full:
                    raise invalid(source, f"line {number}: the token is both full and read-only")
            case _:
                raise invalid(source, f"line {number} is not `full TOKEN` or `read-only TOKEN`")
    if not tokens:
        raise invalid(source, "has no token")
    return tokens


def _read_tls(cert: Path, key: Path, client_ca: Path | None) -> tuple[bytes, bytes, bytes | None]:
    authority = read_certificates(client_ca, "--tls-client-ca") if client_ca else None
    return *read_key_pair(cert, key, "--tls-cert"), authority
