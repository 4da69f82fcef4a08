"""The shuttle's part of the demo."""

from pathlib import Path

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.cli.files import write_page
from palletwise.cli.output import columns
from palletwise.client import Client
from palletwise.intake.examples import FOLDER
from palletwise.intake.shuttle import read_shift
from palletwise.reports.pages.shuttle import page
from palletwise.runtime.words import enum_value
from palletwise.tables.reader import Reader

EXAMPLE = "shuttle-paper"


def run(client: Client, report: Path) -> None:
    shift, _ = read_shift(Reader(), FOLDER / EXAMPLE / "stock.csv", FOLDER / EXAMPLE / "demand.csv")
    request = pb.PlanRequest(shift=shift, time_limit_s=2)
    print(f"SHUTTLE: a pick plan for the paper's rack of {len(request.shift.stock)} places")
    rows = []
    for blockers in ("leave", "set-aside", "relocate"):
        request.shift.blockers = enum_value(pb.Blockers, blockers)
        plan = client.shuttle.Plan(request)
        proven = "proven best" if plan.status == pb.PLAN_STATUS_OPTIMAL else "best found"
        rows.append((blockers, plan.picks, plan.shortage_pallets, plan.extra_moves, proven))
    print(columns(("Blockers", "Picks", "Short", "Extra moves", ""), rows, indent="  "))
    write_page(report, page(request, plan, {"Example": EXAMPLE}), quiet=True)
