"""How far a move is, and how long it takes."""

from typing import NamedTuple

from palletwise.floor.network import distance_mm
from palletwise.floor.world import NONE, Policy, World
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


@rule
def mm_left(policy: Policy, whole_mm: int, due_us: int, now_us: int) -> int:
    """Of a drive that should end at `due_us`."""
    return min(max(int((due_us - now_us) / policy.us_per_mm), 0), whole_mm)


@inlined
def way_mm(world: World, vehicle: int, place: int, now_us: int) -> int:
    """One on its way to parking turns back or drives on, whichever is shorter."""
    row = world.vehicles[vehicle]
    away_mm = distance_mm(world.network, row.place, place)
    if row.bound != NONE:
        away_mm = _way_from_between(world, vehicle, place, away_mm, now_us)
    return away_mm


@rule
def _way_from_between(world: World, vehicle: int, place: int, back_mm: int, now_us: int) -> int:
    row = world.vehicles[vehicle]
    whole_mm = distance_mm(world.network, row.place, row.bound)
    left_mm = mm_left(world.policy, whole_mm, row.free_us, now_us)
    on_mm = distance_mm(world.network, row.bound, place)
    if back_mm + on_mm == whole_mm:  # the place lies on its way
        return abs(left_mm - on_mm)
    return min(whole_mm - left_mm + back_mm, left_mm + on_mm)


@inlined
def trip_of(world: World, task: int, vehicle: int, lane: int, now_us: int) -> Trip:
    """For a task that the lane does not count yet."""
    inbound, point = world.tasks[task].inbound, world.tasks[task].point
    in_lane_mm = 0
    if lane < len(world.lanes):
        row = world.lanes[lane]
        behind = row.stock + row.incoming if inbound else row.stock - row.outgoing - 1
        in_lane_mm = max(row.depth - behind // max(row.stack, 1), 1) * world.policy.pitch_mm
    approach_mm = way_mm(world, vehicle, point if inbound else lane, now_us)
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
