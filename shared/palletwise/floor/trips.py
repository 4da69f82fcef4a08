"""How far a move is, and how long it takes."""

from typing import NamedTuple

from palletwise.floor.network import distance_mm
from palletwise.floor.world import Policy, World
from palletwise.runtime.compiled import inlined, rule


class Trip(NamedTuple):
    """The way inside the lane is driven twice: once loaded, and once empty."""

    approach_mm: int  # empty, to the inbound point or the lane's mouth
    haul_mm: int  # loaded, between the mouth and the point
    in_lane_mm: int


class Times(NamedTuple):
    """From the start of a trip. A vehicle reports from the lane's mouth."""

    picked_up_us: int
    dropped_us: int
    free_us: int


@inlined
def trip_of(world: World, task: int, vehicle: int, lane: int) -> Trip:
    """For a task that the lane does not count yet."""
    inbound, point = world.tasks[task].inbound, world.tasks[task].point
    in_lane_mm = 0
    if lane < len(world.lanes):
        row = world.lanes[lane]
        behind = row.stock + row.incoming if inbound else row.stock - row.outgoing - 1
        in_lane_mm = max(row.depth - behind // max(row.stack, 1), 1) * world.policy.pitch_mm
    start = world.vehicles[vehicle].place
    approach_mm = distance_mm(world.network, start, point if inbound else lane)
    return Trip(approach_mm, distance_mm(world.network, lane, point), in_lane_mm)


@rule
def drive_us(policy: Policy, mm: int, pace: float = 1.0) -> int:
    return int(mm * policy.us_per_mm * pace + 0.5)


@inlined
def times_of(policy: Policy, trip: Trip, inbound: bool, pace: float = 1.0) -> Times:
    """`pace` stretches the driving."""
    in_lane_us = drive_us(policy, trip.in_lane_mm, pace)
    picked_up_us = drive_us(policy, trip.approach_mm, pace) + policy.handling_us
    haul_us = drive_us(policy, trip.haul_mm, pace) + policy.handling_us
    if inbound:
        dropped_us = picked_up_us + haul_us + in_lane_us
        return Times(picked_up_us, dropped_us, dropped_us + in_lane_us)
    picked_up_us += 2 * in_lane_us
    return Times(picked_up_us, picked_up_us + haul_us, picked_up_us + haul_us)
