"""The table that says which of a LIF file's stations are lanes and points."""

import pytest

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.floor.plan import Plan
from palletwise.runtime.errors import Refusal
from tests.intake.lifs import STATIONS, hall, read

HEAD = "station,kind,name,node,depth,heading_deg\nDOCK,inbound\nD,outbound\n"  # rows 1 to 3


def test_a_dead_end_becomes_the_stacks_of_a_lane(tmp_path):
    floor, notes = read(hall().save(tmp_path))
    lanes = [(it.lane, it.depth, it.x_m, it.y_m, it.heading_deg) for it in floor.lanes]
    assert lanes == [("S1", 3, 10, 0, 90), ("S2", 1, 10, 0, 270)]
    assert floor.pallet_pitch_mm == 1200
    assert [(it.node.node, it.way_in.path, it.way_out.path) for it in floor.lanes[0].stacks] == [
        ("B1", "B-B1", "B1-B"),
        ("B2", "B1-B2", "B2-B1"),
        ("B3", "B2-B3", "B3-B2"),
    ]
    [stack] = floor.lanes[1].stacks
    assert (stack.way_in.speed_limit_m_s, stack.way_out.speed_limit_m_s) == (0.3, 0.6)
    assert stack.way_out.manner == pb.Manner(orientation_rad=0, rotation_allowed=False)
    assert [it.node for it in floor.nodes] == list("ABCDEP")
    assert Plan(floor).distance_m("S1", "D") == 30
    assert notes.endswith("read as one stack on that node (station 'S2').")


def test_a_point_has_its_stations_height_and_its_chosen_node(tmp_path):
    lif = hall()
    lif.add_station("Tür ", "C", "E", stationHeight=1)
    floor, notes = read(lif.save(tmp_path, HEAD + "S1,lane\nTür,charger,PLUG,E,2"))
    points = [(it.point, it.x_m, it.y_m, it.height_mm) for it in floor.points]
    assert points == [("DOCK", 0, 0, 550), ("D", 30, 10, 0), ("PLUG", 0, 10, 1000)]
    assert "leaves out 1 station of hall.lif.json: 'S2'" in notes
    assert "action startCharging where the LIF file does not list it (station 'Tür ')" in notes
    assert "depth is ignored for the kind charger" in notes


def test_a_file_without_stations_has_lanes_by_their_mouths(tmp_path):
    lif = hall()
    del lif.layout["stations"]
    table = HEAD.replace("DOCK", "A") + "C,lane,east,,4,0\nC,lane,south,,1,270"
    floor, notes = read(lif.save(tmp_path, table))
    assert list(floor.lanes) == [
        pb.Lane(lane="east", depth=4, x_m=30, heading_deg=0),
        pb.Lane(lane="south", depth=1, x_m=30, heading_deg=270),
    ]
    assert floor.pallet_pitch_mm == 0
    assert "has only the mouth of some lanes" in notes


@pytest.mark.parametrize(
    ("row", "mouth_y_m", "stacks"),
    [
        ("S2,lane,,,1,", 0, 1),
        ("S2,lane,,B9,1,270", -1.2, 0),
        ("S2,lane,,,1,0", -1.2, 0),
        ("S2,lane,,,2,270", -1.2, 0),
    ],
)
def test_a_single_node_is_a_stack_or_a_mouth(tmp_path, row, mouth_y_m, stacks):
    [lane] = read(hall().save(tmp_path, HEAD + row))[0].lanes
    assert (lane.y_m, len(lane.stacks)) == (mouth_y_m, stacks)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("S2,lane,,,1,270", "row 4.*could be this lane's only stack, or its mouth"),
        ("S1,lane,,,4", "row 4, column 'depth': is 4, but 'S1' has 3 nodes"),
        ("S1,lane,,,3,0", "row 4, column 'heading_deg': is 0, but .* run at 90 degrees"),
        ("C,lane", "row 4.*2 ways lead to the other roads.*give depth and heading_deg"),
        ("C,lane,,C", "row 4, column 'depth': is required"),
        ("s1,lane", "row 4.*no station or node 's1'"),
        ("DOCK,lane,rack,,3,0", "row 4.*stationHeight of 0.55 m, so it is a rack"),
        ("S1,lane\nA,parking", "row 5.*node of the station 'DOCK', which has a height"),
        ("S1,parking", "row 4, column 'node': must name one of .*'B2', 'B3', 'B1'"),
        ("S1,lane,D", "row 4.*'D' is in row 3 too"),
        ("S1,lane\nB2,parking", "row 5.*lies inside the lane 'S1'"),
        ("S1,lane\nB3,lane", "row 5.*'B3' is in the lane 'S1' too"),
        ("P,parking", "needs a lane"),
    ],
)
def test_a_row_that_does_not_fit_the_file_is_refused(tmp_path, rows, said):
    with pytest.raises(Refusal, match=said):
        read(hall().save(tmp_path, HEAD + rows))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda it: it.move("B2", 10.3, 2.4), "straight line.*'B2' is 0.30 m from"),
        (lambda it: it.move("B2", 10, 2.7), "evenly spaced.*'B2' is 0.30 m from"),
        (lambda it: it.add_edge("B3", "D"), "2 ways lead to the other roads"),
        (lambda it: it.add_edge("B3", "B1"), "forks at 'B1'"),
        (lambda it: it.layout["edges"].remove(it.entry("edge", "B2-B1")), "from 'B2' to 'B1'"),
    ],
)
def test_a_lane_must_be_a_straight_and_even_dead_end(tmp_path, change, said):
    change(lif := hall())
    with pytest.raises(Refusal, match=f"stations.csv, row 2.*{said}"):
        read(lif.save(tmp_path))


def test_the_first_stack_may_be_further_from_the_mouth_than_a_pitch(tmp_path):
    lif = hall()
    for number, name in enumerate(("B1", "B2", "B3")):
        lif.move(name, 10, 3 + 1.2 * number)
    floor, notes = read(lif.save(tmp_path))
    assert (Plan(floor).pitch_mm, floor.lanes[0].stacks[0].node.y_m) == (1200, 3)
    assert "one pallet pitch from its mouth, which it is not (lane 'S1')" in notes


def test_all_lanes_have_one_pitch(tmp_path):
    lif = hall()
    for name, y in ("C1", -2), ("C2", -4):
        lif.add_node(name, 30, y)
    lif.add_dead_end("C", "C1", "C2")
    lif.add_station("S3", "C1", "C2")
    with pytest.raises(Refusal, match=r"row 5.*2,000 mm apart, and those of other lanes 1,200 mm"):
        read(lif.save(tmp_path, HEAD + "S1,lane\nS3,lane"))


@pytest.mark.parametrize(
    ("name", "said"),
    [("paths.xlsx", "both hall.lif.json and paths.xlsx"), ("B.LIF", "both B.LIF and hall.lif")],
)
def test_a_folder_has_one_floor(tmp_path, name, said):
    (hall().save(tmp_path) / name).touch()
    with pytest.raises(Refusal, match=said):
        read(tmp_path)


def test_the_file_and_the_table_need_each_other(tmp_path):
    (hall().save(tmp_path) / "stations.csv").unlink()
    with pytest.raises(Refusal, match=r"has no stations\.csv"):
        read(tmp_path)
    (tmp_path / "stations.csv").write_text(STATIONS)
    (tmp_path / "hall.lif.json").rename(tmp_path / "hall.json")
    with pytest.raises(Refusal, match=r"no file whose name ends in \.lif\.json"):
        read(tmp_path)
