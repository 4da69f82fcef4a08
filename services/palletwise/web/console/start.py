"""The start page: sites, jobs, and what needs a person."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import grpc
from starlette.responses import Response

from palletwise.api.design.v1.design_pb2 import JOB_STATE_FAILED
from palletwise.api.racks.v1 import racks_pb2
from palletwise.client import Reason, Refusal
from palletwise.client.calling import away
from palletwise.reports import attention, waits
from palletwise.web.console import floor, jobs, showroom, sites
from palletwise.web.console.rendering import go, link
from palletwise.web.console.visit import Visit

NEWEST_JOBS = 8


class Need(NamedTuple):
    where: str
    url: str
    what: str


def start(visit: Visit) -> Response:
    silent: list[Need] = []

    def listed(service: str, ask: Callable[[], list[Any]]) -> list[Any]:
        """Services may run apart, and one that is away must not hide the others."""
        try:
            return ask() if service in visit.server.services else []
        except (Refusal, grpc.RpcError) as error:
            if not away(error):
                raise
            silent.append(Need(service.title(), f"/{service}", "This service does not answer."))
            return []

    racks, lanes = (listed(it, partial(sites.live, visit, it)) for it in ("racks", "lanes"))
    newest = listed("design", partial(jobs.listed, visit))[:NEWEST_JOBS]
    needs = [*silent, *(need for site in lanes for need in _in_lanes(visit, site))]
    needs += (need for site in racks for need in _in_racks(visit, site))
    needs += (
        Need(f"Job {it.job.title or it.name}", link("/design/job", job=it.name), "It has failed.")
        for it in newest
        if it.job.state == JOB_STATE_FAILED
    )
    return visit.page(
        "start.html", racks=racks, lanes=lanes, jobs=newest, needs=needs, silent=silent
    )


def load_example(visit: Visit) -> Response:
    runs = [name for name in ("racks", "lanes") if name in visit.server.services]
    if any(site.site == showroom.SITE for name in runs for site in sites.live(visit, name)):
        raise Refusal(Reason.WRONG_STATE, f"there is a site named {showroom.SITE!r} already")
    showroom.open_showroom(visit.door, visit.caller)
    return go("/")


def _in_racks(visit: Visit, site: Any) -> list[Need]:
    request = racks_pb2.ListFloorFitsRequest(site=site.site)
    fitting = len(visit.client.racks.ListFloorFits(request).pallets) if site.floor_pallets else 0
    where = (
        f"Racks {site.site}",
        link("/racks/site", site=site.site, floor="yes" * bool(site.floor_pallets)),
    )
    return [Need(*where, what) for what in attention.in_racks(site, fitting)]


def _in_lanes(visit: Visit, site: Any) -> list[Need]:
    vehicles = waits.of_fleet(*floor.fleet(visit, site))
    where = f"Lanes {site.site}", link("/lanes/site", site=site.site)
    needs = floor.needs(site, vehicles, floor.oldest_tasks(visit, site))
    return [Need(*where, what) for what in needs]
