"""The link's access to a real broker: TLS, passwords, client certificates, and a broker's death."""

import json
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from benchmarks import mosquitto
from palletwise.vda5050 import broker as module
from palletwise.vda5050.broker import Access, Broker
from tests.runtime.certificates import Authority
from tests.servers import eventually, healthy, own_port, refused

PASSWORD = "a secret wörd"
ANYONE = "allow_anonymous true"


@pytest.fixture(autouse=True)
def said(monkeypatch):
    """The lines of the log. A failed connection is also tried again sooner."""
    lines = []

    def note(event, **about):
        lines.append(f"{event} {about}")

    monkeypatch.setattr(module, "log", SimpleNamespace(info=note, warning=note, exception=note))
    monkeypatch.setattr(module, "AGAIN_S", 0.02)
    return lines


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(stack):
    if not mosquitto.program():
        pytest.skip("mosquitto is not installed")
    return lambda *settings: stack.enter_context(mosquitto.mosquitto(*settings, port=own_port()))


@pytest.fixture
def join(stack):
    def join(url, **access):
        broker = Broker(Access(url, **access), {"news/+": 1})
        broker.heard = []
        broker.receive = lambda *message: broker.heard.append(message)
        return stack.enter_context(broker)

    return join


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path, "authority")


@pytest.fixture
def password_file(tmp_path):
    (tmp_path / "password").write_text(f"{PASSWORD}\n", "utf-8")
    return tmp_path / "password"


def tls(cert, key):
    return f"certfile {cert}", f"keyfile {key}"


def secure(server, host="127.0.0.1"):
    return f"mqtts://{host}:{server.port}"


def login(folder, password):
    """The settings of a broker that lets only the user `link` in."""
    command = "mosquitto_passwd", "-c", "-b", folder / "logins", "link", password
    subprocess.run(command, check=True, capture_output=True)
    return "allow_anonymous false", f"password_file {folder / 'logins'}"


def echoes(broker, payload=b"hello"):
    eventually(lambda: broker.session)
    before = len(broker.heard)
    broker.publish("news/own", payload)
    return eventually(lambda: broker.heard[before:]) == [("news/own", payload, False)]


def is_refused(broker, words):
    with refused("INVALID_FIELD", "--broker", words) as caught:
        eventually(lambda: broker.check() or broker.session)
    return str(caught.value)


def complains(said, words):
    return eventually(lambda: [line for line in said if words in line])


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_tls_works_with_a_private_authority(start, join, authority, host):
    server = start(ANYONE, *tls(*authority.issue("broker")))
    assert echoes(join(secure(server, host), ca_file=authority.cert))


def test_large_and_many_messages_pass_through_tls_in_order(start, join, authority):
    server = start(ANYONE, *tls(*authority.issue("broker")))
    broker = join(secure(server), ca_file=authority.cert)
    assert echoes(broker, bytes(range(256)) * 20_000)  # more than a socket takes at once
    sent = [str(number).encode() * 100 for number in range(500)]
    for payload in sent:
        broker.publish("news/own", payload)
    eventually(lambda: len(broker.heard) > len(sent))
    assert [payload for _, payload, _ in broker.heard[1:]] == sent


@pytest.mark.parametrize("trusted", ["public", "another"])
def test_an_unknown_authority_is_refused_even_if_insecure(
    start, join, authority, tmp_path, trusted
):
    server = start(ANYONE, *tls(*authority.issue("broker")))
    ca_file = Authority(tmp_path, "another").cert if trusted == "another" else None
    broker = join(secure(server), ca_file=ca_file, insecure=True)
    is_refused(broker, "not trusted: unable to get local issuer.*--broker-ca-file")


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_certificate_for_another_name_is_refused(start, join, authority, host):
    # The authority's own certificate is trusted, but names no host.
    server = start(ANYONE, *tls(authority.cert, authority.cert.with_suffix(".key")))
    broker = join(secure(server, host), ca_file=authority.cert)
    is_refused(broker, f"mismatch, certificate is not valid for '{host}'")


def test_the_log_says_if_only_one_side_has_tls(start, join, authority, said):
    without = join(start(ANYONE, *tls(*authority.issue("broker"))).url)
    with_tls = join(secure(start()), ca_file=authority.cert)
    complains(said, "Does it want mqtts://?")
    complains(said, "Check that this port has TLS")
    assert (without.session, with_tls.session) == (0, 0)


def test_the_right_password_lets_it_in(start, join, authority, password_file, tmp_path, said):
    server = start(*login(tmp_path, PASSWORD), *tls(*authority.issue("broker")))
    access = {"ca_file": authority.cert, "user": "link", "password_file": password_file}
    assert echoes(join(secure(server), **access))
    assert said == [f"connected {{'broker': '{secure(server)}', 'client': 'link'}}"]


@pytest.mark.parametrize("user", ["link", "stranger", None])
def test_a_wrong_login_is_refused(start, join, password_file, tmp_path, said, user):
    server = start(*login(tmp_path, "another password"))
    broker = join(server.url, user=user, password_file=password_file if user else None)
    message = is_refused(broker, "refuses the connection.*Check the user and the password")
    assert "secret" not in f"{message}{said}"


def test_a_later_refusal_is_only_logged_and_a_renewed_password_is_read(
    start, join, password_file, tmp_path, said
):
    server = start(*login(tmp_path, PASSWORD))
    broker = join(server.url, user="link", password_file=password_file)
    assert echoes(broker)
    server.kill()
    login(tmp_path, "the next secret")
    server.start()
    complains(said, "the broker refuses the connection")
    broker.check()
    password_file.write_text("the next secret")
    assert echoes(broker)
    assert "secret" not in str(said)


@pytest.mark.parametrize("shown", ["right", "none", "foreign"])
def test_a_broker_can_ask_for_a_client_certificate(start, join, authority, tmp_path, said, shown):
    asks = f"cafile {authority.cert}", "require_certificate true", "use_identity_as_username true"
    server = start(*tls(*authority.issue("broker")), *asks)
    issuer = authority if shown == "right" else Authority(tmp_path, "another")
    cert, key = (None, None) if shown == "none" else issuer.issue("link")
    broker = join(secure(server), ca_file=authority.cert, cert=cert, key=key)
    if shown == "right":
        assert echoes(broker)
    else:
        complains(said, "a client certificate")
        assert not broker.session


# An `Access` alone opens no connection.
@pytest.mark.parametrize("host", ["broker.example", "192.0.2.1", "[2001:db8::1]", "localhost.test"])
def test_another_machine_needs_tls_or_insecure(host):
    with refused("INVALID_FIELD", "--broker", "no TLS. Use mqtts://, or --insecure"):
        Access(f"mqtt://{host}")
    assert Access(f"mqtt://{host}", insecure=True).place == (host.strip("[]"), 1883)
    assert Access(f"mqtts://{host}").place == (host.strip("[]"), 8883)


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "[::1]"])
def test_loopback_needs_no_tls(host):
    assert Access(f"mqtt://{host}:1884/").context() is None
    assert Access(f"MQTTS://{host}:1884").context().check_hostname


@pytest.mark.parametrize(
    "url",
    [
        "",
        "localhost:1883",
        "ws://localhost",
        "mqtt://",
        "mqtt://localhost:0",
        "mqtt://localhost:70000",
        "mqtt://[::1",
        "mqtts://two..dots",
        "mqtts://two words",
        " mqtts://localhost",
        "mqtts://local\0host",
        "mqtt://link:secret",
        "mqtt://link:secret@localhost",
        "mqtt://link:1/secret@localhost",
        "mqtt://localhost/secret",
        "mqtt://localhost?password=secret",
    ],
)
def test_a_bad_url_is_refused_and_not_quoted(url):
    with refused("INVALID_FIELD", "--broker") as caught:
        Access(url, insecure=True)
    assert "secret" not in str(caught.value)


def test_unfit_settings_are_refused_by_their_flag(authority, password_file, tmp_path):
    (cert, key), (_, other_key) = authority.issue("link"), authority.issue("other")
    two_lines = tmp_path / "two lines"
    two_lines.write_text(f"{PASSWORD}\n{PASSWORD}\n", "utf-8")
    for flag, settings in [
        ("--broker-user", {"user": "li\nnk"}),
        ("--broker-password-file", {"password_file": password_file}),
        ("--broker-password-file", {"user": "link", "password_file": tmp_path / "missing"}),
        ("--broker-password-file", {"user": "link", "password_file": two_lines}),
        ("--broker-ca-file", {"ca_file": password_file}),
        ("--broker-cert", {"cert": cert}),
        ("--broker-cert", {"key": key}),
        ("--broker-cert", {"cert": cert, "key": other_key}),
        ("--broker-key", {"cert": cert, "key": tmp_path / "missing"}),
        ("--broker", {"url": "mqtt://localhost", "ca_file": authority.cert}),
    ]:
        with refused("INVALID_FIELD", flag) as caught:
            Access(**{"url": "mqtts://localhost"} | settings)
        assert "secret" not in str(caught.value)


def test_it_waits_for_the_broker_and_subscribes_again_after_each_restart(
    start, join, authority, said
):
    server = start(ANYONE, *tls(*authority.issue("broker")))
    server.kill()
    broker = join(secure(server), ca_file=authority.cert)
    complains(said, "Connection refused")
    for session in (1, 2, 3):
        broker.check()
        broker.publish("news/stale", b"an old order", qos=1, retain=True)  # it must never arrive
        server.start()
        assert echoes(broker)
        assert broker.session == session
        server.kill()
        eventually(lambda: not broker.session)
    assert {topic for topic, *_ in broker.heard} == {"news/own"}


def test_it_connects_again_after_a_packet_that_is_not_mqtt(join):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        join(f"mqtt://127.0.0.1:{listener.getsockname()[1]}")
        for _ in range(2):
            with listener.accept()[0] as peer:
                peer.settimeout(60)
                assert b"MQTT" in peer.recv(1_000)
                peer.sendall(b"\x20\x02\x00\x00\x90\x01\x00")  # a welcome, and a receipt cut short
                while peer.recv(1_000):
                    pass


def test_a_fault_in_reading_one_message_keeps_the_connection(start, join, said):
    broker = join(start().url)
    eventually(lambda: broker.session)
    keep, broker.receive = broker.receive, lambda *_: 1 / 0
    broker.publish("news/own", b"")
    complains(said, "failed to read a message")
    broker.receive = keep
    assert echoes(broker)
    assert broker.session == 1


def test_the_last_messages_reach_the_broker_before_it_closes(start, join, monkeypatch):
    monkeypatch.setattr(module, "FAREWELL_S", 60)
    server = start()
    with Broker(Access(server.url), {}) as leaving:
        eventually(lambda: leaving.session)
        for number in range(300):  # the library sends only 20 before it waits for receipts
            leaving.publish(f"news/{number}", b"OFFLINE", qos=1, retain=True)
    later = join(server.url)
    eventually(lambda: len(later.heard) == 300)
    assert {retained for *_, retained in later.heard} == {True}


def link(stack, lanes, *flags):
    words = "-m", "palletwise.cli", "vda5050", "--server", lanes.address, *map(str, flags)
    process = subprocess.Popen([sys.executable, *words], stderr=subprocess.PIPE, text=True)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def test_the_command_has_health_and_metrics_and_stops_on_sigterm(
    start, stack, server, authority, password_file, tmp_path
):
    asks = f"cafile {authority.cert}", "require_certificate true"
    mqtt = start(*login(tmp_path, PASSWORD), *tls(*authority.issue("broker")), *asks)
    cert, key = authority.issue("link")
    process = link(
        stack,
        server,
        *("--broker", secure(mqtt), "--broker-ca-file", authority.cert),
        *("--broker-cert", cert, "--broker-key", key),
        *("--broker-user", "link", "--broker-password-file", password_file),
        *("--metrics-port", 0, "--health-port", 0, "--log-level", "debug"),
    )
    lines = []
    for line in process.stderr:
        lines.append(line)
        if '"started"' in line:
            break
    ports = json.loads(lines[-1])

    def shows(sample):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{ports['metrics']}/metrics", timeout=60) as page:
            return sample in page.read().decode().splitlines()

    eventually(lambda: shows("palletwise_vda5050_broker_up 1.0"))
    assert shows('palletwise_serving{service="vda5050"} 0.0')  # lanes has no site
    names = "liveness", "readiness", "vda5050", ""
    assert [name for name in names if healthy(ports["health"], name)] == ["liveness"]
    mqtt.kill()
    eventually(lambda: shows("palletwise_vda5050_broker_up 0.0"))
    mqtt.start()
    eventually(lambda: shows("palletwise_vda5050_broker_up 1.0"))

    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 0
    events = [json.loads(line) for line in (*lines, *process.stderr)]
    assert events[-1]["event"] == "stopped"
    assert [event for event in events if event["level"] == "error"] == []
    assert "secret" not in str(events)


def test_the_command_ends_if_its_first_login_is_refused(
    start, stack, server, password_file, tmp_path
):
    mqtt = start(*login(tmp_path, "another password"))
    flags = "--broker", mqtt.url, "--broker-user", "link", "--broker-password-file", password_file
    process = link(stack, server, *flags)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "Check the user and the password" in errors
    assert "Traceback" not in errors
    assert "secret" not in errors
