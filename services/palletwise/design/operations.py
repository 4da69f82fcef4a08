"""Stored jobs as the operations that callers see."""

from collections.abc import Callable
from hashlib import blake2b
from time import time_ns

from google.longrunning.operations_pb2 import Operation

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.design import studies
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, not_found
from palletwise.store.jobs import Job, Jobs
from palletwise.store.state import new_id, stamp

MAX_OPEN_JOBS = 100


def submit(
    jobs: Jobs, request: pb.SubmitStudyRequest, keep: Callable[[str, studies.Prepared], None]
) -> Job:
    """`keep` gets the new job's name and its prepared study, before any runner can see the job."""
    checks.text(request.request_id, "request_id")
    checks.text(request.title, "title")
    fingerprint = _fingerprint(request)
    while not (job := jobs.requested(request.request_id)):
        prepared = studies.prepare(request.study)
        if len(jobs.after("", ended=False)) >= MAX_OPEN_JOBS:
            raise Refusal(Reason.BUSY, f"{MAX_OPEN_JOBS} jobs are waiting, which is the limit")
        progress = pb.Job(
            kind=studies.kind_of(request.study),
            title=request.title,
            state=pb.JOB_STATE_QUEUED,
            create_time=stamp(time_ns()),
        )
        name, request_id = new_id("operations/"), request.request_id or None
        job = Job(name, request_id, fingerprint, 0, None, progress.SerializeToString())
        keep(name, prepared)
        if jobs.add(job, request.study.SerializeToString()):
            break
    if job.fingerprint != fingerprint:
        message = f"{request.request_id!r} was already used for another request"
        raise Refusal(Reason.REQUEST_ID_REUSED, message, "request_id")
    return job


def _fingerprint(request: pb.SubmitStudyRequest) -> bytes:
    """Without the input's warnings, whose wording may differ between two versions of a caller."""
    warnings = list(request.study.input_warnings)
    request.study.ClearField("input_warnings")
    digest = blake2b(request.SerializeToString(deterministic=True), digest_size=16).digest()
    request.study.input_warnings.extend(warnings)
    return digest


def find(jobs: Jobs, name: str) -> Job:
    checks.name(name, "name")
    if job := jobs.get(name):
        return job
    raise not_found("name", "job", name)


def study(jobs: Jobs, name: str) -> pb.Study:
    if stored := jobs.body(find(jobs, name).name, "study"):
        return pb.Study.FromString(stored)
    raise not_found("name", "job", name)


def cancel(jobs: Jobs, name: str) -> Job | None:
    """The job, if this call ended it."""
    while (job := find(jobs, name)).end_ns is None:
        if ended := end(jobs, job, Refusal(Reason.ABANDONED, "the job was cancelled")):
            return ended
    return None


def end(jobs: Jobs, job: Job, outcome: pb.StudyResult | Refusal) -> Job | None:
    progress, operation = pb.Job.FromString(job.progress), Operation()
    progress.activity = ""
    if isinstance(outcome, Refusal):
        cancelled = outcome.reason is Reason.ABANDONED
        progress.state = pb.JOB_STATE_CANCELLED if cancelled else pb.JOB_STATE_FAILED
        operation.error.CopyFrom(outcome.to_status())
    else:
        progress.state, progress.share_done = pb.JOB_STATE_SUCCEEDED, 1
        operation.response.Pack(outcome)
    return jobs.update(job, progress.SerializeToString(), operation.SerializeToString())


def summary(job: Job) -> Operation:
    """The operation without its outcome."""
    progress = pb.Job.FromString(job.progress)
    if job.end_ns is not None:
        progress.end_time.FromNanoseconds(job.end_ns)
    operation = Operation(name=job.name, done=job.end_ns is not None)
    operation.metadata.Pack(progress)
    return operation


def whole(jobs: Jobs, job: Job) -> Operation:
    operation = summary(job)
    if operation.done:
        if (outcome := jobs.body(job.name, "outcome")) is None:
            raise not_found("name", "job", job.name)  # deleted this moment
        operation.MergeFromString(outcome)
    return operation
