import csv
import random
import threading

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from benchmarks.neighbours import hard_shift
from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.client import Reason, Refusal
from palletwise.intake import shuttle
from palletwise.tables.reader import Reader
from palletwise.web.console import plans
from tests.browser import MARKUP

pytestmark = pytest.mark.slow

# The ordered pallet of the first period stands behind another, so one move is extra.
STOCK = f"channel,position,sku\n1,1,A\n1,2,{MARKUP}\n"
ORDERS = f"sku,pallets,period\n{MARKUP},1,1\nA,1,2\n"


@pytest.fixture
def console(console_at, everything):
    console = console_at(everything.web)
    console.open("/shuttle")
    return console


def plan(console, orders=ORDERS):
    console.upload("Stock", "stock.csv", STOCK)
    console.upload("Orders", "orders.csv", orders)
    console.tab.get_by_label("Number of channels").fill("2")
    console.press("Make the plan")
    return console.tab.frame_locator("iframe")


def saved(console, link):
    with console.tab.expect_download() as download:
        console.follow(link)
    return download.value.path()


def test_two_uploads_become_a_plan_to_step_through_and_sheets_to_print(console):
    console.check("shuttle")
    report = plan(console)
    expect(report.locator("h1")).to_contain_text("1 extra move")
    before = report.locator(".now").inner_text()
    report.get_by_role("button", name="The next period").click()
    expect(report.locator(".now")).not_to_have_text(before)
    expect(report.locator("#channels")).to_contain_text("A")
    console.check("shuttle plan")

    console.context.add_init_script("window.print = () => (document.title = 'printed')")
    with console.context.expect_page() as opened:
        console.follow("Print the pick sheets")
    expect(opened.value).to_have_title("printed")
    expect(opened.value.locator("body")).to_contain_text(MARKUP)
    with saved(console, "Sheets for Excel").open("rb") as file:
        assert CalamineWorkbook.from_filelike(file).sheet_names
    moves = list(
        csv.DictReader(saved(console, "Save them as CSV").read_text("utf-8-sig").splitlines())
    )
    assert [(it["kind"], it["sku"]) for it in moves] == [
        ("relocate", "A"),
        ("pick", MARKUP),
        ("pick", "A"),
    ]
    with saved(console, "Save the moves for Excel").open("rb") as file:
        header, *rows = CalamineWorkbook.from_filelike(file).get_sheet_by_index(0).to_python()
    assert [row[header.index("sku")] for row in rows] == ["A", MARKUP, "A"]


def test_the_rack_s_settings_are_remembered_and_a_plan_is_made_again_from_its_saved_moves(console):
    plan(console).locator("h1").wait_for()
    moves = saved(console, "Save them as CSV").read_bytes()
    tab = console.open("/shuttle")
    expect(tab.get_by_label("Number of channels")).to_have_value("2")
    expect(tab.get_by_text("those of your last plan")).to_be_visible()
    expect(tab.locator("#plans")).to_contain_text("0 short, 1 extra move")
    tab.get_by_text("Plan again in the middle").click()
    console.upload("Earlier plan", "plan.csv", moves)
    tab.get_by_label("Steps made").fill("1")
    expect(plan(console).locator("h1")).to_contain_text("no extra moves")


def test_a_plan_is_changed_and_made_again_without_uploading_again(console):
    plan(console).locator("h1").wait_for()
    expect(console.tab.locator("#plan")).to_contain_text("The rack was given as 2 channels.")
    console.follow("Change it and plan again")
    expect(console.tab.get_by_role("group", name="Orders", exact=True)).to_contain_text("2 pallets")
    console.check("shuttle again")
    console.tab.get_by_label("A blocker is").select_option("leave")
    console.press("Make the plan")
    expect(console.tab.locator("#plan")).to_contain_text("orders.csv")
    tab = console.open("/shuttle")
    expect(tab.locator("#plans tbody tr").first).to_contain_text("1 short")
    console.press("Forget these settings")
    expect(tab.get_by_label("A blocker is")).to_have_value("relocate")
    expect(console.open("/shuttle").get_by_label("Number of channels")).to_have_value("")


def test_a_long_search_is_stopped_and_gives_its_best_plan(console):
    shift = hard_shift(random.Random(5))
    stock = "".join(f"{it.channel},{it.position},{it.sku}\n" for it in shift.stock)
    orders = "".join(f"{it.sku},{it.pallets},{it.period}\n" for it in shift.demand)
    console.upload("Stock", "stock.csv", f"channel,position,sku\n{stock}")
    console.upload("Orders", "orders.csv", f"sku,pallets,period\n{orders}")
    console.tab.get_by_label("Depth, in pallets").fill(str(shift.depth))
    console.tab.get_by_label("Time limit").fill("3000")
    console.press("Make the plan")
    expect(console.tab.locator("#plan")).to_contain_text("The plan is improving")
    console.press("Stop, and take the best so far")
    expect(console.tab.frame_locator("iframe").get_by_label("Warnings")).to_contain_text("stopped")
    moves = shuttle.read_moves(Reader(), saved(console, "Save them as CSV"))
    assert moves["kind"].count("pick") > len(shift.demand) / 2


def test_each_better_plan_is_shown_as_it_comes(console, monkeypatch):
    """The solver would be done before a browser could look, so it is held back here."""

    real, go_on = plans.best_plan, threading.Semaphore(0)
    extras = iter((9, 4))  # only once: if no worker is ready yet, the console asks again

    def slowly(client, shift, limit_s, improved, stoppable):
        for extra in extras:
            improved(pb.PlanResponse(extra_moves=extra))
            go_on.acquire(timeout=60)
        return real(client, shift, limit_s, improved, stoppable)

    monkeypatch.setattr(plans, "best_plan", slowly)
    report, found = plan(console), console.tab.locator("#plan td:last-child")
    expect(found).to_have_text(["9"])
    go_on.release()
    expect(found).to_have_text(["4", "9"])
    console.check("shuttle improving")
    go_on.release()
    expect(report.locator("h1")).to_contain_text("1 extra move")


def test_a_plan_waits_for_a_worker_but_a_search_in_vain_is_not_repeated(console, monkeypatch):
    refusals = [
        Refusal(Reason.BUSY, "no worker was free"),
        Refusal(Reason.BUSY, "no plan was found", "", {"searched_s": 10}),
    ]

    def busy(*_):
        raise refusals.pop(0)

    monkeypatch.setattr(plans, "best_plan", busy)
    plan(console)
    expect(console.tab.locator(".refusal")).to_contain_text("No plan was found")


def test_a_setting_that_the_service_refuses_is_marked_and_the_uploads_stay(console):
    console.tab.get_by_label("A blocker is").select_option("stage")
    report = plan(console)
    places = console.tab.get_by_label("Staging places")
    expect(places).to_have_attribute("aria-invalid", "true")
    places.fill("1")
    console.press("Make the plan")
    expect(report.locator("h1")).to_contain_text("picked")


def test_the_example_is_planned_with_its_warnings_beside_the_answer(console):
    console.press("Plan an example")
    report = console.tab.frame_locator("iframe")
    expect(report.locator("h1")).to_contain_text("73 of 74")  # its README says that one is short
    expect(report.get_by_label("Warnings")).to_be_visible()
    console.check("shuttle example")
