"""The files in deploy/ agree with each other, and with the manual."""

import re
from pathlib import Path

import yaml

from tests.deploy.shipped import COMPOSE, DEPLOY, IMAGE_SETTINGS, SERVICES, load, promtool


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
