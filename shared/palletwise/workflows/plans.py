"""A shuttle plan or replay, followed to its end."""

from collections.abc import Callable
from typing import Any, cast

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.client import Client, Reason, Refusal
from palletwise.runtime import checks
from palletwise.runtime.calls import LONGEST_PLAN_S, PLAN_LISTS, SHORTEST_PLAN_S, split
from palletwise.workflows import Advance, unseen

LONGEST_REPLAY_S = 4 * 3_600
SLACK_S = 60  # past the time limit, for sending a large shift and its plan
_STOPPED = "The search was stopped before its time limit. More time may give a better plan."


def best_plan(
    client: Client,
    shift: pb.Shift,
    time_limit_s: float,
    improved: Callable[[pb.PlanResponse], None] = lambda plan: None,
    stoppable: Callable[[Callable[[], None]], None] = lambda stop: None,
) -> pb.PlanResponse:
    """`improved` gets each plan on the way that is better than the one before.

    `stoppable` gets a function with which another thread can settle for the best so far.
    """
    checks.between(time_limit_s, SHORTEST_PLAN_S, LONGEST_PLAN_S, "time_limit_s")
    parts = split(pb.StreamPlanRequest(shift=shift, time_limit_s=time_limit_s))
    stream: Any = client.shuttle.StreamPlan(parts, timeout=2 * time_limit_s + SLACK_S)
    stoppable(lambda: stream.cancel())
    best, seen = None, None
    for message in stream:
        plan = message.plan
        if message.last:
            return cast(pb.PlanResponse, plan)
        if best and not any(getattr(plan, field) for field in PLAN_LISTS):
            for field in PLAN_LISTS:
                getattr(plan, field).extend(getattr(best, field))
        if (cost := (plan.shortage_pallets, plan.extra_moves)) != seen:
            improved(plan)
        best, seen = plan, cost
    if best is None:
        raise Refusal(Reason.WRONG_STATE, "it was stopped before a first plan was found")
    best.warnings.extend([_STOPPED] * (best.status != pb.PLAN_STATUS_OPTIMAL))
    return cast(pb.PlanResponse, best)


def play(client: Client, request: pb.ReplayRequest, advance: Advance = unseen) -> pb.ReplayResponse:
    for message in client.shuttle.Replay(split(request), timeout=LONGEST_REPLAY_S):
        advance(message.done, "")
    return message
