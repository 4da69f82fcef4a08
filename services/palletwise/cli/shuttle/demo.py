"""The shuttle's part of the demo."""

from pathlib import Path

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.cli.examples import FOLDER
from palletwise.cli.output import columns, enum_value
from palletwise.cli.reports.shuttle import page
from palletwise.cli.shuttle.shift import Rack, ShiftFiles, Treatment
from palletwise.client import Client
from palletwise.tables.reader import Reader

EXAMPLE = "shuttle-paper"


def run(client: Client, report: Path) -> None:
    rack = Rack(FOLDER / EXAMPLE / "stock.csv", FOLDER / EXAMPLE / "demand.csv")
    request = pb.PlanRequest(shift=ShiftFiles(Reader(), rack, Treatment()).shift, time_limit_s=2)
    print(f"SHUTTLE: a pick plan for the paper's rack of {len(request.shift.stock)} places")
    rows = []
    for blockers in ("leave", "set-aside", "relocate"):
        request.shift.blockers = enum_value(pb.Blockers, blockers)
        plan = client.shuttle.Plan(request)
        proven = "proven best" if plan.status == pb.PLAN_STATUS_OPTIMAL else "best found"
        rows.append((blockers, plan.picks, plan.shortage_pallets, plan.extra_moves, proven))
    print(columns(("Blockers", "Picks", "Short", "Extra moves", ""), rows, indent="  "))
    page(request, plan, {"Example": EXAMPLE}).write(report, quiet=True)
