"""The connection to an MQTT broker. It mends itself, and needs TLS beyond this machine."""

import secrets
import socket
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

import structlog
from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from palletwise.runtime.credentials import (
    is_loopback,
    read_certificates,
    read_key_pair,
    read_secret,
)
from palletwise.runtime.errors import Refusal, invalid

KEEPALIVE_S = 10
AGAIN_S, POLL_S = 1.0, 0.05
FAREWELL_S = 2.0  # for the last messages, when it is closed
_PORTS = {"mqtt": 1883, "mqtts": 8883}

log = structlog.get_logger()


@dataclass(frozen=True)
class Access:
    """How to reach a broker. Files are read again for each connection, so they can be renewed."""

    url: str
    user: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert: Path | None = None
    key: Path | None = None
    insecure: bool = False

    def __post_init__(self) -> None:
        host, _ = self.place
        if self.user and not self.user.isprintable():
            raise invalid("--broker-user", "must not contain control characters")
        if self.password_file and not self.user:
            raise invalid("--broker-password-file", "needs --broker-user")
        if bool(self.cert) != bool(self.key):
            raise invalid("--broker-cert", "give both this and --broker-key")
        if not self.tls and (self.ca_file or self.cert):
            raise invalid("--broker", "must start with mqtts:// if certificates are given")
        if not (self.tls or is_loopback(host) or self.insecure):
            message = f"{host} is another machine, and there is no TLS. Use mqtts://, or --insecure"
            raise invalid("--broker", message)
        self.password(), self.context()

    @property
    def tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @property
    def place(self) -> tuple[str, int]:
        """No message quotes the URL, as someone may have put a password into it."""
        try:
            parts = urlsplit(self.url)
            host, port = parts.hostname, parts.port
            (host or "").encode("idna")
        except ValueError:
            parts, host, port = urlsplit(""), None, None
        if "@" in self.url:
            raise invalid(
                "--broker",
                "must not contain a user or a password; "
                "use --broker-user and --broker-password-file",
            )
        rest = parts.path.strip("/") or parts.query or parts.fragment
        plain = self.url.isprintable() and " " not in self.url
        if parts.scheme not in _PORTS or not host or port == 0 or rest or not plain:
            raise invalid("--broker", "must be mqtt://HOST:PORT or mqtts://HOST:PORT")
        return host, port or _PORTS[parts.scheme]

    def password(self) -> str | None:
        file = self.password_file
        return read_secret(file, "--broker-password-file") if file else None

    def context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        if self.ca_file:
            read_certificates(self.ca_file, "--broker-ca-file")
        context = ssl.create_default_context(cafile=self.ca_file)
        # Or Python 3.13 would refuse an authority that `openssl req` makes, and that gRPC takes.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if self.cert and self.key:
            read_key_pair(self.cert, self.key, "--broker-cert")
            context.load_cert_chain(self.cert, self.key)
        return context


class Broker:
    """It starts to connect when it is entered. Nothing is queued while there is no connection."""

    def __init__(self, access: Access, subscriptions: Mapping[str, int], who: str = "link") -> None:
        """`subscriptions` has the quality of service of each topic. `who` is for the log."""
        self._access, self._subscriptions = access, subscriptions
        self._about = {"broker": access.url, "client": who}
        self.receive: Callable[[str, bytes, bool], None] = lambda topic, payload, retained: None
        self.session = self._sessions = 0
        self._refusal: Refusal | None = None
        self._complaint = ""
        self._client: mqtt.Client | None = None
        self._last_receipt: mqtt.MQTTMessageInfo | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="broker", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(KEEPALIVE_S)

    def check(self) -> None:
        """Raises if the first connection was refused. Later, the link waits and tries again."""
        if self._refusal and not self._sessions:
            raise self._refusal

    def publish(self, topic: str, payload: bytes, qos: int = 0, retain: bool = False) -> None:
        if client := self._client:
            receipt = client.publish(topic, payload, qos, retain)
            if qos and receipt.rc == MQTTErrorCode.MQTT_ERR_SUCCESS:
                self._last_receipt = receipt

    def _run(self) -> None:
        while not self._stop.is_set():
            try:
                self._listen(self._connect())
            except ssl.SSLCertVerificationError as error:
                cause = error.verify_message.rstrip(".")
                advice = "Check the host's name, and --broker-ca-file"
                self._refuse(f"has a certificate that is not trusted: {cause}. {advice}")
            except (ssl.SSLError, ConnectionResetError) as error:
                advice = "Check that this port has TLS, and whether it wants a client certificate"
                self._complain(f"TLS has failed: {error.strerror}. {advice}")
            except Exception as error:  # whatever it is, the link must get its connection back
                self._complain(str(error) or type(error).__name__)
            self._stop.wait(AGAIN_S)

    def _connect(self) -> mqtt.Client:
        # MQTT guarantees only ids of up to 23 letters and digits.
        name, access = f"palletwise{secrets.token_hex(6)}", self._access
        client = mqtt.Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_message = self._received
        # With this set, `publish` only queues and wakes the loop. Two threads must not share TLS.
        client.on_socket_register_write = lambda *_: None
        if access.user:
            client.username_pw_set(access.user, access.password())
        if context := access.context():
            client.tls_set_context(context)
        client.connect(*access.place, keepalive=KEEPALIVE_S)
        # Or a short message would wait for the answer to the one before it.
        plug: Any = client.socket()
        plug.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client

    def _listen(self, client: mqtt.Client) -> None:
        """In this thread, as the library's own can end without telling anyone."""
        try:
            if _loop_until(client, self._stop.is_set):
                self._take_leave(client)
            elif self.session:
                self._complain("the broker has closed the connection, or does not answer")
            elif not self._refusal:
                wish = "a client certificate, or another one" if self._access.tls else "mqtts://"
                self._complain(
                    "the broker has closed the connection. "
                    f"Does it want {wish}? It must also allow MQTT 3.1.1"
                )
        finally:
            self.session, self._client, self._last_receipt = 0, None, None
            if plug := client.socket():
                plug.close()

    def _take_leave(self, client: mqtt.Client) -> None:
        """The broker confirms messages in order, so the last receipt stands for all."""
        until_s, last = time.monotonic() + FAREWELL_S, self._last_receipt
        if last:
            _loop_until(client, lambda: last.is_published() or time.monotonic() > until_s)
        client.disconnect()
        _loop_until(client, lambda: time.monotonic() > until_s)

    def _connected(self, client: mqtt.Client, _: Any, flags: Any, code: Any, *more: Any) -> None:
        if code == "Server unavailable":
            raise ConnectionError("the broker says that it is unavailable")
        if code.is_failure:
            about_login = code in ("Bad user name or password", "Not authorized")
            advice = ". Check the user and the password" * about_login
            self._refuse(f"refuses the connection: {code}{advice}")
        elif self._subscriptions:
            client.subscribe(list(self._subscriptions.items()))
        else:
            self._begin_session(client)

    def _subscribed(self, client: mqtt.Client, _: Any, number: int, codes: Any, *more: Any) -> None:
        if any(code.is_failure for code in codes):
            self._refuse(f"does not let this user read {' and '.join(self._subscriptions)}")
            client.disconnect()
        else:
            self._begin_session(client)

    def _begin_session(self, client: mqtt.Client) -> None:
        self._client, self._sessions = client, self._sessions + 1
        self.session, self._refusal, self._complaint = self._sessions, None, ""
        log.info("connected", **self._about)

    def _received(self, client: mqtt.Client, _: Any, message: mqtt.MQTTMessage) -> None:
        try:
            self.receive(message.topic, bytes(message.payload), bool(message.retain))
        except Exception:  # it would end the connection
            log.exception("failed to read a message")

    def _refuse(self, words: str) -> None:
        self._refusal = invalid("--broker", words)
        if self._sessions:
            self._complain(f"the broker {words}")

    def _complain(self, words: str) -> None:
        if words != self._complaint:
            self._complaint = words
            log.warning("no connection to the broker", cause=words, **self._about)


def _loop_until(client: mqtt.Client, done: Callable[[], bool]) -> bool:
    """Reads and writes. False if the connection has ended first."""
    while not done():
        if client.loop(POLL_S) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            return False
    return True
