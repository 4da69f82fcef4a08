"""The design service's jobs, in words."""

from collections.abc import Iterable

from google.longrunning.operations_pb2 import Operation

from palletwise.api.design.v1.design_pb2 import Job
from palletwise.reports.parts import Figure, Listing, listing, moment
from palletwise.runtime.words import enum_word


def short_name(operation: Operation) -> str:
    return str(operation.name).removeprefix("operations/")


def state(operation: Operation) -> str:
    return enum_word(Job.FromString(operation.metadata.value), "state")


def jobs(operations: Iterable[Operation]) -> Listing:
    def row(operation: Operation) -> tuple[object, ...]:
        job = Job.FromString(operation.metadata.value)
        submitted, done = moment(job.create_time), Figure(f"{job.share_done:.0%}")
        return short_name(operation), job.kind, submitted, state(operation), done, job.title

    header = "Job", "Kind", "Submitted", "State", "Done", "Title"
    return listing(header, map(row, operations), "There are no jobs.")
