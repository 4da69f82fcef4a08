"""The page of a replay on a block-stacking floor, live or simulated."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.reports.estimates import duration
from palletwise.reports.pages import charts, colours, traffic
from palletwise.reports.pages.charts import Axis, Chart, Series
from palletwise.reports.pages.floor import lane_use
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Figure, Listing
from palletwise.runtime.words import counted, enum_word

BUSIEST = 10
_COLOURS = colours.BLUE, colours.GREY, colours.ORANGE, colours.TEAL
_QUEUE = "The most moves that waited at once for a vehicle, for stock or for room."


def page(
    study: ReplayStudy,
    replay: pb.FloorReplay,
    others: Sequence[pb.FloorReplay],
    inputs: Mapping[str, object],
    time_zone: str = "UTC",
) -> Page:
    """`others` are the same moves under other rule sets."""
    rules, floor = replay.rules, study.floor
    named = {enum_word(other.rules, "rule_set").capitalize(): other for other in others}
    name = enum_word(rules, "rule_set").capitalize()
    name = f"{name}, adjusted" if name in named else name
    runs = {name: replay} | named
    start = datetime.fromtimestamp(study.moves[0].time_s if study.moves else 0, ZoneInfo(time_zone))
    congestion = replay.congestion if replay.HasField("congestion") else None
    seen = traffic.sections(floor, replay.tracks, congestion, rules.separation_m)
    return Page(
        kind="Lanes replay",
        answer=f"With {counted(study.vehicles, 'vehicle')}, a move takes "
        f"{replay.metres_per_move:,.0f} m of driving and is done in "
        f"{duration(replay.mean_service_s)}.",
        detail=f"{_comparison(replay, named)} {seen.bottleneck}".strip(),
        warnings=replay.warnings,
        keys=[
            Key("Travel per move", f"{replay.metres_per_move:,.1f} m", _loaded(replay)),
            Key(
                "Request to drop",
                duration(replay.mean_service_s),
                f"95% within {duration(replay.p95_service_s)}",
            ),
            Key("To overflow", replay.overflow_pallets, "pallets", bool(replay.overflow_pallets)),
            Key("Moves", replay.moves, f"in {counted(len(floor.lanes), 'lane')}"),
        ],
        pictures=[
            *seen.pictures,
            lane_use(floor, replay.lane_moves),
            *_by_rule(runs),
            *_over_time(runs, start),
        ],
        tables=[_figures(runs), *seen.tables, _busiest(floor, replay)],
        inputs={
            **inputs,
            "Rules": name,
            "Choice of lane": enum_word(rules, "lane_rule").capitalize(),
            "Lane to empty": enum_word(rules, "emptying_rule").capitalize(),
            "Dispatch": enum_word(rules, "dispatch_rule").capitalize(),
            "Vehicles": f"{study.vehicles:,}, at {rules.speed_m_s:g} m/s",
            "Handling": f"{rules.handling_s:g} s at each end",
            **({"Separation": f"{rules.separation_m:g} m"} if rules.separation_m else {}),
            "Pallet pitch": f"{floor.pallet_pitch_mm or 1_400:,} mm",
            "Time zone": time_zone,
        },
        seed=rules.seed,
    )


def _loaded(replay: pb.FloorReplay) -> str:
    return f"{replay.loaded_metres_per_move:,.1f} m of it loaded"


def _comparison(replay: pb.FloorReplay, others: Mapping[str, pb.FloorReplay]) -> str:
    text = f"These are means, under the {enum_word(replay.rules, 'rule_set')} rules."
    if not others or not replay.moves:
        return text
    name = min(others, key=lambda name: others[name].metres_per_move)
    return (
        f"{text} Of the other rule sets, {name.lower()} drives least: "
        f"{others[name].metres_per_move:,.0f} m, done in {duration(others[name].mean_service_s)}."
    )


def _by_rule(runs: Mapping[str, pb.FloorReplay]) -> list[Chart]:
    def parts(whole: str, part: str, names: tuple[str, str]) -> list[Series]:
        firsts = [getattr(run, part) for run in runs.values()]
        rests = [getattr(run, whole) - getattr(run, part) for run in runs.values()]
        return [
            Series(names[0], list(runs), firsts, colours.BLUE),
            Series(names[1], list(runs), rests, colours.SKY),
        ]

    travel = parts("metres_per_move", "loaded_metres_per_move", ("Loaded", "Empty"))
    service = parts("mean_service_s", "mean_wait_s", ("Waiting", "With a vehicle"))
    return [
        charts.bars(title, caption, series, Axis(), unit, stacked=True, horizontal=True, half=True)
        for title, caption, series, unit in (
            ("Travel by rule", "The mean for a move.", travel, Axis("Metres", ",.0f")),
            ("Service by rule", "The mean from request to drop.", service, Axis("Seconds", ",.0f")),
        )
    ]


def _over_time(runs: Mapping[str, pb.FloorReplay], start: datetime) -> list[Chart]:
    def chart(title: str, caption: str, field: str, unit: str, compared: bool = True) -> Chart:
        series = [
            Series(
                name,
                [datetime.fromtimestamp(start_s + s.time_s, start.tzinfo) for s in run.samples],
                [getattr(sample, field) for sample in run.samples],
                colour,
            )
            for (name, run), colour in zip(runs.items(), _COLOURS, strict=False)
        ]
        shown = series if compared else series[:1]
        return charts.lines(title, caption, shown, Axis(), Axis(unit), half=True)

    start_s = start.timestamp()
    piled = any(
        run.overflow_pallets or any(sample.overflow_pallets for sample in run.samples)
        for run in runs.values()
    )
    about = "In the lanes and at the overflow point." if piled else "The lanes held all of it."
    # A result that was stored by an earlier version has no peaks.
    peaks = any(sample.most_waiting_tasks for sample in next(iter(runs.values())).samples)
    made = [
        chart("Stock", about, "stock_pallets", "Pallets", compared=False),
        chart("The queue", _QUEUE, "most_waiting_tasks" if peaks else "waiting_tasks", "Moves"),
    ]
    if piled:
        about = "Pallets for which no lane had room."
        made.append(chart("Overflow", about, "overflow_pallets", "Pallets"))
    return made


def _figures(runs: Mapping[str, pb.FloorReplay]) -> Listing:
    header = "Rules", "Travel, m", "Loaded, m", "Service, s", "95% within, s", "To overflow"
    rows = [
        (
            name,
            Figure(f"{run.metres_per_move:,.1f}"),
            Figure(f"{run.loaded_metres_per_move:,.1f}"),
            round(run.mean_service_s),
            round(run.p95_service_s),
            run.overflow_pallets,
            run.unserved_moves,
        )
        for name, run in runs.items()
    ]
    caption = "The other rule sets are simulated, with the same moves, fleet and seed."
    return Listing("By rule", (*header, "Not served"), rows, caption * (len(runs) > 1), marked=0)


def _busiest(floor: pb.Floor, replay: pb.FloorReplay) -> Listing:
    lanes = sorted(zip(floor.lanes, replay.lane_moves, strict=True), key=lambda pair: -pair[1])
    rows = [
        (lane.lane, lane.depth, moves, Figure(f"{moves / lane.depth:,.1f}"))
        for lane, moves in lanes[:BUSIEST]
    ]
    caption = f"{sum(not moves for _, moves in lanes):,} of {len(lanes):,} lanes had no move."
    return Listing(
        "The busiest lanes", ("Lane", "Depth", "Moves", "Moves per place"), rows, caption
    )
