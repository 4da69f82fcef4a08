"""What is done for a whole site at once gives the same as doing it for each slot and pallet."""

import random

import pytest

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks import consequences, fit, layout, rotation, validation
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime import columns
from palletwise.store import state
from tests.racks.site import Site
from tests.servers import refused

ZONES = "", "", "", "cold", "cage"


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(state, "ROWS_PER_PART", 7)
    monkeypatch.setattr(columns, "ROWS_PER_PART", 7)
    monkeypatch.setattr(rotation, "SORTED_ON_DEMAND", 12)


def a_load(rng, name):
    return pb.Pallet(
        pallet=name,
        sku=rng.choice("KKKL"),
        height_mm=rng.choice([900, 900, 1150, 1151, 1900]),
        weight_kg=rng.choice([0, 300, 600, 600.001]),
        width_mm=rng.choice([0, 800, 1200]),
        zone=rng.choice([*ZONES, "unknown"]),
        expires=rng.choice(["", "2027-03-01", "2027-02-01"]),
        held=rng.random() < 0.1,
    )


def an_untidy_site(rng):
    """Its stock stands anywhere, so much of it does not fit."""
    request = rpc.LoadSiteRequest(
        settings={"clearance_mm": 50},
        zones=[{"zone": "cage", "quarantine": True}, {"zone": "cold", "next_zone": "cage"}],
    )
    for i in range(60):
        height_mm = rng.choice([0, 1200, 2000, 2000])
        request.slots.add(
            slot=f"S{i}",
            height_mm=height_mm,
            open_top=not height_mm,
            zone=rng.choice(ZONES),
            max_weight_kg=rng.choice([None, 600]),
            beam=f"B{i // 3}",
            beam_max_weight_kg=1200 if i // 3 % 2 else None,
            beam_width_mm=2700 if i // 3 % 3 else None,
            behind=f"S{i - 1}" if i % 4 == 1 else "",
            putaway_blocked=rng.random() < 0.1,
            retrieval_blocked=rng.random() < 0.1,
        )
    for i, slot in enumerate([*rng.sample(list(request.slots), 35), None, None]):
        request.stock.append(a_load(rng, f"P{i}"))
        request.stock[-1].slot = slot.slot if slot else ""
    site = Warehouse(lambda kind, key: None)
    return site, layout.load(site, request)


@pytest.mark.parametrize("seed", range(25))
def test_a_load_names_every_misfit(seed):
    site, answer = an_untidy_site(random.Random(seed))
    assert answer.consequences.misfits
    assert answer.consequences == consequences.settle(site, list(site.slots))


@pytest.mark.parametrize("seed", range(25))
def test_no_misfit_is_missed_after_the_stock_has_changed(seed):
    site, _ = an_untidy_site(rng := random.Random(seed))
    for pallet in site.pallets.values():
        site.book(state.changed(a_load(rng, pallet.pallet), slot=pallet.slot))
    assert consequences.settle_all(site) == consequences.settle(site, list(site.slots))


@pytest.mark.parametrize("seed", range(25))
def test_a_site_that_was_filled_a_pallet_at_a_time_decides_the_same(seed):
    rng = random.Random(seed)
    (whole, _), by_one = an_untidy_site(rng), Warehouse(lambda kind, key: None)
    for kind, records in whole.kinds.items():
        if kind == "pallet":
            index = by_one.index
        for key in records:
            by_one.kinds[kind].put(key, records[key])
    for slot in by_one.slots:  # so that nothing is left of how the index was built
        index.update(slot, by_one.racks.usage(slot))
    assert by_one.index is index
    assert (whole.on_floor, whole.index.heights()) == (by_one.on_floor, index.heights())
    assert whole.holds.page(0, "", "") == by_one.holds.page(0, "", "")
    for pallet in (a_load(rng, "new") for _ in range(40)):
        assert fit.choose(whole, pallet) == fit.choose(by_one, pallet)
    for sku in "KL":
        pallets = [it for it in whole.pallets.values() if it.sku == sku]
        pallets.sort(key=lambda it: (not it.expires, it.expires, it.receive_sequence))
        assert list(whole.in_rotation(sku)) == list(by_one.in_rotation(sku)) == pallets


@pytest.mark.parametrize(
    ("fault", "field"),
    [
        ({"slot": " "}, "slot"),
        ({"slot": "S3"}, "slot"),
        ({"slot": "S\n"}, "slot"),
        ({"zone": "a\tb"}, "zone"),
        ({"height_mm": 0}, "height_mm"),
        ({"open_top": True}, "height_mm"),
        ({"max_weight_kg": 0}, "max_weight_kg"),
        ({"max_weight_kg": float("nan")}, "max_weight_kg"),
        ({"travel_order": -1}, "travel_order"),
        ({"beam": "B", "beam_width_mm": 0}, "beam_width_mm"),
        ({"beam_max_weight_kg": 900}, "beam"),
    ],
)
def test_a_faulty_slot_is_named_in_whichever_part_it_is(fault, field):
    slots = [{"slot": f"S{i}", "height_mm": 900} for i in range(20)]
    slots[17] |= fault
    with refused("INVALID_FIELD", f"slots[17].{field}"):
        validation.slots(rpc.LoadSiteRequest(slots=slots).slots)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"lot": "x" * 201}, "TOO_LARGE"),
        ({"expires": "1.2.2027"}, "INVALID_FIELD"),
        ({"height_mm": -1}, "INVALID_FIELD"),
        ({"receive_time": {"seconds": -1}}, "INVALID_FIELD"),
        ({"slot": "S2"}, "INVALID_FIELD"),
    ],
)
def test_a_faulty_pallet_is_named_in_whichever_part_it_is(fault, reason):
    stock = [{"pallet": f"P{i}", "slot": f"S{i}" * (i % 3 > 0)} for i in range(20)]
    stock[17] |= fault
    with refused(reason, f"stock[17].{next(iter(fault))}"):
        validation.stock(rpc.LoadSiteRequest(stock=stock).stock, "stock", 20)


def test_the_limits_of_a_beam_agree_if_they_do_to_the_gram(server, site_name):
    def slots(*limits_kg):
        return [
            {"slot": f"S{i}", "height_mm": 900, "beam": f"B{i // 2}", "beam_max_weight_kg": kg}
            for i, kg in enumerate(limits_kg)
        ]

    site = Site(server, site_name, slots(907.18474, 907.185))  # both are 2,000 lb
    with refused("INVALID_FIELD", "slots[3].beam_max_weight_kg"):
        site.load(slots(907.18474, 907.185, 900, 900.001))


def test_a_site_without_slots_can_be_changed(server, site_name):
    site = Site(server, site_name, {"A": 900})
    assert site.store("P", height_mm=1000) == ""
    site.UpdateSlots(remove_slots=["A"])
    assert site.UpdateSite(settings={"clearance_mm": 10}).site.floor_pallets == 1
