"""The study that plays past moves in the simulator."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.design.block.agenda import IDLE
from palletwise.design.block.disruptions import has_batteries
from palletwise.design.block.simulator import Flows, past_flows, roads_for, simulate
from palletwise.design.work import Work
from palletwise.floor import rules
from palletwise.floor.abilities import fleet_of
from palletwise.floor.outcome import assumed, barred, ran_flat, stranded, summarise
from palletwise.floor.plan import Plan
from palletwise.floor.traffic import tracks
from palletwise.floor.traffic.congestion import Served, congestion
from palletwise.reports.floor import vehicle_names
from palletwise.runtime import checks, worker
from palletwise.runtime.errors import within


@dataclass(frozen=True)
class Replay:
    """A checked study."""

    plan: Plan
    rules: pb.Rules
    flows: Flows
    vehicles: int
    assumed: list[str]
    barred: list[str]
    disruptions: pb.Disruptions
    with_tracks: bool
    abilities: list[pb.Abilities]

    def __call__(self, work: Work) -> pb.FloorReplay:
        work.progress(0.02, "simulating")
        return work.call(_play, self)


def prepare(study: ReplayStudy) -> Replay:
    checks.between(study.vehicles, 1, rules.MAX_VEHICLES, "vehicles")
    rules.check_rules(study.rules, "rules")
    rules.check_skus(study.skus, "skus")
    with within("floor"):
        plan = Plan(study.floor)
    chosen = rules.completed(study.rules)
    road_map, disruptions = roads_for(plan, chosen, study.vehicles, study.disruptions)
    tracks.check_tracking(study)
    flows = past_flows(plan, chosen, study.skus, study.opening_stock, study.moves)
    warnings = assumed(study) + (road_map.warnings if road_map else [])
    return Replay(
        plan=plan,
        rules=chosen,
        flows=flows,
        vehicles=study.vehicles,
        assumed=warnings,
        barred=barred(study),
        disruptions=disruptions,
        with_tracks=study.with_tracks,
        abilities=fleet_of(study, plan),
    )


def under_other_rules(
    study: ReplayStudy, advance: Callable[[float, str], None]
) -> list[pb.FloorReplay]:
    """The same moves under each rule set that differs from the study's rules, in this process."""
    ours, rivals, played = prepare(study), [], []
    for rule_set in (pb.RULE_SET_TUNED, pb.RULE_SET_NEAREST, pb.RULE_SET_PAPER):
        if (rival := rules.overlaid(ours.rules, pb.Rules(rule_set=rule_set))) != ours.rules:
            rivals.append(rival)
    for rival in rivals:
        played.append(_play(replace(ours, rules=rival, with_tracks=False)))
        advance(len(played) / len(rivals), "")
    return played


def _play(study: Replay) -> pb.FloorReplay:
    plan, flows = study.plan, study.flows
    outcome = simulate(
        plan,
        study.rules,
        flows,
        study.vehicles,
        seed=study.rules.seed,
        disrupted=study.disruptions,
        abilities=study.abilities,
        tracked_us=(0, IDLE) if study.with_tracks else None,
        advance=worker.report,
    )
    done, travel, times_us = outcome.run.done, outcome.run.travel[0], flows.moves["time_us"]
    start_us = times_us[0] if len(times_us) else 0
    replay = pb.FloorReplay(rules=study.rules, warnings=study.assumed)
    replay.log.lane.extend(done["lane"].tolist())
    replay.log.vehicle.extend(done["vehicle"].tolist())
    for column, name in (
        (replay.log.assigned_s, "assigned_us"),
        (replay.log.finished_s, "dropped_us"),
    ):
        column.extend(np.where(done["lane"] < 0, -1, (done[name] - start_us) / 1e6).tolist())
    piled = int((outcome.opening["lane"] >= plan.lanes).sum())
    summarise(
        replay,
        plan.floor,
        (times_us - start_us) / 1e6,
        flows.moves["inbound"],
        flows.moves["point"],
        (len(outcome.opening), piled),
        (travel.loaded_mm / 1000, travel.empty_mm / 1000),
        has_batteries(study.disruptions),
    )
    replay.charging_s, replay.breakdowns = travel.charging_us / 1e6, travel.breakdowns
    replay.warnings.extend(ran_flat(bool(travel.ran_flat)))
    if driven := outcome.driven:
        served, road_map = done["lane"] >= 0, driven.road_map
        moments_us = times_us, done["assigned_us"], done["dropped_us"]
        moves = Served(
            flows.moves["point"][served], *((it[served] - start_us) / 1e6 for it in moments_us)
        )
        found = congestion(plan, road_map.xy_mm, driven.waited_us, moves, study.vehicles)
        replay.congestion.CopyFrom(found)
        replay.warnings.extend(stranded(driven.stranded))
        replay.warnings.extend(study.barred if replay.unserved_moves else ())
        if study.with_tracks:
            names = vehicle_names(study.vehicles)
            replay.tracks.extend(tracks.tracks_of(driven.marks, names, start_us))
    return replay
