"""A damaged LIF file is refused, or else read as just what it now says."""

import json
import random
from collections import Counter
from math import cos, sin

import pytest

from palletwise.floor.plan import Plan
from palletwise.runtime.errors import Refusal
from tests.intake.lifs import action, hall, read

# fmt: off
ODD = (
    None, True, False, 0, -1, 1, 0.7, 4, 90, 1e308, 10**400, float("nan"), float("inf"), "", " ",
    "0.5", "1e999", "NaN", "false", "A", "B1", "truck", "GLOBAL", "NONE", "REQUIRED", "\ud800",
    "\x00", "x" * 300, [], {}, [[]], [None], ["A"], [{}], {"x": 1, "y": 2},
)
# fmt: on
LIMITS = {"maxRotationSpeed": "max_rotation_rad_s", "maxHeight": "max_height_m"}


def rich_hall():
    lif = hall()
    line = [{"x": 10, "y": 0, "weight": 1}, {"x": 30, "y": 0}]
    lif.on_edge("B-C").update(
        maxSpeed=1.5,
        maxHeight=3,
        maxRotationSpeed=1,
        orientationType="TANGENTIAL",
        rotationAtEndNodeAllowed="BOTH",
        loadRestriction={"loaded": True, "unloaded": True, "loadSetNames": []},
        trajectory={"controlPoints": line},
        actions=[action("beep", "OPTIONAL")],
    )
    lif.on_node("C")["theta"] = 1
    return lif


def places_in(value):
    """Each list or object, with each of its keys."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places_in(value[key])


def with_damaged_values(file, rng):
    for _ in range(rng.choice([1, 1, 2])):
        parent, key = rng.choice(list(places_in(file)) or [({0: 0}, 0)])
        if (how := rng.random()) < 0.2:
            del parent[key]
        elif how < 0.3 and isinstance(parent, list):
            parent.append(parent[key])
        else:
            parent[key] = json.loads(json.dumps(rng.choice(ODD)))
    return json.dumps(file).encode()


def with_damaged_bytes(file, rng):
    content = bytearray(json.dumps(file).encode())
    at = rng.randrange(len(content))
    new = rng.choice([b"", rng.randbytes(1), b"7", b"-", b'"', b"\\", content[at : at + 60]])
    content[at : at + rng.choice([0, 1, 1, 30, len(content)])] = new
    return bytes(content)


def number(values, key):
    return None if values.get(key) is None else float(values[key])


def given(message, field):
    return getattr(message, field) if message.HasField(field) else None


def same_angle(one, other):
    if one is None or other is None:
        return one is other
    return abs(cos(one) - cos(other)) + abs(sin(one) - sin(other)) < 0.02


def compare(file, floor):
    """With a plain reading, which checks nothing."""
    [layout], nodes, edges = file["layouts"], {}, {}
    for node in layout["nodes"]:
        for own in node["vehicleTypeNodeProperties"]:
            nodes[str(node["nodeId"])] = [float(node["nodePosition"][it]) for it in "xy"], own
    for edge in layout["edges"]:
        ends = [nodes.get(str(edge[f"{it}NodeId"])) for it in ("start", "end")]
        for own in edge["vehicleTypeEdgeProperties"] if all(ends) else ():
            edges[str(edge["edgeId"])] = ends[0][0] + ends[1][0], own

    kept_nodes = list(floor.nodes)
    kept_edges = [(it, [it.x1_m, it.y1_m, it.x2_m, it.y2_m]) for it in floor.paths]
    for lane in floor.lanes:
        outer = [lane.x_m, lane.y_m]
        for stack in lane.stacks:
            kept_nodes.append(stack.node)
            inner = [stack.node.x_m, stack.node.y_m]
            kept_edges += (stack.way_in, outer + inner), (stack.way_out, inner + outer)
            outer = inner
    assert sorted(it.node for it in kept_nodes) == sorted(nodes)
    assert sorted(it.path for it, _ in kept_edges) == sorted(edges)
    assert all(path.one_way for path in floor.paths)
    for node in kept_nodes:
        position, own = nodes[node.node]
        assert [node.x_m, node.y_m] == position
        assert same_angle(given(node, "theta_rad"), number(own, "theta"))
    for path, ends in kept_edges:
        compare_edge(path, edges[path.path][1])
        assert ends == edges[path.path][0]
    for _, own in (*nodes.values(), *edges.values()):
        assert all(it.get("requirementType") != "REQUIRED" for it in own.get("actions") or ())


def compare_edge(path, own):
    manner = path.manner
    assert (path.speed_limit_m_s or None) == number(own, "maxSpeed")
    assert same_angle(given(manner, "orientation_rad"), number(own, "vehicleOrientation"))
    assert manner.orientation_is_global == (own.get("orientationType") == "GLOBAL")
    assert str(given(manner, "rotation_allowed")) == str(own.get("rotationAllowed")).title()
    for key, field in LIMITS.items():
        assert given(manner, field) == number(own, key)
    loads = own.get("loadRestriction") or {"loaded": True, "unloaded": True}
    assert (loads["loaded"], loads["unloaded"]) == (True, True)
    assert not loads.get("loadSetNames")


@pytest.mark.parametrize("damaged", [with_damaged_values, with_damaged_bytes])
def test_a_damaged_file_is_refused_or_read_as_it_stands(tmp_path, damaged):
    file, outcomes = rich_hall().save(tmp_path) / "hall.lif.json", Counter()
    for seed in range(700):
        file.write_bytes(content := damaged(rich_hall().file, random.Random(seed)))
        try:
            floor, notes = read(tmp_path)
            Plan(floor)
        except Refusal as refusal:
            str(refusal).encode()  # it can be printed
            outcomes["refused"] += 1
        else:
            notes.encode()
            compare(json.loads(content.decode("cp1252", "replace")), floor)
            outcomes["read"] += 1
    assert min(outcomes["refused"], outcomes["read"]) > 50
