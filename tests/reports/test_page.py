from pathlib import Path

import numpy as np
import pytest

from palletwise.intake.examples import FOLDER
from palletwise.reports.pages import charts, colours
from palletwise.reports.pages.charts import Axis, Series
from palletwise.reports.pages.drawing import Drawing, Sketch
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Listing
from tests.browser import MARKUP, PHONE


def test_text_stays_text_in_every_part(browse):
    sketch = Sketch(MARKUP)
    sketch.box(0, 0, 10, 5, colours.PALE, tip=MARKUP)
    sketch.label(5, 2, MARKUP)
    named = [Series(MARKUP, [MARKUP, "007"], np.array([3, np.nan]), labels=[MARKUP, ""])]
    tab = browse(
        Page(
            MARKUP,
            MARKUP,
            keys=[Key(MARKUP, MARKUP)],
            pictures=[
                charts.bars("", "", named, Axis(), Axis(MARKUP), horizontal=True),
                Drawing(MARKUP, "", [sketch], legend={MARKUP: colours.PALE}),
            ],
            tables=[Listing("", ["SKU"], [[MARKUP]])],
            inputs={"File": MARKUP},
            seed=20991231,
        )
    )
    for part in ("h1", ".value", ".xtitle", ".sketch text", ".legend", "td", ".inputs dd"):
        assert tab.locator(part).first.text_content().strip() == MARKUP
    assert set(tab.locator(".ytick").all_text_contents()) == {MARKUP, "007"}
    tab.locator(".bars .point").first.hover(force=True)
    assert f"{MARKUP}: 3{MARKUP}" in tab.locator(".hoverlayer .legendtext").text_content()
    assert "20991231" in tab.inner_text(".inputs")


def test_sketches_share_one_scale_with_their_bar_at_any_width(browse):
    wide, tall = Sketch(), Sketch(margin_px=20)
    wide.box(-30, 5, 80, 10, colours.BLUE)
    tall.box(0, 0, 8, 20, colours.BLUE)
    wide.label(0, 10, "first")
    wide.label(4, 10, "second")
    drawing = Drawing("", "", [wide, tall])
    tab = browse(Page("", "", pictures=[drawing]))
    for width, room_for_both in ((1280, True), (PHONE, False)):
        tab.set_viewport_size({"width": width, "height": 800})
        metre = tab.locator(".scale i").bounding_box()["width"] / drawing.bar_m
        boxes = [path.bounding_box() for path in tab.locator(".sketch path").all()]
        sides = [box[side] / metre for box in boxes for side in ("width", "height")]
        assert sides == pytest.approx([80, 10, 8, 20], rel=0.01)
        tab.get_by_text("second").wait_for(state="visible" if room_for_both else "hidden")


def test_a_long_table_says_that_it_is_cut():
    html = Page("", "", tables=[Listing("", ["N"], [[1000], [2000], [3000]], limit=2)]).html()
    assert "The first 2 of 3 rows" in html
    assert "2,000" in html
    assert "3,000" not in html


@pytest.mark.parametrize(
    ("path", "cause"),
    [("slots.csv", "end in .html"), ("d.html", "is a folder"), ("file/r.html", "cannot be")],
)
def test_a_bad_path_is_refused_before_the_work(cli, path, cause):
    Path("d.html").mkdir()
    Path("file").touch()
    assert cause in cli.refusal("racks", "replay", "no-such-folder", "--report", path)


def test_a_rack_replay_shows_both_rules(cli, browse):
    site = FOLDER / "racks-site"
    first = cli.json("racks", "replay", site, "--rule", "first-fit")
    best = cli.json("racks", "replay", site, "--report", "new/replay.html")
    tab = browse("new/replay.html")
    assert f"Best fit sent {best['floor_putaways']:,} of" in tab.inner_text("h1")
    assert f"first fit sends {first['floor_putaways']:,}" in tab.inner_text(".detail")
    ends = tab.evaluate("document.querySelector('.chart').data.map(line => line.y.at(-1))")
    assert ends == [first["floor_pallets"], best["floor_pallets"]]
