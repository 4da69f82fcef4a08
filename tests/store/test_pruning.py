import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from benchmarks.harness import serving
from palletwise.api.lanes.v1 import lanes_pb2 as lanes_rpc
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.client import connect
from palletwise.store import journal, pruner
from palletwise.store.database import Database
from palletwise.store.jobs import Job, Jobs
from tests.lanes.site import corridor
from tests.racks.site import Site
from tests.servers import Restartable, eventually, refused, sql, through

SLOTS = {"A": 1500, "B": 1600, "C": 1700}


@pytest.fixture
def prune(monkeypatch):
    """Prunes the newest server's database up to a time, in steps of two rows."""
    pruners, start = [], pruner.Pruner.__init__
    monkeypatch.setattr(
        pruner.Pruner, "__init__", lambda *args: pruners.append(args[0]) or start(*args)
    )
    monkeypatch.setattr(journal, "ROWS_PER_STEP", 2)
    return lambda before_ns: pruners[-1].prune(before_ns)


def exported(site):
    whole = rpc.ExportHistoryResponse()
    for part in site.ExportHistory():
        whole.MergeFrom(part)
    return [p.pallet for p in whole.opening_stock], [move.pallet.pallet for move in whole.moves]


def test_what_is_older_goes_and_the_rest_stays(prune, own_server):
    site = Site(own_server, "main", SLOTS)
    old = site.put("P1", request_id="old")
    site.Confirm(reservation_id=old.reservation_id)
    still_open = site.put("P2")
    seen, then = site.GetSite().site.sequence, time.time_ns()
    new = site.put("P3", request_id="new")
    site.Confirm(reservation_id=new.reservation_id)

    prune(then)
    for _ in range(2):
        assert site.stock() == {"P1": "A", "P3": "C"}
        assert exported(site) == (["P1"], ["P3"])
        assert site.put("P3", request_id="new") == new
        assert site.GetReservation(reservation_id=new.reservation_id)
        assert site.GetReservation(reservation_id=still_open.reservation_id)
        assert next(site.WatchChanges(after_sequence=seen)).sequence == seen
        with refused("NOT_FOUND"):
            site.GetReservation(reservation_id=old.reservation_id)
        with refused("HISTORY_GONE"):
            next(site.WatchChanges(after_sequence=seen - 1))
        with refused("PALLET_EXISTS"):  # as a new request would be
            site.put("P1", request_id="old")
        own_server.restart()


def test_finished_tasks_go_and_open_ones_stay(prune, store):
    with Restartable(store, ["lanes"], metrics_port=None) as server:
        lanes = server.client.lanes
        lanes.LoadSite([lanes_rpc.LoadSiteRequest(site="s", floor=corridor())])
        wanted = [{"kind": "TASK_KIND_FETCH", "sku": "K"}] * 2
        ended, waiting = lanes.AddTasks(lanes_rpc.AddTasksRequest(site="s", tasks=wanted)).tasks
        lanes.CancelTask(lanes_rpc.CancelTaskRequest(site="s", task_id=ended.task_id))
        assert lanes.GetTask(lanes_rpc.GetTaskRequest(site="s", task_id=ended.task_id))
        prune(time.time_ns())
        assert lanes.GetTask(lanes_rpc.GetTaskRequest(site="s", task_id=waiting.task_id))
        with refused("NOT_FOUND"):
            lanes.GetTask(lanes_rpc.GetTaskRequest(site="s", task_id=ended.task_id))


def test_numbers_go_on_after_everything_is_pruned(prune, own_server):
    site = Site(own_server, "main", SLOTS)
    site.store("P1")
    newest = site.GetSite().site.sequence
    prune(time.time_ns())
    assert sql(own_server.store, "SELECT count(*) FROM journal") == [(1,)]
    own_server.restart()
    assert site.GetSite().site.sequence == newest


def test_an_export_holds_pruning_off_and_a_late_watcher_learns_of_the_gap(prune, own_server):
    site = Site(own_server, "main", SLOTS)
    site.store("P1")
    site.store("P2")
    [(service, _)] = own_server.server._services
    call = SimpleNamespace(is_active=lambda: True)
    watch = service._sites.watch("main", 0, call)
    export = service.ExportHistory(rpc.ExportHistoryRequest(site="main"), call)
    next(watch), next(export)
    prune(time.time_ns())
    assert [move.pallet.pallet for part in export for move in part.moves] == ["P1", "P2"]
    prune(time.time_ns())
    with refused("HISTORY_GONE"):
        next(watch)


def test_the_server_prunes_by_the_age_it_is_given(tmp_path):
    with (
        serving("racks", "--keep-days", 1e-6, folder=tmp_path) as server,
        connect(server.address) as client,
    ):
        Site(through(client), "main", SLOTS).store("P1")
        eventually(lambda: sql(tmp_path, "SELECT count(*) FROM archive") == [(0,)])


def test_ended_jobs_go_and_open_ones_stay(store):
    with closing(Database(store)) as database:
        jobs = Jobs(database)
        old, waiting, recent = (Job(name, None, b"", 0, None, b"") for name in "abc")
        for job in (old, waiting, recent):
            jobs.add(job, b"study")
        jobs.update(old, b"", b"outcome")
        then = time.time_ns()
        jobs.update(recent, b"", b"outcome")
        database.pruner.prune(then)
    assert sql(store, "SELECT name FROM jobs ORDER BY name") == [("b",), ("c",)]
    assert sql(store, "SELECT DISTINCT name FROM job_bodies ORDER BY name") == [("b",), ("c",)]
