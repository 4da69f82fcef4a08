import csv
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from palletwise.api.lanes.v1.lanes_pb2 import ListSitesRequest
from palletwise.cli import output
from tests.servers import Command, eventually


@pytest.fixture
def hall(cli):
    cli.text("example", "lanes-site", "site")
    cli.text("lanes", "load", "site", "--vehicle-timeout-s", 0)
    cli.text("lanes", "register", "V1", "V2")
    return cli


def test_a_pallet_goes_in_and_out_and_its_history_replays(hall):
    [task] = hall.json("lanes", "store", "007", "--sku", "NEW", "--point", "IN2")["tasks"]
    assert task["lane"] in hall.text("lanes", "report", task["vehicle"])
    assert "picked up" in hall.text("lanes", "pick-up", task["task_id"])
    hall.text("lanes", "finish", task["task_id"])
    assert hall.json("lanes", "stock", "--sku", "NEW")["pallets"][0]["pallet"] == "007"
    first, second = hall.json("lanes", "fetch", "--sku", "NEW", "--pallets", 2)["tasks"]
    assert "waits for stock" in hall.text("lanes", "tasks")
    hall.text("lanes", "cancel", second["task_id"])
    hall.text("lanes", "finish", first["task_id"])
    hall.text("lanes", "export", "history")
    assert hall.json("lanes", "replay", "history", "--moves-out", "log.csv")["moves"] == 2
    with Path("log.csv").open() as file:
        assert [row["direction"] for row in csv.DictReader(file)] == ["in", "out"]


def test_lanes_are_closed_counted_and_held(hall):
    lane = hall.json("lanes", "lanes")["lanes"][0]
    hall.text("lanes", "close", lane["lane"], "--only", "storing", "--reason", "leak")
    assert "storing closed" in hall.text("lanes", "lanes", "--sku", lane["sku"])
    hall.text("lanes", "reopen", lane["lane"])
    Path("count.csv").write_text(f"Lane;Pallet;SKU\n{lane['lane']};001;X\n")
    removed = hall.json("lanes", "count", "count.csv")["consequences"]["removed"]
    assert len(removed) == lane["pallets"]
    assert "Held 1 pallet" in hall.text("lanes", "hold", "--sku", "X")
    assert "keeps its stock" in hall.text("lanes", "load", "site")
    assert "Dispatch: store first" in hall.text("lanes", "update", "--rules", "paper")


@pytest.mark.parametrize("group", ["lanes", "design"])
def test_a_fault_in_a_replay_folder_is_named_by_its_row(group, tmp_path, cli):
    command = cli if group == "lanes" else Command()
    cli.text("example", "lanes-site", "site")
    with Path("site/moves.csv").open("w") as file:
        file.write("time,direction,sku,point\n2030-01-02,in,A,IN1\n2030-01-01,in,A,OUT1\n")
    message = command.refusal(group, "replay", "site")
    assert "moves.csv, row 3, column 'point': there is no inbound point 'OUT1'" in message
    assert "--vehicles: must be" in command.refusal(group, "replay", "site", "--vehicles", 0)
    with Path("site/lanes.csv").open("a") as file:
        file.write("LOST,3,500,500,,\n")
    assert "'LOST' is off every path" in command.refusal(group, "replay", "site")


def test_loading_again_without_a_table_of_skus_keeps_those_of_the_site(hall):
    Path("skus.csv").write_text("sku,stack_height\nNEW,3\n")
    hall.text("lanes", "update", "--skus", "skus.csv")
    Path("site/skus.csv").unlink()
    hall.text("lanes", "load", "site")
    hall.text("lanes", "store", "P", "--sku", "NEW")
    assert hall.json("lanes", "lanes", "--sku", "NEW")["lanes"][0]["stack_height"] == 3


def test_replacing_the_stock_warns_of_the_holds_that_it_lifts(hall):
    first, second = sorted({it["sku"] for it in hall.json("lanes", "lanes")["lanes"]} - {""})[:2]
    hall.text("lanes", "hold", "--sku", first, "--reason", "recall")
    hall.text("lanes", "hold", "--sku", second, "--lasting")
    assert "Warning" not in hall.text("lanes", "load", "site")
    said = hall.text("lanes", "load", "site", "--replace-stock")
    assert f"has lifted 1 hold, such as the hold on SKU {first!r} (recall)" in said
    assert [it["sku"] for it in hall.json("lanes", "holds")["holds"]] == [second]


def test_a_replay_tells_its_progress_also_without_a_terminal(hall, monkeypatch):
    monkeypatch.setattr(output, "SILENCE_S", 0)
    moves = Path("site/moves.csv")
    moves.write_text("".join(moves.read_text().splitlines(keepends=True)[:5]))
    lines = hall.invoke("lanes", "replay", "site").stderr.splitlines()
    assert [it.split()[1] for it in lines if "Replaying" in it] == ["25%", "50%", "75%", "100%"]


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_replay_that_is_interrupted_leaves_no_site_behind(cli, server, ending):
    def scratch_sites():
        return [it for it in server.client.lanes.ListSites(ListSitesRequest()).sites if it.scratch]

    def as_in_a_terminal():
        signal.signal(ending, signal.SIG_DFL)

    cli.text("example", "lanes-site", "site")
    words = "-m", "palletwise.cli", "lanes", "replay", "site", "--server", server.address
    with subprocess.Popen([sys.executable, *words], preexec_fn=as_in_a_terminal) as replay:
        eventually(scratch_sites)
        replay.send_signal(ending)
    assert (replay.returncode, scratch_sites()) == (128 + ending, [])


def test_an_update_keeps_the_columns_that_its_table_lacks_and_a_count_its_holds(hall):
    Path("skus.csv").write_text("sku,stack_height\nNEW,3\n")
    hall.text("lanes", "update", "--skus", "skus.csv")
    Path("skus.csv").write_text("sku,min_shelf_life_days\nNEW,30\n")
    hall.text("lanes", "update", "--skus", "skus.csv")
    [task] = hall.json("lanes", "store", "P", "--sku", "NEW")["tasks"]
    assert hall.json("lanes", "lanes", "--sku", "NEW")["lanes"][0]["stack_height"] == 3
    Path("count.csv").write_text(f"lane,pallet,held\n{task['lane']},P,yes\n")
    hall.text("lanes", "count", "count.csv")
    assert "with a held pallet in front" in hall.text("lanes", "fetch", "--sku", "NEW")
