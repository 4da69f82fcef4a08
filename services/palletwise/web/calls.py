"""Every RPC as `POST /PACKAGE.SERVICE/METHOD`, in the Connect protocol with JSON."""

import asyncio
from collections.abc import Callable
from functools import cache
from typing import Any

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from palletwise.runtime.access import only_reads
from palletwise.runtime.calls import CLOCK_KEY, MAX_MESSAGE_BYTES, MAX_UPLOAD_BYTES
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.web import bodies, json_messages
from palletwise.web.backend import Caller
from palletwise.web.door import Door
from palletwise.web.failures import Failure, failure
from palletwise.web.framing import CONNECT, HEAD_BYTES, Framing, check_head, framing
from palletwise.web.schemas import rpcs

SMALL_BYTES = 256 << 10  # of a body that is parsed in this process

_only_reads = cache(only_reads)


async def serve_call(door: Door, scope: Scope, receive: Receive, send: Send) -> None:
    request, rpc = Request(scope, receive), rpcs()[scope["path"]]
    frames: Framing | None = None
    try:
        if request.method != "POST":
            raise Failure("unimplemented", "a call is made with POST", 405)
        streams = rpc.client_streaming or rpc.server_streaming
        kind = bodies.content_type(request, [bodies.JSON, CONNECT] if streams else [bodies.JSON])
        frames = framing(kind, rpc.server_streaming)
        caller = door.caller(request.headers.get("authorization", ""), _only_reads(scope["path"]))
        options = _options(request)
        parts = await _receive(door, caller, request, kind == CONNECT)

        def call() -> Any:
            sent = parts() if rpc.client_streaming else parts()[0]
            answer = caller.method(scope["path"])(sent, **options)
            return answer if rpc.server_streaming else json_messages.encoded(answer)

        answer = await door.call(rpc.containing_service.name, call)
        if rpc.server_streaming:
            await _stream(door, answer, frames, receive, send)
            return
        response = Response(frames.message(answer) + frames.end(None), media_type=frames.media_type)
    except Exception as error:
        response = frames.refusal(failure(error)) if frames else failure(error).response()
    await response(scope, receive, send)


def _options(request: Request) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if (ms := request.headers.get("connect-timeout-ms")) is not None:
        if not (ms.isascii() and ms.isdecimal() and len(ms) <= 10):
            raise invalid("Connect-Timeout-Ms", "must be a whole number of up to 10 digits")
        options["timeout"] = int(ms) / 1_000
    if clock := request.headers.get(CLOCK_KEY):
        if not (clock.isascii() and clock.isprintable() and len(clock) < 100):
            raise invalid(CLOCK_KEY, "must be a time, such as 2099-12-31T06:00:00Z")
        options["metadata"] = ((CLOCK_KEY, clock),)
    return options


async def _receive(
    door: Door, caller: Caller, request: Request, enveloped: bool
) -> Callable[[], list[Message]]:
    """Takes the body in. What it returns gives the request's parts, and is called in a thread."""
    path = request.scope["path"]
    rpc, skipped = rpcs()[path], HEAD_BYTES * enveloped
    limit = MAX_UPLOAD_BYTES if rpc.client_streaming else MAX_MESSAGE_BYTES
    is_large = bodies.declared_size(request, limit) > SMALL_BYTES
    body = bodies.pieces(request, limit)
    start = b"" if is_large else await bodies.beginning(body, SMALL_BYTES)
    if not is_large and len(start) <= SMALL_BYTES:
        if enveloped:
            check_head(start[:HEAD_BYTES], len(start))
        return lambda: json_messages.parts(
            json_messages.decoded(start[skipped:], rpc.input_type), rpc
        )
    # Nothing large is taken from a caller that the server would turn away.
    if (await door.call("bodies", door.describe, caller)).read_only and not _only_reads(path):
        raise Refusal(Reason.READ_ONLY, "this call needs a full token")
    bench = door.for_uploads if rpc.client_streaming else door.for_calls
    size = await bodies.save(body, file := door.new_file(), bench.room, start)
    try:
        if enveloped:
            with file.open("rb") as content:
                check_head(content.read(HEAD_BYTES), size)
        work = json_messages.parts_of_file, file, skipped, path
        serialised = await door.call("bodies", bench.run, *work)
    finally:
        file.unlink()
        bench.room.give_back(size)
    return lambda: list(map(GetMessageClass(rpc.input_type).FromString, serialised))


async def _stream(door: Door, stream: Any, frames: Framing, receive: Receive, send: Send) -> None:
    """A refusal that comes in place of the first message is raised, and so gets its status."""

    def following() -> bytes | None:
        message = next(stream, None)
        return None if message is None else frames.message(json_messages.encoded(message))

    async def cancel_when_unwanted() -> None:
        gone = asyncio.ensure_future(receive())
        try:
            while not (gone.done() or door.closing.is_set()):
                await asyncio.wait([gone], timeout=0.2)
        finally:
            gone.cancel()
            stream.cancel()

    async def write(body: bytes, more: bool) -> None:
        await send({"type": "http.response.body", "body": body, "more_body": more})

    try:
        door.streams.take()
    except Refusal:
        stream.cancel()
        raise
    watcher = asyncio.create_task(cancel_when_unwanted())
    try:
        body, ended = await door.in_thread(following), None
        headers = [(b"content-type", frames.media_type.encode()), (b"x-accel-buffering", b"no")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        try:
            while body is not None:
                await write(body, True)
                body = await door.in_thread(following)
            if door.closing.is_set():
                raise Refusal(Reason.STOPPING, "the server is stopping; call again")
        except Exception as error:
            ended = failure(error)
        await write(frames.end(ended), False)
    finally:
        watcher.cancel()
        stream.cancel()
        door.streams.give_back()
