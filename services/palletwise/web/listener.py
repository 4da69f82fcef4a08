"""The HTTP server: its port, its TLS, and the limits that come before a request is whole."""

import asyncio
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import httptools
import structlog
import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from palletwise.runtime.access import Access
from palletwise.runtime.errors import invalid
from palletwise.web.app import application
from palletwise.web.door import Door

MAX_CONNECTIONS = 1_000
MAX_HEAD_BYTES, HEAD_S = 64 << 10, 30  # for a request's line and headers
IDLE_S = 75  # longer than the usual proxy's 60, so that the proxy closes first
GRACE_S = 10

log = structlog.get_logger()


class _Bounded(HttpToolsProtocol):
    """uvicorn would take headers of any size, and wait for them for ever.

    Its parser would also drop the body of a request that offers an upgrade to HTTP/2, as Java's
    client does. Such a request is parsed again without the offer.
    """

    _head_bytes = 0
    _head_timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._expect_head()

    def connection_lost(self, exc: Exception | None) -> None:
        self._head_is_over()
        super().connection_lost(exc)

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._expect_head()

    def on_headers_complete(self) -> None:
        self._head_is_over()
        if not self._offers_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._offers_upgrade():
            super().on_message_complete()

    def data_received(self, data: bytes) -> None:
        was_in_head, rest = self._head_timer, data
        self._unset_keepalive_if_required()
        while rest:
            rest = self._parse(rest)
        if self.cycle and self.cycle.response_complete and not self._head_timer:
            # The body of a request that was refused early. No answer will start this timer again.
            idle = self.loop.call_later(IDLE_S, self.timeout_keep_alive_handler)
            self.timeout_keep_alive_task = idle
        if self._head_timer and self._head_timer is was_in_head:
            self._head_bytes += len(data)
            if self._head_bytes > MAX_HEAD_BYTES and not self.transport.is_closing():
                self.send_400_response(f"The headers are over {MAX_HEAD_BYTES >> 10} KiB.")

    def _parse(self, data: bytes) -> bytes:
        """Returns what is to be parsed next."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self.send_400_response("The request is not valid HTTP.")
        except httptools.HttpParserUpgrade as offer:
            if self._offers_upgrade():
                return self._without_the_offer() + data[offer.args[0] :]
        return b""

    def _offers_upgrade(self) -> bool:
        return self.parser.should_upgrade() and b"upgrade" in dict(self.headers)

    def _without_the_offer(self) -> bytes:
        """The request's head, for a new parser."""
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        lines = (b"%s: %s\r\n" % header for header in self.headers if header[0] != b"upgrade")
        self.parser = httptools.HttpRequestParser(self)
        return b"%s %s HTTP/%s\r\n%s\r\n" % (method, self.url, version, b"".join(lines))

    def _expect_head(self) -> None:
        if not self._head_timer:
            self._head_bytes, self._head_timer = (
                0,
                self.loop.call_later(HEAD_S, self.transport.close),
            )

    def _head_is_over(self) -> None:
        if self._head_timer:
            self._head_timer.cancel()
            self._head_timer = None


@contextmanager
def bound(host: str, port: int) -> Iterator[socket.socket]:
    """Apart from `listening`, so that a port in use is refused before the services start."""
    host = host.strip("[]")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns Nagle's delay off only for a socket that names its protocol.
    with socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((host, port))
            listener.listen(MAX_CONNECTIONS)
        except OSError as error:
            raise invalid("--port", f"cannot listen on {host}:{port}: {error.strerror}") from None
        yield listener


@contextmanager
def listening(
    listener: socket.socket, door: Door, access: Access, host_names: Sequence[str] = ()
) -> Iterator[str]:
    """Serves in a thread, and gives the URL. It closes the door at the end."""
    with closing(door):
        tls = access.https()
        config = uvicorn.Config(
            application(door, host_names),
            http=_Bounded,
            loop="asyncio",
            ws="none",
            lifespan="off",
            interface="asgi3",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MAX_CONNECTIONS,
            timeout_keep_alive=IDLE_S,
            timeout_graceful_shutdown=GRACE_S,
            ssl_context_factory=(lambda *_: tls) if tls else None,
        )
        server = uvicorn.Server(config)
        host, port, *_ = listener.getsockname()
        thread = threading.Thread(target=server.run, args=[[listener]], name="http", daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise RuntimeError("the HTTP server did not start")
                time.sleep(0.01)
            address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
            log.info("serving HTTP", url=(url := f"http{'s' * bool(tls)}://{address}"))
            yield url
        finally:
            door.closing.set()
            server.should_exit = True
            thread.join()
