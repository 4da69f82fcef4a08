"""The metrics that all services share."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from palletwise.runtime.quota import Quota

# fmt: off
SECONDS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60)
# fmt: on
MAX_SITE_LABELS = 50


class CallMetrics:
    """Calls and their latency. Only registered methods get here, which bounds the labels."""

    def __init__(self, registry: CollectorRegistry) -> None:
        labels = ["service", "method", "code"]
        self._calls = Counter("palletwise_calls", "Finished calls.", labels, registry=registry)
        self._seconds = Histogram(
            "palletwise_call_seconds",
            "Time from a call's start in the server to its answer.",
            labels,
            buckets=SECONDS,
            registry=registry,
        )
        self._series: dict[tuple[str, str], tuple[Counter, Histogram]] = {}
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
        series = self._series.get((path, code))
        if series is None:
            labels = *path.strip("/").split("/"), code
            series = self._calls.labels(*labels), self._seconds.labels(*labels)
            self._series[path, code] = series
        series[0].inc()
        series[1].observe(seconds)


class SiteLabels:
    """Site names as label values. Callers choose the names, so only the first few get their own."""

    def __init__(self) -> None:
        self._named: set[str] = set()

    def __call__(self, site: str) -> str:
        if len(self._named) < MAX_SITE_LABELS:
            self._named.add(site)
        return site if site in self._named else "(other)"
