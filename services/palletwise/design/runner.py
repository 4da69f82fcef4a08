"""Takes jobs from the store and runs them, so that each runs on one server at a time.

A server writes to its running jobs twice a second. Another takes one over once it has seen no
write for LEASE_S, and by then the first has given it up. No two clocks are ever compared.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic

import structlog

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.design import operations, studies
from palletwise.design.work import Stopped, Work
from palletwise.runtime.errors import Reason, Refusal
from palletwise.store.jobs import Job, Jobs

BEAT_S = 0.5
LEASE_S = 12.0
MAX_RUNNING = 4
MAX_ATTEMPTS = 5

log = structlog.get_logger()


@dataclass
class Run:
    job: Job  # as this server last wrote it
    work: Work
    thread: threading.Thread = field(init=False)
    outcome: pb.StudyResult | Refusal | None = None


class Runner:
    """`on_end` gets each job that this server has ended. `ended` is notified then."""

    def __init__(
        self, jobs: Jobs, new_work: Callable[[], Work], on_end: Callable[[Job], None]
    ) -> None:
        self._jobs, self._new_work, self._on_end = jobs, new_work, on_end
        self._runs: dict[str, Run] = {}
        self._seen: dict[tuple[str, int], float] = {}  # when each version of a job was first seen
        self._prepared: dict[str, tuple[float, studies.Prepared]] = {}  # and since when
        self._wake, self._closing = threading.Event(), threading.Event()
        self.ended = threading.Condition()
        self._thread = threading.Thread(target=self._loop, name="design-runner", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._wake.set()

    def keep(self, name: str, prepared: studies.Prepared) -> None:
        """For a job that starts here at once. One that waits holds no memory, and is read anew."""
        if len(self._prepared) < MAX_RUNNING:
            self._prepared[name] = monotonic(), prepared

    def close(self) -> None:
        """Puts the running jobs back in the queue."""
        self._closing.set()
        self.wake()
        self._thread.join()
        for run in self._runs.values():
            run.work.stop.set()
        for run in self._runs.values():
            run.thread.join()
            with suppress(Refusal):  # then its lease runs out
                if run.outcome is None:
                    self._write(run.job, pb.JOB_STATE_QUEUED, attempts=-1)
                else:
                    operations.end(self._jobs, run.job, run.outcome)

    def _loop(self) -> None:
        while not self._closing.is_set():
            self._wake.clear()
            for name, (since, _) in self._prepared.copy().items():
                if monotonic() - since > LEASE_S:
                    self._prepared.pop(name, None)
            try:
                for run in list(self._runs.values()):
                    self._look_after(run)
                self._take_new()
            except Refusal:
                self._seen.clear()  # the database is away, for the jobs' owners too
            except Exception:
                log.exception("looking after the jobs failed")
            self._wake.wait(BEAT_S)

    def _look_after(self, run: Run) -> None:
        if run.outcome is not None:  # however late: it counts only if no one has taken the job
            self._end(run.job, run.outcome)
            del self._runs[run.job.name]
        elif run.work.stopped:
            if not run.thread.is_alive() and run.outcome is None:
                del self._runs[run.job.name]
        else:
            asked = monotonic()
            if written := self._write(run.job, pb.JOB_STATE_RUNNING, run.work):
                run.job, run.work.allowed_until = written, asked + LEASE_S / 2
            else:  # cancelled, deleted or taken over
                run.work.stop.set()

    def _take_new(self) -> None:
        found, now = self._jobs.after("", ended=False), monotonic()
        versions = [(job.name, job.version) for job in found]
        self._seen = {version: self._seen.get(version, now) for version in versions}
        for job in found:
            progress = pb.Job.FromString(job.progress)
            orphaned = now - self._seen[job.name, job.version] > LEASE_S
            if job.name in self._runs or not (progress.state == pb.JOB_STATE_QUEUED or orphaned):
                continue
            if progress.attempts >= MAX_ATTEMPTS:
                message = f"{MAX_ATTEMPTS} servers stopped while they ran this job"
                self._end(job, Refusal(Reason.INTERNAL, message))
            elif len(self._runs) < MAX_RUNNING:
                self._start(job)

    def _start(self, job: Job) -> None:
        asked = monotonic()
        if mine := self._write(job, pb.JOB_STATE_RUNNING, attempts=1):
            run = Run(mine, self._new_work())
            run.work.allowed_until = asked + LEASE_S / 2
            run.thread = threading.Thread(target=self._run, args=[run], name="job", daemon=True)
            self._runs[job.name] = run
            run.thread.start()

    def _run(self, run: Run) -> None:
        try:
            _, prepared = self._prepared.pop(run.job.name, (0, None))
            prepared = prepared or studies.prepare(operations.study(self._jobs, run.job.name))
            run.outcome = prepared(run.work)
        except Stopped:
            pass
        except Refusal as refusal:
            if refusal.reason.code == "UNAVAILABLE":  # not the job's fault, so it runs again
                run.work.stop.set()
            else:
                run.outcome = refusal
        except Exception:
            log.exception("job failed", job=run.job.name)
            run.outcome = Refusal(Reason.INTERNAL, "a fault in Palletwise; see the server's log")
        self.wake()

    def _end(self, job: Job, outcome: pb.StudyResult | Refusal) -> None:
        if ended := operations.end(self._jobs, job, outcome):
            self._on_end(ended)
        with self.ended:
            self.ended.notify_all()

    def _write(
        self, job: Job, state: pb.JobState.ValueType, work: Work | None = None, attempts: int = 0
    ) -> Job | None:
        progress = pb.Job.FromString(job.progress)
        progress.state, progress.attempts = state, progress.attempts + attempts
        progress.share_done, progress.activity = (work.share, work.activity) if work else (0, "")
        return self._jobs.update(job, progress.SerializeToString())
