"""Loading over a live site loses only what its questions name."""

import pytest

from palletwise.intake.examples import FOLDER
from tests.web.doors import LANES, RACKS

pytestmark = pytest.mark.slow

HALL = FOLDER / "lanes-traffic"


def agreed_to_all(web, path, form):
    """The questions, and the answer in the end."""
    asked = []
    while True:
        answer = web.send(path, form | {"confirmed": " ".join(it["key"] for it in asked)})
        if "ask" not in answer.json:
            return asked, answer
        asked.append(answer.json["ask"])


@pytest.fixture
def hall(web, site_name):
    """The form for its floor alone, once it is loaded with its SKUs and its stock."""
    tables = "lanes", "paths", "points", "skus", "opening-stock"
    files = {it: HALL / f"{it.replace('-', '_')}.csv" for it in tables}
    form = {it: web.upload(file.name, file.read_bytes()) for it, file in files.items()}
    web.call("/lanes/load", form | {"site": site_name})
    return {"site": site_name} | {it: form[it] for it in tables[:3]}


def pallets(web, service, site):
    return web.call(service + "GetSite", {"site": site})["site"]["pallets"]


@pytest.mark.parametrize("stock", ["", "pallet,sku,height_mm,slot\n"])
def test_racks_that_lack_a_full_slot_are_refused_unless_they_come_with_stock(web, site_name, stock):
    slots = [{"slot": it, "height_mm": 1000} for it in "AB"]
    held = [{"pallet": it, "sku": "K", "height_mm": 900, "slot": it} for it in "AB"]
    web.call(RACKS + "LoadSite", {"site": site_name, "slots": slots, "stock": held})
    form = {"site": site_name, "slots": web.upload("slots.csv", "slot,height_mm\nA,1000\n")}
    form["stock"] = stock and web.upload("stock.csv", stock)
    _, answer = agreed_to_all(web, "/racks/load", form)
    assert "Move those pallets first" in answer.json["message"]
    assert pallets(web, RACKS, site_name) == 2


def test_a_floor_that_lacks_a_full_lane_is_refused(web, hall):
    before = pallets(web, LANES, hall["site"])
    lines = (HALL / "lanes.csv").read_text().splitlines(keepends=True)
    fewer = web.upload("lanes.csv", "".join(it for it in lines if "B01-001" not in it))
    _, answer = agreed_to_all(web, "/lanes/load", hall | {"lanes": fewer})
    assert "'B01-001' holds" in answer.json["message"]
    assert pallets(web, LANES, hall["site"]) == before


def test_stock_is_replaced_only_by_a_file_and_after_a_question_with_both_counts(web, hall):
    before, form = pallets(web, LANES, hall["site"]), hall | {"replace_stock": "yes"}
    assert agreed_to_all(web, "/lanes/load", form)[1].json["field"] == "opening-stock"
    form["opening-stock"] = web.upload("now.csv", "sku,pallets\nSKU001,2\n")
    form["skus"] = web.upload("skus.csv", "sku,height_mm\n")
    web.call(LANES + "HoldStock", {"site": hall["site"], "sku": "SKU001"})
    asked, answer = agreed_to_all(web, "/lanes/load", form)
    assert "lifts 1 hold" in asked[-1]["detail"]
    assert "has lifted 1 hold" in answer.json["html"]
    assert f"{before} pallets. The file books 2 instead" in asked[-1]["detail"]
    # The example's master lets it stack 3 high, and the site has kept that.
    [lane] = web.call(LANES + "ListLanes", {"site": hall["site"]})["lanes"]
    assert (lane["pallets"], lane["stack_height"]) == (2, 3)


def test_a_load_or_a_deletion_whose_answer_was_lost_can_be_sent_again(web, hall):
    stock = web.upload("now.csv", "sku,pallets\nK,2\n")
    form = hall | {"site": hall["site"] + "2", "replace_stock": "yes", "opening-stock": stock}
    for path in "/lanes/load", "/lanes/delete":
        first, second = (agreed_to_all(web, path, form | {"request_id": path})[1] for _ in "12")
        assert (first.status, first.json) == (200, second.json)


def test_racks_drop_only_as_many_pallets_as_was_agreed_and_do_so_once(web, site_name):
    def put_away(name):
        pallet = {"pallet": name, "sku": "K", "height_mm": 900}
        answer = web.call(RACKS + "Putaway", site | {"pallet": pallet})
        web.call(RACKS + "Confirm", site | {"reservation_id": answer["reservation_id"]})

    site = {"site": site_name}
    form = site | {"slots": web.upload("slots.csv", "slot,height_mm\nA,1000\nB,1000\nC,1000\n")}
    web.call("/racks/load", form)
    put_away("OLD")
    form["stock"] = web.upload("stock.csv", "pallet,sku,height_mm,slot\nX,K,900,C\n")
    first = web.send("/racks/load", form | {"confirmed": "replace"}).json["ask"]
    put_away("NEW")
    second = web.send("/racks/load", form | {"confirmed": f"replace {first['key']}"}).json["ask"]
    assert (first["detail"][:11], second["detail"][:13]) == ("1 pallet is", "2 pallets are")
    assert agreed_to_all(web, "/racks/load", form | {"request_id": "r"})[1].status == 200
    put_away("LATER")
    assert agreed_to_all(web, "/racks/load", form | {"request_id": "r"})[1].status == 200
    assert pallets(web, RACKS, site_name) == 2


def test_a_floor_that_is_loaded_again_keeps_its_pitch(web, hall):
    for pitch in "1250", "":
        web.call("/lanes/load", hall | {"pallet_pitch_mm": pitch, "confirmed": "replace"})
        floor = web.call(LANES + "GetFloor", {"site": hall["site"]})["floor"]
        assert floor["pallet_pitch_mm"] == 1250


def test_a_lif_file_asks_for_its_stations(web, site_name):
    form = {"site": site_name, "lif": web.upload("hall.lif.json", "{}")}
    assert web.send("/lanes/load", form).json["field"] == "stations"
