import csv
import re
from contextlib import ExitStack
from pathlib import Path
from time import monotonic
from unittest.mock import patch

import psutil
import pytest

from benchmarks.shuttle_sites import site
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.client import Reason, Refusal
from palletwise.shuttle.planner import plan_in_worker
from palletwise.shuttle.validation import completed
from tests.servers import Command, Restartable, refused


@pytest.fixture(scope="module")
def shuttle(tmp_path_factory):
    with Restartable(tmp_path_factory.mktemp("none"), ["shuttle"], workers=1) as server:
        yield server


def small(channels=("AB", "C"), demand=(("B", 1),), **more):
    shift = pb.Shift(**{"channel_count": len(channels), "depth": 2} | more)
    for name, skus in enumerate(channels, 1):
        for position, sku in enumerate(skus, 1):
            shift.stock.add(
                channel=str(name), position=position, sku=sku, pallet=f"{name}.{position}"
            )
    for i, (sku, period) in enumerate(demand):
        shift.demand.add(sku=sku, period=period, pallets=1, order=f"O{i}")
    return shift


def plan(server, shift, seconds=25):
    return server.client.shuttle.Plan(pb.PlanRequest(shift=shift, time_limit_s=seconds))


def endless(server):
    request = pb.StreamPlanRequest(shift=site(200), time_limit_s=3_000)
    request.shift.blockers = pb.BLOCKERS_LEAVE
    return server.client.shuttle.StreamPlan([request], timeout=100)


def test_moves_carry_their_ids_and_shortages_their_cause(shuttle):
    found = plan(shuttle, small(demand=[("B", 1), ("C", 2), ("X", 2)], blockers="BLOCKERS_LEAVE"))
    assert [(move.pallet, move.order, move.period) for move in found.moves] == [("2.1", "O1", 2)]
    assert [(it.sku, it.cause) for it in found.shortages] == [
        ("B", pb.SHORTAGE_CAUSE_BLOCKED),
        ("X", pb.SHORTAGE_CAUSE_OUT_OF_STOCK),
    ]
    labels = {"blockers": "leave", "status": "optimal"}
    assert shuttle.metric("palletwise_shuttle_shortage_pallets_sum", **labels) == 2


def test_a_stream_improves_and_cancelling_it_frees_the_only_worker(shuttle):
    stream = endless(shuttle)
    first, better = (next(it.plan for it in stream if it.plan.moves) for _ in range(2))
    assert better.shortage_pallets < first.shortage_pallets
    with refused("BUSY"):
        plan(shuttle, small(), seconds=0.2)
    stream.close()
    assert plan(shuttle, small()).relocations == 1


def test_a_plan_that_is_not_proven_comes_back_at_its_limit_and_says_so(shuttle):
    found = plan(shuttle, shift := site(200), seconds=3)
    assert found.status == pb.PLAN_STATUS_FEASIBLE
    verdict = shuttle.client.shuttle.CheckPlan(pb.CheckPlanRequest(shift=shift, moves=found.moves))
    assert (verdict.legal, verdict.extra_moves) == (True, found.extra_moves)


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        (lambda s: s.stock.pop(0), "shift.stock[0].position", "'1' has a gap at position 1"),
        (lambda s: s.stock.add(channel="2", position=1, sku="A"), "shift.stock[3].position", "two"),
        (lambda s: s.demand.add(sku="A", pallets=-1), "shift.demand[1].pallets", "not -1"),
        (lambda s: s.arrivals.extend([pb.Arrival(sku="A")] * 2), "shift.arrivals[1]", "full"),
    ],
)
def test_a_bad_shift_is_refused_by_its_place(shuttle, change, field, words):
    change(shift := small())
    with refused("INVALID_FIELD", field, words):
        plan(shuttle, shift)


@pytest.mark.parametrize(
    ("move", "fault"),
    [
        ({"kind": "MOVE_KIND_PICK", "sku": "B", "from_channel": "1"}, "face is 'A 1.1'"),
        ({"kind": "MOVE_KIND_PICK", "sku": "A", "from_channel": "1"}, "no more of 'A'"),
        ({"kind": "MOVE_KIND_PICK", "sku": "B"}, "not in staging"),
        ({"kind": "MOVE_KIND_SET_ASIDE", "sku": "A", "from_channel": "1"}, "does not allow"),
        (
            {"kind": "MOVE_KIND_RELOCATE", "sku": "C", "from_channel": "2", "to_channel": "1"},
            "full",
        ),
    ],
)
def test_the_check_names_the_first_illegal_move(shuttle, move, fault):
    request = pb.CheckPlanRequest(shift=small(), moves=[{"period": 1, **move}])
    verdict = shuttle.client.shuttle.CheckPlan(request)
    assert not verdict.legal
    assert fault in verdict.fault


@pytest.mark.parametrize(("flow", "channel"), [("FLOW_FIFO", "1"), ("FLOW_LIFO", "2")])
def test_one_pallet_goes_where_it_blocks_nothing(shuttle, flow, channel):
    shift = small(["A", "C"], [("A", 1), ("B", 2), ("C", 3)], flow=flow)
    answer = shuttle.client.shuttle.ChooseChannel(pb.ChooseChannelRequest(shift=shift, sku="B"))
    assert (answer.channel, answer.free_of_blockage) == (channel, True)


def test_a_planners_drawn_tables_give_a_pick_list_that_checks(shuttle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = Command({"PALLETWISE_SERVER": shuttle.address})
    Path("stock.csv").write_text("Channel;1;2;3\nNorth;007;B;B\nSouth;B;;\nShut;007;;\n")
    Path("demand.csv").write_text("SKU;30.12.2099;31.12.2099\nB;2;\n007;;2\n")
    Path("channels.csv").write_text("channel,depth,closed\nNorth,3,\nSouth,2,\nShut,1,yes\n")
    words = "stock.csv", "demand.csv", "--channels", "channels.csv", "--flow", "lifo"
    text = command.text("shuttle", "plan", *words, "--out", "picks.csv", "--report", "plan.html")
    assert "3 picks, 1 short, 1 extra move. This is proven best." in text
    with Path("picks.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["period"], last["sku"], last["from_channel"]) == ("2099-12-31", "007", "South")
    assert "legal" in command.text("shuttle", "check", *words, "--moves", "picks.csv")
    illegal = "shuttle", "check", *words, "--moves", "picks.csv", "--blockers", "leave"
    assert re.search(r"picks.csv, row \d: .* does not allow", command.refusal(*illegal))
    assert "South" in command.text("shuttle", "choose", *words, "--sku", "B")
    Path("stock.csv").write_text("Channel;1;2\nFull;007;007\nEmpty;;\n")
    assert "Channel Empty" in command.text("shuttle", "choose", *words[:2], "--sku", "B")
    assert "--staging-places" in command.refusal("shuttle", "plan", *words, "--blockers", "stage")


def test_staged_pallets_with_and_without_ids_are_told_apart(shuttle):
    orders = [("B", 1), ("B", 1), ("A", 2), ("A", 3)]
    shift = small(["AXB", "AB"], orders, depth=3, blockers="BLOCKERS_STAGE", staging_places=3)
    shift.stock[0].pallet = ""
    assert plan(shuttle, shift).shortage_pallets == 0


@pytest.mark.parametrize(("channels", "chosen"), [(["A", "", "B"], "3"), (["A", "", "BA"], "2")])
def test_a_pallet_that_no_order_needs_is_kept_with_its_own_kind(shuttle, channels, chosen):
    request = pb.ChooseChannelRequest(shift=small(channels, []), sku="B")
    assert shuttle.client.shuttle.ChooseChannel(request).channel == chosen


def test_without_a_real_plan_in_time_the_call_is_refused_and_may_be_retried(shuttle):
    assert plan(shuttle, small()).picks  # so the worker is free
    workers = [p for p in psutil.Process().children() if "spawn_main" in " ".join(p.cmdline())]
    with ExitStack() as stack:
        for worker in workers:  # as on a host that gives them no time at all
            worker.suspend()
            stack.callback(worker.resume)
        with refused("BUSY", match="no plan was found in 2.0 s.*may be retried"):
            plan(shuttle, small(), seconds=2)
    assert plan(shuttle, small()).picks


def test_a_plan_whose_worker_was_held_up_says_so():
    shift, reports = completed(site(200)), []
    with patch("palletwise.runtime.worker.report", reports.append):
        now = monotonic()
        plan_in_worker(shift.SerializeToString(), now - 1_000_000, now + 0.1)
    assert "had only 0% of a processor" in pb.PlanResponse.FromString(reports[-1]).warnings[0]


def test_a_deadline_that_cuts_the_time_limit_is_named(shuttle):
    found = shuttle.client.shuttle.Plan(pb.PlanRequest(shift=site(200), time_limit_s=60), timeout=9)
    assert any("of the time limit of 60 s" in warning for warning in found.warnings)


def test_a_rack_that_is_guessed_from_its_stock_is_a_warning(shuttle):
    assert not plan(shuttle, small()).warnings
    guessed = small(channel_count=0, depth=0)
    for answer in (
        plan(shuttle, guessed),
        shuttle.client.shuttle.CheckPlan(pb.CheckPlanRequest(shift=guessed)),
        shuttle.client.shuttle.ChooseChannel(pb.ChooseChannelRequest(shift=guessed, sku="A")),
    ):
        channels, depth = answer.warnings
        assert "assumed to have 2 channels" in channels
        assert "assumed to be 2" in depth


@pytest.mark.parametrize(("waited_s", "reason"), [(0, "PLACE_UNSUITABLE"), (1_000, "BUSY")])
def test_arrivals_are_blamed_only_if_the_search_had_its_time(waited_s, reason):
    unsuitable = Refusal(Reason.PLACE_UNSUITABLE, "no way was found")
    with patch("palletwise.shuttle.planner.Planner", side_effect=unsuitable), refused(reason):
        plan_in_worker(b"", monotonic() - waited_s, monotonic())


def test_a_replay_reads_a_folder_and_names_the_flag_at_fault(shuttle, tmp_path):
    moves = zip(("in", "in", "out", "out"), "BCBC", strict=True)
    rows = (f"2099-01-01 0{hour}:00,{way},{sku}\n" for hour, (way, sku) in enumerate(moves))
    (tmp_path / "moves.csv").write_text("time,direction,sku\n" + "".join(rows))
    (tmp_path / "opening_stock.csv").write_text("sku,pallets\nA,1\n")
    command = Command({"PALLETWISE_SERVER": shuttle.address})
    words = "shuttle", "replay", tmp_path, "--channels", 2
    text = command.text(*words, "--depth", 3)
    assert "The tuned rules need 0 extra moves, and the plain rule 1." in text
    assert "--depth" in command.refusal(*words)
    assert "--shift-hours" in command.refusal(*words, "--depth", 3, "--shift-hours", 0)
