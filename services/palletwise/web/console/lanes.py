"""The lanes pages. The floor's data is in `floor`, and what a person does in `interventions`."""

from typing import Any

from starlette.responses import Response

from palletwise.api.common.v1.floor_pb2 import Floor, Rules
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import whole_list
from palletwise.reports import attention, waits
from palletwise.reports import lanes as words
from palletwise.web.console import floor, loading, sites, uploads
from palletwise.web.console.mapping import LIF
from palletwise.web.console.visit import Visit

TABLES = "lanes", "paths", "points", LIF, "stations", "skus", "opening-stock"


def overview(visit: Visit) -> Response:
    return visit.page("lanes.html", sites=sites.live(visit, "lanes"))


def load(visit: Visit) -> Response:
    files = [it for table in TABLES if (it := uploads.mapped(visit, table, table))]
    settings = visit.fields.message(pb.Settings, "time_zone")
    if (rules := visit.fields.message(Rules, "rule_set", "separation_m")).ListFields():
        settings.rules.CopyFrom(rules)
    sizes = visit.fields.message(Floor, "pallet_pitch_mm")
    given = rpc.LoadSiteRequest(settings=settings, floor=sizes)
    return sites.load(visit, "lanes", loading.lanes_site, given, files)


def site(visit: Visit) -> Response:
    summary, lanes = sites.summary(visit, "lanes"), visit.client.lanes
    vehicles, routes = floor.fleet(visit, summary)
    tasks = rpc.ListTasksRequest(site=summary.site, page_size=sites.LISTED + 1)
    flagged = rpc.ListTasksRequest(site=summary.site, flagged_only=True)
    told = waits.of_fleet(vehicles, routes)
    return visit.page(
        "lanes_site.html",
        site=summary,
        needs=list(attention.in_lanes(summary, told)),
        vehicles=vehicles,
        told=told,
        tasks=sites.first(lanes.ListTasks, tasks, "tasks"),
        flagged=sites.first(lanes.ListTasks, flagged, "tasks").rows
        if summary.flagged_tasks
        else [],
        chosen=_chosen(visit, summary, {it.vehicle: it for it in vehicles}, routes),
        move=words.move,
        task_waits=lambda task: waits.of_task(task, told.get(task.vehicle)),
    )


def _chosen(
    visit: Visit, site: pb.Site, vehicles: dict[str, pb.Vehicle], routes: dict[str, Any]
) -> dict[str, Any]:
    """What the panel beside the floor shows: a vehicle or a task, a lane, a path or a point."""
    asked, lanes = visit.fields, visit.client.lanes
    chosen: dict[str, Any] = dict.fromkeys(
        ("vehicle", "task", "route", "lane", "pallets", "at_point")
    )
    vehicle = vehicles.get(asked["vehicle"])
    if task_id := asked["task"] or (vehicle and vehicle.task_id):
        chosen["task"] = floor.task(visit, task_id)
    if vehicle := vehicle or (chosen["task"] and vehicles.get(chosen["task"].vehicle)):
        chosen |= {"vehicle": vehicle, "route": routes.get(vehicle.vehicle)}
    if asked["lane"]:
        listed = whole_list(lanes.ListLanes, rpc.ListLanesRequest(site=site.site)).lanes
        state = next((it for it in listed if it.lane == asked["lane"]), None)
        stock = rpc.ListStockRequest(site=site.site, lane=asked["lane"])
        chosen["lane"] = state or pb.LaneState(lane=asked["lane"])
        chosen["pallets"] = (
            sites.first(lanes.ListStock, stock, "pallets").rows if state and state.pallets else []
        )
    if point := asked["point"]:
        chosen["at_point"] = sites.first(
            lanes.ListTasks,
            rpc.ListTasksRequest(site=site.site),
            "tasks",
            lambda it: point in (it.point, it.from_place, it.to_place),
        ).rows
    chosen["closed"] = next((it for it in site.closed_paths if it.path == asked["path"]), None)
    return chosen
