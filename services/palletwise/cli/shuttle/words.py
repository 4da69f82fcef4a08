"""The shuttle service's answers, for a person."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from palletwise.cli.output import columns, counted, enum_word

if TYPE_CHECKING:
    from palletwise.api.shuttle.v1 import shuttle_pb2 as pb

SHOWN = 12


def cost(plan: pb.PlanResponse | pb.CheckPlanResponse) -> str:
    return f"{plan.shortage_pallets:,} short, {counted(plan.extra_moves, 'extra move')}"


def grounds(plan: pb.PlanResponse) -> str:
    if not plan.gap:
        return "This is proven best."
    if plan.shortage_bound < plan.shortage_pallets:
        return f"Not proven best: at least {plan.shortage_bound:,} must be short."
    return (
        "No plan has fewer short. Not proven best: it takes at least "
        f"{counted(plan.extra_moves_bound, 'extra move')}."
    )


def shortages(found: Sequence[pb.Shortage]) -> str:
    rows = [(str(it.date or it.period), it.sku, it.pallets, enum_word(it, "cause")) for it in found]
    more = f"\n... and {len(rows) - SHOWN:,} more" if len(rows) > SHOWN else ""
    return columns(("Period", "SKU", "Short", "Cause"), rows[:SHOWN]) + more


def moves(found: Sequence[pb.Move]) -> str:
    rows = [
        (str(it.date or it.period), enum_word(it, "kind"), it.sku, it.from_channel, it.to_channel)
        for it in found[:SHOWN]
    ]
    more = f"\n... and {len(found) - SHOWN:,} more; --out writes them all" * (len(found) > SHOWN)
    return columns(("Period", "Move", "SKU", "From", "To"), rows) + more
