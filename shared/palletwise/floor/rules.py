"""The named rule sets, and the checks on rules and SKUs."""

from collections.abc import Sequence
from typing import Final

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.runtime import checks

MAX_SKUS = 200_000
MAX_VEHICLES = 2_000
MAX_PRIORITY = 100
ON_A_NODE_MM, ON_A_ROAD_MM = 150, 500  # how far off a vehicle may say that it is
_OF_A_SET: Final = "lane_rule", "emptying_rule", "dispatch_rule", "park_when_idle", "paper_parking"

_DEFAULTS = pb.Rules(
    rule_set=pb.RULE_SET_TUNED,
    park_when_idle=False,
    paper_parking=False,
    rotation_days=7,
    separate_lots=False,
    priority_step_s=300,
    speed_m_s=2,
    handling_s=15,
    seed=0,
)
RELEASE_AHEAD_M = 10
_SETS = {
    pb.RULE_SET_PAPER: pb.Rules(
        lane_rule=pb.LANE_RULE_RANDOM,
        emptying_rule=pb.EMPTYING_RULE_OLDEST,
        dispatch_rule=pb.DISPATCH_RULE_STORE_FIRST,
        park_when_idle=True,
        paper_parking=True,
    ),
    pb.RULE_SET_NEAREST: pb.Rules(
        lane_rule=pb.LANE_RULE_NEAREST,
        emptying_rule=pb.EMPTYING_RULE_OLDEST,
        dispatch_rule=pb.DISPATCH_RULE_OLDEST_FIRST,
    ),
    pb.RULE_SET_TUNED: pb.Rules(
        lane_rule=pb.LANE_RULE_TUNED,
        emptying_rule=pb.EMPTYING_RULE_TUNED,
        dispatch_rule=pb.DISPATCH_RULE_MATCHED,
    ),
}


def completed(given: pb.Rules, live: bool = False) -> pb.Rules:
    """The rules with nothing left open. Real vehicles park as in the paper only if told to."""
    rules = pb.Rules()
    for layer in (_DEFAULTS, _SETS[given.rule_set or _DEFAULTS.rule_set], given):
        rules.MergeFrom(layer)
    if live:
        rules.paper_parking = given.paper_parking
    if rules.separation_m and not rules.HasField("release_ahead_m"):
        rules.release_ahead_m = RELEASE_AHEAD_M
    return rules


def amended(base: pb.Rules, own: pb.Rules) -> pb.Rules:
    """`own` over `base`. A rule set of its own is taken whole."""
    merged = pb.Rules()
    merged.CopyFrom(base)
    if own.rule_set:
        for name in _OF_A_SET:
            merged.ClearField(name)
    merged.MergeFrom(own)
    return merged


def overlaid(base: pb.Rules, own: pb.Rules) -> pb.Rules:
    return completed(amended(base, own))


def check_rules(rules: pb.Rules, field: str) -> None:
    for name, enum in (
        ("rule_set", pb.RuleSet),
        ("lane_rule", pb.LaneRule),
        ("emptying_rule", pb.EmptyingRule),
        ("dispatch_rule", pb.DispatchRule),
    ):
        checks.member(getattr(rules, name), enum.DESCRIPTOR, f"{field}.{name}")
    rules = completed(rules)
    checks.between(rules.rotation_days, 0, 3_650, f"{field}.rotation_days")
    checks.between(rules.priority_step_s, 0, 86_400, f"{field}.priority_step_s")
    checks.between(rules.speed_m_s, 0.05, 20, f"{field}.speed_m_s")
    checks.between(rules.handling_s, 0, 3_600, f"{field}.handling_s")
    if rules.separation_m:
        checks.between(rules.separation_m, 0.1, 20, f"{field}.separation_m")
    if rules.HasField("release_ahead_m"):
        checks.between(rules.release_ahead_m, 1, 200, f"{field}.release_ahead_m")


def check_skus(skus: Sequence[pb.Sku], field: str) -> None:
    checks.at_most(skus, MAX_SKUS, field)
    for i, sku in enumerate(skus):
        checks.name(sku.sku, f"{field}[{i}].sku")
        checks.between(sku.height_mm, 0, 30_000, f"{field}[{i}].height_mm")
        checks.between(sku.stack_height, 0, 100, f"{field}[{i}].stack_height")
        checks.between(sku.batch_pallets, 0, 10**7, f"{field}[{i}].batch_pallets")
        checks.between(
            sku.min_shelf_life_days, 0, checks.MAX_DAYS, f"{field}[{i}].min_shelf_life_days"
        )
    checks.distinct((sku.sku for sku in skus), field + "[{}].sku")
