"""Commands that make a plan, check one, and place one pallet."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.options import AnyServer, Files, Json, Out, option
from palletwise.cli.output import counted, note, show
from palletwise.cli.reports import Report
from palletwise.cli.shuttle import words
from palletwise.cli.shuttle.shift import Rack, ShiftFiles, Treatment, moves_in, write_moves

if TYPE_CHECKING:
    from palletwise.api.shuttle.v1.shuttle_pb2 import PlanResponse, Shift
    from palletwise.client import Client

SLACK_S = 60  # past the time limit, for sending a large shift and its plan


def plan(
    rack: Rack,
    treatment: Treatment,
    at: AnyServer,
    files: Files,
    time_limit_s: Annotated[float, option("The best plan by then is the answer.")] = 10,
    out: Out = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Plan the picks: first the fewest pallets short, then the fewest extra moves."""
    from palletwise.api.shuttle.v1.shuttle_pb2 import PlanRequest

    with files.reader() as reader:
        given = ShiftFiles(reader, rack, treatment)
    with at.connect("shuttle", plans=True) as client, by_row_or_flag(given.tables):
        best = _follow(client, given.shift, time_limit_s)
    if out:
        write_moves(out, best.moves)
    if report:
        from palletwise.cli.reports.shuttle import page

        inputs = {name.title(): it.source for name, it in given.tables.items() if it is not None}
        page(PlanRequest(shift=given.shift, time_limit_s=time_limit_s), best, inputs).write(report)
    show(
        best,
        as_json,
        f"{counted(best.picks, 'pick')}, {words.cost(best)}. {words.grounds(best)}",
        words.shortages(best.shortages),
        f"Wrote {counted(len(best.moves), 'move')} to {out}." if out else words.moves(best.moves),
    )


def check(
    rack: Rack,
    moves: Annotated[Path, option("A table of moves, as `plan --out` writes it.")],
    treatment: Treatment,
    at: AnyServer,
    files: Files,
    as_json: Json = False,
) -> None:
    """Carry a plan out move by move. One that is not legal is a refusal, unless --json is given."""
    from palletwise.api.shuttle.v1.shuttle_pb2 import CheckPlanRequest
    from palletwise.tables import forms
    from palletwise.tables.options import bad_file

    with files.reader() as reader:
        given, table = ShiftFiles(reader, rack, treatment), reader.read(moves, forms.PLAN)
    table = table.pick(sorted(range(len(table)), key=lambda row: table["step"][row] or 0))
    with at.connect("shuttle") as client, by_row_or_flag(given.tables):
        verdict = client.shuttle.CheckPlan(
            CheckPlanRequest(shift=given.shift, moves=moves_in(table))
        )
    if not (verdict.legal or as_json):
        if verdict.fault_index < len(table):
            raise table.fault(verdict.fault_index, "", verdict.fault)
        raise bad_file(f"{table.source}: {verdict.fault}")
    legal = f"The plan is legal: {words.cost(verdict)}."
    show(verdict, as_json, legal, words.shortages(verdict.shortages))


def choose(
    rack: Rack,
    sku: Annotated[str, option("What the pallet carries.")],
    at: AnyServer,
    files: Files,
    as_json: Json = False,
) -> None:
    """Say which channel one arriving pallet should go to."""
    from palletwise.api.shuttle.v1.shuttle_pb2 import ChooseChannelRequest

    with files.reader() as reader:
        given = ShiftFiles(reader, rack, Treatment())
    with at.connect("shuttle") as client, by_row_or_flag(given.tables):
        answer = client.shuttle.ChooseChannel(ChooseChannelRequest(shift=given.shift, sku=sku))
    show(answer, as_json, f"Channel {answer.channel}. {answer.reason}")


def _follow(client: Client, shift: Shift, time_limit_s: float) -> PlanResponse:
    """Notes each better plan as it comes."""
    from palletwise.api.shuttle.v1.shuttle_pb2 import StreamPlanRequest
    from palletwise.runtime import checks
    from palletwise.runtime.calls import split

    checks.between(time_limit_s, 0.1, 3_600, "time_limit_s")
    parts, noted = split(StreamPlanRequest(shift=shift, time_limit_s=time_limit_s)), ""
    for message in client.shuttle.StreamPlan(parts, timeout=2 * time_limit_s + SLACK_S):
        if not message.last and words.cost(message.plan) != noted:
            noted = words.cost(message.plan)
            note(f"{message.plan.solve_s:6.1f} s: {noted}")
    return message.plan
