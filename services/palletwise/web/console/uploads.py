"""Any upload: taking it in, saying how it is read, and the page for a file of unknown kind."""

from starlette.responses import JSONResponse, Response

from palletwise.intake.survey import KINDS
from palletwise.runtime.errors import invalid
from palletwise.tables.sheets import MAX_BYTES
from palletwise.web import bodies
from palletwise.web.console.mapping import LIF, Mapped
from palletwise.web.console.surveys import surveyed
from palletwise.web.console.visit import Visit

BYTES = "application/octet-stream"


def files(visit: Visit) -> Response:
    return visit.page("files.html")


async def receive(visit: Visit) -> Response:
    """The body is the file itself."""
    bodies.content_type(visit.request, [BYTES])
    visit.shelf.refuse_if_full()
    body, path = bodies.pieces(visit.request, MAX_BYTES), visit.door.new_file()
    size = await bodies.save(body, path, visit.door.for_uploads.room)
    return JSONResponse({"upload": visit.shelf.add(visit.fields["name"], path, size, visit.caller)})


def survey(visit: Visit) -> Response:
    if (table := visit.fields["table"]) not in ("", LIF, *KINDS):
        raise invalid("table", f"must be one of {', '.join(KINDS)}")
    if not (it := mapped(visit, "file", table)):
        raise invalid("file", "is required")
    master = mapped(visit, "skus", "skus") if table != "skus" else None
    time_zone, free = visit.fields.typed("time_zone"), bool(visit.fields["free"])
    return JSONResponse(visit.door.apart(surveyed, it, master, time_zone, free))


def remove(visit: Visit) -> Response:
    visit.shelf.remove(visit.fields["upload"], visit.caller)
    return JSONResponse({})


def mapped(visit: Visit, name: str, table: str = "") -> Mapped | None:
    """The upload in a form's field, which holds that table."""
    return Mapped.of(visit.fields, name, table, visit.shelf)


def required(visit: Visit, name: str, table: str) -> Mapped:
    if not (it := mapped(visit, name, table)):
        raise invalid(name, "choose a file")
    return it
