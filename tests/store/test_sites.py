"""An answer given is never lost or given twice. Shown on racks; lanes uses the same code."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import grpc
import pytest

from benchmarks.harness import serving
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import Reason, Refusal, connect, resuming
from palletwise.racks import reservations
from palletwise.store import sites, turns
from tests.racks.site import Site
from tests.servers import Restartable, eventually, refused, sql

TWO_SLOTS = {"A": 1500, "B": 1600}


def watched(stream, count):
    return list(islice((change for message in stream for change in message.changes), count))


def test_a_request_id_with_other_content_is_refused(server, site_name):
    site = Site(server, site_name, TWO_SLOTS)
    site.put("P1", request_id="r")
    with refused("REQUEST_ID_REUSED", "request_id"):
        site.put("P2", request_id="r")


def test_text_that_a_database_cannot_hold_is_refused_as_invalid(server, site_name):
    site = Site(server, site_name, TWO_SLOTS)
    with refused("INVALID_FIELD"):
        site.put("P\0")
    site.put("\U0001f4e6" * 200, request_id="\U0001f4e6" * 200)  # the longest, in bytes


def test_a_refused_request_does_not_use_its_id_up(server, site_name):
    site = Site(server, site_name, TWO_SLOTS)
    with refused("NOT_ENOUGH_STOCK"):
        site.Retrieve(sku="K", request_id="r")
    site.store("P")
    assert site.Retrieve(sku="K", request_id="r").reservations[0].pallet == "P"


def test_a_repeated_delete_spares_the_site_that_came_after(server, site_name):
    site = Site(server, site_name, TWO_SLOTS)
    site.store("P")
    with refused("WOULD_DROP_STOCK"):
        site.DeleteSite()
    first = site.DeleteSite(request_id="d", force=True)
    assert site.DeleteSite(request_id="d", force=True) == first
    site.load(TWO_SLOTS)
    assert site.DeleteSite(request_id="d", force=True) == first
    assert site.stock() == {}


def test_memory_does_not_run_ahead_of_a_failed_commit(own_server):
    site = Site(own_server, "main", TWO_SLOTS)
    # The journal's row is written first, so the transaction fails half way.
    sql(own_server.store, "ALTER TABLE records RENAME TO elsewhere")
    with refused("STORE_UNAVAILABLE"):
        site.put("P1", request_id="r")
    sql(own_server.store, "ALTER TABLE elsewhere RENAME TO records")
    assert site.put("P2").slot == "A"
    assert site.put("P1", request_id="r").slot == "B"


def test_a_commit_that_went_through_but_seemed_to_fail_is_found(own_server, monkeypatch):
    site, journal = Site(own_server, "main", TWO_SLOTS), own_server.sites._journal
    commit = journal.commit

    def lose_the_acknowledgement(*args):
        commit(*args)
        raise Refusal(Reason.STORE_UNAVAILABLE, "connection lost")

    with monkeypatch.context() as patch, refused("STORE_UNAVAILABLE"):
        patch.setattr(journal, "commit", lose_the_acknowledgement)
        site.put("P1", request_id="r")
    assert site.put("P2").slot == "B"
    assert site.put("P1", request_id="r").slot == "A"


def in_one_group(server, monkeypatch, *calls):
    """The answers to calls that queued up in this order, while the site was busy."""
    monkeypatch.setattr(turns, "GROUP_S", 600)
    site, futures = server.sites._sites["main"], []
    with ThreadPoolExecutor(len(calls)) as threads, site.lock:
        for call in calls:
            futures.append(threads.submit(call))
            eventually(lambda: len(site._turns._queue) == len(futures))
    return [f.exception().reason.name if f.exception() else f.result() for f in futures]


def test_calls_that_share_a_commit_see_each_other_and_fail_alone(own_server, monkeypatch):
    site, journal = Site(own_server, "main", TWO_SLOTS), own_server.sites._journal
    commit, commits = journal.commit, []
    old = {"reservation_id": site.put("P0").reservation_id}
    monkeypatch.setattr(journal, "commit", lambda *args: commits.append(commit(*args)))
    _, late, first, repeat, twice, second = in_one_group(
        own_server,
        monkeypatch,
        lambda: site.Cancel(**old),
        lambda: site.Confirm(**old),
        lambda: site.put("P1", request_id="r"),
        lambda: site.put("P1", request_id="r"),
        lambda: site.BatchPutaway(
            pallets=[{"pallet": p, "sku": "K", "height_mm": 9} for p in ("Q", "P1")]
        ),
        lambda: site.put("P2"),
    )
    assert (late, twice, repeat) == ("WRONG_STATE", "PALLET_EXISTS", first)
    assert (first.slot, second.slot, len(commits)) == ("A", "B", 1)
    own_server.restart()
    assert {r.pallet for r in site.ListReservations().reservations} == {"P1", "P2"}
    assert site.put("P1", request_id="r") == first


def test_when_a_shared_commit_fails_all_its_calls_fail_and_are_undone(own_server, monkeypatch):
    site = Site(own_server, "main", TWO_SLOTS)
    old, before = site.put("P0"), site.GetSite()
    sql(own_server.store, "ALTER TABLE records RENAME TO elsewhere")
    answers = in_one_group(
        own_server,
        monkeypatch,
        lambda: site.Confirm(reservation_id=old.reservation_id),
        lambda: site.MovePallet(pallet="P0", slot="B"),
        lambda: site.put("P1"),
        lambda: site.put("P1"),  # which would be refused, but only because of the one before
    )
    sql(own_server.store, "ALTER TABLE elsewhere RENAME TO records")
    assert answers == ["STORE_UNAVAILABLE"] * 4
    assert site.GetSite() == before
    assert site.put("P1").slot == "B"


def test_after_a_crowd_the_next_group_waits_until_as_many_have_called(own_server, monkeypatch):
    site, journal = Site(own_server, "main", TWO_SLOTS), own_server.sites._journal
    monkeypatch.setattr(turns, "GATHER_S", 60)
    in_one_group(own_server, monkeypatch, *(partial(site.put, f"P{i}") for i in range(turns.CROWD)))
    commit, commits = journal.commit, []
    monkeypatch.setattr(journal, "commit", lambda *args: commits.append(commit(*args)))
    with ThreadPoolExecutor(turns.CROWD) as threads:
        for i in range(turns.CROWD):
            threads.submit(site.put, f"Q{i}")
            time.sleep(0.05)
    assert (len(commits), site.GetSite().site.open_reservations) == (1, 2 * turns.CROWD)


@pytest.mark.parametrize(("crowd", "gather_s"), [(turns.CROWD - 1, 60), (turns.CROWD, 0.05)])
def test_a_lone_call_is_not_kept_waiting(own_server, monkeypatch, crowd, gather_s):
    site = Site(own_server, "main", TWO_SLOTS)
    monkeypatch.setattr(turns, "GATHER_S", gather_s)
    in_one_group(own_server, monkeypatch, *(partial(site.put, f"P{i}") for i in range(crowd)))
    assert site.put("Q").reservation_id  # within the client's deadline


def test_each_repeat_in_a_large_group_gets_its_own_first_answer(own_server, monkeypatch):
    site = Site(own_server, "main", TWO_SLOTS)
    calls = [partial(site.put, f"P{i}", request_id=f"r{i}") for i in range(20)]
    first = [call() for call in calls[::2]]
    assert in_one_group(own_server, monkeypatch, *calls)[::2] == first
    assert site.GetSite().site.open_reservations == 20


def test_a_call_whose_deadline_passed_commits_nothing(own_server, monkeypatch):
    site, put_away, given_up = (
        Site(own_server, "main", TWO_SLOTS),
        reservations.put_away,
        threading.Event(),
    )

    def slowly(*args):
        given_up.wait(10)
        time.sleep(0.2)  # for the server to hear of it
        return put_away(*args)

    monkeypatch.setattr(reservations, "put_away", slowly)
    request = rpc.PutawayRequest(site="main", pallet={"pallet": "P", "sku": "K", "height_mm": 900})
    with pytest.raises(grpc.RpcError, match="DEADLINE_EXCEEDED"):
        own_server.client.racks.Putaway(request, timeout=0.2)
    given_up.set()
    assert site.GetSite().site.open_reservations == 0


def test_answers_survive_a_kill(store):
    with serving("racks", folder=store) as server, connect(server.address) as client:
        client.racks.LoadSite(
            [rpc.LoadSiteRequest(site="s", slots=[{"slot": "A", "height_mm": 9}])]
        )
        pallet = pb.Pallet(pallet="P", sku="K", height_mm=9)
        request = rpc.PutawayRequest(site="s", request_id="r", pallet=pallet)
        first = client.racks.Putaway(request)
        server.process.kill()
    with Restartable(store, ["racks"]) as server:
        assert server.client.racks.Putaway(request) == first
        assert Site(server, "s").put("Q", 9).slot == ""


def test_a_second_owner_is_refused(own_server):
    with refused("OWNED_ELSEWHERE"):
        Restartable(own_server.store, ["racks"])


def test_a_live_reservation_expires_with_no_call_to_notice_it(server, site_name):
    site = Site(server, site_name, TWO_SLOTS, settings={"reservation_timeout_s": 1})
    stream = server.client.racks.WatchChanges(rpc.WatchChangesRequest(site=site_name), timeout=20)
    next(stream)
    site.put("P")
    assert [c.kind for c in watched(stream, 2)] == [pb.CHANGE_KIND_RESERVED, pb.CHANGE_KIND_EXPIRED]


def test_a_watch_resumes_from_any_change_even_inside_a_batch(server, site_name):
    site = Site(server, site_name, TWO_SLOTS)
    site.BatchPutaway(pallets=[{"pallet": f"P{i}", "sku": "K", "height_mm": 9} for i in range(600)])
    for i in range(120):
        site.put(f"Q{i}")
    everything = watched(site.WatchChanges(after_sequence=0), 721)
    assert len({change.sequence for change in everything}) == 721
    for seen in (1, 300, 601, 720):
        rest = site.WatchChanges(after_sequence=everything[seen - 1].sequence)
        assert watched(rest, 721 - seen) == everything[seen:]


def test_the_clients_watch_goes_on_over_a_restart(own_server):
    site = Site(own_server, "main", TWO_SLOTS)
    with connect(own_server.address) as client:
        stream = resuming(client.racks.WatchChanges, rpc.WatchChangesRequest(site="main"))
        next(stream)
        own_server.restart()
        site.put("P")
        assert watched(stream, 1)[0].reservation.pallet == "P"


def test_a_watch_cannot_resume_into_a_new_site_of_the_same_name(server, site_name):
    site = Site(server, site_name, TWO_SLOTS)
    stream, seen = site.WatchChanges(), site.GetSite().site.sequence
    next(stream)
    site.DeleteSite()
    with refused("NOT_FOUND"):
        next(stream)
    site.load(TWO_SLOTS)
    with refused("HISTORY_GONE"):
        next(site.WatchChanges(after_sequence=seen))


def test_only_an_abandoned_scratch_site_is_cleared_away(own_server, monkeypatch):
    Site(own_server, "live", TWO_SLOTS)
    stream = Site(own_server, "trial", TWO_SLOTS, scratch=True).WatchChanges()
    next(stream)
    monkeypatch.setattr(sites, "SCRATCH_IDLE_S", 0)
    with refused("NOT_FOUND"):
        next(stream)
    own_server.restart()
    listed = own_server.client.racks.ListSites(rpc.ListSitesRequest()).sites
    assert [site.site for site in listed] == ["live"]
