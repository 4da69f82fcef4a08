"""The shuttle service's answers, in words and as a table to save."""

from collections.abc import Sequence

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports.parts import Export, Listing, listing
from palletwise.runtime.words import counted, enum_word

SHOWN = 12


def cost(plan: pb.PlanResponse | pb.CheckPlanResponse) -> str:
    return f"{plan.shortage_pallets:,} short, {counted(plan.extra_moves, 'extra move')}"


def answer(plan: pb.PlanResponse) -> str:
    return f"{counted(plan.picks, 'pick')}, {cost(plan)}. {_grounds(plan)}"


def shortages(found: Sequence[pb.Shortage]) -> Listing:
    rows = ((str(it.date or it.period), it.sku, it.pallets, enum_word(it, "cause")) for it in found)
    return listing(("Period", "SKU", "Short", "Cause"), rows, limit=SHOWN)


def moves(found: Sequence[pb.Move]) -> Listing:
    rows = (
        (str(it.date or it.period), enum_word(it, "kind"), it.sku, it.from_channel, it.to_channel)
        for it in found
    )
    return listing(("Period", "Move", "SKU", "From", "To"), rows, limit=SHOWN)


def moves_table(found: Sequence[pb.Move]) -> Export:
    names = "sku", "from_channel", "to_channel", "pallet", "order"
    rows = (
        [step, it.date or it.period, enum_word(it, "kind"), *(getattr(it, name) for name in names)]
        for step, it in enumerate(found, 1)
    )
    return Export(("step", "period", "kind", *names), rows)


def _grounds(plan: pb.PlanResponse) -> str:
    if not plan.gap:
        return "This is proven best."
    if plan.shortage_bound < plan.shortage_pallets:
        return f"Not proven best: at least {plan.shortage_bound:,} must be short."
    return (
        "No plan has fewer short. Not proven best: it takes at least "
        f"{counted(plan.extra_moves_bound, 'extra move')}."
    )
