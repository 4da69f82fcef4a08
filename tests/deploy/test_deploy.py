"""All of deploy/ that can be tested without a container engine."""

import json
import math
import os
import random
import re
import shutil
import subprocess
import time
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
import yaml
from google.longrunning.operations_pb2 import CancelOperationRequest

from benchmarks.fault_run.lanes import LanesLedger
from benchmarks.fault_run.racks import RacksLedger
from benchmarks.harness import started
from benchmarks.postgres import free_port
from palletwise.api.design.v1.design_pb2 import SubmitStudyRequest
from palletwise.cli.services import ServiceName
from palletwise.client import connect
from tests.fuzz.samples import STUDIES, shuttle_samples
from tests.servers import Command, eventually

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
IMAGE_SETTINGS = dict(re.findall(r"(PALLETWISE_\w+)=(\S+)", DOCKERFILE))
SERVICES = list(ServiceName)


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
    manual = (DEPLOY.parent / "docs/operations.md").read_text()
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


def start_service(name, secrets, database, stack):
    """With its command and settings from Compose. Only addresses and the secrets' folder differ."""
    service = COMPOSE[name]
    own = secrets.parent / name
    own.mkdir()
    for secret in service["secrets"]:
        shutil.copy(secrets / secret, own)
    settings = {**IMAGE_SETTINGS, **service["environment"]}
    settings = {key: value.replace("/run/secrets", str(own)) for key, value in settings.items()}
    settings |= {f"PALLETWISE_{port}": "0" for port in ("PORT", "METRICS_PORT")}
    settings |= {"PALLETWISE_HOST": "127.0.0.1", "PALLETWISE_HEALTH_PORT": str(free_port())}
    if url := settings.get("PALLETWISE_DATABASE"):
        settings["PALLETWISE_DATABASE"] = url.replace("postgres:5432/palletwise", database)
    running = stack.enter_context(
        started("palletwise.cli", *service["command"], env=os.environ | settings)
    )
    return running, f"127.0.0.1:{settings['PALLETWISE_HEALTH_PORT']}"


def start_prometheus(targets, folder, stack):
    """With the shipped settings, but in a hurry. Returns a function that asks it a query."""
    settings = load("prometheus/prometheus.yml")
    [job] = settings["scrape_configs"]
    job["static_configs"][0]["targets"] = [targets[t] for t in job["static_configs"][0]["targets"]]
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
def test_the_four_services_run_apart_and_prometheus_answers_the_dashboard(postgres, tmp_path):
    program("openssl"), program("prometheus")
    secrets = tmp_path / "secrets"
    subprocess.run([DEPLOY / "make_secrets.sh", secrets], check=True, capture_output=True)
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
        ask = start_prometheus({f"{n}:9464": servers[n].metrics for n in SERVICES}, tmp_path, stack)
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
        assert [series["value"][1] for series in ask("up")] == ["1"] * 4

        pages = [fetch(f"http://{server.metrics}/metrics") for server in servers.values()]
        for page in pages:
            promtool("check", "metrics", input=page)
    # These two are only there with SQLite, and with a cluster.
    offered = " ".join([*pages, "palletwise_store_free_bytes palletwise_cluster_workers"])
    used = re.findall(r"palletwise_\w+", (DEPLOY / "prometheus/alerts.yml").read_text())
    assert set(used) <= set(re.findall(r"palletwise_\w+", offered))
