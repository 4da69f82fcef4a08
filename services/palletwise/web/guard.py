"""Keeps another site's page, open in the same browser, from reading or changing anything."""

import ipaddress
import re
from collections.abc import Iterable
from functools import lru_cache

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from palletwise.web.failures import Failure

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
# An answer that has one of these itself keeps its own.
_HEADERS = {
    b"content-security-policy": POLICY.encode(),
    b"x-content-type-options": b"nosniff",
    b"cross-origin-resource-policy": b"same-origin",
    b"referrer-policy": b"same-origin",
    b"cache-control": b"no-store",
}
_HOST = re.compile(r"(\[[0-9a-f:.]+\]|[^\[\]:]+)(:[0-9]{1,5})?")


class Guard:
    """`names` are the DNS names of this server. An address needs no listing.

    An attacker can point a name of his own at this machine, but a page at an address is ours.
    """

    def __init__(self, app: ASGIApp, names: Iterable[str]) -> None:
        self._app = app
        self._names = frozenset({"localhost", *(name.lower().rstrip(".") for name in names)})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(event: Message) -> None:
            if event["type"] == "http.response.start":
                own = dict(event["headers"])
                added = (it for it in _HEADERS.items() if it[0] not in own)
                event = {**event, "headers": [*event["headers"], *added]}
            await send(event)

        objection = self._objection(scope)
        app = Failure("permission_denied", objection).response() if objection else self._app
        await app(scope, receive, with_headers)

    def _objection(self, scope: Scope) -> str:
        headers = dict(scope["headers"])
        host = headers.get(b"host", b"").decode("latin-1").lower()[:300]
        if not _is_ours(host, self._names):
            return f"{host!r} is not a name of this server. Add it with --host-name"
        # Without TLS here, a proxy in front may have it.
        ours = f"https://{host}", f"{scope['scheme']}://{host}"
        origin = headers.get(b"origin", ours[0].encode()).decode("latin-1").lower()
        foreign = headers.get(b"sec-fetch-site", b"none") not in (b"none", b"same-origin")
        is_link = scope["method"] == "GET" and headers.get(b"sec-fetch-dest") == b"document"
        if origin not in ours or (foreign and not is_link):
            return "a page of another site may not call this server"
        return ""


@lru_cache(100)
def _is_ours(host: str, names: frozenset[str]) -> bool:
    if not (match := _HOST.fullmatch(host)):
        return False
    try:
        return bool(ipaddress.ip_address(match[1].strip("[]")))
    except ValueError:
        return match[1].rstrip(".") in names
