"""A plan as the caller gets it: checked, counted, and with its bounds."""

from collections import Counter

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle.check import check


def answer(shift: pb.Shift, moves: list[pb.Move]) -> pb.PlanResponse:
    """Its figures are the checker's, and not the solver's."""
    verdict, kinds = check(shift, moves), Counter(move.kind for move in moves)
    if not verdict.legal:
        raise AssertionError(f"move {verdict.fault_index} of a plan is illegal: {verdict.fault}")
    return pb.PlanResponse(
        shortage_pallets=verdict.shortage_pallets,
        extra_moves=verdict.extra_moves,
        picks=kinds[pb.MOVE_KIND_PICK],
        set_aside_pallets=kinds[pb.MOVE_KIND_SET_ASIDE],
        staged_pallets=kinds[pb.MOVE_KIND_STAGE],
        relocations=kinds[pb.MOVE_KIND_RELOCATE],
        shortages=verdict.shortages,
        moves=moves,
    )


def with_bounds(plan: pb.PlanResponse, short: int, extra: int) -> pb.PlanResponse:
    if short > plan.shortage_pallets or extra > plan.extra_moves:
        raise AssertionError(f"the bounds {short} and {extra} are above a legal plan")
    plan.shortage_bound, plan.extra_moves_bound = short, extra
    proven = short == plan.shortage_pallets
    value, bound = (plan.extra_moves, extra) if proven else (plan.shortage_pallets, short)
    plan.gap = (value - bound) / max(value, 1)
    plan.status = pb.PLAN_STATUS_FEASIBLE if plan.gap else pb.PLAN_STATUS_OPTIMAL
    return plan
