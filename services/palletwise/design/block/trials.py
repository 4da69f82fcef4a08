"""Runs layouts on the workers, and sums their replications up.

A replication's number fixes its flows, so layouts that share one can be compared in pairs.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.design.block import disruptions
from palletwise.design.block.clocks import Floats
from palletwise.design.block.closed_form import capacity_pallets, closed_form
from palletwise.design.block.measures import Measures, measure
from palletwise.design.block.run import Move, OpeningPallet, joined
from palletwise.design.block.scenario import TRAFFIC_COST, Scenario
from palletwise.design.block.simulator import Flows, NoPlace, simulate
from palletwise.design.work import Work
from palletwise.floor.plan import Plan
from palletwise.floor.rows import Rows
from palletwise.floor.world import NONE
from palletwise.runtime.estimates import from_replications, from_skewed_replications

MOVES_A_PIECE = 1_200_000  # layouts in one piece share the drawing of their flows
MOST_LAYOUTS_A_PIECE = 8
FEWEST_PIECES = 8  # to keep the workers busy
MATCHING_COST = 10  # of a move, against other dispatch
_SHARES = "_utilisation", "_share"  # the endings of figures that are at most 1
_WAITS = "wait_s", "service_s", "no_lane_share"
TRACKED_US = 1_800 * 10**6


@dataclass(frozen=True)
class Trial:
    """A completed layout, and its replications."""

    layout: pb.BlockLayout
    runs: Sequence[Measures]
    max_no_lane_share: float

    def values(self, figure: str) -> Floats:
        return np.array([run.figures[figure] for run in self.runs], float)

    def estimate(self, figure: str) -> Estimate:
        skewed = figure.endswith(_WAITS)
        found = (from_skewed_replications if skewed else from_replications)(self.values(figure))
        found.low, found.high = (
            max(found.low, 0),
            min(found.high, 1 if figure.endswith(_SHARES) else np.inf),
        )
        return found

    @property
    def short_of_vehicles(self) -> bool:
        return any(run.short_of_vehicles for run in self.runs)

    @property
    def short_of_room(self) -> bool:
        return self.often_no_lane or any(run.left_outside for run in self.runs)

    @property
    def often_no_lane(self) -> bool:
        return bool(self.values("no_lane_share").mean() > self.max_no_lane_share)

    @property
    def congested(self) -> bool:
        return any(run.congested for run in self.runs)

    @property
    def keeps_up(self) -> bool:
        return not (self.short_of_vehicles or self.short_of_room or self.congested)

    def outcome(
        self, scenario: Scenario, beside: "Trial | None" = None, detailed: bool = True
    ) -> pb.LayoutOutcome:
        layout, site, stocks = self.layout, scenario.building.site(self.layout), scenario.stocks()
        outcome = pb.LayoutOutcome(
            name=layout.name,
            bay_depths=layout.bay_depths,
            cross_aisles=layout.cross_aisles,
            rules=layout.rules,
            vehicles=layout.vehicles,
            keeps_up=self.keeps_up,
            short_of_vehicles=self.short_of_vehicles,
            short_of_room=self.short_of_room,
            congested=self.congested,
            closed_form=closed_form(site, stocks),
            size=site.size,
        )
        outcome.size.capacity_pallets = capacity_pallets(site, stocks)
        for figure in self.runs[0].figures:
            getattr(outcome, figure).CopyFrom(self.estimate(figure))
        for figure in pb.LayoutDifference.DESCRIPTOR.fields_by_name if beside else ():
            paired = self.values(figure) - (beside.values(figure) if beside else 0)
            getattr(outcome.difference, figure).CopyFrom(from_replications(paired))
        if detailed:
            outcome.floor.CopyFrom(site.floor)
            outcome.MergeFrom(self.runs[0].seen)
            lane_moves = np.mean([run.lane_moves for run in self.runs], axis=0)
            outcome.lane_moves.extend(np.rint(lane_moves).astype(int))
            samples = self.runs[0].samples
            columns = (values.tolist() for values in samples.values())
            for row in zip(*columns, strict=True):
                outcome.samples.add(**dict(zip(samples, row, strict=True)))
        return outcome


@dataclass(frozen=True)
class _Piece:
    scenario: Scenario
    layouts: Sequence[pb.BlockLayout]
    replication: int


def run_trials(
    work: Work,
    scenario: Scenario,
    layouts: Sequence[pb.BlockLayout],
    replications: range,
    until: float | None = None,
) -> list[Trial]:
    matched = any(one.rules.dispatch_rule == floor_pb2.DISPATCH_RULE_MATCHED for one in layouts)
    traffic = any(one.rules.separation_m for one in layouts)
    cost = TRAFFIC_COST if traffic else MATCHING_COST if matched else 1
    affordable = MOVES_A_PIECE // max(scenario.moves * cost, 1)
    spread_out = len(layouts) * len(replications) // FEWEST_PIECES
    size = max(min(affordable, spread_out, MOST_LAYOUTS_A_PIECE), 1)
    pieces = [
        _Piece(scenario, layouts[first : first + size], replication)
        for replication in replications
        for first in range(0, len(layouts), size)
    ]
    runs = [run for done in work.map(_run_piece, pieces, until) for run in done]
    limit = scenario.run.max_no_lane_share
    return [Trial(layout, runs[i :: len(layouts)], limit) for i, layout in enumerate(layouts)]


def _run_piece(piece: _Piece) -> list[Measures]:
    scenario = piece.scenario
    rng = np.random.default_rng([scenario.seed, piece.replication])
    seed, flows = int(rng.integers(2**31)), scenario.draw(rng)
    return [_run(scenario, layout, flows, seed, piece.replication == 0) for layout in piece.layouts]


def _run(
    scenario: Scenario, layout: pb.BlockLayout, drawn: Flows, seed: int, sampled: bool
) -> Measures:
    site, history = scenario.building.site(layout), scenario.history
    plan, own_floor, rules = Plan(site.floor), layout.HasField("floor"), floor_pb2.Rules()
    rules.CopyFrom(layout.rules)
    rules.seed, clock = seed, scenario.clock
    rules.rotation_days *= clock.share
    disrupted = disruptions.on_clock(scenario.disruptions, clock)
    if not rules.separation_m:  # a screening has no use for them
        disrupted.ClearField("closures")
    inbound, outbound = (
        np.array(plan.points(kind))
        for kind in (floor_pb2.POINT_KIND_INBOUND, floor_pb2.POINT_KIND_OUTBOUND)
    )
    moves = joined([drawn.moves])
    if history:
        moves["point"] = history.points_on(plan, by_name=own_floor)[moves["point"]]
    else:
        ways = [points.take(moves["point"] % len(points)) for points in (inbound, outbound)]
        moves["point"] = np.where(moves["inbound"], *ways)
    span_us = scenario.start_us, int(moves["time_us"].max(initial=scenario.start_us))
    rests = disruptions.rests_of(disrupted, plan, layout.vehicles, clock, span_us)

    def play(opening: Rows[OpeningPallet], moves: Rows[Move]) -> Measures:
        outcome = simulate(
            plan,
            rules,
            Flows(drawn.goods, opening, moves),
            layout.vehicles,
            spread=scenario.run.travel_spread,
            seed=seed + 1,
            warm_up_us=scenario.warm_up_us,
            end_us=scenario.end_us,
            disrupted=disrupted,
            rests=rests,
            tracked_us=_busiest_us(scenario, moves) if sampled and rules.separation_m else None,
        )
        return measure(site, rules, outcome, scenario, sampled)

    in_its_lanes = history.opening_on(plan, drawn.opening) if history and own_floor else None
    if in_its_lanes is not None:
        with suppress(NoPlace):
            return play(in_its_lanes, moves)
    opening = drawn.opening.copy()
    opening["lane"] = NONE
    try:
        return play(opening, moves)
    except NoPlace as full:
        opening, rest = opening[: full.pallet], opening[full.pallet :]
    waiting = _as_arrivals(rest, scenario.start_us, inbound[0])
    return replace(play(opening, joined([waiting, moves])), left_outside=True)


def _busiest_us(scenario: Scenario, moves: Rows[Move]) -> tuple[int, int]:
    """The span after the warm-up in which most moves are asked for."""
    times_us = moves["time_us"]
    times_us = times_us[(times_us >= scenario.warm_up_us) & (times_us < scenario.end_us)]
    counts = np.searchsorted(times_us, times_us + TRACKED_US) - np.arange(len(times_us))
    start_us = int(times_us[counts.argmax()]) if len(times_us) else scenario.warm_up_us
    return start_us, start_us + TRACKED_US


def _as_arrivals(pallets: Rows[OpeningPallet], time_us: int, point: int) -> Rows[Move]:
    """Opening stock that does not fit waits at an inbound point."""
    goods, expires = pallets["goods"], pallets["expires"]
    return Move.table(
        len(pallets), time_us=time_us, goods=goods, point=point, expires=expires, inbound=True
    )
