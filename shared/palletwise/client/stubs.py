"""The services' stubs. Each is imported when it is first used, which keeps a command's start short."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import grpc

    from palletwise.api.racks.v1.racks_pb2_grpc import RacksServiceStub


class Stubs:
    def __init__(self, channel: grpc.Channel) -> None:
        self._channel = channel

    @cached_property
    def racks(self) -> RacksServiceStub:
        from palletwise.api.racks.v1.racks_pb2_grpc import RacksServiceStub

        return RacksServiceStub(self._channel)
