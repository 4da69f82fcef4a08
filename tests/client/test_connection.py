import select
import socket
import threading
import time
from contextlib import contextmanager, suppress

import grpc
import pytest

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1.racks_pb2_grpc import RacksServiceStub
from palletwise.api.shuttle.v1.shuttle_pb2 import PlanRequest, PlanResponse
from palletwise.client import Client, calling, connect
from palletwise.client.lines import on_this_machine
from palletwise.runtime.access import Access
from palletwise.shuttle.pressure import no_plan
from palletwise.shuttle.service import ShuttleService
from tests.racks.site import Site
from tests.servers import Restartable, eventually, healthy, refused, through

TOKEN = "full-0123456789abcdef"


@contextmanager
def one_address(*servers):
    """Hands connections to the servers in turn, as a Kubernetes Service may. Counts them."""
    made = []

    def relay(source, sink):
        with source, suppress(OSError):
            while data := source.recv(65_536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while True:
                near = listener.accept()[0]
                made.append(server := servers[len(made) % len(servers)])
                far = socket.create_connection(server.address.split(":"))
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=relay, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}", made
        listener.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def standby(own_server):
    Site(own_server, "main", {"A": 1500})
    with Restartable(own_server.store, ["racks"], standby=True) as standby:
        yield standby


def answers(channel):
    with suppress(grpc.RpcError):
        return RacksServiceStub(channel).ListSites(rpc.ListSitesRequest(), 10).sites


def test_the_client_leaves_a_standby_for_the_owner_behind_the_same_address(own_server, standby):
    for call in (lambda site: site.put("P").slot, lambda site: next(site.WatchChanges()).sequence):
        with (
            one_address(standby, standby, own_server) as (address, made),
            connect(address, retry=False) as client,
        ):
            assert call(Site(through(client), "main"))
            assert made == [standby, standby, own_server]


def test_a_standby_sends_any_client_on_and_an_owner_keeps_it(own_server, standby):
    with (
        one_address(standby, own_server) as (address, made),
        grpc.insecure_channel(address) as channel,
    ):
        assert not answers(channel)
        eventually(lambda: answers(channel))
        assert made == [standby, own_server]
    own_server.close()
    eventually(lambda: standby.server._health.serving[""] and not standby.server._ages)
    with one_address(standby) as (address, made), grpc.insecure_channel(address) as channel:
        assert answers(channel)
        time.sleep(1.5)  # longer than a standby's connections last
        assert answers(channel)
        assert made == [standby]
    assert healthy(standby.address)


def test_loopback_never_goes_through_a_proxy(own_server, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        for name in ("http_proxy", "https_proxy", "grpc_proxy"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{proxy.getsockname()[1]}")
        with connect(f"localhost:{own_server.address.split(':')[1]}", token=TOKEN) as client:
            client.racks.ListSites(rpc.ListSitesRequest(), timeout=10)
        assert select.select([proxy], [], [], 0)[0] == []


@pytest.mark.parametrize(
    "address",
    "localhost LOCALHOST:1 127.8.8.8:1 [::1]:1 ::1 dns:///localhost:1 dns:localhost:1 "  # noqa: SIM905
    "ipv4:127.0.0.1:1 ipv6:[::1]:1 0.0.0.0:1 [::]:1 unix:/run/palletwise".split(),
)
def test_this_machine_is_known_in_each_form_of_address(address):
    assert on_this_machine(address)


@pytest.mark.parametrize(
    "address", ["localhost.example:1", "127.0.0.1.example:1", "dns:50051", "192.0.2.1:1", ""]
)
def test_other_machines_are_not_taken_for_this_one(address):
    assert not on_this_machine(address)


def test_without_an_address_connect_does_as_the_commands_do(tmp_path, monkeypatch):
    with Restartable(tmp_path, ["racks"], access=Access(tokens=f"full {TOKEN}")) as server:
        monkeypatch.setenv("PALLETWISE_SERVER", server.address)
        monkeypatch.setenv("PALLETWISE_TOKEN", TOKEN)
        with connect(retry=False) as client:
            assert not client.racks.ListSites(rpc.ListSitesRequest()).sites
        # The token is meant for the variable's server, and not for any that a program names.
        with connect(server.address) as client, refused("UNAUTHENTICATED"):
            client.racks.ListSites(rpc.ListSitesRequest())


def test_a_plan_gets_more_time_than_its_limit(tmp_path, monkeypatch):
    def plan(self, request, call):
        return PlanResponse(solve_s=call.time_remaining())

    monkeypatch.setattr(ShuttleService, "Plan", plan)
    with Restartable(tmp_path, ["shuttle"], planners_ahead=0) as server:
        assert server.client.shuttle.Plan(PlanRequest(time_limit_s=60)).solve_s > 60 / 0.9
        assert server.client.shuttle.Plan(PlanRequest(time_limit_s=60), timeout=9).solve_s < 10


def test_a_client_can_be_made_from_plain_channels(server):
    with Client([grpc.insecure_channel(server.address)], True, None) as client:
        assert client.racks.ListSites(rpc.ListSitesRequest()).next_page_token == ""


def test_a_plan_that_is_never_found_is_not_searched_for_again_and_again(tmp_path, monkeypatch):
    calls = []

    def plan(self, request, call):
        calls.append(request)
        raise no_plan(0.1)

    monkeypatch.setattr(ShuttleService, "Plan", plan)
    with (
        Restartable(tmp_path, ["shuttle"], planners_ahead=0) as server,
        connect(server.address) as client,
        refused("BUSY", match="a longer time limit helps"),
    ):
        client.shuttle.Plan(PlanRequest())
    assert len(calls) == 3


def test_a_lone_standby_is_not_dialled_again_and_again(standby, monkeypatch):
    monkeypatch.setattr(calling, "REST_S", 600)
    for _ in range(3):
        with refused("OWNED_ELSEWHERE"):
            Site(standby, "main").GetSite()
    assert standby.metric("palletwise_calls_total", method="GetSite") <= calling.REDIALS + 2
