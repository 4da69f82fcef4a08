"""A browser keeps the person's token in a cookie. Only the console takes it, and no call does."""

from starlette.requests import Request
from starlette.responses import Response

from palletwise.web.console.rendering import go
from palletwise.web.console.visit import Visit


def authorization(request: Request) -> str:
    token = request.cookies.get(_cookie(request))
    return f"Bearer {token}" if token else request.headers.get("authorization", "")


def sign_in(visit: Visit) -> Response:
    """The visit was made with the form's token, so that is known to work."""
    response, request = go(""), visit.request
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(_cookie(request), visit.fields.typed("token"), secure=secure, httponly=True)
    return response


async def sign_out(request: Request) -> Response:
    response = go("/")
    response.delete_cookie(_cookie(request))
    return response


def _cookie(request: Request) -> str:
    """A browser shares cookies between the ports of one host."""
    return f"palletwise-token-{request.url.port or 'default'}"
