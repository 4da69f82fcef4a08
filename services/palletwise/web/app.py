"""Which request goes where."""

from collections.abc import Iterable

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send

from palletwise.runtime.errors import did_you_mean
from palletwise.web.bodies import JSON
from palletwise.web.calls import serve_call
from palletwise.web.console.routes import console
from palletwise.web.door import Door
from palletwise.web.endings import answering
from palletwise.web.failures import Failure
from palletwise.web.guard import Guard
from palletwise.web.openapi import description
from palletwise.web.schemas import rpcs


def application(door: Door, host_names: Iterable[str]) -> ASGIApp:
    def described(_: Request) -> Response:
        return Response(description(), media_type=JSON)

    async def alive(_: Request) -> Response:
        return PlainTextResponse("ok\n")

    routes = [Route("/openapi.json", described), Route("/healthz", alive), *console(door)]
    others, known = Router(routes, redirect_slashes=False, default=_unknown), rpcs()

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] in known:  # not by the router, which would try each in turn
            await serve_call(door, scope, receive, send)
        else:
            await others(scope, receive, send)

    return answering(Guard(app, host_names))


async def _unknown(scope: Scope, receive: Receive, send: Send) -> None:
    service, _, method = scope["path"][:200].rpartition("/")
    methods = [rpc.name for path, rpc in rpcs().items() if path.startswith(f"{service}/")]
    hint = did_you_mean(method, methods) if service and methods else "see /openapi.json, or /"
    refusal = Failure("unimplemented", f"there is no call or page at this path; {hint}", 404)
    await refusal.response()(scope, receive, send)
