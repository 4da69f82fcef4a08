"""Floors whose roads are a maker's nodes and edges."""

import random
from itertools import combinations, pairwise

import numpy as np
import pytest

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.block_pb2 import BlockBuilding, BlockLayout
from palletwise.cli.files import write_folder
from palletwise.design.block import replay
from palletwise.design.block.layouts import Building
from palletwise.design.work import Work
from palletwise.floor.plan import Plan
from palletwise.floor.rules import completed
from palletwise.floor.traffic.exclusion import too_near
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.floor.traffic.signposts import Signposts, with_nodes
from palletwise.reports.lif import lif_files, renamed_edges
from tests.intake import lifs
from tests.lanes.site import Site
from tests.servers import refused
from tests.traffic import oracle
from tests.traffic.fleet import Fleet
from tests.traffic.floors import random_floor, random_study, ring


def signposts_of(floor, separation_m=1.3):
    return Signposts(RoadMap(Plan(floor), completed(pb.Rules(separation_m=separation_m))))


def edges_in_routes(signposts):
    roads = signposts.road_map.roads
    ways = (
        signposts.edge(number, int(way.to))
        for number, node in enumerate(roads.nodes)
        for way in roads.ways[node.first_way : node.end_way]
    )
    return {edge.path: edge for edge in ways if edge}


def random_graph(rng, vehicles):
    """A ring of edges up to 45 m long, with chords that cross each other. Others are dead ends."""
    lif, east, north = lifs.Lif(), rng.choice([24, 45]), rng.choice([14, 30])
    spots = [(0, 0), (east / 3, 0), (east / 2, 0), (east, 0), (east, north / 2), (east, north)]
    spots += [(0, north), (0, north / 2)]
    for number, spot in enumerate(spots):
        lif.add_node(f"N{number}", *spot)
    around = list(pairwise([*range(len(spots)), 0]))
    ways = {*around, *rng.sample([(0, 5), (6, 3), (7, 4), (5, 1), (2, 6)], rng.randint(0, 4))}
    one_way = rng.choice([0, 0.5, 1])
    for a, b in sorted(ways):
        for start, end in [(a, b)] if rng.random() < one_way else [(a, b), (b, a)]:
            lif.add_edge(f"N{start}", f"N{end}", maxSpeed=rng.choice([None, None, 0.7, 1.5]))

    def dead_end(root, name, step, count):
        nodes = [f"{name}-{number}" for number in range(1, count + 1)]
        for number, node in enumerate(nodes, 1):
            spot = complex(*spots[root]) + number * step
            lif.add_node(node, spot.real, spot.imag)
        lif.add_dead_end(f"N{root}", *nodes)
        return nodes

    rows = ["station,kind,name"]
    for i, (root, step) in enumerate([(1, -1.2j), (2, -1.2j), (3, -1.2j), (1, 1.2j), (5, 1.2j)]):
        lif.add_station(f"L{i}", *dead_end(root, f"L{i}", step, rng.randint(1, 4)))
        rows.append(f"L{i},lane")
    for name, kind, root, way in (
        ("IN", "inbound", 7, -1),
        ("OUT", "outbound", 4, 1),
        ("OUT2", "outbound", 5, 1),
        ("PILE", "overflow", 0, -1),
        ("PLUG", "charger", 3, 1),
    ):
        rows.append(f"{dead_end(root, name, way * rng.choice([4, 25]), 1)[0]},{kind},{name}")
    for i in range(vehicles):
        rows.append(f"{dead_end(6, f'P{i}', 20 * 1j ** (0.5 + i / 4), 1)[0]},parking")
    return lif, "\n".join(rows)


def test_edges_that_cross_are_not_joined(tmp_path):
    lif = lifs.hall()
    lif.add_node("X", 20, -5)
    lif.add_node("Y", 20, 15)
    lif.add_dead_end("P", "Y", "X")  # from Y to X, it crosses both D-E and B-C
    floor = lifs.read(lif.save(tmp_path, lifs.STATIONS + "X,charger"))[0]
    assert Plan(floor).distance_m("X", "D") == pytest.approx(20 + 20.025 + 4 + 30)
    drawn = pb.Floor(lanes=[pb.Lane(lane="L", depth=1)], points=floor.points)
    for path in floor.paths:
        drawn.paths.add(x1_m=path.x1_m, y1_m=path.y1_m, x2_m=path.x2_m, y2_m=path.y2_m)
    assert Plan(drawn).distance_m("X", "D") == 15 + 10


def test_each_edge_stays_whole_and_has_its_own_speed_limit(tmp_path):
    lif = lifs.hall()
    signposts = signposts_of(lifs.read(lif.save(tmp_path))[0])
    limits = {name: edge.speed_limit_m_s for name, edge in edges_in_routes(signposts).items()}
    names = (edge["edgeId"] for edge in lif.layout["edges"])
    assert limits == {name: lif.on_edge(name).get("maxSpeed", 0) for name in names}
    road_map = signposts.road_map
    e, p = (road_map.spot_at(0, y_m)[0] for y_m in (10, 14))
    least_s = [
        road_map.roads.ways[road_map.way_between(*it)].least_us / 1e6 for it in ((e, p), (p, e))
    ]
    assert least_s == pytest.approx([4 / 0.3, 4 / 0.6])


@pytest.mark.parametrize("seed", range(4))
def test_long_edges_exclude_each_other_just_if_they_come_too_near(seed):
    rng = np.random.default_rng(seed)
    starts, separation_m = rng.uniform(0, 80, (60, 2)), rng.choice([0.8, 2.5, 6])
    ends = starts + rng.uniform(-1, 1, (60, 2)) * rng.choice([0, 2, 60], (60, 1))
    found = [tuple(it) for it in too_near(1000 * starts, 1000 * ends, 1000 * separation_m).tolist()]
    assert len(found) == len(set(found)) > 10
    segments = np.column_stack((starts @ [1, 1j], ends @ [1, 1j]))
    for a, b in combinations(range(60), 2):
        if abs((gap_m := oracle.gap(segments[a], segments[b])) - separation_m) > 0.01:
            assert ((a, b) in found) == (gap_m < separation_m)


@pytest.mark.parametrize("seed", range(6))
def test_a_floor_that_was_written_as_lif_has_the_same_edges_in_its_routes(tmp_path, seed):
    floor = random_floor(random.Random(seed), 3)
    write_folder(tmp_path, lif_files(with_nodes(floor, 1.3)[0]))
    again = lifs.read(tmp_path)[0]
    before, after = (signposts_of(it) for it in (floor, again))
    edges = edges_in_routes(after)
    for edge in edges.values():
        edge.ClearField("manner")  # LIF always says whether a vehicle may rotate
    assert edges == edges_in_routes(before)
    assert after.road_map.parking == before.road_map.parking


def test_paths_that_share_a_name_become_edges_with_ids_of_their_own(tmp_path):
    floor = lifs.read(lifs.hall().save(tmp_path / "hall"))[0]
    assert renamed_edges(floor) == []
    floor.paths[0].one_way = False
    floor.paths[0].ClearField("manner")
    assert "named 'A-B'" in renamed_edges(floor)[0]
    write_folder(tmp_path / "out", lif_files(floor))
    paths = lifs.read(tmp_path / "out")[0].paths
    assert [(it.path, it.x1_m) for it in paths[:2]] == [("A-B", 0), ("B:A", 10)]


def test_lanes_that_overlap_are_not_written():
    floor = ring()
    floor.lanes.add(lane="across", depth=4, x_m=14, y_m=12, heading_deg=270)
    floor.lanes[0].depth = 8
    with refused("INVALID_FIELD", "lanes[4]", "'across.4' is at the same position as 'L1.8'"):
        with_nodes(floor, 1.3)


def test_no_stack_gets_the_id_of_a_makers_node(tmp_path):
    lif = lifs.hall()
    lif.add_node("east.2", 50, 50)
    table = "station,kind,name,depth,heading_deg\nC,lane,east,2,0\nDOCK,inbound\nD,outbound"
    with refused("INVALID_FIELD", "lanes[0].lane", "would get the id of the node 'east.2'"):
        Plan(lifs.read(lif.save(tmp_path, table))[0])


def test_a_study_counts_the_aisle_of_a_two_way_road_once(tmp_path):
    building = Building(BlockBuilding(clear_height_mm=3000, aisle_width_mm=2000))
    layout = building.completed(BlockLayout(floor=lifs.read(lifs.hall().save(tmp_path))[0]))
    assert building.site(layout).aisles_m3 == (80 + 4) * 2 * 3  # the ring, and the way to P


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", [0, 40])
def test_vehicles_never_meet_on_long_edges(tmp_path, first_seed):
    for seed in range(first_seed, first_seed + 40):
        study, rng = random_study(seed), random.Random(seed)
        lif, stations = random_graph(rng, study.vehicles)
        study.floor.CopyFrom(lifs.read(lif.save(tmp_path, stations))[0])
        study.disruptions.delays_per_km = rng.choice([0, 20])
        study.disruptions.battery_percent_per_km = rng.choice([0, 20])
        study.disruptions.charge_percent_per_minute = 30
        oracle.inspect(study, replay.prepare(study)(Work()))


@pytest.mark.slow
def test_a_live_route_has_only_the_files_nodes_and_edges(server, site_name, tmp_path):
    lif = lifs.hall()
    lif.on_node("C")["theta"] = 1
    floor = lifs.read(lif.save(tmp_path, lifs.STATIONS.replace("S2,lane\n", "")))[0]
    hall = Site(server, site_name, floor, separation_m=1.3)
    hall.store("A")
    [route] = hall.call("ListRoutes").routes
    nodes = "P E A B B1 B2 B3 B2 B1 B C D E P"
    assert [it.node for it in route.waypoints] == nodes.split()
    for before, waypoint in pairwise(route.waypoints):
        assert waypoint.edge == f"{before.node}-{waypoint.node}"
        own, position = lif.on_edge(waypoint.edge), lif.entry("node", waypoint.node)["nodePosition"]
        assert {"x": waypoint.x_m, "y": waypoint.y_m} == position
        assert waypoint.speed_limit_m_s == own.get("maxSpeed", 0)
        manner = pb.Manner(orientation_rad=own["vehicleOrientation"], rotation_allowed=False)
        assert waypoint.manner == manner
        assert waypoint.HasField("theta_rad") == (waypoint.node == "C")
    assert route.stops[0].lift_height_mm == 550


@pytest.mark.slow
def test_on_a_free_road_of_long_edges_the_release_is_two_nodes_ahead(server, site_name, tmp_path):
    lif = lifs.Lif()
    for number in range(8):
        lif.add_node(f"N{number}", 30 * number, 0)
    lif.add_dead_end(*(f"N{number}" for number in range(8)))
    table = "station,kind,depth,heading_deg\nN0,parking\nN1,outbound\nN3,lane,2,90\nN7,inbound"
    floor = lifs.read(lif.save(tmp_path, table))[0]
    floor.pallet_pitch_mm = 1400
    hall = Site(server, site_name, floor, separation_m=1.3)
    hall.store("A")
    fleet, checked = Fleet(hall, floor, 1.3), 0
    while True:
        route = fleet.routes["V1"]
        reached = route.release.reached_step
        stop = min((it.step for it in route.stops if it.step >= reached), default=reached)
        assert route.release.released_step >= min(reached + 2, stop)
        checked += stop >= reached + 2
        if not fleet.step("V1", most=1):
            break
    assert (len(fleet.dropped), fleet.spot("V1")) == (1, 0)
    assert checked == 6 + 5 + 4  # all but the last step of each of the three ways
