"""The services' stubs. Each is imported on first use, which keeps a command's start short."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import grpc
    from google.longrunning.operations_pb2_grpc import OperationsStub

    from palletwise.api.common.v1.server_pb2_grpc import ServerServiceStub
    from palletwise.api.design.v1.design_pb2_grpc import DesignServiceStub
    from palletwise.api.lanes.v1.lanes_pb2_grpc import LanesServiceStub
    from palletwise.api.racks.v1.racks_pb2_grpc import RacksServiceStub
    from palletwise.api.shuttle.v1.shuttle_pb2_grpc import ShuttleServiceStub


class Stubs:
    def __init__(self, channel: grpc.Channel) -> None:
        self._channel = channel

    @cached_property
    def racks(self) -> RacksServiceStub:
        from palletwise.api.racks.v1.racks_pb2_grpc import RacksServiceStub

        return RacksServiceStub(self._channel)

    @cached_property
    def lanes(self) -> LanesServiceStub:
        from palletwise.api.lanes.v1.lanes_pb2_grpc import LanesServiceStub

        return LanesServiceStub(self._channel)

    @cached_property
    def shuttle(self) -> ShuttleServiceStub:
        from palletwise.api.shuttle.v1.shuttle_pb2_grpc import ShuttleServiceStub

        return ShuttleServiceStub(self._channel)

    @cached_property
    def design(self) -> DesignServiceStub:
        from palletwise.api.design.v1.design_pb2_grpc import DesignServiceStub

        return DesignServiceStub(self._channel)

    @cached_property
    def operations(self) -> OperationsStub:
        """The design service's jobs."""
        from google.longrunning.operations_pb2_grpc import OperationsStub

        return OperationsStub(self._channel)

    @cached_property
    def server(self) -> ServerServiceStub:
        """What the server runs, and what this caller may do."""
        from palletwise.api.common.v1.server_pb2_grpc import ServerServiceStub

        return ServerServiceStub(self._channel)
