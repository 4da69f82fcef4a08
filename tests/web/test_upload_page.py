import pytest
from playwright.sync_api import expect

from palletwise.intake.examples import FOLDER
from tests.browser import MARKUP
from tests.web.doors import RACKS

pytestmark = pytest.mark.slow

# No language knows these headers, and the heights are in centimetres.
ODD = "Kennung X;Mass Y;Werk\nA-1;120;1000\nA-2;150,5;1000\nB-1;99;2000\n"


@pytest.fixture
def console(console_at, web):
    console = console_at(web)
    console.open("/racks")
    return console


def choose(box, label, option):
    """Waits until the file has been read again."""
    menu = box.get_by_label(label).element_handle()
    menu.select_option(label=option)
    menu.wait_for_element_state("hidden")


def slots(web, site):
    listed = web.call(RACKS + "ListSlots", {"site": site})["slots"]
    return {it["slot"]: it["height_mm"] for it in listed}


def test_a_mapping_is_mended_with_menus_and_is_remembered_for_the_next_export(
    console, web, site_name
):
    box = console.upload("Slots", "odd.csv", ODD)
    expect(box).to_contain_text("It cannot be loaded yet.")
    console.check("upload unread")
    choose(box, "Read Kennung X as", "slot")
    choose(box, "Read Mass Y as", "height, in cm")
    expect(box).to_contain_text("It gives 3 slots.")
    expect(box.get_by_role("row", name="Mass Y").get_by_role("cell").last).to_contain_text("1200")
    box.get_by_text("More settings").click()
    box.get_by_label("In which the column").select_option("Werk")
    box.get_by_label("Has the value").fill("1000")
    box.get_by_label("Has the value").press("Enter")
    expect(box).to_contain_text("It gives 2 slots.")
    console.tab.locator("input[name=site]").fill(site_name)
    console.press("Load the site")
    expect(console.tab.locator(".answer .warnings")).to_contain_text("1 row is left out")
    console.check("upload loaded")
    assert slots(web, site_name) == {"A-1": 1200, "A-2": 1505}

    console.open("/racks")
    box = console.upload("Slots", "next week.csv", f"{ODD}A-3;80;1000\n")
    expect(box).to_contain_text("It gives 3 slots.")
    expect(box.get_by_text("are used again")).to_be_visible()
    console.press("Forget them")
    expect(box).to_contain_text("It cannot be loaded yet.")


def test_a_column_without_a_unit_does_not_seem_to_have_one_in_its_menu(console):
    box = console.upload("Slots", "slots.csv", "slot,height,depth_mm\nA,1200,900\n")
    expect(box.get_by_label("Read height as").locator(":checked")).to_have_text(
        "height, unit not named"
    )
    choose(box, "Read height as", "height, in mm")
    expect(box).to_contain_text("It gives 1 slot.")
    expect(box.get_by_label("Read height as")).to_have_value("height_mm")


def test_checking_a_file_remembers_which_table_it_is_and_also_knows_lif(console):
    console.open("/files")
    box = console.upload("An export", "odd.csv", ODD)
    choose(box, "It is a table of", "slots")
    choose(box, "Read Kennung X as", "slot")
    choose(box, "Read Mass Y as", "height, in cm")
    console.open("/files")
    expect(console.upload("An export", "odd.csv", ODD)).to_contain_text("It gives 3 slots.")
    lif = (FOLDER / "lanes-lif/floor.lif.json").read_bytes()
    expect(console.upload("An export", "hall.lif.json", lif)).to_contain_text("nodes")


def test_every_fault_is_listed_with_its_row_and_its_column(console):
    rows = "".join(f"S{i},{'high' if i % 2 else 1200}\n" for i in range(200))
    box = console.upload("Slots", "slots.csv", f"slot,height_mm\n{rows}S0,{MARKUP}\n")
    faults = box.get_by_role("group", name="Faults of slots.csv").locator("tbody tr")
    expect(faults).to_have_count(102)  # and the last row repeats a slot
    told = [row.split("\t") for row in faults.all_inner_texts()]
    assert [row[:2] for row in told[:100]] == [[str(n), "height_mm"] for n in range(3, 202, 2)]
    assert any(MARKUP in row[2] for row in told)
    console.check("upload faults")


def test_a_dropped_file_is_recognised_and_its_unknown_word_gets_a_menu(console):
    tab = console.open("/files")
    moves = "time,direction,sku,pallets\n2026-01-05 08:00,in,A,2\n2026-01-05 09:00,Z01,A,1\n"
    dropped = tab.evaluate_handle(
        "csv => { let it = new DataTransfer(); it.items.add(new File([csv], 'x')); return it }",
        moves,
    )
    box = tab.get_by_role("group", name="An export", exact=True)
    box.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    expect(box.get_by_label("It is a table of")).to_have_value("moves")
    console.check("upload word")
    choose(box, "“Z01” as the direction means", "out")
    expect(box).to_contain_text("It gives 2 pallets in and 1 out")


def test_a_column_that_was_taken_wrongly_can_be_ignored(console, web, site_name):
    box = console.upload("Slots", "slots.csv", "slot,height_mm,zone\nA,1200,COLD\n")
    choose(box, "Read zone as", "Ignored")
    console.tab.locator("input[name=site]").fill(site_name)
    console.press("Load the site")
    console.follow(f"Open site {site_name}")
    expect(console.tab.get_by_role("heading", level=1)).to_contain_text(site_name)
    assert web.call(RACKS + "ListSlots", {"site": site_name})["slots"][0]["zone"] == ""


def test_loading_over_a_site_asks_first_and_asks_again_before_stock_is_dropped(
    console, web, site_name
):
    old = {"pallet": "OLD", "sku": "K", "height_mm": 900, "slot": "A"}
    site = {"site": site_name, "slots": [{"slot": "A", "height_mm": 1000}], "stock": [old]}
    web.call(RACKS + "LoadSite", site)
    console.upload("Slots", "slots.csv", "slot,height_mm\nA,1000\nB,1000\n")
    console.upload("Stock", "stock.csv", "pallet,sku,height_mm,slot\nNEW,K,900,B\n")
    console.tab.locator("input[name=site]").fill(site_name)
    for last, wanted in ("No, go back", "OLD"), ("Drop it", "NEW"):
        console.press("Load the site")
        console.answer(f"Replace the slots and stock of site {site_name}?", "Replace")
        console.answer(f"Drop stock from site {site_name}?", last)
        expect(console.tab.locator("form[aria-busy]")).to_have_count(0)
        [pallet] = web.call(RACKS + "ListStock", {"site": site_name})["pallets"]
        assert pallet["pallet"] == wanted


def test_a_file_that_did_not_arrive_stops_the_load_in_place_of_being_left_out(
    console, web, site_name
):
    expect(console.upload("Slots", "slots.csv", "slot,height_mm\nA,1000\n")).to_contain_text(
        "1 slot"
    )
    console.tab.route("**/files/upload*", lambda route: route.abort())
    expect(console.upload("Stock", "stock.csv", "pallet\n")).to_contain_text("was not taken")
    console.tab.locator("input[name=site]").fill(site_name)
    console.press("Load the site")
    expect(console.tab.locator(".outcome")).to_contain_text("Choose it again")
    assert web.send(RACKS + "GetSite", {"site": site_name}).status == 404
