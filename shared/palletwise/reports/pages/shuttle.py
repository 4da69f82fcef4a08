"""The page of a shuttle plan."""

from collections import Counter
from collections.abc import Mapping

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports.pages import charts, colours
from palletwise.reports.pages.channels import Channels, channels_of, period_name
from palletwise.reports.pages.charts import Axis, Chart, Series
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Figure, Listing
from palletwise.runtime.words import counted, enum_word

MOST_MOVES = 20_000


def page(
    request: pb.PlanRequest, plan: pb.PlanResponse, inputs: Mapping[str, object] | None = None
) -> Page:
    """`inputs` names the files; the rest is told from the request."""
    shift, short = request.shift, plan.shortage_pallets
    ordered, channels = plan.picks + short, channels_of(shift)
    extra = counted(plan.extra_moves, "extra move") if plan.extra_moves else "no extra moves"
    picked = f"{plan.picks:,} of {ordered:,} ordered pallets are picked"
    if not short:
        picked = "Every ordered pallet is picked" if ordered else "Nothing is ordered"
    blockers = enum_word(shift, "blockers") if shift.blockers else "relocate"
    places = sum(channel.depth for channel in channels)
    limit_s = request.time_limit_s or 10
    return Page(
        kind="Shuttle plan",
        answer=f"{picked}, with {extra}.",
        detail=_grounds(plan),
        warnings=plan.warnings,
        keys=[
            Key("Picked", plan.picks, f"of {counted(ordered, 'pallet')}"),
            Key("Short", short, _causes(plan), alarming=bool(short)),
            Key("Extra moves", plan.extra_moves, _extra_kinds(plan)),
            Key("Rack filled", f"{len(shift.stock) / max(places, 1):.0%}", "at the start"),
        ],
        pictures=[
            Channels(
                "The channels, period by period",
                "A row a channel, with the pick face on the left, once the period's arrivals are "
                "stored. Choose a SKU or a pallet to follow it.",
                shift,
                plan,
            ),
            *_by_period(plan),
        ],
        tables=[_shortages(plan), _pick_list(plan)],
        inputs={
            **(inputs or {}),
            "Rack": f"{counted(len(channels), 'channel')}, {counted(places, 'place')}",
            "In stock": counted(len(shift.stock), "pallet"),
            "Arriving": counted(len(shift.arrivals), "pallet"),
            "Flow": "LIFO" if shift.flow == pb.FLOW_LIFO else "FIFO",
            "Blockers": blockers.capitalize(),
            **({"Staging places": shift.staging_places} if blockers == "stage" else {}),
            "Time": f"{plan.solve_s:.1f} s, of at most {limit_s:g} s",
        },
    )


def _grounds(plan: pb.PlanResponse) -> str:
    if plan.status == pb.PLAN_STATUS_OPTIMAL:
        return "This is proven best: no plan picks more, or as many with fewer extra moves."
    if plan.shortage_bound < plan.shortage_pallets:
        gain = f"pick up to {plan.shortage_pallets - plan.shortage_bound:,} more"
        return f"It is not proven best: with a longer time limit, a plan might {gain}."
    saved = counted(plan.extra_moves - plan.extra_moves_bound, "extra move")
    return f"No plan picks more. One may exist that saves up to {saved}."


def _causes(plan: pb.PlanResponse) -> str:
    causes: Counter[str] = Counter()
    for shortage in plan.shortages:
        causes[enum_word(shortage, "cause")] += shortage.pallets
    return _listed(causes) or "pallets"


def _extra_kinds(plan: pb.PlanResponse) -> str:
    kinds = {
        "relocated": plan.relocations,
        "staged": plan.staged_pallets,
        "set aside": plan.set_aside_pallets,
    }
    return _listed(kinds) or "no blocker is moved"


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)


def _by_period(plan: pb.PlanResponse) -> list[Chart]:
    entries: list[pb.Move | pb.Shortage] = [*plan.moves, *plan.shortages]
    names = dict(sorted((entry.period, period_name(entry)) for entry in entries))
    if len(names) < 2:
        return []
    picks = Counter(move.period for move in plan.moves if move.kind == pb.MOVE_KIND_PICK)
    extra = Counter(move.period for move in plan.moves if move.kind != pb.MOVE_KIND_PUTAWAY) - picks
    short: Counter[int] = Counter()
    for shortage in plan.shortages:
        short[shortage.period] += shortage.pallets
    periods = list(names.values()) if entries[0].date else [str(period) for period in names]
    series = [
        Series(name, periods, [counts[period] for period in names], colour)
        for name, counts, colour in (
            ("Picked", picks, colours.BLUE),
            ("Extra moves", extra, colours.ORANGE),
            ("Short", short, colours.RED),
        )
        if counts
    ]
    caption = "Picks, the moves that clear their way, and what stays short."
    return [charts.bars("Work by period", caption, series, Axis("Period"), Axis("Pallets"))]


def _shortages(plan: pb.PlanResponse) -> Listing:
    rows = [
        (s.date or str(s.period), s.sku, s.pallets, enum_word(s, "cause").capitalize())
        for s in plan.shortages
    ]
    caption = "Blocked pallets are in the rack, but out of reach. A shortage is not made up later."
    header = "Period", "SKU", "Pallets", "Cause"
    return Listing("Shortages", header, rows, caption if rows else "", "Nothing is short.")


def _pick_list(plan: pb.PlanResponse) -> Listing:
    ids = [name for name in ("pallet", "order") if any(getattr(m, name) for m in plan.moves)]
    ends = {
        pb.MOVE_KIND_PICK: "shipping",
        pb.MOVE_KIND_STAGE: "staging",
        pb.MOVE_KIND_SET_ASIDE: "aside",
    }
    rows = [
        (
            Figure(f"{number:,}"),
            move.date or str(move.period),
            enum_word(move, "kind").capitalize(),
            move.sku,
            move.from_channel or ("staging" if move.kind == pb.MOVE_KIND_PICK else "receiving"),
            move.to_channel or ends[move.kind],
            *(getattr(move, name) for name in ids),
        )
        for number, move in enumerate(plan.moves, 1)
    ]
    header = "No.", "Period", "Move", "SKU", "From", "To", *map(str.capitalize, ids)
    return Listing("Pick list", header, rows, "In the order to do them.", limit=MOST_MOVES)
