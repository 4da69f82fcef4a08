"""The lanes pages. The floor's data is in `floor`, and what a person does in `interventions`."""

from typing import Any

from starlette.responses import Response

from palletwise.api.common.v1.floor_pb2 import Floor, Rules
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.reports import lanes as words
from palletwise.reports import waits
from palletwise.runtime.words import listed_with_and
from palletwise.web.console import floor, loading, sites, uploads
from palletwise.web.console.mapping import LIF
from palletwise.web.console.visit import Visit

TABLES = "lanes", "paths", "points", LIF, "stations", "skus", "opening-stock"
_CHOICES = "lane", "path", "point", "vehicle", "task"


def overview(visit: Visit) -> Response:
    return visit.page("lanes.html", sites=sites.live(visit, "lanes"))


def load(visit: Visit) -> Response:
    for table in ("stations",) if visit.fields[LIF] else ("lanes", "paths", "points"):
        uploads.required(visit, table, table)
    if restocks := bool(visit.fields["replace_stock"]):
        uploads.required(visit, "opening-stock", "opening-stock")
    files = [it for table in TABLES if (it := uploads.mapped(visit, table, table))]
    settings = visit.fields.message(pb.Settings, "time_zone")
    if (rules := visit.fields.message(Rules, "separation_m")).ListFields():
        settings.rules.CopyFrom(rules)
    sizes = visit.fields.message(Floor, "pallet_pitch_mm")
    given = rpc.LoadSiteRequest(settings=settings, floor=sizes, replace_stock=restocks)
    replaced = ["floor", *["SKUs"] * bool(visit.fields["skus"]), *["stock"] * restocks]
    work = loading.lanes_site, given, files, visit.confirmed
    return sites.load(visit, "lanes", listed_with_and(replaced), *work)


def site(visit: Visit) -> Response:
    summary, lanes = sites.summary(visit, "lanes"), visit.client.lanes
    vehicles, routes = floor.fleet(visit, summary)
    oldest = floor.oldest_tasks(visit, summary)
    flagged = rpc.ListTasksRequest(site=summary.site, flagged_only=True)
    told = waits.of_fleet(vehicles, routes)
    return visit.page(
        "lanes_site.html",
        site=summary,
        needs=floor.needs(summary, told, oldest),
        vehicles=vehicles,
        told=told,
        tasks=sites.First(list(oldest[: sites.LISTED]), len(oldest) > sites.LISTED),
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
    # A pallet's lane may be the overflow point.
    point = asked["point"] or asked["lane"]
    lane, path, point = floor.known(visit, asked["lane"], asked["path"], point)
    chosen: dict[str, Any] = dict.fromkeys(("vehicle", "task", "route", "lane", "pallets"))
    chosen |= {"path": path, "point": point}
    chosen["sought"] = next(filter(None, (asked[it] for it in _CHOICES)), "")
    vehicle = vehicles.get(asked["vehicle"])
    if task_id := asked["task"] or (vehicle and vehicle.task_id):
        chosen["task"] = floor.task(visit, task_id)
    if vehicle := vehicle or (chosen["task"] and vehicles.get(chosen["task"].vehicle)):
        chosen |= {"vehicle": vehicle, "route": routes.get(vehicle.vehicle)}
    if lane:
        listed = lanes.ListLanes(rpc.ListLanesRequest(site=site.site, lane=lane)).lanes
        chosen["lane"] = listed[0] if listed else pb.LaneState(lane=lane)
        if chosen["lane"].pallets:  # listing goes through all of the site's stock
            chosen["pallets"] = _stock(visit, lane=lane)
    elif asked["task"] and not chosen["task"]:  # the search sends as a task what it does not know
        found = _stock(visit, pallet=asked["task"])
        chosen["pallets"] = found if found.rows else _stock(visit, sku=asked["task"])
    if point:
        chosen["pallets"] = _stock(visit, lane=point)
        chosen["at_point"] = sites.first(
            lanes.ListTasks,
            rpc.ListTasksRequest(site=site.site),
            "tasks",
            lambda it: point in (it.point, it.from_place, it.to_place),
        )
    chosen["closed"] = next((it for it in site.closed_paths if it.path == path), None)
    return chosen


def _stock(visit: Visit, **only: Any) -> sites.First:
    request = rpc.ListStockRequest(site=visit.fields["site"], **only)
    return sites.first(visit.client.lanes.ListStock, request, "pallets")
