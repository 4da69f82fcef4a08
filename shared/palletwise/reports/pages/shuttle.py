"""The page of a shuttle plan."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.channels.rack import Rack, channels_of
from palletwise.reports import shuttle as words
from palletwise.reports.pages import charts, colours
from palletwise.reports.pages.channels import Channels, spans
from palletwise.reports.pages.charts import Axis, Chart, Series
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Figure, Listing
from palletwise.runtime.words import counted, enum_word

MOST_MOVES, MOST_ROWS = 20_000, 5_000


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
    stored = sum(map(len, Rack(shift, shift.made).channels.values()))
    limit_s = request.time_limit_s or 10
    return Page(
        kind="Shuttle plan",
        answer=f"{picked}, with {extra}.",
        detail=" ".join((_grounds(shift, plan), *words.remarks(shift, plan))),
        warnings=plan.warnings,
        keys=[
            Key("Picked", plan.picks, f"of {counted(ordered, 'pallet')}"),
            Key("Short", short, _causes(plan), alarming=bool(short)),
            Key("Extra moves", plan.extra_moves, _extra_kinds(plan)),
            Key("Channel visits", plan.channel_visits, "by the shuttle"),
            Key("Rack filled", f"{stored / max(places, 1):.0%}", "at the start"),
        ],
        pictures=[
            Channels(
                "The channels, period by period",
                "Each row is a channel, with the pick face on the left. "
                "The period's arrivals are already "
                "stored. Choose a SKU or a pallet to follow it.",
                shift,
                plan,
            ),
            *_by_period(plan),
        ],
        tables=[*_loads(plan), _shortages(plan), _pick_list(plan, len(shift.made))],
        inputs={
            **(inputs or {}),
            "Rack": f"{counted(len(channels), 'channel')}, {counted(places, 'place')}",
            "In stock": counted(len(shift.stock), "pallet"),
            "Arriving": counted(len(shift.arrivals), "pallet"),
            "Flow": "LIFO" if shift.flow == pb.FLOW_LIFO else "FIFO",
            "Blockers": blockers.capitalize(),
            **_choices(shift),
            "Time": f"{plan.solve_s:.1f} s, of at most {limit_s:g} s",
        },
    )


def _choices(shift: pb.Shift) -> dict[str, object]:
    """Those that were made."""
    found: dict[str, object] = {}
    if shift.HasField("staging_places"):
        found["Staging places"] = shift.staging_places
    if shift.staged:
        found["In staging"] = counted(len(shift.staged), "pallet")
    if shift.HasField("rotation_days"):
        found["Rotation window"] = counted(shift.rotation_days, "day")
    if start := f"{shift.start_date} {shift.start_time}".strip():
        found["Start"] = start
    if crew := shift.crew.ListFields():
        found["Crew"] = ", ".join(f"{field.name} {value:g}" for field, value in crew)
    return found


def _grounds(shift: pb.Shift, plan: pb.PlanResponse) -> str:
    among = words.scope(shift, plan)
    if plan.status == pb.PLAN_STATUS_OPTIMAL:
        return f"This is proven best: no plan picks more, or as many with fewer extra moves.{among}"
    if plan.shortage_bound < plan.shortage_pallets:
        gain = f"pick up to {plan.shortage_pallets - plan.shortage_bound:,} more"
        return f"It is not proven best: with a longer time limit, a plan might {gain}.{among}"
    if plan.extra_moves_bound >= plan.extra_moves:
        return words.unproven_rules(shift, plan)
    saved = counted(plan.extra_moves - plan.extra_moves_bound, "extra move")
    return f"No plan picks more. One may exist that saves up to {saved}.{among}"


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
    runs = spans(list(plan.moves), list(plan.shortages))
    if len(runs) < 2:
        return []
    kinds = [Counter(move.kind for period in run for move in period.moves) for run in runs]
    picks = [it[pb.MOVE_KIND_PICK] for it in kinds]
    extra = [it.total() - it[pb.MOVE_KIND_PICK] - it[pb.MOVE_KIND_PUTAWAY] for it in kinds]
    short = [sum(it.pallets for period in run for it in period.shortages) for run in runs]
    names = [run[0].name.removeprefix("Period ") for run in runs]
    series = [
        Series(name, names, counts, colour)
        for name, counts, colour in (
            ("Picked", picks, colours.BLUE),
            ("Extra moves", extra, colours.ORANGE),
            ("Short", short, colours.RED),
        )
        if any(counts)
    ]
    caption = "Picks, the moves that clear their way, and what stays short."
    if len(runs[0]) > 1:
        caption += f" Each bar adds up {len(runs[0])} periods, and is named after the first."
    return [charts.bars("Work by period", caption, series, Axis("Period"), Axis("Pallets"))]


def _loads(plan: pb.PlanResponse) -> list[Listing]:
    if not words.are_trucks(plan.loads):
        return []
    return [replace(words.loads(plan.loads, MOST_ROWS), title="Loads")]


def _shortages(plan: pb.PlanResponse) -> Listing:
    caption = "What is short is not picked later."
    if any(it.cause == pb.SHORTAGE_CAUSE_BLOCKED for it in plan.shortages):
        caption += " The cause 'blocked' means that the pallet stands behind others."
    return replace(
        words.shortages(plan.shortages),
        title="Shortages",
        caption=caption if plan.shortages else "",
        empty="Nothing is short.",
        limit=MOST_ROWS,
    )


def _pick_list(plan: pb.PlanResponse, made: int) -> Listing:
    names = "pallet", "order", "door", "lot", "expires"
    ids = [name for name in names if any(getattr(move, name) for move in plan.moves)]
    notes = dict.fromkeys(words.before_shift(plan), "Before the shift")
    notes |= {i: "Kept" for i, move in enumerate(plan.moves) if move.kept}
    ends = {
        pb.MOVE_KIND_PICK: "shipping",
        pb.MOVE_KIND_STAGE: "staging",
        pb.MOVE_KIND_SET_ASIDE: "aside",
    }
    rows = [
        (
            Figure(f"{made + i + 1:,}"),
            words.period(move),
            enum_word(move, "kind").capitalize(),
            move.sku,
            move.from_channel or ("staging" if move.kind == pb.MOVE_KIND_PICK else "receiving"),
            move.to_channel or ends[move.kind],
            *(getattr(move, name) for name in ids),
            *[notes.get(i, "")] * bool(notes),
        )
        for i, move in enumerate(plan.moves)
    ]
    more = *map(str.capitalize, ids), *["Note"] * bool(notes)
    header = "No.", "Period", "Move", "SKU", "From", "To", *more
    return Listing("Pick list", header, rows, "In the order to do them.", limit=MOST_MOVES)
