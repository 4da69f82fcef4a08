"""What a vehicle is told: its task, and with traffic control its route."""

from collections.abc import Callable
from functools import lru_cache

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import routes_pb2 as pb
from palletwise.api.lanes.v1.resources_pb2 import VEHICLE_STATE_FAILED, Vehicle
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.signposts import Signposts
from palletwise.floor.traffic.state import DROP
from palletwise.floor.world import NONE
from palletwise.lanes.hall import Hall
from palletwise.lanes.rows import is_halted

NAMED = 3  # of the things that may be in a vehicle's way
KEPT_WAYPOINTS = 50_000


def newer_than(site: Hall, name: str, seen: int) -> rpc.WatchVehicleResponse | None:
    """Any other number counts as newer, as a restored backup has lower ones."""
    vehicle, progress = site.vehicle(name), site.progress.get(name)
    if (sequence := max(vehicle.sequence, progress.sequence if progress else 0)) == seen:
        return None
    task = site.tasks.get(vehicle.task_id)
    return rpc.WatchVehicleResponse(
        task=task, sequence=sequence, route=route_of(site, name), command=vehicle.command
    )


def listed(site: Hall, request: rpc.ListRoutesRequest) -> rpc.ListRoutesResponse:
    asked = {site.vehicle(name).vehicle for name in request.vehicles}
    found, token = site.vehicles.page(
        request.page_size, request.page_token, lambda it: not asked or it.vehicle in asked
    )
    routes = filter(None, (route_of(site, vehicle.vehicle) for vehicle in found))
    return rpc.ListRoutesResponse(routes=routes, next_page_token=token)


def route_of(site: Hall, name: str, with_waypoints: bool = True) -> pb.Route | None:
    """None without traffic control."""
    if not (road_map := site.road_map):
        return None
    progress = site.progress.get(name) or pb.StoredProgress(release=pb.Release(vehicle=name))
    if name not in site.routes:
        reason = "it is not on the roads until it reports a place or a position"
        return pb.Route(release=progress.release, waits_because=reason, hindered=True)
    because, hindered = _wait(site, progress)
    route = pb.Route(release=progress.release, waits_because=because, hindered=hindered)
    key = road_map, progress.release.route_version
    if (drawn := site.waypoints.get(name)) is None or drawn[0] != key:
        drawn = site.waypoints[name] = key, _waypoints(road_map, site.routes[name])
    if with_waypoints:
        route.MergeFrom(drawn[1])
    task = site.tasks.get(site.vehicles[name].task_id)
    height_mm = (site.skus.get(task.sku if task else "") or Sku()).height_mm
    for action, stop in zip(
        (pb.STOP_ACTION_PICK, pb.STOP_ACTION_DROP), progress.stops, strict=True
    ):
        if stop.place and stop.step >= 0:
            told = route.stops.add(
                step=stop.step, action=action, place=stop.place, level=stop.level
            )
            if (point := site.plan.numbers[stop.place] - site.plan.lanes) >= 0:
                told.lift_height_mm = site.plan.floor.points[point].height_mm
            elif height_mm or not stop.level:
                told.lift_height_mm = stop.level * height_mm
    if progress.home:
        action = pb.STOP_ACTION_CHARGE if progress.home == progress.charger else pb.STOP_ACTION_PARK
        route.stops.add(step=drawn[1].waypoints[-1].step, action=action, place=progress.home)
    return route


def _waypoints(road_map: RoadMap, stored: pb.StoredRoute) -> pb.Route:
    if road_map.kept is None:
        road_map.kept = _waypoint_maker(Signposts(road_map))
    nodes = list(stored.nodes)
    route = pb.Route.FromString(b"".join(map(road_map.kept, [NONE, *nodes], nodes)))
    for step, waypoint in enumerate(route.waypoints, stored.first_step):
        waypoint.step = step
    return route


def _waypoint_maker(signposts: Signposts) -> Callable[[int, int], bytes]:
    @lru_cache(KEPT_WAYPOINTS)
    def reached(before: int, number: int) -> bytes:
        """A route of one waypoint. Joined, such routes are one route."""
        route, node = pb.Route(), signposts.node(number)
        waypoint = route.waypoints.add(node=node.node, x_m=node.x_m, y_m=node.y_m)
        if node.HasField("theta_rad"):
            waypoint.theta_rad = node.theta_rad
        if before != NONE and (edge := signposts.edge(before, number)):
            waypoint.edge, waypoint.speed_limit_m_s = edge.path, edge.speed_limit_m_s
            if edge.HasField("manner"):
                waypoint.manner.CopyFrom(edge.manner)
        return route.SerializeToString()

    return reached


def _why_halted(vehicle: Vehicle) -> str:
    if not (vehicle.silent or vehicle.state == VEHICLE_STATE_FAILED):
        return "a person has paused it"
    words = f": {vehicle.reason}" if vehicle.reason else ""
    return ("it is silent" if vehicle.silent else "it has failed") + words


def _wait(site: Hall, progress: pb.StoredProgress) -> tuple[str, bool]:
    """Why the vehicle stands, and whether that may not end by itself."""
    if is_halted(vehicle := site.vehicles[progress.release.vehicle]):
        return _why_halted(vehicle), True
    if not progress.blocked_us:
        return "", False
    task = site.tasks.get(vehicle.task_id)
    if task and task.load and progress.stops[DROP].step < 0 and (first := site.loaded_before(task)):
        return f"it waits for task {first}, which comes first in load {task.load}", False
    halted = [
        it.vehicle for it in site.vehicles.values() if is_halted(it) and it.vehicle in site.routes
    ]
    if first := progress.release.waits_for:
        seen = [first]
        while (
            (ahead := site.progress.get(seen[-1]))
            and ahead.blocked_us
            and ahead.release.waits_for not in ("", *seen)
        ):
            seen.append(ahead.release.waits_for)
        behind = f", which waits for {seen[-1]}" * (len(seen) > 1)
        stuck = seen[-1] in halted
        return f"it waits for {first}{behind}" + ", which has halted" * stuck, stuck
    obstacles = [f"the halted vehicle {name}" for name in halted]
    obstacles += (f"the closed path {path}" for path in site.closed_paths)
    named = " or ".join(obstacles[:NAMED]) or "the other vehicles"
    return f"it has found no way past {named}", True
