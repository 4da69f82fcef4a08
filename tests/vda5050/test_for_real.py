"""The command, with a real broker. The vehicles are those of npm's vda-5050-lib, or its own."""

import json
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack
from itertools import combinations
from math import dist
from pathlib import Path

import pytest

from benchmarks import mosquitto
from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.lanes.site import Live
from tests.servers import Restartable, eventually, own_port
from tests.traffic.floors import ring
from tests.vda5050.schemas import require_node_modules
from tests.vda5050.yard import SEPARATION_M, SKUS

pytestmark = pytest.mark.slow

PARKING = {"V1": (4, 15), "V2": (7, 15), "V3": (10, 15)}
QUIRKS = 'quirks = ["instantActions", "allowedDeviationXy", "bareStitchingNode"]'


class Stage(ExitStack):
    def __init__(self, folder):
        super().__init__()
        if not mosquitto.program():
            pytest.skip("mosquitto is not installed")
        self.folder, self.broker = folder, self.enter_context(mosquitto.mosquitto(port=own_port()))
        self.lanes = Restartable(folder / "data", ["lanes"])
        self.callback(self.lanes.close)
        rules = {"separation_m": SEPARATION_M, "speed_m_s": 20, "handling_s": 0.6}
        load = rpc.LoadSiteRequest(
            site="default", floor=ring(), skus=SKUS, settings={"rules": rules}
        )
        self.lanes.client.lanes.LoadSite([load])
        self.hall = Live(self.lanes, "default")
        self.seen, self.nearest_m, self.drops = {}, 99, []

    def start(self, *words, **options):
        process = self.enter_context(subprocess.Popen(list(map(str, words)), text=True, **options))
        self.callback(process.kill)
        return process

    def link(self, *flags, **options):
        where = "--broker", self.broker.url, "--server", self.lanes.address
        return self.start(
            sys.executable, "-m", "palletwise.cli", "vda5050", *where, *flags, **options
        )

    def library(self, batteries):
        require_node_modules()
        fleet = {
            name: {"x": x, "y": y, "battery": battery}
            for (name, (x, y)), battery in zip(PARKING.items(), batteries, strict=False)
        }
        script, pipe = Path(__file__).parent / "node/vehicles.js", subprocess.PIPE
        words = shutil.which("node"), script, self.broker.url, json.dumps(fleet)
        node = self.start(*words, stdin=pipe, stdout=pipe)
        threading.Thread(target=self._watch, args=[node.stdout], daemon=True).start()
        (self.folder / "fleet.toml").write_text(QUIRKS)
        return "--fleet", self.folder / "fleet.toml"

    def _watch(self, lines):
        for seen in (json.loads(line) for line in lines if line.endswith("\n")):
            if self.seen.get(seen["vehicle"], {}).get("loaded") and not seen["loaded"]:
                self.drops.append((seen["x"], seen["y"]))
            self.seen[seen["vehicle"]] = seen
            spots = [(it["x"], it["y"]) for it in self.seen.values()]
            self.nearest_m = min([self.nearest_m, *(dist(*it) for it in combinations(spots, 2))])

    def finish(self):
        eventually(lambda: not self.hall.listed("tasks"), 180)


@pytest.fixture
def stage(tmp_path):
    with Stage(tmp_path) as stage:
        yield stage


def test_independent_vehicles_work_through_restarts_of_the_link_the_broker_and_lanes(stage):
    flags, hall = stage.library([100, 100, 100]), stage.hall
    first = stage.link(*flags)
    eventually(lambda: len(hall.listed("vehicles")) == 3)
    second = stage.link(*flags)
    tasks = [hall.store(sku) for sku in "AABABA"] + [hall.fetch(sku) for sku in "ABA"]

    def restart_broker():
        stage.broker.kill()
        stage.broker.start()

    for drops, upset in enumerate((first.kill, restart_broker, stage.lanes.restart), 1):
        eventually(lambda: len(stage.drops) >= 2 * drops - 1, 120)  # noqa: B023
        upset()
    stage.finish()
    assert {hall.now(task).state for task in tasks} == {pb.TASK_STATE_DONE}
    lanes = {lane.x_m: lane.lane for lane in ring().lanes}
    stored = sorted(lanes[x] for x, _ in stage.drops if x in lanes)
    assert stored == sorted(hall.now(task).lane for task in tasks[:6])
    assert (stage.drops.count((43, 6)), len(stage.drops), len(hall.listed("stock"))) == (3, 9, 3)
    assert stage.nearest_m > SEPARATION_M - 0.01
    second.terminate()
    assert second.wait(30) == 0


def test_an_independent_vehicle_charges_pauses_and_has_its_order_cancelled(stage):
    stage.link(*stage.library([15]))
    hall = stage.hall
    eventually(lambda: stage.seen.get("V1", {}).get("battery", 0) >= 95)
    stage.finish()
    task = hall.store("A")
    eventually(lambda: stage.seen["V1"]["loaded"])
    hall.call("PauseVehicles", vehicles=["V1"])
    eventually(lambda: stage.seen["V1"]["paused"])
    eventually(lambda: hall.listed("vehicles")[0].state == pb.VEHICLE_STATE_PAUSED)
    assert hall.now(task).state == pb.TASK_STATE_PICKED_UP
    # Lanes then releases another road than the vehicle's order has.
    spot = {"x_m": stage.seen["V1"]["x"], "y_m": stage.seen["V1"]["y"]}
    hall.call("ClearVehicle", vehicle="V1", position=spot)
    hall.call("PauseVehicles", vehicles=["V1"], resume=True)
    stage.finish()
    assert (hall.now(task).state, stage.drops) == (pb.TASK_STATE_DONE, [(14, 3)])


def test_a_vehicles_own_words_for_a_rejection_reach_lanes(stage):
    stage.link(*stage.library([100]), "--load-type", "INDU")
    stage.hall.store("A")
    words = "it rejected its order: order action is not executable: invalid actionParameter"
    eventually(lambda: any(words in it.reason for it in stage.hall.listed("vehicles")))


def test_virtual_vehicles_do_the_work_and_go_on_with_a_second_link(stage):
    first, hall = stage.link("--simulate", 2), stage.hall
    eventually(lambda: hall.listed("vehicles"))
    second = stage.link("--simulate", 2, stderr=subprocess.PIPE)
    assert any("standing by" in line for line in second.stderr)
    tasks = [hall.store(sku) for sku in "AAB"] + [hall.fetch("B")]
    eventually(lambda: hall.now(tasks[0]).state >= pb.TASK_STATE_PICKED_UP)
    assert [it.reason for it in hall.listed("vehicles")] == ["", ""]
    first.terminate()
    assert first.wait(30) == 0
    stage.finish()
    assert {hall.now(task).state for task in tasks} == {pb.TASK_STATE_DONE}
    assert [it.vehicle for it in hall.listed("vehicles")] == ["SIM1", "SIM2"]


def test_virtual_vehicles_need_room_and_a_site_without_real_ones(stage):
    def refusal(count):
        return stage.link("--simulate", count, stderr=subprocess.PIPE).communicate(timeout=60)[1]

    assert "free parking points for only 3 vehicles" in refusal(4)
    stage.hall.call("RegisterVehicles", vehicles=["R1"])
    assert "the vehicle 'R1', which is not virtual" in refusal(1)
