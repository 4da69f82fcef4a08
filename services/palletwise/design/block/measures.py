"""One run's figures: the paper's equations 33 to 38, and whether the floor kept up."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1.floor_pb2 import DISPATCH_RULE_MATCHED, Rules
from palletwise.api.design.v1.block_pb2 import LayoutOutcome
from palletwise.design.block.agenda import IDLE
from palletwise.design.block.clocks import Wholes
from palletwise.design.block.layouts import Site
from palletwise.design.block.scenario import Scenario
from palletwise.design.block.simulator import Outcome
from palletwise.floor.crowding import MOVES_LOOKED_AT, close_share
from palletwise.floor.queues import Queue
from palletwise.floor.traffic import tracks
from palletwise.floor.traffic.congestion import Served, congestion
from palletwise.floor.world import NONE
from palletwise.reports.floor import vehicle_names

STEPS = 997  # a prime, so that they seldom fall on one time of day
STEPS_A_SAMPLE = 3
LONG_WAIT_US = 3_600 * 10**6


@dataclass(frozen=True)
class Measures:
    figures: dict[str, float]  # by the name of their field in LayoutOutcome
    short_of_vehicles: bool
    left_outside: bool  # pallets of the opening stock, or at the end of a whole history
    lane_moves: Wholes
    samples: dict[str, NDArray[np.generic]]  # by the name of their field in BlockSample
    congested: bool = False
    ran_flat: bool = False
    close_share: float = 0.0  # without traffic, and only with samples
    seen: LayoutOutcome = field(default_factory=LayoutOutcome)  # with traffic, and only then


class Timeline:
    """When each move was requested, had its stock or room, and got its vehicle."""

    def __init__(self, outcome: Outcome, rules: Rules, start_us: int) -> None:
        run, self.lanes = outcome.run, len(outcome.run.lane_use)
        count = np.count_nonzero(run.moves["time_us"] < run.end_us)
        moves, self.done = run.moves[:count], run.done[:count]
        self.inbound, self.place = moves["inbound"].copy(), self.done["lane"].copy()
        self.requested_us, self.ready_us = moves["time_us"].copy(), self.done["ready_us"].copy()
        self.assigned_us = np.where(self.place == NONE, outcome.end_us, self.done["assigned_us"])
        self.starved_us = self.assigned_us - self.ready_us  # the wait for a vehicle
        if outcome.driven:
            self.starved_us = np.minimum(self.starved_us, outcome.driven.starved_us[:count])
        elif rules.dispatch_rule == DISPATCH_RULE_MATCHED:
            self.starved_us = (self._first_chance_us(outcome) - self.ready_us).clip(0)
        # A history is judged up to its last request, as any backlog clears after that.
        self.last_us = self.requested_us[-1] if run.end_us == IDLE else run.end_us
        self.start_us, self.step_us = start_us, max((self.last_us - 1 - start_us) // STEPS, 1)
        self.times_us = start_us + self.step_us * np.arange(STEPS + 1)

    def _first_chance_us(self, outcome: Outcome) -> Wholes:
        """The nth move to start could have had the nth vehicle to become free."""
        used_us = self.done["vehicle_idle_us"][self.place != NONE]
        free_us = np.sort(np.append(used_us, outcome.run.errands["idle_us"]))[: len(self.place)]
        chance_us = np.full(len(self.place), outcome.end_us)
        chance_us[self.assigned_us.argsort(kind="stable")[: len(free_us)]] = free_us
        return chance_us

    def by_then(self, moments_us: Wholes) -> Wholes:
        """How many have passed at each step."""
        steps = (moments_us + (self.step_us - 1 - self.start_us)) // self.step_us
        return np.bincount(steps.clip(0, STEPS + 1), minlength=STEPS + 1)[: STEPS + 1].cumsum()

    def for_stock(self) -> Queue:
        lacking = (self.ready_us > self.requested_us) & ~self.inbound
        return Queue(self.requested_us[lacking], self.ready_us[lacking])

    def for_room(self, opening_piled: int) -> Queue:
        """The pallets that wait for a lane, or lie at the overflow point."""
        lacking = np.flatnonzero((self.ready_us > self.requested_us) & self.inbound)
        piled = np.flatnonzero(self.place >= self.lanes)
        dropped_us, stored = self.done["dropped_us"][piled], self.inbound[piled]
        at_start_us = np.full(opening_piled, self.start_us)
        return Queue(
            np.concatenate([at_start_us, self.requested_us[lacking], dropped_us[stored]]),
            np.concatenate([self.ready_us[lacking], dropped_us[~stored]]),
        )

    def gained(self, chosen: NDArray[np.bool_]) -> Wholes:
        dropped_us = self.done["dropped_us"]
        stored, fetched = dropped_us[chosen & self.inbound], dropped_us[chosen & ~self.inbound]
        return self.by_then(stored) - self.by_then(fetched)


def measure(
    site: Site, rules: Rules, outcome: Outcome, scenario: Scenario, sampled: bool
) -> Measures:
    run, line = outcome.run, Timeline(outcome, rules, scenario.start_us)
    span_us = max(outcome.end_us - run.warm_up_us, 1)
    figures = _volumes(site, outcome, span_us) | _travel(outcome, span_us)
    figures |= {"backlog_wait_s": 0} if scenario.makes_during_rests else {}
    figures |= _waits(line, outcome, rules, _backlog(line, scenario))
    days = scenario.run.days or float(scenario.clock.days(outcome.end_us))
    figures["measured_days"] = max(days - scenario.run.warm_up_days, 1e-9)

    for_room = line.for_room(int(np.count_nonzero(outcome.opening["lane"] >= line.lanes)))
    figures["no_lane_share"] = for_room.share_of_time(
        min(run.warm_up_us, line.last_us), line.last_us
    )
    for_vehicle = line.by_then(line.ready_us) - line.by_then(line.assigned_us)
    [measured] = np.nonzero(line.times_us >= min(run.warm_up_us, line.times_us[-1]))
    late = measured[len(measured) * 3 // 4 :]
    # By Little's law, the mean wait is the mean queue over the rate of requests.
    requests = len(line.requested_us) - np.searchsorted(line.requested_us, line.times_us[late[0]])
    waited_us = float(for_vehicle[late].sum()) * line.step_us
    behind = bool(for_vehicle[late].all() and waited_us > LONG_WAIT_US * float(requests))
    congested = behind and figures.get("traffic_wait_s", 0) > figures["vehicle_wait_s"]
    if outcome.driven:
        figures["blocked_s_per_move"] = run.travel[0].blocked_us / 1e6 / max(figures["moves"], 1)
    if run.wear.low_percent or run.travel[0].charging_us:
        figures["charging_share"] = run.travel[0].charging_us / (len(run.errands) * span_us)
    stranded = run.end_us == IDLE and (line.inbound & (line.place == NONE)).any()
    return Measures(
        figures=figures,
        short_of_vehicles=behind and not congested,
        left_outside=bool(stranded),
        lane_moves=run.lane_use["moves"].copy(),
        samples=_samples(line, outcome, scenario, for_room) if sampled else {},
        congested=congested,
        ran_flat=bool(run.travel[0].ran_flat),
        close_share=_close_share(line, outcome, rules) if sampled else 0.0,
        seen=_seen(line, outcome) if sampled else LayoutOutcome(),
    )


def _samples(
    line: Timeline, outcome: Outcome, scenario: Scenario, for_room: Queue
) -> dict[str, NDArray[np.generic]]:
    times_us = line.times_us[::STEPS_A_SAMPLE]
    stock = len(outcome.opening) + line.gained(line.place != NONE)[::STEPS_A_SAMPLE]
    samples: dict[str, NDArray[np.generic]] = {
        "day": scenario.clock.days(times_us),
        "stock_pallets": stock,
    }
    for_vehicle = Queue(line.ready_us, line.assigned_us)
    for name, queue in (("vehicle", for_vehicle), ("room", for_room), ("stock", line.for_stock())):
        samples[f"waiting_for_{name}"] = queue.at(times_us)
        samples[f"most_for_{name}"] = queue.peaks(times_us)
    return samples


def _measured_moves(line: Timeline, outcome: Outcome) -> Wholes:
    return np.flatnonzero((line.requested_us >= outcome.run.warm_up_us) & (line.place != NONE))


def _close_share(line: Timeline, outcome: Outcome, rules: Rules) -> float:
    """A store's visit to its point is not noted, so its start stands in for that."""
    moves = _measured_moves(line, outcome)[:MOVES_LOOKED_AT]
    times_us = np.where(
        line.inbound[moves], line.assigned_us[moves], line.done["dropped_us"][moves]
    )
    return close_share(outcome.run.moves["point"][moves], times_us / 1e6, rules.handling_s)


def _seen(line: Timeline, outcome: Outcome) -> LayoutOutcome:
    if not (driven := outcome.driven):
        return LayoutOutcome()
    moves, road_map, fleet = (
        _measured_moves(line, outcome),
        driven.road_map,
        len(outcome.run.errands),
    )
    moments_us = line.ready_us, line.assigned_us, line.done["dropped_us"]
    served = Served(outcome.run.moves["point"][moves], *(it[moves] / 1e6 for it in moments_us))
    return LayoutOutcome(
        congestion=congestion(road_map.plan, road_map.xy_mm, driven.waited_us, served, fleet),
        tracks=tracks.tracks_of(driven.marks, vehicle_names(fleet), line.start_us),
    )


def _volumes(site: Site, outcome: Outcome, span_us: int) -> dict[str, float]:
    use, m2 = outcome.run.lane_use, site.place_m2 / span_us
    goods_m3, stacks_m3 = (m2 * use[name].sum() / 1000 for name in ("goods_mm_us", "stacks_mm_us"))
    lanes_m3 = m2 * (use["used_us"] * site.depths * site.heights_m).sum()
    waste_m3 = lanes_m3 - goods_m3 + site.aisles_m3
    return {
        "waste_m3": waste_m3,
        "honeycombing_m3": stacks_m3 - goods_m3,
        "above_stacks_m3": lanes_m3 - stacks_m3,
        "aisles_m3": site.aisles_m3,
        "volume_utilisation": goods_m3 / (goods_m3 + waste_m3 or 1),
        "wasted_share": waste_m3 / site.volume_m3,
    }


def _travel(outcome: Outcome, span_us: int) -> dict[str, float]:
    """A trip counts whole at its start, so a fleet that never rests may come to a little over 1."""
    travel, vehicles = outcome.run.travel[0], len(outcome.run.errands)
    return {
        "travel_km": (travel.loaded_mm + travel.empty_mm) / 1e6,
        "loaded_km": travel.loaded_mm / 1e6,
        "empty_km": travel.empty_mm / 1e6,
        "vehicle_utilisation": min(int(travel.busy_us) / (vehicles * span_us), 1),
    }


def _backlog(line: Timeline, scenario: Scenario) -> Wholes:
    """The pallets that were made while the vehicles rested."""
    if not scenario.makes_during_rests:
        return np.zeros(0, np.int64)
    rests_us, _ = scenario.clock.rests(line.start_us - 1, int(line.last_us))
    return np.flatnonzero(line.inbound & np.isin(line.requested_us, rests_us))


def _waits(line: Timeline, outcome: Outcome, rules: Rules, backlog: Wholes) -> dict[str, float]:
    """A backlog comes all at once, so that no fleet could serve it in time. It is told apart."""
    first = int(np.searchsorted(line.requested_us, outcome.run.warm_up_us))
    backlog, place = backlog[backlog >= first], line.place[first:]
    figures: dict[str, float] = {
        "moves": len(place),
        "unserved_moves": int(np.count_nonzero(place == NONE)),
        "overflow_pallets": int(np.count_nonzero(line.inbound[first:] & (place >= line.lanes))),
    }
    counted: slice | Wholes = slice(first, None)
    if len(backlog):
        counted = np.setdiff1d(np.arange(first, len(line.place)), backlog, assume_unique=True)
        figures["backlog_wait_s"] = (line.assigned_us - line.requested_us)[backlog].mean() / 1e6

    inbound, ready_us = line.inbound[counted], line.ready_us[counted]
    vehicle_s, moves = line.starved_us[counted] / 1e6, max(len(inbound), 1)
    dropped_us = np.where(
        line.place[counted] == NONE, outcome.end_us, line.done["dropped_us"][counted]
    )
    blocked_s = (ready_us - line.requested_us[counted]) / 1e6
    waits = {
        "vehicle_wait_s": vehicle_s.sum() / moves,
        "room_wait_s": (blocked_s * inbound).sum() / moves,
        "stock_wait_s": (blocked_s * ~inbound).sum() / moves,
    }
    if outcome.driven or rules.dispatch_rule == DISPATCH_RULE_MATCHED:
        start_s = (line.assigned_us[counted] - ready_us) / 1e6
        rest = "traffic_wait_s" if outcome.driven else "dispatch_wait_s"
        waits[rest] = (start_s - vehicle_s).sum() / moves
    figures["mean_service_s"] = (dropped_us - ready_us).sum(dtype=float) / 1e6 / moves
    figures["mean_wait_s"] = sum(waits.values())
    figures["p95_vehicle_wait_s"] = float(np.quantile(vehicle_s, 0.95)) if len(inbound) else 0
    return figures | waits
