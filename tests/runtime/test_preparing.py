"""While one service is still starting, the others answer, and its own calls wait."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import grpc
import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as lanes
from palletwise.api.racks.v1 import racks_pb2 as racks
from palletwise.cli.hosting import running
from palletwise.client import Refusal, connect
from palletwise.lanes import kernels
from tests.servers import Restartable, eventually, healthy, own_port

RACKS = "palletwise.api.racks.v1.RacksService"


@contextmanager
def starting(tmp_path, monkeypatch, then, **options):
    """A server whose lanes service compiles until `go_on` is set, and `then` ends that."""
    port, probes = own_port(), own_port()
    compiling, go_on, stop = (threading.Event() for _ in range(3))

    def compile_slowly():
        compiling.set()
        go_on.wait(60)
        then()

    def serve():
        with running(["lanes", "racks"], tmp_path, port=port, health_port=probes, **options):
            stop.wait(60)

    monkeypatch.setattr(kernels, "warm_up", compile_slowly)
    with ThreadPoolExecutor() as threads, connect(f"127.0.0.1:{port}", retry=False) as client:
        threads.submit(serve)
        try:
            assert compiling.wait(60)
            yield threads, client, f"127.0.0.1:{port}", f"127.0.0.1:{probes}", go_on
        finally:
            go_on.set()
            stop.set()


def test_racks_answers_while_lanes_compiles(tmp_path, monkeypatch):
    with starting(tmp_path, monkeypatch, lambda: None) as (threads, client, main, probes, go_on):
        assert not client.racks.ListSites(racks.ListSitesRequest()).sites
        assert [healthy(probes, it) for it in (RACKS, "", "readiness")] == [True, False, False]
        with pytest.raises(grpc.RpcError, match="DEADLINE_EXCEEDED"):
            client.lanes.ListSites(lanes.ListSitesRequest(), timeout=0.1)
        listed = threads.submit(client.lanes.ListSites, lanes.ListSitesRequest())
        checked = threads.submit(healthy, main)
        assert not wait([listed, checked], 0.3).done
        go_on.set()
        assert not listed.result().sites
        assert checked.result()


def test_a_waiting_call_is_told_if_the_start_fails(tmp_path, monkeypatch):
    with starting(tmp_path, monkeypatch, lambda: 1 / 0) as (threads, client, _, _, go_on):
        listed = threads.submit(client.lanes.ListSites, lanes.ListSitesRequest())
        assert not wait([listed], 0.5).done
        go_on.set()
        with pytest.raises(Refusal, match="the server is stopping"):
            listed.result()


def test_a_standby_is_not_ready_before_it_has_compiled(tmp_path, monkeypatch):
    standby = starting(tmp_path, monkeypatch, lambda: None, standby=True)
    with Restartable(tmp_path, ["racks"]), standby as (_, _, _, probes, go_on):
        assert not healthy(probes, "readiness")
        go_on.set()
        eventually(lambda: healthy(probes, "readiness"))
        assert not healthy(probes)
