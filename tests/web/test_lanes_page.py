import threading

import pytest
from playwright.sync_api import expect

from palletwise.intake.examples import FOLDER
from palletwise.workflows import example_sites, virtual_fleet
from tests.browser import MARKUP
from tests.servers import eventually
from tests.web.doors import LANES

pytestmark = pytest.mark.slow

# Where a place of the floor is on the page, by the test's own sums: the floor is centred, with a
# margin, and north is up.
ON_THE_PAGE = """async ([site, x, y]) => {
  const plan = await (await fetch(`/lanes/plan?site=${site}`)).json();
  const numbers = [
    plan.lanes.map((it) => it.slice(3)),
    plan.paths.map((it) => it.slice(1, 5)),
    plan.points.map((it) => it.slice(1, 3)),
  ].flat(2);
  const [xs, ys] = [0, 1].map((axis) => numbers.filter((_, i) => i % 2 === axis));
  const [left, right, low, high] = [xs, ys].flatMap((it) => [Math.min(...it), Math.max(...it)]);
  const { clientWidth: width, clientHeight: height } = document.getElementById("floor");
  const scale = Math.min((width - 84) / (right - left), (height - 84) / (high - low));
  return {
    x: width / 2 + (x - (left + right) / 2) * scale,
    y: height / 2 - (y - (low + high) / 2) * scale,
  };
}"""
COLOUR = """([id, { x, y }]) => {
  const pixel = document.getElementById(id).getContext("2d").getImageData(x, y, 1, 1).data;
  return "#" + [...pixel.slice(0, 3)].map((it) => it.toString(16).padStart(2, "0")).join("");
}"""


@pytest.fixture
def call(server, web, site_name):
    example_sites.load_lanes(server.client, site_name)
    return lambda method, **fields: web.call(LANES + method, {"site": site_name, **fields})


@pytest.fixture
def console(console_at, web, call, site_name):
    console = console_at(web)
    console.open(f"/lanes/site?site={site_name}")
    expect(console.tab.locator("#floor")).to_have_attribute("data-drawn", "56 lanes, 6 vehicles")
    console.place = lambda x, y: console.tab.evaluate(ON_THE_PAGE, [site_name, x, y])
    console.panel = console.tab.locator("#panel")
    return console


def seek(console, name):
    console.tab.get_by_role("searchbox").fill(name)
    console.tab.keyboard.press("Enter")
    expect(console.panel).to_contain_text(name)


def test_a_vehicle_and_its_released_route_are_drawn_where_the_service_has_them(console, call):
    route = max(call("ListRoutes")["routes"], key=lambda it: int(it["release"]["released_step"]))
    name, released = route["release"]["vehicle"], int(route["release"]["released_step"])
    way = [(it["x_m"], it["y_m"]) for it in route["waypoints"] if int(it["step"]) <= released]
    start, end = console.place(*way[0]), console.place(*way[-1])
    beside_its_name = {"x": end["x"], "y": end["y"] + 8}

    def colour(at):
        return console.tab.evaluate(COLOUR, ["traffic", at])

    assert colour(end) == "#2a9d8f"
    console.tab.locator("#floor").click(position=start)
    expect(console.panel.get_by_role("heading").first).to_contain_text(f"Vehicle {name}")
    console.check("lanes vehicle")
    call("ReportProgress", progress=[{"vehicle": name, "reached_step": released}])
    eventually(lambda: colour(beside_its_name) in ("#17665c", "#e3bb3c"))  # working, or waiting


def test_a_vehicle_and_a_task_say_what_they_wait_for(console, call):
    route = next(it for it in call("ListRoutes")["routes"] if it["release"]["waits_for"])
    name, other = route["release"]["vehicle"], route["release"]["waits_for"]
    call(
        "ReportProgress",
        progress=[{"vehicle": name, "reached_step": route["release"]["released_step"]}],
    )
    console.follow(name)
    expect(console.panel).to_contain_text(f"It waits for {other}")
    expect(console.panel.locator(".state").first).to_have_text("waiting")
    expect(console.panel).not_to_contain_text("What needs a person")  # to give way is usual
    call("AddTasks", tasks=[{"kind": "TASK_KIND_FETCH", "sku": MARKUP}])
    console.tab.locator("#tasks").get_by_role("link", name=MARKUP).click()
    expect(console.panel).to_contain_text("It waits for stock")
    console.check("lanes task")


def test_a_vehicle_is_paused_and_told_to_go_on(console, call):
    def command():
        return call("ListVehicles")["vehicles"][0]["command"]

    seek(console, "V1")
    console.press("Pause V1")
    expect(console.tab.locator("#said")).to_contain_text("This is not an emergency stop")
    assert command() == "COMMAND_PAUSE"
    console.press("Let it go on")
    expect(console.tab.locator("#said")).to_contain_text("V1 is told to go on.")
    assert command() == "COMMAND_RESUME"


def test_a_lane_is_closed_with_a_click_on_it_and_opened_again(console, call):
    def closed():
        lanes = call("ListLanes")["lanes"]
        return [(it["lane"], it["close_reason"]) for it in lanes if it["storing_closed"]]

    lane = next(it for it in call("GetFloor")["floor"]["lanes"] if it["lane"] == "B01-001")
    inside = console.place(lane["x_m"] + 4 * (1 if lane["heading_deg"] == 0 else -1), lane["y_m"])
    console.tab.locator("#floor").click(position=inside)
    expect(console.panel).to_contain_text("Lane B01-001")
    console.panel.get_by_label("Reason").fill(MARKUP)
    # What is typed outlives the page's refreshes.
    call("AddTasks", tasks=[{"kind": "TASK_KIND_FETCH", "sku": "NONE"}])
    expect(console.tab.locator("#tasks")).to_contain_text("NONE")
    console.press("Close the lane")
    expect(console.panel).to_contain_text(f"closed for storing and fetching ({MARKUP})")
    assert closed() == [("B01-001", MARKUP)]
    console.check("lanes closed")
    console.press("Open the lane")
    expect(console.tab.locator("#said")).to_contain_text("open again")
    assert closed() == []


def test_a_path_is_closed_and_opened_again(console, call):
    name = next(it["path"] for it in call("GetFloor")["floor"]["paths"] if it["path"])
    seek(console, name)
    console.press("Close the path")
    expect(console.panel).to_contain_text(f"Path {name} is closed")
    console.check("lanes path")
    assert [it["path"] for it in call("GetSite")["site"]["closed_paths"]] == [name]
    console.press("Open the path")
    expect(console.tab.locator("#said")).to_contain_text("open again")
    assert call("GetSite")["site"]["closed_paths"] == []


def test_a_flagged_task_is_resolved_after_a_question_that_says_what_becomes_of_its_pallet(
    console_at, web, site_name
):
    def call(method, **fields):
        return web.call(LANES + method, {"site": site_name, **fields})

    console = console_at(web)
    console.open("/lanes").locator("input[name=site]").fill(site_name)
    for label in "Lanes", "Paths", "Points":
        console.upload(
            label, "export.txt", (FOLDER / f"lanes-site/{label.lower()}.csv").read_bytes()
        )
    console.press("Load the site")
    console.follow(f"Open site {site_name}")
    call("RegisterVehicles", vehicles=["V1"])
    [task] = call("AddTasks", tasks=[{"kind": "TASK_KIND_STORE", "sku": "K", "pallet": "P"}])[
        "tasks"
    ]
    call("PickUp", task_id=task["task_id"])
    call("ReportVehicle", vehicle="V1", state="VEHICLE_STATE_FAILED", reason="a flat tyre")
    panel = console.tab.locator("#panel")
    expect(panel).to_contain_text("This site has no traffic control")
    panel.get_by_role("link", name="Flagged: store P").click()
    expect(panel).to_contain_text("It waits for a person")
    console.check("lanes flagged")
    console.press("It has failed")
    expect(console.tab.get_by_role("dialog")).to_contain_text("Its pallet leaves the stock.")
    console.answer("Book this task as failed?", "No, go back")
    panel.get_by_label("The pallet's lane").fill(task["lane"])
    console.press("It is done")
    console.answer("Book this task as done?", "Book it")
    expect(panel).to_contain_text("Task done")
    assert [(it["pallet"], it["lane"]) for it in call("ListStock")["pallets"]] == [
        ("P", task["lane"])
    ]


def test_the_floor_moves_by_keys_and_by_fingers(console_at, web, call, site_name):
    console = console_at(web, has_touch=True)
    floor = console.open(f"/lanes/site?site={site_name}").locator(
        "#floor[data-drawn*='6 vehicles']"
    )
    lane = next(it for it in call("GetFloor")["floor"]["lanes"] if it["lane"] == "B01-007")
    floor.wait_for()
    inside = console.tab.evaluate(ON_THE_PAGE, [site_name, lane["x_m"] + 4, lane["y_m"]])
    floor.press("ArrowLeft")
    floor.press("ArrowUp")
    floor.tap(position={"x": inside["x"] + 60, "y": inside["y"] + 60})
    expect(console.tab.locator("#panel")).to_contain_text("Lane B01-007")


def test_the_vehicles_of_a_running_fleet_keep_moving(console, server, site_name):
    def picture():
        return console.tab.locator("#traffic").evaluate("it => it.toDataURL()")

    stop, seen = threading.Event(), set()
    fleet = threading.Thread(target=virtual_fleet.drive, args=[server.client, site_name, stop])
    fleet.start()
    try:
        eventually(lambda: seen.add(picture()) or len(seen) > 30)
    finally:
        stop.set()
        fleet.join()
    assert len(seen) > 30
