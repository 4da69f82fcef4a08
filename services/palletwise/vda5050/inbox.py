"""Takes messages from the broker's thread, and keeps the sound ones for the link's."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import structlog

from palletwise.vda5050 import states, topics
from palletwise.vda5050.metrics import Metrics
from palletwise.vda5050.profiles import Fleet
from palletwise.vda5050.states import Connection, Dropped, State
from palletwise.vda5050.topics import Address, Topics

MAX_SENDERS = 10_000
KEPT = 20  # for each vehicle. A state says all that the ones before it said.
RESTART_S = 35.0  # a vehicle that still runs sends a state every 30 s
LOG_EVERY_S = 60.0  # for each kind of dropped message

log = structlog.get_logger()


class Letter(NamedTuple):
    message: State | Connection
    received_s: float


@dataclass
class _Sequence:
    """Tells a late state from one after a restart, which may set the count and the clock back."""

    header_id: int = 0
    time_s: float = 0
    received_s: float = -RESTART_S
    online_s: float = 0  # on its own clock
    online_received_s: float = -RESTART_S

    def restart(self, online: Connection, now_s: float) -> None:
        self.header_id, self.online_s, self.online_received_s = 0, online.time_s, now_s

    def follow(self, state: State, now_s: float) -> None:
        older = state.header_id < self.header_id and state.time_s <= self.time_s
        if (older and now_s - self.received_s < RESTART_S) or (
            0 < state.time_s < self.online_s and now_s - self.online_received_s < RESTART_S
        ):
            raise Dropped(states.OUTDATED, "a newer message has come before it")
        self.header_id, self.time_s, self.received_s = state.header_id, state.time_s, now_s


class Inbox:
    def __init__(
        self, names: Topics, fleet: Fleet, metrics: Metrics, clock: Callable[[], float]
    ) -> None:
        self._topics, self._fleet, self._metrics, self._clock = names, fleet, metrics, clock
        self._lock, self.filled = threading.Lock(), threading.Event()
        self._letters: dict[Address, deque[Letter]] = {}
        self._sequences: dict[Address, _Sequence] = {}
        self._logged_s: dict[str, float] = {}
        self.has_had_mail = False

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        self.has_had_mail = True
        try:
            self._receive(topic, payload, retained)
        except Dropped as dropped:
            self.drop(topic, dropped)

    def drop(self, about: str, dropped: Dropped) -> None:
        self._metrics.dropped(dropped.kind).inc()
        now_s = self._clock()
        if now_s - self._logged_s.get(dropped.kind, -LOG_EVERY_S) >= LOG_EVERY_S:
            self._logged_s[dropped.kind] = now_s
            log.warning("dropped", kind=dropped.kind, about=about[:300], cause=str(dropped))

    def take(self) -> dict[Address, deque[Letter]]:
        with self._lock:
            self.filled.clear()
            letters, self._letters = self._letters, {}
        return letters

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if not (found := self._topics.split(topic)):
            raise Dropped(states.FOREIGN, "its topic has a name that cannot be a vehicle's")
        (sender, subject), now_s = found, self._clock()
        if not self._fleet.profile_of(sender):
            raise Dropped(states.FOREIGN, "it is from a vehicle that this link does not take")
        message: State | Connection
        if subject == topics.CONNECTION:
            if not payload:  # somebody has deleted the retained message
                return
            message = states.read_connection(payload, sender)  # its header may be very old
            if message.state == "ONLINE":
                self._sequence_of(sender).restart(message, now_s)
        elif retained:
            raise Dropped(states.OUTDATED, "it is a state that the broker has retained")
        else:
            message = states.read_state(payload, sender)
            self._sequence_of(sender).follow(message, now_s)
        with self._lock:
            if sender not in self._letters and len(self._letters) >= MAX_SENDERS:
                raise Dropped(states.CROWDED, f"more than {MAX_SENDERS:,} vehicles send")
            self._letters.setdefault(sender, deque(maxlen=KEPT)).append(Letter(message, now_s))
            self.filled.set()
        self._metrics.received(subject).inc()

    def _sequence_of(self, sender: Address) -> _Sequence:
        """The one that was quiet longest comes first, and makes room."""
        sequence = self._sequences[sender] = self._sequences.pop(sender, _Sequence())
        if len(self._sequences) > MAX_SENDERS:
            del self._sequences[next(iter(self._sequences))]
        return sequence
