import io
import random
import re
import zipfile
from collections import deque

import pytest
from python_calamine import CalamineWorkbook

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports.sheets import contents, printed, workbook
from palletwise.reports.sheets.contents import sheets
from tests.browser import MARKUP
from tests.reports.test_shuttle import move, stock


def two_trucks():
    """Both pull from channel a. The first moves K to where the second takes it."""
    shift = pb.Shift(
        depth=5, stock=stock(a="ZAAKB", b="M"), channels=[{"channel": c} for c in "abc"]
    )
    shift.made.append(move("pick", "M", "b"))
    shift.arrivals.add(sku="N", period=1)
    early = move("relocate", "Z", "a", "c")
    plan = pb.PlanResponse(before_shift=[early])
    plan.moves.extend(
        [
            move("putaway", "N", to="c"),
            early,
            *[move("pick", "A", "a", load=1, door="D1")] * 2,
            move("relocate", "K", "a", "b", load=1),
            move("pick", "B", "a", load=2, door="D2", pallet="007"),
            move("pick", "K", "b", load=2, door="D2"),
        ]
    )
    plan.loads.add(load=1, period=1, time="06:00", door="D1", orders=["T1"], picks=2)
    plan.loads.add(load=2, period=1, time="06:00", door="D2", picks=2, ready="06:01", late_s=20)
    plan.shortages.add(sku="X", period=1, door="D2", order="T2", pallets=3, reason="All are held.")
    return shift, plan


def test_each_driver_is_told_what_to_do_and_what_to_wait_for():
    before, putaways, first, second = sheets(*two_trucks())
    assert (before.title, putaways.title) == ("Before the shift", "Putaways")
    # One move is made, so the steps start at 2.
    assert [(it.steps, it.text, it.wait) for it in first.lines] == [
        ("", "Carry the shuttle to channel a.", contents.BEFORE_FIRST),
        ("4-5", "Take 2 pallets of SKU A from channel a to door D1.", ""),
        ("6", "Move the front pallet (SKU K) from channel a to the back of channel b.", ""),
    ]
    assert [it.wait for it in second.lines] == ["Wait for step 6 (Load 1).", "", "", ""]
    assert first.alerts == []
    late, short = second.alerts
    assert "1 min after" in late
    assert short == "SHORT: 3 pallets of SKU X for order T2. All are held."


def test_the_work_before_the_shift_is_named_once():
    early = [move("relocate", "Z", name, "c") for name in "ab"]
    picks = [move("pick", "A", name, load=1) for name in "ab"]
    plan = pb.PlanResponse(before_shift=early, moves=early + picks, loads=[{"load": 1}])
    _, load = sheets(pb.Shift(depth=3, stock=stock(a="ZA", b="ZA", c="M")), plan)
    assert [it.wait for it in load.lines] == [contents.BEFORE_FIRST, "", "", ""]


def test_only_held_and_expired_blockers_are_marked():
    shift = pb.Shift(depth=5, stock=stock(a="AAAAA"))
    shift.stock[1].held = True
    shift.stock[2].expires, shift.stock[3].expires = "2030-03-03", "2030-03-04"
    kinds = *["stage"] * 4, "pick"
    moves = [move(kind, "A", "a", load=1, date="2030-03-04") for kind in kinds]
    [load] = sheets(shift, pb.PlanResponse(moves=moves, loads=[{"load": 1}]))
    marks = [it.text.partition("place. ")[2] for it in load.lines[1:]]
    assert marks == ["", "ON HOLD: do not load.", "EXPIRED: do not load.", "", ""]


def test_each_putaway_has_its_own_time_of_arrival():
    arrivals = [{"sku": "N", "time": time} for time in ("04:00", "05:30")]
    shift = pb.Shift(depth=3, stock=stock(a="A"), arrivals=arrivals)
    [sheet] = sheets(shift, pb.PlanResponse(moves=[move("putaway", "N", to="a")] * 2))
    assert [it.details.split(" · ")[0] for it in sheet.lines] == ["Arrives 04:00", "Arrives 05:30"]


def test_a_load_that_is_done_has_no_sheet_even_if_a_kept_move_was_for_it():
    plan = pb.PlanResponse(moves=[move("stage", "A", "a", load=1)], loads=[{"load": 1}])
    assert [it.name for it in sheets(pb.Shift(stock=stock(a="A")), plan)] == [contents.OTHER]


class Floor:
    """Three channels of depth 4 and two staging places, which refuse a move that is impossible."""

    def __init__(self, lifo):
        self.rows, self.staged, self.lifo = (
            {c: deque(c + n for n in "123") for c in "abc"},
            [],
            lifo,
        )

    def do(self, it):
        if it.from_channel:
            assert self.rows[it.from_channel].popleft() == it.sku
        else:
            self.staged.remove(it.sku)
        if it.to_channel:
            row = self.rows[it.to_channel]
            (row.appendleft if self.lifo else row.append)(it.sku)
        self.staged += [it.sku] * (it.kind == pb.MOVE_KIND_STAGE)
        assert len(self.staged) <= 2
        assert max(map(len, self.rows.values())) <= 4

    def possible(self):
        yield from (move("pick", sku) for sku in self.staged)
        for name, row in self.rows.items():
            if row:
                yield move("pick", row[0], name)
                yield from [move("stage", row[0], name)] * (len(self.staged) < 2)
                roomy = (to for to, there in self.rows.items() if len(there) < 4 or to == name)
                yield from (move("relocate", row[0], name, to) for to in roomy)


@pytest.mark.parametrize("lifo", [False, True])
def test_drivers_who_keep_to_the_waits_may_work_at_any_pace(lifo):
    rng = random.Random(1)
    for _ in range(200):
        floor, plan = Floor(lifo), pb.PlanResponse(loads=[{"load": n} for n in (1, 2, 3, 4)])
        shift = pb.Shift(depth=4, staging_places=2, stock=stock(**floor.rows), flow=1 + lifo)
        while len(plan.moves) < 14 and (possible := list(floor.possible())):
            floor.do(chosen := rng.choice(possible))
            chosen.load = rng.randint(1, 4)
            plan.moves.append(chosen)
        again, done = Floor(lifo), set()
        todo = [deque(sheet.lines) for sheet in sheets(shift, plan)]
        while todo := [lines for lines in todo if lines]:
            free = [it for it in todo if done >= set(re.findall(r"step (\d+)", it[0].wait))]
            if steps := re.findall(r"\d+", rng.choice(free).popleft().steps):
                for step in range(int(steps[0]), int(steps[-1]) + 1):
                    again.do(plan.moves[step - 1])
                    done.add(str(step))
        assert (again.rows, len(done)) == (floor.rows, len(plan.moves))


def test_loads_past_the_limit_are_said_to_be_left_out():
    count = contents.MOST_LOADS + 1
    plan = pb.PlanResponse(loads=[{"load": n + 1, "shortage_pallets": 1} for n in range(count)])
    found = sheets(pb.Shift(), plan)
    assert len(found) == contents.MOST_LOADS
    assert f"of {count} loads" in found[0].alerts[0]


def test_each_sheet_prints_on_a_page_of_its_own(browse, tmp_path):
    shift, plan = two_trucks()
    plan.loads[0].orders[0] = MARKUP
    (path := tmp_path / "sheets.html").write_text(printed.html(sheets(shift, plan)), "utf-8")
    tab = browse(path)
    assert MARKUP in tab.inner_text("body")
    assert tab.locator(".box").count() == tab.locator("tbody tr").count()
    assert len(re.findall(rb"/Type /Page\b", tab.pdf(format="A4"))) == 4


def test_a_workbook_takes_any_door_and_runs_no_formula():
    shift, plan = two_trucks()
    for load in plan.loads:
        load.door, load.orders[:] = "[a/b]:*?\\'" + "🚚" * 30, ["=1+1"]
    content = workbook.xlsx(sheets(shift, plan))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    assert len(set(book.sheet_names)) == 4
    assert max(len(name.encode("utf-16-le")) for name in book.sheet_names) <= 62
    assert ["Orders", "", "=1+1", ""] in book.get_sheet_by_index(2).to_python()
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet3.xml")
