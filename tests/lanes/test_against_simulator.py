"""The live service and the simulator make the same decisions."""

import random

import pytest

from benchmarks.floor_sites import site
from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.design.block import replay
from palletwise.design.work import Work
from palletwise.floor.bays import Bays
from palletwise.workflows.lanes_replay import play


@pytest.mark.parametrize(
    "rules",
    [
        {"rule_set": "RULE_SET_PAPER"},
        {"rule_set": "RULE_SET_NEAREST", "separate_lots": True},
        {"rule_set": "RULE_SET_TUNED"},
        {"lane_rule": "LANE_RULE_LEAST_WASTE", "emptying_rule": "EMPTYING_RULE_MOST_WASTE"},
        {"emptying_rule": "EMPTYING_RULE_RANDOM", "park_when_idle": True, "seed": 5},
        {"rule_set": "RULE_SET_PAPER", "paper_parking": False},
    ],
    ids=lambda rules: "-".join(map(str, rules.values())),
)
def test_each_move_gets_the_same_lane_vehicle_and_times(server, rules):
    study = site(Bays([2, 3, 3, 1], 5, 2, 2, 2, 2), 6, 2, days=1, fill=0.8, vehicles=3, seed=1)
    rng, moves = random.Random(2), [move for move in study.moves if move.time_s % 86_400 > 30_000]
    del study.moves[:]
    study.moves.extend(moves[:300])
    study.rules.CopyFrom(pb.Rules(**rules))
    for move in study.moves:
        move.priority, move.expires = rng.choice([0, 0, 1]), rng.choice(["", "2030-01-01"])
        move.lot = rng.choice("xy") if move.inbound else ""
    if study.rules.rule_set == pb.RULE_SET_PAPER:
        del study.floor.points[-1]  # without the overflow point, pallets wait
    for lane in study.floor.lanes[::9][:2]:
        study.floor.points.add(
            point=f"P{lane.lane}", kind="POINT_KIND_PARKING", x_m=lane.x_m, y_m=lane.y_m
        )
    simulated = replay.prepare(study)(Work())
    assert simulated.moves > 200
    assert play(server.client, study) == simulated
