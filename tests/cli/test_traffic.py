import csv
from pathlib import Path

import pytest

from palletwise.api.common.v1.floor_pb2 import Closure
from palletwise.api.lanes.v1 import routes_pb2 as pb
from palletwise.cli.lanes.options import DisruptionOptions
from palletwise.intake.floor import read_replay
from palletwise.reports import routes
from palletwise.tables.reader import Reader
from palletwise.workflows.lanes_replay import play
from tests.servers import Command

# One road, with a spur for each parking point. Only "hall:east" leads to the lane.
FOLDER = {
    "lanes": "lane,depth,x_m,y_m,heading_deg\nA,3,50,0,90",
    "paths": "x1_m,y1_m,x2_m,y2_m,path,speed_limit_m_s\n"
    "0,0,40,0,west,2\n40,0,60,0,hall:east,\n20,0,20,-5,,\n30,0,30,-5,,",
    "points": "point,kind,x_m,y_m\n"
    "IN,inbound,0,0\nOUT,outbound,60,0\nP1,parking,20,-5\nP2,parking,30,-5",
    "skus": "sku,height_mm,stack_height\nK,1200,2",
    "opening_stock": "lane,pallet,sku\nA,below,K\nA,above,K",
    "moves": "time,direction,sku,pallets\n2026-03-02 08:00,in,K,4",
}
REPLAY = "design", "replay", ".", "--vehicles", 2


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FOLDER.items():
        Path(f"{name}.csv").write_text(content)


@pytest.fixture
def hall(cli, folder):
    cli.text("lanes", "load", ".", "--separation-m", 1.3, "--vehicle-timeout-s", 0)
    cli.text("lanes", "register", "V1")
    return cli


def release(hall):
    found = hall.json("lanes", "routes")["routes"][0]["release"]
    return found["reached_step"], found["released_step"]


def drive(hall):
    """Until nothing more is released."""
    while len(set(steps := release(hall))) > 1:
        hall.text("lanes", "progress", "V1", steps[1])


@pytest.mark.slow
def test_a_vehicle_is_led_to_its_pick_step_by_step(hall):
    [task] = hall.json("lanes", "fetch", "--sku", "K")["tasks"]
    pick = hall.json("lanes", "routes")["routes"][0]["stops"][0]["step"]
    # The upper pallet stands on one that is 1,200 mm high.
    row = ["V1", *release(hall), "pick", "A", pick, "1,200"]
    assert hall.text("lanes", "routes").splitlines()[1].split() == row
    assert "is not released to 'V1'" in hall.refusal("lanes", "progress", "V1", pick)
    while (step := release(hall)[1]) != pick:
        said = hall.text("lanes", "progress", "V1", step)
        assert int(release(hall)[1]) > int(step)
        assert f"V1 is at step {step}, and may drive up to step {release(hall)[1]}." in said
    hall.text("lanes", "pick-up", task["task_id"])
    assert hall.text("lanes", "routes").splitlines()[1].split()[3:5] == ["drop", "OUT"]


@pytest.mark.slow
def test_a_closed_path_is_shown_and_blocks_a_vehicle_until_it_is_reopened(hall):
    [task] = hall.json("lanes", "fetch", "--sku", "K")["tasks"]
    drive(hall)
    hall.text("lanes", "pick-up", task["task_id"])
    said = hall.text("lanes", "close-paths", "hall:east", "--reason", "oil")
    assert said.startswith("Closed 1 path.")
    assert "Warning: Vehicles cannot get to 2 places" in said
    assert "Path hall:east is closed (oil)." in hall.text("lanes", "describe")
    drive(hall)
    assert "the closed path hall:east" in hall.text("lanes", "routes")
    assert "1 vehicle is blocked. 1 path is closed." in hall.text("lanes", "sites")
    assert "Reopened 1 path." in hall.text("lanes", "close-paths", "hall:east", "--reopen")
    assert "closed" not in hall.text("lanes", "describe") + hall.text("lanes", "routes")
    assert "there is no path 'north'" in hall.refusal("lanes", "close-paths", "north")


@pytest.mark.slow
def test_a_failed_vehicle_is_cleared_and_put_back(hall):
    assert "may be driving" in hall.refusal("lanes", "clear", "V1")
    hall.text("lanes", "report", "V1", "--state", "failed")
    assert "It is off the roads" in hall.text("lanes", "clear", "V1")
    assert "not on the roads" in hall.text("lanes", "routes")
    assert "It stands at P2." in hall.text("lanes", "clear", "V1", "--place", "P2")
    here = hall.json("lanes", "routes")["routes"][0]["waypoints"][0]
    assert (here["x_m"], here["y_m"]) == (30, -5)


def test_a_site_without_a_separation_warns_of_its_signs_and_has_no_routes(cli, folder):
    for words in (["load", "."], ["update"], ["describe"]):
        assert "Warning: One-way paths and speed limits are ignored" in cli.text("lanes", *words)
    assert "give the site a separation" in cli.refusal("lanes", "routes")


def test_a_route_names_who_goes_first_and_what_it_knows_of_a_lift():
    route = pb.Route(
        release={"vehicle": "V1", "released_step": 1200, "waits_for": "V2", "waits_until_step": 7},
        waypoints=[{}],
        stops=[{"step": 1210, "action": "STOP_ACTION_DROP", "place": "A", "level": 2}],
    )
    waits = "V2 must first reach its step 7"
    row = "V1", "0", "1200", "drop", "A", "1210", "on 2 pallets", waits
    assert routes.routes([route]).rows == [row]


def test_a_closure_has_a_name_with_any_colons_and_may_have_no_end():
    assert DisruptionOptions(close=["a:1-2:0.5-60", "7:30-"]).message().closures == [
        Closure(path="a:1-2", from_s=0.5, until_s=60),
        Closure(path="7", from_s=30),
    ]


@pytest.mark.parametrize(
    ("closure", "words"),
    [
        ("west", "'west' is not PATH:FROM_S-UNTIL_S"),
        ("west:600", "'west:600' is not PATH:FROM_S-UNTIL_S"),
        ("west:-5-9", "'west:-5-9' is not PATH:FROM_S-UNTIL_S"),
        (":0-9", "':0-9' is not PATH:FROM_S-UNTIL_S"),
        ("west:9-0", "'west:9-0' must end later than it starts"),
        ("west:0-9", "needs --separation-m"),
    ],
)
def test_a_bad_closure_is_refused_by_its_flag(folder, closure, words):
    assert f"--close: {words}" in Command().refusal(*REPLAY, "--close", closure)


@pytest.mark.slow
def test_a_replay_waits_for_a_closed_path(folder):
    flags = *REPLAY, "--separation-m", 1.3, "--moves-out", "log.csv"
    Command().text(*flags, "--close", "hall:east:0-900")
    with Path("log.csv").open() as file:
        assert 900 < min(float(row["finished_s"]) for row in csv.DictReader(file)) < 1_000
    assert "--close: there is no path 'north'" in Command().refusal(*flags, "--close", "north:0-")


@pytest.mark.parametrize("separation_m", [0, pytest.param(1.3, marks=pytest.mark.slow)])
def test_a_live_replay_shows_progress_though_all_moves_come_at_once(server, folder, separation_m):
    study, _ = read_replay(Reader(), Path())
    study.vehicles, study.rules.separation_m = 2, separation_m
    shares = []
    play(server.client, study, lambda share, _: shares.append(share))
    assert shares == [0.25, 0.5, 0.75, 1]


@pytest.mark.slow
def test_the_commands_for_mixed_fleets_transfers_and_loads(hall):
    hall.text("lanes", "register", "V1", "--max-lift-mm", 1199, "--works-at", "A*")
    [vehicle] = hall.json("lanes", "vehicles")["vehicles"]
    assert (vehicle["abilities"]["max_lift_mm"], vehicle["abilities"]["places"]) == (1199, ["A*"])
    load = "--load", "T", "--load-position"
    said = hall.text("lanes", "transfer", "X", "IN", "OUT", "--sku", "K", *load, 1)
    assert "transfer X (K) from IN to OUT: queued" in said
    said = hall.text("lanes", "fetch", "--sku", "K", *load, 2, "--deadline", "2020-01-01T00:00Z")
    assert "comes first in load T; LATE" in said
    assert "offset from UTC" in hall.refusal("lanes", "fetch", "--sku", "K", "--deadline", "14:00")
    assert "is the same as" in hall.refusal("lanes", "relocate", "A", "A")
