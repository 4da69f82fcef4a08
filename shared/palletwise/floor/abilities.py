"""Vehicles that differ in their speed, their lift height, and the places where they may work."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.floor.books import stack_for
from palletwise.floor.plan import Plan
from palletwise.floor.world import World
from palletwise.runtime import checks
from palletwise.runtime.compiled import inlined
from palletwise.runtime.errors import Reason, Refusal, invalid

MAX_PLACES, MAX_KINDS = 1_000, 60


def check_abilities(plan: Plan, given: pb.Abilities, field: str) -> None:
    checks.between(given.speed_m_s or 1, 0.05, 20, f"{field}.speed_m_s")
    checks.between(given.max_lift_mm, 0, 100_000, f"{field}.max_lift_mm")
    checks.at_most(given.places, MAX_PLACES, f"{field}.places")
    for i, name in enumerate(given.places):
        if not name.endswith("*"):
            plan.place(name, f"{field}.places[{i}]")
        elif not any(place.startswith(name[:-1]) for place in plan.names):
            raise invalid(f"{field}.places[{i}]", f"no name starts with {name[:-1][:50]!r}")


def fleet_of(study: ReplayStudy, plan: Plan) -> list[pb.Abilities]:
    """One entry for each vehicle. Checks them too."""
    if study.abilities and not study.rules.separation_m:
        raise invalid("abilities", "count only with a separation")
    checks.at_most(study.abilities, study.vehicles, "abilities")
    for i, given in enumerate(study.abilities):
        check_abilities(plan, given, f"abilities[{i}]")
    kinds_of(
        fleet := [*study.abilities, *[pb.Abilities()] * (study.vehicles - len(study.abilities))]
    )
    return fleet


def kinds_of(fleet: Sequence[pb.Abilities], field: str = "abilities") -> list[frozenset[str]]:
    """Vehicles with the same places are of one kind."""
    kinds = list(dict.fromkeys(frozenset(it.places) for it in fleet))
    if len(kinds) > MAX_KINDS:
        message = f"a fleet has at most {MAX_KINDS} different lists of places"
        raise Refusal(Reason.TOO_LARGE, message, field)
    return kinds


def equip(world: World, plan: Plan, fleet: Sequence[pb.Abilities]) -> None:
    """`fleet` has one entry for each vehicle."""
    world.vehicles["lift_mm"] = [it.max_lift_mm for it in fleet]
    if any(kinds := kinds_of(fleet)):
        world.vehicles["kind"] = [1 << kinds.index(frozenset(it.places)) for it in fleet]
        allowed = np.sum([_named(plan, names) << bit for bit, names in enumerate(kinds)], axis=0)
        world.lanes["kinds"], world.points["kinds"] = allowed[: plan.lanes], allowed[plan.lanes :]


def _named(plan: Plan, names: frozenset[str]) -> NDArray[np.int64]:
    """By place. Any vehicle may use the overflow point."""
    starts = tuple(name[:-1] for name in names if name.endswith("*"))
    return np.array(
        [
            not names or name in names or name.startswith(starts) or place == plan.overflow
            for place, name in enumerate(plan.names)
        ],
        np.int64,
    )


@inlined
def is_able(world: World, task: int, lane: int, vehicle: int) -> bool:
    row, goods = world.vehicles[vehicle], world.goods[world.tasks[task].goods]
    for place in (lane, world.tasks[task].point):
        if place >= len(world.lanes):
            kinds, top_mm = world.points[place - len(world.lanes)].kinds, 0
        else:
            # Which level it gets depends on the order of the visits, so it must reach them all.
            kinds = world.lanes[place].kinds
            top_mm = (stack_for(world.lanes[place], goods) - 1) * max(goods.height_mm, 2)
        if kinds & row.kind == 0 or 0 < row.lift_mm < top_mm:
            return False
    return True
