"""What a lack of time has done to a plan, in warnings."""

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime.errors import Reason, Refusal

FAIR_SHARE = 0.5  # of a processor, from the call's arrival
TELLING_S = 0.5  # over a shorter time, that share is mostly chance
RETRY = "The call may be retried"


def starved(used_s: float, passed_s: float) -> bool:
    return passed_s >= TELLING_S and used_s < FAIR_SHARE * passed_s


def no_plan(seconds: float) -> Refusal:
    message = (
        f"no plan was found in {seconds:,.1f} s. The server is too busy, or the time is too short "
        f"for this shift. {RETRY}, and a longer time limit helps"
    )
    return Refusal(Reason.BUSY, message, details={"searched_s": round(seconds, 3)})


def busy_server(plan: pb.PlanResponse, used_s: float, passed_s: float) -> list[str]:
    if _proven(plan) or not starved(used_s, passed_s):
        return []
    return [
        f"The server was busy, so the search had only {used_s / passed_s:.0%} of a processor. "
        "Another try, or a longer time limit, may give a better plan."
    ]


def cut_short(plan: pb.PlanResponse, allowed_s: float, limit_s: float) -> list[str]:
    if _proven(plan) or allowed_s >= limit_s:
        return []
    return [
        f"The call's deadline left {allowed_s:,.1f} s of the time limit of {limit_s:,g} s. "
        "A later deadline may give a better plan."
    ]


def stopped_early(plan: pb.PlanResponse) -> list[str]:
    text = "The server was stopping, so the search ended early. Another try may give a better plan."
    return [] if _proven(plan) else [text]


def _proven(plan: pb.PlanResponse) -> bool:
    return plan.status == pb.PLAN_STATUS_OPTIMAL
