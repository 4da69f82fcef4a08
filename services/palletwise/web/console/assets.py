"""The console's scripts and styles. They are looked up by name, so no request can name a path."""

from functools import cache
from hashlib import sha256
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import Response

from palletwise.web.failures import Failure

_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}


@cache
def _contents() -> dict[str, bytes]:
    return {it.name: it.read_bytes() for it in (files(__package__) / "static").iterdir()}


async def serve(request: Request) -> Response:
    name = request.path_params["name"]
    if (content := _contents().get(name)) is None:
        return Failure("not_found", "there is no such file").response()
    # The browser asks each time, so that no old script outlives an upgrade.
    headers = {"cache-control": "no-cache", "etag": f'"{sha256(content).hexdigest()[:20]}"'}
    if request.headers.get("if-none-match") == headers["etag"]:
        return Response(None, 304, headers)
    return Response(content, 200, headers, _TYPES[name.rpartition(".")[2]])
