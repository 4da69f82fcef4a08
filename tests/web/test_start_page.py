from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from palletwise.client import connect
from palletwise.runtime.access import Access
from palletwise.workflows import example_sites
from tests.browser import MARKUP
from tests.servers import Restartable
from tests.web.doors import FULL, LANES, RACKS, READ_ONLY, TOKENS, Web

pytestmark = pytest.mark.slow

SLOTS = [{"slot": MARKUP, "height_mm": 1000}]


def test_one_click_loads_the_example_and_then_the_start_says_what_needs_a_person(
    console_at, everything
):
    console, web = console_at(everything.web), everything.web
    tab = console.open("/")
    console.check("start empty")
    console.press("Load the example")
    expect(tab.get_by_role("group", name="Rack sites")).to_contain_text("600", timeout=300_000)
    expect(tab.get_by_role("group", name="Lane sites")).to_contain_text("56")
    expect(tab.get_by_role("row", name="racks-design")).to_contain_text(
        "succeeded", timeout=300_000
    )
    tall = {"pallet": "TALL", "sku": "K", "height_mm": 2900}
    web.call(RACKS + "CountStock", {"site": "example", "pallets": [tall]})
    web.call(LANES + "PauseVehicles", {"site": "example", "vehicles": ["V2"]})
    expect(tab.locator(".needs")).to_contain_text("1 pallet is on the floor")
    expect(tab.locator(".needs")).to_contain_text("1 vehicle is paused: V2.")
    console.check("start")
    console.follow("Racks example")
    expect(tab.locator("#found")).to_contain_text("TALL on the floor")


def test_a_lost_connection_is_shown_and_mends_itself(console_at, own_server):
    with Web(own_server.address) as web:
        tab = console_at(web).open("/")
        banner = tab.get_by_role("alert")
        for number, part in enumerate((own_server, web)):
            part.close()
            expect(banner).to_contain_text("The connection is lost")
            part.start()
            expect(banner).to_be_empty()
            web.call(RACKS + "LoadSite", {"site": f"after {number}", "slots": SLOTS})
            expect(tab.get_by_role("link", name=f"after {number}")).to_be_visible()


def test_a_tablet_that_wakes_without_a_connection_tells_the_age_of_what_it_shows(console_at, web):
    console = console_at(web, timezone_id="UTC")
    console.tab.clock.set_fixed_time("2099-12-30T06:00:00Z")
    tab = console.open("/racks")
    tab.route("**/racks", lambda route: route.abort())
    tab.clock.set_fixed_time("2099-12-31T09:00:00Z")
    expect(tab.get_by_role("alert")).to_contain_text("is from 30/12/2099, 06:00:00")


def test_a_page_that_was_opened_while_the_server_was_away_comes_by_itself(console_at, own_server):
    with Web(own_server.address) as web:
        own_server.close()
        console = console_at(web)
        expect(console.open("/racks").locator("main")).to_contain_text("does not answer")
        console.check("server away")
        own_server.start()
        expect(console.tab.get_by_role("heading", level=1)).to_have_text("Racks")


def test_a_read_only_token_signs_in_and_is_offered_no_change(console_at, tmp_path):

    guarded = Restartable(tmp_path, ["racks", "lanes"], access=Access(tokens=TOKENS))
    with guarded, Web(guarded.address) as web, connect(guarded.address, token=FULL) as client:
        example_sites.load_racks(client, MARKUP)
        example_sites.load_lanes(client, MARKUP)
        console = console_at(web)
        tab, site = console.open("/racks"), f"site={quote(MARKUP)}"
        console.check("sign in")

        def sign_in(token):
            tab.get_by_label("Token").fill(token)
            console.press("Sign in")

        def offered():
            found = set()
            for path in ("/", "/racks", f"/racks/site?{site}", "/lanes"):
                found |= {*posts(path)}
            for chosen in ("vehicle=V1", "lane=B01-001"):
                found |= {*posts(f"/lanes/site?{site}&{chosen}")}
            return found

        def posts(path):
            assert MARKUP in console.open(path).locator("main").inner_text()
            return tab.locator("[data-post]").evaluate_all("all => all.map(it => it.dataset.post)")

        sign_in("a-token-that-nobody-knows")
        expect(tab.locator("form[aria-busy]")).to_have_count(0)
        tab.wait_for_load_state("networkidle")  # a reload would take the message away
        expect(tab.locator(".refusal")).to_contain_text("does not know this token")
        sign_in(READ_ONLY)
        expect(tab.locator(".badge")).to_have_text("Read-only")
        assert offered() == {"/sign-out", "/racks/try"}
        assert tab.evaluate("document.cookie") == ""
        console.check("read-only")
        console.press("Sign out")
        sign_in(FULL)
        expect(tab.get_by_role("button", name="Sign out")).to_be_visible()
        assert offered() > {"/racks/hold", "/racks/delete", "/lanes/pause", "/lanes/close-lane"}


def test_a_page_of_another_site_can_neither_read_nor_change_nor_frame_anything(
    chromium, own_server
):
    """The other site is this same door under another name, without the door's own policy."""
    with Web(own_server.address) as web, chromium.new_context() as context:
        web.call(RACKS + "LoadSite", {"site": "secret", "slots": SLOTS})
        tab, other = context.new_page(), f"http://localhost:{web.port}/elsewhere"
        tab.route(
            other,
            lambda it: it.fulfill(
                body=f"<iframe src='{web.url}/'></iframe>", content_type="text/html"
            ),
        )
        tab.goto(other)
        tries = """async ([url, body]) => {
          const headers = { "Content-Type": "application/json" };
          const asked = [
            fetch(url + "ListSites", { method: "POST", body: "{}", headers }),
            fetch(url + "DeleteSite", { method: "POST", body, mode: "no-cors" }),
            fetch(new URL("/racks/delete", url), { method: "POST", body, mode: "no-cors" }),
            fetch(new URL("/racks", url)),
          ];
          const ends = await Promise.allSettled(asked.map(async (it) => (await it).text()));
          return ends.map((it) => it.value ?? "").join("");
        }"""
        assert tab.evaluate(tries, [web.url + RACKS, '{"site": "secret"}']) == ""
        assert "secret" not in tab.frames[1].content()
        assert web.send(RACKS + "GetSite", {"site": "secret"}).status == 200
