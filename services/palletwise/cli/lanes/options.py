"""The options that say how a floor is run."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.cli.options import option, whole
from palletwise.floor.nodes import misplaced_stack
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import enum_value

VEHICLES = "Vehicles"
_CLOSURE = "PATH:FROM_S-UNTIL_S"


def _rule(text: str, **more: Any) -> Any:
    return option(text, group="Rules", **more)


@dataclass
class FloorSizes:
    pallet_pitch_mm: Annotated[
        int | None, whole("The length that one stack takes in a lane. Default: 1400.")
    ] = None
    aisle_width_mm: Annotated[
        int | None,
        whole("The width of an aisle, which the lane rule least-waste uses. Default: 3200."),
    ] = None

    def apply(self, floor: pb.Floor) -> None:
        """A pitch that the floor has from a LIF file stays, unless this one fits its nodes too."""
        for lane in floor.lanes if self.pallet_pitch_mm else ():
            if fault := misplaced_stack(lane, self.pallet_pitch_mm or 0):
                message = f"the LIF file has a pitch of {floor.pallet_pitch_mm:,} mm. {fault}"
                raise invalid("--pallet-pitch-mm", message)
        floor.MergeFrom(pb.Floor(**vars(self)))


@dataclass
class RuleOptions:
    rules: Annotated[
        Literal["paper", "nearest", "tuned"] | None,
        _rule("The rule set. It gives the defaults of the next four flags. Default: tuned."),
    ] = None
    lane_rule: Annotated[
        Literal["random", "nearest", "least-waste", "tuned"] | None,
        _rule("How an empty lane is chosen. Default: by the rule set."),
    ] = None
    emptying_rule: Annotated[
        Literal["oldest", "most-waste", "nearest", "random", "tuned"] | None,
        _rule("How the next lane to empty is chosen. Default: by the rule set."),
    ] = None
    dispatch_rule: Annotated[
        Literal["oldest-first", "store-first", "matched"] | None,
        _rule("How vehicles are matched to tasks. Default: by the rule set."),
    ] = None
    park_when_idle: Annotated[
        bool | None, _rule("Send idle vehicles to parking. Default: by the rule set.")
    ] = None
    rotation_days: Annotated[
        float | None,
        _rule(
            "The tuned rule may empty a newer lane first, if it is at most this many days newer "
            "than the oldest. Default: 7."
        ),
    ] = None
    separate_lots: Annotated[
        bool | None, _rule("Keep each lot in lanes of its own. Default: no.")
    ] = None
    seed: Annotated[
        int | None, _rule("The seed for the random rules. Default: 0.", min=0, max=2**32 - 1)
    ] = None
    speed_m_s: Annotated[
        float | None, option("The mean speed of a vehicle. Default: 2.", group=VEHICLES)
    ] = None
    handling_s: Annotated[
        float | None,
        option("The time to pick up a pallet, or to set it down. Default: 15.", group=VEHICLES),
    ] = None
    separation_m: Annotated[
        float | None,
        option(
            "The least distance between the centres of two vehicles. It turns traffic control on. "
            "Default: 0, which is off.",
            group=VEHICLES,
        ),
    ] = None
    release_ahead_m: Annotated[
        float | None,
        option("How far ahead of a vehicle its route is released. Default: 10.", group=VEHICLES),
    ] = None
    paper_parking: Annotated[
        bool | None,
        option(
            "Park at the nearest point even if it is taken, and take no work on the way. "
            "Default: only in a replay under the paper's rules.",
            group=VEHICLES,
        ),
    ] = None

    def message(self) -> pb.Rules:
        return pb.Rules(
            rule_set=enum_value(pb.RuleSet, self.rules),
            lane_rule=enum_value(pb.LaneRule, self.lane_rule),
            emptying_rule=enum_value(pb.EmptyingRule, self.emptying_rule),
            dispatch_rule=enum_value(pb.DispatchRule, self.dispatch_rule),
            park_when_idle=self.park_when_idle,
            paper_parking=self.paper_parking,
            rotation_days=self.rotation_days,
            separate_lots=self.separate_lots,
            speed_m_s=self.speed_m_s,
            handling_s=self.handling_s,
            seed=self.seed,
            separation_m=self.separation_m,
            release_ahead_m=self.release_ahead_m,
        )


def _disruption(text: str, **more: Any) -> Any:
    return option(text, group="Batteries, breakdowns and delays", **more)


@dataclass
class DisruptionOptions:
    battery_percent_per_km: Annotated[
        float | None, _disruption("The share of a battery that 1 km of driving uses. Default: 0.")
    ] = None
    battery_percent_per_move: Annotated[
        float | None,
        _disruption(
            "The share of a battery that lifting and lowering one pallet uses. Default: 0."
        ),
    ] = None
    low_battery_percent: Annotated[
        float | None,
        _disruption("A vehicle goes to charge when its battery is below this level. Default: 20."),
    ] = None
    charge_percent_per_minute: Annotated[
        float | None, _disruption("How fast a battery charges. Default: 1.")
    ] = None
    hours_between_breakdowns: Annotated[
        float | None,
        _disruption(
            "The mean hours that a vehicle drives between two breakdowns. Default: no breakdowns."
        ),
    ] = None
    repair_s: Annotated[
        float | None, _disruption("The mean length of a breakdown. Default: 900.")
    ] = None
    delays_per_km: Annotated[
        float | None,
        _disruption(
            "How often a vehicle stops unexpectedly, such as for a person. Default: never."
        ),
    ] = None
    delay_s: Annotated[
        float | None, _disruption("The mean length of such a stop. Default: 10.")
    ] = None
    close: Annotated[
        list[str] | None,
        _disruption(
            "Close a path between two times, in seconds since the first move. Without UNTIL_S, "
            "it stays closed. Needs --separation-m.",
            metavar=_CLOSURE,
        ),
    ] = None

    def message(self) -> pb.Disruptions:
        numbers = {name: value for name, value in vars(self).items() if name != "close"}
        return pb.Disruptions(**numbers, closures=map(_closure, self.close or ()))


def _closure(text: str) -> pb.Closure:
    """The last colon ends the name, which may have colons of its own."""
    seconds = r"[0-9]+(?:\.[0-9]+)?"
    if not (match := re.fullmatch(rf"(.+):({seconds})-({seconds})?", text)):
        examples = "Write north:600-1800, or north:600- for a path that stays closed"
        raise invalid("--close", f"{text!r} is not {_CLOSURE}. {examples}")
    path, from_s, until_s = match.groups()
    # The server cannot check an end at 0, which means "for ever" to it.
    if until_s and float(until_s) <= float(from_s):
        raise invalid("--close", f"{text!r} must end later than it starts")
    return pb.Closure(path=path, from_s=float(from_s), until_s=float(until_s or 0))
