"""The MQTT topics of VDA 5050, and the header that each message on them has."""

import re
from collections import Counter
from datetime import UTC, datetime
from typing import Any, NamedTuple

from palletwise.runtime.errors import invalid

ORDER, INSTANT_ACTIONS, STATE, CONNECTION = "order", "instantActions", "state", "connection"
LONGEST_NAME = 100
_SPECIAL = re.compile(r"[/+#$]")


class Address(NamedTuple):
    manufacturer: str
    serial: str


def is_level(name: str) -> bool:
    """Whether a name can be one level of a topic, and a name in lanes."""
    plain = name.isprintable() and name == name.strip() and not _SPECIAL.search(name)
    return plain and 0 < len(name) <= LONGEST_NAME


def check_level(name: str, field: str) -> None:
    if not is_level(name):
        rule = f"must have 1 to {LONGEST_NAME} characters, and none of / + # $"
        raise invalid(field, f"{name[:LONGEST_NAME]!r} is a part of a topic, so it {rule}")


class Topics:
    def __init__(self, interface: str = "uagv") -> None:
        check_level(interface, "--interface")
        self._start = f"{interface}/v2/"

    def of(self, address: Address, subject: str) -> str:
        for name in address:
            check_level(name, "vehicle")
        return f"{self._start}{address.manufacturer}/{address.serial}/{subject}"

    def of_all(self, subject: str, manufacturer: str = "+") -> str:
        return f"{self._start}{manufacturer}/+/{subject}"

    def split(self, topic: str) -> tuple[Address, str] | None:
        """The vehicle and the subject. None if it is no topic of a vehicle."""
        levels = topic.removeprefix(self._start).split("/")
        if not (topic.startswith(self._start) and len(levels) == 3 and all(map(is_level, levels))):
            return None
        return Address(*levels[:2]), levels[2]


class Headers:
    """For the messages to or from one vehicle. Each topic has its own count."""

    def __init__(self, address: Address) -> None:
        self._address, self._counts = address, Counter[str]()

    def next(self, subject: str, version: str) -> dict[str, Any]:
        number = self._counts[subject] = (self._counts[subject] + 1) % 2**32
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        return {
            "headerId": number,
            "timestamp": time.replace("+00:00", "Z"),
            "version": version,
            "manufacturer": self._address.manufacturer,
            "serialNumber": self._address.serial,
        }
