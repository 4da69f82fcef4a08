"""A site is created and deleted in many short transactions, and still all at once or not at all."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.client import Reason, Refusal
from palletwise.store import journal as module
from palletwise.store import remains, sites, state
from tests.racks.site import Site
from tests.servers import Restartable, eventually, refused, sql

SLOTS = {f"S{i}": 1500 for i in range(10)}
LOST = Refusal(Reason.STORE_UNAVAILABLE, "connection lost")


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(state, "ROWS_PER_PART", 3)
    monkeypatch.setattr(module, "ROWS_PER_PART", 3)
    monkeypatch.setattr(sites, "SWEEP_S", 3_600)
    monkeypatch.setattr(remains, "ROWS_PER_STEP", 3)


def rows(server, table, site="main"):
    return sql(server.store, f"SELECT count(*) FROM {table} WHERE site = 'racks/{site}'")[0][0]


def names(server):
    return [it.site for it in server.client.racks.ListSites(rpc.ListSitesRequest()).sites]


def fail(*_):
    raise LOST


def break_a_load_off(server, monkeypatch, sweep):
    """After the settings and six slots are stored."""
    journal = server.sites._journal
    add_rows, steps = journal._database.add_rows, []

    def three_times(*args):
        steps.append(fail() if len(steps) == 3 else add_rows(*args))
        if not sweep:
            patch.setattr(journal, "sweep", fail)

    with monkeypatch.context() as patch, refused("STORE_UNAVAILABLE"):
        patch.setattr(journal._database, "add_rows", three_times)
        Site(server, "main", SLOTS)


def test_another_site_commits_while_one_is_stored(own_server, monkeypatch):
    other, journal = Site(own_server, "other", SLOTS), own_server.sites._journal
    create, paused, resumed = journal.create, threading.Event(), threading.Event()

    def pause():
        if rows(own_server, "records") > 3:
            paused.set()
            resumed.wait(60)

    monkeypatch.setattr(journal, "create", lambda *args: create(*args[:-1], pause))
    with ThreadPoolExecutor() as threads:
        loading = threads.submit(Site, own_server, "main", SLOTS)
        assert paused.wait(60)
        assert (other.put("P").slot, names(own_server)) == ("S0", ["other"])
        resumed.set()
        site = loading.result()
    own_server.restart()
    assert site.GetSite().site.slots == 10


def test_a_load_that_fails_half_way_leaves_nothing(own_server, monkeypatch):
    break_a_load_off(own_server, monkeypatch, sweep=True)
    assert (names(own_server), rows(own_server, "records")) == ([], 0)


def test_a_load_stops_before_it_has_filled_the_disk(tmp_path, monkeypatch):
    with Restartable(tmp_path, ["racks"]) as server:
        other, backend = Site(server, "other", SLOTS), server.sites._journal._database._backend
        monkeypatch.setattr(backend, "free_bytes", lambda: (70 - 2 * rows(server, "records")) << 20)
        with refused("STORE_UNAVAILABLE", match="only 62 MiB free"):
            Site(server, "main", SLOTS)
        assert (rows(server, "records"), other.put("P").slot) == (0, "S0")


def test_what_a_crash_left_of_a_load_is_removed_after_the_start(own_server, monkeypatch):
    Site(own_server, "kept", SLOTS)
    break_a_load_off(own_server, monkeypatch, sweep=False)
    assert rows(own_server, "records") == 7
    monkeypatch.setattr(sites, "SWEEP_S", 0.01)
    own_server.restart()
    assert names(own_server) == ["kept"]
    eventually(lambda: rows(own_server, "records") == 0)
    assert rows(own_server, "records", "kept") == 11


def test_what_is_left_of_a_load_is_no_part_of_the_next(own_server, monkeypatch):
    break_a_load_off(own_server, monkeypatch, sweep=False)
    site = Site(own_server, "main", {"S1": 900})
    own_server.restart()
    assert [(it.slot, it.height_mm) for it in site.ListSlots().slots] == [("S1", 900)]


def test_a_load_that_went_through_but_seemed_to_fail_is_kept(own_server, monkeypatch):
    create = own_server.sites._journal.create
    with monkeypatch.context() as patch, refused("STORE_UNAVAILABLE"):
        patch.setattr(own_server.sites._journal, "create", lambda *args: fail(create(*args)))
        Site(own_server, "main", SLOTS)
    assert Site(own_server, "main").GetSite().site.slots == 10
    assert rows(own_server, "records") == 11


@pytest.mark.parametrize("broken_off", [False, True])
def test_a_deleted_site_leaves_only_its_last_number(own_server, monkeypatch, broken_off):
    site, other = Site(own_server, "main", SLOTS), Site(own_server, "main2", SLOTS)
    for i in range(7):
        site.store(f"P{i}")
    other.store("P")
    if broken_off:
        monkeypatch.setattr(own_server.sites._journal, "sweep", fail)
    site.DeleteSite(force=True)
    if broken_off:
        assert names(own_server) == ["main2"]
        monkeypatch.setattr(sites, "SWEEP_S", 0.01)
        own_server.restart()
        eventually(lambda: rows(own_server, "records") == 0)
    tables = "records", "archive", "journal"
    assert [rows(own_server, table) for table in tables] == [0, 0, 1]
    assert [rows(own_server, table, "main2") for table in tables] == [12, 1, 3]


def test_a_sweep_that_failed_is_tried_again(store, monkeypatch):
    monkeypatch.setattr(sites, "SWEEP_S", 0.01)
    with Restartable(store, ["racks"]) as server:
        site = Site(server, "main", SLOTS)
        with monkeypatch.context() as patch:
            patch.setattr(server.sites._journal, "sweep", fail)
            site.DeleteSite()
            assert rows(server, "records") == 11
        eventually(lambda: rows(server, "records") == 0)


def test_the_request_ids_of_a_deleted_site_are_forgotten_even_before_its_sweep(
    own_server, monkeypatch
):
    site = Site(own_server, "main", SLOTS, request_id="load")
    with monkeypatch.context() as patch:
        patch.setattr(own_server.sites._journal, "sweep", fail)
        site.DeleteSite()
    site.load(SLOTS, request_id="load")
    assert names(own_server) == ["main"]
