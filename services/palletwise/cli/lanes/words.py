"""The lanes service's answers, for a person."""

from __future__ import annotations

from typing import TYPE_CHECKING

from palletwise.cli.output import counted, enum_word

if TYPE_CHECKING:
    from palletwise.api.lanes.v1 import resources_pb2 as pb


def site(it: pb.Site) -> str:
    flagged = f", {it.flagged_tasks:,} flagged" if it.flagged_tasks else ""
    return (
        f"Site {it.site}: {counted(it.lanes, 'lane')} ({it.free_lanes:,} free), "
        f"{counted(it.pallets, 'pallet')}, {counted(it.vehicles, 'vehicle')}, "
        f"{counted(it.queued_tasks, 'task')} queued and {it.running_tasks:,} running{flagged}."
    )


def move(it: pb.Task) -> str:
    """Such as "store P1 (A) from IN to L4"."""
    kind = enum_word(it, "kind")
    if not it.sku:
        return f"{kind} at {it.point}"
    load = f"{it.pallet.pallet} ({it.sku})" if it.pallet.pallet else it.sku
    start, end = (it.point, it.lane) if kind == "store" else (it.lane, it.point)
    return " ".join(filter(None, (kind, load, start and f"from {start}", end and f"to {end}")))


def task(it: pb.Task) -> str:
    state = enum_word(it, "state") + (f", {it.vehicle}" if it.vehicle else "")
    notes = [
        enum_word(it, "grounds") if it.grounds else "",
        "NEEDS A PERSON" if it.needs_attention else "",
        it.reason,
    ]
    return f"{it.task_id} {move(it)}: " + "; ".join(filter(None, (state, *notes)))


def consequences(them: pb.Consequences, *shown: pb.Task) -> str:
    skipped = {it.task_id for it in shown}
    tasks = {it.task_id: it for it in (*them.queued_again, *them.assigned, *them.flagged)}
    lines = [f"Also: {task(it)}" for task_id, it in tasks.items() if task_id not in skipped]
    if them.removed:
        names = ", ".join(pallet.pallet for pallet in them.removed[:10])
        lines.append(f"{counted(len(them.removed), 'pallet')} left the stock, such as {names}.")
    return "\n".join(lines)
