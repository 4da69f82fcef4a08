"""The metrics that all services share."""

import threading
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate

from prometheus_client import CollectorRegistry, Counter, Gauge, Metric
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily
from prometheus_client.utils import floatToGoString

from palletwise.runtime.quota import Quota

# fmt: off
SECONDS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60)
# fmt: on
MAX_SITE_LABELS = 50


class Timings:
    """A histogram of seconds. Prometheus's own takes several times as long to count one."""

    def __init__(self) -> None:
        self._counts, self._sum = [0] * (len(SECONDS) + 1), 0.0
        self._lock = threading.Lock()

    def observe(self, seconds: float) -> None:
        with self._lock:
            self._counts[bisect_left(SECONDS, seconds)] += 1
            self._sum += seconds

    def add_to(self, family: HistogramMetricFamily, labels: Sequence[str] = ()) -> int:
        """Returns how many it has counted."""
        with self._lock:
            up_to, total = list(accumulate(self._counts)), self._sum
        bounds = map(floatToGoString, (*SECONDS, float("inf")))
        family.add_metric(labels, list(zip(bounds, up_to, strict=True)), total)
        return up_to[-1]


class CallMetrics:
    """Calls and their latency. Only registered methods get here, which bounds the labels."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._timings: dict[tuple[str, str], Timings] = {}
        registry.register(self)
        # A labelled series starts with its first event, which rate() then misses. This one is 0.
        self.faults = Counter("palletwise_faults", "Calls that ended INTERNAL.", registry=registry)
        self._used = Gauge(
            "palletwise_quota_used_ratio",
            "The share in use of the open streams, the bytes of requests, or a service's calls.",
            ["quota"],
            registry=registry,
        )

    def watch(self, name: str, quota: Quota) -> Quota:
        self._used.labels(name).set_function(lambda: quota.used / quota.limit)
        return quota

    def record(self, path: str, code: str, seconds: float) -> None:
        key = path, code
        (self._timings.get(key) or self._timings.setdefault(key, Timings())).observe(seconds)

    def collect(self) -> Iterator[Metric]:
        labels = ["service", "method", "code"]
        calls = CounterMetricFamily("palletwise_calls", "Finished calls.", labels=labels)
        text = "Time from a call's start in the server to its answer."
        seconds = HistogramMetricFamily("palletwise_call_seconds", text, labels=labels)
        for (path, code), timings in self._timings.copy().items():
            values = *path.strip("/").split("/"), code
            calls.add_metric(values, timings.add_to(seconds, values))
        yield from (calls, seconds)


class SiteLabels:
    """Site names as label values. Callers choose the names, so only the first few get their own."""

    def __init__(self) -> None:
        self._named: set[str] = set()

    def __call__(self, site: str) -> str:
        if len(self._named) < MAX_SITE_LABELS:
            self._named.add(site)
        return site if site in self._named else "(other)"
