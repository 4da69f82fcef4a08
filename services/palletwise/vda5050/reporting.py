"""Keeps a vehicle's state, reason and battery in lanes up to date."""

import structlog

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1.lanes_pb2 import ReportVehicleRequest
from palletwise.vda5050.states import State, as_reason

EVERY_S = 2.0  # at most, unless the vehicle's state in lanes changes

log = structlog.get_logger()


class Reporting:
    def __init__(self) -> None:
        self._reported_s = -EVERY_S

    def report(
        self, known: pb.Vehicle, state: State, trouble: str, may_pause: bool, now_s: float
    ) -> ReportVehicleRequest | None:
        """A report ends the command to resume, so that waits while the vehicle `may_pause`."""
        condition, reason = _condition(state, trouble)
        resumed = known.command == pb.COMMAND_RESUME and not may_pause
        urgent = known.silent or known.state != condition or resumed
        stale = known.reason != reason or not _has_the_charge(known, state)
        if not urgent and not (stale and now_s - self._reported_s >= EVERY_S):
            return None
        if (known.state, known.reason) != (condition, reason):
            words = pb.VehicleState.Name(condition).removeprefix("VEHICLE_STATE_").lower()
            (log.warning if trouble else log.info)(words, vehicle=known.vehicle, reason=reason)
        self._reported_s = now_s
        request = ReportVehicleRequest(vehicle=known.vehicle, battery_percent=state.battery_percent)
        if urgent or known.reason != reason:
            request.state, request.reason = condition, reason
        return request


def _condition(state: State, trouble: str) -> tuple[pb.VehicleState.ValueType, str]:
    if trouble:
        return pb.VEHICLE_STATE_FAILED, as_reason(trouble)
    if state.paused:
        return pb.VEHICLE_STATE_PAUSED, "it says that it is paused"
    return pb.VEHICLE_STATE_READY, ""


def _has_the_charge(known: pb.Vehicle, state: State) -> bool:
    same = int(known.battery_percent) == int(state.battery_percent)
    return same and known.HasField("battery_percent")
