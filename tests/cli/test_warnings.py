"""Every study, replay and plan says what it assumed: in JSON, on the screen and in its report."""

import html
import re
from pathlib import Path

import pytest

from palletwise.api.design.v1.design_pb2 import StudyResult
from palletwise.design import operations
from palletwise.runtime.service_names import ServiceName
from tests.servers import Command, Restartable

HALL = """
[building]
length_m = 30
width_m = 20
clear_height_mm = 3000
[run]
days = 2
replications = 1
[flows]
skus_table = "rates.csv"
"""
RACK = "[rack]\ntop_beam_height_mm = 3000\npallets_per_level = 1\nbeam_thickness_mm = 100\n"
FILES = {
    "slots.csv": "slot,height_mm\nS,2000",
    "lanes.csv": "lane,depth,x_m,y_m\nL,1,5,0",
    "paths.csv": "x1_m,y1_m,x2_m,y2_m\n0,0,9,0",
    "points.csv": "point,kind,x_m,y_m\nI,inbound,0,0\nO,outbound,9,0\nX,overflow,8,0",
    "skus.csv": "sku,height_mm\nA,1000",
    "moves.csv": "time,direction,sku,Colour\n2030-01-01,out,B,\n"
    + "".join(f"2030-01-0{day},in,A,red\n" for day in (2, 3)),
    "stock.csv": "channel,position,sku,Colour\n1,1,A,red\n2,1,B,\n2,2,B,",
    "demand.csv": "sku,period,pallets\nA,1,1",
    "rates.csv": "sku,height_mm,demand_per_day,batch_pallets,Colour\nA,1000,50,20,red",
    "articles.csv": "sku,height_mm,stock,Colour\nA,1000,50,red",
    "simulate.toml": f"vehicles = 2\n{HALL}[[layouts]]\nbays = 2",
    "layout.toml": f"vehicles = 2\n{HALL}[search]\ntries = 2",
    "fleet.toml": f"{HALL}[layout]\nbays = 2\n[target]\nmean_wait_s = 9000\nmax_vehicles = 2",
    "racks.toml": f'target_rack_share = 0.9\n{RACK}[pallets]\nreplay_folder = "."',
    "areas.toml": 'articles = "articles.csv"',
}
ON_A_FLOOR = (
    "stack height .* 2 SKUs",
    "1 move still waited",
    "no room for 1 arriving",
    "never block",
)
IN_A_HALL = "24 hours a day", "never block each other", "One replication", "stack height"


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    with Restartable(tmp_path_factory.mktemp("data"), list(ServiceName), workers=1) as server:
        yield server


@pytest.fixture
def cli(everything, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        Path(name).write_text(content)
    return Command({"PALLETWISE_SERVER": everything.address})


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("racks replay {}", ["1 retrieval found no pallet"]),
        ("lanes replay {}", ON_A_FLOOR),
        ("design replay {}", ON_A_FLOOR),
        ("shuttle plan {}/stock.csv demand.csv", ["assumed to have 2 channels", "assumed to be 2"]),
        ("design simulate {}/simulate.toml", IN_A_HALL),
        ("design layout {}/layout.toml", IN_A_HALL),
        ("design fleet {}/fleet.toml", IN_A_HALL),
        ("design racks {}/racks.toml", ["taken as the opening stock", "same real pallets"]),
        (
            "design areas {}/areas.toml",
            ["only space counts", "prices. have built-in.*land_per_m2", "Euro pallet"],
        ),
    ],
)
def test_the_warnings_stand_beside_the_answer(cli, tmp_path, line, expected):
    words = line.format(tmp_path).split()
    warnings = cli.json(*words)["warnings"]
    for pattern in (r"^\w+\.csv: These columns are ignored: 'Colour'\.$", *expected):
        assert any(re.search(pattern, warning) for warning in warnings), pattern
    assert str(tmp_path) not in "".join(warnings)
    beside_the_answer = cli.text(*words, "--report", "r.html").split("\n\n")[0].splitlines()
    assert [it[9:] for it in beside_the_answer if it.startswith("Warning: ")] == warnings
    head = re.search(r"<header>(.*)</header>", Path("r.html").read_text(), re.DOTALL)[1]
    items = re.findall("<li>.*", re.sub("</?code>", "`", head))
    assert [html.unescape(re.sub("<.*?>", "", it)) for it in items] == warnings


def test_the_notes_of_a_rack_study_stay_filled(cli):
    result = cli.json("design", "racks", "racks.toml")
    assert result["notes"]
    assert set(result["notes"]) < set(result["warnings"])


def test_a_job_that_is_fetched_later_has_the_warnings_about_its_files(cli):
    job = cli.json("design", "areas", "areas.toml", "--detach")["name"]
    assert "'Colour'" in cli.json("design", "areas", "--job", job)["warnings"][1]


@pytest.mark.parametrize(
    ("kind", "said"), [("racks", "same real"), ("fleet", "An earlier version")]
)
def test_a_result_that_was_stored_without_warnings_does_not_look_safe(cli, monkeypatch, kind, said):
    def as_before(jobs, job, outcome, end=operations.end):
        if isinstance(outcome, StudyResult):
            getattr(outcome, kind).ClearField("warnings")
        return end(jobs, job, outcome)

    monkeypatch.setattr(operations, "end", as_before)
    assert said in " ".join(cli.json("design", kind, f"{kind}.toml")["warnings"])


def test_a_rack_study_with_too_little_opening_stock_warns_of_it(cli):
    Path("opening_stock.csv").write_text("sku\nA")
    assert "1 retrieval found no pallet" in cli.text("design", "racks", "racks.toml")


def test_a_study_of_a_whole_history_warns_of_moves_that_were_never_done(cli):
    Path("opening_stock.csv").write_text("sku\nA")
    Path("skus.csv").write_text("sku,height_mm,stack_height\nA,1000,2\nB,1000,2")
    past = HALL.replace("days = 2\n", "").replace('skus_table = "rates.csv"', 'replay_folder = "."')
    Path("past.toml").write_text(f"vehicles = 2\n{past}[[layouts]]\nbays = 2")
    said = " ".join(cli.json("design", "simulate", "past.toml")["warnings"])
    assert "1 move still waited" in said
    assert "stack height" not in said


def test_opening_stock_at_the_overflow_point_is_no_lack_of_room(cli):
    Path("opening_stock.csv").write_text("sku,pallets,lane\nA,5,X")
    Path("moves.csv").write_text("time,direction,sku\n2030-01-01,in,A")
    said = " ".join(cli.json("design", "replay", ".")["warnings"])
    assert "starts with 5 pallets at the overflow point" in said
    assert "no room" not in said


def test_an_area_study_names_the_winners_prices_that_are_not_its_own(cli):
    Path("areas.toml").write_text(
        'articles = "articles.csv"\nuse_equipment = ["pallet-rack"]\nuse_vehicles = ["mine"]\n'
        '[[vehicles]]\nname = "mine"\nlike = "reach-truck-7"\nprice = 30000'
    )
    warnings = cli.json("design", "areas", "areas.toml")["warnings"]
    assert any(re.fullmatch("These prices are built-in.*: pallet-rack.", it) for it in warnings)
