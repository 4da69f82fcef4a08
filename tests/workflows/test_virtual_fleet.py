"""The virtual fleet on the example hall, while a person does what the console allows."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from random import Random

import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.client import Refusal, connect
from palletwise.runtime.access import Access
from palletwise.workflows import virtual_work
from palletwise.workflows.example_sites import load_lanes
from palletwise.workflows.virtual_fleet import drive
from tests.runtime.test_access import READER, TOKENS
from tests.servers import Restartable, eventually, refused


class Hall:
    """`hall.GetSite()` calls the RPC of that name."""

    def __init__(self, server, name):
        self.server, self.name = server, name
        load_lanes(server.client, name)
        # The service starts tasks by its own clock, which the fleet cannot speed up.
        self.UpdateSite(settings={"rules": {"speed_m_s": 20, "handling_s": 0.4}})

    def __getattr__(self, method):
        def call(**fields):
            request = getattr(rpc, f"{method}Request")(site=self.name, **fields)
            return getattr(self.server.client.lanes, method)(request)

        return call

    @contextmanager
    def driven(self, speed_up=4):
        stop = threading.Event()
        with connect(self.server.address) as client, ThreadPoolExecutor() as threads:
            self.driving = threads.submit(drive, client, self.name, stop, speed_up=speed_up)
            try:
                yield
            finally:
                stop.set()
                self.driving.result(30)

    def steps(self):
        return {it.release.vehicle: it.release.reached_step for it in self.ListRoutes().routes}

    def until_done(self, enough):
        """Returns the tasks that are done from now on, once they are enough."""
        done = []
        request = rpc.WatchChangesRequest(site=self.name)
        for part in self.server.client.lanes.WatchChanges(request, timeout=90):
            ended = (it.task for it in part.changes if it.kind == pb.CHANGE_KIND_TASK_ENDED)
            done += (task for task in ended if task.state == pb.TASK_STATE_DONE)
            if enough(done):
                break
        return done

    def until_all_have_worked(self):
        self.until_done(lambda done: len({task.vehicle for task in done}) == 6)


@pytest.fixture
def hall(server, site_name):
    return Hall(server, site_name)


@pytest.mark.slow
def test_vehicles_store_fetch_and_charge_and_the_stock_stays_steady(hall, monkeypatch):
    monkeypatch.setattr(virtual_work, "SWING", 1)
    before = Counter(it.sku for it in hall.ListStock().pallets)
    with hall.driven():
        done = hall.until_done(lambda done: len(done) >= 40 and len({it.kind for it in done}) == 3)
    kinds = {task.kind for task in done}
    assert kinds == {pb.TASK_KIND_STORE, pb.TASK_KIND_FETCH, pb.TASK_KIND_CHARGE}
    tasks, after = hall.ListTasks().tasks, Counter(it.sku for it in hall.ListStock().pallets)
    assert 6 <= len(tasks) <= 10
    after.update(task.sku for task in tasks if task.kind == pb.TASK_KIND_STORE)
    after.subtract(task.sku for task in tasks if task.kind == pb.TASK_KIND_FETCH)
    assert max(abs(after[sku] - before[sku]) for sku in before) <= 2
    charged = next(task.vehicle for task in done if task.kind == pb.TASK_KIND_CHARGE)
    assert hall.ReportVehicle(vehicle=charged).vehicle.battery_percent > 50
    assert hall.SteerFleet(link="next").link == "next"  # it has given its lease back


@pytest.mark.slow
def test_a_paused_vehicle_stands_and_a_cleared_one_comes_back_when_resumed(hall):
    hall.PauseVehicles(vehicles=["V1"])
    [before] = (it.release for it in hall.ListRoutes(vehicles=["V1"]).routes)
    assert before.released_step > before.reached_step
    start = sum(hall.steps().values())
    with hall.driven():
        eventually(lambda: sum(hall.steps().values()) > start + 10)
        assert hall.steps()["V1"] == before.reached_step
        assert not hall.ClearVehicle(vehicle="V1").route.waypoints
        hall.PauseVehicles(vehicles=["V1"], resume=True)
        hall.until_all_have_worked()
    assert not any(it.command for it in hall.ListVehicles().vehicles)


@pytest.mark.slow
def test_it_goes_on_after_a_person_has_ended_tasks_and_loaded_the_site_again(hall):
    chance, accepted = Random(1), Counter()
    with hall.driven():
        while len(accepted) < 3 or accepted.total() < 15:
            method = chance.choice(["CancelTask", "FailTask", "FinishTask"])
            with suppress(Refusal, IndexError):
                getattr(hall, method)(task_id=chance.choice(hall.ListTasks().tasks).task_id)
                accepted[method] += 1
            assert not hall.driving.done()
            time.sleep(0.1)
        load_lanes(hall.server.client, hall.name)
        hall.UpdateSite(settings={"rules": {"handling_s": 0.4}})
        hall.until_all_have_worked()


@pytest.mark.slow
def test_work_goes_on_around_a_closed_lane_and_a_closed_path(hall):
    busy = [it.lane for it in hall.ListTasks().tasks if it.lane]
    with hall.driven():
        hall.CloseLanes(lanes=busy, storing_closed=True, fetching_closed=True)
        hall.ClosePaths(paths=["north"])
        hall.until_all_have_worked()  # which ends what was released before
        done = hall.until_done(lambda done: len(done) >= 6)
    assert not {task.lane for task in done} & set(busy)


@pytest.mark.slow
def test_it_gives_up_its_own_tasks_that_cannot_start_and_no_others(hall, monkeypatch):
    monkeypatch.setattr(virtual_work, "PATIENCE_S", 0.5)
    hall.PauseVehicles(vehicles=list(hall.steps()))
    first = hall.ListTasks().tasks
    hall.CancelTask(task_id=next(it for it in first if not it.vehicle).task_id)

    def own():
        return [it for it in hall.ListTasks().tasks if it.reference == virtual_work.REFERENCE]

    with hall.driven():
        [task] = eventually(own)
        eventually(lambda: hall.GetTask(task_id=task.task_id).task.state == pb.TASK_STATE_CANCELLED)
    assert len(hall.ListTasks().tasks) - len(own()) == len(first) - 1


@pytest.mark.slow
def test_it_outlasts_a_restart_and_ends_with_its_site(hall):
    with hall.driven():
        hall.until_done(len)
        hall.server.close()
        time.sleep(virtual_work.TIMEOUT_S + 0.5)  # or the client's own retries would do
        hall.server.start()
        with connect(hall.server.address) as patient:  # gRPC waits before it connects again
            patient.lanes.ListSites(rpc.ListSitesRequest())
        hall.until_all_have_worked()
        hall.DeleteSite(force=True)
        hall.driving.result(30)


def test_a_token_that_may_not_steer_is_told_so(tmp_path):
    with (
        Restartable(tmp_path, ["lanes"], access=Access(tokens=TOKENS)) as server,
        connect(server.address, token=READER) as client,
        refused("READ_ONLY"),
    ):
        drive(client, "hall", threading.Event())
