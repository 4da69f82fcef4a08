"""Tells lanes where a vehicle is, if that is not on the road that is released to it."""

from typing import Any

import structlog

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.rules import ON_A_ROAD_MM
from palletwise.runtime.errors import Refusal
from palletwise.vda5050.course import Course
from palletwise.vda5050.profiles import Profile
from palletwise.vda5050.states import State, as_reason
from palletwise.vda5050.topics import Address

AGAIN_S = 2.0
SETTLE_S = 2.0
ABANDONED_S = 30.0

Placement = rpc.RegisterVehiclesRequest | rpc.ReportVehicleRequest | rpc.ClearVehicleRequest

log = structlog.get_logger()


class Placing:
    def __init__(self, address: Address, profile: Profile) -> None:
        self._address = address
        # A little more than lanes allows, so that lanes agrees that the vehicle has moved.
        self.tolerance_m = ON_A_ROAD_MM / 1000 + profile.allowed_deviation_m + 0.01
        self.refusal = ""  # of the last try
        self._again_s = self.settled_s = self._standing_s = 0.0
        self._standing: object = None

    def is_astray(self, course: Course, state: State) -> bool:
        """A vehicle may leave the road for a pick or a drop."""
        if not course.placed:
            return True
        if state.handling or state.position is None:
            return False
        return course.locate(state.position).off_m > self.tolerance_m

    def is_abandoned(self, state: State, now_s: float) -> bool:
        """Whether it has long stood with a link's order. That may be the link of another site."""
        standing = state.order, state.update_id, state.last, state.driving, state.handling
        if standing != self._standing:
            self._standing, self._standing_s = standing, now_s
        waits = state.order and state.automatic and not (state.idle or state.driving)
        return bool(waits) and now_s - self._standing_s >= ABANDONED_S

    def trouble(self, course: Course) -> str:
        found = "it is not on its route" if course.placed else "it is not on the roads"
        return f"{found}, and its position {self.refusal}" if self.refusal else found

    def register(
        self, state: State, fault: str, now_s: float
    ) -> rpc.RegisterVehiclesRequest | None:
        """It gets no work at first, so that lanes knows of the others before it sets off."""
        if not (position := self._try(state, now_s)):
            return None
        return rpc.RegisterVehiclesRequest(
            vehicles=[self._address.serial],
            manufacturer=self._address.manufacturer,
            positions=[position],
            state=pb.VEHICLE_STATE_FAILED if fault else pb.VEHICLE_STATE_PAUSED,
            reason=as_reason(fault or "it has just been found"),
        )

    def move(
        self, course: Course, state: State, separation_m: float, now_s: float
    ) -> rpc.ReportVehicleRequest | rpc.ClearVehicleRequest | None:
        """Lanes believes a new position only of a vehicle that was not ready."""
        vehicle = course.vehicle
        if course.placed and vehicle.state == pb.VEHICLE_STATE_READY and not vehicle.silent:
            return None
        if not course.placed and vehicle.command == pb.COMMAND_PAUSE:
            return None  # a person has cleared it, and may be about to remove it
        if not (position := self._try(state, now_s)):
            return None
        # Two vehicles that have changed places would else each wait for the other's.
        stuck = self.refusal and course.placed and not vehicle.task_id
        if stuck and course.locate((position.x_m, position.y_m)).off_m >= separation_m:
            return rpc.ClearVehicleRequest(vehicle=vehicle.vehicle)
        ready = pb.VEHICLE_STATE_READY
        return rpc.ReportVehicleRequest(vehicle=vehicle.vehicle, state=ready, position=position)

    def mark(self, course: Course, state: State, now_s: float) -> rpc.ClearVehicleRequest | None:
        """For a vehicle that cannot go on, so that the others keep away from where it stands."""
        vehicle = course.vehicle
        left_to_a_person = vehicle.command == pb.COMMAND_PAUSE
        if left_to_a_person or vehicle.state != pb.VEHICLE_STATE_FAILED:
            return None
        if not (position := self._try(state, now_s)):
            return None
        return rpc.ClearVehicleRequest(vehicle=vehicle.vehicle, position=position)

    def answered(self, request: Any, refusal: Refusal | None, now_s: float) -> None:
        words = refusal.message if refusal else ""
        if words not in ("", self.refusal):
            log.warning("cannot place", vehicle=self._address.serial, cause=str(refusal))
        self.refusal, self._again_s = words, now_s + AGAIN_S
        if isinstance(request, rpc.RegisterVehiclesRequest):
            self.settled_s = now_s + SETTLE_S

    def _try(self, state: State, now_s: float) -> rpc.Position | None:
        if now_s < self._again_s or state.position is None or state.driving or not state.idle:
            return None
        return rpc.Position(x_m=state.position[0], y_m=state.position[1])
