"""What the link tells Prometheus. No label has a name that a vehicle chooses."""

from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from palletwise.runtime.metrics import SECONDS
from palletwise.vda5050 import states

CONDITIONS = "ready", "paused", "failed", "silent", "unregistered"
_DROPS = states.MALFORMED, states.OVERSIZED, states.FOREIGN, states.OUTDATED, states.CROWDED


class Metrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"palletwise_vda5050_{name}", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"palletwise_vda5050_{name}", text, labels, registry=registry)

        self.received = cache(counter("received", "Valid messages from vehicles.", "topic").labels)
        self.sent = cache(counter("sent", "Messages to vehicles, with repeats.", "topic").labels)
        self.dropped = cache(counter("dropped", "Messages that were not used.", "reason").labels)
        self.rejections = counter("rejections", "Orders that vehicles have rejected.")
        self.faults = counter("faults", "Faults of the link itself.")
        self.broker_up = gauge("broker_up", "1 while it is connected to the broker.")
        self.lanes_up = gauge("lanes_up", "1 while lanes answers for its site.")
        self.steering = gauge("steering", "1 while this link steers the site.")
        self.vehicles = gauge("vehicles", "The vehicles that this link steers.", "state")
        self.reaction = Histogram(
            "palletwise_vda5050_reaction_seconds",
            "From the arrival of a state to the order or update that follows from it.",
            buckets=SECONDS,
            registry=registry,
        )
        for reason in _DROPS:  # or rate() would miss the first of each
            self.dropped(reason)
