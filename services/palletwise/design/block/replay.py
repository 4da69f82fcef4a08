"""The study that plays past moves in the simulator."""

import numpy as np

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.design.block.simulator import Flows, past_flows, simulate
from palletwise.design.work import Work
from palletwise.floor import rules
from palletwise.floor.outcome import summarise
from palletwise.floor.plan import Plan
from palletwise.runtime import checks
from palletwise.runtime.errors import within


def check(study: ReplayStudy) -> None:
    _prepare(study)


def run(study: ReplayStudy, work: Work) -> pb.FloorReplay:
    work.progress(0.1, "simulating")
    return pb.FloorReplay.FromString(work.call(_play, study.SerializeToString()))


def _prepare(study: ReplayStudy) -> tuple[Plan, pb.Rules, Flows]:
    checks.between(study.vehicles, 1, rules.MAX_VEHICLES, "vehicles")
    rules.check_rules(study.rules, "rules")
    rules.check_skus(study.skus, "skus")
    with within("floor"):
        plan = Plan(study.floor)
    chosen = rules.completed(study.rules)
    return plan, chosen, past_flows(plan, chosen, study.skus, study.opening_stock, study.moves)


def _play(serialised: bytes) -> bytes:
    study = ReplayStudy.FromString(serialised)
    plan, chosen, flows = _prepare(study)
    outcome = simulate(plan, chosen, flows, study.vehicles)
    done, travel, times_us = outcome.run.done, outcome.run.travel[0], flows.moves["time_us"]
    start_us = times_us[0] if len(times_us) else 0
    replay = pb.FloorReplay(rules=chosen)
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
        study.floor,
        (times_us - start_us) / 1e6,
        flows.moves["inbound"],
        (len(outcome.opening), piled),
        (travel.loaded_mm / 1000, travel.empty_mm / 1000),
    )
    return replay.SerializeToString()
