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
    answer = web.send("/racks/load", form | {"confirmed": "replace drop"})
    assert "Move those pallets first" in answer.json["message"]
    assert pallets(web, RACKS, site_name) == 2


def test_a_floor_that_lacks_a_full_lane_is_refused(web, hall):
    before = pallets(web, LANES, hall["site"])
    lines = (HALL / "lanes.csv").read_text().splitlines(keepends=True)
    fewer = web.upload("lanes.csv", "".join(it for it in lines if "B01-001" not in it))
    answer = web.send("/lanes/load", hall | {"lanes": fewer, "confirmed": "replace drop"})
    assert "'B01-001' holds" in answer.json["message"]
    assert pallets(web, LANES, hall["site"]) == before


def test_stock_is_replaced_only_by_a_file_and_after_a_question_with_both_counts(web, hall):
    before, form = pallets(web, LANES, hall["site"]), hall | {"replace_stock": "yes"}
    assert agreed_to_all(web, "/lanes/load", form)[1].json["field"] == "opening-stock"
    form["opening-stock"] = web.upload("now.csv", "sku,pallets\nSKU001,2\n")
    asked, _ = agreed_to_all(web, "/lanes/load", form)
    assert f"{before} pallets. The file books 2 instead" in asked[-1]["detail"]
    # The example's master lets it stack 3 high, and the site has kept that.
    [lane] = web.call(LANES + "ListLanes", {"site": hall["site"]})["lanes"]
    assert (lane["pallets"], lane["stack_height"]) == (2, 3)


def test_a_load_or_a_deletion_whose_answer_was_lost_can_be_sent_again(web, hall):
    stock = web.upload("now.csv", "sku,pallets\nK,2\n")
    form = hall | {"site": hall["site"] + "2", "replace_stock": "yes", "opening-stock": stock}
    for path in "/lanes/load", "/lanes/delete":
        sent = form | {"request_id": path, "confirmed": "replace drop delete"}
        assert web.call(path, sent) == web.call(path, sent)


def test_a_lif_file_asks_for_its_stations(web, site_name):
    form = {"site": site_name, "lif": web.upload("hall.lif.json", "{}")}
    assert web.send("/lanes/load", form).json["field"] == "stations"
