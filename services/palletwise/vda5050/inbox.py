"""Takes messages from the broker's thread, and keeps the sound ones for the link's."""

import threading
from collections import deque
from collections.abc import Callable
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
LOG_EVERY_S = 10.0  # for each kind of dropped message

log = structlog.get_logger()


class Letter(NamedTuple):
    message: State | Connection
    received_s: float


class _Stamp(NamedTuple):
    header_id: int
    time_s: float
    received_s: float


class Inbox:
    def __init__(
        self, names: Topics, fleet: Fleet, metrics: Metrics, clock: Callable[[], float]
    ) -> None:
        self._topics, self._fleet, self._metrics, self._clock = names, fleet, metrics, clock
        self._lock, self.filled = threading.Lock(), threading.Event()
        self._letters: dict[Address, deque[Letter]] = {}
        self._newest: dict[Address, _Stamp] = {}
        self._logged_s: dict[str, float] = {}

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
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
            raise Dropped(states.FOREIGN, "its vehicle is not in the fleet file")
        message: State | Connection
        if subject == topics.CONNECTION:
            if not payload:  # somebody has deleted the retained message
                return
            message = states.read_connection(payload, sender)  # its header may be very old
            if message.state == "ONLINE":
                self._newest.pop(sender, None)
        elif retained:
            raise Dropped(states.OUTDATED, "it is a state that the broker has retained")
        else:
            self._check_order(sender, message := states.read_state(payload, sender), now_s)
        with self._lock:
            if sender not in self._letters and len(self._letters) >= MAX_SENDERS:
                raise Dropped(states.CROWDED, f"more than {MAX_SENDERS:,} vehicles send")
            self._letters.setdefault(sender, deque(maxlen=KEPT)).append(Letter(message, now_s))
            self.filled.set()
        self._metrics.received(subject).inc()

    def _check_order(self, sender: Address, state: State, now_s: float) -> None:
        """A restart sets the count back, and may set the clock back too. It also takes time."""
        newest = self._newest.get(sender)
        older = newest and state.header_id < newest.header_id and state.time_s <= newest.time_s
        if newest and older and now_s - newest.received_s < RESTART_S:
            raise Dropped(states.OUTDATED, "a newer state has come before it")
        self._newest.pop(sender, None)  # so that the one that was quiet longest comes first
        self._newest[sender] = _Stamp(state.header_id, state.time_s, now_s)
        if len(self._newest) > MAX_SENDERS:
            del self._newest[next(iter(self._newest))]
