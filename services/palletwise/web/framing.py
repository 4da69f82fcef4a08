"""How the messages of an answer follow each other: alone, a line each, or in envelopes."""

import json
import struct

from starlette.responses import Response

from palletwise.runtime.errors import invalid
from palletwise.web.bodies import JSON
from palletwise.web.failures import Failure

CONNECT, LINES = "application/connect+json", "application/x-ndjson"
_HEAD = struct.Struct(">BI")  # of an envelope: its flags, and the length of its content
HEAD_BYTES = _HEAD.size
_COMPRESSED, _END_OF_STREAM = 1, 2


class Framing:
    """One message alone."""

    media_type = JSON

    def message(self, content: bytes) -> bytes:
        return content

    def end(self, failure: Failure | None) -> bytes:
        return b""

    def refusal(self, failure: Failure) -> Response:
        """Before any message has been sent."""
        return failure.response()


class _Lines(Framing):
    media_type = LINES

    def message(self, content: bytes) -> bytes:
        return content + b"\n"

    def end(self, failure: Failure | None) -> bytes:
        return self.message(json.dumps({"error": failure.body()}).encode()) if failure else b""


class _Envelopes(Framing):
    media_type = CONNECT

    def message(self, content: bytes) -> bytes:
        return _HEAD.pack(0, len(content)) + content

    def end(self, failure: Failure | None) -> bytes:
        content = json.dumps({"error": failure.body()} if failure else {}).encode()
        return _HEAD.pack(_END_OF_STREAM, len(content)) + content

    def refusal(self, failure: Failure) -> Response:
        return Response(self.end(failure), media_type=CONNECT)  # Connect wants 200 for a stream


def framing(content_type: str, streams: bool) -> Framing:
    if content_type == CONNECT:
        return _Envelopes()
    return _Lines() if streams else Framing()


def check_head(head: bytes, size: int) -> None:
    """Of a request of `size` bytes in all."""
    if head[:1] == bytes([_COMPRESSED]):
        raise Failure(
            "unimplemented", "a compressed message is not read; use the encoding identity"
        )
    if size < HEAD_BYTES or _HEAD.unpack(head) != (0, size - HEAD_BYTES):
        raise invalid("", "send the whole request as one message in one envelope")
