"""What the store tells Prometheus."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from prometheus_client import Counter, Histogram, Metric
from prometheus_client.core import GaugeMetricFamily

from palletwise.runtime.metrics import SECONDS


class StoreMetrics:
    def __init__(
        self,
        healthy: Callable[[], bool],
        standing_by: Callable[[], bool],
        free_bytes: Callable[[], int | None],
    ) -> None:
        self._healthy, self._standing_by, self._free_bytes = healthy, standing_by, free_bytes
        self.commits = Histogram(
            "palletwise_store_commit_seconds",
            "Time to write and sync a transaction.",
            buckets=SECONDS,
            registry=None,
        )
        self.failures = Counter(
            "palletwise_store_failures", "Transactions that the database failed.", registry=None
        )

    def collect(self) -> Iterator[Metric]:
        yield from self.commits.collect()
        yield from self.failures.collect()
        standby = self._standing_by()
        text = "1 if the database answers and, unless this is a standby, takes writes."
        yield GaugeMetricFamily("palletwise_store_up", text, standby or self._healthy())
        text = "1 while another process owns the sites."
        yield GaugeMetricFamily("palletwise_store_standby", text, standby)
        with suppress(OSError):
            if (free := self._free_bytes()) is not None:
                text = "Room on the disk of a SQLite database."
                yield GaugeMetricFamily("palletwise_store_free_bytes", text, free)
