"""The pilots of a site, and which vehicle each belongs to."""

from collections import Counter
from collections.abc import Iterable

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.vda5050 import states
from palletwise.vda5050.inbox import MAX_SENDERS
from palletwise.vda5050.pilot import Pilot
from palletwise.vda5050.profiles import Fleet
from palletwise.vda5050.radio import Publish
from palletwise.vda5050.states import Dropped
from palletwise.vda5050.topics import Address, is_level

FORGET_S = 120.0  # a vehicle that is not registered, and is not heard


class Crew:
    """A serial number belongs to the manufacturer under which it is registered in lanes."""

    def __init__(self, fleet: Fleet, publish: Publish) -> None:
        self._fleet, self._publish = fleet, publish
        self.pilots: dict[str, Pilot] = {}  # by serial number
        self._met_s: dict[str, float] = {}
        self._others: dict[str, rpc.Instruction] = {}  # registered, and without a pilot

    def pilot_of(self, address: Address, now_s: float) -> Pilot:
        pilot, told = self.pilots.get(address.serial), self._others.get(address.serial)
        if pilot and pilot.address != address and not (pilot.course or pilot.state):
            pilot = None  # only a retained message has named that one
        owner = pilot.address.manufacturer if pilot else told.vehicle.manufacturer if told else ""
        profile = self._fleet.profile_of(address)
        if owner not in ("", address.manufacturer) or not profile:
            raise Dropped(states.FOREIGN, f"its serial number is that of a vehicle by {owner!r}")
        if not pilot:
            if len(self.pilots) >= MAX_SENDERS and not told:
                raise Dropped(states.CROWDED, f"more than {MAX_SENDERS:,} vehicles send")
            pilot = self.pilots[address.serial] = Pilot(address, profile, self._publish)
            pilot.instruct(self._others.pop(address.serial, None))
        self._met_s[address.serial] = now_s
        return pilot

    def follow(self, answer: rpc.SteerFleetResponse, now_s: float) -> Iterable[str]:
        """Returns the vehicles that have news."""
        told = {it.vehicle.vehicle: it for it in answer.instructions}
        known = {*self.pilots, *self._others} if answer.complete else set()
        for name in (*answer.removed, *(known - told.keys())):
            self._others.pop(name, None)
            if pilot := self.pilots.get(name):
                pilot.instruct(None)
        for name, instruction in told.items():
            self._instruct(name, instruction, now_s)
        return told

    def forget_strangers(self, now_s: float) -> None:
        for name, pilot in list(self.pilots.items()):
            if not pilot.course and now_s - self._met_s[name] > FORGET_S:
                del self.pilots[name], self._met_s[name]

    def conditions(self) -> Counter[str]:
        return Counter(map(_condition, self.pilots.values()))

    def _instruct(self, name: str, told: rpc.Instruction, now_s: float) -> None:
        address, pilot = Address(told.vehicle.manufacturer, name), self.pilots.get(name)
        if pilot and address.manufacturer in ("", pilot.address.manufacturer):
            pilot.instruct(told)
            return
        if pilot:
            del self.pilots[name], self._met_s[name]
        before = pilot.course if pilot else None
        if told.same_waypoints:
            other = self._others.get(name)
            kept = before.waypoints if before else other.route.waypoints if other else ()
            told.route.waypoints.extend(kept)
        self._others[name] = rpc.Instruction(vehicle=told.vehicle, task=told.task, route=told.route)
        if all(map(is_level, address)) and self._fleet.profile_of(address):
            self.pilot_of(address, now_s)  # it need not wait until the vehicle speaks


def _condition(pilot: Pilot) -> str:
    if not pilot.course:
        return "unregistered" if pilot.state else ""
    vehicle = pilot.course.vehicle
    if vehicle.silent or vehicle.state == pb.VEHICLE_STATE_FAILED:
        return "silent" if vehicle.silent else "failed"
    paused = vehicle.state == pb.VEHICLE_STATE_PAUSED or vehicle.command == pb.COMMAND_PAUSE
    return "paused" if paused else "ready"
