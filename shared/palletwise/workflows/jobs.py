"""A study as a job: submitting it, and waiting for its result."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import grpc
from google.longrunning import operations_pb2 as lro
from google.protobuf.message import Message

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.client import Client, Reason, Refusal
from palletwise.runtime.calls import merge, split
from palletwise.runtime.words import enum_word
from palletwise.workflows import Advance, unseen

_EARLIER = "An earlier version made this result, and gave no warnings. Submit it again to see them."


def kind_of(study: type[Message]) -> str:
    fields = pb.Study.DESCRIPTOR.fields
    return next(field.name for field in fields if field.message_type is study.DESCRIPTOR)


def full_name(job: str) -> str:
    return f"operations/{job.removeprefix('operations/')}"


def submit(
    client: Client,
    study: Message,
    title: str = "",
    request_id: str = "",
    warnings: Sequence[str] = (),
) -> lro.Operation:
    """`warnings` are those about the study's files."""
    printable = "".join(filter(str.isprintable, title))[:200]
    request = pb.SubmitStudyRequest(request_id=request_id, title=printable)
    getattr(request.study, kind_of(type(study))).CopyFrom(study)
    request.study.input_warnings.extend(warnings)
    return client.design.SubmitStudy(split(request))


def result_of(
    client: Client,
    study: Message,
    title: str = "",
    request_id: str = "",
    warnings: Sequence[str] = (),
    advance: Advance = unseen,
) -> Any:
    """Submits a study and waits for its result. An interrupt cancels the job."""
    name = submit(client, study, title, request_id, warnings).name
    try:
        return wait(client, name, advance)
    except KeyboardInterrupt as interrupt:
        with suppress(grpc.RpcError, Refusal):
            client.operations.CancelOperation(lro.CancelOperationRequest(name=name))
            interrupt.add_note("Cancelled.")
        raise


def study_of(client: Client, name: str) -> pb.Study:
    return merge(client.design.GetStudy(pb.GetStudyRequest(name=name))).study


def wait(client: Client, name: str, advance: Advance = unseen) -> Any:
    """The result, of the study's own kind."""
    request, job, outcome = lro.WaitOperationRequest(name=name), pb.Job(), pb.StudyResult()
    request.timeout.FromMilliseconds(250)
    while not (operation := client.operations.WaitOperation(request)).done:
        operation.metadata.Unpack(job)
        advance(job.share_done, job.activity or enum_word(job, "state"))
    if operation.HasField("error"):
        error = operation.error
        raise Refusal.from_status(error) or Refusal(Reason.INTERNAL, error.message)
    operation.response.Unpack(outcome)
    [(_, result)] = outcome.ListFields()
    if not result.warnings:  # of today's results, only a rack study's can have none
        result.warnings.extend(getattr(result, "notes", [_EARLIER]))
    return result
