"""The shared rules, compiled for the live service."""

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor import batteries, dispatch, lane_choice, resting, rules, trips, world
from palletwise.floor.bays import Bays
from palletwise.floor.plan import Plan
from palletwise.floor.world import FREE, NONE, World
from palletwise.runtime.compiled import kernel

refile, set_state = kernel(world.refile), kernel(world.set_state)
enqueue, dequeue = kernel(world.enqueue), kernel(world.dequeue)
next_assignment, note_the_weak = kernel(dispatch.next_assignment), kernel(dispatch.note_the_weak)
nearest_parking, nearest_charger = kernel(resting.nearest_parking), kernel(resting.nearest_charger)
is_full, some_can_finish = kernel(resting.is_full), kernel(batteries.some_can_finish)
lane_to_store, lane_to_fetch = kernel(lane_choice.lane_to_store), kernel(lane_choice.lane_to_fetch)
trip_of, way_mm = kernel(trips.trip_of), kernel(trips.way_mm)


def warm_up() -> None:
    """Compiles them, or loads them, so that no caller has to wait for that."""
    plan = Plan(Bays([1, 1], 1, 1, 1, 1).floor())
    tiny: World = world.empty_world(plan, rules.completed(pb.Rules()), 1, 1, 1)
    world.goods_row(pb.Sku(), 0, 0).copy_to(tiny.goods, 0)
    refile(tiny, 0, NONE)
    set_state(tiny, 0, FREE)
    enqueue(tiny, 0)
    dequeue(tiny, 0)
    next_assignment(tiny, 0)
    note_the_weak(tiny, 0)
    nearest_parking(tiny, 0, 0)
    nearest_charger(tiny, 0, 0)
    is_full(tiny, plan.home)
    some_can_finish(tiny, 0, 0, 0)
    lane_to_store(tiny, 0, 0, 0)
    lane_to_fetch(tiny, 0, 0, 0)
    trip_of(tiny, 0, 0, 0, 0)
    way_mm(tiny, 0, 0, 0)
