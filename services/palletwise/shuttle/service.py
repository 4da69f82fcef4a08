"""The RPCs of the shuttle service."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial
from time import monotonic

import grpc
from prometheus_client import CollectorRegistry

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.api.shuttle.v1 import shuttle_pb2_grpc
from palletwise.runtime import checks
from palletwise.runtime.calls import (
    LONGEST_PLAN_S,
    PLAN_LISTS,
    SHORTEST_PLAN_S,
    Call,
    merge,
    still_wanted,
)
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.workers import NoWorker, WorkerPool, Workers
from palletwise.shuttle import pressure
from palletwise.shuttle.answer import verdict
from palletwise.shuttle.following import improvements, replayed
from palletwise.shuttle.metrics import PlanMetrics
from palletwise.shuttle.order_choice import by_orders
from palletwise.shuttle.pallet_choice import by_turnover, check_turnover
from palletwise.shuttle.problem import Problem
from palletwise.shuttle.replay_checks import completed_replay
from palletwise.shuttle.validation import MAX_ORDERED, checked

DEFAULT_LIMIT_S = 10
MAX_WAITING = 16
NICENESS = 5  # mild, as a plan has a deadline: a third of an ordinary process's share
PATIENCE_S = 10  # a planner stops by itself, and a new worker is slow to start


class ShuttleService(shuttle_pb2_grpc.ShuttleServiceServicer):
    def __init__(self, registry: CollectorRegistry, workers: Workers) -> None:
        self._pool = WorkerPool(
            workers.size,
            ahead=workers.size if workers.planners_ahead is None else workers.planners_ahead,
            warm_up="palletwise.shuttle.planner:warm_up",
            niceness=NICENESS if workers.polite else 0,
            patience_s=PATIENCE_S,
        )
        self._places = threading.BoundedSemaphore(workers.size + MAX_WAITING)
        self._metrics, self._draining = PlanMetrics(registry), threading.Event()

    def prepare(self) -> None:
        try:
            self._pool.wait_until_ready()
        except NoWorker as fault:
            raise Refusal(Reason.INTERNAL, str(fault)) from None

    def register(self, server: grpc.Server) -> Sequence[str]:
        shuttle_pb2_grpc.add_ShuttleServiceServicer_to_server(self, server)
        return [pb.DESCRIPTOR.services_by_name["ShuttleService"].full_name]

    def drain(self) -> None:
        self._draining.set()

    def close(self) -> None:
        self._pool.shutdown()

    def Plan(self, request: pb.PlanRequest, call: Call) -> pb.PlanResponse:
        return deque(self._plan(request, call), maxlen=1)[0].plan

    def StreamPlan(
        self, parts: Iterable[pb.StreamPlanRequest], call: Call
    ) -> Iterator[pb.StreamPlanResponse]:
        sent = None
        for message in self._plan(merge(parts), call):
            plan = message.plan
            cost = plan.extra_moves, plan.channel_visits, plan.rotation_faults, list(plan.shortages)
            if cost == sent and not message.last:
                for field in PLAN_LISTS:
                    plan.ClearField(field)
            sent = cost
            yield message

    def CheckPlan(self, request: pb.CheckPlanRequest, call: Call) -> pb.CheckPlanResponse:
        checks.at_most(request.moves, 2 * MAX_ORDERED, "moves")
        shift, assumed = checked(request.shift)
        found = verdict(shift, request.moves, Problem(shift).allotted_by_row())
        found.warnings.extend(assumed)
        return found

    def ChooseChannel(
        self, request: pb.ChooseChannelRequest, call: Call
    ) -> pb.ChooseChannelResponse:
        checks.name(request.sku, "sku")
        check_turnover(request.turnover)
        if request.shift.kept:
            raise invalid("shift.kept", "are for Plan; this call moves one pallet")
        if request.shift.arrivals:
            raise invalid("shift.arrivals", "are for Plan; this call stores one pallet")
        shift, assumed = checked(request.shift)
        if request.turnover or request.leaving:
            shift.start_date = request.shift.start_date or date.today().isoformat()
            answer = by_turnover(shift, request.sku, request.turnover, request.leaving)
        else:
            answer = by_orders(shift, request.sku)
        answer.warnings.extend(assumed)
        return answer

    def Replay(self, parts: Iterable[pb.ReplayRequest], call: Call) -> Iterator[pb.ReplayResponse]:
        request = completed_replay(merge(parts))
        with self._a_place():
            yield from replayed(self._pool, request, partial(self._go_on, call))

    def _go_on(self, call: Call) -> bool:
        still_wanted(call)
        return not self._draining.is_set()

    @contextmanager
    def _a_place(self) -> Iterator[None]:
        if not self._places.acquire(blocking=False):
            raise Refusal(Reason.BUSY, f"{MAX_WAITING} plans are waiting, which is the limit")
        try:
            with self._metrics.open_plans.track_inprogress():
                yield
        finally:
            self._places.release()

    def _plan(
        self, request: pb.PlanRequest | pb.StreamPlanRequest, call: Call
    ) -> Iterator[pb.StreamPlanResponse]:
        start = monotonic()
        limit_s = request.time_limit_s if request.HasField("time_limit_s") else DEFAULT_LIMIT_S
        checks.between(limit_s, SHORTEST_PLAN_S, LONGEST_PLAN_S, "time_limit_s")
        allowed_s = min(limit_s, 0.9 * (call.time_remaining() or 2 * limit_s))
        shift, assumed = checked(request.shift)
        go_on = partial(self._go_on, call)
        with self._a_place():
            for plan in improvements(self._pool, shift, start, start + allowed_s, go_on):
                plan.warnings.extend(assumed + pressure.cut_short(plan, allowed_s, limit_s))
                plan.solve_s = monotonic() - start
                yield pb.StreamPlanResponse(plan=plan)
        plan.solve_s = monotonic() - start
        if self._draining.is_set():
            plan.warnings.extend(pressure.stopped_early(plan))
        self._metrics.record(shift, plan)
        yield pb.StreamPlanResponse(plan=plan, last=True)
