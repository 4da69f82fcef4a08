"""Traffic control, compiled for the live service. A server without such a site never needs it."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor import rules
from palletwise.floor.bays import Bays
from palletwise.floor.dispatch import Assignment
from palletwise.floor.plan import Plan
from palletwise.floor.traffic import control, passing, regions, starts, timetable
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.state import DROP, Traffic, empty_traffic, stop_of
from palletwise.floor.trips import Trip
from palletwise.floor.world import NONE, World, empty_world
from palletwise.runtime.compiled import announcing, kernel

enter, mark = kernel(timetable.enter), kernel(regions.mark)
conclude, send_to_charge = kernel(control.conclude), kernel(control.send_to_charge)


@kernel
def reach(world: World, traffic: Traffic, reports: NDArray[np.int64]) -> None:
    """`reports` has rows of a vehicle and its step."""
    for i in range(len(reports)):
        passing.reach(world, traffic, reports[i, 0], reports[i, 1])


@kernel
def mend(world: World, traffic: Traffic, now_us: int, doubtful: NDArray[np.bool_]) -> bool:
    """Marks the vehicles whose tasks may have to change, and returns whether there are any."""
    control.mend(world, traffic, now_us)
    found = False
    for vehicle in range(len(doubtful)):
        drop = stop_of(traffic, vehicle, DROP)
        unrouted = drop.place != NONE and drop.step == NONE
        doubtful[vehicle] = unrouted or control.should_give_up(traffic, vehicle)
        found |= doubtful[vehicle]
    return found


@kernel
def next_start(world: World, traffic: Traffic, now_us: int) -> tuple[Assignment, Trip, int]:
    """With its trip, and when its drop should end."""
    start = starts.next_start(world, traffic, now_us)
    if start.task == NONE:
        return start, Trip(0, 0, 0), 0
    trip, end_us = starts.routed_trip(traffic, world.policy, start.vehicle)
    return start, trip, end_us


def warm_up_for(given: pb.Rules) -> None:
    """Before a site is locked, as compiling takes minutes."""
    if given.separation_m:
        warm_up()


@cache
def warm_up() -> None:
    plan, chosen = Plan(Bays([1, 1], 1, 1, 1, 1).floor()), rules.completed(pb.Rules(separation_m=1))
    road_map = RoadMap(plan, chosen)
    world = empty_world(plan, chosen, 1, 1, 1, road_map.roads.network)
    traffic = empty_traffic(road_map, chosen, [0])
    with announcing():
        mark(world, traffic)
        mend(world, traffic, 0, np.zeros(1, bool))
        next_start(world, traffic, 0)
        send_to_charge(world, traffic, 0, 0)
        conclude(world, traffic, 0)
        reach(world, traffic, np.zeros((0, 2), np.int64))
        enter(traffic, 0)
