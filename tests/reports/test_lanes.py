from pathlib import Path

import pytest

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.reports.pages.floor import lane_use
from tests.browser import MARKUP
from tests.servers import Command

FOLDER = {
    "lanes": f"lane,depth,x_m,y_m\n{MARKUP},2,10,0\nB,2,10,0\nC,3,30,0",
    "paths": "x1_m,y1_m,x2_m,y2_m\n0,0,40,0",
    "points": f"point,kind,x_m,y_m\n{MARKUP}1,inbound,0,0\nOUT,outbound,40,0\nO,overflow,20,0",
    "moves": "time,direction,sku,pallets\n2026-03-02 08:00,in,K,9\n2026-03-02 09:00,out,K,4",
}


def test_a_replay_is_set_beside_the_other_rule_sets(browse, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FOLDER.items():
        Path(f"{name}.csv").write_text(content)
    flags = "--vehicles", 2, "--rules", "nearest", "--report", "r.html"
    answer = Command().json("design", "replay", ".", *flags)
    tab = browse("r.html")
    rows = tab.get_by_role("region", name="By rule").locator("tbody tr").all_inner_texts()
    assert [row.split("\t")[0] for row in rows] == ["Nearest", "Tuned", "Paper"]
    assert rows[0].split("\t")[1] == f"{answer['metres_per_move']:.1f}"
    # The lanes have seven places for nine pallets.
    lines = tab.locator(".chart").evaluate_all("charts => charts.map(c => c.data.at(-1).y)")
    assert (max(lines[2]), lines[2][-1], max(lines[4])) == (9, 5, 2)
    assert tab.locator(".sketch text").first.text_content() == f"{MARKUP}1"
    assert MARKUP in tab.get_by_role("region", name="The busiest lanes").inner_text()


def test_two_lanes_with_one_mouth_and_no_heading_face_each_other():
    floor = pb.Floor(paths=[pb.Path(x2_m=40)], pallet_pitch_mm=1_000)
    floor.lanes.add(lane="A", depth=2, x_m=10)
    floor.lanes.add(lane="B", depth=5, x_m=10)
    (sketch,) = lane_use(floor, [0, 0]).sketches
    assert sketch.bounds == pytest.approx((0, 2.5, 40, 8))
