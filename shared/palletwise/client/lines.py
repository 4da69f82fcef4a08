"""The connection to one address, which can be made anew."""

import ipaddress
import json
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self
from weakref import WeakSet

import grpc

from palletwise.runtime.credentials import is_loopback

_OPTIONS: list[tuple[str, int | str]] = [
    ("grpc.max_receive_message_length", -1),
    # After a failover, gRPC's own retries can keep a call until its deadline, and take gigabytes.
    ("grpc.enable_retries", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.min_reconnect_backoff_ms", 5_000),  # despite its name, the time allowed for connecting
    # A server that has fallen silent is given up in time to try its standby.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
]
# Or gRPC would use the connection that it has, or the first of a name's addresses again.
_ELSEWHERE: list[tuple[str, int | str]] = [
    ("grpc.use_local_subchannel_pool", 1),
    (
        "grpc.service_config",
        json.dumps({"loadBalancingConfig": [{"pick_first": {"shuffleAddressList": True}}]}),
    ),
]
NO_PROXY = "grpc.enable_http_proxy", 0


class Line:
    """Without `dial`, it keeps the channel that it is given."""

    def __init__(self, channel: grpc.Channel, dial: Callable[[], grpc.Channel] | None = None):
        self.channel = channel
        self._dial, self._lock = dial, threading.Lock()
        self._opened = WeakSet([channel])

    @classmethod
    def to(cls, address: str, credentials: grpc.ChannelCredentials | None) -> Self:
        options = [*_OPTIONS, NO_PROXY] if on_this_machine(address) else _OPTIONS

        def dial(options: list[Any]) -> grpc.Channel:
            if credentials:
                return grpc.secure_channel(address, credentials, options)
            return grpc.insecure_channel(address, options)

        return cls(dial(options), lambda: dial([*options, *_ELSEWHERE]))

    def redial(self, stale: grpc.Channel) -> None:
        """Several servers may stand behind the address, and a new connection may reach another.

        Calls that run on the stale channel go on. gRPC closes it when nothing refers to it.
        """
        with self._lock:
            if self._dial and self.channel is stale:
                self.channel = self._dial()
                self._opened.add(self.channel)

    def close(self) -> None:
        with self._lock:
            self._dial = None
            for channel in list(self._opened):
                channel.close()


def on_this_machine(address: str) -> bool:
    """For HOST:PORT, and for gRPC's longer forms, such as dns:///localhost:50051."""
    if address.startswith(("unix:", "unix-abstract:")):
        return True
    place = re.sub(r"^(dns|ipv4|ipv6):(?!\d+$)(///)?", "", address).lower()
    bare = place.count(":") > 1 and not place.startswith("[")  # IPv6, without a port
    host = place if bare else re.sub(r":\d+$", "", place)
    with suppress(ValueError):
        if ipaddress.ip_address(host.strip("[]")).is_unspecified:  # as a server's log gives it
            return True
    return is_loopback(host)
