"""Where a vehicle goes to park or to charge. These rules change only their scratch fields."""

import numpy as np
from numpy.typing import NDArray

from palletwise.floor.trips import way_mm
from palletwise.floor.world import BUSY, FREE, NONE, World
from palletwise.runtime.compiled import inlined, rule


@inlined
def parking_for(world: World, vehicle: int, now_us: int) -> int:
    """Where a vehicle that got no task should drive, or NONE."""
    if world.policy.park_when_idle and world.vehicles[vehicle].state == FREE:
        return nearest_parking(world, vehicle, now_us)
    return NONE


@rule
def nearest_parking(world: World, vehicle: int, now_us: int) -> int:
    """A free one, or else any. NONE for a vehicle that is there already."""
    if _is_parking(world, world.vehicles[vehicle].place):
        return NONE
    best = NONE
    if not world.policy.paper_parking:
        _count_users(world)
        best = _nearest(world, vehicle, world.parking, True, now_us)
    if best == NONE:
        best = _nearest(world, vehicle, world.parking, False, now_us)
    there = best == NONE or way_mm(world, vehicle, best, now_us) == 0
    return NONE if there else best


@rule
def nearest_charger(world: World, vehicle: int, now_us: int) -> int:
    """One that nobody stands on, or else one that a vehicle without work must leave, or NONE."""
    _count_users(world)
    for other in range(len(world.vehicles)):
        row = world.vehicles[other]
        idle = row.state != BUSY and row.bound == NONE and other != vehicle
        if idle and row.place >= len(world.lanes):
            world.points[row.place - len(world.lanes)].users += 1
    best = _nearest(world, vehicle, world.chargers, True, now_us)
    _count_users(world)
    return _nearest(world, vehicle, world.chargers, True, now_us) if best == NONE else best


@rule
def is_full(world: World, place: int) -> bool:
    _count_users(world)
    point = world.points[place - len(world.lanes)]
    return bool(point.users >= point.capacity)


@rule
def _count_users(world: World) -> None:
    """A charged vehicle that stands on its charger does not count, or it might keep it for ever."""
    for i in range(len(world.points)):
        world.points[i].users = 0
    for vehicle in range(len(world.vehicles)):
        row = world.vehicles[vehicle]
        if row.bound != NONE:
            world.points[row.bound - len(world.lanes)].users += 1
        elif _is_parking(world, row.place):
            world.points[row.place - len(world.lanes)].users += 1


@inlined
def _is_parking(world: World, place: int) -> bool:
    return bool(place >= len(world.lanes) and world.points[place - len(world.lanes)].parking)


@inlined
def _nearest(
    world: World, vehicle: int, places: NDArray[np.int64], only_free: bool, now_us: int
) -> int:
    best, least = NONE, 0
    for i in range(len(places)):
        point = world.points[places[i] - len(world.lanes)]
        if not (point.paused or (only_free and point.users >= point.capacity)):
            away = way_mm(world, vehicle, places[i], now_us)
            if best == NONE or away < least:
                best, least = places[i], away
    return best
