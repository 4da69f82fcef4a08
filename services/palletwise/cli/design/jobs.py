"""What every study's command does with its job, and the commands on jobs as such."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from palletwise.cli.options import AnyServer, Json, RequestId, Server, option
from palletwise.cli.output import Figure, columns, enum_word, note, progress, show

if TYPE_CHECKING:
    from google.longrunning.operations_pb2 import Operation
    from google.protobuf.message import Message

    from palletwise.cli.design.study_file import StudyFile
    from palletwise.client import Client

M = TypeVar("M", bound="Message")

StudyPath = Annotated[Path | None, typer.Argument(help="A TOML file.", metavar="STUDY")]
JobName = Annotated[str, typer.Argument(help="As `design jobs` lists it.", metavar="JOB")]


def _about_jobs(text: str, *names: str, **more: Any) -> Any:
    return option(text, *names, rich_help_panel="Jobs on a server", **more)


@dataclass
class Job(AnyServer):
    detach: Annotated[bool, _about_jobs("Leave the job running, and name it.", "--detach")] = False
    job: Annotated[str | None, _about_jobs("Fetch this job in place of a study.")] = None
    request_id: RequestId = ""

    def run(
        self,
        path: Path | None,
        kind: type[M],
        as_json: bool = False,
        file_keys: Sequence[str] = (),
        add_tables: Callable[[StudyFile[M]], None] = lambda file: None,
    ) -> tuple[M, Any]:
        """A study file's message and result. `add_tables` reads the tables that it names."""
        from palletwise.cli.design.study_file import StudyFile
        from palletwise.runtime.errors import invalid

        if bool(path) == bool(self.job):
            raise invalid("", "give a study, or else --job")
        if not path:
            return self.fetch(kind)
        file = StudyFile(path, kind, file_keys)
        add_tables(file)
        with file.locating():
            return file.study, self.submit(file.study, path.name, as_json)

    def submit(self, study: Message, title: str, as_json: bool = False) -> Any:
        """The study's result. With --detach the command ends here."""
        self._need_server("--detach", self.detach)
        with self.connect("design") as client:
            if not self.detach:
                return result_of(client, study, title, self.request_id)
            operation = _submit(client, study, title, self.request_id)
        again = f"palletwise design {_kind(type(study))} --job {_short(operation)}"
        show(operation, as_json, f"Submitted. Fetch the result: {again} --server {self.server}")
        raise typer.Exit

    def fetch(self, kind: type[M]) -> tuple[M, Any]:
        from palletwise.api.design.v1 import design_pb2 as pb
        from palletwise.runtime.calls import merge
        from palletwise.runtime.errors import invalid

        self._need_server("--job", True)
        name = _full(self.job or "")
        with self.connect() as client:
            study = merge(client.design.GetStudy(pb.GetStudyRequest(name=name))).study
            if (found := study.WhichOneof("kind")) != _kind(kind):
                raise invalid("--job", f"is a job for `palletwise design {found}`")
            return getattr(study, _kind(kind)), _wait(client, name, _kind(kind))

    def _need_server(self, flag: str, given: bool) -> None:
        from palletwise.runtime.errors import invalid

        if given and not self.server:
            raise invalid(flag, "needs --server")


def result_of(
    client: Client, study: Message, title: str = "", request_id: str = "", bar: bool = True
) -> Any:
    """Submits a study and waits for its result. Ctrl-C cancels the job."""
    import grpc
    from google.longrunning.operations_pb2 import CancelOperationRequest

    from palletwise.client import Refusal

    name = _submit(client, study, title, request_id).name
    try:
        return _wait(client, name, _kind(type(study)), bar)
    except KeyboardInterrupt:
        with suppress(grpc.RpcError, Refusal):
            client.operations.CancelOperation(CancelOperationRequest(name=name))
            note("Cancelled.")
        raise typer.Exit(130) from None


def _kind(message: type[Message]) -> str:
    from palletwise.api.design.v1.design_pb2 import Study

    fields = Study.DESCRIPTOR.fields
    return next(field.name for field in fields if field.message_type is message.DESCRIPTOR)


def _submit(client: Client, study: Message, title: str, request_id: str) -> Operation:
    from palletwise.api.design.v1 import design_pb2 as pb
    from palletwise.runtime.calls import split

    printable = "".join(filter(str.isprintable, title))[:200]
    request = pb.SubmitStudyRequest(request_id=request_id, title=printable)
    getattr(request.study, _kind(type(study))).CopyFrom(study)
    return client.design.SubmitStudy(split(request))


def _wait(client: Client, name: str, kind: str, bar: bool = True) -> Any:
    from google.longrunning.operations_pb2 import WaitOperationRequest

    from palletwise.api.design.v1 import design_pb2 as pb
    from palletwise.runtime.errors import Reason, Refusal

    request, job, result = WaitOperationRequest(name=name), pb.Job(), pb.StudyResult()
    request.timeout.FromMilliseconds(250)
    with progress("Studying") if bar else nullcontext(lambda share, words: None) as report:
        while not (operation := client.operations.WaitOperation(request)).done:
            operation.metadata.Unpack(job)
            report(job.share_done, job.activity or enum_word(job, "state"))
    if operation.HasField("error"):
        error = operation.error
        raise Refusal.from_status(error) or Refusal(Reason.INTERNAL, error.message)
    operation.response.Unpack(result)
    return getattr(result, kind)


def _short(operation: Operation) -> str:
    return str(operation.name).removeprefix("operations/")


def _full(name: str) -> str:
    return f"operations/{name.removeprefix('operations/')}"


def jobs(at: Server, as_json: Json = False) -> None:
    """List a server's jobs."""
    from google.longrunning.operations_pb2 import ListOperationsRequest

    from palletwise.api.design.v1 import design_pb2 as pb
    from palletwise.client import whole_list

    with at.connect() as client:
        answer = whole_list(client.operations.ListOperations, ListOperationsRequest())
    rows = []
    for operation in answer.operations:
        job = pb.Job.FromString(operation.metadata.value)
        submitted, done = f"{job.create_time.ToJsonString()[:19]}Z", Figure(f"{job.share_done:.0%}")
        rows.append(
            (_short(operation), job.kind, submitted, enum_word(job, "state"), done, job.title)
        )
    header = "Job", "Kind", "Submitted", "State", "Done", "Title"
    show(answer, as_json, columns(header, rows) or "There are no jobs.")


def cancel(job: JobName, at: Server, as_json: Json = False) -> None:
    """Stop a job. One that has ended stays as it is."""
    from google.longrunning.operations_pb2 import CancelOperationRequest, GetOperationRequest

    from palletwise.api.design.v1 import design_pb2 as pb

    with at.connect() as client:
        client.operations.CancelOperation(CancelOperationRequest(name=_full(job)))
        operation = client.operations.GetOperation(GetOperationRequest(name=_full(job)))
    state = enum_word(pb.Job.FromString(operation.metadata.value), "state")
    show(operation, as_json, f"Job {job}: {state}.")


def delete(job: JobName, at: Server, as_json: Json = False) -> None:
    """Delete a job with its result."""
    from google.longrunning.operations_pb2 import DeleteOperationRequest

    with at.connect() as client:
        answer = client.operations.DeleteOperation(DeleteOperationRequest(name=_full(job)))
    show(answer, as_json, f"Deleted job {job}.")
