"""All that traffic control knows, as arrays. The live service and the simulator each keep one.

A route is a row of steps. A step is an edge and the node at its end. Steps are numbered on from
one route to the next. The planned times settle who passes first, and nobody has to keep to them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.rows import Int32, Row, Rows
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.roads import Roads
from palletwise.floor.world import NONE
from palletwise.runtime.compiled import inlined

FOREVER = 2**62
ALREADY = -FOREVER  # when a claim starts once it is released: nobody can be put before it
STALLED = 2**61  # times from here on wait for something whose end nobody knows
PICK, DROP = 0, 1
LEGS = 3  # to the pick, to the drop, and to a place of rest
MAX_CLAIMS = 2**24


class Step(Row):
    depart_us: int  # from the step before
    arrive_us: int
    odometer_mm: int
    node: Int32
    way: Int32


class Stop(Row):
    """A pick or a drop that is still to do."""

    place: int = NONE
    stack: int  # the pallets in a stack of its lane
    step: int = NONE  # NONE while no route leads there
    level: int  # the pallets under its own
    not_before_us: int  # at a point, for the order of a load


class Driver(Row):
    """A vehicle on the roads."""

    present: bool
    halted: bool  # it has failed or is silent
    astray: bool  # its route no longer fits its work. It is still a way out, but into no lane.
    us_per_mm: float
    passed: int  # the last step that it has reached
    released: int
    last: int
    home: int = NONE  # the place at which its route ends
    charger: int = NONE  # where its route should end, if not at a parking point
    claims: int = NONE  # in the order of its route
    unreleased: int = NONE  # the first of those that is not released
    awaits: int = NONE  # the vehicle that goes first on its next step
    awaited_step: int
    first_waiter: int = NONE
    next_waiter: int = NONE
    noted: bool  # it is in `news`
    rerouted: bool  # its steps have changed, or at least their times. The reader clears these.
    retimed: bool
    shifted: bool  # scratch


class Claim(Row):
    """A time in which a vehicle is too near a stretch for any other to use that."""

    from_us: int
    to_us: int
    first_step: int
    last_step: int  # the claim ends when the vehicle reaches it
    vehicle: Int32
    stretch: Int32
    previous: Int32  # on the stretch, in the order of `from_us`
    next: Int32
    later: Int32  # of the vehicle, or among the spare rows
    on_leaving: bool  # it is planned to end when the vehicle sets off for its last step


class Stretch(Row):
    first: Int32 = NONE  # claim
    closed: Int32  # how many closed paths it lies on
    newest: Int32  # scratch: the claim that was last put on it
    region: Int32  # for a node: vehicles can drive to and fro only within one


class Leg(Row):
    place: int
    node: int
    stop: int  # PICK, DROP or NONE
    not_before_us: int  # into its lane, or to its point
    level: int


class Label(Row):
    """A way to reach a node, within one of the spans of time in which that is free."""

    arrive_us: int
    until_us: int  # the end of that span
    depart_us: int  # from the label before
    driven_us: int
    node: Int32
    leg: Int32
    way: Int32  # NONE at the start, and after a stop
    before: Int32
    sibling: Int32  # another of this node and leg
    outdone: bool


class Queued(Row):
    key: int
    item: int


class Tally(Row):
    claims_used: int  # rows that were ever handed out
    claims_held: int
    spare_claim: int = NONE
    labels: int
    queued: int
    news: int
    upset: bool  # a vehicle has halted, come back or been placed, or a path has changed
    unsettled: bool  # a vehicle has gone astray
    divided: bool  # there is more than one region
    retimed_us: int = ALREADY
    mended_us: int = ALREADY
    wake_us: int = FOREVER  # when to dispatch again, even if nothing happens
    refused: bool  # a task found no route


class Traffic(NamedTuple):
    roads: Roads
    ahead_mm: int  # how far a route is released
    ring: int  # each vehicle has this many rows of `steps`, and uses them in turn
    parking: NDArray[np.int64]  # the places that are clear of the roads
    chargers: NDArray[np.int64]
    owners: NDArray[np.int64]  # by place: the vehicle whose route ends there
    drivers: Rows[Driver]
    stops: Rows[Stop]
    steps: Rows[Step]
    stretches: Rows[Stretch]
    claims: Rows[Claim]
    news: NDArray[np.int64]  # the vehicles whose routes, releases or waits have changed
    tally: Rows[Tally]  # one row
    # Room for searching and retiming to work in.
    legs: Rows[Leg]
    labels: Rows[Label]
    labelled: NDArray[np.int32]  # by leg and node: its newest label
    queue: Rows[Queued]
    cleared_us: NDArray[np.int64]  # by stretch


def empty_traffic(road_map: RoadMap, rules: pb.Rules, speeds_m_s: Sequence[float]) -> Traffic:
    """With no vehicle on the roads yet. A speed of 0 means that of the rules."""
    roads, vehicles, ring = road_map.roads, len(speeds_m_s), road_map.route_steps
    stretches = len(roads.first_excluded) - 1
    labels = max(16 * int((roads.nodes["lane"] == NONE).sum()), 2**16, len(roads.nodes), vehicles)
    return Traffic(
        roads=roads,
        ahead_mm=round(1000 * rules.release_ahead_m),
        ring=ring,
        parking=np.array(road_map.parking, np.int64),
        chargers=np.array(road_map.chargers, np.int64),
        owners=np.full(len(roads.places), NONE),
        drivers=Driver.table(
            vehicles, us_per_mm=[1000 / (it or rules.speed_m_s) for it in speeds_m_s]
        ),
        stops=Stop.table(2 * vehicles),
        steps=Step.table(vehicles * ring),
        stretches=Stretch.table(stretches),
        # Memory is taken only as rows are used.
        claims=Claim.table(
            min((vehicles + 4) * ring * (len(roads.excluded) // stretches + 4), MAX_CLAIMS)
        ),
        news=np.zeros(vehicles, np.int64),
        tally=Tally.table(1),
        legs=Leg.table(LEGS),
        labels=Label.table(labels),
        labelled=np.full(LEGS * len(roads.nodes), NONE, np.int32),
        queue=Queued.table(labels),
        cleared_us=np.full(stretches, ALREADY),
    )


@inlined
def step_of(traffic: Traffic, vehicle: int, number: int) -> Step:
    return traffic.steps[vehicle * traffic.ring + (number & (traffic.ring - 1))]


@inlined
def stop_of(traffic: Traffic, vehicle: int, which: int) -> Stop:
    return traffic.stops[2 * vehicle + which]


@inlined
def next_stop(traffic: Traffic, vehicle: int) -> int:
    """PICK, DROP or NONE."""
    if stop_of(traffic, vehicle, PICK).place != NONE:
        return PICK
    return NONE if stop_of(traffic, vehicle, DROP).place == NONE else DROP


@inlined
def stops_at(traffic: Traffic, vehicle: int, step: int) -> int:
    pick, drop = stop_of(traffic, vehicle, PICK), stop_of(traffic, vehicle, DROP)
    return int(pick.step == step) + int(drop.step == step)


@inlined
def next_news(traffic: Traffic) -> int:
    """Takes a vehicle out of `news`."""
    tally = traffic.tally[0]
    tally.news -= 1
    traffic.drivers[traffic.news[tally.news]].noted = False
    return int(traffic.news[tally.news])


@inlined
def note(traffic: Traffic, vehicle: int) -> None:
    if not traffic.drivers[vehicle].noted:
        traffic.drivers[vehicle].noted = True
        traffic.news[traffic.tally[0].news] = vehicle
        traffic.tally[0].news += 1
