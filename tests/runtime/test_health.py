import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from palletwise.racks import fit
from palletwise.runtime import server as runtime
from tests.racks.site import Site
from tests.servers import Command, Restartable, eventually, healthy, sql

RACKS = "palletwise.api.racks.v1.RacksService"
Code, Status = grpc.StatusCode, HealthCheckResponse


def watch(channel, name=""):
    return HealthStub(channel).Watch(HealthCheckRequest(service=name), timeout=60)


def ending(stream):
    with pytest.raises(grpc.RpcError) as caught:
        next(stream)
    return caught.value.code()


@pytest.mark.parametrize("service", ["", RACKS, "liveness", "readiness"])
def test_health_is_served(server, service):
    assert healthy(server.address, service)


def test_a_watch_follows_the_database_and_ends_with_the_server(own_server):
    with grpc.insecure_channel(own_server.address) as channel:
        stream = watch(channel, RACKS)
        assert next(stream).status == Status.SERVING
        sql(own_server.store, "ALTER TABLE alembic_version RENAME TO elsewhere")
        assert next(stream).status == Status.NOT_SERVING
        assert not healthy(own_server.address, "readiness")
        sql(own_server.store, "ALTER TABLE elsewhere RENAME TO alembic_version")
        assert next(stream).status == Status.SERVING
        own_server.close()
        assert next(stream).status == Status.NOT_SERVING
        with pytest.raises(grpc.RpcError, match="the server is stopping"):
            next(stream)


def test_watches_are_bounded_and_give_their_places_back(tmp_path, monkeypatch):
    monkeypatch.setattr(runtime, "MAX_HEALTH_WATCHES", 2)
    with Restartable(tmp_path, ["racks"]) as server:
        channel = server.client.channel
        assert ending(watch(channel, "x" * 201)) == Code.INVALID_ARGUMENT
        streams = watch(channel, "shelves"), watch(channel)
        assert [next(it).status for it in streams] == [Status.SERVICE_UNKNOWN, Status.SERVING]
        assert ending(watch(channel)) == Code.RESOURCE_EXHAUSTED
        streams[0].cancel()

        def admitted():
            try:
                return next(watch(channel))
            except grpc.RpcError:
                return None

        eventually(admitted)


def test_an_open_reflection_stream_does_not_get_the_grace_of_a_call(own_server, monkeypatch):
    monkeypatch.setattr(runtime, "GRACE_S", 600)
    ended = threading.Event()

    def requests():
        yield reflection_pb2.ServerReflectionRequest(list_services="")
        ended.wait(600)

    with grpc.insecure_channel(own_server.address) as channel:
        stub = reflection_pb2_grpc.ServerReflectionStub(channel)
        stream = stub.ServerReflectionInfo(requests(), timeout=60)
        stream.add_done_callback(lambda _: ended.set())
        next(stream)
        own_server.close()
        assert ending(stream) in (Code.CANCELLED, Code.UNAVAILABLE)  # and not at its deadline


def test_the_command_tells_by_its_exit_status(own_server):
    command = Command({"PALLETWISE_SERVER": own_server.address})
    assert command.json("health", RACKS) == {"status": "SERVING"}
    assert "no service" in command.refusal("health", "shelves")
    sql(own_server.store, "UPDATE alembic_version SET version_num = '99'")
    eventually(lambda: command.invoke("health").exit_code == 1)
    assert command.text("health", "liveness")


def test_the_command_asks_every_address(own_server):
    with ExitStack() as stack:
        standby = stack.enter_context(Restartable(own_server.store, ["racks"], standby=True))
        closed = stack.enter_context(socket.socket())
        closed.bind(("127.0.0.1", 0))
        addresses = f"127.0.0.1:{closed.getsockname()[1]}", standby.address, own_server.address
        answer = Command().json("health", "--server", ",".join(addresses))
        assert answer["status"] == "SERVING"
        assert [it["status"] for it in answer["servers"]] == ["UNKNOWN", "NOT_SERVING", "SERVING"]
        assert Command().invoke("health", "--server", ",".join(addresses[:2])).exit_code == 1
        assert healthy(standby.address, "readiness")


def test_a_peer_that_says_nothing_does_not_get_the_grace_of_a_call(own_server, monkeypatch):
    monkeypatch.setattr(runtime, "GRACE_S", 600)
    with socket.create_connection(own_server.address.split(":")) as frozen:
        frozen.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0]))
        assert frozen.recv(1)  # it is connected, and will answer nothing more
        (stopping := threading.Thread(target=own_server.close)).start()
        stopping.join(15)  # by itself, gRPC gives such a peer 20 s
        assert not stopping.is_alive()


def test_a_running_call_still_gets_its_grace(own_server, monkeypatch):
    site, started, choose = Site(own_server, "main", {"A": 1500}), threading.Event(), fit.choose
    longer_s = 3 * runtime.LAST_WORDS_S
    monkeypatch.setattr(
        fit, "choose", lambda *args: started.set() or time.sleep(longer_s) or choose(*args)
    )
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(site.put, "P")
        started.wait(60)
        own_server.server.close()
        assert answer.result().slot == "A"
