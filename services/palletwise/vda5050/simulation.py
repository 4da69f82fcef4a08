"""Runs virtual vehicles on a broker, for trying a site without real ones."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import whole_list
from palletwise.client.calling import away
from palletwise.runtime.errors import Refusal, invalid
from palletwise.runtime.words import counted
from palletwise.vda5050 import topics
from palletwise.vda5050.broker import Access, Broker
from palletwise.vda5050.profiles import virtual_maker
from palletwise.vda5050.topics import Address, Headers, Topics
from palletwise.vda5050.virtual import Fields, VirtualVehicle

TICK_S, REPORT_S = 0.05, 1.0
VERSION = "2.1.0"


def vehicles_for(lanes: Any, site: str, count: int) -> dict[str, VirtualVehicle]:
    """Those of an earlier run start where lanes has them, and new ones on free parking points."""
    rules = lanes.GetSite(rpc.GetSiteRequest(site=site)).site.settings.rules
    routes = whole_list(lanes.ListRoutes, rpc.ListRoutesRequest(site=site)).routes
    for known in whole_list(lanes.ListVehicles, rpc.ListVehiclesRequest(site=site)).vehicles:
        if known.manufacturer != virtual_maker(site):
            message = (
                f"would book pallets that nothing moves, and the site has the vehicle "
                f"{known.vehicle!r}, which is not virtual. Load a site for trials with --site"
            )
            raise invalid("--simulate", message)
    answer = lanes.GetFloor(rpc.GetFloorRequest(site=site))
    spots = {it.point: (it.x_m, it.y_m) for it in answer.floor.points}
    standing = {
        route.release.vehicle: (it.x_m, it.y_m)
        for route in routes
        for it in route.waypoints
        if it.step == route.release.reached_step
    }
    taken = {*standing.values(), *(spots.get(it.place) for route in routes for it in route.stops)}
    free = iter([spots[name] for name in answer.parking if spots[name] not in taken])
    tasks = whole_list(lanes.ListTasks, rpc.ListTasksRequest(site=site)).tasks
    loaded = {task.vehicle for task in tasks if task.state == pb.TASK_STATE_PICKED_UP}
    found = dict[str, VirtualVehicle]()
    for name in (f"SIM{number}" for number in range(1, count + 1)):
        if not (spot := standing.get(name) or next(free, None)):
            room = counted(len(found), "vehicle")
            raise invalid("--simulate", f"the site has free parking points for only {room}")
        found[name] = VirtualVehicle(*spot, rules.speed_m_s, rules.handling_s, name in loaded)
    return found


class Simulation:
    """All share one connection. So they have no last will, and are silent if the process dies."""

    def __init__(
        self, access: Access, names: Topics, site: str, vehicles: dict[str, VirtualVehicle]
    ) -> None:
        self._maker = virtual_maker(site)
        self._topics, self.vehicles, self._lock = names, vehicles, threading.Lock()
        self._headers = {name: Headers(Address(self._maker, name)) for name in vehicles}
        subjects = topics.ORDER, topics.INSTANT_ACTIONS
        own = {names.of_all(it, self._maker): 0 for it in subjects}
        self.broker = Broker(access, own, "virtual vehicles")
        self.broker.receive = self._receive
        self.report_s = REPORT_S
        self._reported_s = dict.fromkeys(vehicles, 0.0)

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()
        thread = threading.Thread(target=self._run, args=[stop], daemon=True)
        with self.broker:
            thread.start()
            try:
                yield
            finally:
                stop.set()
                thread.join()
                self._announce("OFFLINE")

    def take(self, name: str, subject: str, message: Fields) -> None:
        vehicle = self.vehicles[name]
        (vehicle.take_order if subject == topics.ORDER else vehicle.take_instant_actions)(message)

    def report(self, name: str) -> None:
        self._publish(name, topics.STATE, self.vehicles[name].state())

    def _run(self, stop: threading.Event) -> None:
        session, before_s = 0, time.monotonic()
        while not stop.wait(TICK_S):
            if session != self.broker.session:
                session = self.broker.session
                self._announce("ONLINE")
            now_s = time.monotonic()
            for name, vehicle in self.vehicles.items():
                with self._lock:
                    vehicle.advance(now_s - before_s)
                    if vehicle.has_news or now_s - self._reported_s[name] >= self.report_s:
                        self._reported_s[name] = now_s
                        self.report(name)
            before_s = now_s

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        found = self._topics.split(topic)
        if found and found[0].serial in self.vehicles and not retained:
            with self._lock, suppress(ValueError, LookupError, TypeError):
                self.take(found[0].serial, found[1], json.loads(payload))

    def _announce(self, state: str) -> None:
        for name in self.vehicles:
            self._publish(name, topics.CONNECTION, {"connectionState": state})

    def _publish(self, name: str, subject: str, body: Fields) -> None:
        message, lasts = self._headers[name].next(subject, VERSION) | body, subject != topics.STATE
        topic = self._topics.of(Address(self._maker, name), subject)
        self.broker.publish(topic, json.dumps(message).encode(), int(lasts), lasts)


class Trial:
    """A link's virtual vehicles. They run only while it steers, or two would have the same name."""

    def __init__(self, lanes: Any, site: str, access: Access, names: Topics, count: int) -> None:
        self._lanes, self._site, self._count = lanes, site, count
        self._access, self._topics = access, names
        self._running: ExitStack | None = None
        self._is_possible = False

    def follow(self, steering: bool, standing_by: bool) -> None:
        """Raises if the site is not fit for them. While lanes is away, they drive on."""
        if standing_by:
            self.close()
        needed = steering or (standing_by and not self._is_possible)
        if self._running or not (needed and self._count):
            return
        try:
            vehicles = vehicles_for(self._lanes, self._site, self._count)
        except Refusal as refusal:
            if away(refusal):
                return
            raise
        self._is_possible = True
        if steering:
            self._running = ExitStack()
            simulation = Simulation(self._access, self._topics, self._site, vehicles)
            self._running.enter_context(simulation.running())

    def close(self) -> None:
        if self._running:
            self._running.close()
        self._running = None
