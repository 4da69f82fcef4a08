"""What the shuttle service tells Prometheus."""

from prometheus_client import CollectorRegistry, Gauge, Histogram

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb


class PlanMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def histogram(name: str, text: str, *buckets: float) -> Histogram:
            name, labels = f"palletwise_shuttle_{name}", ["blockers", "status"]
            return Histogram(name, text, labels, buckets=buckets, registry=registry)

        self._seconds = histogram("solve_seconds", "Time to a plan.", 0.1, 1, 3, 11, 31, 61, 601)
        self._gap = histogram("gap_ratio", "A plan's gap to its bound.", 0, 0.01, 0.1, 0.5, 0.9)
        self._short = histogram("shortage_pallets", "Pallets short in a plan.", 0, 1, 10, 100, 1000)
        self.open_plans = Gauge(
            "palletwise_shuttle_open_plans", "Plans running or waiting.", registry=registry
        )

    def record(self, shift: pb.Shift, plan: pb.PlanResponse) -> None:
        blockers = pb.Blockers.Name(shift.blockers).removeprefix("BLOCKERS_").lower()
        status = pb.PlanStatus.Name(plan.status).removeprefix("PLAN_STATUS_").lower()
        self._seconds.labels(blockers, status).observe(plan.solve_s)
        self._gap.labels(blockers, status).observe(plan.gap)
        self._short.labels(blockers, status).observe(plan.shortage_pallets)
