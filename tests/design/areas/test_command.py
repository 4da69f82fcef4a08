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


def test_the_papers_example_has_the_findings_that_the_manual_states(cli):
    answer = cli.json("design", "areas", FOLDER / "areas-paper" / "study.toml")
    plans = answer["alternatives"]
    kinds = [{c: a["equipment"] for a in plan["areas"] for c in a["classes"]} for plan in plans]
    on_ground = [[c for c, kind in plan.items() if kind == "EQUIPMENT_GROUND"] for plan in kinds]
    assert on_ground[:2] == [[], ["High_LU_High_Stock"]]
    assert (on_ground.count([]), on_ground.count(["High_LU_High_Stock"])) == (3, 7)
    assert {len(plan["areas"]) for plan in plans} == {3, 4}
    assert plans[-1]["yearly_cost"] < 1.01 * plans[0]["yearly_cost"]
    assert answer["stepwise_yearly_cost"] == pytest.approx(plans[0]["yearly_cost"])


def test_the_picking_example_reads_well(cli):
    text = cli.text("design", "areas", FOLDER / "areas-picking" / "study.toml")
    for words in "proven over all", "shelving with cart", "420 lines an hour", "20% more stock":
        assert words in text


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
        classes=[goods(articles=900, lines_per_hour=200)],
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
    assert racks_m2 == pytest.approx(2 * plan.aisles * plan.bays_per_side * bay_m2)


def test_the_demo_gives_the_answer_and_leaves_a_report(designer, tmp_path):
    lines = demo.storage_areas(designer.client, tmp_path / "areas.html")
    assert lines[0] in (tmp_path / "areas.html").read_text(encoding="utf-8")
