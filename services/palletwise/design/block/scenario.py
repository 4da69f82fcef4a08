"""What the three studies have in common, checked and with nothing left open."""

from dataclasses import dataclass

import numpy as np

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.api.design.v1.calendar_pb2 import Calendar
from palletwise.design.block import disruptions, rates
from palletwise.design.block.agenda import IDLE
from palletwise.design.block.clocks import WeeklyClock, WorkClock
from palletwise.design.block.closed_form import Stock
from palletwise.design.block.history import History
from palletwise.design.block.layouts import Building
from palletwise.design.block.simulator import MAX_MOVES, Flows, roads_for
from palletwise.floor import rules, shifts
from palletwise.floor.batches import by_calendar_day, stacking
from palletwise.floor.plan import Plan
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.world import Goods, goods_row
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid, within

MAX_SKUS, MAX_DAYS, MAX_REPLICATIONS = 50_000, 36_500, 1_000
MAX_SIMULATED_MOVES = 2 * 10**10
TRAFFIC_COST = 100  # of a move, against one without

Study = pb.SimulationStudy | pb.LayoutStudy | pb.FleetStudy

_UNDISRUPTED = disruptions.completed(floor_pb2.Disruptions())
_RATES_ONLY = (
    "truck_pallets min_line_pallets max_line_pallets order_spread opening_batch_share truck_spread"
)
_WITH_HISTORY = "shifts", "days_per_week", "time_zone"  # of a calendar
_ROUND_THE_CLOCK = shifts.completed(Calendar(shifts=["00:00-24:00"], days_per_week=7))


@dataclass(frozen=True)
class Scenario:
    building: Building
    flows: pb.BlockFlows  # without its history, and with rates by calendar day
    history: History | None
    rules: floor_pb2.Rules  # as given
    run: pb.BlockRun
    seed: int
    disruptions: floor_pb2.Disruptions
    calendar: Calendar | None
    clock: WorkClock
    default_cross_aisles: bool  # in some layout

    @classmethod
    def of(cls, study: Study, with_bays: bool) -> "Scenario":
        """Checks it too."""
        building, history = Building(study.building), None
        with within("building"):
            building.check(with_bays)
        rules.check_rules(study.rules, "rules")
        calendar = _completed_calendar(study)
        with within("flows"):
            flows = _completed_flows(study.flows, study.building.clear_height_mm, calendar)
            if study.flows.moves:
                history = History.read(study.flows, flows.skus, rules.completed(study.rules))
        with within("run"):
            run = _completed_run(study.run, history, has_traffic(study))
        disrupted = disruptions.completed(study.disruptions)
        if with_bays and disruptions.has_batteries(disrupted) and not study.building.chargers:
            raise invalid("building.chargers", "is required, as the vehicles have batteries")
        scenario = cls(
            building=building,
            flows=flows,
            history=history,
            rules=study.rules,
            run=run,
            seed=study.seed,
            disruptions=disrupted,
            calendar=calendar,
            clock=_work_clock(calendar or _ROUND_THE_CLOCK, history),
            default_cross_aisles=any(
                (it.bays or it.bay_depths) and not it.cross_aisles for it in _given_layouts(study)
            ),
        )
        if (
            scenario.clock.after(run.days or (history.days if history else 0))
            <= scenario.warm_up_us
        ):
            raise invalid("run", "has no working time after its warm-up")
        if not history and scenario.moves > MAX_MOVES:
            message = f"would take about {scenario.moves:,} moves; the limit is {MAX_MOVES:,}"
            raise Refusal(Reason.TOO_LARGE, message, "run.days")
        return scenario

    @property
    def moves(self) -> int:
        """About how many a replication has, with the opening stock."""
        if self.history:
            return len(self.history.flows.moves) + len(self.history.flows.opening)
        batches = 1 + max(self.flows.opening_batch_share, 1)
        return round(
            sum(
                2 * rates.pallets_per_day(sku) * self.run.days
                + batches * sku.batch_pallets
                + sku.reorder_pallets
                + sku.opening_pallets
                for sku in self.flows.skus
            )
        )

    @property
    def start_us(self) -> int:
        """On the vehicles' clock, as are the next two."""
        return self.clock.after(0)

    @property
    def warm_up_us(self) -> int:
        return self.clock.after(self.run.warm_up_days)

    @property
    def end_us(self) -> int:
        return self.clock.after(self.run.days) if self.run.days else IDLE

    @property
    def makes_during_rests(self) -> bool:
        if not self.calendar or self.history:
            return False
        return bool((shifts.production(self.calendar).minutes() > self.clock.week.pace).any())

    def check_size(self, runs: int, with_traffic: int = 0) -> None:
        """`with_traffic` counts some of the runs again."""
        for count, limit, how in (
            (runs, MAX_SIMULATED_MOVES, ""),
            (with_traffic, MAX_SIMULATED_MOVES // TRAFFIC_COST, " with traffic"),
        ):
            if (moves := count * self.moves) > limit:
                message = f"would simulate about {moves:,} moves{how}; the limit is {limit:,}"
                raise Refusal(Reason.TOO_LARGE, message)

    def check_roads(self, layout: pb.BlockLayout, field: str) -> RoadMap | None:
        """That the floor of a completed layout suits its fleet and the disruptions."""
        if not (layout.rules.separation_m or self.disruptions != _UNDISRUPTED):
            return None
        try:
            plan = Plan(self.building.site(layout).floor)
            return roads_for(plan, layout.rules, layout.vehicles, self.disruptions)[0]
        except Refusal as refusal:
            if refusal.field.startswith("disruptions"):
                raise
            message = f"{refusal.field.removeprefix('floor.')}: {refusal.message}"
            raise Refusal(refusal.reason, message, field) from None

    def layout(self, given: pb.BlockLayout, vehicles: int, field: str) -> pb.BlockLayout:
        """The layout with nothing left open. Checks it too."""
        with within(field):
            layout = self.building.completed(given)
            rules.check_rules(given.rules, "rules")
            layout.rules.CopyFrom(rules.overlaid(self.rules, given.rules))
            if layout.rules.separate_lots != self.rules.separate_lots:
                raise invalid("rules.separate_lots", "can be set only for the whole study")
        layout.vehicles = given.vehicles or vehicles
        whose = f"{field}.vehicles" if given.vehicles else "vehicles"
        if not layout.vehicles:
            raise invalid(whose, "is required")
        checks.between(layout.vehicles, 1, rules.MAX_VEHICLES, whose)
        if self.history and layout.HasField("floor"):
            with within("flows"):
                self.history.points_on(Plan(layout.floor), by_name=True)
        return layout

    def draw(self, rng: np.random.Generator) -> Flows:
        """One replication's flows, on the vehicles' clock. Their places are not yet a floor's."""
        if self.history:
            past, opening = self.history.flows, self.history.flows.opening.copy()
            opening["time_us"] = self.clock.shows(opening["time_us"])
            moves = self.history.draw(self.flows.production_spread, self.clock, rng)
            return Flows(past.goods, opening, moves)
        goods = [goods_row(stacking(sku), row, row) for row, sku in enumerate(self.flows.skus)]
        opening, moves = rates.Rates(self.flows, self.run.days, *self.flow_clocks(), rng).draw()
        moves["time_us"] = self.clock.shows(moves["time_us"])
        return Flows(Goods.table_of(goods), opening, moves)

    def flow_clocks(self) -> tuple[WeeklyClock, WeeklyClock]:
        """Of shipping, and of production."""
        calendar = self.calendar or _ROUND_THE_CLOCK
        trucks, lines = shifts.truck_minutes(calendar), shifts.production(calendar).minutes()
        return WeeklyClock.of_flow(trucks), WeeklyClock.of_flow(lines)

    def stocks(self) -> list[Stock]:
        if not self.history:
            return [Stock.from_rates(sku) for sku in self.flows.skus]
        means = zip(self.flows.skus, self.history.mean_stock(len(self.flows.skus)), strict=True)
        return [Stock(sku, mean, 2 * mean) for sku, mean in means if mean]


def has_traffic(study: Study) -> bool:
    """In any of its layouts."""
    layouts = [pb.BlockLayout()] if isinstance(study, pb.LayoutStudy) else _given_layouts(study)
    return any(rules.amended(study.rules, it.rules).separation_m for it in layouts)


def without_traffic(layout: pb.BlockLayout) -> pb.BlockLayout:
    plain = pb.BlockLayout()
    plain.CopyFrom(layout)
    plain.rules.ClearField("separation_m")
    return plain


def _given_layouts(study: Study) -> list[pb.BlockLayout]:
    if isinstance(study, pb.SimulationStudy):
        return list(study.layouts)
    return [study.layout if isinstance(study, pb.FleetStudy) else study.baseline]


def _completed_calendar(study: Study) -> Calendar | None:
    if not study.HasField("calendar"):
        return None
    for field, _ in study.calendar.ListFields():
        if study.flows.moves and field.name not in _WITH_HISTORY:
            raise invalid(
                f"calendar.{field.name}",
                "can be given only with rates, as past moves keep their own times",
            )
    return shifts.completed(study.calendar)


def _work_clock(calendar: Calendar, history: History | None) -> WorkClock:
    working = shifts.working(calendar).minutes()
    if not history:
        return WorkClock.of(working)
    return WorkClock.of(working, history.start_us, calendar.time_zone or "UTC")


def _completed_flows(
    given: pb.BlockFlows, clear_height_mm: int, calendar: Calendar | None
) -> pb.BlockFlows:
    checks.some(given.skus, MAX_SKUS, "skus")
    for i, sku in enumerate(given.skus):
        with within(f"skus[{i}]"):
            _check_sku(sku, clear_height_mm, with_rates=not given.moves)
    checks.distinct((sku.sku for sku in given.skus), "skus[{}].sku")
    fields = {field.name: value for field, value in given.ListFields()}
    for name in _RATES_ONLY.split() if given.moves else ["opening_stock"]:
        if name in fields:
            raise invalid(name, f"goes only with {'rates' if given.moves else 'past moves'}")
    flows = pb.BlockFlows(
        truck_pallets=20,
        min_line_pallets=1,
        max_line_pallets=max(given.min_line_pallets, 5),
        production_spread=0.2,
        order_spread=0.5,
        truck_spread=1 if calendar else 0,
        skus=[by_calendar_day(sku, calendar or _ROUND_THE_CLOCK) for sku in given.skus],
    )
    short = {name: fields[name] for name in fields.keys() - {"skus", "moves", "opening_stock"}}
    flows.MergeFrom(pb.BlockFlows(**short))
    checks.between(flows.truck_pallets, 1, 1_000, "truck_pallets")
    checks.between(flows.min_line_pallets, 1, 1_000, "min_line_pallets")
    checks.between(flows.max_line_pallets, flows.min_line_pallets, 1_000, "max_line_pallets")
    checks.between(flows.production_spread, 0, 1, "production_spread")
    checks.between(flows.order_spread, 0, 1, "order_spread")
    checks.between(flows.truck_spread, 0, 3, "truck_spread")
    checks.between(flows.opening_batch_share, 0, 10, "opening_batch_share")
    return flows


def _check_sku(sku: pb.BlockSku, clear_height_mm: int, with_rates: bool) -> None:
    checks.name(sku.sku, "sku")
    for name in ("height_mm", *("batch_pallets", "demand_per_day") * with_rates):
        if not getattr(sku, name):
            raise invalid(name, "is required" + " without past moves" * (name != "height_mm"))
    if sku.height_mm > clear_height_mm:
        fault = f"{sku.sku!r} is over the building's clear height of {clear_height_mm:,} mm"
        raise invalid("height_mm", fault)
    checks.between(sku.height_mm, 50, 30_000, "height_mm")
    checks.between(sku.stack_height, 0, 100, "stack_height")
    for name in ("batch_pallets", "reorder_pallets", "opening_pallets"):
        checks.between(getattr(sku, name), 0, 10**6, name)
    for name in ("demand_per_day", "production_per_day"):
        checks.between(getattr(sku, name) or 1, 1e-4, 10**7, name)


def _completed_run(given: pb.BlockRun, history: History | None, traffic: bool) -> pb.BlockRun:
    days = given.days or (0 if history else 24 if traffic else 240)
    warm_up_days = 0 if history else days / 8
    run = pb.BlockRun(days=days, warm_up_days=warm_up_days, replications=8, travel_spread=0.2)
    run.max_no_lane_share = 0.01
    run.MergeFrom(given)
    checks.between(run.days or 1, 0.01, MAX_DAYS, "days")
    checks.between(run.warm_up_days, 0, MAX_DAYS, "warm_up_days")
    checks.between(run.replications, 1, MAX_REPLICATIONS, "replications")
    checks.between(run.travel_spread, 0, 1, "travel_spread")
    checks.between(run.max_no_lane_share, 0, 1, "max_no_lane_share")
    if history and run.days > history.days + 1:
        raise invalid("days", f"is longer than the history, which has {history.days:,.4g}")
    length = min(run.days or MAX_DAYS, history.days if history else MAX_DAYS)
    if run.warm_up_days > 0.99 * length:
        raise invalid("warm_up_days", f"leaves too little of the {length:,.4g} days to measure")
    return run
