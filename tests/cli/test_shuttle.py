"""What the shuttle's commands send, write and say. A stand-in gives the service's answers."""

import csv
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.cli.options import AnyServer
from palletwise.runtime.calls import merge
from palletwise.runtime.errors import invalid
from tests.reports.test_shuttle import move
from tests.servers import Command

PLAN = "shuttle", "plan", "stock.csv", "demand.csv"
DUE = {"date": "2030-03-04", "time": "06:00"}
MOVES = [
    move("relocate", "Z", "1", "1", **DUE),
    *(move("pick", "A", "1", pallet=f"00{n}", door="D1", load=1, **DUE) for n in (1, 2, 3)),
]


class Service:
    """Plans those of `MOVES` that are not made."""

    refusal = None

    def StreamPlan(self, parts, timeout):
        self.shift = merge(parts).shift
        if self.refusal:
            raise self.refusal
        plan = pb.PlanResponse(moves=MOVES[len(self.shift.made) :], channel_visits=1, extra_moves=1)
        plan.before_shift.extend([] if self.shift.made else MOVES[:1])
        plan.loads.add(load=1, door="D1", picks=3, ready="06:10", late_s=600, **DUE)
        plan.shortages.add(sku="B", pallets=1, order="T1", cause=3, reason="It is held.", **DUE)
        if self.shift.HasField("rotation_days"):
            plan.extra_moves_without_rotation = 0
        yield pb.StreamPlanResponse(plan=plan, last=True)

    def CheckPlan(self, request):
        self.shift, self.moves = request.shift, request.moves
        return pb.CheckPlanResponse(fault="no", fault_index=1)


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stock.csv").write_text("channel,1,2,3,4\n1,Z,A,A,A")
    Path("demand.csv").write_text("sku,departure,pallets\nA,2030-03-04 06:00,3")
    client = SimpleNamespace(shuttle=Service())
    monkeypatch.setattr(AnyServer, "connect", lambda *_, **__: nullcontext(client))
    Command().text(*PLAN, "--out", "plan.csv")
    return client.shuttle


def column(name):
    with Path("plan.csv").open() as file:
        return [row[name] for row in csv.DictReader(file)]


def test_only_the_given_parts_of_a_crew_are_sent(service):
    assert not service.shift.HasField("crew")
    Command().text(*PLAN, "--visit-s", 0, "--start", "05:00")
    assert (service.shift.crew, service.shift.start_time) == (pb.Crew(visit_s=0), "05:00")


def test_the_answer_tells_of_trucks_and_is_written_as_sheets(service):
    text = Command().text(*PLAN, "--rotation-days", 0, "--sheets", "a.html", "--sheets", "a.xlsx")
    for part in ("1 channel visit", "1 relocation can be", "costs 1 extra", "10 min", "It is held"):
        assert part in text
    assert Path("a.xlsx").exists()
    assert "Before the shift" in Path("a.html").read_text()


def test_a_written_plan_can_be_planned_from_again_and_again(service):
    assert column("before_shift") == ["yes", "", "", ""]
    again = *PLAN, "--previous", "plan.csv", "--out", "plan.csv"
    Command().text(*again, "--done", 2, "--keep", 1)
    assert [it.pallet for it in (*service.shift.made, *service.shift.kept)] == ["", "001", "002"]
    assert (column("step"), column("done")) == (list("1234"), ["yes", "yes", "", ""])
    Command().text(*again)
    assert [(it.date, it.time) for it in service.shift.made] == [tuple(DUE.values())] * 2
    assert "row 3, column 'done': is marked" in Command().refusal(*again, "--done", 1)
    # The second of the moves to check is step 4.
    assert "row 5: no" in Command().refusal("shuttle", "check", *PLAN[2:], "--moves", "plan.csv")
    assert (len(service.shift.made), len(service.moves)) == (2, 2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--previous plan.csv", "no step of plan.csv is done or kept"),
        ("--previous plan.csv --done 5", "has only 4 steps"),
        ("--done 0", "give --previous"),
        ("--keep 1", "give --previous"),
        ("--start soon", "--start: 'soon' cannot be read"),
        ("--start 6", "--start: '6' cannot be read"),
        ("--out ./stock.csv", "is one of the inputs"),
        ("--previous p.xlsx --sheets p.xlsx", "is one of the inputs"),
        ("--sheets a.html --report a.html", "already written by --report"),
        ("--sheets a.csv", "must end in .html or .xlsx"),
    ],
)
def test_flags_that_make_no_sense_are_refused(service, flags, message):
    assert message in Command().refusal(*PLAN, *flags.split())


@pytest.mark.parametrize(
    ("field", "place"),
    [
        ("shift.made[1]", "plan.csv, row 3"),
        ("shift.kept[0].time", "plan.csv, row 4, column 'period'"),
        ("shift.crew.lead_minutes", "--lead-minutes"),
        ("shift.start_time", "--start"),
    ],
)
def test_the_services_refusal_names_the_row_or_the_flag(service, field, place):
    service.refusal = invalid(field, "no")
    flags = "--previous", "plan.csv", "--done", 2, "--keep", 1
    assert f"{place}: no" in Command().refusal(*PLAN, *flags)
