"""`palletwise design areas` and its report, through a real server."""

import csv
from pathlib import Path

import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.cli.design import demo
from palletwise.intake.examples import FOLDER
from palletwise.reports.pages import areas as report
from tests.browser import MARKUP
from tests.design.areas.studies import goods, planned
from tests.servers import Command, Restartable

pytestmark = pytest.mark.slow

SMALL = 'articles = "articles.csv"\nuse_vehicles = ["forklift-5", "cart"]\noperation.shifts = 2\n'


@pytest.fixture(scope="module")
def designer(tmp_path_factory):
    with Restartable(tmp_path_factory.mktemp("data"), ["design"]) as server:
        yield server


@pytest.fixture
def cli(designer):
    return Command({"PALLETWISE_SERVER": designer.address})


def study_of(folder, table):
    (folder / "articles.csv").write_text(table)
    (folder / "study.toml").write_text(SMALL)
    return folder / "study.toml"


def test_the_papers_example_has_those_of_its_findings_that_hold_here(cli):
    """Section 7 of the paper, about its ten best warehouses. The manual lists the others."""
    plans = cli.json("design", "areas", FOLDER / "areas-paper" / "study.toml")["alternatives"]
    assert len(plans) == 10
    assert plans[-1]["yearly_cost"] < 1.01 * plans[0]["yearly_cost"]
    for plan in plans:
        kinds = {name: area["equipment"] for area in plan["areas"] for name in area["classes"]}
        assert kinds["Low_LU_Low_Stock"] == kinds["High_LU_Low_Stock"] == "EQUIPMENT_PALLET_RACK"
        assert len(plan["areas"]) in (3, 4)
        assert max(len(area["classes"]) for area in plan["areas"]) <= 2


def test_the_picking_example_reads_well(cli):
    text = cli.text("design", "areas", FOLDER / "areas-picking" / "study.toml")
    for words in "Every way to share", "shelving with cart", "lines an hour", "20% more stock":
        assert words in text


def test_the_answer_names_its_articles_and_states_what_it_assumed(cli, tmp_path):
    table = "sku,height_mm,stock\nTALL,2400,1\nMOST,1000,9\n"
    table += "".join(f"S{n},1000,2\n" for n in range(200))
    text = cli.text("design", "areas", study_of(tmp_path, table), "--report", tmp_path / "r.html")
    for words in (
        "Tallest: TALL (2,400 mm)",
        "Most stock: MOST (9)",
        "800 mm wide and 1,200 mm deep, with 75 mm beside it and 100 mm above it",
        "An aisle is 3.4 m wide, and the area has 1 cross-aisle of 3.4 m",
    ):
        assert words in " ".join(text.split())
        assert words in (tmp_path / "r.html").read_text(encoding="utf-8")


MASTER = "sku,height_mm,length_mm,width_mm\nA,900,1500,1100\n"
MOVES = "time,direction,sku,pallets\n2030-01-01,in,A,9\n2030-01-09,out,A,1\n"


@pytest.mark.parametrize(
    "files",
    [
        {
            "study.toml": '[[classes]]\nname = "A"\narticles = 1\nstock_per_article = 9\n'
            "height_mm = 900\nlength_mm = 1100\nwidth_mm = 1500"
        },
        {"a.csv": "sku,stock,height_mm,length_mm,width_mm\nA,9,900,1500,1100"},
        {"a.csv": "sku,stock\nA,9", "master.csv": MASTER},
        {"moves.csv": MOVES, "skus.csv": MASTER},
        {
            "moves.csv": "time,direction,sku,width_mm\n2030-01-01,in,A,1100\n2030-01-09,out,A,",
            "skus.csv": "sku,height_mm,length_mm\nA,900,1500",
        },
    ],
    ids=["classes", "articles", "master", "history", "width of a move"],
)
def test_a_pallets_real_footprint_reaches_the_ground(cli, tmp_path, files):
    goods = 'articles = "a.csv"' if "a.csv" in files else 'replay_folder = "."'
    study = 'use_equipment = ["ground"]\n' + files.get("study.toml", goods)
    for name, content in (files | {"study.toml": study}).items():
        (tmp_path / name).write_text(content)
    master = ("--skus", tmp_path / "master.csv") if "master.csv" in files else ()
    answer = cli.json("design", "areas", tmp_path / "study.toml", *master)
    plan = answer["alternatives"][0]["areas"][0]["geometry"]
    assert {plan["unit_front_mm"], plan["unit_depth_mm"]} == {1100, 1500}
    assert plan["bay_length_mm"] == plan["unit_front_mm"] + 100
    assert "Euro" not in "".join(answer["warnings"])


@pytest.mark.parametrize("stocks", [("12.375", "4.125"), ("1.238E+01", "4.120E+00")])
def test_a_mean_stock_may_have_three_decimals(cli, tmp_path, stocks):
    table = "sku,height_mm,stock\nA,1400,{}\nB,1100,{}\n".format(*stocks)
    areas = cli.json("design", "areas", study_of(tmp_path, table))["alternatives"][0]["areas"]
    assert sum(area["stock_units"] for area in areas) == pytest.approx(16.5)


def test_the_manuals_study_works(cli, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "areas.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(manual.split("```toml")[1].split("```")[0])
    assert "has 2 areas" in cli.text("design", "areas", tmp_path / "study.toml")


def test_a_table_of_articles_is_read_as_people_write_it(cli, tmp_path):
    table = (
        "Material;Height (cm);Mean stock;Moves per day;Length (m);Width (m);Picks/year\n"
        "007;150;12,5;32;;;\n"
        "008;30;2;;0,6;0,4;8000\n"
    )
    out = tmp_path / "areas.csv"
    answer = cli.json("design", "areas", study_of(tmp_path, table), "--out", out)
    box, pallet = answer["study"]["classes"]
    assert (pallet["height_mm"], pallet["stock_per_article"]) == (1500, 12.5)
    assert (pallet["moves_per_hour"], box["lines_per_hour"]) == (2, 2)  # in 16 hours a day
    rows = {row["sku"]: row for row in csv.DictReader(out.read_text().splitlines())}
    assert (rows["007"]["class"], rows["008"]["equipment"]) == (pallet["name"], "shelving")
    assert {row["area"] for row in rows.values()} == {"1", "2"}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("sku,height_mm,stock\nA,900,1\nB,7000,1\n", "row 3: nothing can store 'B'"),
        ("sku,height_mm,stock,moves\nA,900,1,4\n", "has no unit"),
        ("sku,height_mm,stock\n", "has no articles"),
    ],
)
def test_a_fault_in_the_table_is_told_by_its_place(cli, tmp_path, table, words):
    assert words in cli.refusal("design", "areas", study_of(tmp_path, table))


def test_the_report_shows_the_answer_and_names_as_text(browse):
    study = pb.AreaStudy(
        classes=[goods(MARKUP), goods("B", lines_per_hour=30)],
        vehicles=[{"name": MARKUP, "like": "reach-truck-7"}],
        use_vehicles=[MARKUP, "cart"],
        prices={"currency": MARKUP},
    )
    result = planned(study, scenarios=True)
    tab = browse(report.page(result, {"Study": "study.toml"}))
    cost = result.alternatives[0].yearly_cost
    assert f"costs {cost:,.0f} {MARKUP} a year" in tab.inner_text("h1")
    assert tab.locator(".sketch").count() == len(result.alternatives[0].areas)
    assert tab.locator(".barlayer .point").count() == 2 * 7 * len(result.alternatives)


@pytest.mark.parametrize("layout", [pb.AREA_LAYOUT_ACROSS, pb.AREA_LAYOUT_ALONG])
def test_a_footprint_is_drawn_to_scale(layout):
    study = pb.AreaStudy(
        classes=[
            goods(articles=900, lines_per_hour=200),
            goods("Deep", articles=1, length_mm=1500, width_mm=1500),
        ],
        use_vehicles=["reach-truck-7", "cart"],
        building={"layouts": [layout]},
        operation={"routings": [pb.AREA_ROUTING_MIDPOINT]},
    )
    result = planned(study)
    plan = result.alternatives[0].areas[0].geometry
    (sketch,) = report.page(result, {}).pictures[0].sketches
    assert sketch.bounds[2:] == pytest.approx((plan.width_m, plan.depth_m), abs=0.01)
    racks_m2 = 0
    for shape in (shape for shape in sketch.shapes[1:] if shape.path.endswith("Z")):
        (x, y), _, (far_x, far_y), _ = (map(float, p.split(",")) for p in shape.path[1:-1].split())
        racks_m2 += abs((far_x - x) * (far_y - y))
    bay_m2 = plan.bay_length_mm * plan.bay_depth_mm / 1e6
    last_aisles = 2 if layout == pb.AREA_LAYOUT_ALONG else 1
    deeper_m2 = last_aisles * plan.bay_length_mm * (1500 - plan.unit_depth_mm) / 1e6
    assert racks_m2 == pytest.approx(2 * plan.bays_per_side * (plan.aisles * bay_m2 + deeper_m2))


def test_the_demo_gives_the_answer_and_leaves_a_report(designer, tmp_path):
    lines = demo.storage_areas(designer.client, tmp_path / "areas.html")
    assert lines[0] in (tmp_path / "areas.html").read_text(encoding="utf-8")
