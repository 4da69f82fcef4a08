"""The shuttle pages: a shift from uploads, its plan, and the sheets to pick by."""

from collections.abc import Mapping
from pathlib import Path

from starlette.responses import Response

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.intake import examples, shuttle
from palletwise.intake.notes import as_warnings
from palletwise.intake.periods import read_start
from palletwise.reports import shuttle as words
from palletwise.reports.pages.shuttle import page
from palletwise.reports.sheets import contents, printed, workbook
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source
from palletwise.tables.writer import write_table
from palletwise.web.console import documents, uploads
from palletwise.web.console.fields import Fields
from palletwise.web.console.mapping import Mapped, options_for
from palletwise.web.console.plans import Asked, Plan
from palletwise.web.console.rendering import go
from palletwise.web.console.visit import Visit

TIME_LIMIT_S = 10
OPTIONAL = {"arrivals": "arrivals", "channels": "channels", "skus": "skus", "previous": "plan"}
_EXAMPLE = {"channel_count": "24", "depth": "8", "forklifts": "2"}  # as its README says
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def overview(visit: Visit) -> Response:
    visit.needs("shuttle")
    before = visit.plans.get(key) if (key := visit.fields["again"]) else None
    return visit.page("shuttle.html", plans=visit.plans.newest(), again=before and before.form.all)


def start(visit: Visit) -> Response:
    files = {
        name: it for name, table in OPTIONAL.items() if (it := uploads.mapped(visit, name, table))
    }
    files["stock"] = uploads.required(visit, "stock", "channel-stock")
    files["demand"] = uploads.required(visit, "demand", "demand")
    return _planned(visit, visit.door.apart(_uploaded, files, visit.fields))


def start_example(visit: Visit) -> Response:
    folder = examples.FOLDER / "shuttle-trucks"
    files = {"stock": folder / "stock.csv", "demand": folder / "trucks.csv"}
    asked = _read(Reader(), files, Fields(_EXAMPLE))
    # Its tables would name their place on the server.
    return _planned(visit, asked._replace(tables={}))


def _planned(visit: Visit, asked: Asked) -> Response:
    plan = visit.plans.start(visit.caller, asked, visit.fields)
    return go("/shuttle/plan", plan=plan.key)


def _uploaded(files: dict[str, Mapped], fields: Fields) -> Asked:
    sources = {name: it.file for name, it in files.items()}
    return _read(Reader(options_for(files.values())), sources, fields)


def _read(reader: Reader, files: Mapping[str, Source], fields: Fields) -> Asked:
    channels = files.get("channels") or fields.whole("channel_count")
    if "channels" in files and fields.typed("channel_count"):
        raise invalid("channel_count", "give this or a table of channels, not both")
    shift, tables = shuttle.read_shift(
        reader, files["stock"], files["demand"], files.get("arrivals"), channels
    )
    rules = "depth", "flow", "blockers", "staging_places", "rotation_days"
    shift.MergeFrom(fields.message(pb.Shift, *rules))
    if fields.typed("start"):
        shift.start_date, shift.start_time = read_start(fields["start"], reader.options)
    if (crew := fields.message(pb.Crew, *pb.Crew.DESCRIPTOR.fields_by_name)).ListFields():
        shift.crew.CopyFrom(crew)
    done, keep = fields.whole("done"), fields.whole("keep")
    if min(done or 0, keep or 0) < 0:
        raise invalid("done" if (done or 0) < 0 else "keep", "must be 0 or more")
    if "previous" in files:
        tables |= shuttle.add_previous(reader, shift, files["previous"], done, keep or 0)
    elif done or keep:
        raise invalid("previous", "choose the earlier plan, whose steps are counted")
    limit_s = fields.number("time_limit_s")
    request = pb.PlanRequest(shift=shift, time_limit_s=TIME_LIMIT_S if limit_s is None else limit_s)
    return Asked(request, tables, as_warnings(reader.notes))


def plan(visit: Visit) -> Response:
    it = visit.plans.get(visit.fields["plan"])
    left_out = contents.left_out(it.best) if it.best else ""
    return visit.page("plan.html", plan=it, left_out=left_out, may_stop=_may_stop(visit, it))


def stop(visit: Visit) -> Response:
    if not _may_stop(visit, it := visit.plans.get(visit.fields["plan"])):
        raise Refusal(Reason.READ_ONLY, "your token may stop only the plans that it has started")
    it.stop()
    return go("/shuttle/plan", plan=it.key)


def _may_stop(visit: Visit, it: Plan) -> bool:
    return not visit.server.read_only or visit.caller == it.caller


def report(visit: Visit) -> Response:
    it = _finished(visit)
    html = visit.door.apart(_report, it.request, it.best, it.inputs)
    return documents.report(html, visit.fields["view"], "pick-plan.html")


def sheets(visit: Visit) -> Response:
    it, view = _finished(visit), visit.fields["view"]
    made = visit.door.apart(_sheets, it.request.shift, it.best, view == "xlsx")
    if isinstance(made, bytes):
        return documents.download(made, "pick-sheets.xlsx", _XLSX)
    return documents.report(made, view, "pick-sheets.html")


def moves(visit: Visit) -> Response:
    """Excel rounds long pallet ids in a CSV file, so people get a workbook."""
    ending, kind = (".xlsx", _XLSX) if visit.fields["view"] == "xlsx" else (".csv", "text/csv")
    it, path = _finished(visit), visit.door.new_file().with_suffix(ending)
    content = visit.door.apart(_moves, it.request.shift, it.best, path)
    return documents.download(content, f"plan{ending}", kind)


def _finished(visit: Visit) -> Plan:
    if (it := visit.plans.get(visit.fields["plan"])).best is None:
        raise Refusal(Reason.WRONG_STATE, "this plan is not finished")
    return it


def _report(request: pb.PlanRequest, best: pb.PlanResponse, inputs: dict[str, str]) -> str:
    return page(request, best, inputs).html()


def _sheets(shift: pb.Shift, best: pb.PlanResponse, as_workbook: bool) -> str | bytes:
    made = contents.sheets(shift, best)
    return workbook.xlsx(made) if as_workbook else printed.html(made)


def _moves(shift: pb.Shift, best: pb.PlanResponse, path: Path) -> bytes:
    try:
        write_table(path, *words.moves_table(shift.made, best))
        return path.read_bytes()
    finally:
        path.unlink(missing_ok=True)
