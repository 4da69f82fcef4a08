"""What the racks service tells Prometheus. Scratch sites are left out."""

from collections import Counter as Tally
from collections.abc import Iterable, Iterator
from functools import cache

from prometheus_client import CollectorRegistry, Counter
from prometheus_client.core import GaugeMetricFamily

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.metrics import SiteLabels
from palletwise.store.sites import Sites

HEIGHT_STEP_MM, TALLEST_LABEL_MM = 100, 4_000

_OUTCOMES = {
    pb.CHANGE_KIND_CANCELLED: "cancelled",
    pb.CHANGE_KIND_EXPIRED: "expired",
    pb.CHANGE_KIND_VOIDED: "voided",
}


class Decisions:
    """Counts what was committed, so that a refused or repeated request is not counted."""

    def __init__(self, registry: CollectorRegistry, label: SiteLabels) -> None:
        counter = Counter(
            "palletwise_racks_decisions",
            "Reservations made (slot, floor, retrieval, move) and ended (confirmed, overridden, "
            "cancelled, expired, voided).",
            ["site", "outcome"],
            registry=registry,
        )
        self._label, self._series = label, cache(counter.labels)

    def __call__(self, site: Warehouse, changes: Iterable[pb.Change]) -> None:
        if not site.scratch:
            for outcome in filter(None, map(_outcome, changes)):
                self._series(self._label(site.name), outcome).inc()


class Gauges:
    """Reads the sites when Prometheus asks."""

    def __init__(self, sites: Sites[Warehouse], label: SiteLabels) -> None:
        self._sites, self._label = sites, label

    def collect(self) -> Iterator[GaugeMetricFamily]:
        free: Tally[tuple[str, ...]] = Tally()
        floor: Tally[tuple[str, ...]] = Tally()
        reserved: Tally[tuple[str, ...]] = Tally()
        for site in self._sites.survey(Warehouse.summary):
            if not site.scratch:
                label = self._label(site.site)
                floor[label,] += site.floor_pallets
                reserved[label,] += site.open_reservations
                for height in site.heights:
                    step = min(
                        height.height_mm // HEIGHT_STEP_MM * HEIGHT_STEP_MM, TALLEST_LABEL_MM
                    )
                    free[label, "open" if height.open_top else str(step)] += height.free_slots
        for name, text, labels, values in (
            ("free_slots", "Free slots, by height rounded down.", ["site", "height_mm"], free),
            ("floor_pallets", "Pallets in stock on the floor.", ["site"], floor),
            ("open_reservations", "Reservations not yet ended.", ["site"], reserved),
        ):
            gauge = GaugeMetricFamily(f"palletwise_racks_{name}", text, labels=labels)
            for key, value in values.items():
                gauge.add_metric(key, value)
            yield gauge


def _outcome(change: pb.Change) -> str | None:
    reservation = change.reservation
    if change.kind == pb.CHANGE_KIND_RESERVED:
        if reservation.kind == pb.RESERVATION_KIND_RETRIEVAL:
            return "retrieval"
        if reservation.kind == pb.RESERVATION_KIND_MOVE:
            return "move"
        return "slot" if reservation.slot else "floor"
    if change.kind == pb.CHANGE_KIND_CONFIRMED:
        return "confirmed" if reservation.slot == reservation.load.slot else "overridden"
    return _OUTCOMES.get(change.kind)
