"""Puts a link together with its broker, its virtual vehicles, its health and its metrics."""

import gc
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, NamedTuple

import structlog
from prometheus_client import CollectorRegistry, ProcessCollector

from palletwise.runtime.health import Health
from palletwise.runtime.ports import SidePorts
from palletwise.vda5050 import topics
from palletwise.vda5050.broker import Access, Broker
from palletwise.vda5050.link import Link
from palletwise.vda5050.metrics import Metrics
from palletwise.vda5050.profiles import Fleet
from palletwise.vda5050.simulation import Trial
from palletwise.vda5050.topics import Topics

HEALTH_NAME = "vda5050"
COLLECT_AFTER = 50_000  # more objects. States come and go without leaving cycles.

log = structlog.get_logger()


class Ports(NamedTuple):
    host: str = "127.0.0.1"
    metrics: int | None = None
    health: int | None = None


def run(
    lanes: Any,
    site: str,
    access: Access,
    names: Topics,
    fleet: Fleet,
    ports: Ports,
    virtual: int,
    stop: threading.Event,
) -> None:
    """With `virtual` vehicles, the link takes no others."""
    registry, health = CollectorRegistry(), Health()
    ProcessCollector(registry=registry)
    registry.register(health)
    broker = Broker(access, {names.of_all(topics.STATE): 0, names.of_all(topics.CONNECTION): 1})
    with ExitStack() as stack:
        side = SidePorts(ports.host.strip("[]"), ports.metrics, ports.health, registry, health)
        stack.enter_context(closing(side))
        stack.callback(health.stop)
        trial = stack.enter_context(closing(Trial(lanes, site, access, names, virtual)))
        fleet = replace(fleet, named={}) if virtual else fleet
        link = Link(lanes, site, broker, names, fleet, Metrics(registry))
        broker.receive, health.checks = link.inbox.receive, {HEALTH_NAME: lambda: link.steering}
        stack.enter_context(broker)
        log.info("started", site=site, metrics=side.metrics_address, health=side.health_address)

        def look_after() -> None:
            broker.check()
            trial.follow(link.steering, link.standing_by)
            health.update(link.standing_by)

        # With Python's own settings, a collection holds up all vehicles about once a second.
        gc.freeze()
        gc.set_threshold(COLLECT_AFTER)
        link.run(stop, look_after)
    log.info("stopped")
