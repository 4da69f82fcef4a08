"""Random operations, with failures and restarts, beside a plain ledger of the pallets.

The ledger knows which pallet stands in front of which, and its drivers take what they find.
"""

import uuid
from collections import Counter, defaultdict

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Refusal
from palletwise.runtime.calls import merge
from palletwise.runtime.errors import Reason
from tests.lanes.site import DAY_S, Site, corridor
from tests.plain_holds import Holds
from tests.servers import Restartable

FLEET = ["V1", "V2", "V3"]
SKUS, LOTS = st.sampled_from("AAB"), st.sampled_from(["", "x", "y"])
PLACES = st.sampled_from(["L1", "L2", "L3", "L4", "PILE"])
BATTERY = st.sampled_from([100, 100, 60, 22, 5])
ANY = st.integers(0, 99)
STORE, FETCH = pb.TASK_KIND_STORE, pb.TASK_KIND_FETCH


class Floor(RuleBasedStateMachine):
    def __init__(self, server, monkeypatch):
        super().__init__()
        self.server, self.monkeypatch = server, monkeypatch
        self.ledger, self.serial, self.lose_next = set(), 0, False
        self.tasks, self.stock = [], []
        self.rows = defaultdict(list)  # by place, from the back to the mouth
        self.loads, self.holds = {}, Holds()

    @initialize(
        rules=st.sampled_from(["PAPER", "NEAREST", "TUNED"]),
        pile=st.booleans(),
        lots=st.booleans(),
        park=st.booleans(),
        per_km=st.sampled_from([0, 100]),
    )
    def load(self, rules, pile, lots, park, per_km):
        self.lots, floor = lots, corridor([1, 3, 1, 3], pile)
        floor.points.add(point="PARK2", kind="POINT_KIND_PARKING", x_m=70)
        self.hall = Site(
            self.server,
            uuid.uuid4().hex,
            floor,
            FLEET,
            skus=[{"sku": "A", "stack_height": 2}],
            rule_set=f"RULE_SET_{rules}",
            separate_lots=lots,
            park_when_idle=park,
        )
        self.hall.call(
            "UpdateSite", settings={"vehicle_timeout_s": 300, "battery_percent_per_km": per_km}
        )
        self.per_km = per_km
        for _ in range(2):  # so that most steps have stock to work on
            self.store("A", "", 3, 0, 0)
            self.all_is_in_order()
            self.finish_all("")

    def seen(self):
        return [self.hall.listed(what) for what in ("tasks", "stock", "lanes", "vehicles")]

    def attempt(self, method, **fields):
        """The answer, or None for a refusal, which must change nothing."""
        before, request_id = self.seen(), uuid.uuid4().hex
        with self.monkeypatch.context() as patch:
            if self.lose_next:
                patch.setattr(self.server.sites._journal, "commit", fail_to_commit)
            self.lose_next = False
            try:
                answer = self.hall.call(method, request_id=request_id, **fields)
            except Refusal as refusal:
                answer, reason = None, refusal.reason
        self.refused = answer is None
        if answer is None:
            assert reason is not Reason.INTERNAL
            assert self.seen() == before
            return None
        if "consequences" in answer.DESCRIPTOR.fields_by_name:
            self.check_batteries(answer.consequences.assigned, before[0])
        if method != "ReportVehicle":
            assert self.hall.call(method, request_id=request_id, **fields) == answer
        return answer

    def name(self):
        self.serial += 1
        return f"P{self.serial}"

    def pick(self, items, number):
        return items[number % len(items)]

    @rule(sku=SKUS, lot=LOTS, pallets=st.integers(1, 3), days=st.integers(0, 3), priority=ANY)
    def store(self, sku, lot, pallets, days, priority):
        task = {"kind": STORE, "sku": sku, "lot": lot, "priority": priority}
        task["expires"] = f"2030-01-0{days}" if days else ""
        names = [self.name() for _ in range(pallets)]
        if self.attempt("AddTasks", tasks=[task | {"pallet": name} for name in names]):
            for name in names:
                self.loads[name] = {"key": self.holds.tick(), "sku": sku, "lot": lot}

    @rule(
        sku=SKUS, lot=LOTS, pallets=st.integers(1, 2), day=st.sampled_from(["", "", "2030-01-03"])
    )
    def fetch(self, sku, lot, pallets, day):
        task = {"kind": FETCH, "sku": sku, "lot": lot * self.lots, "good_until": day}
        self.attempt("AddTasks", tasks=[task] * pallets)

    def lift(self, task, pallet):
        """What the service has booked must be what a vehicle could do."""
        if task.kind == FETCH and task.state == pb.TASK_STATE_ASSIGNED:
            row = self.rows[task.lane]
            assert pallet.pallet in (row if task.lane == "PILE" else row[-1:])
            assert not self.holds.held(self.loads[pallet.pallet])
            assert (pallet.expires or "9") >= task.good_until
            row.remove(pallet.pallet)

    @precondition(lambda self: any(task.vehicle for task in self.tasks))
    @rule(number=ANY, other=st.none() | ANY)
    def pick_up(self, number, other):
        task = self.pick([task for task in self.tasks if task.vehicle], number)
        near = [pallet.pallet for pallet in self.stock if pallet.lane == task.lane]
        pallet = self.pick(near, other) if near and other is not None else ""
        fields = {"task_id": task.task_id, "vehicle": task.vehicle, "pallet": pallet}
        if answer := self.attempt("PickUp", **fields):
            self.lift(task, answer.task.pallet)

    @precondition(lambda self: self.fetching_from_lanes())
    @rule(number=ANY, says_which=st.booleans(), reports_first=st.booleans())
    def pick_up_unheard(self, number, says_which, reports_first):
        task, self.lose_next = self.pick(self.fetching_from_lanes(), number), False
        if not says_which:  # after a changed order, the service could only guess and flag it
            self.attempt("ReportVehicle", vehicle=task.vehicle)
        pallet = self.rows[task.lane].pop()
        self.silence(task.vehicle)
        for other in self.hall.listed("tasks"):  # meanwhile the others go on storing
            if other.kind == STORE and other.vehicle:
                self.finish(other.task_id)
        if reports_first:
            self.attempt("ReportVehicle", vehicle=task.vehicle)
            says_which = True  # as it may have got the task again, with another pallet
        fields = {"task_id": task.task_id, "vehicle": task.vehicle, "pallet": pallet * says_which}
        believed = self.attempt("PickUp", **fields).task
        assert (believed.vehicle, believed.pallet.pallet) == (task.vehicle, pallet)

    @precondition(lambda self: any(task.kind == STORE and task.lane for task in self.tasks))
    @rule(number=ANY, closed=st.booleans(), reports_first=st.booleans())
    def store_unheard(self, number, closed, reports_first):
        task = self.pick([it for it in self.tasks if it.kind == STORE and it.lane], number)
        self.lose_next = False
        self.attempt("ReportVehicle", vehicle=task.vehicle)
        self.rows[task.lane].append(task.pallet.pallet)
        self.ledger.add(task.pallet.pallet)
        self.silence(task.vehicle)
        if closed:
            self.close(task.lane, True, False)
        if reports_first:
            self.attempt("ReportVehicle", vehicle=task.vehicle)
        fields = {"task_id": task.task_id, "vehicle": task.vehicle, "lane": task.lane}
        assert self.attempt("FinishTask", **fields).task.lane == task.lane

    def silence(self, silent):
        for _ in range(2):
            self.hall.now_s += 160
            for vehicle in sorted(set(FLEET) - {silent}):
                self.attempt("ReportVehicle", vehicle=vehicle)

    def fetching_from_lanes(self):
        return [
            t
            for t in self.tasks
            if (t.kind, t.state) == (FETCH, pb.TASK_STATE_ASSIGNED) and t.lane != "PILE"
        ]

    @precondition(lambda self: any(task.vehicle for task in self.tasks))
    @rule(lane=st.just("") | st.just("") | PLACES)
    def finish_all(self, lane):
        for task in [task for task in self.tasks if task.vehicle]:
            self.finish(task.task_id, lane)
            lane = ""

    def finish(self, task_id, lane=""):
        task = self.hall.call("GetTask", task_id=task_id).task
        if answer := self.attempt("FinishTask", task_id=task_id, lane=lane):
            self.lift(task, pallet := answer.task.pallet)
            (self.ledger.add if task.kind == STORE else self.ledger.discard)(pallet.pallet)
            if task.kind == STORE:
                self.rows[answer.task.lane].append(pallet.pallet)

    @precondition(lambda self: self.tasks)
    @rule(number=ANY, lane=st.just("") | PLACES)
    def fail(self, number, lane):
        task = self.pick(self.tasks, number)
        answer = self.attempt("FailTask", task_id=task.task_id, lane=lane)
        if answer and task.state == pb.TASK_STATE_PICKED_UP:
            (self.ledger.add if lane else self.ledger.discard)(task.pallet.pallet)
            self.rows[lane] += [task.pallet.pallet] * bool(lane)

    @precondition(lambda self: self.tasks)
    @rule(number=ANY)
    def cancel(self, number):
        self.attempt("CancelTask", task_id=self.pick(self.tasks, number).task_id)

    @rule(
        vehicle=st.sampled_from(FLEET),
        state=st.sampled_from([1, 1, 1, 2, 3]),
        battery=BATTERY,
        place=st.just("") | PLACES,
    )
    def report(self, vehicle, state, battery, place):
        self.attempt(
            "ReportVehicle", vehicle=vehicle, state=state, battery_percent=battery, place=place
        )

    @rule(vehicle=st.sampled_from(FLEET))
    def replace_vehicle(self, vehicle):
        self.attempt("RemoveVehicle", vehicle=vehicle)
        self.attempt("RegisterVehicles", vehicles=FLEET)

    @rule(lane=PLACES, storing=st.booleans(), fetching=st.booleans())
    def close(self, lane, storing, fetching):
        self.attempt("CloseLanes", lanes=[lane], storing_closed=storing, fetching_closed=fetching)

    def here_or_coming(self):
        return {
            it.pallet: it
            for it in (*(t.pallet for t in self.tasks if t.kind == STORE), *self.stock)
        }

    @precondition(lambda self: self.here_or_coming())
    @rule(number=ANY, release=st.booleans())
    def hold(self, number, release):
        name = self.pick(list(self.here_or_coming()), number)
        if self.attempt("HoldStock", pallets=[name], release=release):
            (self.holds.release_pallet if release else self.holds.on_pallet)(self.loads[name])

    @rule(sku=SKUS, lot=LOTS, lasting=st.booleans(), release=st.booleans())
    def hold_goods(self, sku, lot, lasting, release):
        loads = [self.loads[name] for name in self.here_or_coming()]
        fields = {"sku": sku, "lot": lot, "lasting": lasting and not release, "release": release}
        if self.attempt("HoldStock", **fields) and release:
            self.holds.release_goods(sku, lot)
        elif not self.refused:
            self.holds.on_goods(sku, lot, lasting, loads)

    @rule(lane=PLACES, sku=SKUS, numbers=st.lists(ANY, max_size=3))
    def count(self, lane, sku, numbers):
        names = [self.name(), *(known := self.here_or_coming())]
        found = dict.fromkeys(self.pick(names, number) for number in numbers)
        pallets = [{"pallet": name, "sku": sku, "lane": lane} for name in found]
        if self.attempt("CountStock", pallets=pallets, empty_lanes=[] if found else [lane]):
            self.ledger -= {pallet.pallet for pallet in self.stock if pallet.lane == lane}
            self.ledger.update(found)
            for row in self.rows.values():
                row[:] = [name for name in row if name not in found]
            self.rows[lane] = list(found)
            for name in found:
                if name not in known or known[name].sku != sku:
                    self.loads[name] = {"key": self.holds.tick(), "sku": sku, "lot": ""}

    @rule(seconds=st.sampled_from([5, 100, 200, DAY_S]), heard=st.sets(st.sampled_from(FLEET)))
    def let_time_pass(self, seconds, heard):
        self.hall.now_s += seconds
        self.hall.call("GetSite")
        for vehicle in sorted(set(FLEET) - heard):
            self.attempt("ReportVehicle", vehicle=vehicle)

    @rule()
    def lose_the_next_commit(self):
        self.lose_next = True

    @rule(really=st.integers(0, 3))
    def restart(self, really):
        if really == 1:
            before = self.seen()[:3]
            self.server.restart()
            self.hall.call("GetSite")
            assert self.seen()[1] == before[1]
            assert {t.task_id for t in before[0]} <= {t.task_id for t in self.seen()[0]}

    @invariant()
    def all_is_in_order(self):
        self.tasks, self.stock, lanes, vehicles = self.seen()
        assert {pallet.pallet for pallet in self.stock} == self.ledger
        self.check_lanes({lane.lane: lane for lane in lanes})
        self.check_tasks(vehicles)
        self.check_that_all_orders_can_be_carried_out(vehicles)
        for name, pallet in self.here_or_coming().items():
            assert pallet.held == self.holds.held(self.loads[name])
            assert (pallet.sku, pallet.lot) == (self.loads[name]["sku"], self.loads[name]["lot"])

    def check_that_all_orders_can_be_carried_out(self, vehicles):
        broken = {it.vehicle: it.place for it in vehicles if it.state == pb.VEHICLE_STATE_FAILED}
        in_order = sorted(self.stock, key=lambda pallet: pallet.stack_sequence)
        for lane in ("L1", "L2", "L3", "L4"):
            row = self.rows[lane]
            assert [pallet.pallet for pallet in in_order if pallet.lane == lane] == row
            fetches = [task for task in self.fetching_from_lanes() if task.lane == lane]
            assert {task.pallet.pallet for task in fetches} == set(row[len(row) - len(fetches) :])
            stores = [task for task in self.tasks if (task.kind, task.lane) == (STORE, lane)]
            for task in (*fetches, *stores):
                assert lane not in [place for name, place in broken.items() if name != task.vehicle]
            for task in stores if row else ():  # nothing good is shut in, nor shuts in
                mouth = self.here_or_coming()[row[-1]]
                assert task.pallet.held == mouth.held or task.pallet.expires or mouth.expires
        assert sum(task.kind == pb.TASK_KIND_CHARGE for task in self.tasks) <= 1

    def check_batteries(self, assigned, before):
        batteries = {it.vehicle: it.battery_percent or 100 for it in self.hall.listed("vehicles")}
        running = {(task.task_id, task.vehicle) for task in before}
        for task in assigned:
            if task.sku and (task.task_id, task.vehicle) not in running:
                way_km = (task.approach_m + task.haul_m + 2 * task.in_lane_m) / 1000
                assert way_km * self.per_km <= batteries[task.vehicle]

    def check_lanes(self, lanes):
        arriving = [(t.lane, t.pallet) for t in self.tasks if t.kind == STORE]
        claims = [*((pallet.lane, pallet) for pallet in self.stock), *arriving]
        claims = [(lane, pallet) for lane, pallet in claims if lane not in ("", "PILE")]
        for lane, pallet in claims:
            assert (lanes[lane].sku, lanes[lane].lot) == (pallet.sku, pallet.lot * self.lots)
        used = Counter(lane for lane, _ in claims)
        assert set(used) == {name for name, lane in lanes.items() if lane.sku}
        for name, pallets in used.items():
            assert pallets <= (1 if name in ("L1", "L3") else 3) * (1 + (lanes[name].sku == "A"))
        for keys in (
            [(lane.sku, lane.lot) for lane in lanes.values() if lane.storing],
            [lane.sku for lane in lanes.values() if lane.emptying],
        ):
            assert len(keys) == len(set(keys))

    def check_tasks(self, vehicles):
        running = sorted((task.vehicle, task.task_id) for task in self.tasks if task.vehicle)
        assert running == [(it.vehicle, it.task_id) for it in vehicles if it.task_id]
        named = [task.pallet.pallet for task in self.tasks if task.pallet.pallet]
        assert len(named) == len(set(named))
        stock, carried = {pallet.pallet: pallet for pallet in self.stock}, set()
        for task in self.tasks:
            if task.kind == STORE:
                assert task.pallet.pallet not in stock
            elif task.kind == FETCH and task.state == pb.TASK_STATE_PICKED_UP:
                carried.add(task.pallet.pallet)
            elif task.kind == FETCH and task.vehicle:
                pallet = stock[task.pallet.pallet]
                assert (pallet.lane, pallet.sku, pallet.held) == (task.lane, task.sku, False)
        assert carried == {name for name, pallet in stock.items() if not pallet.lane}
        ready = [v for v in vehicles if v.state == pb.VEHICLE_STATE_READY and not v.silent]
        charged = all((vehicle.battery_percent or 100) >= 20 for vehicle in ready)
        if ready and charged and not any(vehicle.task_id for vehicle in ready):
            waiting = [task for task in self.tasks if task.grounds == pb.GROUNDS_WAITS_FOR_VEHICLE]
            assert all("battery" in task.waits_because and self.per_km for task in waiting)

    def teardown(self):
        if hasattr(self, "hall"):
            request = rpc.ExportHistoryRequest(site=self.hall.name)
            history = merge(self.server.client.lanes.ExportHistory(request))
            assert not history.opening_stock
            assert sum(2 * move.inbound - 1 for move in history.moves) == len(self.ledger)
            self.hall.call("DeleteSite", force=True)


def fail_to_commit(*_, **__):
    raise Refusal(Reason.STORE_UNAVAILABLE, "the disk is full")


def test_no_pallet_is_lost_no_lane_mixed_and_no_vehicle_on_two_tasks(tmp_path, monkeypatch):
    with Restartable(tmp_path, ["lanes"]) as server:
        run_state_machine_as_test(
            lambda: Floor(server, monkeypatch),
            settings=settings(max_examples=12, stateful_step_count=40),
        )
