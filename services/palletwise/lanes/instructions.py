"""What a vehicle is told: its task, and with traffic control its route."""

from itertools import pairwise

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import routes_pb2 as pb
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.state import DROP
from palletwise.lanes.hall import Hall
from palletwise.lanes.rows import is_halted

NAMED = 3  # of the things that may be in a vehicle's way


def newer_than(site: Hall, name: str, seen: int) -> rpc.WatchVehicleResponse | None:
    """Any other number counts as newer, as a restored backup has lower ones."""
    vehicle, progress = site.vehicle(name), site.progress.get(name)
    if (sequence := max(vehicle.sequence, progress.sequence if progress else 0)) == seen:
        return None
    task = site.tasks.get(vehicle.task_id)
    return rpc.WatchVehicleResponse(task=task, sequence=sequence, route=route_of(site, name))


def listed(site: Hall, request: rpc.ListRoutesRequest) -> rpc.ListRoutesResponse:
    asked = {site.vehicle(name).vehicle for name in request.vehicles}
    found, token = site.vehicles.page(
        request.page_size, request.page_token, lambda it: not asked or it.vehicle in asked
    )
    routes = filter(None, (route_of(site, vehicle.vehicle) for vehicle in found))
    return rpc.ListRoutesResponse(routes=routes, next_page_token=token)


def route_of(site: Hall, name: str) -> pb.Route | None:
    """None without traffic control."""
    if not (road_map := site.road_map):
        return None
    progress = site.progress.get(name) or pb.StoredProgress(release=pb.Release(vehicle=name))
    if not (stored := site.routes.get(name)):
        reason = "it is not on the roads until it reports a place or a position"
        return pb.Route(release=progress.release, waits_because=reason)
    route = pb.Route(release=progress.release, waits_because=_waits_because(site, progress))
    key = road_map, progress.release.route_version
    if (drawn := site.waypoints.get(name)) is None or drawn[0] != key:
        drawn = site.waypoints[name] = key, _waypoints(road_map, stored)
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
            if height_mm or not stop.level:
                told.lift_height_mm = stop.level * height_mm
    if progress.home:
        action = pb.STOP_ACTION_CHARGE if progress.home == progress.charger else pb.STOP_ACTION_PARK
        route.stops.add(step=route.waypoints[-1].step, action=action, place=progress.home)
    return route


def _waypoints(road_map: RoadMap, stored: pb.StoredRoute) -> pb.Route:
    route, nodes = pb.Route(), list(stored.nodes)
    for step, (x_m, y_m) in enumerate((road_map.xy_mm[nodes] / 1000).tolist(), stored.first_step):
        route.waypoints.add(step=step, x_m=x_m, y_m=y_m)
    if road_map.speed_limits:
        for waypoint, edge in zip(route.waypoints[1:], pairwise(nodes), strict=True):
            waypoint.speed_limit_m_s = road_map.speed_limits.get(frozenset(edge), 0)
    return route


def _waits_because(site: Hall, progress: pb.StoredProgress) -> str:
    if is_halted(vehicle := site.vehicles[progress.release.vehicle]):
        return "it is silent" if vehicle.silent else "it has failed"
    if not progress.blocked_us:
        return ""
    task = site.tasks.get(vehicle.task_id)
    if task and task.load and progress.stops[DROP].step < 0 and (first := site.loaded_before(task)):
        return f"it waits for task {first}, which comes first in load {task.load}"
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
        return f"it waits for {first}{behind}" + ", which has halted" * (seen[-1] in halted)
    obstacles = [f"the halted vehicle {name}" for name in halted]
    obstacles += (f"the closed path {path}" for path in site.closed_paths)
    return "it has found no way past " + (" or ".join(obstacles[:NAMED]) or "the other vehicles")
