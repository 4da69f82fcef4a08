import http.client
import json
import shutil
import socket
import ssl
import subprocess
import sys
from contextlib import closing

import pytest

from palletwise.api.racks.v1.racks_pb2 import ListSitesRequest
from palletwise.client import connect
from palletwise.runtime import access
from palletwise.runtime.access import Access
from palletwise.web import door, listener
from palletwise.web.backend import Backend
from palletwise.web.console import routes, shelf
from tests import rpcs
from tests.runtime.certificates import Authority
from tests.servers import Restartable, eventually, refused
from tests.web.doors import FULL, RACKS, READ_ONLY, TOKENS, Web

SITE = {"site": "a", "slots": [{"slot": "A", "height_mm": 1000}]}
BYTES = "application/octet-stream"


@pytest.fixture(scope="module", params=["server", "door"])
def guarded(request, tmp_path_factory):
    """Either of the two may be the one that has the tokens."""
    tokens = {request.param: Access(tokens=TOKENS)}
    server = Restartable(tmp_path_factory.mktemp("data"), ["racks"], access=tokens.get("server"))
    with server, Web(server.address, tokens.get("door")) as web:
        web.server = server
        yield web


def head_only(web, path, size, token=None, kind="application/json"):
    """The answer to a request whose body is never sent."""
    with closing(web.connection()) as connection:
        answer = web.open(
            connection, path, None, token, "POST", content_length=str(size), content_type=kind
        )
        return answer.status, json.loads(answer.read())


def test_every_call_needs_a_token_and_one_that_writes_a_full_one(guarded):
    for method in rpcs.methods(guarded.server):
        path, writes = rpcs.path(method), "request_id" in method.input_type.fields_by_name
        assert guarded.send(path, {}).status == 401
        assert guarded.send(path, {}, "an unknown token").status == 401
        assert (guarded.send(path, {}, READ_ONLY).status == 403) == writes
        assert guarded.send(path, {}, FULL).status not in (401, 403)


def test_every_page_needs_a_token_and_every_change_a_full_one(guarded):
    for path in routes.PAGES:
        assert guarded.send(path).status == 401
    for path in routes.QUESTIONS | routes.CHANGES:
        assert guarded.send(path, {}).status == 401
        assert (guarded.send(path, {}, READ_ONLY).status == 403) == (path in routes.CHANGES)
    assert [guarded.send(path).status for path in ("/healthz", "/openapi.json")] == [200, 200]


def test_the_cookie_opens_the_console_and_no_call(guarded):
    cookie, *attributes = (
        guarded.send("/sign-in", {"token": FULL}).headers["set-cookie"].split("; ")
    )
    assert {"HttpOnly", "SameSite=lax"} <= set(attributes)
    assert guarded.send("/", cookie=cookie).status == 200
    assert guarded.send(RACKS + "ListSites", {}, cookie=cookie).status == 401


def test_no_large_body_is_taken_from_a_caller_that_may_not_send_it(guarded):
    assert head_only(guarded, RACKS + "LoadSite", 10**7)[0] == 401
    assert head_only(guarded, RACKS + "LoadSite", 10**7, READ_ONLY)[0] == 403
    assert head_only(guarded, "/files/upload", 10**7, kind=BYTES)[0] == 401


def test_a_token_is_not_passed_on_over_an_open_line():
    """Nothing is sent. The address is one of those that are set aside for documents."""
    with Web(Backend("192.0.2.1:50051")) as web:
        assert "without encryption" in web.send(RACKS + "ListSites", {}, FULL).json["message"]


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "other.invalid"},
        {"host": "localhost.other.invalid"},
        {"host": "127.0.0.1@other.invalid"},
        {"origin": "http://other.invalid"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec_fetch_site": "cross-site"},
        {"sec_fetch_site": "same-site", "sec_fetch_dest": "iframe"},
    ],
    ids=str,
)
def test_another_site_can_neither_read_nor_change(web, headers):
    for path, body in (RACKS + "LoadSite", SITE), ("/racks/delete", {}), ("/racks", None):
        answer = web.send(path, body, **headers)
        assert (answer.status, answer.json["code"]) == (403, "permission_denied")
        assert "access-control-allow-origin" not in answer.headers
    assert web.send(RACKS + "GetSite", {"site": "a"}).status == 404


@pytest.mark.parametrize(
    "kind", ["text/plain", "application/x-www-form-urlencoded", "multipart/form-data", ""]
)
def test_no_content_type_that_a_plain_form_can_send_is_taken(web, kind):
    for path in (RACKS + "LoadSite", *routes.QUESTIONS, *routes.CHANGES):
        assert web.send(path, SITE, content_type=kind).status == 415


def test_its_own_names_a_proxy_with_tls_and_a_link_from_elsewhere_work(server):
    with Web(server.address, host_names=["WMS.example"]) as web:
        for host in "wms.example", "localhost:8080", "[::1]:8080", "10.0.0.7":
            web.call(RACKS + "ListSites", {}, host=host, origin=f"https://{host}")
        page = web.send("/", sec_fetch_site="cross-site", sec_fetch_dest="document")
    assert page.status == 200
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


def test_each_limit_is_refused_before_the_body_comes(web):
    for path, mib, kind in (
        (RACKS + "Putaway", 32, "application/json"),
        (RACKS + "LoadSite", 256, "application/json"),
        ("/racks/hold", 1, "application/json"),
        ("/files/upload", 200, BYTES),
    ):
        status, told = head_only(web, path, (mib << 20) + 1, kind=kind)
        assert (status, f"{mib} MiB" in told["message"]) == (429, True)
    endless = iter([b" " * 65_536] * 17)
    assert "1 MiB" in web.send("/racks/hold", endless).json["message"]


def test_only_its_sender_can_remove_an_upload(guarded):
    upload = json.loads(guarded.upload("a.csv", "x", FULL))
    for token, status in (READ_ONLY, 200), (FULL, 404):
        guarded.call("/files/remove", upload, token)
        assert guarded.send("/files/survey", {"file": json.dumps(upload)}, FULL).status == status


def test_headers_have_a_limit_and_a_silent_connection_is_closed(own_server, monkeypatch):
    monkeypatch.setattr(listener, "HEAD_S", 0.5)
    with Web(own_server.address) as web:
        for sent, answer in (
            (b"GET / HTTP/1.1\r\nX: " + b"x" * 70_000, b"HTTP/1.1 400"),
            (b"GET /", b""),
        ):
            with socket.create_connection(("127.0.0.1", web.port), timeout=30) as line:
                line.sendall(sent)
                assert line.recv(12) == answer


def test_uploads_share_a_limited_room_and_give_it_back(own_server, monkeypatch):
    monkeypatch.setattr(door, "MAX_KEPT_BYTES", 100)
    monkeypatch.setattr(shelf, "SWEEP_S", 0.05)
    with Web(own_server.address) as web:
        first = json.loads(web.upload("a.csv", "x" * 60))
        assert web.send("/files/upload", b"x" * 60, content_type=BYTES).status == 429
        web.call("/files/remove", first)
        web.upload("b.csv", "x" * 60)
        monkeypatch.setattr(shelf, "KEEP_S", 0)
        eventually(lambda: web.door.for_uploads.room.used == 0)
        with closing(web.connection()) as connection:
            connection.request(
                "POST", "/files/upload", b"x", {"Content-Type": BYTES, "Content-Length": "9"}
            )
            eventually(lambda: web.door.for_uploads.room.used == 1)
        eventually(lambda: web.door.for_uploads.room.used == 0)
        assert not list((folder := web.door.new_file().parent).iterdir())
    assert not folder.exists()


@pytest.mark.slow
def test_no_putaway_needs_the_room_or_the_workers_of_uploads(own_server, monkeypatch):
    monkeypatch.setattr(door, "MAX_KEPT_BYTES", 0)
    with Web(own_server.address) as web:
        web.call(RACKS + "LoadSite", SITE)
        monkeypatch.setattr(web.door.for_uploads, "run", None)
        pallets = [{"pallet": f"{i:0150}", "sku": "K", "height_mm": 800} for i in range(2_001)]
        in_chunks = iter([json.dumps({"site": "a", "pallet": pallets.pop()}).encode()])
        assert web.call(RACKS + "Putaway", in_chunks)["slot"]
        batch = web.call(RACKS + "BatchPutaway", {"site": "a", "pallets": pallets})
        assert (len(batch["putaways"]), web.door.for_calls.room.used) == (2_000, 0)


def test_https_is_renewed_while_it_runs_and_may_demand_a_certificate(
    own_server, tmp_path, monkeypatch
):
    monkeypatch.setattr(access, "RELOAD_S", 0)
    old, new, clients = (Authority(tmp_path, name) for name in ("old", "new", "clients"))
    files, shown = (tmp_path / "crt", tmp_path / "key"), clients.issue("client")

    def answers(authority, certificate):
        trust = ssl.create_default_context(cafile=authority.cert)
        trust.verify_flags &= ~ssl.VERIFY_X509_STRICT  # the tests' authority names no key usage
        if certificate:
            trust.load_cert_chain(*certificate)
        with closing(http.client.HTTPSConnection("127.0.0.1", web.port, context=trust)) as line:
            try:
                return web.open(line, RACKS + "ListSites", {}).status == 200
            except OSError:
                return False

    list(map(shutil.copy, old.issue("server"), files))
    with Web(own_server.address, Access(*files, clients.cert)) as web:
        assert [answers(old, it) for it in (shown, None, old.issue("other"))] == [
            True,
            False,
            False,
        ]
        list(map(shutil.copy, new.issue("server"), files))
        assert [answers(new, shown), answers(old, shown), answers(new, None)] == [
            True,
            False,
            False,
        ]


def test_the_command_refuses_an_open_port_and_flags_that_contradict(web):
    for words, cause in (
        (("--host", "0.0.0.0"), "open to other machines"),
        (("--server", "localhost:1", "--port", web.port), "--port: cannot listen"),
        (("--server", "localhost:1", "--data-dir", "here"), "--data-dir"),
        (("--demo", "--lanes-server", "localhost:1"), "--demo"),
        (("--host-name", "https://wms.example"), "a name alone"),
    ):
        command = [sys.executable, "-m", "palletwise.cli", "web", *map(str, words)]
        ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert (ended.returncode, cause in ended.stderr) == (1, True), ended.stderr


@pytest.mark.slow
def test_without_a_server_it_runs_the_services_whose_own_port_is_no_way_in(tmp_path):
    command = [sys.executable, "-m", "palletwise.cli", "web", "--port", "0", "--data-dir", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            events = (json.loads(line) for line in process.stderr if line.startswith("{"))
            inner = next(it["address"] for it in events if it["event"] == "serving")
            url = next(it["url"] for it in events if it["event"] == "serving HTTP")
            with closing(http.client.HTTPConnection(url.removeprefix("http://"))) as line:
                line.request(
                    "POST",
                    RACKS + "LoadSite",
                    json.dumps(SITE),
                    {"Content-Type": "application/json"},
                )
                assert line.getresponse().status == 200
            with connect(inner) as client, refused("UNAUTHENTICATED"):
                client.racks.ListSites(ListSitesRequest())
        finally:
            process.terminate()
        assert process.wait(60) == 0
    with Restartable(tmp_path, ["racks"]) as later:
        assert later.client.racks.ListSites(ListSitesRequest()).sites[0].slots == 1
