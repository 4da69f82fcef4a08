"""The one call with which a link reports for its fleet, and learns what each vehicle should do."""

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.lanes import unheard
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.lanes.instructions import route_of
from palletwise.lanes.lease import LEASE_S
from palletwise.lanes.roadside import require_traffic
from palletwise.store.state import changed


def needs_commit(site: Dispatcher, request: rpc.SteerFleetRequest) -> bool:
    require_traffic(site)
    if site.lease.holder != request.link:
        return site.lease.is_free() and not request.resign
    return request.resign or any(_is_new(site, report) for report in request.progress)


def book(site: Dispatcher, request: rpc.SteerFleetRequest) -> rpc.DispatchResponse:
    if not needs_commit(site, request):  # another call came first
        return rpc.DispatchResponse()
    if request.resign or site.lease.holder != request.link:
        site.lease.give("" if request.resign else request.link)
    else:
        new = (report for report in request.progress if _is_new(site, report))
        site.controller.reach({report.vehicle: report.reached_step for report in new})
        site.controller.save()
    return rpc.DispatchResponse()


def answer(site: Dispatcher, request: rpc.SteerFleetRequest) -> rpc.SteerFleetResponse:
    require_traffic(site)
    if (holder := site.lease.holder) != request.link:
        return rpc.SteerFleetResponse(link=holder)
    for name in (report.vehicle for report in request.progress):
        if (vehicle := site.vehicles.get(name)) and not vehicle.silent:
            unheard.hear(site, vehicle)
    cursor, news = site.lease.renew(request.cursor)
    response = rpc.SteerFleetResponse(link=holder, lease_s=LEASE_S, cursor=cursor)
    if news is None:
        response.complete = True
        response.settings.CopyFrom(changed(site.settings, rules=site.rules))
    for name in site.vehicles if news is None else news:
        if name in site.vehicles:
            response.instructions.append(_instruction(site, name))
        else:
            response.removed.append(name)
    return response


def _is_new(site: Dispatcher, report: rpc.Progress) -> bool:
    if not (report.reached_step and report.vehicle in site.routes):
        return False
    release = site.progress[report.vehicle].release
    return release.reached_step < report.reached_step <= release.released_step


def _instruction(site: Dispatcher, name: str) -> rpc.Instruction:
    vehicle, progress = site.vehicle(name), site.progress.get(name)
    known = site.lease.route_versions
    version = progress.release.route_version if progress else 0
    same, known[name] = known.get(name) == version, version
    return rpc.Instruction(
        vehicle=vehicle,
        task=site.tasks.get(vehicle.task_id),
        route=route_of(site, name, with_waypoints=not same),
        same_waypoints=same,
    )
