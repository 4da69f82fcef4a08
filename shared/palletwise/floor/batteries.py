"""What a task takes of a battery."""

from typing import Protocol

from palletwise.floor.network import distance_mm
from palletwise.floor.trips import Trip, trip_of
from palletwise.floor.world import FREE, Policy, World
from palletwise.runtime.compiled import inlined, rule

CHARGED_PERCENT = 90  # many chargers stop short of 100, so such a vehicle is not sent back


class Consumption(Protocol):
    battery_percent_per_km: float
    battery_percent_per_move: float


def metering(policy: Policy, consumption: Consumption) -> Policy:
    return policy._replace(
        percent_per_mm=consumption.battery_percent_per_km / 1e6,
        percent_per_move=consumption.battery_percent_per_move,
    )


@inlined
def metered(world: World) -> bool:
    return bool(world.policy.percent_per_mm > 0 or world.policy.percent_per_move > 0)


@inlined
def percent_of(policy: Policy, trip: Trip, onward_mm: int, moves: int) -> float:
    way_mm = trip.approach_mm + trip.haul_mm + 2 * trip.in_lane_mm + onward_mm
    return float(way_mm * policy.percent_per_mm + moves * policy.percent_per_move)


@rule
def percent_needed(world: World, task: int, vehicle: int, lane: int, now_us: int) -> float:
    """With the way on to the nearest charger, so that it is not stranded at the end."""
    trip, row = trip_of(world, task, vehicle, lane, now_us), world.tasks[task]
    end, onward_mm = lane if row.inbound else row.point, 0
    for i in range(len(world.chargers)):
        away = distance_mm(world.network, end, world.chargers[i])
        onward_mm = away if i == 0 else min(onward_mm, away)
    return percent_of(world.policy, trip, onward_mm, 1)


@inlined
def can_finish(world: World, task: int, vehicle: int, lane: int, now_us: int) -> bool:
    if not metered(world):
        return True
    battery = world.vehicles[vehicle].battery_percent
    return bool(percent_needed(world, task, vehicle, lane, now_us) <= battery)


@rule
def some_can_finish(world: World, task: int, lane: int, now_us: int) -> bool:
    """Of the vehicles that are free."""
    for vehicle in range(len(world.vehicles)):
        if world.vehicles[vehicle].state == FREE and can_finish(world, task, vehicle, lane, now_us):
            return True
    return False


@inlined
def needs_more_charge(world: World, task: int, vehicle: int, lane: int, now_us: int) -> bool:
    """It cannot finish the task, and might after charging, when it would start from elsewhere."""
    battery = world.vehicles[vehicle].battery_percent
    needed = percent_needed(world, task, vehicle, lane, now_us)
    approach = trip_of(world, task, vehicle, lane, now_us).approach_mm * world.policy.percent_per_mm
    return bool(battery < min(needed, CHARGED_PERCENT) and needed - approach <= 100)
