"""The console's addresses, and what is done around each: the token, the body, and any failure."""

from collections.abc import Awaitable, Callable
from dataclasses import asdict
from functools import partial
from inspect import iscoroutinefunction
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Route

from palletwise.runtime.errors import Reason, Refusal
from palletwise.web import bodies
from palletwise.web.console import (
    assets,
    design,
    floor,
    interventions,
    jobs,
    lanes,
    racks,
    shuttle,
    sign_in,
    sites,
    start,
    uploads,
)
from palletwise.web.console.fields import Fields
from palletwise.web.console.plans import Plans
from palletwise.web.console.rendering import render
from palletwise.web.console.shelf import Shelf
from palletwise.web.console.visit import Question, Visit
from palletwise.web.door import Door
from palletwise.web.failures import Failure, failure
from palletwise.web.json_messages import parsed

MAX_FORM_BYTES = 1 << 20

Handler = Callable[[Visit], Any]


def _alive(_: Visit) -> Response:
    return JSONResponse({})


PAGES: dict[str, Handler] = {
    "/": start.start,
    "/alive": _alive,
    "/files": uploads.files,
    "/racks": racks.overview,
    "/racks/site": racks.site,
    "/lanes": lanes.overview,
    "/lanes/site": lanes.site,
    "/lanes/plan": floor.plan,
    "/lanes/traffic": floor.traffic,
    "/lanes/stock": floor.stock,
    "/shuttle": shuttle.overview,
    "/shuttle/plan": shuttle.plan,
    "/shuttle/report": shuttle.report,
    "/shuttle/sheets": shuttle.sheets,
    "/shuttle/moves": shuttle.moves,
    "/design": design.overview,
    "/design/study": design.form,
    "/design/job": jobs.follow,
    "/design/report": jobs.report,
    "/design/compare": jobs.compare,
}
# They change nothing in the services, so a read-only token will do.
QUESTIONS: dict[str, Handler] = {
    "/sign-in": sign_in.sign_in,
    "/files/upload": uploads.receive,
    "/files/survey": uploads.survey,
    "/files/remove": uploads.remove,
    "/racks/try": racks.try_putaway,
    "/shuttle/start": shuttle.start,
    "/shuttle/stop": shuttle.stop,
    "/shuttle/example": shuttle.start_example,
}
CHANGES: dict[str, Handler] = {
    "/example": start.load_example,
    "/racks/load": racks.load,
    "/racks/delete": partial(sites.delete, "racks"),
    "/racks/hold": racks.hold,
    "/racks/release": racks.release,
    "/racks/block": racks.block,
    "/racks/unblock": racks.unblock,
    "/lanes/load": lanes.load,
    "/lanes/delete": partial(sites.delete, "lanes"),
    "/lanes/pause": interventions.pause,
    "/lanes/clear": interventions.clear,
    "/lanes/close-lane": interventions.close_lane,
    "/lanes/close-path": interventions.close_path,
    "/lanes/resolve": interventions.resolve,
    "/design/open": design.open_upload,
    "/design/submit": design.submit,
    "/design/cancel": jobs.cancel,
    "/design/delete": jobs.delete,
    "/design/load": jobs.load_as_site,
}


def console(door: Door) -> list[BaseRoute]:
    shelf, plans = Shelf(door.for_uploads.room, door.closing), Plans()

    def endpoint(handler: Handler, changes: bool) -> Callable[[Request], Awaitable[Response]]:
        async def answer(request: Request) -> Response:
            takes_a_file = iscoroutinefunction(handler)
            try:
                fields = await _fields(request, request.method == "POST" and not takes_a_file)
                signs_in = handler is sign_in.sign_in
                token = (
                    f"Bearer {fields.typed('token')}"
                    if signs_in
                    else sign_in.authorization(request)
                )
                caller = door.caller(token)
                server = await door.call("console", door.describe, caller)
                if changes and server.read_only:
                    raise Refusal(Reason.READ_ONLY, "your token may only read")
                visit = Visit(request, fields, caller, server, door, shelf, plans)
                response: Response = await (
                    handler(visit) if takes_a_file else door.call("console", handler, visit)
                )
                return response
            except Question as question:
                return JSONResponse({"ask": asdict(question)}, 409)
            except Exception as error:
                return _told(request, failure(error))

        return answer

    posts = [(QUESTIONS, False), (CHANGES, True)]
    return [
        *(Route(path, endpoint(it, False)) for path, it in PAGES.items()),
        *(
            Route(path, endpoint(it, changes), methods=["POST"])
            for table, changes in posts
            for path, it in table.items()
        ),
        Route("/sign-out", sign_in.sign_out, methods=["POST"]),
        Route("/static/{name}", assets.serve),
    ]


async def _fields(request: Request, in_body: bool) -> Fields:
    if not in_body:
        return Fields(request.query_params)
    bodies.content_type(request, [bodies.JSON])
    return Fields(parsed(await bodies.whole(request, MAX_FORM_BYTES)))


def _told(request: Request, it: Failure) -> Response:
    if request.method == "POST":
        field, message = (it.refusal.field, it.refusal.message) if it.refusal else ("", it.message)
        html = render("refusal.html", field=field, lines=message.splitlines())
        return JSONResponse({"html": html, "field": field, "message": it.message}, it.status)
    template = "sign_in.html" if it.status == 401 else "failure.html"
    return HTMLResponse(render(template, failure=it, server=None, may_change=False), it.status)
