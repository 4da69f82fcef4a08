"""A vehicle's rows in traffic control, to and from its two records.

The route's record is written when it is planned or retimed. The small one of its progress is
written at every release, before any vehicle is told of that.
"""

import numpy as np
from numpy.typing import NDArray

from palletwise.api.lanes.v1 import routes_pb2 as pb
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.routes import set_home
from palletwise.floor.traffic.state import DROP, PICK, Driver, Stop, Traffic, stop_of
from palletwise.floor.world import NONE
from palletwise.lanes import traffic_kernels

_FIELDS, _STOP_FIELDS = tuple(Driver.__annotations__), tuple(Stop.__annotations__)


def driver_of(traffic: Traffic, vehicle: int) -> Driver:
    """A copy in plain Python, whose fields are many times quicker to read."""
    driver = Driver()
    driver.__dict__ = dict(zip(_FIELDS, traffic.drivers.item(vehicle), strict=True))
    return driver


def stop_copy(traffic: Traffic, vehicle: int, which: int) -> Stop:
    stop = Stop()
    stop.__dict__ = dict(zip(_STOP_FIELDS, traffic.stops.item(2 * vehicle + which), strict=True))
    return stop


def route_record(traffic: Traffic, vehicle: int, driver: Driver) -> pb.StoredRoute:
    rows = _rows(traffic, vehicle, driver.passed, driver.last)
    return pb.StoredRoute(
        first_step=driver.passed,
        nodes=traffic.steps["node"][rows].tolist(),
        depart_us=traffic.steps["depart_us"][rows].tolist(),
        arrive_us=traffic.steps["arrive_us"][rows].tolist(),
    )


def progress_record(
    traffic: Traffic, vehicle: int, driver: Driver, fleet: list[str], places: list[str]
) -> pb.StoredProgress:
    def name(place: int) -> str:
        return "" if place == NONE else places[place]

    record = pb.StoredProgress(
        home=name(driver.home), charger=name(driver.charger), astray=driver.astray
    )
    release = record.release
    release.vehicle = fleet[vehicle]
    release.reached_step, release.released_step = driver.passed, driver.released
    if driver.awaits != NONE:
        release.waits_for, release.waits_until_step = fleet[driver.awaits], driver.awaited_step
    for stop in (stop_copy(traffic, vehicle, which) for which in (PICK, DROP)):
        record.stops.add(place=name(stop.place), step=stop.step, stack=stop.stack, level=stop.level)
    return record


def restore(
    traffic: Traffic,
    road_map: RoadMap,
    vehicle: int,
    route: pb.StoredRoute | None,
    progress: pb.StoredProgress,
) -> None:
    """Into rows that are still empty. A vehicle that is off the roads has no route."""
    driver, numbers = traffic.drivers[vehicle], road_map.plan.numbers
    driver.passed = progress.release.reached_step
    driver.last = driver.released = progress.release.released_step
    driver.charger, driver.astray = numbers.get(progress.charger, NONE), progress.astray
    for which in (PICK, DROP):
        stop, stored = stop_of(traffic, vehicle, which), progress.stops[which]
        stop.place, stop.step = numbers.get(stored.place, NONE), stored.step
        stop.stack, stop.level = stored.stack, stored.level
    if not route:
        return
    driver.present, driver.last = True, route.first_step + len(route.nodes) - 1
    rows, steps = _rows(traffic, vehicle, route.first_step, driver.last), traffic.steps
    ways = list(map(road_map.way_between, route.nodes, route.nodes[1:]))
    steps["node"][rows], steps["way"][rows] = route.nodes, [NONE, *ways]
    steps["depart_us"][rows], steps["arrive_us"][rows] = route.depart_us, route.arrive_us
    steps["odometer_mm"][rows] = np.cumsum([0, *traffic.roads.ways["length_mm"][ways]])
    set_home(traffic, vehicle, numbers.get(progress.home, NONE))
    traffic_kernels.enter(traffic, vehicle)


def _rows(traffic: Traffic, vehicle: int, first: int, last: int) -> NDArray[np.int64]:
    return vehicle * traffic.ring + np.arange(first, last + 1) % traffic.ring
