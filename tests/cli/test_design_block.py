import shlex
import uuid
from pathlib import Path

import pytest
from typer.testing import CliRunner

from palletwise.cli.design import demo
from palletwise.cli.main import app
from tests.browser import MARKUP
from tests.servers import Command, Restartable

pytestmark = pytest.mark.slow

HALL = """
[building]
length_m = 40
width_m = 24
clear_height_mm = 3000
pallet_pitch_mm = 1000
aisle_width_mm = 2000
[rules]
rule_set = "nearest"
speed_m_s = 1
"""
RATES = '[flows]\nskus_table = "skus.csv"\n[run]\ndays = 8\nreplications = 3\n'
SKUS = """Material,Height (m),Stack height,Batch size,Demand per week,Production per hour
007,1,2,200,700,30
B,0.9,3,300,1400,
"""
SEARCH = "[search]\ntries = 12\n[prices]\ntravel_per_km = 1\nspace_per_m3_year = 10\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Restartable(tmp_path_factory.mktemp("data"), ["design", "lanes"], workers=1) as server:
        yield server


@pytest.fixture
def cli(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("skus.csv").write_text(SKUS)
    return Command({"PALLETWISE_SERVER": server.address, "PALLETWISE_SITE": uuid.uuid4().hex})


def study(more, flows=RATES, top="vehicles = 3\n"):
    Path("study.toml").write_text(top + HALL + flows + more)
    return "study.toml"


def test_a_simulation_reads_rates_in_their_units_and_names_what_cannot_keep_up(cli):
    path = study('[[layouts]]\nbays = 4\n[[layouts]]\nname = "Tiny"\nbay_depths = [1, 1]\n')
    good, tiny = cli.json("design", "simulate", path)["layouts"]
    assert good["bay_depths"] == [9, 9, 8, 8]
    assert good["moves"]["mean"] == pytest.approx(2 * 300 * 7, rel=0.1)
    assert (good["keeps_up"], tiny["keeps_up"], "floor" in good) == (True, False, False)
    answer, *rest = cli.text("design", "simulate", path).splitlines()
    assert answer.startswith(f"4 bays: {good['waste_m3']['mean']:,.0f} m³ of waste")
    assert rest[0].startswith("On 40 × 24 m it has 80 lanes, with 680 places on the ground.")
    first = next(line for line in rest if line.startswith("Warning"))
    assert first.startswith("Warning: Layout 'Tiny': It cannot keep up, as it is short of room")
    assert "Against 4 bays, on the same flows" in rest


def test_with_a_calendar_a_weeks_demand_falls_into_its_working_days(cli):
    calendar = '[[layouts]]\nbays = 4\n[calendar]\nshifts = ["06:00-22:00"]\n'
    path = study(calendar, RATES.replace("days = 8", "days = 77\nwarm_up_days = 7"))
    result = cli.json("design", "simulate", path)
    assert result["layouts"][0]["moves"]["mean"] == pytest.approx(2 * 2_100 * 10, rel=0.04)
    assert result["calendar"]["days_per_week"] == 5
    assert "Vehicles work 06:00-22:00 on 5 days a week." in cli.text("design", "simulate", path)


def test_a_searched_layout_goes_live_and_its_history_is_studied_again(cli, server):
    words = [
        "design",
        "layout",
        study(SEARCH),
        "--floor-out",
        "my floor",
        "--server",
        server.address,
    ]
    said = CliRunner().invoke(app, words)
    assert said.stdout.startswith("Recommended: ")
    found = cli.json("design", "layout", "study.toml")
    chosen = found["front"][found["recommended"]]
    site = cli.json(*shlex.split(said.stderr.partition("Load it: palletwise ")[2]))["site"]
    assert site["settings"]["rules"] == chosen["rules"]

    cli.text("lanes", "register", "V1")
    asked = [("store", f"P{i}", "--sku", "007") for i in range(5)] + [("fetch", "--sku", "007")] * 2
    lanes = []
    for request in asked:
        [task] = cli.json("lanes", *request)["tasks"]
        cli.text("lanes", "pick-up", task["task_id"])
        lanes.append(cli.json("lanes", "finish", task["task_id"])["task"]["lane"])
    cli.text("lanes", "export", "past")

    flows = '[flows]\nreplay_folder = "past"\n[run]\nreplications = 1\ntravel_spread = 0\n'
    rule = f'rules.lane_rule = "{chosen["rules"]["lane_rule"]}"\n'
    live = f'[[layouts]]\nfloor_folder = "past"\nfloor_area_m2 = 960\n{rule}'
    drawn = f"[[layouts]]\nbay_depths = {chosen['bay_depths']}\n{rule}"
    path = study(f"{live}{drawn}cross_aisles = {chosen['cross_aisles']}\n", flows, "vehicles = 1\n")
    exported, again = cli.json("design", "simulate", path)["layouts"]
    assert (exported["name"], exported["moves"]["mean"]) == ("past", 7)
    assert exported["unserved_moves"]["mean"] == 0
    assert exported["aisles_m3"] == pytest.approx(chosen["aisles_m3"])
    assert (exported["waste_m3"], exported["travel_km"]) == (again["waste_m3"], again["travel_km"])
    flags = "--pallet-pitch-mm 1000 --vehicles 1 --rules nearest --moves-out moves.csv".split()  # noqa: SIM905
    rule = chosen["rules"]["lane_rule"].removeprefix("LANE_RULE_").lower().replace("_", "-")
    replayed = cli.json("design", "replay", "past", *flags, "--lane-rule", rule)
    assert 1000 * exported["travel_km"]["mean"] == pytest.approx(7 * replayed["metres_per_move"])
    assert [row.split(",")[3] for row in Path("moves.csv").read_text().split()[1:]] == lanes


def test_a_fault_is_named_by_its_file_and_row_or_key(cli):
    path = study("[[layouts]]\nbays = 5\n")
    assert "study.toml: layouts[0].bays: bays stand back to back" in cli.refusal(
        "design", "simulate", path
    )
    Path("skus.csv").write_text(SKUS + "C,3.5,1,10,10,\n")
    assert "skus.csv, row 4, column 'Height (m)': 'C' is over" in cli.refusal(
        "design", "simulate", path
    )
    Path("skus.csv").write_text(SKUS.replace("Demand per week", "Demand"))
    assert "has no unit" in cli.refusal("design", "simulate", path)


def test_a_stray_lane_is_named_in_its_own_floors_table(cli):
    path = study("[[layouts]]\nbays = 2\n[[layouts]]\nbays = 4\n")
    cli.text("design", "simulate", path, "--floor-out", "a", "--choose", 1)
    cli.text("design", "simulate", path, "--floor-out", "b", "--choose", 2)
    assert [Path(name, "lanes.csv").read_text().count("\n") - 1 for name in "ab"] == [40, 80]
    assert "not empty" in cli.refusal("design", "simulate", path, "--floor-out", "a")
    with Path("a/lanes.csv").open("a") as file:
        file.write("lost,3,99,99,,\n")
    path = study('[[layouts]]\nfloor_folder = "a"\n[[layouts]]\nfloor_folder = "b"\n')
    assert "a/lanes.csv, row 42: 'lost' is off every path" in cli.refusal(
        "design", "simulate", path
    )


def test_a_search_that_finds_nothing_says_so_and_writes_no_floor(cli, server):
    path = study("[search]\ntries = 3\nmax_wait_s = 0\n")
    words = ["design", "layout", path, "--floor-out", "floor", "--server", server.address]
    said = CliRunner().invoke(app, words)
    assert said.stdout.startswith("None of 3 layouts keeps up within the limit on waiting.")
    assert (said.exit_code, Path("floor").exists()) == (1, False)


@pytest.mark.parametrize(
    ("command", "more", "shown"),
    [
        (
            "simulate",
            f"[[layouts]]\nbays = 4\n[[layouts]]\nbays = 2\nname = '{MARKUP}'\n",
            "Waste against travel",
        ),
        ("layout", f"{SEARCH}[baseline]\nbays = 6\nname = '{MARKUP}'\n", "The best layouts"),
        ("fleet", "[layout]\nbays = 4\n[target]\np95_wait_s = 300\n", "Mean wait for a vehicle"),
    ],
    ids=["simulate", "layout", "fleet"],
)
def test_the_report_opens_and_shows_names_as_text(command, more, shown, cli, browse):
    Path("skus.csv").write_text(SKUS.replace("007", MARKUP))
    path = study(more, top="" if command == "fleet" else "vehicles = 3\n")
    answer = cli.text("design", command, path, "--report", "page.html").splitlines()[0]
    text = browse("page.html").inner_text("body")
    for part in (answer, shown, MARKUP, "The floor", "Waste by cause", "The longest queues"):
        assert part in text


def test_the_demo_beats_its_baseline(server, tmp_path):
    answer, gain = demo.block_layout(server.client, tmp_path / "demo.html")
    assert answer.startswith("Recommended: ")
    assert "less waste" in gain
    assert "less travel" in gain
    assert "The best layouts" in (tmp_path / "demo.html").read_text()
