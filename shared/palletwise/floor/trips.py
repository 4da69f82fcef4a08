"""How far a move is, and how long it takes."""

from typing import NamedTuple

from palletwise.floor.network import distance_mm
from palletwise.floor.world import NONE, Policy, World, haul_mm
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
    approach_mm = way_mm(world, vehicle, point if inbound else lane, now_us)
    loaded_mm = haul_mm(world.network, lane, point, inbound)
    return Trip(approach_mm, loaded_mm, in_lane_mm(world, lane, inbound))


@inlined
def in_lane_mm(world: World, place: int, inbound: bool) -> int:
    if place >= len(world.lanes):
        return 0
    lane = world.lanes[place]
    behind = lane.stock + lane.incoming if inbound else lane.stock - lane.outgoing - 1
    return pitches_in(lane.depth, lane.stack, behind) * world.policy.pitch_mm


@inlined
def pitches_in(depth: int, stack: int, behind: int) -> int:
    """From a lane's mouth to the pallet that has so many others behind and under it."""
    return max(depth - behind // max(stack, 1), 1)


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
