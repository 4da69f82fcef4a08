"""Commands that make a plan, check one, and place one pallet."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.files import (
    GoodsFiles,
    Out,
    Report,
    Sheets,
    refuse_overwriting,
    write,
    write_bytes,
    write_page,
)
from palletwise.cli.options import AnyServer, Json, option
from palletwise.cli.output import note, show
from palletwise.cli.shuttle.shift import Again, Crew, Rack, Treatment
from palletwise.intake import shuttle as intake
from palletwise.intake.notes import as_warnings
from palletwise.reports import shuttle as words
from palletwise.runtime.words import counted
from palletwise.tables.options import bad_file
from palletwise.tables.table import Tables
from palletwise.workflows.plans import best_plan


@dataclass
class Outputs:
    out: Out = None
    sheets: Sheets = None
    report: Report = None

    def spare(self, inputs: list[object], previous: Path | None) -> None:
        """Only --out may replace the previous plan, whose made moves it repeats."""
        others = [("--report", self.report), *(("--sheets", it) for it in self.sheets or ())]
        refuse_overwriting([("--out", self.out), *others], inputs)
        refuse_overwriting(others, [previous])

    def write(self, request: pb.PlanRequest, plan: pb.PlanResponse, tables: Tables) -> None:
        if self.out:
            write(self.out, words.moves_table(request.shift.made, plan))
        if self.sheets:
            _write_sheets(self.sheets, request.shift, plan)
        if self.report:
            from palletwise.reports.pages.shuttle import page

            inputs = {name.title(): it.source for name, it in tables.items() if it is not None}
            write_page(self.report, page(request, plan, inputs))


def _write_sheets(paths: list[Path], shift: pb.Shift, plan: pb.PlanResponse) -> None:
    from palletwise.reports.sheets import contents, printed, workbook

    sheets = contents.sheets(shift, plan)
    for path in paths:
        if path.suffix.lower() == ".xlsx":
            write_bytes(path, workbook.xlsx(sheets))
        else:
            write_bytes(path, printed.html(sheets).encode(errors="replace"))
        note(f"Pick sheets: {path}")
    if missing := contents.left_out(plan):
        plan.warnings.append(missing)


def plan(
    rack: Rack,
    treatment: Treatment,
    crew: Crew,
    again: Again,
    at: AnyServer,
    files: GoodsFiles,
    outputs: Outputs,
    time_limit_s: Annotated[
        float, option("How long to search. The answer is the best plan found in this time.")
    ] = 10,
    as_json: Json = False,
) -> None:
    """Plan the picks: first the fewest pallets short, then the fewest extra moves."""
    inputs = rack.stock, rack.demand, rack.count_or_table, treatment.arrivals, files.skus
    outputs.spare(list(inputs), again.previous)
    with files.reader(warns=True) as reader:
        shift, tables = rack.read(reader, treatment)
        tables |= again.add_to(shift, reader)
    crew.add_to(shift)
    with at.connect("shuttle", plans=True) as client, by_row_or_flag(tables):
        best = best_plan(
            client, shift, time_limit_s, lambda it: note(f"{it.solve_s:6.1f} s: {words.cost(it)}")
        )
    best.warnings[:0] = as_warnings(reader.notes)
    outputs.write(pb.PlanRequest(shift=shift, time_limit_s=time_limit_s), best, tables)
    moves = replace(words.moves(best.moves), caption="--out writes them all.")
    wrote = f"Wrote {counted(len(shift.made) + len(best.moves), 'move')} to {outputs.out}."
    show(
        best,
        as_json,
        words.answer(shift, best),
        " ".join((words.visits(best), *words.remarks(shift, best))).strip(),
        *words.trucks(best.loads),
        words.shortages(best.shortages),
        wrote if outputs.out else moves,
    )


def check(
    rack: Rack,
    moves: Annotated[Path, option("A table of moves, as `plan --out` writes it.")],
    treatment: Treatment,
    crew: Crew,
    at: AnyServer,
    files: GoodsFiles,
    as_json: Json = False,
) -> None:
    """Check a plan, move by move.

    A plan that is not legal gives an error. With --json, the answer says so instead.
    """
    with files.reader(warns=True) as reader:
        shift, tables = rack.read(reader, treatment)
        made, table = intake.made_and_rest(intake.read_moves(reader, moves))
    crew.add_to(shift)
    shift.made.extend(intake.moves(made))
    request = pb.CheckPlanRequest(shift=shift, moves=intake.moves(table))
    with at.connect("shuttle") as client, by_row_or_flag(tables | {"made": made, "moves": table}):
        verdict = client.shuttle.CheckPlan(request)
    verdict.warnings[:0] = as_warnings(reader.notes)
    if not (verdict.legal or as_json):
        if verdict.fault_index < len(table):
            raise table.fault(verdict.fault_index, "", verdict.fault)
        raise bad_file(f"{table.source}: {verdict.fault}")
    show(
        verdict,
        as_json,
        f"The plan is legal: {words.cost(verdict)}.",
        f"That is without the {counted(len(made), 'move')} marked as done." if made else "",
        words.visits(verdict),
        *words.trucks(verdict.loads),
        words.shortages(verdict.shortages),
    )


def choose(
    rack: Rack,
    sku: Annotated[str, option("The SKU on the pallet.")],
    at: AnyServer,
    files: GoodsFiles,
    turnover: Annotated[
        Path | None,
        option("A table of sku and demand_per_day, to allow for orders that are not known yet."),
    ] = None,
    leaving: Annotated[
        bool,
        option(
            "Choose the channel to take a pallet from, and not the one to put it in.", "--leaving"
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Say which channel one arriving pallet should go to, or a leaving one should come from."""
    with files.reader(warns=True) as reader:
        shift, tables = rack.read(reader, Treatment())
        rates, tables["turnover"] = (
            intake.read_turnover(reader, turnover) if turnover else ([], None)
        )
    request = pb.ChooseChannelRequest(shift=shift, sku=sku, turnover=rates, leaving=leaving)
    with at.connect("shuttle") as client, by_row_or_flag(tables):
        answer = client.shuttle.ChooseChannel(request)
    answer.warnings[:0] = as_warnings(reader.notes)
    where = f"Channel {answer.channel}" if answer.channel else "Staging"
    show(answer, as_json, f"{where}. {answer.reason}")
