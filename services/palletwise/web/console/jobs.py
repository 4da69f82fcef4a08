"""The design jobs: following one, its report, two side by side, and a design as a live site."""

from typing import Any, NamedTuple

from google.longrunning import operations_pb2 as lro
from starlette.responses import Response

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.client import Reason, Refusal, whole_list
from palletwise.intake.studies import KINDS, as_keys
from palletwise.reports import jobs as words
from palletwise.reports import studies
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import counted
from palletwise.web.backend import Caller
from palletwise.web.console import documents, loading, sites
from palletwise.web.console.rendering import Outcome, go
from palletwise.web.console.visit import Visit
from palletwise.workflows import jobs as work


class Listed(NamedTuple):
    name: str
    job: pb.Job
    fault: str


class Designs(NamedTuple):
    """Those of a result that can become a live site of that service."""

    service: str
    labels: list[str]
    chosen: int


def listed(visit: Visit) -> list[Listed]:
    """Newest first."""
    visit.needs("design")
    answer = whole_list(visit.client.operations.ListOperations, lro.ListOperationsRequest())
    return [_listed(operation) for operation in reversed(answer.operations)]


def _listed(operation: lro.Operation) -> Listed:
    job = pb.Job.FromString(operation.metadata.value)
    return Listed(words.short_name(operation), job, operation.error.message)


def _get(visit: Visit, field: str = "job") -> Listed:
    request = lro.GetOperationRequest(name=work.full_name(visit.fields.required(field)))
    return _listed(visit.client.operations.GetOperation(request))


def _succeeded(visit: Visit, field: str = "job") -> Listed:
    if (it := _get(visit, field)).job.state != pb.JOB_STATE_SUCCEEDED:
        raise Refusal(Reason.WRONG_STATE, f"job {it.name} has no result")
    return it


def follow(visit: Visit) -> Response:
    it = _get(visit)
    values: dict[str, Any] = {"designs": None, "others": []}
    if it.job.state == pb.JOB_STATE_SUCCEEDED:
        alike = (other for other in listed(visit) if other.job.kind == it.job.kind)
        others = [o for o in alike if o.job.state == it.job.state and o.name != it.name]
        values = {"designs": visit.door.apart(_designs, visit.caller, it.name), "others": others}
    return visit.page("job.html", it=it, can_change=it.job.kind in KINDS, **values)


def report(visit: Visit) -> Response:
    it = _succeeded(visit)
    html = visit.door.apart(_report, visit.caller, it)
    return documents.report(html, visit.fields["view"], f"{it.job.kind}-study.html")


def compare(visit: Visit) -> Response:
    first, second = _succeeded(visit, "first"), _succeeded(visit, "second")
    if first.job.kind != second.job.kind:
        kinds = f"{first.job.kind} and {second.job.kind}"
        raise invalid("", f"only studies of one kind can be compared, and these are {kinds}")
    compared = visit.door.apart(_compared, visit.caller, first, second)
    return visit.page("compare.html", runs=[first, second], **compared)


def cancel(visit: Visit) -> Response:
    it = _get(visit)
    detail = "What it has worked out so far is lost."
    visit.confirm("cancel", f"Cancel {it.job.title or it.name}?", detail, "Cancel the job")
    visit.client.operations.CancelOperation(
        lro.CancelOperationRequest(name=work.full_name(it.name))
    )
    ended = _get(visit).job.state != pb.JOB_STATE_CANCELLED
    return Outcome(["The job had ended already." if ended else "The job is cancelled."]).response()


def delete(visit: Visit) -> Response:
    it = _get(visit)
    detail = "Its study and its result go with it, for good."
    visit.confirm("delete", f"Delete {it.job.title or it.name}?", detail, "Delete the job")
    visit.client.operations.DeleteOperation(
        lro.DeleteOperationRequest(name=work.full_name(it.name))
    )
    return go("/design")


def load_as_site(visit: Visit) -> Response:
    name, choice = _succeeded(visit).name, visit.fields.whole("design") or 0
    designs = visit.door.apart(_designs, visit.caller, name)
    if not (designs and 0 <= choice < len(designs.labels)):
        raise invalid("design", "this job has no such design to load")
    load: Any = loading.designed_racks if designs.service == "racks" else loading.designed_lanes
    return sites.load(visit, designs.service, load, work.full_name(name), choice)


def _whole(caller: Caller, name: str) -> tuple[pb.Study, Any]:
    """A worker process does this and what follows, as a study may have millions of moves."""
    name = work.full_name(name)
    return work.study_of(caller.client, name), work.wait(caller.client, name)


def _designs(caller: Caller, name: str) -> Designs | None:
    study, result = _whole(caller, name)
    if study.HasField("racks") and result.banks:
        labels = [f"The answer: {counted(len(result.banks), 'bank')}"]
        if result.HasField("with_margin"):
            labels.append(f"With a margin: {counted(len(result.with_margin.banks), 'bank')}")
        return Designs("racks", labels, len(labels) - 1)
    if study.WhichOneof("kind") in ("simulate", "layout", "fleet"):
        layouts, told = studies.layouts(study, result)
        labels = [f"No. {i}: {it.name}" for i, it in enumerate(layouts, 1)]
        return Designs("lanes", labels, told.chosen) if labels else None
    return None


def _report(caller: Caller, it: Listed) -> str:
    inputs = {"Study": it.job.title, "Job": it.name}
    return studies.page(*_whole(caller, it.name), inputs).html()


def _compared(caller: Caller, *runs: Listed) -> dict[str, Any]:
    wholes = [_whole(caller, it.name) for it in runs]
    pages = [studies.page(*whole, {}) for whole in wholes]
    keys = (as_keys(getattr(study, runs[0].job.kind)) for study, _ in wholes)
    return {
        "answers": [(it.answer, it.detail, list(it.warnings)) for it in pages],
        "tables": [studies.figures_compared(*pages), studies.inputs_compared(*keys)],
    }
