"""The shuttle service's answers, in words and as a table to save."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import ceil

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports.parts import Export, Listing, Part, listing
from palletwise.runtime.words import counted, counted_are, enum_word, some

SHOWN = 12

Timed = pb.Move | pb.Shortage | pb.Load


def when(entry: Timed | pb.Demand) -> str:
    """Its date and its time, as far as it has them. Empty if its period is only a number."""
    return f"{entry.date} {entry.time}".strip()


def period(entry: Timed) -> str:
    return when(entry) or str(entry.period)


def minutes(seconds: float) -> str:
    """Rounded up, so that a late load is never 0 min late."""
    return f"{ceil(seconds / 60):,} min"


def ready(load: pb.Load) -> str:
    """Without its date, if that is the departure's."""
    if load.ready:
        return load.ready.removeprefix(f"{load.date} ")
    return f"after {minutes(load.ready_s)}" if load.HasField("ready_s") else ""


def cost(plan: pb.PlanResponse | pb.CheckPlanResponse) -> str:
    return f"{plan.shortage_pallets:,} short, {counted(plan.extra_moves, 'extra move')}"


def answer(shift: pb.Shift, plan: pb.PlanResponse) -> str:
    return f"{counted(plan.picks, 'pick')}, {cost(plan)}. {_grounds(shift, plan)}"


def scope(shift: pb.Shift, plan: pb.PlanResponse) -> str:
    """A sentence to follow a bound or a proof, if a plan that breaks a rule might do better."""
    if not (rules := _rules(shift, plan)):
        return ""
    return f" This holds among the plans that follow {' and '.join(rules)}."


def unproven_rules(shift: pb.Shift, plan: pb.PlanResponse) -> str:
    """Of a plan that meets both of its bounds, and yet is not proven best."""
    rules = " or ".join(_rules(shift, plan)) or "priorities, departures or rotation"
    return (
        "The pallets short and the extra moves are at their lower bounds. "
        f"It is not proven best, because another plan may follow {rules} better."
    )


def _rules(shift: pb.Shift, plan: pb.PlanResponse) -> list[str]:
    """Those that come before the extra moves. Without a shortage, no order had to give way."""
    short, demand = plan.shortage_pallets > 0, shift.demand
    apply = {
        "the priorities": len({it.priority for it in demand}) > 1,
        "the order of departure": short and len({(it.period, when(it)) for it in demand}) > 1,
        "the rotation window": shift.HasField("rotation_days"),
    }
    return [rule for rule, applies in apply.items() if applies]


def is_done(load: pb.Load) -> bool:
    """Nothing is left to pick for it, as after planning again."""
    return not (load.picks or load.shortage_pallets)


def visits(plan: pb.PlanResponse | pb.CheckPlanResponse) -> str:
    return f"It takes {counted(plan.channel_visits, 'channel visit')}." * bool(plan.channel_visits)


def remarks(shift: pb.Shift, plan: pb.PlanResponse) -> list[str]:
    """What was made and kept, what can be done early, and what rotation costs."""
    said = []
    if made := len(shift.made):
        said.append(f"The plan starts at step {made + 1:,}, after {counted(made, 'move')} made.")
        said.append("Its picks and load numbers are new, so replace all printed sheets.")
    if kept := sum(move.kept for move in plan.moves):
        said.append(f"It keeps {counted(kept, 'move')} of the previous plan.")
    if early := len(plan.before_shift):
        said.append(f"{counted(early, 'relocation')} can be done before the shift.")
    if plan.HasField("extra_moves_without_rotation"):
        more = plan.extra_moves - plan.extra_moves_without_rotation
        price = counted(more, "extra move") if more > 0 else "no extra moves"
        said.append(f"The rotation window costs {price}.")
    return said


def shortages(found: Sequence[pb.Shortage]) -> Listing:
    header = _period_heading(found), "Order", "Door", "SKU", "Short", "Cause", "Reason"
    rows = (
        (period(it), it.order, it.door, it.sku, it.pallets, enum_word(it, "cause"), it.reason)
        for it in found
    )
    return _without_blank_columns(header, rows, SHOWN)


def are_trucks(found: Sequence[pb.Load]) -> bool:
    """Without doors, times and a crew, a list of loads would say nothing new."""
    return any(it.door or it.time or it.HasField("ready_s") for it in found)


def loads(found: Sequence[pb.Load], most: int = SHOWN) -> Listing:
    """The late ones, however many, and then the earliest others up to `most` in all.

    Those that are done get only the room that is left.
    """
    room = max(0, most - sum(bool(it.late_s) for it in found))
    in_time = {it.load for it in sorted((it for it in found if not it.late_s), key=is_done)[:room]}
    figures = "Picks", "Short", "State", "Ready (estimate)", "Late"
    header = "Load", _period_heading(found), "Door", "Orders", *figures
    rows = (
        (
            it.load,
            period(it),
            it.door,
            some(it.orders, 3, str),
            *(("", "", "Done") if is_done(it) else (it.picks, it.shortage_pallets, "")),
            ready(it),
            minutes(it.late_s) if it.late_s else "",
        )
        for it in found
        if it.late_s or it.load in in_time
    )
    table = _without_blank_columns(header, rows)
    if not (rest := len(found) - len(table.rows)):
        return table
    timed = any(it.ready for it in found)
    hidden = f"{counted_are(rest, 'more load')} not shown."
    return replace(table, caption=hidden + " Every late load is shown." * timed)


def trucks(found: Sequence[pb.Load]) -> list[Part]:
    if not are_trucks(found):
        return []
    return [table := loads(found), table.caption]


def moves(found: Sequence[pb.Move]) -> Listing:
    rows = (
        (period(it), enum_word(it, "kind"), it.sku, it.from_channel, it.to_channel) for it in found
    )
    return listing((_period_heading(found), "Move", "SKU", "From", "To"), rows, limit=SHOWN)


def before_shift(plan: pb.PlanResponse) -> set[int]:
    """The indexes in `plan.moves` of the relocations that can be done before the shift."""

    def way(move: pb.Move) -> tuple[int, str, str, str, str]:
        return move.kind, move.from_channel, move.to_channel, move.sku, move.pallet

    found: set[int] = set()
    early = plan.before_shift
    for i, move in enumerate(plan.moves):
        if len(found) < len(early) and not move.load and way(move) == way(early[len(found)]):
            found.add(i)
    return found


def moves_table(made: Sequence[pb.Move], plan: pb.PlanResponse) -> Export:
    """The made moves come first, so that the table still starts from the same stock."""
    names = "sku", "from_channel", "to_channel", "pallet", "order", "door", "lot", "expires"
    early = {len(made) + i for i in before_shift(plan)}
    rows = (
        [
            i + 1,
            when(it) or it.period,
            enum_word(it, "kind"),
            *(getattr(it, name) for name in names),
            it.load or None,
            *("yes" if flag else "" for flag in (i < len(made), it.kept, i in early)),
        ]
        for i, it in enumerate((*made, *plan.moves))
    )
    return Export(("step", "period", "kind", *names, "load", "done", "kept", "before_shift"), rows)


def _period_heading(found: Iterable[Timed]) -> str:
    return "Departure" if any(it.time for it in found) else "Period"


def _without_blank_columns(
    header: Sequence[str], rows: Iterable[Sequence[object]], limit: int = 0
) -> Listing:
    body = list(rows)
    used = [i for i in range(len(header)) if any(row[i] != "" for row in body)]
    return listing([header[i] for i in used], ([row[i] for i in used] for row in body), limit=limit)


def _grounds(shift: pb.Shift, plan: pb.PlanResponse) -> str:
    among = scope(shift, plan)
    if plan.status == pb.PLAN_STATUS_OPTIMAL:
        return f"This is proven best.{among}"
    if plan.shortage_bound < plan.shortage_pallets:
        return (
            "This is not proven best. "
            f"No plan can have fewer than {plan.shortage_bound:,} short.{among}"
        )
    if plan.extra_moves_bound >= plan.extra_moves:
        return unproven_rules(shift, plan)
    return (
        "No plan has fewer pallets short. "
        "The extra moves are not proven best: every plan needs at least "
        f"{counted(plan.extra_moves_bound, 'extra move')}.{among}"
    )
