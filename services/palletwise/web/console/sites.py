"""What racks and lanes sites have in common: listing, loading over an old one, and deleting."""

from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

from starlette.responses import Response

from palletwise.api.lanes.v1 import lanes_pb2
from palletwise.api.racks.v1 import racks_pb2
from palletwise.client import Reason, Refusal, pages, whole_list
from palletwise.reports import lanes, racks
from palletwise.web.console.rendering import Outcome, go, link, sentence
from palletwise.web.console.visit import Visit, unless_gone

LISTED = 50  # of a list that may be long
_RPC: dict[str, Any] = {"racks": racks_pb2, "lanes": lanes_pb2}
_WORDS: dict[str, Any] = {"racks": racks, "lanes": lanes}


class First(NamedTuple):
    rows: list[Any]
    more: bool


def first(
    method: Callable[..., Any], request: Any, field: str, wanted: Callable[[Any], bool] = bool
) -> First:
    """The start of a list. A filtered page may be short, or empty, before the list has ended."""
    rows = (row for page in pages(method, request) for row in getattr(page, field) if wanted(row))
    found = list(islice(rows, LISTED + 1))
    return First(found[:LISTED], len(found) > LISTED)


def live(visit: Visit, service: str) -> list[Any]:
    """Without the scratch sites of replays."""
    visit.needs(service)
    listed = whole_list(getattr(visit.client, service).ListSites, _RPC[service].ListSitesRequest())
    return [site for site in listed.sites if not site.scratch]


def summary(visit: Visit, service: str) -> Any:
    visit.needs(service)
    request = _RPC[service].GetSiteRequest(site=visit.fields["site"])
    return getattr(visit.client, service).GetSite(request).site


def load(
    visit: Visit, service: str, replaced: str, work: Callable[..., Outcome], *args: Any
) -> Response:
    """A worker process calls `work` with the caller, a request's head, the old site and `args`.

    `replaced` names all that an old site loses by it. Only `work` may let stock be dropped.
    """
    name = visit.fields.required("site")
    if old := next((site for site in live(visit, service) if site.site == name), None):
        question = f"Replace the {replaced} of site {name}?"
        visit.confirm("replace", question, f"As it is now: {_WORDS[service].site(old)}", "Replace")
    head = _RPC[service].LoadSiteRequest(site=name, request_id=visit.fields["request_id"])
    try:
        outcome = visit.door.apart(work, visit.caller, head, old, *args)
    except Refusal as refusal:
        if refusal.reason is Reason.WOULD_DROP_STOCK:  # whose own way out drops all the stock
            advice = "Move those pallets first, or load the site with all of its stock."
            raise Refusal(refusal.reason, f"{sentence(refusal.message)} {advice}") from None
        raise
    url = link(f"/{service}/site", site=name)
    return outcome._replace(link=(f"Open site {name}", url)).response()


def delete(service: str, visit: Visit) -> Response:
    with unless_gone():
        site = summary(visit, service)
        detail = (
            f"{_WORDS[service].site(site)} Its stock and its history are deleted too. "
            "This cannot be undone."
        )
        visit.confirm("delete", f"Delete site {site.site}?", detail, "Delete the site")
        request = _RPC[service].DeleteSiteRequest(**visit.head, force=True)
        getattr(visit.client, service).DeleteSite(request)
    return go(f"/{service}")
