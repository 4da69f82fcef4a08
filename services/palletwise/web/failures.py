"""Any error as the Connect protocol tells it: a code, an HTTP status and a JSON body."""

from base64 import b64encode
from dataclasses import dataclass
from typing import Any

import grpc
import structlog
from starlette.responses import JSONResponse

from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.workers import WorkerDied

STATUSES = {
    "canceled": 499,
    "unknown": 500,
    "invalid_argument": 400,
    "deadline_exceeded": 504,
    "not_found": 404,
    "already_exists": 409,
    "permission_denied": 403,
    "resource_exhausted": 429,
    "failed_precondition": 400,
    "aborted": 409,
    "out_of_range": 400,
    "unimplemented": 501,
    "internal": 500,
    "unavailable": 503,
    "data_loss": 500,
    "unauthenticated": 401,
}

log = structlog.get_logger()


@dataclass
class Failure(Exception):
    """`status` is for a fault of HTTP itself, such as a wrong content type."""

    code: str
    message: str
    status: int = 0
    refusal: Refusal | None = None

    def __post_init__(self) -> None:
        self.status = self.status or STATUSES[self.code]

    def body(self) -> dict[str, Any]:
        """`reason`, `field` and `metadata` repeat the details, for a caller without protobuf."""
        body: dict[str, Any] = {"code": self.code, "message": self.message}
        if self.refusal:
            status = self.refusal.to_status()
            told = Refusal.from_status(status) or self.refusal  # cut to length, as over gRPC
            details = [
                {"type": it.TypeName(), "value": b64encode(it.value).decode().rstrip("=")}
                for it in status.details
            ]
            body |= {"message": status.message, "reason": told.reason.name, "field": told.field}
            body |= {"metadata": told.details, "details": details}
        return body

    def response(self) -> JSONResponse:
        headers = {401: {"WWW-Authenticate": "Bearer"}, 405: {"Allow": "POST"}}
        return JSONResponse(self.body(), self.status, headers.get(self.status))


def failure(error: BaseException) -> Failure:
    """A fault of our own is logged here, and the caller learns nothing of it."""
    if isinstance(error, Failure):
        return error
    if isinstance(error, Refusal):
        return Failure(_code(error.reason.code), str(error), refusal=error)
    if isinstance(error, grpc.RpcError):
        return _of_grpc(error.code().name, error.details() or "")
    if isinstance(error, WorkerDied):
        return Failure(
            "resource_exhausted", "the process that read this ended, maybe for lack of memory"
        )
    log.error("failed", exc_info=error)
    return failure(
        Refusal(Reason.INTERNAL, "a fault in Palletwise; see the log of `palletwise web`")
    )


def _of_grpc(code: str, details: str) -> Failure:
    if code in ("UNAVAILABLE", "CANCELLED"):  # gRPC cancels what reaches a server as it stops
        log.info("no answer from the server", cause=details)
        return Failure("unavailable", "the Palletwise server does not answer")
    if code == "UNIMPLEMENTED":
        return Failure("unimplemented", "the server does not run this service")
    return Failure(_code(code), details)


def _code(name: str) -> str:
    return name.lower().replace("cancelled", "canceled")
