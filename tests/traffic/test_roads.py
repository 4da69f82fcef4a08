"""What traffic control makes of a floor, before any vehicle drives."""

import random
from itertools import pairwise

import numpy as np
import pytest

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.design.block import replay
from palletwise.floor.bay_roads import with_roads
from palletwise.floor.bays import Bays
from palletwise.floor.network import distance_mm
from palletwise.floor.plan import Plan
from palletwise.floor.rules import completed
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.runtime.errors import Refusal
from tests.servers import refused
from tests.traffic import oracle
from tests.traffic.floors import add_spur, random_floor, ring


def road_map(floor, separation_m=1.5):
    return RoadMap(Plan(floor), completed(pb.Rules(separation_m=separation_m)))


def checked(floor, vehicles=1, separation_m=1.5, **more):
    rules = {"separation_m": separation_m}
    return replay.prepare(ReplayStudy(floor=floor, vehicles=vehicles, rules=rules, **more))


@pytest.mark.parametrize("seed", range(3))
def test_two_edges_on_the_paths_exclude_each_other_just_if_they_come_too_near(seed):
    rng = random.Random(seed)
    separation_m = rng.choice([0.8, 1.3, 2.5])
    roads = road_map(random_floor(rng, 3), separation_m).roads
    nodes, edges = roads.nodes, {}
    spots = (nodes["x_mm"] + 1j * nodes["y_mm"]) / 1000
    for number, node in enumerate(nodes):
        for way in roads.ways[node.first_way : node.end_way]:
            if node.lane == nodes[way.to].lane == -1:
                edges[way.stretch] = spots[[number, way.to]]
    for one in rng.sample(sorted(edges), 25):
        excluded = roads.excluded[roads.first_excluded[one] : roads.first_excluded[one + 1]]
        for other, ends in edges.items():
            if abs((gap_m := oracle.gap(edges[one], ends)) - separation_m) > 0.01:
                assert (other in excluded) == (gap_m < separation_m)


def test_distances_keep_to_one_way_paths():
    floor = ring()
    floor.paths[0].one_way = True
    network = road_map(floor).roads.network
    assert (distance_mm(network, 0, 1), distance_mm(network, 1, 0)) == (4_000, 104_000 - 4_000)


@pytest.mark.parametrize(("inwards", "fault"), [(True, "left"), (False, "reached")])
def test_a_place_that_one_way_paths_cut_off_is_refused_by_name(inwards, fault):
    floor = ring()
    [spur] = (it for it in floor.paths if it.path == "to OUT")
    spur.one_way = True
    if not inwards:
        spur.x1_m, spur.x2_m = spur.x2_m, spur.x1_m
    with refused("INVALID_FIELD", match=f"'OUT' cannot be {fault}"):
        checked(floor)


def test_a_fleet_without_enough_clear_parking_is_refused_with_both_counts():
    floor = ring(parking=3)
    floor.points.add(point="ON THE ROAD", kind="POINT_KIND_PARKING", x_m=30, y_m=12)
    add_spur(floor, "TOO SHORT", "PARKING", (25, 12), (25, 13))
    assert "2 parking points, such as 'ON THE ROAD'" in checked(floor, 3).assumed[0]
    with refused("INVALID_FIELD", "vehicles", "4 vehicles.* 3 parking points"):
        checked(floor, 4)


def test_of_parking_points_that_are_too_near_each_other_only_some_count():
    floor = ring(parking=5)
    for it in (*floor.paths[4:], *floor.points):  # longer spurs, which are 3 m apart
        for name in ("y2_m", "y_m"):
            if getattr(it, name, 0) == 15:
                setattr(it, name, 20)
    assert [len(road_map(floor, m).parking) for m in (2.9, 3.1)] == [5, 3]


def test_a_siding_is_parking_but_a_short_cut_is_not():
    def count(*corners):
        floor = ring(parking=0)
        for (x1, y1), (x2, y2) in pairwise(corners):
            floor.paths.add(x1_m=x1, y1_m=y1, x2_m=x2, y2_m=y2)
        floor.points.add(point="P", kind="POINT_KIND_PARKING", x_m=corners[1][0], y_m=corners[1][1])
        return len(road_map(floor).parking)

    assert (count((10, 12), (15, 16), (20, 12)), count((8, 12), (8, 6), (8, 0))) == (1, 0)


def test_traffic_control_needs_each_lanes_heading():
    floor = ring()
    floor.lanes[2].ClearField("heading_deg")
    with refused("INVALID_FIELD", "floor.lanes[2].heading_deg", "'L3'"):
        checked(floor)


@pytest.mark.parametrize(
    ("field", "more"),
    [
        ("disruptions.closures[0].path", {"disruptions": {"closures": [{"path": "nowhere"}]}}),
        ("disruptions.repair_s", {"disruptions": {"repair_s": 0}}),
        ("abilities[0].speed_m_s", {"abilities": [{"speed_m_s": 99}]}),
        ("abilities[0].places[0]", {"abilities": [{"places": ["X*"]}]}),
        ("abilities", {"abilities": [{}, {}]}),
        ("with_tracks", {"with_tracks": True, "separation_m": 0}),
    ],
)
def test_a_bad_study_is_refused_by_its_field(field, more):
    with pytest.raises(Refusal) as caught:
        checked(ring(), **more)
    assert caught.value.field == field


@pytest.mark.parametrize("cross_aisles", [1, 2, 3])
@pytest.mark.parametrize("separation_m", [1.0, 1.4, 2.5])
def test_generated_bays_have_clear_parking_for_any_fleet(cross_aisles, separation_m):
    bays = Bays([3, 1, 2, 4], 9, 2, cross_aisles, 2, docks=3, production_lines=2, chargers=2)
    floor = with_roads(bays.floor(), 2.8, separation_m, 40)
    found = road_map(floor, separation_m)
    assert (len(found.parking), len(found.chargers)) == (40, 2)
    tracks = np.unique([it.x1_m for it in floor.paths if it.x1_m == it.x2_m])
    assert len(tracks) == (3 if separation_m > 1.4 else 6)  # the three aisles are 2.8 m wide
