"""What every study's command does with its job, and the commands on jobs as such."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from google.longrunning import operations_pb2 as lro
from google.protobuf.message import Message

from palletwise.cli.files import GoodsFiles, beside
from palletwise.cli.options import AnyServer, Json, RequestId, Server, option
from palletwise.cli.output import note, progress, show
from palletwise.client import whole_list
from palletwise.reports import jobs as words
from palletwise.runtime.errors import invalid
from palletwise.workflows import Advance
from palletwise.workflows import jobs as work

if TYPE_CHECKING:
    from palletwise.intake.study_file import Beside, StudyFile
    from palletwise.tables.reader import Reader

M = TypeVar("M", bound=Message)

StudyPath = Annotated[
    Path | None, typer.Argument(help="The study, as a TOML file.", metavar="STUDY")
]
JobName = Annotated[
    str, typer.Argument(help="The job's name, as `design jobs` lists it.", metavar="JOB")
]
_JOBS = "Jobs on a server"


@dataclass
class Job(AnyServer):
    detach: Annotated[
        bool,
        option(
            "Do not wait for the result. Print the job's name instead.", "--detach", group=_JOBS
        ),
    ] = False
    job: Annotated[
        str | None,
        option("Fetch the result of this job, instead of starting a study.", group=_JOBS),
    ] = None
    request_id: RequestId = ""

    def run(
        self,
        kind: type[M],
        path: Path | None,
        read: Callable[[Reader, Path, Beside], StudyFile[M]],
        files: GoodsFiles,
        time_zone: str = "UTC",
        as_json: bool = False,
    ) -> tuple[M, Any]:
        """The study and its result. With --detach the command ends here."""
        from palletwise.intake.notes import as_warnings

        if bool(path) == bool(self.job):
            raise invalid("", "give either a study file or --job")
        if (self.job or self.detach) and not self.server:
            raise invalid("--job" if self.job else "--detach", "needs --server")
        if not path:
            return self._fetch(kind)
        with files.reader(time_zone, warns=not self.detach) as reader:
            file = read(reader, path, partial(beside, path))
        given = file.study, path.name, self.request_id, as_warnings(reader.notes)
        with file.locating(), self.connect("design") as client:
            if not self.detach:
                with studying() as advance:
                    return file.study, work.result_of(client, *given, advance)
            operation = work.submit(client, *given)
        again = f"palletwise design {work.kind_of(kind)} --job {words.short_name(operation)}"
        show(operation, as_json, f"Submitted. Fetch the result: {again} --server {self.server}")
        raise typer.Exit

    def source(self, path: Path | None) -> dict[str, object]:
        """For a report's inputs."""
        return {"Study": path} if path else {"Job": self.job}

    def _fetch(self, kind: type[M]) -> tuple[M, Any]:
        name = work.full_name(self.job or "")
        with self.connect() as client:
            study = work.study_of(client, name)
            if (found := study.WhichOneof("kind")) != work.kind_of(kind):
                raise invalid("--job", f"is a job for `palletwise design {found}`")
            with studying() as advance:
                return getattr(study, work.kind_of(kind)), work.wait(client, name, advance)


@contextmanager
def studying() -> Iterator[Advance]:
    """A bar, and a word on what Ctrl-C has done."""
    try:
        with progress("Studying") as advance:
            yield advance
    except KeyboardInterrupt as interrupt:
        for line in getattr(interrupt, "__notes__", ()):
            note(line)
        raise typer.Exit(130) from None


def jobs(at: Server, as_json: Json = False) -> None:
    """List a server's jobs."""
    with at.connect() as client:
        answer = whole_list(client.operations.ListOperations, lro.ListOperationsRequest())
    show(answer, as_json, words.jobs(answer.operations))


def cancel(job: JobName, at: Server, as_json: Json = False) -> None:
    """Stop a job. This does nothing to a job that has already ended."""
    name = work.full_name(job)
    with at.connect() as client:
        client.operations.CancelOperation(lro.CancelOperationRequest(name=name))
        operation = client.operations.GetOperation(lro.GetOperationRequest(name=name))
    show(operation, as_json, f"Job {job}: {words.state(operation)}.")


def delete(job: JobName, at: Server, as_json: Json = False) -> None:
    """Delete a job with its result."""
    request = lro.DeleteOperationRequest(name=work.full_name(job))
    with at.connect() as client:
        show(client.operations.DeleteOperation(request), as_json, f"Deleted job {job}.")
