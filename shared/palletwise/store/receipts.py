"""How a repeated request is known again, and gets its first answer."""

from hashlib import blake2b
from typing import Any, NamedTuple, Protocol

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal


class Request(Protocol):
    """A request that changes a site."""

    site: str
    request_id: str

    def SerializeToString(self, *, deterministic: bool = ...) -> bytes: ...


class Receipt(NamedTuple):
    """What is kept of a request, to know it again and repeat its answer."""

    request_id: str
    fingerprint: bytes
    response: bytes


def fingerprint_of(request: Request) -> bytes:
    """Tells a repeat from another request with the same id. Empty if it has no id."""
    if not request.request_id:
        return b""
    checks.text(request.request_id, "request_id")
    content = type(request).__name__.encode() + request.SerializeToString(deterministic=True)
    return blake2b(content, digest_size=16).digest()


def receipt_for(request: Request, fingerprint: bytes, response: Message) -> Receipt | None:
    if not fingerprint:
        return None
    return Receipt(request.request_id, fingerprint, response.SerializeToString())


def first_answer(request: Any, fingerprint: bytes, receipt: Receipt) -> Message:
    if receipt.fingerprint != fingerprint:
        message = f"{request.request_id!r} was already used for another request"
        raise Refusal(Reason.REQUEST_ID_REUSED, message, "request_id")
    # `buf lint` sees to it that FooRequest is answered by FooResponse.
    name = request.DESCRIPTOR.name.removesuffix("Request") + "Response"
    kind = GetMessageClass(request.DESCRIPTOR.file.message_types_by_name[name])
    return kind.FromString(receipt.response)
