"""The shipped broker, with its secrets and its access rules."""

import subprocess
from contextlib import ExitStack

import pytest

from palletwise.vda5050.broker import Access, Broker
from palletwise.vda5050.states import MAX_BYTES
from tests.deploy.shipped import DEPLOY, LINK, SERVICES, script, start_broker
from tests.servers import eventually, refused


def log_in(broker, secrets, user, stack):
    """A client that subscribes to everything. `heard` has what the broker lets it see."""
    file = secrets / "link_password"
    if user != LINK:
        file = secrets.parent / user
        file.write_text(script("set_broker_login.sh", secrets, user))
        broker.reload()
    access = Access(f"mqtts://127.0.0.1:{broker.port}", user, file, secrets / "ca.crt")
    client = Broker(access, {"#": 0})
    client.heard = []
    client.receive = lambda topic, payload, _: client.heard.append((payload.decode(), topic))
    stack.enter_context(client)
    eventually(lambda: client.session)
    return client


def test_make_secrets_adds_to_an_earlier_folder_only_what_is_missing(secrets):
    for file in (*secrets.glob("broker*"), *secrets.glob("link_*")):
        file.unlink()
    before = {file: file.read_text() for file in secrets.iterdir()}
    (secrets / "tokens").write_text(before[secrets / "tokens"].rstrip())  # as an editor may
    script("make_secrets.sh", secrets, "mqtt.example", "192.0.2.7")
    before[secrets / "tokens"] += f"full {(secrets / 'link_token').read_text()}"
    assert {file: file.read_text() for file in before} == before

    def names(file, *name):
        command = "openssl", "verify", "-x509_strict", "-CAfile", "ca.crt", *name, file
        return subprocess.run(command, cwd=secrets, capture_output=True).returncode == 0

    assert names("broker.crt", "-verify_ip", "192.0.2.7")
    assert all(names("tls.crt", "-verify_hostname", host) for host in (*SERVICES, "web"))
    hosts = "broker", "mqtt.example", "lanes"
    assert [names("broker.crt", "-verify_hostname", host) for host in hosts] == [True, True, False]


@pytest.mark.parametrize("name", ["A:1", "A/1", "+", "A1\nA2"])
def test_a_login_cannot_have_a_name_that_the_broker_would_misread(secrets, name):
    before = (secrets / "broker_logins").read_text()
    with pytest.raises(subprocess.CalledProcessError):
        script("set_broker_login.sh", secrets, name)
    assert (secrets / "broker_logins").read_text() == before


def test_the_broker_needs_a_login_and_a_new_password_ends_the_old_one(secrets):
    with ExitStack() as stack:
        broker = start_broker(secrets, stack)
        access = Access(f"mqtts://127.0.0.1:{broker.port}", ca_file=secrets / "ca.crt")
        with Broker(access, {"#": 0}) as nobody, refused("INVALID_FIELD", match="Not authorized"):
            eventually(lambda: nobody.check() or nobody.session)
        first, second = (log_in(broker, secrets, name, stack) for name in ("A1", "A11"))
        script("set_broker_login.sh", secrets, "A1")
        broker.reload()
        eventually(lambda: not first.session)
        link = log_in(broker, secrets, LINK, stack)
        second.publish("uagv/v2/acme/A11/state", b"A11")
        eventually(lambda: link.heard)
        assert (first.session, second.session) == (0, 1)


def test_the_broker_passes_more_than_the_link_reads_but_not_much_more(secrets):
    with ExitStack() as stack:
        broker = start_broker(secrets, stack)
        vehicle, link = (log_in(broker, secrets, user, stack) for user in ("A1", LINK))
        vehicle.publish("uagv/v2/acme/A1/state", b" " * (MAX_BYTES + 1))
        vehicle.publish("uagv/v2/acme/A1/state", b" " * (2 * MAX_BYTES + 1))
        eventually(lambda: link.heard and vehicle.session == 2)
        assert [len(payload) for payload, _ in link.heard] == [MAX_BYTES + 1]


def test_only_the_link_gives_orders_and_a_vehicle_speaks_only_for_itself(secrets, tmp_path):
    orders, reports = ["order", "instantActions"], ["state", "connection"]
    told = [*reports, "factsheet", "visualization"]

    def sent(sender, vehicles, subjects):
        return {(sender, f"uagv/v2/acme/{name}/{it}") for name in vehicles for it in subjects}

    with ExitStack() as stack:
        # The shipped rules, and one more user who may read all that the broker has accepted.
        rules = (DEPLOY / "mosquitto/acl").read_text()
        (tmp_path / "acl").write_text(f"{rules}\nuser witness\ntopic read #\n")
        broker = start_broker(secrets, stack, acl=tmp_path / "acl")
        users = "witness", "A1", "A2", LINK
        clients = {user: log_in(broker, secrets, user, stack) for user in users}
        for user in ("A1", LINK):
            for _, topic in sent(user, ["A1", "A2"], orders + told):
                clients[user].publish(topic, user.encode())
            # The broker keeps each sender's order, so the last messages show that all have passed.
            last = ["uagv/v2/end/A1/state"]
            if user == LINK:
                last = ["uagv/v2/end/A1/order", "uagv/v2/end/A2/order"]
            for topic in last:
                clients[user].publish(topic, b"end")
            eventually(lambda last=last: ("end", last[-1]) in clients["witness"].heard)
        clients["A2"].publish("uagv/v2/end/A2/state", b"end")
        for user, count in ("A1", 1), ("A2", 1), (LINK, 2):
            eventually(lambda u=user, n=count: [it[0] for it in clients[u].heard].count("end") >= n)
    heard = {user: {it for it in clients[user].heard if it[0] != "end"} for user in users}
    assert heard["witness"] == sent("A1", ["A1"], told) | sent(LINK, ["A1", "A2"], orders)
    assert heard["A1"] == sent(LINK, ["A1"], orders)
    assert heard["A2"] == sent(LINK, ["A2"], orders)
    assert heard[LINK] == sent("A1", ["A1"], reports)
