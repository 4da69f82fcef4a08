"""LIF files through the command: loading, inspecting and writing them."""

import json
from itertools import combinations
from pathlib import Path

import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.floor.lif import MAX_ENTRIES
from palletwise.floor.plan import Plan
from palletwise.intake.examples import FOLDER
from tests.intake.lifs import STATIONS, hall, read
from tests.servers import Command

STUDY = """vehicles = 1
building = { clear_height_mm = 3000, pallet_pitch_mm = 1400, aisle_width_mm = 2000 }
flows.skus = [{ sku = "A", height_mm = 1000, demand_per_day = 4, batch_pallets = 2 }]
run = { days = 4, replications = 2 }
[[layouts]]
floor_folder = "hall"
"""
MIXED = """station,kind,name,node,depth,heading_deg,clear_height_mm,capacity
S1,lane,deep,,,,4000
S2,lane,short
P,lane,stub,P,1
C,lane,=east,,2,0
DOCK,inbound
D,outbound
E,parking,,,,,,3
"""


def floor_at(server, site):
    return server.client.lanes.GetFloor(rpc.GetFloorRequest(site=site)).floor


def test_a_site_gets_the_files_pitch_and_refuses_another(cli, server, site_name):
    hall().save(Path("hall"))
    assert "apply only with a separation" in cli.text("lanes", "load", "hall")
    assert floor_at(server, site_name).pallet_pitch_mm == 1200
    said = cli.refusal("lanes", "load", "hall", "--pallet-pitch-mm", 1400)
    assert "--pallet-pitch-mm: the LIF file has a pitch of 1,200 mm" in said
    cli.text("lanes", "load", "hall", "--pallet-pitch-mm", 1200)


def test_the_servers_refusal_names_the_stations_row(cli):
    lif = hall()
    lif.add_node("X", 50, 50)
    lif.save(Path("hall"), STATIONS + "X,charger")
    assert "stations.csv, row 7: 'X' is off every path" in cli.refusal("lanes", "load", "hall")


def test_a_lane_by_its_mouth_may_not_stand_on_the_files_nodes(cli):
    hall().save(
        Path("hall"), "station,kind,depth,heading_deg\nB,lane,2,90\nDOCK,inbound\nD,outbound"
    )
    said = cli.refusal("lanes", "load", "hall", "--pallet-pitch-mm", 1250)
    assert "stations.csv, row 2: stack 1 of 'B' stands on the node 'B1'" in said


def test_a_file_that_is_written_from_a_makers_says_what_it_lacks(cli):
    said = cli.text("lanes", "write-lif", "out", "--floor", hall().save(Path("hall")))
    assert "rotation limits at nodes" in " ".join(said.split())


def test_a_study_names_the_row_of_a_place_that_is_cut_off(cli):
    lif = hall()
    lif.layout["edges"].remove(lif.entry("edge", "P-E"))
    lif.save(Path("hall"))
    Path("study.toml").write_text(STUDY + "rules.separation_m = 1")
    said = cli.refusal("design", "simulate", "study.toml")
    assert "stations.csv, row 6: 'P' cannot be left" in said


@pytest.mark.slow
def test_a_study_keeps_the_files_pitch_and_writes_its_floor_as_lif(cli):
    hall().save(Path("hall"))
    Path("study.toml").write_text(STUDY)
    answer = Command().json("design", "simulate", "study.toml", "--floor-out", "out")
    said = " ".join(answer["warnings"])
    assert "is 1,200 mm, as in its LIF file, and not the building's 1,400 mm" in said
    assert "apply only with a separation" in said
    floor, before = read(Path("out"))[0], read(Path("hall"))[0]
    assert (floor.pallet_pitch_mm, floor.paths) == (1200, before.paths)


def test_an_export_has_the_floor_as_it_was_loaded(cli):
    lif = hall()
    lif.on_node("C")["theta"] = -2
    lif.on_edge("B-C").update(orientationType="GLOBAL", minHeight=0, maxHeight=3, maxSpeed=1)
    cli.text("lanes", "load", lif.save(Path("hall"), MIXED))
    cli.text("lanes", "export", "past")
    assert not Path("past/paths.csv").exists()
    assert read(Path("past"))[0] == read(Path("hall"))[0]


def test_an_export_keeps_the_height_of_a_point(cli):
    Path("hall").mkdir()
    Path("hall/lanes.csv").write_text("lane,depth,x_m,y_m\nL,2,5,0")
    Path("hall/paths.csv").write_text("x1_m,y1_m,x2_m,y2_m\n0,0,9,0")
    points = "point,kind,x_m,y_m,height_cm\nI,inbound,0,0,55\nO,outbound,9,0,0"
    Path("hall/points.csv").write_text(points)
    cli.text("lanes", "load", "hall")
    cli.text("lanes", "export", "past")
    assert [point.height_mm for point in read(Path("past"))[0].points] == [550, 0]


def test_a_folder_of_tables_is_written_with_the_same_places_and_distances(tmp_path):
    tables, out = FOLDER / "lanes-traffic", tmp_path / "out"
    flags = "--floor", tables, "--map-id", "M", "--vehicle-type", "T", "--pallet-pitch-mm", 1300
    answer = Command().json("lanes", "write-lif", out, *flags)
    [layout] = json.loads((out / "floor.lif.json").read_text())["layouts"]
    for name in ("nodes", "edges", "stations"):
        assert answer[name] == len(layout[name])
    assert {node["mapId"] for node in layout["nodes"]} == {"M"}
    floor, notes = read(out, vehicle_type="T")
    assert notes.startswith("Its map is 'M'")
    assert "\n" not in notes  # so each station lists its actions
    before, after = Plan(read(tables)[0]), Plan(floor)
    assert (after.names, after.kinds, after.pitch_mm) == (before.names, before.kinds, 1300)
    assert [len(it.stacks) for it in floor.lanes] == [it.depth for it in before.floor.lanes]
    for pair in combinations(before.names, 2):
        assert after.distance_m(*pair) == pytest.approx(before.distance_m(*pair), abs=0.005)


def test_a_live_site_is_written_with_its_own_ids(cli):
    lif = hall()
    lif.add_node("X", 40, 0)
    lif.add_edge("C", "X")
    cli.text("lanes", "load", lif.save(Path("hall"), MIXED.replace("P,1", "P,1,90")))
    assert "cannot both reach and leave are left out" in cli.text("lanes", "write-lif", "out")
    [layout] = json.loads(Path("out/floor.lif.json").read_text())["layouts"]
    own, made = {it["nodeId"] for it in hall().layout["nodes"]}, {"stub.1", "=east.1", "=east.2"}
    assert {it["nodeId"] for it in layout["nodes"]} == own | made
    assert {it["edgeId"] for it in layout["edges"]} > {
        it["edgeId"] for it in hall().layout["edges"]
    }
    assert [len(lane.stacks) for lane in read(Path("out"))[0].lanes] == [3, 1, 1, 2]
    assert "is not empty" in cli.refusal("lanes", "write-lif", "out")
    assert "needs --floor" in cli.refusal("lanes", "write-lif", "new", "--pallet-pitch-mm", 900)
    assert not Path("new").exists()


def test_a_file_that_is_too_large_to_load_again_comes_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setitem(MAX_ENTRIES, "edges", 100)
    said = Command().text("lanes", "write-lif", tmp_path, "--floor", FOLDER / "lanes-traffic")
    assert "cannot load this file again, as it has over 100 edges" in said


def test_inspect_says_how_the_roads_are_read_or_why_not(tmp_path):
    file = (lif := hall()).save(tmp_path) / "hall.lif.json"
    found = Command().json("inspect", file, "--lif-layout", "ground")
    figures = "nodes", "edges", "two_way_edges", "speed_limits", "longest_edge_m", "faults"
    assert [found[name] for name in figures] == [10, 15, 10, 10, 30, []]
    assert found["stations"][2] == {"station": "DOCK", "nodes": ["A"], "height_mm": 550}
    assert found["command"].endswith("--lif-layout ground")
    assert "10 nodes, 15 edges and 3 stations" in Command().text("inspect", file)
    assert "a table of stations" in Command().text("inspect", tmp_path / "stations.csv")
    lif.add_edge("A", "B", "again")
    lif.add_node("twin", 0, 0)
    said = Command().text("inspect", lif.save(tmp_path) / file.name)
    assert all(words in said for words in ("is refused", "Parallel edges", "at one position"))
    assert "Load it" not in said
