"""The design jobs: following one, its report, two side by side, and a design as a live site."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from google.longrunning import operations_pb2 as lro
from starlette.responses import Response

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.api.design.v1.block_pb2 import LayoutOutcome
from palletwise.client import Client, Reason, Refusal, whole_list
from palletwise.intake.studies import KINDS, as_keys
from palletwise.reports import jobs as words
from palletwise.reports import studies
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import counted
from palletwise.web.backend import Caller
from palletwise.web.console import documents, loading, sites
from palletwise.web.console.rendering import Outcome, go
from palletwise.web.console.visit import Visit, unless_gone
from palletwise.workflows import jobs as work

_OF_LAYOUTS = "simulate", "layout", "fleet"
_LOADS: dict[str, tuple[str, Callable[..., Outcome]]] = {
    "racks": ("slots and clearance", loading.designed_racks),
    "lanes": ("floor, SKUs and rules", loading.designed_lanes),
}


class Listed(NamedTuple):
    name: str
    job: pb.Job
    fault: str


class Designs(NamedTuple):
    """Those of a result that can become a live site of that service."""

    service: str
    labels: dict[int, str]
    chosen: int


def listed(visit: Visit) -> list[Listed]:
    """Newest first."""
    visit.needs("design")
    answer = whole_list(visit.client.operations.ListOperations, lro.ListOperationsRequest())
    return [_listed(operation) for operation in reversed(answer.operations)]


def _listed(operation: lro.Operation) -> Listed:
    job = pb.Job.FromString(operation.metadata.value)
    return Listed(words.short_name(operation), job, operation.error.message)


def get(client: Client, name: str) -> Listed:
    request = lro.GetOperationRequest(name=work.full_name(name))
    return _listed(client.operations.GetOperation(request))


def _get(visit: Visit, field: str = "job") -> Listed:
    return get(visit.client, visit.fields.required(field))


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
    detail = "The work that it has done so far is lost."
    visit.confirm("cancel", f"Cancel {it.job.title or it.name}?", detail, "Cancel the job")
    visit.client.operations.CancelOperation(
        lro.CancelOperationRequest(name=work.full_name(it.name))
    )
    ended = _get(visit).job.state != pb.JOB_STATE_CANCELLED
    return Outcome(["The job had ended already." if ended else "The job is cancelled."]).response()


def delete(visit: Visit) -> Response:
    with unless_gone():
        it, detail = _get(visit), "Its study and its result are deleted too. This cannot be undone."
        visit.confirm("delete", f"Delete {it.job.title or it.name}?", detail, "Delete the job")
        request = lro.DeleteOperationRequest(name=work.full_name(it.name))
        visit.client.operations.DeleteOperation(request)
    return go("/design")


def load_as_site(visit: Visit) -> Response:
    name, choice = _succeeded(visit).name, visit.fields.whole("design") or 0
    designs = visit.door.apart(_designs, visit.caller, name)
    if not (designs and choice in designs.labels):
        raise invalid("design", "this job has no such design to load")
    return sites.load(
        visit, designs.service, *_LOADS[designs.service], work.full_name(name), choice
    )


def _whole(caller: Caller, name: str) -> tuple[pb.Study, Any]:
    """A worker process does this and what follows, as a study may have millions of moves."""
    name = work.full_name(name)
    return work.study_of(caller.client, name), work.wait(caller.client, name)


def _designs(caller: Caller, name: str) -> Designs | None:
    study, result = _whole(caller, name)
    if study.HasField("racks") and result.banks:
        labels = {0: counted(len(result.banks), "bank")}
        if result.HasField("target_reached") and not result.target_reached:
            labels[0] += ", which miss the target"
        if result.HasField("with_margin"):
            labels[1] = f"With a margin: {counted(len(result.with_margin.banks), 'bank')}"
        return Designs("racks", labels, len(labels) - 1)
    if study.WhichOneof("kind") in _OF_LAYOUTS:
        layouts, told = studies.layouts(study, result)
        labels = {
            i: _layout_label(i + 1, it) + " (the answer)" * (i == told.chosen)
            for i, it in enumerate(layouts)
            if it.floor.lanes  # of a fleet study's runs, only one has the floor
        }
        return Designs("lanes", labels, told.chosen) if labels else None
    return None


def _layout_label(number: int, it: LayoutOutcome) -> str:
    crossings = f", {counted(it.cross_aisles, 'cross-aisle')}" * bool(it.cross_aisles)
    return f"No. {number}: {it.name}{crossings}" + ", does not keep up" * (not it.keeps_up)


def _report(caller: Caller, it: Listed) -> str:
    inputs = {"Study": it.job.title, "Job": it.name}
    return studies.page(*_whole(caller, it.name), inputs).html()


def _compared(caller: Caller, *runs: Listed) -> dict[str, Any]:
    wholes = [_whole(caller, it.name) for it in runs]
    pages = [studies.page(*whole, {}) for whole in wholes]
    keys = (as_keys(getattr(study, runs[0].job.kind)) for study, _ in wholes)
    figures = studies.figures_compared(*pages)
    if runs[0].job.kind in _OF_LAYOUTS:
        shown = (studies.layouts(*whole) for whole in wholes)
        names = (them[told.chosen].name if them else "" for them, told in shown)
        figures = replace(figures, rows=[("Layout", *names), *figures.rows])
    return {
        "answers": [(it.answer, it.detail, list(it.warnings)) for it in pages],
        "tables": [figures, studies.inputs_compared(*keys)],
    }
