import json
import shutil
import subprocess
import sys

import grpc
import pytest
from grpc_reflection.v1alpha import reflection_pb2

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.client import connect
from palletwise.runtime import access
from palletwise.runtime.access import Access
from palletwise.runtime.service_names import ServiceName
from tests import rpcs
from tests.racks.site import Site
from tests.runtime.certificates import Authority
from tests.servers import Command, Restartable, healthy, refused, through

FULL, READER = "full-0123456789abcdef", "reader-0123456789abcdef"
TOKENS = f"# the WMS\nfull {FULL}\n\nread-only {READER}  # reports\n"
Code = grpc.StatusCode


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("tls"), "authority")


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("tls"), "stranger")


def guarded(folder, **options):
    guard = Access(**options)
    return Restartable(folder / "data", ["racks"], access=guard, metrics_port=None, health_port=0)


def answers(address, **options):
    with connect(address, retry=False, **options) as client:
        try:
            return client.racks.ListSites(rpc.ListSitesRequest()) is not None
        except grpc.RpcError:
            return False


def test_every_rpc_but_health_needs_a_token_and_those_that_write_a_full_one(tmp_path):
    reflection = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"].methods
    with Restartable(
        tmp_path, list(ServiceName), access=Access(tokens=TOKENS), workers=1
    ) as server:

        def code(method, *header):
            metadata = [("authorization", value) for value in header]
            call = rpcs.start(server.client.channel, method, b"", metadata=metadata)
            try:
                next(call, None)
            except grpc.RpcError as error:
                return error.code()
            finally:
                call.cancel()

        assert healthy(server.address)
        readable = set()
        for method in (*rpcs.methods(server), *reflection):
            for header in ((), ("Bearer",), (FULL,), (f"Basic {FULL}",), (f"Bearer {FULL[:-1]}",)):
                assert code(method, *header) == Code.UNAUTHENTICATED, method.name
            assert code(method, f"bearer {FULL}") not in (
                Code.UNAUTHENTICATED,
                Code.PERMISSION_DENIED,
            )
            if code(method, f"Bearer {READER}") != Code.PERMISSION_DENIED:
                readable.add(method.name)
                assert "request_id" not in method.input_type.fields_by_name, method.name
    assert readable == {
        *("GetSite", "ListSites", "ListStock", "WatchChanges", "ExportHistory"),
        *(
            "ListSlots",
            "PreviewPutaway",
            "GetReservation",
            "ListReservations",
            "ListRoutes",
            "GetFloor",
            "ListFloorFits",
        ),
        *("ListHolds", "ListZones", "ListSkus", "DescribeServer"),
        *("GetDistance", "GetTask", "ListTasks", "ListVehicles", "WatchVehicle", "ListLanes"),
        *("Plan", "StreamPlan", "CheckPlan", "ChooseChannel", "Replay"),
        *("GetStudy", "GetOperation", "ListOperations", "WaitOperation", "ServerReflectionInfo"),
    }


def test_the_client_and_the_command_bring_their_credentials(authority, tmp_path):
    cert, key = authority.issue("server")
    (tmp_path / "token").write_text(f"{READER}\r\n", "utf-16")  # as PowerShell writes it
    with guarded(tmp_path, cert=cert, key=key, tokens=TOKENS) as server:
        with connect(server.address, token=FULL, ca_file=authority.cert) as client:
            site = Site(through(client), "default", {"A": 1500})
            site.store("P")
            assert next(site.WatchChanges()).sequence
        flags = "--server", server.address, "--ca-file", authority.cert
        reader = *flags, "--token-file", tmp_path / "token"
        assert Command().json("racks", "stock", *reader)["pallets"]
        assert "full token" in Command().refusal("racks", "retrieve", "--sku", "K", *reader)
        assert "--token-file" in Command().refusal("racks", "stock", *flags)
        assert "--ca-file" in Command().refusal("racks", "stock", *flags[:2])
        assert Command({"PALLETWISE_TOKEN": FULL}).text("racks", "retrieve", "--sku", "K", *flags)


def test_only_the_authoritys_clients_get_in_but_probes_have_their_port(
    authority, stranger, tmp_path
):
    cert, key = authority.issue("server")
    with guarded(tmp_path, cert=cert, key=key, client_ca=authority.cert) as server:
        for issuer, welcome in ((authority, True), (stranger, False)):
            client_cert, client_key = issuer.issue("client")
            shown = {"client_cert": client_cert, "client_key": client_key}
            assert answers(server.address, ca_file=authority.cert, **shown) == welcome
        assert not answers(server.address, ca_file=authority.cert)
        assert not answers(server.address)
        assert healthy(server.server.health_address)
        assert not answers(server.server.health_address)


def test_certificates_and_tokens_are_renewed_while_it_runs(
    authority, stranger, tmp_path, monkeypatch
):
    monkeypatch.setattr(access, "RELOAD_S", 0)
    cert, key, tokens = tmp_path / "crt", tmp_path / "key", tmp_path / "tokens"

    def install(issuer, text):
        list(map(shutil.copy, issuer.issue("server"), (cert, key)))
        tokens.write_text(text)

    install(authority, TOKENS)
    with guarded(tmp_path, cert=cert, key=key, tokens_file=tokens) as server:
        assert not answers(server.address, ca_file=stranger.cert, token=FULL)
        install(stranger, f"full {READER}")
        assert answers(server.address, ca_file=stranger.cert, token=READER)
        with refused("UNAUTHENTICATED"):
            answers(server.address, ca_file=stranger.cert, token=FULL)
        key.write_text("half written")
        tokens.write_text("")
        assert answers(server.address, ca_file=stranger.cert, token=READER)


def test_beyond_loopback_it_takes_tls_and_a_check_of_callers_or_else_insecure(authority):
    cert, key = authority.issue("server")
    tls = {"cert": cert, "key": key}
    for host in ("127.0.0.1", "127.0.0.2", "localhost", "::1", "[::1]"):
        Access().check_host(host)
    for host in ("0.0.0.0", "::", "", "127.0.0.1.example"):  # nothing is opened here
        for half in ({}, tls, {"tokens": TOKENS}):
            with refused("INVALID_FIELD", "--host", match="--insecure"):
                Access(**half).check_host(host)
            Access(**half, insecure=True).check_host(host)
        Access(**tls, tokens=TOKENS).check_host(host)
        Access(**tls, client_ca=authority.cert).check_host(host)


def test_the_client_keeps_a_token_off_an_open_line(monkeypatch):
    monkeypatch.setattr(grpc, "insecure_channel", lambda *_: pytest.fail("it would connect"))
    with refused("INVALID_FIELD", match="without encryption"):
        connect("127.0.0.1:1,warehouse.example:1", token=FULL)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "s3cret-0123456789abcdef",
        "admin s3cret-0123456789abcdef",
        "full s3cret",
        "full s3cret" + "é" * 20,
        "full s3cret-0123456789abcdef,read-only s3cret-0123456789abcdef",
    ],
)
def test_bad_tokens_are_refused_and_not_quoted(text):
    with refused("INVALID_FIELD", "PALLETWISE_TOKENS") as caught:
        Access(tokens=text)
    assert "s3cret" not in str(caught.value)


def test_bad_tls_files_are_named(authority, tmp_path):
    (cert, key), (_, other_key) = authority.issue("server"), authority.issue("other")
    for options, flag in (
        ({"cert": cert}, "--tls-key"),
        ({"cert": cert, "key": tmp_path / "none"}, "--tls-key"),
        ({"cert": cert, "key": other_key}, "--tls-cert"),
        ({"cert": cert, "key": key, "client_ca": key}, "--tls-client-ca"),
        ({"client_ca": cert}, "--tls-client-ca"),
    ):
        with refused("INVALID_FIELD", flag):
            Access(**options)


def test_no_secret_reaches_the_log(postgres, authority, tmp_path):
    cert, key = authority.issue("server")
    url = postgres.new_database()
    (tmp_path / "password").write_text(f"{postgres.password}\n")
    settings = {
        "PALLETWISE_TOKENS": f"full {FULL}, read-only {READER}",
        "PALLETWISE_DATABASE": url.replace(f":{postgres.password}", ""),
        "PALLETWISE_DATABASE_PASSWORD_FILE": str(tmp_path / "password"),
    }
    flags = (
        "--port=0",
        "--metrics-port=0",
        "--log-level=debug",
        "--tls-cert",
        cert,
        "--tls-key",
        key,
    )
    command = [sys.executable, "-m", "palletwise.cli", "serve", "racks", *flags]
    with subprocess.Popen(command, env=settings, stderr=subprocess.PIPE, text=True) as process:
        try:
            log = process.stderr.readline()
            address = json.loads(log)["address"]
            with refused("UNAUTHENTICATED"):
                answers(address, ca_file=authority.cert, token=FULL + "x")
            with connect(address, ca_file=authority.cert, token=FULL) as client:
                site = Site(through(client), "main", {"A": 1500})
                postgres.execute(
                    "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity"
                    f" WHERE datname = '{url.rpartition('/')[2]}'"
                )
                site.put("P")
        finally:
            process.terminate()
        log += process.stderr.read()
    assert "UNAUTHENTICATED" in log
    assert "the database cannot be reached" in log
    for secret in (FULL, READER, postgres.password, key.read_text().splitlines()[1]):
        assert secret not in log
