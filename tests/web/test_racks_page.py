import pytest
from playwright.sync_api import expect

from tests.browser import MARKUP
from tests.web.doors import RACKS

pytestmark = pytest.mark.slow


@pytest.fixture
def site(web, site_name):
    """Two levels of two slots. The low ones are full, and one high one has a pallet of lot L1."""
    heights = {"1a": 1200, "1b": 1200, "2a": 2000, "2b": 2000}
    slots = [{"slot": f"A01-{name}", "height_mm": mm} for name, mm in heights.items()]
    stock = [
        {"pallet": "P1", "sku": "JAM", "height_mm": 1000, "slot": "A01-1a"},
        {"pallet": "P2", "sku": "JAM", "height_mm": 1000, "slot": "A01-1b"},
        {"pallet": "007", "sku": "TEA", "lot": "L1", "height_mm": 1500, "slot": "A01-2a"},
    ]
    web.call(RACKS + "LoadSite", {"site": site_name, "slots": slots, "stock": stock})
    return site_name


@pytest.fixture
def console(console_at, web, site):
    console = console_at(web)
    console.open(f"/racks/site?site={site}")
    return console


def find(console, text):
    console.tab.get_by_label("Pallet, slot, SKU or lot").fill(text)
    console.press("Find")
    return console.tab.locator("#found")


def test_the_racks_and_the_free_slots_by_height_follow_what_the_wms_does(console, web, site):
    heights, rack = console.tab.locator("#heights td.number"), console.tab.get_by_role("img")
    expect(heights).to_have_text(["1,200", "0", "2", "2,000", "1", "2"])
    expect(rack).to_have_accessible_name("A01: 1 of 4 slots free")
    console.check("racks")
    pallet = {"pallet": "NEW", "sku": "TEA", "height_mm": 1500}
    web.call(RACKS + "Putaway", {"site": site, "pallet": pallet})
    expect(heights).to_have_text(["1,200", "0", "2", "2,000", "0", "2"])
    expect(rack.locator(".reserved")).to_have_attribute("data-slot", "A01-2b")


def test_a_pallet_is_found_by_its_id_its_sku_its_lot_or_a_click_on_its_slot(console):
    expect(find(console, "JAM").locator("li strong")).to_have_text(["P1", "P2"])
    expect(find(console, "L1").locator("li strong")).to_have_text(["007"])
    expect(find(console, "P2")).to_contain_text("P2 in slot A01-1b")
    expect(console.tab.locator("g.marked")).to_have_attribute("data-slot", "A01-1b")
    expect(find(console, "7")).to_contain_text("No pallet, slot, SKU or lot has this name")
    expect(console.tab.locator("#found .warnings")).to_contain_text("007")
    console.tab.locator("[data-slot=A01-2a]").click()
    expect(console.tab.locator("#found")).to_contain_text("007 in slot A01-2a")
    console.check("racks found")


def test_a_putaway_is_tried_with_its_grounds_and_reserves_nothing(console, web, site):
    height, outcome = console.tab.get_by_label("Height, mm"), console.tab.locator(".answer")
    console.press("Where would it go?")
    expect(height).to_have_attribute("aria-invalid", "true")
    expect(height).to_be_focused()
    height.fill("1500")
    console.press("Where would it go?")
    expect(outcome).to_contain_text("It would go to slot A01-2b")
    expect(outcome).to_contain_text("500 mm")
    height.fill("2500")
    console.press("Where would it go?")
    expect(outcome).to_contain_text("It would go to the floor")
    expect(outcome.get_by_role("row", name="Too low")).to_contain_text("4")
    console.check("racks tried")
    assert web.call(RACKS + "GetSite", {"site": site})["site"]["open_reservations"] == 0


def test_a_hold_and_its_release_work_by_keyboard_alone_and_the_release_asks_first(
    console, web, site
):
    tab, keys = console.tab, console.tab.keyboard

    def held():
        stock = web.call(RACKS + "ListStock", {"site": site})["pallets"]
        return [(it["pallet"], it["hold_reason"]) for it in stock if it["held"]]

    def tab_to(locator):
        locator.wait_for()
        for _ in range(40):
            keys.press("Tab")
            if locator.evaluate("it => it === document.activeElement"):
                return
        pytest.fail("the Tab key does not get there")

    tab_to(tab.get_by_label("Pallet, slot, SKU or lot"))
    keys.type("P1\n")
    tab_to(tab.get_by_role("button", name="Hold… P1"))
    keys.press("Enter")
    keys.type(f"{MARKUP}\n")
    expect(tab.locator("#holds")).to_contain_text(MARKUP)
    assert held() == [("P1", MARKUP)]
    tab_to(tab.get_by_role("button", name="Release pallet P1"))
    keys.press("Enter")
    expect(tab.get_by_role("dialog")).to_contain_text("Release the hold on pallet P1?")
    console.check("racks question")
    keys.press("Escape")
    expect(tab.locator("form[aria-busy]")).to_have_count(0)
    assert held() == [("P1", MARKUP)]
    keys.press("Enter")
    tab_to(tab.get_by_role("dialog").get_by_role("button", name="Release"))
    keys.press("Enter")
    expect(tab.locator("#said")).to_contain_text("Released 1 pallet.")
    expect(tab.locator("#holds")).to_have_text("Nothing is held.")
    assert held() == []


def test_a_block_names_the_reservation_that_it_voids_and_can_be_lifted(console, web, site):
    pallet = {"pallet": "NEW", "sku": "TEA", "height_mm": 1500}
    reserved = web.call(RACKS + "Putaway", {"site": site, "pallet": pallet})
    console.tab.get_by_label("Slots, one a line").fill("A01-2b")
    console.tab.get_by_label("Reason for the block").fill("bent beam")
    console.press("Block")
    expect(console.tab.locator("#block")).to_contain_text(f"Voided {reserved['reservation_id']}")
    expect(console.tab.locator("#blocked")).to_contain_text("bent beam")
    console.press("Unblock A01-2b")
    console.answer("Unblock slot A01-2b?", "Unblock")
    expect(console.tab.locator("#blocked")).to_have_text("No slot is blocked.")
    assert web.call(RACKS + "GetSite", {"site": site})["site"]["free_slots"] == 1


def test_deleting_a_site_asks_first_and_says_what_is_lost(console, web, site):
    console.press("Delete the site")
    expect(console.tab.get_by_role("dialog")).to_contain_text("3 pallets")
    console.answer(f"Delete site {site}?", "No, go back")
    expect(console.tab.locator("form[aria-busy]")).to_have_count(0)
    assert web.send(RACKS + "GetSite", {"site": site}).status == 200
    console.press("Delete the site")
    console.answer(f"Delete site {site}?", "Delete the site")
    expect(console.tab).to_have_url(f"{web.url}/racks")
    assert web.send(RACKS + "GetSite", {"site": site}).status == 404


def test_a_change_whose_answer_was_lost_is_not_made_twice(console, web, site):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    console.tab.route("**/racks/hold", lose_the_answer, times=1)
    console.tab.get_by_label("Pallets, one a line").fill("P1")
    console.press("Hold")
    expect(console.tab.locator("#hold")).to_contain_text("it is unclear whether this was done")
    expect(console.tab.locator("form[aria-busy]")).to_have_count(0)
    web.call(RACKS + "HoldStock", {"site": site, "pallets": ["P1"], "release": True})
    console.press("Hold")
    expect(console.tab.locator("#hold")).to_contain_text("Held 1 pallet.")
    assert web.call(RACKS + "ListHolds", {"site": site})["holds"] == []


def test_the_button_beside_a_pallet_holds_that_one_and_not_its_twin(console, web, site):
    twin = {"pallet": "P1 ", "sku": "TWIN", "height_mm": 900, "slot": "A01-2b"}
    web.call(RACKS + "CountStock", {"site": site, "pallets": [twin]})
    find(console, "TWIN").get_by_role("button", name="Hold…").click()
    console.press("Hold")
    expect(console.tab.locator("#holds tbody tr")).to_have_count(1)
    stock = web.call(RACKS + "ListStock", {"site": site})["pallets"]
    assert [it["pallet"] for it in stock if it["held"]] == ["P1 "]
