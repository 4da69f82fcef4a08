"""Follows a plan or a replay in its worker. A plan is there at its deadline, whatever that does."""

import queue
from collections.abc import Callable, Iterator
from pkgutil import resolve_name
from time import monotonic
from typing import Any

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.workers import Task, WorkerDied, WorkerPool
from palletwise.shuttle.pressure import RETRY, no_plan

POLL_S = 0.02
LONGEST_WAIT_S = 60  # of a replay, for a worker
MARGIN_S = 0.03  # for the last report to come through


def improvements(
    pool: WorkerPool, shift: pb.Shift, start: float, deadline: float, go_on: Callable[[], bool]
) -> Iterator[pb.PlanResponse]:
    """At least one plan. `go_on` may raise, or ask for an early end with the best so far."""
    give_up = (monotonic() + deadline) / 2
    task = pool.submit(_plan, shift.SerializeToString(), start, deadline - MARGIN_S)
    found = False
    try:
        while go_on():
            ended = task.done()
            if (plan := _newest(task)) is not None:
                found = True
                yield pb.PlanResponse.FromString(plan)
            elif ended:
                break
            if not task.started.is_set() and monotonic() > give_up:
                raise Refusal(Reason.BUSY, f"no worker was free, or ready, in time. {RETRY}")
            if monotonic() > deadline and (found or not shift.arrivals):
                break
        else:
            if not found:
                raise Refusal(Reason.STOPPING, "the server is stopping")
        fault = task.exception() if task.done() and not task.cancelled() else None
    finally:
        task.cancel()
    if isinstance(fault, WorkerDied) and not found:
        raise Refusal(Reason.BUSY, f"{fault}. Memory may be short. {RETRY}")
    if fault and not isinstance(fault, WorkerDied):
        raise fault
    if not found:
        raise no_plan(deadline - start)


def _newest(task: Task[Any]) -> Any:
    """A slow reader skips reports, so they cannot pile up."""
    try:
        newest = task.news.get(timeout=POLL_S)
    except queue.Empty:
        return None
    while not task.news.empty():
        newest = task.news.get()
    return newest


def _plan(shift: bytes, start: float, deadline: float) -> None:
    """By name, so that the server itself does not load the solvers."""
    resolve_name("palletwise.shuttle.planner:plan_in_worker")(shift, start, deadline)


def replayed(
    pool: WorkerPool, request: pb.ReplayRequest, go_on: Callable[[], bool]
) -> Iterator[pb.ReplayResponse]:
    """Its progress, and then its result. `go_on` may raise, or say that the server stops."""
    task, give_up = pool.submit(_replay, request.SerializeToString()), monotonic() + LONGEST_WAIT_S
    try:
        while not task.done():
            if not go_on():
                raise Refusal(Reason.STOPPING, "the server is stopping")
            if not task.started.is_set() and monotonic() > give_up:
                raise Refusal(Reason.BUSY, f"no worker was free in time. {RETRY}")
            if (share := _newest(task)) is not None:
                yield pb.ReplayResponse(done=share)
        result = task.result()
    except WorkerDied as fault:
        raise Refusal(Reason.BUSY, f"{fault}. Memory may be short. {RETRY}") from None
    finally:
        task.cancel()
    yield pb.ReplayResponse.FromString(result)


def _replay(request: bytes) -> bytes:
    return bytes(resolve_name("palletwise.shuttle.replay:replay_in_worker")(request))
