"""The link's one loop: hear the vehicles, call lanes, and let each pilot with news act."""

import json
import secrets
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Protocol

import grpc
import structlog

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1.resources_pb2 import Settings
from palletwise.client.calling import away
from palletwise.runtime.errors import Reason, Refusal
from palletwise.vda5050.calls import answers
from palletwise.vda5050.crew import Crew
from palletwise.vda5050.inbox import Inbox
from palletwise.vda5050.metrics import CONDITIONS, Metrics
from palletwise.vda5050.orders import Fields
from palletwise.vda5050.pilot import Pilot, Request
from palletwise.vda5050.profiles import Fleet
from palletwise.vda5050.states import Dropped, State
from palletwise.vda5050.topics import Address, Topics

IDLE_S, WAITING_S = 0.1, 0.5  # between rounds when no vehicle speaks, and while it does not steer
SWEEP_S = 0.5  # each pilot looks at its timers this often
CALL_S = 4.0
UNHEARD_S = 35.0  # a vehicle sends a state at least every 30 s
CALLS_S = 0.02  # of a round, for the calls of single vehicles. The rest wait for the next.
_FINAL = Reason.UNAUTHENTICATED, Reason.READ_ONLY, Reason.INVALID_FIELD, Reason.TOO_LARGE

log = structlog.get_logger()


class Wire(Protocol):
    """The connection to the broker."""

    session: int  # counts the connections that were made. 0 while there is none.

    def publish(self, topic: str, payload: bytes) -> None: ...


class Link:
    def __init__(
        self,
        lanes: Any,
        site: str,
        wire: Wire,
        names: Topics,
        fleet: Fleet,
        metrics: Metrics,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._lanes, self._site, self._wire, self._topics = lanes, site, wire, names
        self._metrics, self._clock = metrics, clock
        self.name = f"{socket.gethostname()[:100]}-{secrets.token_hex(4)}"
        fleet = replace(fleet, site=site)
        self.inbox, self._crew = Inbox(names, fleet, metrics, clock), Crew(fleet, self._publish)
        self.steering = self.standing_by = self._has_been_answered = False
        self._settings, self._cursor, self._status = Settings(), "", ""
        self._session, self._unheard_since_s = 0, clock()
        self._sure_until_s = self._lease_ends_s = self._swept_s = -float("inf")
        self._heard: dict[str, float] = {}  # when the first state came that is not dealt with
        self._due: dict[str, None] = {}  # in the order of their turns

    def run(self, stop: threading.Event, check: Callable[[], None]) -> None:
        """`check` may raise to end it."""
        try:
            while not stop.is_set():
                check()
                self.round()
                if not self.steering:
                    stop.wait(WAITING_S)
                elif not self._due:
                    self.inbox.filled.wait(IDLE_S)
        finally:
            self.resign()

    def round(self) -> None:
        self._hear()
        if not (session := self._wire.session):
            self.resign()
            self._say("waiting for the broker")
        else:
            try:
                if self._steer(session):
                    self._act()
            except (Refusal, grpc.RpcError) as error:
                self._give_way(error)
        self._sweep()

    def resign(self) -> None:
        """A link that can reach the vehicles should not have to wait for this one."""
        if self._clock() < self._lease_ends_s:
            request = rpc.SteerFleetRequest(site=self._site, link=self.name, resign=True)
            with suppress(Refusal, grpc.RpcError):
                self._lanes.SteerFleet(request, timeout=CALL_S)
        self._sure_until_s = self._lease_ends_s = -float("inf")
        self.steering = self.standing_by = False

    def _hear(self) -> None:
        for sender, letters in self.inbox.take().items():
            try:
                pilot = self._crew.pilot_of(sender, self._clock())
            except Dropped as dropped:
                for _ in letters:
                    self.inbox.drop("/".join(sender), dropped)
                continue
            self._due[sender.serial] = None
            with self._guarded(pilot):
                for message, received_s in letters:
                    if not isinstance(message, State):
                        pilot.connect(message)
                        continue
                    self._heard.setdefault(sender.serial, received_s)
                    if pilot.hear(message, received_s):
                        self._metrics.rejections.inc()

    def _steer(self, session: int) -> bool:
        """Returns whether this link steers."""
        pilots, began_s = self._crew.pilots, self._clock()
        request = rpc.SteerFleetRequest(site=self._site, link=self.name, cursor=self._cursor)
        for name in self._due:
            if (pilot := pilots.get(name)) and pilot.course:
                step = pilot.reached_step()
                if step or name in self._heard:
                    request.progress.add(vehicle=name, reached_step=step)
        answer = self._lanes.SteerFleet(request, timeout=CALL_S)
        self._has_been_answered, self._cursor = True, answer.cursor
        self._metrics.lanes_up.set(1)
        self.steering, self.standing_by = answer.link == self.name, answer.link != self.name
        if self.standing_by:
            self._sure_until_s = self._lease_ends_s = -float("inf")
            for pilot in pilots.values():
                pilot.stand_by()
            self._say("standing by", steered_by=answer.link)
            return False
        if self._clock() > self._lease_ends_s or session != self._session:
            for pilot in pilots.values():  # another link may have steered, or states were missed
                pilot.forget()
        self._session, self._lease_ends_s = session, began_s + answer.lease_s
        self._sure_until_s = began_s + answer.lease_s / 2
        if answer.complete:
            self._settings = answer.settings
        self._due |= dict.fromkeys(self._crew.follow(answer, self._clock()))
        self._say("steering")
        return True

    def _act(self) -> None:
        """Orders go out first. What lanes is told shows in the next round's instructions."""
        calls, due, heard = [], self._due, self._heard
        self._due, self._heard = {}, {}
        for name in due:
            pilot, now_s = self._crew.pilots.get(name), self._clock()
            if not pilot or now_s > self._sure_until_s:
                continue
            with self._guarded(pilot):
                request, sent = pilot.decide(self._settings, now_s)
                if sent and name in heard:
                    self._metrics.reaction.observe(self._clock() - heard[name])
                if request is not None:
                    calls.append((pilot, request))
        until_s = min(self._clock() + CALLS_S, self._sure_until_s)
        self._due = dict.fromkeys(pilot.address.serial for pilot, _ in calls)
        self._heard = {name: heard[name] for name in self._due if name in heard}
        for answered in answers(calls, self._call):
            for pilot, request, answer in answered:
                with self._guarded(pilot):
                    pilot.answered(request, answer, self._clock())
                self._due[pilot.address.serial] = self._due.pop(pilot.address.serial)
            if self._clock() > until_s:
                break

    def _call(self, request: Request) -> Any:
        request.site = self._site
        method = getattr(self._lanes, type(request).__name__.removesuffix("Request"))
        try:
            return method(request, timeout=CALL_S)
        except Refusal as refusal:
            if away(refusal) or refusal.reason in (Reason.BUSY, Reason.ABANDONED):
                raise
            return refusal

    def _give_way(self, error: Exception) -> None:
        """Wrong settings end the link at its start. Later, it waits until they are mended."""
        final = isinstance(error, Refusal) and error.reason in _FINAL
        if isinstance(error, grpc.RpcError):
            final = error.code() == grpc.StatusCode.UNIMPLEMENTED
        if final and not self._has_been_answered:
            raise error
        self.steering = self.standing_by = False
        self._cursor = ""
        self._metrics.lanes_up.set(0)
        cause = error.details() if isinstance(error, grpc.RpcError) else str(error)
        self._say("waiting", cause=f"lanes: {cause}")

    def _sweep(self) -> None:
        if (now_s := self._clock()) - self._swept_s < SWEEP_S:
            return
        self._swept_s = now_s
        self._crew.forget_strangers(now_s)
        if self.steering:
            self._due |= {name: None for name in self._crew.pilots if name not in self._due}
        else:
            self._due, self._heard = {}, {}
        self._warn_of_silence(now_s)
        conditions = self._crew.conditions() if self.steering else Counter[str]()
        for condition in CONDITIONS:
            self._metrics.vehicles.labels(condition).set(conditions[condition])
        self._metrics.steering.set(self.steering)
        self._metrics.broker_up.set(bool(self._wire.session))

    def _warn_of_silence(self, now_s: float) -> None:
        """Mosquitto accepts a subscription that its access rules forbid, and then sends nothing."""
        if not self._wire.session or self.inbox.has_had_mail:
            self._unheard_since_s = now_s
        elif now_s - self._unheard_since_s > UNHEARD_S:
            self._unheard_since_s = float("inf")  # once is enough
            advice = "check --interface, and that the broker lets this user read the topics"
            log.warning(
                "no vehicle has sent anything", topics=self._topics.of_all("#"), advice=advice
            )

    def _publish(self, address: Address, subject: str, message: Fields) -> None:
        payload = json.dumps(message, separators=(",", ":"), check_circular=False)
        self._wire.publish(self._topics.of(address, subject), payload.encode())
        self._metrics.sent(subject).inc()

    def _say(self, status: str, **about: str) -> None:
        """Once, and not in every round."""
        if (said := f"{status}{about}") != self._status:
            self._status = said
            say = log.warning if status == "waiting" else log.info
            say(status, site=self._site, link=self.name, **about)

    @contextmanager
    def _guarded(self, pilot: Pilot) -> Iterator[None]:
        """A fault with one vehicle must not stop the others. That one starts afresh."""
        try:
            yield
        except Exception:
            self._metrics.faults.inc()
            log.exception("failed", vehicle=pilot.address.serial)
            pilot.forget()
