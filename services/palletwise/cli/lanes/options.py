"""The options that say how a floor is run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from palletwise.cli.options import option, whole
from palletwise.cli.output import enum_value

if TYPE_CHECKING:
    from palletwise.api.common.v1.floor_pb2 import Rules

Pitch = Annotated[
    int | None, whole("The length of a pallet's place. Default: 1400.", "--pallet-pitch-mm")
]

Aisle = Annotated[int | None, whole("For least-waste. Default: 3200.", "--aisle-width-mm")]


def _rule(text: str, *names: str, **more: Any) -> Any:
    return option(text, *names, rich_help_panel="Rules", **more)


@dataclass
class RuleOptions:
    rules: Annotated[Literal["paper", "nearest", "tuned"] | None, _rule("Default: tuned.")] = None
    lane_rule: Annotated[
        Literal["random", "nearest", "least-waste", "tuned"] | None, _rule("For an empty lane.")
    ] = None
    emptying_rule: Annotated[
        Literal["oldest", "most-waste", "nearest", "random", "tuned"] | None,
        _rule("For the lane to empty next."),
    ] = None
    dispatch_rule: Annotated[
        Literal["oldest-first", "store-first", "matched"] | None, _rule("For the vehicle.")
    ] = None
    park_when_idle: Annotated[bool | None, _rule("Send idle vehicles to parking.")] = None
    rotation_days: Annotated[
        float | None, _rule("How much newer a lane that tuned empties first may be. Default: 7.")
    ] = None
    separate_lots: Annotated[bool | None, _rule("One lot a lane.")] = None
    speed_m_s: Annotated[float | None, _rule("Of a vehicle. Default: 2.")] = None
    handling_s: Annotated[float | None, _rule("At each end of a move. Default: 15.")] = None
    seed: Annotated[int | None, _rule("For the random rules.", min=0, max=2**32 - 1)] = None

    def message(self) -> Rules:
        from palletwise.api.common.v1 import floor_pb2 as pb

        return pb.Rules(
            rule_set=enum_value(pb.RuleSet, self.rules),
            lane_rule=enum_value(pb.LaneRule, self.lane_rule),
            emptying_rule=enum_value(pb.EmptyingRule, self.emptying_rule),
            dispatch_rule=enum_value(pb.DispatchRule, self.dispatch_rule),
            park_when_idle=self.park_when_idle,
            rotation_days=self.rotation_days,
            separate_lots=self.separate_lots,
            speed_m_s=self.speed_m_s,
            handling_s=self.handling_s,
            seed=self.seed,
        )
