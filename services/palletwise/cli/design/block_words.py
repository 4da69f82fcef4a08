"""The results of block-stacking studies in words, for the screen and for reports."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.cli.output import Figure, counted, enum_word

Outcomes = Sequence[pb.LayoutOutcome]


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Words(NamedTuple):
    answer: str
    details: list[str]
    tables: list[Table]
    chosen: int  # the index of the layout that the answer is about
    on_screen: int | None = None  # how many of the tables; a report has them all


def simulation(result: pb.SimulationStudyResult) -> Words:
    layouts = result.layouts
    fit = [i for i, layout in enumerate(layouts) if layout.keeps_up]
    chosen = min(fit, key=lambda i: layouts[i].waste_m3.mean, default=0)
    best = layouts[chosen]
    shortest = layouts[min(fit, key=lambda i: layouts[i].travel_km.mean, default=0)]
    if not fit:
        answer = shortfall(best) if len(layouts) == 1 else "None of these layouts keeps up."
    elif len(fit) == 1:
        answer = f"{best.name}: {_both(best)}."
    elif shortest.name == best.name:
        answer = f"Best on both counts: {best.name}, with {_both(best)}."
    else:
        answer = (
            f"Least waste: {best.name}, with {number(best.waste_m3.mean)} m³. "
            f"Least travel: {shortest.name}, with {number(shortest.travel_km.mean)} km."
        )
    details = [shortfall(layout) for layout in layouts if not layout.keeps_up]
    details = [line for line in details if line != answer]
    details += [*_leftovers(best), _formula(best), _grounds(result.run, best)]
    return Words(answer, details, _measures(layouts, layouts[0].name), chosen)


def search(study: pb.LayoutStudy, result: pb.LayoutStudyResult) -> Words:
    front, chosen, tried = result.front, result.recommended, counted(len(result.screened), "layout")
    baseline = [result.baseline] if result.HasField("baseline") else []
    details = [f"Baseline {shortfall(one)}" for one in baseline if not one.keeps_up]
    if not front:
        miss = result.nearest_miss
        answer = f"None of {tried} keeps up" + " within the limit on waiting" * miss.keeps_up + "."
        wait = duration(miss.vehicle_wait_s.mean + miss.room_wait_s.mean)
        details += [
            f"The nearest has {design(miss)}. Its moves wait {wait} for a vehicle or for room.",
            *[shortfall(miss)] * (not miss.keeps_up),
        ]
        return Words(answer, details, _measures([miss, *baseline], "the baseline"), 0)
    best = front[chosen]
    if result.HasField("recommended"):
        answer = f"Recommended: {design(best)}."
        details.append(f"It comes to {_both(best)}, or {number(best.yearly_cost.mean)} a year.")
    else:
        answer = f"Least waste: {design(best)}."
        details.append(f"It comes to {_both(best)}. With prices, the study recommends a layout.")
    if baseline:
        against = _change(best.difference.waste_m3, baseline[0].waste_m3, "waste")
        travel = _change(best.difference.travel_km, baseline[0].travel_km, "travel")
        details.append(f"Against the baseline ({baseline[0].name}): {against}, and {travel}.")
    limit = ""
    if study.search.HasField("max_wait_s"):
        limit = f" with at most {duration(study.search.max_wait_s)} of waiting"
    details += [
        f"The front has {len(front)} of {tried}: those that no other beats on both counts{limit}.",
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
        f"{word} {duration(getattr(target, name))}"
        for name, word in (("mean_wait_s", "a mean of"), ("p95_wait_s", "a 95th percentile of"))
        if target.HasField(name)  # type: ignore[arg-type]
    ]
    fleet_size, goal = counted(best.vehicles, "vehicle"), " and ".join(goals)
    if not result.vehicles:
        answer = f"No fleet of up to {fleet_size} keeps the wait for one within {goal}."
    elif best.keeps_up:
        answer = f"It takes {fleet_size} to keep the wait for one within {goal}."
    else:
        answer = f"The floor lacks room, whatever the fleet. The target alone takes {fleet_size}."
    details = [_fleet_waits(best)]
    if result.vehicles > 1:
        details.append(_fleet_waits(curve[chosen - 1]))
    room, stock = duration(best.room_wait_s.mean), duration(best.stock_wait_s.mean)
    details += [
        f"Besides, a move waits {room} for room and {stock} for stock.",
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
    return Words(answer, details, [Table("Waiting for a vehicle", header, rows)], chosen)


def number(value: float) -> Figure:
    return Figure(f"{value:,.{0 if abs(value) >= 100 or not value else 1}f}")


def duration(seconds: float) -> str:
    unit, size = time_unit(seconds)
    return f"{seconds / size:,.{int(size > 1)}f} {unit}".replace(".0 ", " ")


def time_unit(seconds: float) -> tuple[str, int]:
    """One in which this is a small number, and its length in seconds."""
    return ("s", 1) if abs(seconds) < 120 else ("min", 60) if abs(seconds) < 5_400 else ("h", 3_600)


def interval(estimate: Estimate, sign: str = "") -> Figure:
    digits = 0 if abs(estimate.mean) >= 100 else 1
    return Figure(f"{estimate.mean:{sign},.{digits}f}{_margin(estimate, 1, digits)}")


def share(estimate: Estimate, sign: str = "") -> Figure:
    return Figure(f"{100 * estimate.mean:{sign}.1f}{_margin(estimate, 100, 1)}%")


def wait_with_interval(estimate: Estimate, sign: str = "") -> Figure:
    unit, size = time_unit(max(abs(estimate.mean), estimate.high - estimate.mean))
    return Figure(f"{estimate.mean / size:{sign},.1f}{_margin(estimate, 1 / size, 1)} {unit}")


def depths(bay_depths: Sequence[int]) -> str:
    """From west to east, with a count before three or more that are alike."""
    runs = [(depth, len(list(same))) for depth, same in groupby(bay_depths)]
    return ", ".join(f"{n}×{depth}" if n > 2 else ", ".join([str(depth)] * n) for depth, n in runs)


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
    return f"short of {' and '.join(lacking)}" if lacking else ""


def shortfall(layout: pb.LayoutOutcome) -> str:
    return (
        f"{layout.name}: cannot keep up, being {verdict(layout)}. Its figures are no steady state."
    )


def _both(layout: pb.LayoutOutcome) -> str:
    waste, travel = number(layout.waste_m3.mean), number(layout.travel_km.mean)
    return f"{waste} m³ of waste and {travel} km of travel in {_days(layout.measured_days.mean)}"


def _days(days: float) -> str:
    return (
        f"{days:,.{int(days < 100)}f} days".replace(".0 ", " ")
        if days >= 2
        else duration(86_400 * days)
    )


def _margin(estimate: Estimate, scale: float, digits: int) -> str:
    half = max(estimate.high - estimate.mean, estimate.mean - estimate.low)
    return f" ± {half * scale:,.{digits}f}" if half > 1e-9 else ""


def _change(difference: Estimate, base: Estimate, what: str) -> str:
    if difference.low <= 0 <= difference.high or not base.mean:
        return f"no clear change in {what}"
    way = "less" if difference.mean < 0 else "more"
    return f"{abs(difference.mean) / base.mean:.1%} {way} {what}"


def _fleet_waits(one: pb.LayoutOutcome) -> str:
    if one.short_of_vehicles:
        return f"With {one.vehicles:,} the fleet cannot keep up."
    mean, p95 = duration(one.vehicle_wait_s.mean), duration(one.p95_vehicle_wait_s.mean)
    return f"With {one.vehicles:,} the mean is {mean}, and the 95th percentile {p95}."


def _leftovers(layout: pb.LayoutOutcome) -> list[str]:
    piled = round(layout.overflow_pallets.mean)
    return [f"{layout.name}: {counted(piled, 'pallet')} went to the overflow point."] * bool(piled)


def _formula(layout: pb.LayoutOutcome) -> str:
    return (
        f"By formula, lanes waste least at {layout.closed_form.best_lane_depth:.1f} pallets deep."
    )


def _grounds(run: pb.BlockRun, layout: pb.LayoutOutcome, noun: str = "replication") -> str:
    warm_up = f" after {_days(run.warm_up_days)} of warm-up" if run.warm_up_days else ""
    intervals = "± is a 95% interval" if run.replications > 1 else "one gives no intervals"
    length = _days(layout.measured_days.mean)
    return f"From {counted(run.replications, noun)} of {length}{warm_up}; {intervals}."


def _designs(layouts: Outcomes) -> Table:
    header = ["No.", "Layout", "Depths, west to east", "Cross-aisles", "Lane rule"]
    priced = layouts[0].HasField("yearly_cost")
    rows = [
        (i, one.name, depths(one.bay_depths), one.cross_aisles or Figure(""), lane_rule(one))
        + (interval(one.yearly_cost),) * priced
        for i, one in enumerate(layouts, 1)
    ]
    return Table("The layouts", header + ["Cost a year"] * priced, rows)


def _measures(layouts: Outcomes, reference: str) -> list[Table]:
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
    tables = [
        Table("The six measures", ("No.", "Layout", *six, ""), measures),
        Table("Waste by cause, m³", ("No.", "Layout", *causes), waste),
        Table("Travel and waiting", ("No.", "Layout", *parts), rest),
        Table(f"Against {reference}, on the same flows", ("No.", "Layout", *six), paired),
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
