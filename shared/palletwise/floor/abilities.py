"""Vehicles that differ in their speed, their lift height, and the places where they may work."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.floor.books import reaches, stack_for
from palletwise.floor.plan import Plan
from palletwise.floor.world import ANY_KIND, World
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
        raise invalid("abilities", "apply only with traffic control, which needs a separation")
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
    lifts = {(int(row.kind), int(row.lift_mm)) for row in world.vehicles}
    for kind, lift_mm in sorted(lifts, key=lambda it: it[1] or np.inf):  # the highest comes last
        world.lanes["lift_mm"][world.lanes["kinds"] & kind != 0] = lift_mm


@contextmanager
def only_for(world: World, vehicle: int) -> Iterator[None]:
    """In this block, the rules choose only lanes in which this vehicle can work."""
    columns = world.lanes["kinds"], world.lanes["lift_mm"], world.points["kinds"]
    kept, row = [column.copy() for column in columns], world.vehicles[vehicle]
    columns[0][:], columns[1][:], columns[2][:] = kept[0] & row.kind, row.lift_mm, ANY_KIND
    try:
        yield
    finally:
        for column, values in zip(columns, kept, strict=True):
            column[:] = values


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
            kinds, stack = world.points[place - len(world.lanes)].kinds, 1
        else:
            kinds, stack = world.lanes[place].kinds, stack_for(world.lanes[place], goods)
        if kinds & row.kind == 0 or not reaches(row.lift_mm, stack, goods):
            return False
    return True
