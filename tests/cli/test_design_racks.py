import re
from pathlib import Path

import numpy as np
import pytest

from palletwise.cli.design import demo
from tests.browser import MARKUP
from tests.racks.site import Site
from tests.servers import Command, Restartable

pytestmark = pytest.mark.slow

RACK = """
[rack]
top_beam_height_mm = 4500
beam_thickness_mm = 100
pallets_per_level = 2
clearance_mm = 50
"""
DRAWN = """
[pallets]
arrivals_per_hour = 2
stay_hours = { exponential = { mean = 6 } }
height_mm = { uniform = { min = 800, max = 1800 } }
"""


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    with Restartable(tmp_path_factory.mktemp("data"), ["racks", "design"]) as server:
        yield server


@pytest.fixture
def cli(both, site_name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command({"PALLETWISE_SERVER": both.address, "PALLETWISE_SITE": site_name})


def study(text, name="study.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def evaluation(banks, pallets):
    listed = "".join(f"[[banks]]\nclear_heights_mm = {b['clear_heights_mm']}\n" for b in banks)
    return study(f'method = "evaluate"\n{RACK}{listed}[pallets]\n{pallets}')


def test_a_design_is_loaded_run_exported_and_studied_again(cli, both, site_name):
    first = study(f"target_rack_share = 0.8\nsimulated_pallets = 50000\n{RACK}{DRAWN}")
    design = cli.json("design", "racks", first, "--slots-out", "slots.xlsx")
    cli.text("racks", "load", "slots.xlsx", "--clearance-mm", 50)

    site, rng, stock, slots = Site(both, site_name), np.random.default_rng(1), [], []
    for n in range(40):
        slots.append(site.store(f"P{n}", rng.integers(800, 1800), sku=f"K{n}"))
        stock.append(f"K{n}")
        if len(stock) > design["slots"]:
            retrieval = site.Retrieve(sku=stock.pop(rng.integers(len(stock))), pallets=1)
            site.Confirm(reservation_id=retrieval.reservations[0].reservation_id)
    assert len(set(slots) - {""}) == design["slots"]
    cli.text("racks", "export", "history")

    history = 'replay_folder = "history"\nwarm_up_hours = 0\n'
    again = cli.json("design", "racks", evaluation(design["banks"], history))
    assert again["rack_share"]["mean"] == 1 - slots.count("") / 40 < 1
    whole = cli.json("design", "racks", study(f"target_rack_share = 1\n{RACK}[pallets]\n{history}"))
    assert whole["rack_share"]["mean"] == 1
    assert whole["slots"] > design["slots"]


def test_a_replay_folder_loses_the_pallets_that_racks_replay_does(cli):
    """Moves out go by name, lot, expiry and age, and many share one time."""
    rng, rows = np.random.default_rng(2), ["time,direction,sku,pallet,height_mm,lot,expires"]
    for n in range(600):
        start = f"2099-01-{1 + n // 40:02},{'in' if n % 2 else 'out'},K{rng.integers(2)}"
        lot, expires = rng.choice(["", "", "A", "B"]), rng.choice(["", "2099-06-01", "2099-05-01"])
        name = f"P{n}" if n % 2 else rng.choice(["", "", f"P{n - 5}"])
        rows.append(f"{start},{name},{rng.integers(800, 1800)},{lot},{expires}")
    Path("site").mkdir()
    Path("site/moves.csv").write_text("\n".join(rows))
    Path("site/opening_stock.csv").write_text("sku,pallets,height_mm\nK0,6,900\nK1,6,1500\n")
    path = evaluation([{"clear_heights_mm": [1100, 1300, 1500]}] * 2, 'replay_folder = "site"')
    result = cli.json("design", "racks", path, "--slots-out", "site/slots.csv")
    replay = cli.json("racks", "replay", "site", "--clearance-mm", 50)
    assert replay["floor_putaways"] > 10
    assert result["rack_share"]["mean"] == pytest.approx(1 - replay["floor_putaways"] / 300)


def mixed_site(rng, named):
    """Three widths and four SKUs. Moves out name a pallet, or else only a SKU."""
    rows, stock = ["time,direction,sku,pallet,height_mm,width_mm"], []
    for n in range(900):
        time = f"2099-01-01 {n // 60:02}:{n % 60:02}"
        if len(stock) > rng.integers(15, 75):
            sku, name = stock.pop(rng.integers(len(stock)))
            rows.append(f"{time},out,{sku},{name * named},,")
        else:
            stock.append((f"K{rng.integers(4)}", f"P{n}"))
            size = f"{rng.integers(800, 1500)},{rng.choice(['900', '900', '1100', '1350', ''])}"
            rows.append(f"{time},in,{','.join(stock[-1])},{size}")
    Path("site").mkdir()
    Path("site/moves.csv").write_text("\n".join(rows))


@pytest.mark.parametrize(
    ("rack", "banks", "named"),
    [
        ("beam_width_mm = 2700", 4, False),
        ("double_deep = true", 2, False),
        ("beam_width_mm = 2700\ndouble_deep = true", 2, True),
        ("beam_width_mm = 2700\ndouble_deep = true", 2, False),
    ],
)
def test_widths_and_double_deep_slots_give_the_share_that_the_live_service_does(
    rack, banks, named, cli
):
    mixed_site(np.random.default_rng(4), named)
    text = f"""method = "evaluate"
        [[banks]]\ncount = {banks}\nclear_heights_mm = [1100, 1300]
        [pallets]\nreplay_folder = "site"\nwarm_up_hours = 0
        [rack]\npallets_per_level = 3\n{rack}"""
    result = cli.json("design", "racks", study(text), "--slots-out", "site/slots.csv")
    replay = cli.json("racks", "replay", "site")
    assert replay["floor_putaways"] > 30
    assert result["rack_share"]["mean"] == pytest.approx(
        1 - replay["floor_putaways"] / replay["putaways"]
    )
    buried = re.search(r"(\d+) retrievals? took", " ".join(replay["warnings"]))
    assert bool(buried) == bool(result.get("buried_share"))


def test_real_pallets_lead_with_unseen_days_and_offer_a_margin(cli, browse):
    rng, start = np.random.default_rng(0), np.datetime64("2099-01-01T00:00")
    came = np.sort(40_000 * rng.random(1_500) ** 0.8).astype(int)  # ever faster
    rows = [f"{start + t},{start + t + 2_000},{rng.integers(800, 1800)}" for t in came]
    Path("t.csv").write_text("\n".join(["arrived,left,height_mm", *rows]))
    path = study(f'target_rack_share = 0.98\n{RACK}[pallets]\ntable = "t.csv"')
    out = "--slots-out", "slots.csv", "--with-margin"
    result = cli.json("design", "racks", path, *out, "--report", "r.html")
    assert len(Path("slots.csv").read_text().splitlines()) - 1 == result["with_margin"]["slots"]
    assert result["with_margin"]["slots"] > result["slots"]
    tab = browse("r.html")
    unseen = int(10_000 * result["unseen"]["rack_share"]["mean"]) / 100
    headline = tab.inner_text("h1")
    assert headline.startswith(f"Plan for {len(result['with_margin']['banks'])} banks.")
    assert f"({len(result['banks'])} banks) keeps only {unseen:.2f}%" in headline
    for part in ("in the same test", "20% more", "With another warm-up", "goes on rising"):
        assert part in tab.inner_text("body")
    drawn = study(f"target_rack_share = 0.8\nsimulated_pallets = 10000\n{RACK}{DRAWN}")
    assert "with a history" in cli.refusal("design", "racks", drawn, *out)


def test_a_table_is_read_beside_the_study_as_a_planner_saved_it(cli):
    """Of two slots the opening stock holds one, so the third pallet finds none."""
    path = study(f'method = "evaluate"\n[[banks]]\n{RACK}[pallets]\ntable = "t.csv"', "in/s.toml")
    Path("in/t.csv").write_text(
        "Wareneingang;Warenausgang;Höhe (m)\n"
        ";;1,2\n"
        "13.01.2099 08:00;14.01.2099 08:00;1,2\n"
        "13.01.2099 09:00;;1,25\n",
        encoding="utf-16",
    )
    text = cli.text("design", "racks", path)
    assert text.startswith("1 bank keeps 50.00% of the pallets in the rack.")


@pytest.mark.parametrize(
    ("table", "more", "cause"),
    [
        ("2099-01-02,2099-01-01,900", "", "t.csv, row 2: the pallet left before it arrived"),
        (",2099-01-01,900", "", "t.csv: has only opening stock"),
        ("2099-01-02,,1.2", "", "row 2"),
        ("2099-01-02,,900", "arrivals_per_hour = 1", "study.toml: pallets.arrivals_per_hour"),
        ("2099-01-02,,900", 'replay_folder = "x"', "only one of"),
    ],
)
def test_bad_real_pallets_are_refused_with_their_place(cli, table, more, cause):
    Path("t.csv").write_text(f"arrived,left,height_mm\n{table}\n")
    path = study(f'target_rack_share = 0.9\n{RACK}[pallets]\ntable = "t.csv"\n{more}')
    assert cause in cli.refusal("design", "racks", path, "--slots-out", "slots.csv")
    assert not Path("slots.csv").exists()


def test_the_slots_never_overwrite_an_input(cli):
    path = study(f'target_rack_share = 0.9\n{RACK}[pallets]\ntable = "t.csv"')
    assert "is an input" in cli.refusal("design", "racks", path, "--slots-out", "t.csv")


def test_the_example_makes_a_report_with_each_kind_of_bank(both, browse, tmp_path):
    lines = demo.rack_beams(both.client, tmp_path / "racks.html")
    tab = browse(tmp_path / "racks.html")
    assert tab.inner_text("h1") == lines[0]
    assert "Erlang" in lines[1]
    counts = [int(text.split()[0][1:]) for text in tab.locator(".sketch p").all_text_contents()]
    assert sum(counts) == int(lines[0].split()[0])
    assert tab.locator(".chart").count() == 3


def test_an_evaluations_report_is_to_scale_and_shows_a_files_name_as_text(cli, browse):
    name = MARKUP.replace("/", "") + ".toml"
    banks = "[[banks]]\nclear_heights_mm = [1000, 2000]\nclosed_top = true\n"
    path = study(f'method = "evaluate"\nsimulated_pallets = 10000\n{banks}{RACK}{DRAWN}', name)
    cli.text("design", "racks", path, "--report", "r.html")
    tab = browse("r.html")
    low, high = (tab.locator(".sketch path").nth(i).bounding_box()["height"] for i in (0, 1))
    assert high / low == pytest.approx(2, rel=0.02)
    assert name in tab.inner_text(".inputs")
