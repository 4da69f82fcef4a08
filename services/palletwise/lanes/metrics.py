"""What the lanes service tells Prometheus. Scratch sites are left out."""

from collections import Counter as Tally
from collections.abc import Iterable, Iterator
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.lanes import layout
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.runtime.metrics import SiteLabels
from palletwise.store.sites import Sites

_SECONDS = 1, 5, 15, 30, 60, 120, 300, 600, 1_800, 3_600, 14_400
_KINDS = {number: name.removeprefix("TASK_KIND_").lower() for name, number in pb.TaskKind.items()}
_STATES = {
    number: name.removeprefix("TASK_STATE_").lower() for name, number in pb.TaskState.items()
}
_ACTIVITIES = "idle", "working", "parking", "charging", "paused", "failed", "silent"
_GAUGES = {
    "queued_tasks": "Tasks that wait for stock, room or a vehicle.",
    "flagged_tasks": "Tasks that need a person.",
    "free_lanes": "Empty lanes that any SKU can have.",
    "honeycomb_places": "Empty places in lanes that belong to a SKU.",
    "overflow_pallets": "Pallets at the overflow point.",
    "blocked_vehicles": "Vehicles that stand, and that traffic control cannot let go on.",
}
_LONGEST_BLOCK = "longest_block_seconds"
_TEXTS = _GAUGES | {
    _LONGEST_BLOCK: "How long the vehicle that is blocked longest has stood.",
    "closed_paths": "Paths that are closed.",
    "vehicles": "Vehicles, by what they are doing.",
}


class Moves:
    """Counts what was committed, so that a refused or repeated request is not counted."""

    def __init__(self, registry: CollectorRegistry, label: SiteLabels) -> None:
        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"palletwise_lanes_{name}", text, ["site", *labels], registry=registry)

        def histogram(name: str, text: str) -> Histogram:
            name, labels = f"palletwise_lanes_{name}_seconds", ["site", "kind"]
            return Histogram(name, text, labels, buckets=_SECONDS, registry=registry)

        self._label = label
        self._ended = cache(counter("tasks", "Tasks that ended.", "kind", "state").labels)
        self._metres = cache(counter("travel_meters", "Planned way of done tasks.", "load").labels)
        self._overflows = cache(counter("overflows", "Pallets stored at the overflow.").labels)
        self._late = cache(
            counter("late_tasks", "Tasks that were done after their deadline.").labels
        )
        self._wait = cache(histogram("wait", "From request to vehicle, of done tasks.").labels)
        self._service = cache(histogram("service", "From request to end, of done tasks.").labels)

    def __call__(self, site: Dispatcher, changes: Iterable[pb.Change]) -> None:
        for change in () if site.scratch else changes:
            if change.kind == pb.CHANGE_KIND_TASK_ENDED:
                self._count(self._label(site.name), change.task)

    def _count(self, site: str, task: pb.Task) -> None:
        kind = _KINDS[task.kind]
        self._ended(site, kind, _STATES[task.state]).inc()
        if task.state != pb.TASK_STATE_DONE or not task.vehicle:
            return
        self._metres(site, "loaded").inc(task.haul_m + task.in_lane_m)
        self._metres(site, "empty").inc(task.approach_m + task.in_lane_m)
        if task.late:
            self._late(site).inc()
        if task.sku:
            asked_ns = task.request_time.ToNanoseconds()
            self._wait(site, kind).observe((task.assign_time.ToNanoseconds() - asked_ns) / 1e9)
            self._service(site, kind).observe((task.end_time.ToNanoseconds() - asked_ns) / 1e9)
        if task.kind == pb.TASK_KIND_STORE and task.grounds == pb.GROUNDS_OVERFLOW:
            self._overflows(site).inc()


class Gauges:
    """Reads the sites when Prometheus asks."""

    def __init__(self, sites: Sites[Dispatcher], label: SiteLabels) -> None:
        self._sites, self._label = sites, label

    def collect(self) -> Iterator[GaugeMetricFamily]:
        totals: dict[str, Tally[tuple[str, ...]]] = {name: Tally() for name in _TEXTS}
        for site, activities, blocked_s in self._sites.survey(_look):
            if not site.scratch:
                label = self._label(site.site)
                for name in _GAUGES:
                    totals[name][label,] += getattr(site, name)
                totals["closed_paths"][label,] += len(site.closed_paths)
                totals[_LONGEST_BLOCK][label,] = max(totals[_LONGEST_BLOCK][label,], blocked_s)
                for activity in _ACTIVITIES:
                    totals["vehicles"][label, activity] += activities[activity]
        for name, values in totals.items():
            labels = ["site", "state"] if name == "vehicles" else ["site"]
            gauge = GaugeMetricFamily(f"palletwise_lanes_{name}", _TEXTS[name], labels=labels)
            for key, value in values.items():
                gauge.add_metric(key, value)
            yield gauge


def _look(site: Dispatcher) -> tuple[pb.Site, Tally[str], int]:
    now_us = site.now_ns // 1000
    since_us = min((it.blocked_us or now_us for it in site.progress.values()), default=now_us)
    activities = Tally(_activity(site, vehicle) for vehicle in site.vehicles.values())
    return layout.summary(site), activities, (now_us - since_us) // 10**6


def _activity(site: Dispatcher, vehicle: pb.Vehicle) -> str:
    if vehicle.state == pb.VEHICLE_STATE_FAILED or vehicle.silent:
        return "failed" if vehicle.state == pb.VEHICLE_STATE_FAILED else "silent"
    if vehicle.command == pb.COMMAND_PAUSE:
        return "paused"
    if task := site.tasks.get(vehicle.task_id):
        errands = {pb.TASK_KIND_PARK: "parking", pb.TASK_KIND_CHARGE: "charging"}
        return errands.get(task.kind, "working")
    return "paused" if vehicle.state == pb.VEHICLE_STATE_PAUSED else "idle"
