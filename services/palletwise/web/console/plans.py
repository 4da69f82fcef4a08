"""Shuttle plans while they improve, and for a day after. The shuttle service keeps none."""

import secrets
import threading
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from time import monotonic
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.client import Client
from palletwise.reports import shuttle as words
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.quota import Quota
from palletwise.tables.table import Tables, locating
from palletwise.web.failures import failure
from palletwise.workflows.plans import best_plan

MAX_RUNNING, MAX_KEPT = 4, 50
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
    request_id: str
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    made: datetime = field(default_factory=lambda: datetime.now(UTC))
    began: float = field(default_factory=monotonic)
    steps: list[Step] = field(default_factory=list)
    best: pb.PlanResponse | None = None
    fault: str = ""

    @property
    def running(self) -> bool:
        return self.best is None and not self.fault

    @property
    def seconds(self) -> float:
        return monotonic() - self.began

    @property
    def told(self) -> str:
        return words.cost(self.best) if self.best else "failed" if self.fault else "still improving"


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

    def start(self, client: Client, asked: Asked, request_id: str) -> Plan:
        """Waits a moment for a first plan, so that a bad shift is refused beside its form."""
        if same := [it for it in self.newest() if request_id and it.request_id == request_id]:
            return same[0]
        plan, heard = Plan(asked.request, asked.inputs, request_id), threading.Event()
        refused: list[Exception] = []

        def improved(better: pb.PlanResponse) -> None:
            plan.steps.append(Step(better.solve_s, better.shortage_pallets, better.extra_moves))
            heard.set()

        def run() -> None:
            try:
                with locating(**asked.tables):
                    best = best_plan(
                        client, plan.request.shift, plan.request.time_limit_s, improved
                    )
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

        self._running.take()
        threading.Thread(target=run, name="plan", daemon=True).start()
        if heard.wait(2) and refused:
            raise refused[0]
        with self._lock:
            self._kept.insert(0, plan)
        return plan
