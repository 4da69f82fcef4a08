"""The results of block-stacking studies in words, for the screen and for reports."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.reports.estimates import duration, interval, number, share, wait_with_interval
from palletwise.reports.floor import bottleneck, floor_tables, skus_table
from palletwise.reports.parts import Document, Export, Figure, Listing, Part
from palletwise.runtime.words import counted, enum_word

Outcomes = Sequence[pb.LayoutOutcome]
R = TypeVar("R", pb.SimulationStudyResult, pb.LayoutStudyResult, pb.FleetStudyResult)


class Words(NamedTuple):
    answer: str
    details: list[str]
    tables: list[Listing]
    chosen: int  # the index of the layout that the answer is about
    on_screen: int | None = None  # how many of the tables; a report has them all

    @property
    def summary(self) -> list[Part]:
        return [self.answer, *self.details, *self.tables[: self.on_screen]]


def simulation(result: pb.SimulationStudyResult) -> Words:
    layouts = result.layouts
    fit = [i for i, layout in enumerate(layouts) if layout.keeps_up]
    chosen = min(fit, key=lambda i: layouts[i].waste_m3.mean, default=0)
    best = layouts[chosen]
    shortest = layouts[min(fit, key=lambda i: layouts[i].travel_km.mean, default=0)]
    if not fit:
        answer = (
            "None of these layouts keeps up." if layouts[1:] else f"{best.name} cannot keep up."
        )
    elif len(fit) == 1:
        answer = f"{best.name}: {_both(best)}."
    elif shortest.name == best.name:
        answer = f"Best on both counts: {best.name}, with {_both(best)}."
    else:
        answer = (
            f"Least waste: {best.name}, with {number(best.waste_m3.mean)} m³. "
            f"Least travel: {shortest.name}, with {number(shortest.travel_km.mean)} km."
        )
    details = [*_in_traffic(best), _formula(best), _grounds(result.run, best)]
    return Words(answer, details, _measures(layouts, layouts[0].name), chosen)


def search(study: pb.LayoutStudy, result: pb.LayoutStudyResult) -> Words:
    front, chosen, tried = result.front, result.recommended, counted(len(result.screened), "layout")
    baseline = [result.baseline] if result.HasField("baseline") else []
    if not front:
        miss = result.nearest_miss
        answer = f"None of {tried} keeps up" + " within the limit on waiting" * miss.keeps_up + "."
        wait = duration(miss.vehicle_wait_s.mean + miss.room_wait_s.mean)
        nearest = (
            f"The nearest has {design(miss)}. Its moves wait {wait} for a vehicle or for room."
        )
        details = [nearest, _grounds(result.run, miss, "fresh replication")]
        return Words(answer, details, _measures([miss, *baseline], "the baseline"), 0)
    best = front[chosen]
    if result.HasField("recommended"):
        answer = f"Recommended: {design(best)}."
        details = [f"It comes to {_both(best)}, or {number(best.yearly_cost.mean)} a year."]
    else:
        answer = f"Least waste: {design(best)}."
        details = [f"It comes to {_both(best)}. Add `[prices]` to get a recommendation."]
    if baseline:
        against = _change(best.difference.waste_m3, baseline[0].waste_m3, "waste")
        travel = _change(best.difference.travel_km, baseline[0].travel_km, "travel")
        details.append(f"Against the baseline ({baseline[0].name}): {against}, and {travel}.")
    limit = ""
    if study.search.HasField("max_wait_s"):
        limit = f" with at most {duration(study.search.max_wait_s)} of waiting"
    details += [
        f"The front has {len(front)} of {tried}: those that no other beats on both counts{limit}.",
        *_in_traffic(best),
        _formula(best),
        _grounds(result.run, best, "fresh replication"),
    ]
    tables = _measures([*front, *baseline], "the baseline")
    return Words(answer, details, [_designs([*front, *baseline]), *tables], chosen, on_screen=2)


def fleet(study: pb.FleetStudy, result: pb.FleetStudyResult) -> Words:
    curve, target = result.curve, study.target
    chosen = next(i for i, one in enumerate(curve) if one.HasField("floor"))
    best = curve[chosen]
    goals = [
        f"{words} {duration(getattr(target, name))}"
        for name, words in (
            ("mean_wait_s", "the mean wait for a vehicle is at most"),
            ("p95_wait_s", "95% of the moves get a vehicle within"),
            ("mean_service_s", "the mean time to the drop is at most"),
        )
        if target.HasField(name)  # type: ignore[arg-type]
    ]
    fleet_size, goal = counted(best.vehicles, "vehicle"), ", and ".join(goals)
    if not result.vehicles:
        answer = f"No fleet of up to {fleet_size} meets the target. The target is that {goal}."
    elif best.keeps_up:
        answer = f"With {fleet_size}, {goal}."
    else:
        answer = f"The floor lacks room, whatever the fleet. The target alone takes {fleet_size}."
    details = [_fleet_waits(best)]
    if result.vehicles > 1:
        details.append(_fleet_waits(curve[chosen - 1]))
    room, stock = duration(best.room_wait_s.mean), duration(best.stock_wait_s.mean)
    details += [
        f"Besides, a move waits {room} for room and {stock} for stock.",
        *_in_traffic(best),
        *_more_vehicles(result),
        "A fleet meets a limit if the upper end of its interval does.",
        _grounds(result.run, best),
    ]
    header = (
        "Vehicles",
        "Mean wait",
        "95% within",
        "Busy",
        "Travel, km",
        "For room",
        "For stock",
        "",
    )
    rows = [
        (
            one.vehicles,
            wait_with_interval(one.vehicle_wait_s),
            wait_with_interval(one.p95_vehicle_wait_s),
            share(one.vehicle_utilisation),
            interval(one.travel_km),
            Figure(duration(one.room_wait_s.mean)),
            Figure(duration(one.stock_wait_s.mean)),
            verdict(one) or "the answer" * (0 < result.vehicles == one.vehicles),
        )
        for one in curve
    ]
    tables = [Listing("Waiting for a vehicle", header, rows)]
    if best.HasField("traffic_wait_s") or target.HasField("mean_service_s"):
        tables.append(_service(["Vehicles"], [((one.vehicles,), one) for one in curve]))
    return Words(answer, details, tables, chosen)


def depths(bay_depths: Sequence[int]) -> str:
    """From west to east, with a count for four or more that are alike."""
    runs = [(depth, len(list(same))) for depth, same in groupby(bay_depths)]
    return ", ".join(
        f"{depth} ({n} times)" if n > 3 else ", ".join([str(depth)] * n) for depth, n in runs
    )


def design(layout: pb.LayoutOutcome) -> str:
    least, most = min(layout.bay_depths), max(layout.bay_depths)
    deep = f"{least}" if least == most else f"{least} to {most}"
    return (
        f"{len(layout.bay_depths)} bays of depth {deep}, "
        f"{counted(layout.cross_aisles, 'cross-aisle')} and the {lane_rule(layout)} lane rule"
    )


def lane_rule(layout: pb.LayoutOutcome) -> str:
    return enum_word(layout.rules, "lane_rule").replace(" ", "-")


def verdict(layout: pb.LayoutOutcome) -> str:
    lacking = ["vehicles"] * layout.short_of_vehicles + ["room"] * layout.short_of_room
    return f"short of {' and '.join(lacking)}" if lacking else "congested" * layout.congested


def brief(result: R) -> R:
    """Without the long lists that are for pictures and for the floor's tables."""
    short = type(result)()
    short.CopyFrom(result)
    for field, value in short.ListFields():
        if field.message_type and field.message_type.name == "LayoutOutcome":
            for outcome in value if field.is_repeated else [value]:
                for name in ("floor", "lane_moves", "samples", "tracks"):
                    outcome.ClearField(name)
                if outcome.HasField("congestion"):
                    del outcome.congestion.spots[10:]
    return short


def site_tables(
    layout: pb.LayoutOutcome, skus: Iterable[Sku]
) -> Iterator[tuple[str, Export | Document]]:
    """A folder that a lanes site can load."""
    yield from floor_tables(layout.floor)
    yield "skus", skus_table(skus)


def _both(layout: pb.LayoutOutcome) -> str:
    waste, travel = number(layout.waste_m3.mean), number(layout.travel_km.mean)
    return f"{waste} m³ of waste and {travel} km of travel in {_days(layout.measured_days.mean)}"


def _days(days: float) -> str:
    return (
        f"{days:,.{int(days < 100)}f} days".replace(".0 ", " ")
        if days >= 2
        else duration(86_400 * days)
    )


def _change(difference: Estimate, base: Estimate, what: str) -> str:
    if difference.low <= 0 <= difference.high or not base.mean:
        return f"no clear change in {what}"
    way = "less" if difference.mean < 0 else "more"
    return f"{abs(difference.mean) / base.mean:.1%} {way} {what}"


def _fleet_waits(one: pb.LayoutOutcome) -> str:
    if one.short_of_vehicles or one.congested:
        return f"With {one.vehicles:,} the fleet cannot keep up."
    mean, p95 = duration(one.vehicle_wait_s.mean), duration(one.p95_vehicle_wait_s.mean)
    return f"With {one.vehicles:,} the mean is {mean}, and the 95th percentile {p95}."


def _in_traffic(layout: pb.LayoutOutcome) -> list[str]:
    if not layout.HasField("traffic_wait_s"):
        return []
    service, turn = duration(layout.mean_service_s.mean), duration(layout.traffic_wait_s.mean)
    return [
        f"In traffic, a move takes {service} to its drop. It waits {turn} of that for its turn.",
        *filter(None, [bottleneck(layout.congestion)]),
    ]


def _more_vehicles(result: pb.FleetStudyResult) -> list[str]:
    if not result.curve[0].HasField("traffic_wait_s"):
        return []
    if result.worse_from_vehicles:
        return [f"With {result.worse_from_vehicles:,} vehicles, service is slower than with fewer."]
    return [f"Up to {result.curve[-1].vehicles:,} vehicles, adding more does not slow the service."]


def _service(header: list[str], rows: Sequence[tuple[Any, pb.LayoutOutcome]]) -> Listing:
    """Each row has its first cells, and its layout."""
    figures = "mean_service_s", "vehicle_wait_s", "traffic_wait_s", "blocked_s_per_move"
    cells = [
        (*first, *(wait_with_interval(getattr(one, name)) for name in figures))
        for first, one in rows
    ]
    titles = "To the drop", "For a vehicle", "For its turn", "Blocked on the way"
    return Listing("The time of a move", (*header, *titles), cells)


def _formula(layout: pb.LayoutOutcome) -> str:
    return (
        f"By formula, lanes waste least at {layout.closed_form.best_lane_depth:.1f} pallets deep."
    )


def _grounds(run: pb.BlockRun, layout: pb.LayoutOutcome, noun: str = "replication") -> str:
    warm_up = f" after {_days(run.warm_up_days)} of warm-up" if run.warm_up_days else ""
    intervals = "± is a 95% interval" if run.replications > 1 else "one gives no intervals"
    length = _days(layout.measured_days.mean)
    return f"From {counted(run.replications, noun)} of {length}{warm_up}; {intervals}."


def _designs(layouts: Outcomes) -> Listing:
    header = ["No.", "Layout", "Depths, west to east", "Cross-aisles", "Lane rule"]
    priced = layouts[0].HasField("yearly_cost")
    rows = [
        (i, one.name, depths(one.bay_depths), one.cross_aisles or Figure(""), lane_rule(one))
        + (interval(one.yearly_cost),) * priced
        for i, one in enumerate(layouts, 1)
    ]
    return Listing("The layouts", header + ["Cost a year"] * priced, rows)


def _measures(layouts: Outcomes, reference: str) -> list[Listing]:
    numbered = list(enumerate(layouts, 1))
    six = "Waste, m³", "Volume used", "Wasted", "Travel, km", "Vehicles busy", "Mean wait"
    measures = [(i, one.name, *_six(one, ""), verdict(one)) for i, one in numbered]
    waste = [
        (
            i,
            one.name,
            *map(interval, (one.honeycombing_m3, one.above_stacks_m3, one.aisles_m3, one.waste_m3)),
            number(one.closed_form.waste_m3),
        )
        for i, one in numbered
    ]
    rest = [
        (
            i,
            one.name,
            *map(interval, (one.loaded_km, one.empty_km)),
            *map(wait_with_interval, (one.vehicle_wait_s, one.room_wait_s, one.stock_wait_s)),
            number(one.unserved_moves.mean),
        )
        for i, one in numbered
    ]
    causes = "Honeycombing", "Above stacks", "Aisles", "In all", "By formula"
    parts = "Loaded, km", "Empty, km", "For a vehicle", "For room", "For stock", "Left waiting"
    paired = [
        (i, o.name, *_six(o.difference, "+")) for i, o in numbered if o.HasField("difference")
    ]
    in_traffic = [((i, one.name), one) for i, one in numbered if one.HasField("traffic_wait_s")]
    tables = [
        Listing("The six measures", ("No.", "Layout", *six, ""), measures),
        Listing("Waste by cause, m³", ("No.", "Layout", *causes), waste),
        Listing("Travel and waiting", ("No.", "Layout", *parts), rest),
        _service(["No.", "Layout"], in_traffic),
        Listing(f"Against {reference}, on the same flows", ("No.", "Layout", *six), paired),
    ]
    return [table for table in tables if table.rows]


def _six(of: pb.LayoutOutcome | pb.LayoutDifference, sign: str) -> tuple[Figure, ...]:
    return (
        interval(of.waste_m3, sign),
        share(of.volume_utilisation, sign),
        share(of.wasted_share, sign),
        interval(of.travel_km, sign),
        share(of.vehicle_utilisation, sign),
        wait_with_interval(of.mean_wait_s, sign),
    )
