"""The programs run with the settings of Compose, but without a container engine."""

import http.client
import json
import math
import os
import random
import re
import ssl
import subprocess
import sys
import time
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import pytest
import yaml
from google.longrunning.operations_pb2 import CancelOperationRequest

from benchmarks.fault_run.lanes import LanesLedger
from benchmarks.fault_run.racks import RacksLedger
from benchmarks.postgres import free_port
from palletwise.api.design.v1.design_pb2 import SubmitStudyRequest
from palletwise.client import connect
from tests.deploy.shipped import (
    COMPOSE,
    DEPLOY,
    SERVICES,
    fetch,
    load,
    mounted,
    program,
    promtool,
    settings_of,
    start_broker,
    start_link,
    start_service,
)
from tests.fuzz.samples import STUDIES, shuttle_samples
from tests.servers import Command, eventually, own_port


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
