"""The study that plays past moves in the simulator."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.design.block.simulator import Flows, past_flows, simulate
from palletwise.design.work import Work
from palletwise.floor import rules
from palletwise.floor.outcome import assumed, summarise
from palletwise.floor.plan import Plan
from palletwise.runtime import checks
from palletwise.runtime.errors import within


@dataclass(frozen=True)
class Replay:
    """A checked study."""

    plan: Plan
    rules: pb.Rules
    flows: Flows
    vehicles: int
    assumed: list[str]

    def __call__(self, work: Work) -> pb.FloorReplay:
        work.progress(0.1, "simulating")
        return work.call(_play, self)


def prepare(study: ReplayStudy) -> Replay:
    checks.between(study.vehicles, 1, rules.MAX_VEHICLES, "vehicles")
    rules.check_rules(study.rules, "rules")
    rules.check_skus(study.skus, "skus")
    with within("floor"):
        plan = Plan(study.floor)
    chosen = rules.completed(study.rules)
    flows = past_flows(plan, chosen, study.skus, study.opening_stock, study.moves)
    return Replay(plan, chosen, flows, study.vehicles, assumed(study))


def under_other_rules(
    study: ReplayStudy, advance: Callable[[float, str], None]
) -> list[pb.FloorReplay]:
    """The same moves under each rule set that differs from the study's rules, in this process."""
    ours, rivals, played = prepare(study), [], []
    for rule_set in (pb.RULE_SET_TUNED, pb.RULE_SET_NEAREST, pb.RULE_SET_PAPER):
        if (rival := rules.overlaid(ours.rules, pb.Rules(rule_set=rule_set))) != ours.rules:
            rivals.append(rival)
    for rival in rivals:
        played.append(_play(replace(ours, rules=rival)))
        advance(len(played) / len(rivals), "")
    return played


def _play(study: Replay) -> pb.FloorReplay:
    plan, flows = study.plan, study.flows
    outcome = simulate(plan, study.rules, flows, study.vehicles)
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
        (len(outcome.opening), piled),
        (travel.loaded_mm / 1000, travel.empty_mm / 1000),
    )
    return replay
