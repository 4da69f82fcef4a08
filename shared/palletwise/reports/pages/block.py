"""The pages of the block-stacking studies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.reports import block_layouts as say
from palletwise.reports import estimates
from palletwise.reports.block import Words
from palletwise.reports.block_tables import Outcomes
from palletwise.reports.pages import charts, colours, traffic
from palletwise.reports.pages.charts import Axis, Chart, Series
from palletwise.reports.pages.floor import lane_use
from palletwise.reports.pages.page import Key, Page, Picture
from palletwise.reports.parts import Figure, Listing
from palletwise.runtime.words import counted, enum_word

MOST_BARS = 24
_WASTE, _TRAVEL = Axis("Wasted volume, m³", ",.0f"), Axis("Travel, km", ",.6~r")


def page(study: Any, result: Any, words: Words, chosen: int, source: Mapping[str, object]) -> Page:
    """For any of the three studies. `chosen` is the index of the layout to draw."""
    first: list[Picture]
    if isinstance(result, pb.SimulationStudyResult):
        kind, layouts = "Block-stacking simulation", list(result.layouts)
        first = [_compared(layouts, chosen)] if len(layouts) > 1 else []
    elif isinstance(result, pb.LayoutStudyResult):
        kind, layouts = "Block-stacking layout search", [*(result.front or [result.nearest_miss])]
        layouts += [result.baseline] * result.HasField("baseline")
        first = [_front(result, chosen)]
    else:
        kind, layouts = "Fleet sizing", list(result.curve)
        first = _fleet_curves(study.target, layouts)
    shown, is_fleet = layouts[chosen], isinstance(result, pb.FleetStudyResult)
    floor = lane_use(shown.floor, shown.lane_moves, shown.size.place_width_mm)
    floor = replace(floor, caption=f"{floor.caption} {say.size(shown)} {say.dimensions(shown)}")
    if len(layouts) > 1 and not is_fleet:
        floor = replace(floor, title=f"The floor of No. {chosen + 1}, {shown.name}")
    seen = traffic.sections(shown.floor, shown.tracks, shown.congestion, shown.rules.separation_m)
    tables = [
        replace(table, marked=chosen if 1 < len(table.rows) == len(layouts) else None)
        for table in words.tables
    ]
    return Page(
        kind=kind,
        answer=words.answer,
        detail=" ".join(filter(None, words.details)),
        remarks=list(filter(None, words.remarks)),
        warnings=result.warnings,
        keys=_fleet_keys(shown) if is_fleet else _keys(shown),
        pictures=[
            *first,
            floor,
            *seen.pictures,
            _causes([shown] if is_fleet else layouts),
            *_over_time(shown, result.run.warm_up_days),
        ],
        tables=[*tables, *seen.tables, _skus(study.flows)],
        inputs={**source, **_inputs(study, shown)},
        seed=study.seed,
    )


def _keys(layout: pb.LayoutOutcome) -> list[Key]:
    waste, travel, short = layout.waste_m3, layout.travel_km, say.verdict(layout)
    per_move = f"{1000 * travel.mean / max(layout.moves.mean, 1):,.0f} m per move"
    of_all = f"{layout.wasted_share.mean:.0%} of the volume"
    wait = estimates.duration(layout.mean_wait_s.mean)
    return [
        *_capacity(layout),
        Key(
            "Wasted volume", f"{estimates.number(waste.mean)} m³", _with_margin(waste, "m³", of_all)
        ),
        Key("Travel", f"{estimates.number(travel.mean)} km", _with_margin(travel, "km", per_move)),
        _vehicles(layout),
        Key("Mean wait", wait, short or "keeps up", bool(short)),
    ]


def _fleet_keys(layout: pb.LayoutOutcome) -> list[Key]:
    def wait(label: str, of: Estimate) -> Key:
        ends = f"95% interval: {estimates.duration(of.low)} to {estimates.duration(of.high)}"
        return Key(label, estimates.duration(of.mean), ends if of.high > of.low else "")

    return [
        _vehicles(layout),
        wait("Mean wait for a vehicle", layout.vehicle_wait_s),
        wait("95% of those waits are within", layout.p95_vehicle_wait_s),
        *_capacity(layout),
    ]


def _vehicles(layout: pb.LayoutOutcome) -> Key:
    busy = f"busy for {layout.vehicle_utilisation.mean:.0%} of the time"
    return Key("Vehicles", layout.vehicles, busy, layout.short_of_vehicles)


def _capacity(layout: pb.LayoutOutcome) -> list[Key]:
    size, lacking = layout.size, f"no lane for {layout.no_lane_share.mean:.1%} of the time"
    remark = f"in {counted(size.lanes, 'lane')} on {say.extent(size)}; {lacking}"
    key = Key("Holds, pallets", size.capacity_pallets, remark, layout.short_of_room)
    return [key] * layout.HasField("size")


def _with_margin(estimate: Estimate, unit: str, remark: str) -> str:
    half = estimate.high - estimate.mean
    return f"± {estimates.number(half)} {unit}; {remark}" if half else remark


def _marks(name: str, layouts: Outcomes, colour: str, **look: Any) -> list[Series]:
    if not layouts:
        return []
    travel = [one.travel_km for one in layouts]
    series = Series(
        name,
        [one.waste_m3.mean for one in layouts],
        [estimate.mean for estimate in travel],
        colour,
        [estimate.low for estimate in travel],
        [estimate.high for estimate in travel],
        [f"{one.name}: {say.design(one)}" if one.bay_depths else one.name for one in layouts],
        **look,
    )
    return [series]


def _named(chart: Chart, names: Sequence[str], layouts: Outcomes) -> Chart:
    """With a name above each point that has room for one."""
    xs, ys = ([v for trace in chart.traces for v in trace[axis]] for axis in "xy")
    near_x, near_y = (max(xs) - min(xs)) / 14, (max(ys) - min(ys)) / 14
    placed: list[dict[str, Any]] = []
    for name, one in zip(names, layouts, strict=True):
        x, y = one.waste_m3.mean, one.travel_km.high
        if not any(abs(x - p["x"]) <= near_x and abs(y - p["y"]) <= near_y for p in placed):
            placed.append({"x": x, "y": y, "text": name[:24], "showarrow": False, "yshift": 12})
    return replace(chart, layout=chart.layout | {"annotations": placed}, height=380)


def _compared(layouts: Outcomes, chosen: int) -> Chart:
    series = [
        *_marks("Keeps up", [one for one in layouts if one.keeps_up], colours.BLUE),
        *_marks("Cannot keep up", [one for one in layouts if not one.keeps_up], colours.RED),
    ]
    caption = "Towards the lower left is better. All layouts saw the same flows."
    chart = charts.points("Waste against travel", caption, series, _WASTE, _TRAVEL)
    first = [layouts[chosen], *layouts]
    return _named(chart, [one.name for one in first], first)


def _front(result: pb.LayoutStudyResult, chosen: int) -> Chart:
    series, front = [], list(result.front)
    for name, allowed, colour in (
        (
            "Screened: too much waiting, or no room",
            False,
            colours.mix(colours.RED, colours.WHITE, 0.65),
        ),
        ("Screened", True, colours.mix(colours.GREY, colours.WHITE, 0.2)),
    ):
        if tried := [one for one in result.screened if one.within_limit == allowed]:
            labels = [
                f"{say.depths(one.bay_depths)}; {counted(one.cross_aisles, 'cross-aisle')}; "
                f"{enum_word(one, 'lane_rule')}"
                for one in tried
            ]
            xs, ys = [one.waste_m3 for one in tried], [one.travel_km for one in tried]
            series.append(Series(name, xs, ys, colour, labels=labels, size=7))
    baseline = [result.baseline] * result.HasField("baseline")
    series += _marks("Baseline", baseline, colours.INK, size=11)
    series += _marks("The best layouts", front, colours.BLUE, joined=True, size=10)
    series += _marks(f"No. {chosen + 1}", front[chosen : chosen + 1], colours.ORANGE, size=13)
    caption = (
        "Towards the lower left is better. The best layouts were simulated again on new flows, so "
        "they may lie a little apart from the rough figures of the search."
    )
    chart = charts.points("Waste against travel", caption, series, _WASTE, _TRAVEL)
    return _named(chart, ["Baseline"] * len(baseline), baseline)


def _fleet_curves(target: pb.FleetTarget, curve: Outcomes) -> list[Picture]:
    steady = [one for one in curve if not (one.short_of_vehicles or one.congested)] or curve
    left_out = ", ".join(str(one.vehicles) for one in curve if one not in steady)
    pictures: list[Picture] = []
    figures = [
        ("Mean wait for a vehicle", "vehicle_wait_s", "mean_wait_s"),
        ("95% of the moves wait at most", "p95_vehicle_wait_s", "p95_wait_s"),
    ]
    if curve[0].HasField("traffic_wait_s") or target.HasField("mean_service_s"):
        figures.append(("Mean time to the drop", "mean_service_s", "mean_service_s"))
        figures.append(("Time blocked by other vehicles", "blocked_s_per_move", ""))
    for title, figure, limit in figures:
        waits = [getattr(one, figure) for one in steady]
        unit, size = estimates.time_unit(max(wait.mean for wait in waits))
        mean, low, high = (
            [getattr(w, end) / size for w in waits] for end in ("mean", "low", "high")
        )
        series = Series("Wait", [one.vehicles for one in steady], mean, colours.BLUE, low, high)
        given = limit and target.HasField(limit)  # type: ignore[arg-type]
        pictures.append(
            charts.lines(
                title,
                "With its 95% interval."
                + f" Fleets of {left_out} cannot keep up." * bool(left_out),
                [series],
                Axis("Vehicles", "d"),
                Axis(f"Wait, {unit}", ",.3~r"),
                levels={"Target": getattr(target, limit) / size} if given else None,
                half=True,
            )
        )
    return pictures


def _causes(layouts: Outcomes) -> Chart:
    layouts = layouts[:MOST_BARS]
    names = [f"No. {i}: " * (len(layouts) > 1) + one.name[:24] for i, one in enumerate(layouts, 1)]
    series = [
        Series(name, names, [getattr(one, figure).mean for one in layouts], colour)
        for name, figure, colour in (
            ("Aisles", "aisles_m3", colours.GREY),
            ("Above the stacks", "above_stacks_m3", colours.SKY),
            ("Honeycombing", "honeycombing_m3", colours.BLUE),
        )
    ]
    caption = "Deeper lanes need fewer aisles, and keep more free places from other SKUs."
    return charts.bars(
        "Waste by cause", caption, series, Axis(), _WASTE, stacked=True, horizontal=True
    )


def _over_time(layout: pb.LayoutOutcome, warm_up_days: float) -> list[Chart]:
    def series(name: str, field: str, colour: str, from_day: float = warm_up_days) -> Series:
        samples = [sample for sample in layout.samples if sample.day >= from_day]
        days = [float(f"{sample.day:.5g}") for sample in samples]
        return Series(name, days, [getattr(sample, field) for sample in samples], colour)

    stock = [series("Stock", "stock_pallets", colours.BLUE, from_day=0)]
    # A result that was stored by an earlier version has no peaks.
    of = "most" if layout.HasField("size") else "waiting"
    queues = [
        series("For a vehicle", f"{of}_for_vehicle", colours.BLUE),
        series("For room", f"{of}_for_room", colours.RED),
        series("For stock", f"{of}_for_stock", colours.YELLOW),
    ]
    caption = "In the first replication" + ", with its warm-up" * bool(warm_up_days) + "."
    full = {"All lanes full": layout.size.capacity_pallets} if layout.size.lanes else None
    return [
        charts.lines("Stock", caption, stock, Axis("Day"), Axis("Pallets"), levels=full),
        charts.lines(
            "The longest queues",
            "The most moves that waited at once, in each stretch of the first replication.",
            queues,
            Axis("Day"),
            Axis("Moves"),
            steps=True,
        ),
    ]


def _skus(flows: pb.BlockFlows) -> Listing:
    header = "SKU", "Height, mm", "Stack", "Batch", "Demand per day", "Production per day"
    rows = [
        (
            sku.sku,
            sku.height_mm,
            sku.stack_height or 1,
            sku.batch_pallets or None,
            *(
                Figure(f"{rate:,.4g}" if rate < 100 else f"{rate:,.0f}") if rate else None
                for rate in (sku.demand_per_day, sku.production_per_day)
            ),
        )
        for sku in flows.skus
    ]
    return Listing("The SKUs", header, rows, "In pallets.", limit=200)


def _inputs(study: Any, layout: pb.LayoutOutcome) -> dict[str, object]:
    building, rules, floor = study.building, layout.rules, layout.floor
    size = f"{building.length_m:,g} × {building.width_m:,g} m, " if layout.bay_depths else ""
    moves, wide_mm = len(study.flows.moves), layout.size.place_width_mm or floor.pallet_pitch_mm
    return {
        "Building": f"{size}{building.clear_height_mm:,} mm high",
        "A place": f"{floor.pallet_pitch_mm:,} × {wide_mm:,} mm",
        "Aisles": f"{floor.aisle_width_mm:,} mm wide",
        "Flows": counted(moves, "past move") if moves else "drawn from the SKUs' rates",
        "Rules": f"{say.lane_rule(layout)} lanes, {enum_word(rules, 'emptying_rule')} emptying, "
        f"{enum_word(rules, 'dispatch_rule')} dispatch",
        "Vehicles": f"{rules.speed_m_s:g} m/s, and {rules.handling_s:g} s at each end of a move",
        **({"Separation": f"{rules.separation_m:g} m"} if rules.separation_m else {}),
    }
