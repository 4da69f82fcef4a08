import pytest
from playwright.sync_api import expect

from palletwise.workflows import jobs
from tests.browser import MARKUP
from tests.web.doors import LANES, RACKS

pytestmark = pytest.mark.slow

FLEET = """
[target]
mean_wait_s = 600
[building]
length_m = 40
width_m = 30
clear_height_mm = 5000
[layout]
bays = 2
[flows]
skus_table = "C:/exports/goods.csv"
[run]
days = 6
warm_up_days = 1
replications = 2
"""
GOODS = "sku,demand_per_day,batch_pallets,height_mm,stack_height\nA,20,30,1400,3\nB,10,20,1400,2\n"


@pytest.fixture
def console(console_at, everything):
    console = console_at(everything.web)
    console.open("/design")
    return console


def run(console, title):
    console.tab.get_by_label("Title").fill(title)
    console.press("Run the study")
    expect(console.tab.locator("h1 .state")).to_have_text("succeeded", timeout=300_000)
    return console.tab.frame_locator("iframe")


def study(console, everything):
    name = jobs.full_name(console.tab.url.partition("job=")[2])
    return jobs.study_of(everything.client, name)


def test_a_study_is_filled_in_run_changed_compared_and_loaded_as_a_site(console, everything):
    tab = console.tab
    console.check("design")
    console.follow("racks-design")
    expect(tab.get_by_label("Top beam height, mm")).to_have_value("7500")
    expect(tab.get_by_label("Max bank kinds")).to_have_attribute("placeholder", "8")
    console.check("design form")
    tab.get_by_label("Arrivals per hour").fill("1")
    tab.get_by_label("Kind of stay hours").select_option(label="Constant")
    tab.get_by_role("spinbutton", name="Constant").fill("24")
    report = run(console, MARKUP)
    expect(report.locator("h1")).to_contain_text("bank")
    pallets = study(console, everything).racks.pallets
    assert (pallets.arrivals_per_hour, pallets.stay_hours.constant) == (1, 24)
    assert pallets.height_mm.triangular.mode == 1300

    console.follow("Change it and run again")
    tab.get_by_label("Arrivals per hour").fill("2")
    second = run(console, "twice as busy").locator("h1").inner_text()
    console.check("design job")
    console.press("Compare")
    expect(tab.get_by_role("heading", name="First run")).to_contain_text(MARKUP)
    expect(tab.locator(".headline").last).to_have_text(second)
    differences = tab.get_by_role("group", name="What differs in the studies").locator("tbody td")
    expect(differences).to_have_text(["pallets.arrivals_per_hour", "1", "2"])
    console.check("design compared")

    console.follow("twice as busy")
    banks = int(tab.get_by_label("Design").first.inner_text().split()[0])
    tab.get_by_label("Site").fill("designed")
    console.press("Load it")
    console.follow("Open site designed")
    expect(tab.get_by_role("img")).to_have_count(banks)
    site = everything.web.call(RACKS + "GetSite", {"site": "designed"})["site"]
    assert site["settings"]["clearance_mm"] == 100


def test_a_refused_value_is_marked_even_if_it_is_folded_away(console):
    console.follow("racks-design")
    more, banks = (
        console.tab.get_by_text("More settings").first,
        console.tab.get_by_label("Max banks"),
    )
    more.click()
    banks.fill("-3")
    more.click()
    console.press("Run the study")
    expect(banks).to_be_focused()
    expect(console.tab.locator(".refusal")).to_contain_text("Max banks: must")


def test_entries_of_a_list_are_added_and_removed(console, everything):
    tab = console.open("/design/study?example=areas-paper")
    first = tab.locator("details.part", has=tab.locator("[name='key:classes[0].name']")).last
    names = tab.locator("[name^='key:classes['][name$='.name']").evaluate_all(
        "all => all.map(it => it.value)"
    )
    first.locator("summary").first.click()
    console.press("Remove this entry", first)
    console.press("Add an entry to classes")
    new = {"name": "Bottles", "articles": 9, "length_mm": 1200, "width_mm": 800, "height_mm": 1000}
    for key, value in (
        new | {"weight_kg": 500, "stock_per_article": 4, "moves_per_hour": 2}
    ).items():
        tab.locator(f"[name='key:classes[{len(names)}].{key}']").fill(str(value))
    run(console, "other classes")
    assert [it.name for it in study(console, everything).areas.classes] == [*names[1:], "Bottles"]


def test_an_uploaded_study_asks_for_its_table_and_its_floor_becomes_a_site(console, everything):
    tab = console.tab
    console.upload("Study", "fleet.toml", FLEET.replace("bays", "bay"))
    console.press("Open the study")
    expect(tab.locator(".refusal")).to_contain_text("fleet.toml: layout.bay: is not a known key")
    console.upload("Study", "fleet.toml", FLEET)
    console.press("Open the study")
    console.press("Run the study")
    expect(tab.locator(".refusal")).to_contain_text("goods.csv")
    expect(console.upload("SKUs table", "goods.csv", GOODS)).to_contain_text("It gives 2 rows.")
    console.check("design uploaded")
    expect(run(console, "fleet").locator("h1")).to_contain_text("vehicle")
    tab.get_by_label("Site").fill("hall")
    console.press("Load it")
    console.follow("Open site hall")
    lanes = everything.web.call(LANES + "GetSite", {"site": "hall"})["site"]["lanes"]
    expect(tab.locator("#floor")).to_have_attribute("data-drawn", f"{lanes} lanes, 0 vehicles")


def test_a_running_job_is_followed_and_cancelled_and_then_deleted(console):
    console.follow("block-search")
    console.tab.get_by_label("Days", exact=True).fill("3000")
    console.press("Run the study")
    expect(console.tab.locator("h1 .state")).to_have_text("running")
    console.check("design running")
    console.press("Cancel the job")
    console.answer("Cancel block-search?", "Cancel the job")
    expect(console.tab.locator("h1 .state")).to_have_text("cancelled")
    console.press("Delete the job")
    console.answer("Delete block-search?", "Delete the job")
    expect(console.tab.get_by_role("heading", name="Jobs")).to_be_visible()
    expect(console.tab.locator("#jobs")).not_to_contain_text("block-search")
