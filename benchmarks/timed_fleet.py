"""Virtual vehicles that note when they send and get each message, and a link that notes why.

Each runs as `python -m benchmarks.timed_fleet fleet|link SERVER BROKER LOG`, until SIGTERM. The log
has a JSON line for each event.
"""

import json
import sys
import time
from pathlib import Path
from typing import IO, Any

import structlog

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.cli.hosting import become_a_service
from palletwise.client import connect
from palletwise.vda5050 import process
from palletwise.vda5050.broker import Access
from palletwise.vda5050.ids import OrderId
from palletwise.vda5050.profiles import Fleet
from palletwise.vda5050.simulation import Simulation, vehicles_for
from palletwise.vda5050.topics import ORDER, Topics
from palletwise.vda5050.virtual import Fields, VirtualVehicle

SITE, VEHICLES = "default", 200


class TimedFleet(Simulation):
    """Its vehicles report each event, as the standard says, and at least twice a second."""

    def __init__(self, url: str, vehicles: dict[str, VirtualVehicle], log: IO[str]) -> None:
        super().__init__(Access(url), Topics(), SITE, vehicles)
        self.report_s, self._log = 0.5, log

    def report(self, name: str) -> None:
        vehicle = self.vehicles[name]
        order = OrderId.read(vehicle.order_id)
        step, works = (
            order.step_of(vehicle.last[1]) if order else 0,
            bool(vehicle.nodes or vehicle.running),
        )
        self._note("state", name, step, vehicle.loaded, works)
        super().report(name)

    def take(self, name: str, subject: str, message: Fields) -> None:
        if subject == ORDER:
            end = [node for node in message["nodes"] if node["released"]][-1]["sequenceId"]
            self._note("order", name, OrderId.read(message["orderId"]).step_of(end))
        super().take(name, subject, message)

    def _note(self, *event: object) -> None:
        print(json.dumps([time.monotonic(), *event]), file=self._log)


class Causes:
    """Stands for the lanes client. It notes each report for which lanes releases more at once."""

    def __init__(self, lanes: Any, log: IO[str]) -> None:
        self._lanes, self._log = lanes, log
        self._released: dict[str, int] = {}
        self._booked: set[str] = set()
        self._loaded: dict[str, bool] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._lanes, name)

    def PickUp(self, request: rpc.PickUpRequest, **options: Any) -> Any:
        return self._book("PickUp", request, options)

    def FinishTask(self, request: rpc.FinishTaskRequest, **options: Any) -> Any:
        return self._book("FinishTask", request, options)

    def SteerFleet(self, request: rpc.SteerFleetRequest, **options: Any) -> Any:
        answer = self._lanes.SteerFleet(request, **options)
        reported = self._booked.union(it.vehicle for it in request.progress if it.reached_step)
        self._booked = set()
        for release in (it.route.release for it in answer.instructions):
            name, released = release.vehicle, release.released_step
            if name in reported and released > self._released[name]:
                cause = name, release.reached_step, self._loaded.get(name, False), released
                print(json.dumps(cause), file=self._log)
            self._released[name] = released
        return answer

    def _book(self, method: str, request: Any, options: dict[str, Any]) -> Any:
        self._booked.add(request.vehicle)
        self._loaded[request.vehicle] = method == "PickUp"
        return getattr(self._lanes, method)(request, **options)


def main(role: str, address: str, url: str, file: str) -> None:
    stop = become_a_service("info")
    with connect(address, retry=False) as client, Path(file).open("w") as log:
        structlog.get_logger().info("serving", address="")
        if role == "link":
            lanes, ports = Causes(client.lanes, log), process.Ports()
            process.run(lanes, SITE, Access(url), Topics(), Fleet(), ports, 0, stop)
            return
        with TimedFleet(url, vehicles_for(client.lanes, SITE, VEHICLES), log).running():
            while not stop.wait(0.2):
                pass


if __name__ == "__main__":
    main(*sys.argv[1:])
