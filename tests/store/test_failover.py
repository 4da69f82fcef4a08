"""One owner at a time, and a service that finds its way back by itself."""

import socket
import threading
from contextlib import closing, contextmanager, suppress
from time import time_ns

import pytest
from sqlalchemy import make_url

from benchmarks.harness import serving
from benchmarks.postgres import postgres as own_postgres
from palletwise.api.lanes.v1 import lanes_pb2 as lanes_rpc
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.client import connect, resuming
from palletwise.store import postgres as backend
from palletwise.store.database import Database
from tests.lanes.site import corridor
from tests.racks.site import Site
from tests.servers import Restartable, eventually, healthy, refused, sql, through

SLOTS = {"A": 1500, "B": 1600, "C": 1700}
RACKS = "palletwise.api.racks.v1.RacksService"


def test_a_standby_takes_over_when_the_owner_is_killed(store):
    with (
        serving("racks", folder=store) as owner,
        Restartable(store, ["racks"], standby=True) as standby,
        connect(f"{standby.address},{owner.address}") as client,
    ):
        site = Site(through(client), "main", SLOTS)
        first = site.put("P1", request_id="r")
        watch = resuming(client.racks.WatchChanges, rpc.WatchChangesRequest(site="main"))
        next(watch)
        assert not healthy(standby.address)
        assert healthy(standby.address, "liveness")
        assert standby.metric("palletwise_store_standby") == 1
        assert standby.metric("palletwise_racks_free_slots") == 0  # or it would count twice
        with refused("OWNED_ELSEWHERE"):
            Site(standby, "main").GetSite()
        with refused("OWNED_ELSEWHERE"):
            standby.client.racks.ListSites(rpc.ListSitesRequest())

        owner.process.kill()
        assert site.put("P1", request_id="r") == first
        assert site.put("P2").slot == "B"
        assert next(c for part in watch for c in part.changes).reservation.pallet == "P2"
        eventually(lambda: healthy(standby.address, RACKS))


def test_an_owner_that_froze_commits_nothing_and_later_catches_up(postgres, monkeypatch):
    url, running = postgres.new_database(), threading.Event()
    running.set()
    beat = Database._beat

    def unless_frozen(database):
        if running.is_set() or database._standby:
            beat(database)

    monkeypatch.setattr(Database, "_beat", unless_frozen)
    monkeypatch.setattr(backend, "SILENCE_S", 2)
    with Restartable(url, ["racks"]) as old, connect(old.address) as patient:
        site = Site(through(patient), "main", SLOTS)
        Site(through(patient), "doomed", SLOTS)
        running.clear()
        with Restartable(url, ["racks"], standby=True) as new, connect(new.address) as client:
            assert Site(through(client), "main").put("P1").slot == "A"
            Site(through(client), "doomed").DeleteSite()
            Site(through(client), "born", SLOTS)
            # It still believes that it is the owner, and no journal row stands in this one's way.
            assert healthy(old.address)
            with refused("STORE_UNAVAILABLE"):
                old.client.racks.LoadSite(
                    [rpc.LoadSiteRequest(site="x", slots=[{"slot": "A", "height_mm": 9}])]
                )
            running.set()
            eventually(lambda: old.metric("palletwise_store_standby"))
            eventually(lambda: healthy(old.address, "readiness") and not healthy(old.address))
            with refused("OWNED_ELSEWHERE"):
                Site(old, "main").put("P2")
        assert site.put("P2").slot == "B"
        listed = patient.racks.ListSites(rpc.ListSitesRequest()).sites
        assert [site.site for site in listed] == ["born", "main"]


def test_a_decision_from_an_earlier_term_is_not_committed(postgres):
    url = postgres.new_database()
    with closing(Database(url)) as database:
        database.claim("racks")
        term = database.term()
        [[pid]] = database.look_up("SELECT pg_backend_pid()")
        postgres.execute(f"SELECT pg_terminate_backend({pid}, 60000)")
        eventually(lambda: database.healthy() and database.term() > term)
        with refused("STORE_UNAVAILABLE"), database.writing(term):
            pass


def test_vehicles_do_not_count_as_silent_for_the_time_that_nobody_could_hear_them(
    postgres, monkeypatch
):
    url = postgres.new_database()
    with Restartable(url, ["lanes"]) as server:
        settings, lanes = {"vehicle_timeout_s": 600}, server.client.lanes
        lanes.LoadSite([lanes_rpc.LoadSiteRequest(site="s", floor=corridor(), settings=settings)])
        lanes.RegisterVehicles(lanes_rpc.RegisterVehiclesRequest(site="s", vehicles=["V"]))
        sql(url, "ALTER TABLE alembic_version RENAME TO elsewhere")
        eventually(lambda: not healthy(server.address))
        monkeypatch.setattr("palletwise.store.site.time_ns", lambda: time_ns() + 3_600 * 10**9)
        sql(url, "ALTER TABLE elsewhere RENAME TO alembic_version")
        eventually(lambda: healthy(server.address))
        assert not lanes.ListVehicles(lanes_rpc.ListVehiclesRequest(site="s")).vehicles[0].silent


def test_of_two_services_a_standby_takes_both_or_neither(store):
    with closing(Database(store, standby=True)) as standby:
        with closing(Database(store)) as owner:
            owner.claim("lanes")
            standby.claim("racks")
            standby.claim("lanes")
            owner.claim("racks")
            assert standby.standing_by()
        eventually(standby.healthy)


@pytest.mark.usefixtures("postgres")
def test_calls_and_health_follow_the_database_down_and_up():
    with own_postgres() as database, Restartable(database.new_database(), ["racks"]) as server:
        site = Site(server, "main", SLOTS)
        first, stream = site.put("P1", request_id="r"), site.WatchChanges()
        next(stream)
        database.stop(crash=True)
        eventually(lambda: not healthy(server.address, RACKS))
        for call in (lambda: site.put("P2"), site.GetSite, lambda: next(stream)):
            with refused("STORE_UNAVAILABLE"):
                call()
        assert server.metric("palletwise_store_up") == 0
        database.start()
        eventually(lambda: healthy(server.address))
        assert site.put("P1", request_id="r") == first
        assert site.put("P2").slot == "B"


@contextmanager
def cutting_proxy(port):
    """Relays to the database. Once `cut` says "before" or "after", it breaks the next COMMIT."""
    cut = []

    def relay(source, sink, broken):
        with suppress(OSError):
            while (data := source.recv(65_536)) and not broken:
                if cut and b"COMMIT\0" in data:
                    broken.append(cut.pop())
                    if broken == ["after"]:
                        sink.sendall(data)
                        return  # the other direction drops the answer, and closes both
                    break
                sink.sendall(data)
        for end in (source, sink):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while True:
                ends, broken = (
                    (listener.accept()[0], socket.create_connection(("127.0.0.1", port))),
                    [],
                )
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=relay, args=[*pair, broken], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1], cut
        listener.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize(("when", "slots"), [("before", ["A", "B"]), ("after", ["B", "A"])])
def test_it_finds_out_whether_a_commit_went_through_as_the_line_broke(postgres, when, slots):
    url = postgres.new_database()
    with cutting_proxy(postgres.port) as (port, cut):
        proxied = make_url(url).set(port=port).render_as_string(hide_password=False)
        with Restartable(proxied, ["racks"], metrics_port=None) as server:
            site = Site(server, "main", SLOTS)
            cut.append(when)
            with refused("STORE_UNAVAILABLE"):
                site.put("P1", request_id="r")
            with connect(server.address) as client:
                site = Site(through(client), "main")
                assert [site.put("P2").slot, site.put("P1", request_id="r").slot] == slots
    assert sql(url, "SELECT count(*) FROM records WHERE kind = 'reservation'") == [(2,)]
