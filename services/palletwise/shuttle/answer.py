"""A plan as the caller gets it: checked, counted, and with its bounds."""

from collections import Counter
from collections.abc import Sequence

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle import loads, timing, warnings
from palletwise.shuttle.check import check
from palletwise.shuttle.shortages import Shortages

_USEFUL = pb.MOVE_KIND_PICK, pb.MOVE_KIND_PUTAWAY


def verdict(
    shift: pb.Shift, moves: Sequence[pb.Move], allotted: Sequence[int]
) -> pb.CheckPlanResponse:
    """Also gives each move its load. `allotted` is by row of demand."""
    shortages = Shortages(shift, allotted)
    outcome = check(shift, moves, shortages.watch)
    if outcome.fault:
        return pb.CheckPlanResponse(fault=outcome.fault, fault_index=outcome.fault_index)
    trucks = loads.loads(shift, moves, outcome)
    if shift.HasField("crew"):
        timing.estimate(shift, moves, trucks)
    found = pb.CheckPlanResponse(
        legal=True,
        shortage_pallets=sum(load.shortage_pallets for load in trucks),
        extra_moves=sum(move.kind not in _USEFUL for move in moves),
        shortages=shortages.explain(outcome),
        channel_visits=loads.channel_visits(moves),
        rotation_faults=outcome.rotation_faults,
        loads=trucks,
    )
    found.warnings.extend(warnings.of_the_plan(shift, moves, found))
    return found


def answer(shift: pb.Shift, moves: list[pb.Move], allotted: Sequence[int]) -> pb.PlanResponse:
    """Its figures are the checker's, and not the solver's."""
    found, kinds = verdict(shift, moves, allotted), Counter(move.kind for move in moves)
    if not found.legal:
        raise AssertionError(f"move {found.fault_index} of a plan is illegal: {found.fault}")
    return pb.PlanResponse(
        **{field.name: value for field, value in found.ListFields() if field.name != "legal"},
        picks=kinds[pb.MOVE_KIND_PICK],
        set_aside_pallets=kinds[pb.MOVE_KIND_SET_ASIDE],
        staged_pallets=kinds[pb.MOVE_KIND_STAGE],
        relocations=kinds[pb.MOVE_KIND_RELOCATE],
        moves=moves,
        before_shift=[moves[index] for index in loads.before_shift(shift, moves)],
    )


def set_bounds(plan: pb.PlanResponse, short_by: int, extra_by: int, proven: bool) -> None:
    """The bounds are so far below the plan's figures."""
    if short_by < 0 or extra_by < 0:
        raise AssertionError(f"the bounds are {-short_by} and {-extra_by} above a legal plan")
    plan.shortage_bound = plan.shortage_pallets - short_by
    plan.extra_moves_bound = plan.extra_moves - extra_by
    plan.gap = short_by / plan.shortage_pallets if short_by else extra_by / max(plan.extra_moves, 1)
    plan.status = pb.PLAN_STATUS_OPTIMAL if proven else pb.PLAN_STATUS_FEASIBLE
