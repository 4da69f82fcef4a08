"""Gets an answer to the caller where the HTTP server alone would lose it."""

import asyncio
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from palletwise.runtime.errors import Reason, Refusal
from palletwise.web.failures import failure

DRAIN_S = 5


def answering(app: ASGIApp) -> ASGIApp:
    async def run(scope: Scope, receive: Receive, send: Send) -> None:
        exchange = _Exchange(scope, receive, send)
        try:
            await app(scope, exchange.receive, exchange.send)
        except asyncio.CancelledError:  # the server stops. It would say 500, which nobody retries
            if not exchange.answered:
                stopping = Refusal(
                    Reason.STOPPING, "the server is stopping; call again with the same request id"
                )
                await failure(stopping).response()(scope, receive, send)

    return run


class _Exchange:
    """A caller that asks to close the connection, as urllib does, reads only after it has sent
    everything. So an early refusal waits a moment for the rest of the body."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._receive, self._send, headers = receive, send, dict(scope["headers"])
        closes = headers.get(b"connection", b"").lower() == b"close"
        self._unread, self.answered = closes and b"expect" not in headers, False

    async def receive(self) -> Message:
        event = await self._receive()
        self._unread &= event.get("more_body", False)
        return event

    async def send(self, event: Message) -> None:
        if self._unread and event.get("status", 0) >= 400:
            with suppress(TimeoutError):
                async with asyncio.timeout(DRAIN_S):
                    while self._unread:
                        await self.receive()
        self.answered = True
        await self._send(event)
