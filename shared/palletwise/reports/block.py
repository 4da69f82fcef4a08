"""The results of block-stacking studies in words, for the screen and for reports."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.floor.batches import by_calendar_day, stacking
from palletwise.reports import block_tables as tables
from palletwise.reports.block_layouts import design, dimensions, peak, size, working_time
from palletwise.reports.block_tables import Outcomes
from palletwise.reports.estimates import duration, in_days, number
from palletwise.reports.floor import bottleneck, floor_tables, skus_table
from palletwise.reports.parts import Document, Export, Listing, Part
from palletwise.runtime.words import counted

R = TypeVar("R", pb.SimulationStudyResult, pb.LayoutStudyResult, pb.FleetStudyResult)
_INTERVALS = (
    " A ± gives the 95% interval. For waiting times it can be too narrow, because the simulation "
    "may have missed a rare, long queue."
)


class Words(NamedTuple):
    answer: str
    details: list[str]  # for a report's first screen
    remarks: list[str]
    tables: list[Listing]
    chosen: int  # the index of the layout that the answer is about
    on_screen: int | None = None  # how many of the tables; a report has them all

    @property
    def summary(self) -> list[Part]:
        return [self.answer, *self.details, *self.remarks, *self.tables[: self.on_screen]]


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
        answer = f"Least waste and least travel: {best.name}, with {_both(best)}."
    else:
        answer = (
            f"Least waste: {best.name}, with {number(best.waste_m3.mean)} m³. "
            f"Least travel: {shortest.name}, with {number(shortest.travel_km.mean)} km."
        )
    details = [_room(best), *_lead(best, [layouts[i] for i in fit], "waste_m3", "wastes")]
    remarks = [*_other_waits(best), _formula(best), *_grounds(result, best)]
    listed = [tables.designs(layouts), *tables.measures(layouts, layouts[0].name)]
    return Words(answer, details, remarks, listed, chosen)


def search(study: pb.LayoutStudy, result: pb.LayoutStudyResult) -> Words:
    front, chosen, tried = result.front, result.recommended, counted(len(result.screened), "layout")
    baseline = [result.baseline] if result.HasField("baseline") else []
    layouts = [*(front or [result.nearest_miss]), *baseline]
    best, listed = (
        layouts[chosen],
        [tables.designs(layouts), *tables.measures(layouts, "the baseline")],
    )
    grounds = _grounds(result, best, "fresh replication")
    if not front:
        answer = f"None of {tried} keeps up" + " within the limit on waiting" * best.keeps_up + "."
        wait = duration(best.vehicle_wait_s.mean + best.room_wait_s.mean)
        nearest = (
            f"The nearest has {design(best)}. Its moves wait {wait} for a vehicle or for room."
        )
        if best.HasField("no_lane_share"):
            nearest += f" Pallets have no lane for {best.no_lane_share.mean:.1%} of the time."
        return Words(answer, [nearest, _room(best)], grounds, listed, 0)
    if result.HasField("recommended"):
        answer = f"Recommended: {design(best)}."
        details = [f"It has {_both(best)}, and costs {number(best.yearly_cost.mean)} a year."]
    else:
        answer = f"Least waste: {design(best)}."
        details = [f"It has {_both(best)}. Add `[prices]` to get a recommendation."]
    if baseline:
        against = _change(best.difference.waste_m3, baseline[0].waste_m3, "waste")
        travel = _change(best.difference.travel_km, baseline[0].travel_km, "travel")
        details.append(
            f"Against the baseline ({baseline[0].name}), it has {against}, and {travel}."
        )
    if result.HasField("recommended"):
        details += _lead(best, front, "yearly_cost", "costs")
    limit = ""
    if study.search.HasField("max_wait_s"):
        limit = (
            f" In all of them, moves wait at most {duration(study.search.max_wait_s)} on average."
        )
    remarks = [
        _room(best),
        f"The search tried {tried}, and lists {len(front)} that no other beats on both waste and "
        f"travel.{limit}",
        *_other_waits(best),
        _formula(best),
        *grounds,
    ]
    return Words(answer, details, remarks, listed, chosen, on_screen=2)


def fleet(study: pb.FleetStudy, result: pb.FleetStudyResult) -> Words:
    curve, target = result.curve, study.target
    chosen = next(i for i, one in enumerate(curve) if one.HasField("floor"))
    best = curve[chosen]
    get = "could get" if best.HasField("dispatch_wait_s") else "get"
    goals = [
        f"{words} {duration(getattr(target, name))}"
        for name, words in (
            ("mean_wait_s", "the mean wait for a vehicle is at most"),
            ("p95_wait_s", f"95% of the moves {get} a vehicle within"),
            ("mean_service_s", "the mean time to the drop is at most"),
        )
        if target.HasField(name)  # type: ignore[arg-type]
    ]
    fleet_size, goal = counted(best.vehicles, "vehicle"), ", and ".join(goals)
    if not result.vehicles:
        answer = f"No fleet of up to {fleet_size} meets the target. The target is that {goal}."
    elif any(one.keeps_up for one in curve):
        answer = f"With {fleet_size}, {goal}."
    else:
        answer = (
            "The floor is too small, whatever the fleet. "
            f"To meet only the target, it needs {fleet_size}."
        )
    details = [_fleet_waits(best)]
    if result.vehicles > 1:
        details.append(_fleet_waits(curve[chosen - 1]))
    room, stock = duration(best.room_wait_s.mean), duration(best.stock_wait_s.mean)
    if best.HasField("dispatch_wait_s"):
        details.append(_chosen_wait(best))
    remarks = [
        f"On average, a move also waits {room} for room and {stock} for stock.",
        *_in_traffic(best),
        *_more_vehicles(result),
        f"The layout is {best.name}. {_room(best)}".strip(),
        "A fleet counts as meeting the target only if its whole 95% interval meets it.",
        *_grounds(result, best),
    ]
    return Words(answer, details, remarks, tables.fleets(target, result), chosen)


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


def site_skus(study: Any, result: Any) -> Iterator[Sku]:
    """Those of a study, as a live site takes them."""
    return (stacking(by_calendar_day(sku, result.calendar)) for sku in study.flows.skus)


def site_tables(
    layout: pb.LayoutOutcome, skus: Iterable[Sku]
) -> Iterator[tuple[str, Export | Document]]:
    """A folder that a lanes site can load."""
    yield from floor_tables(layout.floor)
    yield "skus", skus_table(skus)


def _room(layout: pb.LayoutOutcome) -> str:
    return f"{size(layout)} {peak(layout)}".strip()


def _both(layout: pb.LayoutOutcome) -> str:
    waste, travel = number(layout.waste_m3.mean), number(layout.travel_km.mean)
    return f"{waste} m³ of waste and {travel} km of travel in {in_days(layout.measured_days.mean)}"


def _change(difference: Estimate, base: Estimate, what: str) -> str:
    if difference.low <= 0 <= difference.high or not base.mean:
        return f"no clear change in {what}"
    way = "less" if difference.mean < 0 else "more"
    return f"{abs(difference.mean) / base.mean:.1%} {way} {what}"


def _lead(best: pb.LayoutOutcome, rivals: Outcomes, figure: str, verb: str) -> list[str]:
    """How sure it is that the best is better than the next."""
    others = [one for one in rivals if one != best]
    ours: Estimate = getattr(best, figure)
    if not others or ours.high == ours.low:
        return []
    runner_up = min(others, key=lambda one: getattr(one, figure).mean)
    theirs: Estimate = getattr(runner_up, figure)
    doubt = ", but their intervals overlap" if theirs.low <= ours.high else ""
    return [f"The next best {verb} {theirs.mean / ours.mean - 1:.1%} more{doubt}."]


def _fleet_waits(one: pb.LayoutOutcome) -> str:
    if one.short_of_vehicles or one.congested:
        return f"With {counted(one.vehicles, 'vehicle')}, the fleet cannot keep up."
    mean, p95 = duration(one.vehicle_wait_s.mean), duration(one.p95_vehicle_wait_s.mean)
    high = duration(one.p95_vehicle_wait_s.high)
    perhaps = f" (the 95% interval goes up to {high})" * (high != p95)
    return (
        f"With {counted(one.vehicles, 'vehicle')}, the mean wait is {mean}, and 95% of the moves "
        f"wait at most {p95}{perhaps}."
    )


def _other_waits(layout: pb.LayoutOutcome) -> list[str]:
    return [_chosen_wait(layout)] if layout.HasField("dispatch_wait_s") else _in_traffic(layout)


def _chosen_wait(layout: pb.LayoutOutcome) -> str:
    return (
        f"Matched dispatch lets a move wait {duration(layout.dispatch_wait_s.mean)} more on "
        "average, for a nearer vehicle while another is free. "
        "That wait does not mean that vehicles are missing."
    )


def _in_traffic(layout: pb.LayoutOutcome) -> list[str]:
    if not layout.HasField("traffic_wait_s"):
        return []
    service, turn = duration(layout.mean_service_s.mean), duration(layout.traffic_wait_s.mean)
    return [
        f"With traffic, a move takes {service} from request to drop. "
        f"Of that, it waits {turn} for its turn at a dock or lane.",
        *filter(None, [bottleneck(layout.congestion)]),
    ]


def _more_vehicles(result: pb.FleetStudyResult) -> list[str]:
    if not result.curve[0].HasField("traffic_wait_s"):
        return []
    if result.worse_from_vehicles:
        return [f"With {result.worse_from_vehicles:,} vehicles, service is slower than with fewer."]
    return [f"Up to {result.curve[-1].vehicles:,} vehicles, adding more does not slow the service."]


def _formula(layout: pb.LayoutOutcome) -> str:
    return (
        "The formula gives the least waste for lanes that are "
        f"{layout.closed_form.best_lane_depth:.1f} pallets deep."
    )


def _grounds(result: R, layout: pb.LayoutOutcome, noun: str = "replication") -> list[str]:
    run, length = result.run, in_days(layout.measured_days.mean)
    warm_up = f" after {in_days(run.warm_up_days)} of warm-up" if run.warm_up_days else ""
    intervals = _INTERVALS * (run.replications > 1)
    runs = (
        f"The figures are from {counted(run.replications, noun)} of {length}{warm_up}.{intervals}"
    )
    backlog = layout.HasField("backlog_wait_s") * (
        "Pallets that were produced while no vehicle worked wait "
        f"{duration(layout.backlog_wait_s.mean)} on "
        "average once the shift has started. They are left out of the other waits."
    )
    return [dimensions(layout), working_time(result.calendar), backlog, runs]
