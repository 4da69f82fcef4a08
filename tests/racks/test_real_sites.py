"""Zones, shelf life, the article master, moves, widths and double-deep racks, case by case."""

from functools import partial

import pytest

from palletwise.api.racks.v1 import resources_pb2 as pb
from tests.racks.site import Site
from tests.servers import refused

DAY_S = 86_400


@pytest.fixture
def site(server, site_name):
    def load(tables=None, **slots):
        listed = [{"slot": name, "height_mm": 1500} | more for name, more in slots.items()]
        return Site(server, site_name, listed, scratch=True, **tables or {})

    return load


@pytest.fixture
def pairs(site):
    return partial(site, F1={}, R1={"behind": "F1"}, F2={}, R2={"behind": "F2"})


def offered(site, sku="K", **more):
    return [
        it.pallet for it in site.Retrieve(sku=sku, pallets=9, partial=True, **more).reservations
    ]


def confirm(site, answer, **more):
    return site.Confirm(reservation_id=answer.reservation_id, **more).reservation


def test_each_new_rule_counts_the_slots_that_it_ruled_out(site):
    beam = {"beam": "b", "beam_width_mm": 1000}
    rack = site(
        {
            "zones": [{"zone": "ice", "exclusive": True}],
            "stock": [{"pallet": "S", "sku": "K", "height_mm": 900, "slot": "occupied"}],
        },
        exclusive_zone={"zone": "ice"},
        retrieval_blocked={"retrieval_blocked": True},
        occupied={},
        front_taken={"behind": "occupied"},
        rear_first={},
        too_narrow={"behind": "rear_first", **beam},
    )
    counts = dict.fromkeys((slot.slot for slot in rack.ListSlots().slots), 1)
    assert rack.put("P", width_mm=1001).grounds.ruled_out == pb.RuledOut(**counts)


def test_a_recall_reaches_a_putaway_that_is_confirmed_after_its_time(site):
    rack = site(A={}, B={})
    slow = rack.put("SLOW", lot="x")
    rack.now_s += 1800
    rack.HoldStock(sku="K", lot="x")
    confirm(rack, slow)
    assert offered(rack) == []


def test_only_held_or_expired_stock_goes_where_it_cannot_be_retrieved(site):
    rack = site(**{name: {"retrieval_blocked": True} for name in "ABC"})
    good = rack.put("GOOD")
    assert [good.slot, rack.store("HELD", held=True), rack.store("OLD", expires="2020-01-01")] == [
        "",
        "A",
        "B",
    ]
    with refused("PLACE_UNSUITABLE", match="could not leave again"):
        confirm(rack, good, slot="C", reason="nearer")
    assert not rack.CountStock(pallets=[{"pallet": "GOOD", "slot": "C"}]).consequences.misfits
    with refused("PALLET_UNAVAILABLE", match="blocked for retrieval"):
        rack.MovePallet(pallet="GOOD", slot="")


def test_zones_may_fall_back_to_each_other_and_the_grounds_say_so(site):
    zones = [{"zone": a, "next_zone": b, "exclusive": True} for a, b in ("xy", "yx")]
    rack = site({"zones": zones}, X={"zone": "x"}, Y={"zone": "y", "height_mm": 1000}, OPEN={})
    first, second, third = (rack.put(name, zone="x") for name in "123")
    assert (first.slot, second.slot, third.slot) == ("X", "Y", "")
    assert "falls back to 'y'" in second.grounds.reason


def test_a_pallet_goes_into_quarantine_and_back_to_its_own_zone(site):
    zones = [{"zone": "qa", "quarantine": True}, {"zone": "ice", "exclusive": True}]
    rack = site({"zones": zones}, OPEN={}, ICE={"zone": "ice"}, CAGE={"zone": "qa"})
    rack.store("P", zone="ice")
    with refused("PLACE_UNSUITABLE"):
        rack.ReserveMove(pallet="P", slot="CAGE")
    confirm(rack, rack.ReserveMove(pallet="P", zone="qa"))
    assert rack.store("LEFT OUTSIDE", zone="qa") == ""
    assert rack.Retrieve(sku="K", partial=True).passed_over == pb.PassedOver(in_quarantine=2)
    assert not rack.UpdateSite(zones=zones).consequences.misfits
    back = rack.ReserveMove(pallet="P")
    assert (back.slot, "leaves quarantine" in back.grounds.reason) == ("ICE", True)
    confirm(rack, back)
    assert offered(rack) == ["P"]


def test_rules_for_a_zone_without_slots_get_a_warning(site):
    answer = site(A={"zone": "QA"}).UpdateSite(zones=[{"zone": "qa", "quarantine": True}])
    assert answer.warnings == ["No slot is in zone 'qa', but there is 'QA'."]


def test_the_later_of_good_until_and_the_least_shelf_life_counts(site):
    rack = site({"skus": [{"sku": "K", "min_shelf_life_days": 10}]}, A={})
    for day in (24, 25, 26):  # today is the 15th
        rack.store(str(day), expires=f"2027-01-{day}")
    answer = rack.Retrieve(sku="K", good_until="2027-01-26")
    assert (answer.reservations[0].pallet, answer.passed_over.expires_too_soon) == ("26", 2)
    assert offered(rack, good_until="2027-01-16") == ["25"]
    with refused("PALLET_UNAVAILABLE", "good_until"):
        rack.Retrieve(pallet="24", good_until="2027-01-25")


@pytest.mark.parametrize(("last_day", "said"), [(14, False), (15, True), (16, False)])
def test_a_confirm_says_that_the_pallet_expired_while_it_was_reserved(site, last_day, said):
    rack = site({"settings": {"reservation_timeout_s": 2 * DAY_S}}, A={})
    rack.store("P", expires=f"2027-01-{last_day}")
    [reservation] = rack.Retrieve(pallet="P").reservations
    rack.now_s += DAY_S
    assert ("expired" in confirm(rack, reservation).reason) == said


def test_a_putaway_takes_from_the_article_master_only_what_it_leaves_out(site):
    sku = {"sku": "K", "height_mm": 1400, "weight_kg": 700, "width_mm": 900, "zone": "dry"}
    rack = site({"skus": [sku]}, A={}, B={"zone": "dry"})
    rack.load({"A": 1500}, scratch=True)  # the master stays
    rack.UpdateSite(skus=[{"sku": "K", "weight_kg": 800}], sku_mask={"paths": ["weight_kg"]})
    rack.store("P", 0, width_mm=1100)
    [it] = rack.ListStock().pallets
    assert (it.height_mm, it.weight_kg, it.width_mm, it.zone) == (1400, 800, 1100, "dry")
    with refused("INVALID_FIELD", "pallet.height_mm", "no height for 'k', but there is 'K'"):
        rack.put("Q", 0, sku="k")


@pytest.mark.parametrize(("fields", "limit_kg"), [([], 0), (["height_mm"], 500)])
def test_an_update_replaces_a_slot_unless_it_names_its_fields(site, fields, limit_kg):
    rack = site(A={"height_mm": 0, "open_top": True, "max_weight_kg": 500})
    rack.UpdateSlots(slots=[{"slot": "A", "height_mm": 900}], slot_mask={"paths": fields})
    [slot] = rack.ListSlots().slots
    assert (slot.height_mm, slot.open_top, slot.max_weight_kg) == (900, False, limit_kg)


def test_a_move_along_a_full_beam_weighs_once(site):
    beam = {"beam": "b", "beam_max_weight_kg": 1000, "beam_width_mm": 1000}
    rack = site(A=beam, B=beam)
    rack.store("P", weight_kg=1000, width_mm=1000)
    move = rack.ReserveMove(pallet="P")
    assert not rack.BlockSlots(slots=["B"], putaway_blocked=False).consequences.voided
    assert (offered(rack), confirm(rack, move).slot) == ([], "B")


def test_floor_pallets_are_reserved_in_one_call_and_no_arrival_takes_their_slots(site):
    stock = [{"pallet": name, "sku": "K", "height_mm": 900} for name in ("OLD", "NEW", "NEWEST")]
    rack = site({"stock": stock}, A={}, B={})
    moves = rack.ReserveFloorFits().reservations
    assert ([it.pallet for it in moves], rack.put("ARRIVAL").slot) == (["OLD", "NEW"], "")
    confirm(rack, moves[0])
    rack.Cancel(reservation_id=moves[1].reservation_id)
    assert rack.stock() == {"OLD": "A", "NEW": "", "NEWEST": ""}
    assert rack.put("NEXT").slot == "B"


def test_a_beam_of_that_width_comes_first_then_an_empty_one_then_any(site):
    rack = site(**{b + n: {"beam": b, "beam_width_mm": 2700} for b in "XY" for n in "123"})
    widths = 1300, 900, 900, 1000, 900, 401, 400
    assert [rack.put(str(i), width_mm=mm).slot[:1] for i, mm in enumerate(widths)] == [
        *"XYYXY",
        "",
        "X",
    ]


def test_neighbours_decide_only_among_slots_of_one_height(pairs):
    rack = pairs(LOW={"height_mm": 1100})
    assert [rack.store("1", 1400), rack.store("2", 1000)] == ["R1", "LOW"]


def test_double_deep_slots_are_reserved_rear_first_and_confirmed_so(pairs):
    rack = pairs()
    answers = [rack.put(f"P{i}", sku=sku) for i, sku in enumerate("ABBC")]
    assert [it.slot for it in answers] == ["R1", "R2", "F2", "F1"]
    with refused("PLACE_UNSUITABLE", match="'P1' has yet to reach"):
        confirm(rack, answers[2])
    confirm(rack, answers[0])
    with refused("PALLET_UNAVAILABLE", match="reserved for pallet 'P3'"):
        rack.Retrieve(pallet="P0")
    confirm(rack, answers[3])
    with refused("PALLET_UNAVAILABLE", match="behind pallet 'P3'"):
        rack.MovePallet(pallet="P0", slot="")
    assert rack.Retrieve(sku="A", partial=True).passed_over == pb.PassedOver(buried=1)


def test_one_order_may_take_a_whole_pair_from_the_front(pairs):
    rack = pairs()
    assert [rack.store(name) for name in ("REAR", "FRONT")] == ["R1", "F1"]
    front, rear = rack.Retrieve(sku="K", pallets=2).reservations
    with refused("PALLET_UNAVAILABLE", match=f"confirm {front.reservation_id} first"):
        confirm(rack, rear)
    [voided] = rack.Cancel(reservation_id=front.reservation_id).consequences.voided
    assert voided.pallet == "REAR"


def test_nothing_is_put_in_front_of_a_pallet_that_is_about_to_leave(pairs):
    rack = pairs()
    rack.store("LEAVING")
    assert (offered(rack), rack.put("NEW").slot) == (["LEAVING"], "R2")


@pytest.mark.parametrize(
    ("behind", "words"),
    [("Z", "not a slot"), ("R1", "at most two deep"), ("F1", "and so is"), ("N", "itself")],
)
def test_an_impossible_pair_is_refused(pairs, behind, words):
    with refused("INVALID_FIELD", "slots[0].behind", words):
        pairs().UpdateSlots(slots=[{"slot": "N", "height_mm": 900, "behind": behind}])


def test_a_replay_digs_a_buried_pallet_out_and_says_so(pairs):
    rack = pairs()
    for name in ("REAR", "FRONT"):
        rack.store(name)
    answer = rack.ReplayMoves(moves=[{"direction": pb.DIRECTION_OUT, "pallet": {"pallet": "REAR"}}])
    assert (answer.buried_retrievals, len(answer.warnings), rack.stock()) == (1, 1, {"FRONT": "R1"})


def test_the_best_neighbour_is_found_among_very_many_equal_slots(site):
    slots = {f"S{i}": {} for i in range(40_000)} | {"F": {}, "R": {"behind": "F"}}
    rack = site({"stock": [{"pallet": "P", "sku": "K", "height_mm": 900, "slot": "R"}]}, **slots)
    assert (rack.put("OTHER", sku="L").slot, rack.put("SAME").slot) == ("S0", "F")
    rack.DeleteSite(force=True)


def test_a_pallet_that_came_straight_into_quarantine_can_leave_it(site):
    rack = site({"zones": [{"zone": "qa", "quarantine": True}]}, A={}, B={}, CAGE={"zone": "qa"})
    assert [rack.store(name, zone="qa") for name in ("IN", "OUTSIDE")] == ["CAGE", ""]
    rack.MovePallet(pallet="IN", slot="A")
    confirm(rack, rack.ReserveMove(pallet="OUTSIDE", zone=""))
    assert offered(rack) == ["IN", "OUTSIDE"]


def test_a_pallet_can_move_from_one_quarantine_to_another(site):
    zones = [{"zone": name, "quarantine": True} for name in ("qa", "qb")]
    rack = site({"zones": zones}, A={"zone": "qa"}, B={"zone": "qb"})
    rack.store("P", zone="qa")
    assert [rack.MovePallet(pallet="P", slot=it).pallet.slot for it in "BA"] == ["B", "A"]


def test_a_move_out_of_quarantine_is_voided_if_its_sku_gets_another_zone(site):
    rules = {"zones": [{"zone": "qa", "quarantine": True}], "skus": [{"sku": "K", "zone": "ice"}]}
    rack = site(rules, CAGE={"zone": "qa"}, ICE={"zone": "ice"})
    rack.store("P", zone="qa")
    assert rack.ReserveMove(pallet="P").slot == "ICE"
    [voided] = rack.UpdateSite(skus=[{"sku": "K", "zone": "dry"}]).consequences.voided
    assert voided.reason == "slot 'ICE' is not in zone 'dry'"


def test_a_front_slot_that_is_blocked_for_retrieval_shuts_its_rear_in(pairs):
    rack = pairs()
    rack.store("P")
    rack.BlockSlots(slots=["F1", "F2"], retrieval_blocked=True)
    assert rack.put("Q").grounds.ruled_out == pb.RuledOut(occupied=1, retrieval_blocked=3)
    with refused("PALLET_UNAVAILABLE", match="behind slot 'F1', which is blocked"):
        rack.Retrieve(pallet="P")


def test_a_confirm_says_that_the_rear_stays_empty(pairs):
    rack = pairs()
    rear, front = rack.put("REAR"), rack.put("FRONT")
    rack.Cancel(reservation_id=rear.reservation_id)
    assert confirm(rack, front).reason == "slot 'R1' behind it stays empty"


def test_a_floor_pallet_gets_the_front_that_a_newer_one_opens(site):
    stock = [{"pallet": str(mm), "sku": "K", "height_mm": mm} for mm in (1400, 900)]
    rack = site({"stock": stock}, F={}, R={"behind": "F", "height_mm": 1000})
    assert [it.slot for it in rack.ReserveFloorFits().reservations] == ["R", "F"]
