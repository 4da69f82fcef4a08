"""What the model does not see: the grounds given, the refusals' words, and live time."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import pages
from tests.racks.site import Site
from tests.servers import refused


@pytest.fixture
def site(server, site_name):
    return Site(server, site_name, {"TALL": 2000, "LOW": 1200, "MID": 1500}, scratch=True)


def test_the_answer_says_how_much_height_is_spare(site):
    site.load({"A": 1500}, settings={"clearance_mm": 100}, scratch=True)
    assert site.put("P", 1350).grounds.spare_height_mm == 50


def test_the_floor_comes_with_one_count_for_each_slot(server, site_name):
    cold = {"height_mm": 1500, "zone": "cold"}
    beam = {**cold, "beam": "b", "beam_max_weight_kg": 1000}
    slots = [
        {"slot": "occupied", **beam},
        {"slot": "beam_full", **beam},
        {"slot": "reserved", **cold},
        {"slot": "wrong_zone", "height_mm": 1500},
        {"slot": "too_low", **cold, "height_mm": 900},
        {"slot": "too_weak", **cold, "max_weight_kg": 500},
        {"slot": "blocked", **cold, "putaway_blocked": True},
    ]
    site, needs = Site(server, site_name, slots), {"zone": "cold", "weight_kg": 600}
    assert [site.store("1", **needs), site.put("2", **needs).slot] == ["occupied", "reserved"]
    assert site.put("3", **needs).grounds.ruled_out == pb.RuledOut(**{s["slot"]: 1 for s in slots})


def test_a_beam_can_be_loaded_exactly_to_its_limit(server, site_name):
    beam = {"height_mm": 1500, "beam": "b", "beam_max_weight_kg": 300.3}
    site = Site(server, site_name, [{"slot": name, **beam} for name in "AB"])
    assert 100.1 + 200.2 != 300.3  # the trap
    assert [site.store("1", weight_kg=100.1), site.store("2", weight_kg=200.2)] == ["A", "B"]


def test_the_last_of_many_slots_is_found(server, site_name):
    heights = {f"S{i}": 1000 + (i == 39_999) for i in range(40_000)}
    site = Site(server, site_name, heights, settings={"rule": pb.RULE_FIRST_FIT})
    assert site.put("P", 1001).slot == "S39999"
    site.DeleteSite(force=True)


def test_pallets_that_race_never_share_a_slot(server, site_name):
    site = Site(server, site_name, {f"S{i}": 1500 for i in range(30)})
    with ThreadPoolExecutor(8) as pool:
        slots = list(pool.map(lambda i: site.put(f"P{i}").slot, range(40)))
    assert sorted(slots) == sorted([f"S{i}" for i in range(30)] + [""] * 10)


def test_a_late_confirm_says_who_took_the_slot(site):
    late = site.put("P1")
    site.now_s += 1800
    site.store("P2")
    with refused("PLACE_UNSUITABLE", match="expired at 2027-01-15T12:30:00Z.*holds pallet 'P2'"):
        site.Confirm(reservation_id=late.reservation_id)
    state = site.GetReservation(reservation_id=late.reservation_id).reservation.state
    assert state == pb.RESERVATION_STATE_EXPIRED


def test_another_slot_needs_a_reason(site):
    with refused("INVALID_FIELD", "reason"):
        site.Confirm(reservation_id=site.put("P").reservation_id, slot="TALL")


def test_a_pallet_is_good_through_its_last_day_in_the_sites_zone(site):
    site.load({"A": 1500}, settings={"time_zone": "America/Los_Angeles"}, scratch=True)
    site.store("P", expires="2027-01-15")
    site.now_s += 20 * 3600 - 1  # 23:59:59 there
    site.Cancel(reservation_id=site.Retrieve(sku="K").reservations[0].reservation_id)
    site.now_s += 1
    with refused("NOT_ENOUGH_STOCK") as caught:
        site.Retrieve(sku="K")
    assert caught.value.details == {"available": "0", "expired": "1"}


def test_a_count_is_accepted_against_the_rules_and_says_so(site):
    site.store("OLD")
    counted = [{"pallet": "BIG", "sku": "K", "height_mm": 1900, "slot": "LOW"}]
    found = site.CountStock(pallets=counted).consequences
    assert [(m.pallet, m.slot) for m in found.misfits] == [("BIG", "LOW")]
    assert [pallet.pallet for pallet in found.removed] == ["OLD"]


def test_loading_other_stock_drops_pallets_only_when_told_to(site):
    site.store("OLD")
    stock = [{"pallet": "NEW", "sku": "K", "height_mm": 900, "slot": "LOW"}]
    with refused("WOULD_DROP_STOCK", match="'OLD'"):
        site.load({"LOW": 1200}, stock=stock, scratch=True)
    answer = site.load({"LOW": 1200}, stock=stock, replace_stock=True, scratch=True)
    assert [pallet.pallet for pallet in answer.consequences.removed] == ["OLD"]
    assert site.stock() == {"NEW": "LOW"}


def test_a_hold_by_lot_leaves_the_other_lots_on_offer(site):
    site.store("BAD", lot="1")
    site.store("GOOD", lot="2")
    assert site.HoldStock(sku="K", lot="1").pallets == 1
    assert site.Retrieve(sku="K").reservations[0].pallet == "GOOD"


def test_pages_give_each_pallet_once(site, server):
    for i in range(7):
        site.store(f"P{i}", sku="KL"[i % 2])
    request = rpc.ListStockRequest(site=site.name, page_size=3, sku="K")
    listed = [
        [p.pallet for p in page.pallets] for page in pages(server.client.racks.ListStock, request)
    ]
    assert listed == [["P0", "P2", "P4"], ["P6"]]


@pytest.mark.parametrize(
    ("slot", "field"),
    [
        ({"slot": "B"}, "height_mm"),
        ({"slot": "A", "height_mm": 1}, "slot"),
        ({"slot": "B\0", "height_mm": 1}, "slot"),
        ({"slot": "B", "height_mm": 1, "open_top": True}, "height_mm"),
        ({"slot": "B", "height_mm": 1, "max_weight_kg": 0}, "max_weight_kg"),
        ({"slot": "B", "height_mm": 1, "max_weight_kg": float("nan")}, "max_weight_kg"),
        ({"slot": "B", "height_mm": 1, "beam_max_weight_kg": 5}, "beam"),
        ({"slot": "B", "height_mm": 1, "beam": "b", "beam_max_weight_kg": 5}, "beam_max_weight_kg"),
    ],
)
def test_a_bad_slot_is_named_and_no_site_is_made(server, site_name, slot, field):
    site, first = Site(server, site_name), {"slot": "A", "height_mm": 1, "beam": "b"}
    with refused("INVALID_FIELD", f"slots[1].{field}"):
        site.load([{**first, "beam_max_weight_kg": 9}, slot])
    with refused("NOT_FOUND", "site"):
        site.GetSite()


@pytest.mark.parametrize(
    "fault",
    [{"height_mm": 0}, {"height_mm": -1}, {"weight_kg": float("inf")}, {"expires": "20991231"}],
)
def test_a_bad_pallet_is_named(site, fault):
    with refused("INVALID_FIELD", f"pallet.{next(iter(fault))}"):
        site.put("P", **fault)


def test_a_live_site_takes_no_clock_and_no_replay(server, site_name):
    site = Site(server, site_name, {"A": 1500})
    site.put("P")
    site.now_s += 10**8
    assert site.GetSite().site.open_reservations == 1
    with refused("NOT_SCRATCH"):
        site.ReplayMoves()
    with refused("NOT_SCRATCH"):
        site.load({"A": 1500}, scratch=True)


def test_metrics_count_each_decision_once(own_server):
    site = Site(own_server, "main", {"A": 1250, "B": 1290, "C": 1500})
    site.put("P1", request_id="r")
    site.put("P1", request_id="r")
    site.store("P2", 3000)
    with refused("PALLET_EXISTS"):
        site.put("P1")
    Site(own_server, "trial", {"A": 1500}, scratch=True).put("P")
    metric = own_server.metric
    assert metric("palletwise_racks_decisions_total", outcome="slot") == 1
    assert metric("palletwise_racks_decisions_total", outcome="floor") == 1
    assert metric("palletwise_racks_free_slots", site="main", height_mm="1200") == 1
    assert metric("palletwise_racks_floor_pallets") == 1
    assert metric("palletwise_racks_open_reservations") == 1
    assert metric("palletwise_calls_total", method="Putaway", code="ALREADY_EXISTS") == 1
    assert metric("palletwise_call_seconds_count", method="Putaway", code="OK") == 4
