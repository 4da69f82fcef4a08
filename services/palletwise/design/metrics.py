"""What the design service tells Prometheus."""

from collections import Counter as Tally
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram
from prometheus_client.core import GaugeMetricFamily

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.runtime.errors import Refusal
from palletwise.store.jobs import Job, Jobs


def _word(state: pb.JobState.ValueType) -> str:
    return pb.JobState.Name(state).removeprefix("JOB_STATE_").lower()


class JobMetrics:
    def __init__(self, registry: CollectorRegistry, jobs: Jobs) -> None:
        self._jobs = jobs
        self._seconds = Histogram(
            "palletwise_design_job_seconds",
            "Time from submission to the end, for the jobs that this server ended.",
            ["kind", "state"],
            buckets=(1, 5, 15, 60, 300, 1_800, 7_200),
            registry=registry,
        )
        registry.register(self)

    def ended(self, job: Job) -> None:
        progress = pb.Job.FromString(job.progress)
        nanoseconds = (job.end_ns or 0) - progress.create_time.ToNanoseconds()
        self._seconds.labels(progress.kind, _word(progress.state)).observe(nanoseconds / 1e9)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            found = self._jobs.after("", ended=False)
        except Refusal:
            return
        states = Tally(pb.Job.FromString(job.progress).state for job in found)
        text = "Jobs that have not ended, on all the servers of this database."
        gauge = GaugeMetricFamily("palletwise_design_open_jobs", text, labels=["state"])
        for state in (pb.JOB_STATE_QUEUED, pb.JOB_STATE_RUNNING):
            gauge.add_metric([_word(state)], states[state])
        yield gauge
