"""Reads the files in deploy/, and starts programs with their settings."""

import os
import re
import shutil
import subprocess
import sys
import urllib.parse
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest
import yaml

from benchmarks import mosquitto
from benchmarks.harness import started
from benchmarks.postgres import free_port
from palletwise.runtime.service_names import ServiceName
from tests.servers import eventually, own_port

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


def script(name, *words):
    program("openssl")
    done = subprocess.run([DEPLOY / name, *words], check=True, capture_output=True, text=True)
    return done.stdout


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
