"""Where in a lane a pick or a drop will be. That depends on the visits that come before it."""

from palletwise.floor.traffic.state import ALREADY, DROP, PICK, STALLED, Leg, Traffic, stop_of
from palletwise.floor.trips import pitches_in
from palletwise.floor.world import NONE, World
from palletwise.runtime.compiled import inlined, rule


@rule
def aim(world: World, traffic: Traffic, vehicle: int, which: int, inside: bool, leg: Leg) -> None:
    """Fills in the leg to a stop. A new visit comes after those that are booked."""
    stop = stop_of(traffic, vehicle, which)
    leg.place, leg.stop, leg.not_before_us, leg.level = stop.place, which, ALREADY, 0
    if stop.place >= len(world.lanes):
        leg.node, leg.not_before_us = traffic.roads.places[stop.place].node, stop.not_before_us
        return
    gained, counted = 0, NONE
    row = NONE if inside else traffic.stretches[traffic.roads.places[stop.place].visits].first
    while row != NONE and traffic.claims[row].from_us < STALLED:
        visit = traffic.claims[row]
        if visit.vehicle == vehicle and stop.step != NONE:
            break  # it keeps its turn
        if visit.vehicle != vehicle:
            leg.not_before_us = max(leg.not_before_us, visit.to_us)
            if visit.vehicle != counted:
                gained += int(stop_of(traffic, visit.vehicle, DROP).place == stop.place)
                gained -= int(stop_of(traffic, visit.vehicle, PICK).place == stop.place)
            counted = visit.vehicle
        row = visit.next
    leg.node, leg.level = position(world, traffic, vehicle, which, gained)


@inlined
def position(
    world: World, traffic: Traffic, vehicle: int, which: int, gained: int
) -> tuple[int, int]:
    """The node and the level of a stop, once its lane has gained so many pallets."""
    stop = stop_of(traffic, vehicle, which)
    lane = world.lanes[stop.place]
    behind = max(lane.stock + gained - int(which == PICK), 0)
    node = traffic.roads.places[stop.place].inside + pitches_in(lane.depth, stop.stack, behind) - 1
    return node, behind % max(stop.stack, 1)


@inlined
def free_from(traffic: Traffic, lane: int) -> int:
    """When the last visit that is booked will be over."""
    free_us, row = ALREADY, traffic.stretches[traffic.roads.places[lane].visits].first
    while row != NONE and traffic.claims[row].from_us < STALLED:
        free_us, row = max(free_us, traffic.claims[row].to_us), traffic.claims[row].next
    return free_us
