"""All of deploy/ that can be tested without a container engine."""

import http.client
import json
import math
import os
import random
import re
import shutil
import ssl
import subprocess
import sys
import time
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest
import yaml
from google.longrunning.operations_pb2 import CancelOperationRequest

from benchmarks import mosquitto
from benchmarks.fault_run.lanes import LanesLedger
from benchmarks.fault_run.racks import RacksLedger
from benchmarks.harness import started
from benchmarks.postgres import free_port
from palletwise.api.design.v1.design_pb2 import SubmitStudyRequest
from palletwise.client import connect
from palletwise.runtime.service_names import ServiceName
from palletwise.vda5050.broker import Access, Broker
from palletwise.vda5050.states import MAX_BYTES
from tests.fuzz.samples import STUDIES, shuttle_samples
from tests.servers import Command, eventually, own_port, refused

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
IMAGE_SETTINGS = dict(re.findall(r"(PALLETWISE_\w+)=(\S+)", DOCKERFILE))
SERVICES = list(ServiceName)
LINK = COMPOSE["vda5050"]["environment"]["PALLETWISE_BROKER_USER"]


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def promtool(*words, **options):
    command = [program("promtool"), *words]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as page:
        return page.read().decode()


def test_each_alert_fires_when_it_should():
    cases = Path(__file__).with_name("alerts_test.yml")
    promtool("check", "config", DEPLOY / "prometheus/prometheus.yml")
    promtool("test", "rules", cases)
    manual = (DEPLOY.parent / "docs/monitoring.md").read_text()
    for rule in load("prometheus/alerts.yml")["groups"][0]["rules"]:
        assert rule["alert"] in cases.read_text()
        assert f"`{rule['alert'].removeprefix('Palletwise')}`" in manual


def test_kubernetes_runs_what_compose_runs():
    kustomization = load("kubernetes/kustomization.yaml")
    settings = dict(s.split("=", 1) for s in kustomization["configMapGenerator"][0]["literals"])
    [container] = load("kubernetes/pod.yaml")["spec"]["template"]["spec"]["containers"]
    secrets = container["volumeMounts"][0]["mountPath"]
    settings = {name: value.replace(secrets, "/run/secrets") for name, value in settings.items()}
    assert settings == COMPOSE["racks"]["environment"]
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert container[probe]["grpc"]["port"] == int(IMAGE_SETTINGS["PALLETWISE_HEALTH_PORT"])
    for name in SERVICES:
        assert f"{name}.yaml" in kustomization["resources"]
        deployment, service = yaml.safe_load_all((DEPLOY / f"kubernetes/{name}.yaml").read_text())
        pod = deployment["spec"]["template"]
        assert pod["spec"]["containers"][0]["args"] == COMPOSE[name]["command"]
        assert service["spec"]["selector"] == pod["metadata"]["labels"]


def test_kubernetes_runs_the_console_as_compose_does_and_without_the_services_pod():
    kustomization = load("kubernetes/kustomization.yaml")
    assert "web.yaml" in kustomization["resources"]
    assert kustomization["patches"][0]["target"]["name"].split("|") == SERVICES
    deployment, service = yaml.safe_load_all((DEPLOY / "kubernetes/web.yaml").read_text())
    pod = deployment["spec"]["template"]
    [container] = pod["spec"]["containers"]
    secrets = container["volumeMounts"][0]["mountPath"]
    settings = {it["name"]: it["value"].replace(secrets, "/run/secrets") for it in container["env"]}
    assert settings == COMPOSE["web"]["environment"]
    assert container["args"] == COMPOSE["web"]["command"]
    files = [it["path"] for it in pod["spec"]["volumes"][0]["secret"]["items"]]
    assert files == COMPOSE["web"]["secrets"]
    steps = (DEPLOY / "kubernetes/kustomization.yaml").read_text()
    assert set(files) <= set(re.findall(r"--from-file=(\S+)", steps))
    assert service["spec"]["selector"] == pod["metadata"]["labels"]
    port = container["livenessProbe"]["httpGet"]["port"]
    assert COMPOSE["web"]["ports"] == [f"127.0.0.1:{port}:{port}"]
    assert service["spec"]["ports"][0]["port"] == port


def script(name, *words):
    program("openssl")
    done = subprocess.run([DEPLOY / name, *words], check=True, capture_output=True, text=True)
    return done.stdout


@pytest.fixture
def secrets(tmp_path):
    script("make_secrets.sh", tmp_path / "secrets")
    return tmp_path / "secrets"


def mounted(name, secrets):
    """A folder with only the secrets that Compose gives this service. They are not copies."""
    own = secrets.parent / name
    own.mkdir()
    for secret in COMPOSE[name]["secrets"]:
        file = secrets.parent / load("compose.yaml")["secrets"][secret]["file"]
        assert file.stat().st_mode & 0o004, "the container's user could not read it"
        (own / secret).hardlink_to(file)
    return own


def settings_of(name, own):
    """Those of the image and of Compose. Only addresses and the secrets' folder differ."""
    settings = {**IMAGE_SETTINGS, **COMPOSE[name]["environment"]}
    settings = {key: value.replace("/run/secrets", str(own)) for key, value in settings.items()}
    settings |= {f"PALLETWISE_{port}": "0" for port in ("PORT", "METRICS_PORT")}
    return settings | {"PALLETWISE_HOST": "127.0.0.1", "PALLETWISE_HEALTH_PORT": str(free_port())}


def start_service(name, secrets, database, stack):
    service, settings = COMPOSE[name], settings_of(name, mounted(name, secrets))
    if url := settings.get("PALLETWISE_DATABASE"):
        settings["PALLETWISE_DATABASE"] = url.replace("postgres:5432/palletwise", database)
    running = stack.enter_context(
        started("palletwise.cli", *service["command"], env=os.environ | settings)
    )
    return running, f"127.0.0.1:{settings['PALLETWISE_HEALTH_PORT']}"


def start_broker(secrets, stack, acl=None):
    """With the shipped settings, but on a free port of loopback."""
    if not mosquitto.program():
        pytest.skip("mosquitto is not installed")
    source, target, _ = COMPOSE["broker"]["volumes"][0].split(":")
    text = (DEPLOY / source / "mosquitto.conf").read_text().replace(target, str(DEPLOY / source))
    if acl:
        text = text.replace(str(DEPLOY / source / "acl"), str(acl))
    lines = text.replace("/run/secrets", str(mounted("broker", secrets))).splitlines()
    [listener] = [line for line in lines if line.startswith("listener ")]
    url = COMPOSE["vda5050"]["environment"]["PALLETWISE_BROKER"]
    assert url == f"mqtts://broker:{listener.removeprefix('listener ')}"
    lines.remove(listener)
    return stack.enter_context(mosquitto.mosquitto(*lines, port=own_port()))


def start_link(secrets, lanes, broker, stack, *flags):
    """Returns the address of its metrics, once it has the broker and its health check passes."""
    service, own = COMPOSE["vda5050"], mounted("vda5050", secrets)
    settings, port = settings_of("vda5050", own), own_port()
    settings["PALLETWISE_METRICS_PORT"] = str(port)
    places = {
        "/run/secrets": str(own),
        "lanes:50051": lanes.address,
        "broker:8883": f"127.0.0.1:{broker.port}",
        f":{IMAGE_SETTINGS['PALLETWISE_HEALTH_PORT']}": f":{settings['PALLETWISE_HEALTH_PORT']}",
    }

    def here(text):
        return re.sub("|".join(places), lambda found: places[found[0]], text)

    def run(*words):
        command = [sys.executable, "-m", "palletwise.cli", *map(here, words)]
        environment = os.environ | {name: here(value) for name, value in settings.items()}
        process = stack.enter_context(subprocess.Popen(command, env=environment))
        stack.callback(process.kill)
        return process

    def connected():
        assert link.poll() is None, "the link has ended"
        with suppress(OSError):
            return "palletwise_vda5050_broker_up 1.0" in fetch(f"http://127.0.0.1:{port}/metrics")

    link = run(*service["command"], *flags)
    eventually(connected)
    assert run(*service["healthcheck"]["test"][2:]).wait(60) == 0
    return f"127.0.0.1:{port}"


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


def start_prometheus(targets, folder, stack):
    """With the shipped settings, but in a hurry. Returns a function that asks it a query."""
    settings = load("prometheus/prometheus.yml")
    for job in settings["scrape_configs"]:
        [group] = job["static_configs"]
        group["targets"] = [targets[target] for target in group["targets"]]
    settings["global"]["scrape_interval"] = "1s"
    settings["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in settings["rule_files"]]
    (folder / "prometheus.yml").write_text(yaml.dump(settings))
    address = f"127.0.0.1:{free_port()}"
    command = [program("prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=series"]
    process = subprocess.Popen(
        [*command, f"--web.listen-address={address}"], cwd=folder, stderr=subprocess.DEVNULL
    )
    stack.enter_context(process)
    stack.callback(process.kill)

    def ask(query):
        url = f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': query})}"
        return json.loads(fetch(url))["data"]["result"]

    return ask


@pytest.mark.slow
def test_the_services_and_the_link_run_apart_and_prometheus_answers_the_dashboard(
    postgres, secrets, tmp_path
):
    program("prometheus")
    (secrets / "database_password").write_text(f"{postgres.password}\n")
    database = postgres.new_database().rpartition("@")[2]
    access = {"token": (secrets / "full_token").read_text().strip(), "ca_file": secrets / "ca.crt"}
    [container] = load("kubernetes/pod.yaml")["spec"]["template"]["spec"]["containers"]

    with ExitStack() as stack:
        with ThreadPoolExecutor() as threads:  # at once, so that they race to migrate
            begun = list(
                threads.map(lambda n: start_service(n, secrets, database, stack), SERVICES)
            )
        servers = {name: running for name, (running, _) in zip(SERVICES, begun, strict=True)}
        targets = {f"{name}:9464": servers[name].metrics for name in SERVICES}
        link = start_link(secrets, servers["lanes"], start_broker(secrets, stack), stack)
        targets[f"vda5050:{COMPOSE['vda5050']['environment']['PALLETWISE_METRICS_PORT']}"] = link
        ask = start_prometheus(targets, tmp_path, stack)
        for _, probes in begun:
            for probe in ("livenessProbe", "readinessProbe"):
                Command().text(
                    "health", container[probe]["grpc"].get("service", ""), "--server", probes
                )

        clients = {n: stack.enter_context(connect(servers[n].address, **access)) for n in SERVICES}
        ledgers, rng = [RacksLedger(), LanesLedger()], random.Random(1)
        for ledger in ledgers:
            ledger.prepare(clients[ledger.service])
        job = clients["design"].design.SubmitStudy(
            [SubmitStudyRequest(study={"areas": STUDIES["areas"]})]
        )
        clients["design"].operations.CancelOperation(CancelOperationRequest(name=job.name))
        plan = shuttle_samples(None)[0]

        dashboard = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
        panels = dashboard["panels"]
        open_queries = [target["expr"] for panel in panels for target in panel.get("targets", ())]

        def answered(query):
            found = ask(query.replace("$__rate_interval", "5m").replace("$site", ".*"))
            return any(not math.isnan(float(series["value"][1])) for series in found)

        def all_answered():
            """A rate needs work between two scrapes."""
            for ledger in ledgers:
                ledger.work(clients[ledger.service], "V", rng)
            clients["shuttle"].shuttle.Plan(plan, timeout=120)
            time.sleep(0.3)
            with suppress(OSError):  # while Prometheus starts
                open_queries[:] = [query for query in open_queries if not answered(query)]
            return not open_queries

        with suppress(AssertionError):
            eventually(all_answered, 120)
        assert open_queries == []
        assert [series["value"][1] for series in ask("up")] == ["1"] * 5
        # The link has no site to steer, and that is no cause for alarm.
        assert ask("palletwise_vda5050_broker_up == 1 and palletwise_vda5050_steering == 0")

        pages = [fetch(f"http://{address}/metrics") for address in targets.values()]
        for page in pages:
            promtool("check", "metrics", input=page)
    # These two are only there with SQLite, and with a cluster.
    offered = " ".join([*pages, "palletwise_store_free_bytes palletwise_cluster_workers"])
    used = re.findall(r"palletwise_\w+", (DEPLOY / "prometheus/alerts.yml").read_text())
    assert set(used) <= set(re.findall(r"palletwise_\w+", offered))


@pytest.mark.slow
def test_the_link_moves_a_pallet_through_the_shipped_broker(postgres, secrets, tmp_path):
    (secrets / "database_password").write_text(f"{postgres.password}\n")
    with ExitStack() as stack:
        lanes, _ = start_service(
            "lanes", secrets, postgres.new_database().rpartition("@")[2], stack
        )
        access = {"SERVER": lanes.address, "CA_FILE": secrets / "ca.crt"}
        access["TOKEN_FILE"] = secrets / "full_token"
        cli = Command({f"PALLETWISE_{name}": str(value) for name, value in access.items()})
        cli.text("example", "lanes-traffic", tmp_path / "site")
        cli.text("lanes", "load", tmp_path / "site", "--separation-m", 1.3)
        link = start_link(secrets, lanes, start_broker(secrets, stack), stack, "--simulate=1")
        ready = 'palletwise_vda5050_vehicles{state="ready"} 1.0'
        eventually(lambda: ready in fetch(f"http://{link}/metrics"), 300)
        cli.text("lanes", "store", "P1", "--sku", "SKU002", "--point", "IN1")
        done = re.compile(r'palletwise_lanes_tasks_total{.*state="done".*} 1')
        eventually(lambda: done.search(fetch(f"http://{lanes.metrics}/metrics")), 300)


@pytest.mark.slow
def test_the_console_passes_its_health_check_and_a_callers_token_on(postgres, secrets):
    (secrets / "database_password").write_text(f"{postgres.password}\n")
    service, own, port = COMPOSE["web"], mounted("web", secrets), own_port()
    settings = settings_of("web", own) | {"PALLETWISE_WEB_PORT": str(port)}
    _, python, *check = service["healthcheck"]["test"]
    check[-1] = check[-1].replace("/run/secrets", str(own)).replace(":8080", f":{port}")

    def healthy():
        return subprocess.run([sys.executable, *check], capture_output=True).returncode == 0

    def status(method, token_file, host="web"):
        trust = ssl.create_default_context(cafile=secrets / "ca.crt")
        headers = {"Host": f"{host}:{port}", "Content-Type": "application/json"}
        if token_file:
            headers["Authorization"] = f"Bearer {(secrets / token_file).read_text().strip()}"
        body = json.dumps({"site": "main", "slots": [{"slot": "A", "height_mm": 1500}]})
        with closing(http.client.HTTPSConnection("127.0.0.1", port, context=trust)) as web:
            web.request("POST", f"/palletwise.api.racks.v1.RacksService/{method}", body, headers)
            return web.getresponse().status

    assert (python, healthy()) == ("python", False)
    with ExitStack() as stack:
        addresses = {name: f"PALLETWISE_{name.upper()}_SERVER" for name in SERVICES}
        assert all(settings[key] == f"{name}:50051" for name, key in addresses.items())
        server, _ = start_service(
            "racks", secrets, postgres.new_database().rpartition("@")[2], stack
        )
        settings |= dict.fromkeys(addresses.values(), server.address)
        command = [sys.executable, "-m", "palletwise.cli", *service["command"]]
        process = stack.enter_context(subprocess.Popen(command, env=os.environ | settings))
        stack.callback(process.kill)
        eventually(lambda: process.poll() is not None or healthy())
        tokens = None, "read_only_token", "full_token"
        assert [status("LoadSite", token) for token in tokens] == [401, 403, 200]
        assert status("LoadSite", "full_token", host="other.example") == 403
        process.terminate()
        assert process.wait(30) == 0
