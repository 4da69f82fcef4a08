"""A shuttle plan or replay, followed to its end."""

from collections.abc import Callable

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.client import Client
from palletwise.runtime import checks
from palletwise.runtime.calls import LONGEST_PLAN_S, SHORTEST_PLAN_S, split
from palletwise.workflows import Advance, unseen

LONGEST_REPLAY_S = 4 * 3_600
SLACK_S = 60  # past the time limit, for sending a large shift and its plan


def best_plan(
    client: Client,
    shift: pb.Shift,
    time_limit_s: float,
    improved: Callable[[pb.PlanResponse], None] = lambda plan: None,
) -> pb.PlanResponse:
    """`improved` gets each plan on the way that is better than the one before."""
    checks.between(time_limit_s, SHORTEST_PLAN_S, LONGEST_PLAN_S, "time_limit_s")
    parts, seen = split(pb.StreamPlanRequest(shift=shift, time_limit_s=time_limit_s)), None
    for message in client.shuttle.StreamPlan(parts, timeout=2 * time_limit_s + SLACK_S):
        cost = message.plan.shortage_pallets, message.plan.extra_moves
        if not message.last and cost != seen:
            seen = cost
            improved(message.plan)
    return message.plan


def play(client: Client, request: pb.ReplayRequest, advance: Advance = unseen) -> pb.ReplayResponse:
    for message in client.shuttle.Replay(split(request), timeout=LONGEST_REPLAY_S):
        advance(message.done, "")
    return message
