"""What the live floor is drawn from: its plan, its vehicles, and its lanes and queues."""

from collections import Counter
from collections.abc import Iterable, Sequence
from hashlib import sha256
from itertools import islice
from json import dumps
from typing import Any

from starlette.responses import JSONResponse, Response

from palletwise.api.common.v1.floor_pb2 import Floor
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1.routes_pb2 import Route
from palletwise.client import Reason, Refusal, pages, whole_list
from palletwise.reports import attention, waits
from palletwise.reports.pages.lane_outlines import outlines
from palletwise.runtime.words import enum_word
from palletwise.web.bodies import JSON
from palletwise.web.console import sites
from palletwise.web.console.visit import Visit

FEW_LANES = 1_000  # whose plan is drawn sooner than a worker process starts
TASK_PAGES = 5  # of 1,000, that are counted for the queues


def plan(visit: Visit) -> Response:
    """Nothing but the version, if the page has that one already."""
    floor = _floor(visit)
    version = sha256(floor.SerializeToString(deterministic=True)).hexdigest()[:20]
    if version == visit.fields["version"]:
        return JSONResponse({"version": version})
    few = len(floor.lanes) <= FEW_LANES
    content = _plan(floor, version) if few else visit.door.apart(_plan, floor, version)
    return Response(content, media_type=JSON)


def _plan(floor: Floor, version: str) -> bytes:
    lanes = [
        [lane.lane, *_cm(lane.x_m, lane.y_m, *(it for corner in corners for it in corner))]
        for lane, corners in zip(floor.lanes, outlines(floor), strict=True)
    ]
    paths = [[it.path, *_cm(it.x1_m, it.y1_m, it.x2_m, it.y2_m), it.one_way] for it in floor.paths]
    points = [[it.point, *_cm(it.x_m, it.y_m), enum_word(it, "kind")] for it in floor.points]
    drawn = {"version": version, "lanes": lanes, "paths": paths, "points": points}
    return dumps(drawn, separators=(",", ":")).encode()


def traffic(visit: Visit) -> Response:
    """The vehicle that the page has chosen comes with all of its route."""
    site = sites.summary(visit, "lanes")
    vehicles, routes = fleet(visit, site)
    drawn = []
    for it in vehicles:
        route = routes.get(it.vehicle)
        told = waits.of_vehicle(it, route)
        whole = it.vehicle == visit.fields["vehicle"] or it.task_id == (
            visit.fields["task"] or None
        )
        released, planned = _ahead(route, whole) if route else ([], [])
        drawn.append(
            {"name": it.vehicle, "place": it.place, "state": told.state, "waits_for": told.other}
            | {"released": released, "planned": planned, "chosen": whole}
        )
    return JSONResponse({"vehicles": drawn, "closed_paths": [it.path for it in site.closed_paths]})


def _ahead(route: Route, whole: bool) -> tuple[list[list[float]], list[list[float]]]:
    """The waypoints from the reached one to the released one, and those from there on."""
    if not (points := route.waypoints):
        return [], []
    reached = max(route.release.reached_step - points[0].step, 0)
    released = max(route.release.released_step - points[0].step, reached)
    parts = points[reached : released + 1], points[released:] if whole else []
    first, second = ([_cm(it.x_m, it.y_m) for it in part] for part in parts)
    return first, second


def stock(visit: Visit) -> Response:
    """For each lane in use: how full it is, and what hinders it. And the tasks at each point."""
    name, client = visit.fields["site"], visit.client.lanes
    lanes = {
        it.lane: [round(it.pallets / (it.capacity or 1), 2), _hindrance(it)]
        for page in pages(client.ListLanes, rpc.ListLanesRequest(site=name))
        for it in page.lanes
    }
    listed = list(islice(pages(client.ListTasks, rpc.ListTasksRequest(site=name)), TASK_PAGES))
    queues = _queues(task for page in listed for task in page.tasks)
    return JSONResponse(
        {"lanes": lanes, "queues": queues, "more": bool(listed[-1].next_page_token)}
    )


def _hindrance(lane: pb.LaneState) -> str:
    closed = lane.storing_closed or lane.fetching_closed
    return "blocked" if lane.blocked_by else "closed" if closed else ""


def _queues(tasks: Iterable[pb.Task]) -> Counter[str]:
    return Counter(it.point or it.from_place for it in tasks if it.state == pb.TASK_STATE_QUEUED)


def fleet(visit: Visit, site: pb.Site) -> tuple[Sequence[pb.Vehicle], dict[str, Route]]:
    """Only a site with traffic control has routes."""
    lanes, routes = visit.client.lanes, {}
    vehicles = whole_list(lanes.ListVehicles, rpc.ListVehiclesRequest(site=site.site)).vehicles
    if site.settings.rules.separation_m:
        listed = whole_list(lanes.ListRoutes, rpc.ListRoutesRequest(site=site.site)).routes
        routes = {it.release.vehicle: it for it in listed}
    return vehicles, routes


def oldest_tasks(visit: Visit, site: pb.Site) -> Sequence[pb.Task]:
    return visit.client.lanes.ListTasks(rpc.ListTasksRequest(site=site.site)).tasks


def needs(site: pb.Site, vehicles: dict[str, waits.Told], oldest: Sequence[pb.Task]) -> list[str]:
    return [*attention.in_lanes(site, vehicles), *attention.in_tasks(site, oldest)]


def known(visit: Visit, lane: str, path: str, point: str) -> tuple[str, str, str]:
    """Each name again, or "" if the floor has no such lane, path or point."""
    if not (lane or path or point):
        return "", "", ""
    floor = _floor(visit)
    return (
        lane if lane and any(it.lane == lane for it in floor.lanes) else "",
        path if path and any(it.path == path for it in floor.paths) else "",
        point if point and any(it.point == point for it in floor.points) else "",
    )


def _floor(visit: Visit) -> Floor:
    return visit.client.lanes.GetFloor(rpc.GetFloorRequest(site=visit.fields["site"])).floor


def task(visit: Visit, task_id: str) -> Any:
    """None if there is no such task."""
    try:
        request = rpc.GetTaskRequest(site=visit.fields["site"], task_id=task_id)
        return visit.client.lanes.GetTask(request).task
    except Refusal as refusal:
        if refusal.reason not in (Reason.NOT_FOUND, Reason.INVALID_FIELD):
            raise
        return None


def _cm(*metres: float) -> list[float]:
    """Still in metres, but no finer than that."""
    return [round(it, 2) for it in metres]
