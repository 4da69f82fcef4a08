"""Shuttle plans while they improve, and for a day after. The shuttle service keeps none."""

import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from time import monotonic
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports import shuttle as words
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.quota import Quota
from palletwise.tables.table import Tables, locating
from palletwise.web.backend import Caller
from palletwise.web.console.fields import Fields
from palletwise.web.failures import failure
from palletwise.workflows.plans import best_plan

MAX_RUNNING, MAX_KEPT = 4, 50
PATIENCE_S, PAUSE_S = 300, 1  # for a worker of the server
KEEP = timedelta(days=1)


class Asked(NamedTuple):
    """A shift as it was read."""

    request: pb.PlanRequest
    tables: Tables
    warnings: list[str]

    @property
    def inputs(self) -> dict[str, str]:
        return {name.title(): it.source for name, it in self.tables.items() if it is not None}


class Step(NamedTuple):
    seconds: float
    short: int
    extra_moves: int


@dataclass
class Plan:
    request: pb.PlanRequest
    inputs: dict[str, str]
    caller: Caller
    form: Fields  # from which it was made
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    made: datetime = field(default_factory=lambda: datetime.now(UTC))
    began: float = field(default_factory=monotonic)
    steps: list[Step] = field(default_factory=list)
    best: pb.PlanResponse | None = None
    fault: str = ""
    _stopped: threading.Event = field(default_factory=threading.Event)
    _cancel: Callable[[], None] = lambda: None

    def search(self, improved: Callable[[pb.PlanResponse], None]) -> pb.PlanResponse:
        """A server whose workers are busy, or are still starting, is asked again."""
        shift, limit_s = self.request.shift, self.request.time_limit_s
        give_up = monotonic() + PATIENCE_S
        while True:
            self.began = monotonic()
            try:
                return best_plan(self.caller.client, shift, limit_s, improved, self._opened)
            except Refusal as refusal:
                waits = refusal.reason is Reason.BUSY and "searched_s" not in refusal.details
                if not waits or monotonic() > give_up or self._stopped.wait(PAUSE_S):
                    raise

    def stop(self) -> None:
        self._stopped.set()
        self._cancel()

    def _opened(self, cancel: Callable[[], None]) -> None:
        self._cancel = cancel
        if self._stopped.is_set():
            cancel()

    @property
    def running(self) -> bool:
        return self.best is None and not self.fault

    @property
    def seconds(self) -> float:
        return monotonic() - self.began

    @property
    def told(self) -> str:
        if self.running:
            return "still improving" if self.steps else "no plan yet"
        return words.cost(self.best) if self.best else "no plan"


class Plans:
    def __init__(self) -> None:
        self._kept: list[Plan] = []
        self._lock, self._running = threading.Lock(), Quota(MAX_RUNNING, "plans at once")

    def newest(self) -> list[Plan]:
        with self._lock:
            young = [it for it in self._kept if datetime.now(UTC) - it.made < KEEP]
            self._kept = [it for i, it in enumerate(young) if i < MAX_KEPT or it.running]
            return list(self._kept)

    def get(self, key: str) -> Plan:
        if plan := next((it for it in self.newest() if it.key == key), None):
            return plan
        raise Refusal(
            Reason.NOT_FOUND,
            "this plan is no longer here. The console keeps a plan for a day, or until it restarts",
        )

    def start(self, caller: Caller, asked: Asked, form: Fields) -> Plan:
        """Waits a moment for a first plan, so that a bad shift is refused beside its form."""
        for earlier in self.newest():
            if form["request_id"] and earlier.form["request_id"] == form["request_id"]:
                return earlier
        plan, heard = Plan(asked.request, asked.inputs, caller, form), threading.Event()
        refused: list[Exception] = []

        def improved(better: pb.PlanResponse) -> None:
            plan.steps.append(Step(better.solve_s, better.shortage_pallets, better.extra_moves))
            heard.set()

        def run() -> None:
            try:
                with locating(**asked.tables):
                    best = plan.search(improved)
                best.warnings[:0] = asked.warnings
                if not plan.steps or plan.steps[-1][1:] != (
                    best.shortage_pallets,
                    best.extra_moves,
                ):
                    improved(best)
                plan.best = best
            except Exception as error:
                refused.append(told := failure(error))
                plan.fault = told.message
            finally:
                self._running.give_back()
                heard.set()

        try:
            self._running.take()
        except Refusal as full:
            raise Refusal(
                full.reason, f"{full.message}. Wait for one, or open it and stop it"
            ) from None
        threading.Thread(target=run, name="plan", daemon=True).start()
        if heard.wait(2) and refused:
            raise refused[0]
        with self._lock:
            self._kept.insert(0, plan)
        return plan
