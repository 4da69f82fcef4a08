"""A request's body: of a stated type, within a stated size, and on disk if it is large."""

import asyncio
from collections.abc import AsyncIterator, Collection
from pathlib import Path

from starlette.requests import Request

from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.quota import Quota
from palletwise.web.failures import Failure

JSON = "application/json"
SILENCE_S = 30  # between two pieces of a body


def content_type(request: Request, allowed: Collection[str]) -> str:
    """None of ours is a type that another site's form could send."""
    given = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if given not in allowed:
        raise Failure("invalid_argument", f"send Content-Type: {' or '.join(allowed)}", 415)
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise Failure("unimplemented", "a compressed body is not read; send it as it is")
    return given


def declared_size(request: Request, limit: int) -> int:
    """0 for a body that comes in chunks. The HTTP parser has checked the number."""
    _refuse_past(size := int(request.headers.get("content-length", 0)), limit)
    return size


def _refuse_past(size: int, limit: int) -> None:
    if size > limit:
        raise Refusal(Reason.UPLOAD_TOO_LARGE, f"the upload is over the limit of {limit >> 20} MiB")


async def whole(request: Request, limit: int) -> bytes:
    return b"".join([piece async for piece in pieces(request, limit)])


async def beginning(body: AsyncIterator[bytes], size: int) -> bytes:
    """All of it, unless that is more than `size`. Then the rest is still to be read."""
    taken = bytearray()
    async for piece in body:
        taken += piece
        if len(taken) > size:
            break
    return bytes(taken)


async def save(body: AsyncIterator[bytes], file: Path, room: Quota, start: bytes = b"") -> int:
    """Returns the size, which stays taken from `room`. After a failure, nothing is left."""
    size = 0
    try:
        with file.open("wb") as out:
            piece: bytes | None = start
            while piece is not None:
                room.take(len(piece))
                size += len(piece)
                out.write(piece)
                piece = await anext(body, None)
    except BaseException as error:
        room.give_back(size)
        file.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise Refusal(Reason.BUSY, f"the upload cannot be kept: {error.strerror}") from None
        raise
    return size


async def pieces(request: Request, limit: int) -> AsyncIterator[bytes]:
    declared_size(request, limit)
    size, more = 0, True
    while more:
        try:
            async with asyncio.timeout(SILENCE_S):
                event = await request.receive()
        except TimeoutError:
            raise Failure("deadline_exceeded", "the rest of the body did not come", 408) from None
        if event["type"] == "http.disconnect":
            raise Failure("canceled", "the caller went away")
        size, more = size + len(event["body"]), event.get("more_body", False)
        _refuse_past(size, limit)
        yield event["body"]
