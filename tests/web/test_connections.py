"""What real HTTP clients do with a connection."""

import json
import socket
import urllib.error
import urllib.request
from http.client import HTTPResponse

import pytest

from palletwise.web import listener
from tests.web.doors import Web

RACKS = "/palletwise.api.racks.v1.RacksService/"
# As Java's HttpClient sends them.
UPGRADE = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\n"


def head(path, length, more=""):
    return (
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        f"Content-Length: {length}\r\n{more}\r\n"
    ).encode()


def connected(web):
    return socket.create_connection(("127.0.0.1", web.port), timeout=30)


def answer_on(line):
    answer = HTTPResponse(line)
    answer.begin()
    return answer.status, json.loads(answer.read())


@pytest.mark.parametrize("at_once", [True, False])
def test_a_request_that_offers_http_2_keeps_its_body(own_server, at_once):
    with Web(own_server.address) as web, connected(web) as line:
        for name in ("first", "again"):
            body = json.dumps({"site": name}).encode()
            whole = head(RACKS + "GetSite", len(body), UPGRADE) + body
            for piece in [whole] if at_once else [whole[:40], whole[40 : -len(body)], body]:
                line.sendall(piece)
            status, told = answer_on(line)
            assert status == 404
            assert f"there is no site '{name}'" in told["message"]


def test_an_early_refusal_reaches_a_client_that_reads_only_after_it_has_sent_all(own_server):
    with Web(own_server.address) as web:
        url = f"http://127.0.0.1:{web.port}{RACKS}Putawya"
        request = urllib.request.Request(
            url, b" " * (20 << 20), {"Content-Type": "application/json"}
        )
        with pytest.raises(urllib.error.HTTPError) as refused:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30)
        with refused.value as answer:
            assert "did you mean 'Putaway'" in json.load(answer)["message"]


def test_a_connection_is_closed_when_idle_also_after_an_early_refusal(own_server, monkeypatch):
    monkeypatch.setattr(listener, "IDLE_S", 1)
    with Web(own_server.address) as web, connected(web) as line:
        line.sendall(head("/nothing", 2))
        assert answer_on(line)[0] == 404
        line.sendall(b"{}")
        assert line.recv(1) == b""


def test_a_call_that_a_stop_cuts_off_is_told_to_try_again(own_server, monkeypatch):
    monkeypatch.setattr(listener, "GRACE_S", 0.2)
    with Web(own_server.address) as web:
        line = connected(web)
        line.sendall(head(RACKS + "GetSite", 100, "Expect: 100-continue\r\n"))
        assert line.recv(100).startswith(b"HTTP/1.1 100")  # so the call has begun
    with line:
        status, told = answer_on(line)
    assert (status, told["reason"]) == (503, "STOPPING")
