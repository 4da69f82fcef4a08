import csv
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from palletwise.intake.examples import FOLDER
from tests.servers import Command

EXAMPLE = FOLDER / "racks-site"


@pytest.fixture
def racks(cli):
    Path("slots.csv").write_text("slot,height_mm\nLOW,1200\nMID,1500\nTOP,open\n")
    Path("stock.csv").write_text("pallet,sku,slot,height_mm\n007,[red]K,MID,1400\n008,K,,1100\n")
    cli.text("racks", "load", "slots.csv", "--stock", "stock.csv")
    return cli


def where(cli):
    return {pallet["pallet"]: pallet["slot"] for pallet in cli.json("racks", "stock")["pallets"]}


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_pallet_goes_in_and_comes_out(racks):
    answer = racks.json("racks", "putaway", "P", "--sku", "L", "--height-mm", 4000)
    assert answer["reservation_id"] in racks.text("racks", "reservations")
    assert "into slot TOP" in racks.text("racks", "confirm", answer["reservation_id"])
    (out,) = racks.json("racks", "retrieve", "--sku", "L")["reservations"]
    assert "out of slot TOP" in racks.text("racks", "confirm", out["reservation_id"])
    assert where(racks) == {"007": "MID", "008": ""}
    assert "[red]K" in racks.text("racks", "stock")


def test_stock_is_corrected(racks):
    assert "LOW" in racks.text("racks", "floor-fits")
    racks.text("racks", "move", "008", "LOW")
    assert "needs 1300 mm" in racks.text("racks", "measure", "008", "--height-mm", 1300)
    racks.text("racks", "hold", "008")
    assert "1 held" in racks.refusal("racks", "retrieve", "--sku", "K")
    racks.text("racks", "release", "--sku", "K")
    Path("count.csv").write_text("slot,pallet,Storage Type\nMID,,001\nTOP,008,\n")
    assert "Booked out pallet 007" in racks.text("racks", "count", "count.csv")
    assert where(racks) == {"008": "TOP"}


def test_slots_are_changed_while_running(racks):
    racks.text("racks", "block", "LOW", "--only", "putaway", "--reason", "bent")
    assert "bent" in racks.text("racks", "slots", "--blocked")
    assert racks.json("racks", "preview", "--height-mm", 900)["slot"] == "TOP"
    racks.text("racks", "unblock", "LOW")
    Path("more.csv").write_text("slot,height_mm\nNEW,1000\n")
    racks.text("racks", "update-slots", "more.csv", "--remove", "TOP")
    Path("in.csv").write_text("pallet,sku,height_mm\n1,K,900\n2,K,900\n3,K,900\n")
    putaways = racks.json("racks", "putaway-batch", "in.csv")["putaways"]
    assert [putaway["slot"] for putaway in putaways] == ["NEW", "LOW", ""]
    racks.text("racks", "cancel", putaways[0]["reservation_id"])
    assert "3 slots, 1 free" in racks.text("racks", "describe")


def test_a_site_is_copied_through_its_tables_and_deleted(racks, site_name):
    before = racks.json("racks", "stock")
    racks.text("racks", "slots", "--out", "s.xlsx")
    racks.text("racks", "stock", "--out", "p.xlsx")
    assert "--force" in racks.refusal("racks", "delete")
    racks.text("racks", "delete", "--force")
    assert site_name not in racks.text("racks", "sites")
    racks.text("racks", "load", "s.xlsx", "--stock", "p.xlsx")
    assert where(racks) == {pallet["pallet"]: pallet["slot"] for pallet in before["pallets"]}


def test_the_servers_refusal_is_told_by_file_row_and_column(racks):
    Path("stock.csv").write_text("pallet,sku,Bin,height_mm\n007,K,MID,900\n\n008,K,NOPE,900\n")
    message = racks.refusal("racks", "load", "slots.csv", "--stock", "stock.csv")
    assert "stock.csv, row 4, column 'Bin': there is no slot 'NOPE'" in message


@pytest.mark.parametrize("rule", ["best-fit", "first-fit"])
def test_a_replay_agrees_with_a_plain_count(cli, rule):
    heights = {row["sku"]: int(row["height_mm"]) for row in table(EXAMPLE / "skus.csv")}
    free = [(int(row["height_mm"]), i) for i, row in enumerate(table(EXAMPLE / "slots.csv"))]
    opening = [r for r in table(EXAMPLE / "opening_stock.csv") for _ in range(int(r["pallets"]))]
    stock, totals = defaultdict(list), Counter()
    for row in opening + table(EXAMPLE / "moves.csv"):
        if row.get("direction") == "out":
            free += filter(None, [stock[row["sku"]].pop(0)])
            continue
        fitting = [slot for slot in free if slot[0] >= heights[row["sku"]]]
        slot = min(fitting, key=lambda slot: slot[rule == "first-fit" :], default=None)
        free = [other for other in free if other != slot]
        stock[row["sku"]].append(slot)
        totals["floor"] += slot is None and "direction" in row
    answer = cli.json("racks", "replay", EXAMPLE, "--rule", rule)
    assert answer["floor_putaways"] == totals["floor"] > 0
    assert answer["pallets_in_stock"] == sum(map(len, stock.values()))
    assert "replay-" not in cli.text("racks", "sites")


def test_an_exported_history_replays_to_the_same_stock(racks):
    racks.text("racks", "measure", "007", "--height-mm", 1000)
    putaway = racks.json("racks", "putaway", "P", "--sku", "K", "--height-mm", 900, "--lot", "01")
    racks.text("racks", "confirm", putaway["reservation_id"])
    racks.text("racks", "count", "--missing", "007")
    racks.text("racks", "export", "past")
    opening = [(row["pallet"], row["height_mm"]) for row in table(Path("past/opening_stock.csv"))]
    assert opening == [("007", "1400"), ("008", "1100")]
    moves = [(row["direction"], row["pallet"], row["lot"]) for row in table(Path("past/moves.csv"))]
    assert moves == [("in", "P", "01"), ("out", "007", "")]
    assert Command().json("racks", "replay", "past")["pallets_in_stock"] == 2
    assert "not empty" in racks.refusal("racks", "export", "past")


def test_an_example_is_written_out_but_not_over_other_files(cli):
    assert "racks-site" in cli.text("example")
    cli.text("example", "racks-site", "here")
    assert Path("here/slots.csv").read_bytes() == (EXAMPLE / "slots.csv").read_bytes()
    assert "exists already" in cli.refusal("example", "racks-site", "here")
    assert "did you mean 'racks-site'" in cli.refusal("example", "rack-site")


def test_a_table_changes_only_its_own_columns_of_slots_zones_and_skus(cli):
    Path("slots.csv").write_text(
        "slot,height_mm,zone,max_weight_kg\nA,1500,qa,500\nB,1500,qa,500\n"
    )
    Path("zones.csv").write_text("zone,quarantine,next_zone\nqa,yes,\n")
    Path("skus.csv").write_text("sku,height_mm,weight_kg\nK,1400,600\n")
    cli.text("racks", "load", "slots.csv", "--zones", "zones.csv", "--skus", "skus.csv")
    Path("slots.csv").write_text("slot,zone\nA,\n")
    Path("zones.csv").write_text("zone,next_zone\nqa,typo\n")
    Path("skus.csv").write_text("sku,weight_kg\nK,450\n")
    cli.text("racks", "update-slots", "slots.csv")
    answer = cli.json("racks", "update", "--zones", "zones.csv", "--skus", "skus.csv")
    assert answer["warnings"] == ["No slot is in zone 'typo'."]
    slots = cli.json("racks", "slots")["slots"]
    assert [(it["zone"], it["max_weight_kg"]) for it in slots] == [("", 500), ("qa", 500)]
    assert cli.text("racks", "zones").split()[-3:] == ["qa", "yes", "typo"]
    assert "100 mm to spare" in cli.text("racks", "preview", "--sku", "K")
    Path("slots.csv").write_text("slot,zone\nNEW,dry\n")
    assert "row 2, column 'slot': there is no slot 'NEW'" in cli.refusal(
        "racks", "update-slots", "slots.csv"
    )


def test_a_batch_keeps_its_holds_and_takes_heights_from_the_sites_master(racks):
    Path("skus.csv").write_text("sku,height_mm\nJAM,1100\n")
    racks.text("racks", "update", "--skus", "skus.csv")
    Path("batch.csv").write_text("pallet,sku,held,hold_reason\nWET,JAM,yes,rain\nDRY,JAM,no,\n")
    for putaway in racks.json("racks", "putaway-batch", "batch.csv")["putaways"]:
        racks.text("racks", "confirm", putaway["reservation_id"])
    assert "Not offered: 1 held." in racks.text("racks", "retrieve", "--sku", "JAM")
    assert "pallet WET" in racks.text("racks", "holds")
    assert "Still held: 1 pallet." in racks.text("racks", "release", "--sku", "JAM")


def test_a_replay_of_an_export_has_its_zones_widths_and_pairs(cli):
    Path("slots.csv").write_text(
        "slot,height_mm,zone,beam,beam_width_mm,behind\nICE,1500,ice,,,\n"
        "F,1500,,f,1000,\nR,1500,,r,1000,F\n"
    )
    Path("zones.csv").write_text("zone,exclusive\nice,yes\n")
    cli.text("racks", "load", "slots.csv", "--zones", "zones.csv")
    for name, width_mm in (("FITS", 1000), ("WIDE", 1001)):
        words = "racks", "putaway", name, "--sku", "K", "--height-mm", 900, "--width-mm", width_mm
        cli.text("racks", "confirm", cli.json(*words)["reservation_id"])
    cli.text("racks", "export", "history")
    assert cli.json("racks", "replay", "history")["floor_putaways"] == 1
    assert table(Path("history/slots.csv"))[-1]["behind"] == "F"


def test_the_sites_master_comes_before_a_default_and_a_reason_is_a_hold(racks):
    Path("skus.csv").write_text("sku,height_mm\nTALL,1800\n")
    racks.text("racks", "update", "--skus", "skus.csv")
    Path("batch.csv").write_text("pallet,sku,hold_reason\nP,TALL,crushed\nQ,OTHER,\n")
    answer = racks.json("racks", "putaway-batch", "batch.csv", "--default", "height_mm=1000")
    assert [it["slot"] for it in answer["putaways"]] == ["TOP", "LOW"]
    assert [it["pallet"] for it in racks.json("racks", "holds")["holds"]] == ["P"]


@pytest.mark.parametrize("column", ["width_mm", "min_shelf_life_days"])
def test_one_bad_cell_does_not_turn_a_rule_off(racks, column):
    Path("skus.csv").write_text(f"sku,{column}\nA,900\nB,9OO\n")
    assert f"row 3, column '{column}'" in racks.refusal("racks", "update", "--skus", "skus.csv")


def test_columns_that_the_first_release_ignored_still_load(racks):
    Path("batch.csv").write_text(
        "pallet,sku,height_mm,width_mm,hold_reason\n"
        "P,K,900,EUR,none\nQ,K,900,EUR,-\nR,K,900,EUR,No\n"
    )
    [note] = racks.json("racks", "putaway-batch", "batch.csv")["warnings"]
    assert "width_mm" in note
    assert racks.json("racks", "holds")["holds"] == []


def test_a_count_takes_the_sites_master_before_a_default(racks):
    Path("skus.csv").write_text("sku,height_mm\nTALL,1800\n")
    racks.text("racks", "update", "--skus", "skus.csv")
    Path("count.csv").write_text("slot,pallet,sku\nLOW,P,TALL\n")
    answer = racks.json("racks", "count", "count.csv", "--default", "height_mm=1000")
    assert [it["pallet"] for it in answer["consequences"]["misfits"]] == ["P"]
