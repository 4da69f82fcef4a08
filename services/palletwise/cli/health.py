"""`palletwise health`."""

from typing import Annotated, Any

import typer

from palletwise.cli.options import Json, Server
from palletwise.cli.output import show


def health(
    server: Server,
    service: Annotated[
        str, typer.Argument(help="A gRPC service's full name, or liveness. Default: all.")
    ] = "",
    as_json: Json = False,
) -> None:
    """Ask a server whether it is serving. The exit status is 0 only if it is."""
    import grpc
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    from palletwise.runtime.errors import not_found

    with server.connect() as client:
        request = health_pb2.HealthCheckRequest(service=service)
        stub: Any = health_pb2_grpc.HealthStub(client.channel)
        try:
            answer = stub.Check(request, timeout=10)
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.NOT_FOUND:
                raise not_found("", "service", service) from None
            raise
    serving = answer.status == answer.SERVING
    show(answer, as_json, "Serving." if serving else "Not serving. The server's log says why.")
    if not serving:
        raise typer.Exit(1)
