"""The filters of the lists of slots and stock."""

import pytest

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.client import pages
from palletwise.store import state
from tests.racks.site import Site
from tests.servers import refused

NAMES = "A", "A1", "A10", "A2", "B", "B1", "B2", "B3", "C1", "b1", "Ä1"


@pytest.fixture
def site(server, site_name):
    stock = [
        {"pallet": "0047", "sku": "K", "height_mm": 900, "slot": "B2"},
        {"pallet": "P2", "sku": "L", "height_mm": 900, "slot": "B1"},
        {"pallet": "P3", "sku": "K", "height_mm": 900, "slot": "C1"},
        {"pallet": "P4", "sku": "K", "height_mm": 900},
    ]
    return Site(server, site_name, dict.fromkeys(NAMES, 1500), stock=stock)


def ids(answer):
    return [pallet.pallet for pallet in answer.pallets]


def reserved(site, prefix):
    answer = site.ListSlots(name_prefix=prefix, with_contents=True)
    return {it.reservation_id for it in answer.reservations}


def test_a_pallet_is_found_by_its_id_or_its_slot_without_a_scan(site, monkeypatch):
    monkeypatch.setattr(state, "MAX_SCAN", 1)
    for asked, found in (
        ({"pallet": "P4"}, ["P4"]),
        ({"slot": "C1"}, ["P3"]),
        ({"pallet": "P3", "slot": "C1", "sku": "K"}, ["P3"]),
        ({"pallet": "P"}, []),
        ({"slot": "A"}, []),
        ({"slot": "nowhere"}, []),
        ({"pallet": "P3", "slot": "B1"}, []),
        ({"pallet": "P3", "sku": "L"}, []),
        ({"pallet": "P3", "floor_only": True}, []),
        ({"pallet": "P3", "page_token": "P3"}, []),
    ):
        answer = site.ListStock(**asked)
        assert (ids(answer), answer.next_page_token, answer.warnings) == (found, "", []), asked
    with refused("INVALID_FIELD", "page_size"):
        site.ListStock(pallet="P3", page_size=-1)


def test_the_near_twin_of_a_missing_pallet_or_slot_is_named(site):
    [warning] = site.ListStock(pallet="47").warnings
    assert "no pallet '47', but there is '0047'" in warning
    [warning] = site.ListStock(slot="c1").warnings
    assert "no slot 'c1', but there is 'C1'" in warning


@pytest.mark.parametrize("size", [1, 2, 100])
def test_the_pages_of_a_prefix_have_just_the_slots_that_start_with_it(site, size):
    for prefix in ("", "A", "A1", "A3", "B", "b", "C1", "C11", "Ä", "Ö"):
        request = rpc.ListSlotsRequest(site=site.name, name_prefix=prefix, page_size=size)
        found = list(pages(site.server.client.racks.ListSlots, request))
        wanted = sorted(name for name in NAMES if name.startswith(prefix))
        assert [slot.slot for page in found for slot in page.slots] == wanted
        assert len(found) == max(1, -(-len(wanted) // size))


def test_slots_before_and_after_a_prefix_are_not_scanned(site, monkeypatch):
    monkeypatch.setattr(state, "MAX_SCAN", 1)
    answer = site.ListSlots(name_prefix="C")
    assert ([slot.slot for slot in answer.slots], answer.next_page_token) == (["C1"], "")


def test_a_page_has_its_slots_pallets_only_when_asked(site):
    site.Retrieve(pallet="P2")
    plain = site.ListSlots(name_prefix="B")
    assert not plain.pallets
    assert not plain.reservations
    assert ids(site.ListSlots(name_prefix="B", with_contents=True)) == ["P2", "0047"]
    assert ids(site.ListSlots(name_prefix="B", with_contents=True, page_size=2)) == ["P2"]


def test_a_page_has_the_open_reservations_that_fill_or_empty_its_slots(site):
    putaway = site.put("new").reservation_id  # into A, the first in travel order
    [retrieval] = (it.reservation_id for it in site.Retrieve(pallet="P2").reservations)
    move = site.ReserveMove(pallet="P3", slot="B3").reservation_id
    site.Retrieve(pallet="P4")  # from the floor
    assert reserved(site, "A") == {putaway}
    assert reserved(site, "B") == {retrieval, move}
    assert reserved(site, "C") == {move}
    assert len(site.ListSlots(with_contents=True).reservations) == 3
    site.Confirm(reservation_id=move)
    site.Cancel(reservation_id=putaway)
    assert reserved(site, "") == {retrieval}
    site.server.restart()
    assert reserved(site, "B1") == {retrieval}
