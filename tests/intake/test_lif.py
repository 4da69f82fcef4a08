"""The roads of a LIF file: what is kept, what is refused, and what gets a note."""

import json
from copy import deepcopy
from math import pi

import pytest

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.intake.lif import entries, layout
from palletwise.runtime.errors import Refusal
from tests.intake.lifs import action, hall, read

NOT_SENT = "Orders do not have the rotation limits"


def path_of(floor, name):
    [path] = (it for it in floor.paths if it.path == name)
    return path


def through(*points):
    return {"knotVector": [0, 0, 1, 1], "controlPoints": [{"x": x, "y": y} for x, y in points]}


def test_an_edge_keeps_its_id_direction_limit_and_manner(tmp_path):
    lif = hall()
    lif.on_edge("B-C").update(
        maxSpeed=1.5,
        vehicleOrientation=-1,
        orientationType="GLOBAL",
        rotationAllowed=True,
        maxRotationSpeed=0.4,
        minHeight=0,
        maxHeight=2.5,
    )
    lif.on_node("C")["theta"] = 0
    floor, notes = read(lif.save(tmp_path))
    manner = pb.Manner(
        orientation_rad=-1,
        orientation_is_global=True,
        rotation_allowed=True,
        max_rotation_rad_s=0.4,
        min_height_m=0,
        max_height_m=2.5,
    )
    assert path_of(floor, "B-C") == pb.Path(
        path="B-C", x1_m=10, x2_m=30, one_way=True, speed_limit_m_s=1.5, manner=manner
    )
    assert [it.node for it in floor.nodes if it.HasField("theta_rad")] == ["C"]
    assert "does not avoid a low edge (edge 'B-C')" in notes


@pytest.mark.parametrize(
    ("given", "kept"), [(3.1416, pi), (-3.142, -pi), (3.14, 3.14), (1.5 * pi, -pi / 2)]
)
def test_an_angle_comes_into_range(tmp_path, given, kept):
    lif = hall()
    lif.on_node("A")["theta"] = given
    assert read(lif.save(tmp_path))[0].nodes[0].theta_rad == pytest.approx(kept, abs=1e-12)


@pytest.mark.parametrize(
    ("properties", "said"),
    [
        ({"trajectory": through((10, 0), (20, 1), (30, 0))}, "Curved trajectories"),
        ({"trajectory": through((10, 0), (40, 0), (30, 0))}, "Curved trajectories"),
        ({"trajectory": through((0, 0), (20, 0))}, "must lead from its edge's start node"),
        ({"loadRestriction": {"unloaded": True, "loaded": False}}, "Load restrictions"),
        ({"loadRestriction": {"unloaded": "false", "loaded": True}}, "Load restrictions"),
        (
            {"loadRestriction": {"unloaded": True, "loaded": True, "loadSetNames": ["EUR"]}},
            "Load restrictions",
        ),
        ({"actions": [action("beep", "REQUIRED")]}, "REQUIRED action 'beep'"),
        ({"actions": [{"actionType": "beep", "required": True}]}, "REQUIRED action 'beep'"),
        ({"actions": [action("beep", "ALWAYS")]}, "requirementType must be one of"),
        ({"vehicleOrientation": 90}, "looks like degrees"),
        ({"maxSpeed": 0}, "maxSpeed must be from 0.05 to 20 m/s"),
        ({"maxSpeed": "1,5"}, "maxSpeed must be a number"),
        ({"maxSpeed": True}, "maxSpeed must be a number"),
        ({"maxSpeed": float("nan")}, "maxSpeed must be a number"),
        ({"maxSpeed": 10**400}, "maxSpeed must be a number"),
        ({"rotationAllowed": 0}, "must be true or false"),
    ],
)
def test_an_edge_that_cannot_be_kept_is_refused_by_feature_and_id(tmp_path, properties, said):
    lif = hall()
    lif.on_edge("B-C").update(properties)
    with pytest.raises(Refusal, match=said) as refusal:
        read(lif.save(tmp_path))
    assert "edge 'B-C'" in str(refusal.value)


def two_maps(lif):
    lif.entry("node", "A")["mapId"], lif.entry("node", "D")["mapId"] = "low", "high"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda it: it.add_node("X", 30.0001, 0), r"one position .*\(nodes 'C', 'X'\)"),
        (lambda it: it.add_edge("A", "B", "again"), r"Parallel .*\(edges 'A-B', 'again'\)"),
        (lambda it: it.add_edge("A", "A"), "to itself .*'A-A'"),
        (lambda it: it.add_edge("A", "C", "A-B"), "edge 'A-B' is listed twice"),
        (lambda it: it.add_node("A", 5, 5), "node 'A' is listed twice"),
        (lambda it: it.add_edge("A", "Z"), "edge 'A-Z': names the node 'Z'"),
        (lambda it: it.add_station("S", "Z"), "station 'S': names the node 'Z'"),
        (lambda it: it.add_node("\ud800", 5, 5), "broken letter"),
        (lambda it: it.add_node("far", 30_000, 0), "must be in metres"),
        (lambda it: it.on_node("A").update(actions=[action("pick", "REQUIRED")]), "node 'A'"),
        (two_maps, r"Several maps .*\(maps 'low', 'high'\)"),
        (lambda it: it.file["metaInformation"].update(lifVersion="2.0.0"), "LIF 2.0.0 is not"),
        (lambda it: it.file["metaInformation"].update(lifVersion="10.1"), "LIF 10.1 is not"),
        (lambda it: it.file["metaInformation"].update(lifVersion="0.10.0"), "LIF 0.10.0 is not"),
    ],
)
def test_a_layout_that_cannot_be_kept_is_refused(tmp_path, change, said):
    change(lif := hall())
    with pytest.raises(Refusal, match=said):
        read(lif.save(tmp_path))


@pytest.mark.parametrize(
    ("properties", "said"),
    [
        ({"trajectory": through((10, 0), (15, 0.01), (30, 0))}, "Straight trajectories"),
        ({"actions": [action("beep", "OPTIONAL")]}, "never sent (action 'beep')"),
        ({"reentryAllowed": False}, "reentryAllowed is ignored"),
        ({"maximumSpeed": 1}, "ignored (key 'maximumSpeed')"),
        ({"loadRestriction": {"unloaded": True, "loaded": True}, "reentryAllowed": True}, ""),
    ],
)
def test_what_is_ignored_changes_nothing_and_gets_a_note(tmp_path, properties, said):
    plain, usual = read((lif := hall()).save(tmp_path))
    lif.on_edge("B-C").update(properties)
    floor, notes = read(lif.save(tmp_path))
    assert floor == plain
    assert said in notes if said else notes == usual


def test_the_map_and_the_parameters_of_an_action_get_a_note(tmp_path):
    lif = hall()
    lif.on_node("A")["actions"] = [action("pick", actionParameters=[{"key": "k", "value": "v"}])]
    lif.entry("node", "A")["mapId"] = "hall-7"
    notes = read(lif.save(tmp_path))[1]
    assert "actionParameters are not sent (action 'pick')" in notes
    assert "Its map is 'hall-7'" in notes


@pytest.mark.parametrize(
    ("node", "before", "after", "verdict"),
    [
        # At C the ring bends by a quarter turn.
        ({}, {"rotationAtEndNodeAllowed": "NONE"}, {}, "refused"),
        ({}, {}, {"rotationAtStartNodeAllowed": "NONE"}, "refused"),
        ({}, {"rotationAtEndNodeAllowed": "CW"}, {"rotationAtStartNodeAllowed": "CCW"}, "refused"),
        ({}, {"rotationAtEndNodeAllowed": "CCW"}, {}, NOT_SENT),
        ({}, {"rotationAtEndNodeAllowed": "NONE"}, {"rotationAllowed": True}, NOT_SENT),
        # It goes on sideways, and so keeps facing east.
        ({}, {"rotationAtEndNodeAllowed": "NONE"}, {"vehicleOrientation": -pi / 2}, NOT_SENT),
        ({}, {"rotationAtEndNodeAllowed": "NONE"}, {"orientationType": "GLOBAL"}, NOT_SENT),
        ({}, {"rotationAtEndNodeAllowed": "NONE"}, {"vehicleOrientation": None}, "may bend"),
        ({"theta": 1}, {"rotationAtEndNodeAllowed": "NONE"}, {"rotationAllowed": True}, "refused"),
        (
            {"theta": pi / 2},
            {"rotationAtEndNodeAllowed": "NONE", "rotationAllowed": True},
            {},
            NOT_SENT,
        ),
    ],
)
def test_a_turn_is_refused_only_if_nothing_allows_it(tmp_path, node, before, after, verdict):
    lif = hall()
    assert NOT_SENT not in read(lif.save(tmp_path))[1]
    lif.on_node("C").update(node)
    lif.on_edge("B-C").update(before)
    lif.on_edge("C-D").update(after)
    if verdict == "refused":
        with pytest.raises(Refusal, match=r"rotation limits .*'B-C to C-D at C'"):
            read(lif.save(tmp_path))
    else:
        notes = read(lif.save(tmp_path))[1]
        assert (NOT_SENT in notes, "may bend" in notes) == (True, verdict == "may bend")


def test_a_u_turn_needs_no_rotation_if_the_vehicle_backs_in(tmp_path):
    lif = hall()
    lif.on_edge("E-P")["rotationAtEndNodeAllowed"] = "NONE"
    assert path_of(read(lif.save(tmp_path))[0], "E-P").manner.orientation_rad == pi
    lif.on_edge("E-P")["vehicleOrientation"] = 0
    with pytest.raises(Refusal, match="'E-P to P-E at P'"):
        read(lif.save(tmp_path))


def test_one_of_several_layouts_must_be_chosen(tmp_path):
    plain = read((lif := hall()).save(tmp_path))[0]
    lif.file["layouts"].insert(0, {"layoutId": "upper", "nodes": [{"nodeId": "U"}], "edges": []})
    lif.add_edge("C", "U")
    with pytest.raises(Refusal, match=r"several layouts.*'upper', 'ground' with .*lif-layout"):
        read(lif.save(tmp_path))
    with pytest.raises(Refusal, match="has no layout 'roof'"):
        read(tmp_path, layout="roof")
    floor, notes = read(tmp_path, layout="ground")
    assert floor == plain
    assert "another layout are left out (edge 'C-U')" in notes


def test_what_another_layout_lists_on_our_nodes_counts(tmp_path):
    plain, upper = read((lif := hall()).save(tmp_path))[0], {"layoutId": "upper"}
    lif.add_edge("U", "C")
    upper["nodes"] = [{"nodeId": "U"}]
    upper["edges"] = [lif.layout["edges"].pop() for _ in range(2)]  # also the way out of parking
    upper["stations"] = [lif.layout["stations"].pop()]  # the dock, with its height
    lif.file["layouts"].append(upper)
    floor, notes = read(lif.save(tmp_path), layout="ground")
    assert floor == plain
    assert "another layout are left out (edge 'U-C')" in notes
    lif.add_station("DOCK", "D")
    with pytest.raises(Refusal, match="station 'DOCK': is listed in two layouts"):
        read(lif.save(tmp_path), layout="ground")


def test_a_vehicle_type_must_be_chosen_only_if_the_types_differ(tmp_path):
    plain = read((lif := hall()).save(tmp_path))[0]
    for kind in ("Node", "Edge"):
        for entry in lif.layout[f"{kind.lower()}s"]:
            listed = entry[f"vehicleType{kind}Properties"]
            listed.append(deepcopy(listed[0]) | {"vehicleTypeId": "tug"})
    assert read(lif.save(tmp_path))[0] == plain
    lif.on_edge("B-C")["maxSpeed"] = 1
    with pytest.raises(Refusal, match=r"roads differ.*'truck', 'tug' with .*lif-vehicle-type"):
        read(lif.save(tmp_path))
    assert path_of(read(tmp_path, vehicle_type="truck")[0], "B-C").speed_limit_m_s == 1
    lif.add_edge("A", "D")
    floor, notes = read(lif.save(tmp_path), vehicle_type="tug")
    assert floor == plain
    assert "'tug' may not use is left out (edge 'A-D')" in notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_numbers_in_quotes_and_other_encodings_read_alike(tmp_path, encoding):
    plain = read((lif := hall()).save(tmp_path))[0]
    quoted = json.loads(json.dumps(lif.file), parse_float=str, parse_int=str)
    (tmp_path / "hall.lif.json").write_text(json.dumps(quoted), encoding=encoding)
    assert read(tmp_path)[0] == plain


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "line 1, column 1: is not JSON"),
        (b"[]", "must be an object"),
        (b"[" * 200_000, "nested too deeply"),
        (b"{}" * 5_000_001, "over 5,000,000 lists and objects"),
        (b'{"layouts": [{"layoutId": "a", "nodes": [], "nodes": []}]}', "key 'nodes' twice"),
        (b'{"layouts": ' + b"9" * 9_000 + b"}", "thousands of digits"),
        (b"\xff\xfe{", "encoding is unclear"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_what_is_no_lif_is_refused(tmp_path, content, said):
    (hall().save(tmp_path) / "hall.lif.json").write_bytes(content)
    with pytest.raises(Refusal, match=said):
        read(tmp_path)


def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch):
    lif = hall()
    for number in range(50):
        lif.add_node(f"X{number}", number, 50)
        lif.add_edge("C", f"X{number}")
    with pytest.raises(Refusal, match=r"At most 50 edges may leave a node \(node 'C'\)"):
        read(lif.save(tmp_path))
    monkeypatch.setitem(layout.MAX_ENTRIES, "nodes", 59)
    with pytest.raises(Refusal, match="has 60 nodes; the limit is 59"):
        read(tmp_path)
    monkeypatch.setattr(entries, "MAX_BYTES", 100)
    with pytest.raises(Refusal, match="is larger than"):
        read(tmp_path)
