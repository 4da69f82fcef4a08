"""`palletwise health`."""

from time import monotonic, sleep
from typing import Annotated, Any

import typer

from palletwise.cli.options import Json, Server
from palletwise.cli.output import show

TIMEOUT_S = 10
STRAGGLER_S = 1  # for the others, once one has said that it serves
_WORDS = {
    "SERVING": "Serving.",
    "NOT_SERVING": "Not serving. The server's log says why.",
    "UNKNOWN": "No answer.",
}


def health(
    server: Server,
    service: Annotated[
        str,
        typer.Argument(
            help="What to ask about: liveness, readiness, or the full name of a gRPC service. "
            "Default: all services."
        ),
    ] = "",
    as_json: Json = False,
) -> None:
    """Ask a server whether it is serving. The exit status is 0 only if it is.

    If you give several addresses, all are asked. It is enough that one of them is serving.
    """
    import grpc
    from google.protobuf.struct_pb2 import Struct
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    from palletwise.runtime.errors import not_found

    def said_by(call: Any) -> str:
        status = call.result().status if call.done() and not call.exception() else 0
        return str(health_pb2.HealthCheckResponse.ServingStatus.Name(status))

    with server.connect() as client:
        request = health_pb2.HealthCheckRequest(service=service)
        stubs: list[Any] = [health_pb2_grpc.HealthStub(channel) for channel in client.channels]
        calls = [stub.Check.future(request, timeout=TIMEOUT_S) for stub in stubs]
        deadline = monotonic() + TIMEOUT_S
        while not all(call.done() for call in calls) and monotonic() < deadline:
            if "SERVING" in map(said_by, calls):
                deadline = min(deadline, monotonic() + STRAGGLER_S)
            sleep(0.005)
        said = list(map(said_by, calls))
        if set(said) == {"UNKNOWN"}:
            if any(call.code() == grpc.StatusCode.NOT_FOUND for call in calls):
                raise not_found("", "service", service)
            raise calls[0].exception()
    serving, answer = "SERVING" in said, Struct()
    answer["status"] = "SERVING" if serving else "NOT_SERVING"
    lines = [_WORDS[said[0]]]
    if len(said) > 1:
        each = list(zip(map(str.strip, server.server.split(",")), said, strict=True))
        answer["servers"] = [{"address": address, "status": status} for address, status in each]
        lines = [f"{address}: {_WORDS[status]}" for address, status in each]
    show(answer, as_json, *lines)
    if not serving:
        raise typer.Exit(1)
