"""A link between a real lanes service and vehicles in memory, on a clock that the test moves.

The yard knows where each pallet really is. It checks each message against the standard's rules, and
that vehicles keep apart.
"""

import json
import random
from collections import Counter
from datetime import UTC, datetime
from itertools import combinations, pairwise
from math import dist

from prometheus_client import CollectorRegistry

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Reason, Refusal, clock
from palletwise.vda5050.link import Link
from palletwise.vda5050.metrics import Metrics
from palletwise.vda5050.profiles import Fleet
from palletwise.vda5050.topics import Topics
from palletwise.vda5050.virtual import VirtualVehicle
from tests.lanes.site import START_S, Site
from tests.traffic import oracle
from tests.traffic.floors import ring

SEPARATION_M, TICK_S, HANDLING_S = 1.5, 0.5, 3
SKUS = [{"sku": "A", "stack_height": 2, "height_mm": 1200}, {"sku": "B"}]


class Truck(VirtualVehicle):
    """It lifts the pallet that is really there, whatever it was told to expect."""

    def __init__(self, yard, name, x, y, manufacturer="lab"):
        super().__init__(x, y, 2, HANDLING_S)
        self.yard, self.name, self.manufacturer = yard, name, manufacturer
        self.pallet, self.fails_next = None, ""
        self.says = {}  # fields of its state that the test sets
        self.online, self.stalled, self.omits = True, False, set()
        self.header_id, self.reported_s, self.report_s = 0, 0, 5
        self.clock_s = 0
        self.orders, self.instants, self._base_end = [], [], None

    def sense_loads(self, senses):
        self.omits = set() if senses else {"loads"}

    def receive(self, subject, message):
        if subject == "order":
            check_order(message)
            self.orders.append(message)
            self._take(message)
        else:
            self.instants += [it["actionType"] for it in message["actions"]]
            self.take_instant_actions(message)

    def _take(self, order):
        before, ids = (self.order_id, self.update_id), (order["orderId"], order["orderUpdateId"])
        self.take_order(order)
        if before != ids == (self.order_id, self.update_id):
            if ids[0] == before[0]:
                assert order["nodes"][0] == self._base_end, "the stitching node has changed"
            else:
                assert (order["nodes"][0]["sequenceId"], ids[1]) == (0, 0)
            self._base_end = [node for node in order["nodes"] if node["released"]][-1]

    def finish(self, action):
        if self.fails_next:
            action |= {"actionStatus": "FAILED", "resultDescription": self.fails_next}
            self.fails_next = ""
            return
        super().finish(action)
        if action["actionType"] != "startCharging":
            assert action["actionStatus"] == "FINISHED", f"{self.name} was told to do it twice"
            self.yard.handle(self)

    @property
    def has_a_released_job(self):
        return any(node["released"] and node["actions"] for node in self.nodes)

    def fail_order(self):
        """In manual mode, some vehicles end their order as a cancel does."""
        self._cancel({"actionId": ""})

    def forget_order(self):
        """As in manual mode."""
        self.nodes, self.edges, self.actions, self.running = [], [], {}, None
        self.driving, self.has_news = False, True

    def restart(self, keeps_ids=False):
        self.connect("CONNECTIONBROKEN")
        self.forget_order()
        if not keeps_ids:
            self.order_id, self.update_id, self.last, self.header_id = "", 0, ("", 0), 0
        self.instant_actions, self.errors, self.paused = [], [], False
        self.connect("ONLINE")

    def connect(self, state):
        self.online = state == "ONLINE"
        self.publish("connection", {"connectionState": state})

    def say(self, **fields):
        self.says, self.has_news = fields, True

    def tick(self):
        halted = self.stalled or self.says.keys() & {"safetyState", "operatingMode", "errors"}
        self.advance(0 if halted else TICK_S)
        if self.online and (self.has_news or self.yard.now_s - self.reported_s >= self.report_s):
            self.reported_s, state = self.yard.now_s, self.state() | self.says
            self.publish("state", {key: it for key, it in state.items() if key not in self.omits})

    def publish(self, subject, body):
        self.header_id += 1
        self.clock_s = max(self.clock_s + 0.01, self.yard.now_s)
        header = {
            "headerId": self.header_id,
            "timestamp": datetime.fromtimestamp(self.clock_s, UTC).isoformat(),
            "version": "2.1.0",
            "manufacturer": self.manufacturer,
            "serialNumber": self.name,
        }
        self.yard.to_links(f"uagv/v2/{self.manufacturer}/{self.name}/{subject}", header | body)


def check_order(order):
    """Sections 6.6.1 and 6.6.2."""
    nodes, edges = order["nodes"], order["edges"]
    first = nodes[0]["sequenceId"]
    assert [it["sequenceId"] for it in nodes] == list(range(first, first + 2 * len(nodes), 2))
    assert first % 2 == 0
    released = [it["released"] for it in nodes]
    assert released[0]
    assert released == sorted(released, reverse=True)
    for edge, (start, end) in zip(edges, pairwise(nodes), strict=True):
        assert (edge["startNodeId"], edge["endNodeId"]) == (start["nodeId"], end["nodeId"])
        assert (edge["sequenceId"], edge["released"]) == (start["sequenceId"] + 1, end["released"])
    for node in nodes[1 : released.count(True) - 1]:
        assert not node["actions"], "something is released beyond an action"


class Running:
    """One link, with its own connections to the broker and to lanes."""

    def __init__(self, yard, fleet):
        self._yard, self.session, self.registry = yard, 1, CollectorRegistry()
        parts = self, Topics(), fleet, Metrics(self.registry), lambda: yard.now_s
        self.link = Link(self, yard.hall.name, *parts)

    def publish(self, topic, payload):
        assert self.session
        self._yard.to_vehicle(topic, payload)

    def __getattr__(self, method):
        def call(request, timeout):
            yard, away = self._yard, Refusal(Reason.STOPPING, "the server is stopping")
            if yard.lanes_is_away:
                raise away
            yard.calls[method] += 1
            stub = getattr(yard.hall.server.client.lanes, method)
            answer = stub(request, metadata=clock(int(yard.now_s * 10**9)))
            if yard.rng.random() < yard.lost_answers:
                raise away
            return answer

        return call

    def metric(self, name, **labels):
        return self.registry.get_sample_value(f"palletwise_vda5050_{name}", labels) or 0


class Yard:
    def __init__(self, server, name, vehicles=1, floor=None, fleet=None, skus=SKUS, seed=0, **more):
        self.floor, self.rng, self.now_s = floor or ring(), random.Random(seed), float(START_S)
        rules = {"separation_m": SEPARATION_M, "handling_s": HANDLING_S} | more
        self.hall = Site(server, name, self.floor, (), skus, **rules)
        self.call("UpdateSite", settings={"vehicle_timeout_s": 60})
        self.places = {it.lane: [] for it in self.floor.lanes}  # pallets, from the back
        self.places |= {it.point: [] for it in self.floor.points}
        for pallet in sorted(self.hall.listed("stock"), key=lambda it: it.stack_sequence):
            self.places[pallet.lane].append(pallet.pallet)
        self.lifted, self.tasks, self.sent, self.calls = [], [], [], Counter()
        self.loss = self.repeats = self.lost_answers = 0
        self.lanes_is_away, self._echoes = False, []
        self.fleet = fleet or Fleet()
        self.links = [Running(self, self.fleet)]
        parking = [it for it in self.floor.points if it.point[1:].isdigit()][:vehicles]
        self.trucks = {}
        for number, point in enumerate(parking, 1):
            self.add(f"V{number}", point.x_m, point.y_m)
        self.run(4)

    def add(self, name, x, y):
        truck = self.trucks[name] = Truck(self, name, x, y)
        truck.connect("ONLINE")
        return truck

    def call(self, method, **fields):
        self.hall.now_s = int(self.now_s)
        return self.hall.call(method, **fields)

    def store(self, sku="A"):
        self.tasks.append(task := self.hall.store(sku))
        self.places["IN"].append(task.pallet.pallet)
        return task

    def fetch(self, sku="A"):
        self.tasks.append(task := self.hall.fetch(sku))
        return task

    def resume(self, name="V1"):
        self.call("PauseVehicles", vehicles=[name], resume=True)

    def route(self, name="V1"):
        return next(it for it in self.hall.listed("routes") if it.release.vehicle == name)

    def known(self, name="V1"):
        """As lanes has it."""
        return next((it for it in self.hall.listed("vehicles") if it.vehicle == name), None)

    def now(self, task):
        return self.hall.now(task)

    def is_done(self, task):
        return self.now(task).state == pb.TASK_STATE_DONE

    def books(self):
        stock = sorted(self.hall.listed("stock"), key=lambda it: it.stack_sequence)
        return {it.lane: [p.pallet for p in stock if p.lane == it.lane] for it in self.floor.lanes}

    def in_lanes(self):
        return {it.lane: self.places[it.lane] for it in self.floor.lanes}

    def place_at(self, truck):
        spot = complex(truck.x, truck.y)
        segments = {it: oracle.segment_of(self.floor, it) for it in self.places}
        [place] = (it for it, ends in segments.items() if oracle.off(spot, *ends) < 0.05)
        return place

    def handle(self, truck):
        pallets = self.places[place := self.place_at(truck)]
        if not truck.loaded:
            pallets.append(truck.pallet)
            truck.pallet = None
            return
        told = truck._base_end["actions"][0]["actionParameters"]
        wanted = next((it["value"] for it in told if it["key"] == "loadId"), pallets[-1])
        truck.pallet = pallets.pop(pallets.index(wanted) if place == "IN" else -1)
        self.lifted.append(truck.pallet)

    def to_vehicle(self, topic, payload):
        *_, name, subject = topic.split("/")
        self.sent.append((subject, message := json.loads(payload)))
        truck = self.trucks.get(name)
        if truck and truck.online and self.rng.random() >= self.loss:
            for _ in range(1 + (self.rng.random() < self.repeats)):
                self._deliveries.append((truck, subject, message))

    def to_links(self, topic, message):
        payload = json.dumps(message).encode()
        if topic.endswith("state"):
            if self.rng.random() < self.repeats:  # and after newer ones
                self._echoes.append((self.now_s + self.rng.choice([0, 1, 3]), topic, payload))
            if self.rng.random() < self.loss:
                return
        self._deliver(topic, payload)

    def _deliver(self, topic, payload):
        for running in self.links:
            if running.session:
                running.link.inbox.receive(topic, payload, False)

    def replace_link(self):
        """As after kill -9."""
        self.links[0] = Running(self, self.fleet)

    def tick(self):
        self.now_s += TICK_S
        self.hall.now_s = int(self.now_s)
        for truck in self.trucks.values():
            truck.tick()
        for echo in [it for it in self._echoes if it[0] <= self.now_s]:
            self._echoes.remove(echo)
            self._deliver(*echo[1:])
        if self.now_s % 2 == 0 and not self.lanes_is_away:
            self.call("Dispatch")  # a scratch site has no timer
        self._deliveries = []
        for running in self.links:
            running.link.round()
            running.link.round()
            assert not running.metric("faults_total")
        for truck, subject, message in self._deliveries:
            truck.receive(subject, message)
        for one, other in combinations(self.trucks.values(), 2):
            assert dist((one.x, one.y), (other.x, other.y)) > SEPARATION_M - 0.01

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.tick()

    def until(self, holds, seconds=300):
        for _ in range(round(seconds / TICK_S)):
            if holds():
                return
            self.tick()
        raise AssertionError(f"it did not come true: {self.hall.listed('vehicles')}")

    def finish(self, seconds=600):
        """Until all tasks are done, and every pallet was lifted once and is where the books say."""
        self.until(lambda: not self.hall.listed("tasks"), seconds)
        assert self.books() == self.in_lanes()
        assert [it.pallet for it in self.trucks.values() if it.pallet] == []
        done = [it for it in map(self.now, self.tasks) if it.state == pb.TASK_STATE_DONE]
        assert sorted(self.lifted) == sorted(task.pallet.pallet for task in done)


def at_work(server, name, **more):
    """One vehicle, with one pallet to store."""
    yard = Yard(server, name, **more)
    return yard, yard.trucks["V1"], yard.store("A")
