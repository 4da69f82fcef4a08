"""The service that every server has. It says what the server runs, and what a caller may do."""

from collections.abc import Callable, Iterable
from importlib.metadata import version

import grpc

from palletwise.api.common.v1 import server_pb2 as rpc
from palletwise.api.common.v1 import server_pb2_grpc
from palletwise.runtime.access import Access
from palletwise.runtime.calls import Call
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.service_names import ServiceName

SERVICE_NAME = rpc.DESCRIPTOR.services_by_name["ServerService"].full_name


class Description(server_pb2_grpc.ServerServiceServicer):
    """`served` has the full names of the other gRPC services."""

    def __init__(
        self, served: Iterable[str], access: Access, standing_by: Callable[[], bool]
    ) -> None:
        packages = {name.split(".")[2] for name in served if name.startswith("palletwise.api.")}
        self._services = [name for name in ServiceName if name in packages]
        self._access, self._standing_by = access, standing_by
        self._version = version("palletwise")

    def register(self, server: grpc.Server) -> None:
        server_pb2_grpc.add_ServerServiceServicer_to_server(self, server)

    def DescribeServer(
        self, request: rpc.DescribeServerRequest, call: Call
    ) -> rpc.DescribeServerResponse:
        if self._standing_by():  # the owner may run other services, or another release
            message = "another process serves from the database. This one stands by"
            raise Refusal(Reason.OWNED_ELSEWHERE, message)
        return rpc.DescribeServerResponse(
            services=self._services,
            read_only=self._access.refusal(call.invocation_metadata(), False) is not None,
            checks_tokens=self._access.refusal([], True) is not None,
            version=self._version,
        )
