"""Holds and counts mean the same in racks and in lanes."""

import pytest

from palletwise.api.common.v1 import holds_pb2
from palletwise.api.lanes.v1 import resources_pb2 as lanes_pb
from palletwise.api.racks.v1 import resources_pb2 as racks_pb
from tests.lanes import site as lanes
from tests.racks import site as racks
from tests.servers import Restartable, refused, sql


class Racks:
    pallet = racks_pb.Pallet

    def __init__(self, server, name):
        self.site = racks.Site(server, name, dict.fromkeys("ABCDEF", 1500), scratch=True)

    def call(self, method, **fields):
        return getattr(self.site, method)(**fields)

    def announce(self, pallet, sku="K", **more):
        """Returns the call that books it in."""
        reservation = self.site.put(pallet, sku=sku, **more).reservation_id
        self.give_up = lambda: self.site.Cancel(reservation_id=reservation)
        return lambda: self.site.Confirm(reservation_id=reservation)

    def count(self, pallet, **fields):
        return self.call(
            "CountStock", pallets=[{"pallet": pallet, "slot": "F", "height_mm": 900, **fields}]
        )

    def offered(self):
        found = self.site.Retrieve(sku="K", pallets=9, partial=True).reservations
        for reservation in found:
            self.site.Cancel(reservation_id=reservation.reservation_id)
        return {reservation.pallet for reservation in found}


class Lanes:
    pallet = lanes_pb.Pallet

    def __init__(self, server, name):
        self.site = lanes.Site(server, name, lanes.corridor([1] * 6), list("UVWXYZ"))
        self.call = self.site.call

    def announce(self, pallet, sku="K", **more):
        task = self.site.store(sku, pallet=pallet, **more)
        self.give_up = lambda: self.call("CancelTask", task_id=task.task_id)
        return lambda: self.site.finish(task)

    def count(self, pallet, **fields):
        return self.call("CountStock", pallets=[{"pallet": pallet, "lane": "L6", **fields}])

    def offered(self):
        found = [self.site.fetch("K") for _ in range(6)]
        for task in reversed(found):
            self.call("CancelTask", task_id=task.task_id)
        return {task.pallet.pallet for task in found if task.vehicle}


@pytest.fixture(params=[Racks, Lanes])
def kind(request):
    return request.param


def stocked(site):
    for pallet, lot in (("X1", "x"), ("X2", "x"), ("Y1", "y")):
        site.announce(pallet, lot=lot, expires="2099-01-01")()
    return site


@pytest.fixture
def site(kind, server, site_name):
    return stocked(kind(server, site_name))


def hold(site, *pallets, **fields):
    return site.call("HoldStock", pallets=pallets, **fields)


def release(site, *pallets, **fields):
    return hold(site, *pallets, release=True, **fields)


def listed(site):
    return {
        (it.pallet or it.lot or it.sku, it.reason): it.pallets
        for it in site.call("ListHolds").holds
    }


@pytest.mark.parametrize("wider", [{"sku": "K", "lot": "x"}, {"sku": "K"}])
def test_a_crushed_pallet_stays_held_when_its_lot_or_sku_is_released(site, wider):
    hold(site, "X1", reason="crushed")
    hold(site, **wider, reason="lab test")
    answer = release(site, **wider)
    assert site.offered() == {"X2", "Y1"}
    assert (answer.still_held, answer.warnings) == (
        1,
        ["Not lifted: the hold on pallet 'X1' (crushed)."],
    )


def test_holds_are_listed_with_their_scope_reason_and_time(site):
    hold(site, "X1", reason="crushed")
    for _ in range(2):  # the same hold again is no second one
        hold(site, sku="K", lot="x", reason="lab test")
    hold(site, sku="OTHER", reason="recall", lasting=True)
    hold(site, sku="NONE", reason="covers nothing")
    assert listed(site) == {("X1", "crushed"): 1, ("x", "lab test"): 2, ("OTHER", "recall"): 0}
    [recall] = site.call("ListHolds", sku="OTHER").holds
    assert (recall.scope, recall.hold_time.seconds) == (holds_pb2.HOLD_SCOPE_SKU, site.site.now_s)


@pytest.mark.parametrize("lasting", [False, True])
def test_a_release_by_id_takes_a_pallet_out_of_its_lots_hold_unless_that_is_lasting(site, lasting):
    hold(site, sku="K", lot="x", reason="recall", lasting=lasting)
    answer = release(site, "X1")
    assert site.offered() == ({"Y1"} if lasting else {"X1", "Y1"})
    assert [it.reason for it in answer.remaining_holds] == ["recall"] * lasting


def test_releasing_a_sku_lifts_its_lots_holds(site):
    hold(site, sku="K", lot="x", lasting=True)
    hold(site, sku="K", lot="y")
    release(site, sku="K")
    assert (site.offered(), listed(site)) == ({"X1", "X2", "Y1"}, {})


def test_a_lots_release_leaves_the_skus_hold_however_often_it_is_sent(site):
    hold(site, sku="K", reason="audit")
    hold(site, sku="K", lot="x", reason="lab test")
    for _ in range(2):
        assert release(site, sku="K", lot="x").warnings == [
            "Not lifted: the hold on SKU 'K' (audit)."
        ]
    assert (site.offered(), listed(site)) == (set(), {("K", "audit"): 3})


@pytest.mark.parametrize(("again", "free"), [({"lot": "x"}, False), ({"lot": "z"}, True)])
def test_a_pallet_keeps_its_holds_if_it_is_announced_again(site, again, free):
    site.announce("COMING", lot="x")
    hold(site, sku="K", lot="x")
    site.give_up()
    site.announce("COMING", **again)()
    assert ("COMING" in site.offered()) == free


def test_a_lot_that_is_only_spelt_in_another_way_keeps_its_holds_and_its_date(site):
    hold(site, sku="K", lot="x", reason="recall", lasting=True)
    assert not site.count("X1", lot="X").consequences.replaced
    assert {it.expires for it in site.call("ListStock").pallets} == {"2099-01-01"}
    assert (release(site, "X1").still_held, listed(site)) == (1, {("x", "recall"): 2})
    release(site, sku="K", lot="x")
    assert site.offered() == {"X1", "X2", "Y1"}


def test_a_near_twin_is_another_sku_if_the_article_master_lists_both(site):
    site.call("UpdateSite", skus=[{"sku": "K"}, {"sku": "k"}])
    assert [it.lot for it in site.count("X1", sku="k").consequences.replaced] == ["x"]


@pytest.mark.parametrize("again", [{}, {"held": True, "hold_reason": "wet"}])
def test_the_hold_that_a_pallet_came_with_waits_for_it(site, again):
    site.announce("WET", held=True, hold_reason="wet")
    site.give_up()
    assert listed(site) == {("WET", "wet"): 1}
    site.announce("WET", **again)()
    assert (len(site.call("ListHolds").holds), site.offered()) == (1, {"X1", "X2", "Y1"})


@pytest.mark.parametrize("end", ["by pallet", "by lot", "by hold", "after 30 days"])
def test_the_hold_of_a_pallet_that_did_not_come_can_end(site, end):
    site.announce("COMING", lot="z")
    [placed] = hold(site, sku="K", lot="z", reason="recall").holds
    site.give_up()
    site.site.now_s += 30 * lanes.DAY_S
    assert listed(site) == {("z", "recall"): 1}
    if end == "after 30 days":
        site.site.now_s += 1
    else:
        by = {"by lot": {"sku": "K", "lot": "z"}, "by hold": {"hold_ids": [placed.hold_id]}}
        site.call("HoldStock", release=True, **by.get(end, {"pallets": ["COMING"]}))
    assert listed(site) == {}
    site.announce("COMING", lot="z")()
    assert "COMING" in site.offered()


def test_a_late_confirm_gets_the_hold_of_a_later_putaway(server, site_name):
    site = Racks(server, site_name)
    confirm = site.announce("P")
    site.site.now_s += 3_600
    site.announce("P")
    hold(site, "P", reason="crushed")
    site.give_up()
    confirm()
    assert (site.offered(), listed(site)) == (set(), {("P", "crushed"): 1})


def test_a_pallet_whose_lot_a_count_finds_out_gets_that_lots_hold(site):
    site.announce("UNKNOWN")()
    hold(site, sku="K", lot="x")
    site.count("UNKNOWN", lot="x")
    assert site.offered() == {"Y1"}


def test_one_of_two_holds_on_a_lot_can_be_lifted_by_its_id(site):
    [test] = hold(site, sku="K", lot="x", reason="lab test").holds
    hold(site, sku="K", lot="x", reason="recall")
    assert release(site, hold_ids=[test.hold_id]).still_held == 2
    assert listed(site) == {("x", "recall"): 2}
    with refused("NOT_FOUND", "hold_ids[0]"):
        release(site, hold_ids=[test.hold_id])


@pytest.mark.parametrize("lasting", [False, True])
def test_a_hold_reaches_what_is_on_its_way_and_a_lasting_one_what_comes_later(site, lasting):
    book = site.announce("COMING", lot="x")
    assert hold(site, sku="K", lot="x", lasting=lasting).pallets == 3
    book()
    site.announce("LATER", lot="x")()
    site.count("FOUND", sku="K", lot="x")
    assert site.offered() == ({"Y1"} if lasting else {"Y1", "LATER", "FOUND"})


def test_a_pallet_can_come_held_and_be_released_on_its_way(site):
    books = [site.announce(name, held=True, hold_reason="wet") for name in ("WET", "DRY")]
    release(site, "DRY")
    for book in books:
        book()
    assert (site.offered(), listed(site)) == ({"X1", "X2", "Y1", "DRY"}, {("WET", "wet"): 1})


@pytest.mark.parametrize("goods", [{"sku": "NEW"}, {"lot": "z"}])
def test_an_id_that_comes_back_with_other_goods_keeps_nothing_of_its_load(site, goods):
    hold(site, "X1", reason="crushed")
    site.site.now_s += 100
    found = site.count("X1", **goods).consequences
    [now] = [it for it in site.call("ListStock").pallets if it.pallet == "X1"]
    assert (now.lot, now.expires, now.held) == (goods.get("lot", ""), "", False)
    assert now.receive_time.seconds == site.site.now_s
    assert ([it.lot for it in found.replaced], list(found.removed), listed(site)) == (["x"], [], {})


def test_a_count_of_the_same_goods_keeps_their_holds_and_adds_none(site):
    hold(site, sku="K", lot="x")
    site.count("X1", sku="K", held=True)
    site.count("X1")
    assert site.offered() == {"Y1"}
    release(site, sku="K", lot="x")
    assert site.offered() == {"X1", "X2", "Y1"}


@pytest.mark.parametrize("wider", [{"sku": "K", "lot": "x"}, {"sku": "K"}, {"pallets": ["X1"]}])
def test_any_release_lifts_a_hold_that_the_first_release_stored(kind, wider, tmp_path):
    with Restartable(tmp_path, [kind.__name__.lower()], metrics_port=None) as server:
        site = stocked(kind(server, "old"))
        server.close()
        [(body,)] = sql(tmp_path, "SELECT body FROM records WHERE key = 'X1'")
        body += kind.pallet(held=True, hold_reason="damp").SerializeToString()
        sql(tmp_path, f"UPDATE records SET body = X'{body.hex()}' WHERE key = 'X1'")
        server.start()
        [newer] = hold(site, sku="K", reason="audit").holds
        release(site, hold_ids=[newer.hold_id])
        assert (site.offered(), listed(site)) == ({"X2", "Y1"}, {("X1", "damp"): 1})
        site.call("HoldStock", release=True, **wider)
        assert site.offered() == {"X1", "X2", "Y1"}


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"pallets": ["X1"], "lasting": True}, "lasting"),
        ({"sku": "K", "lasting": True, "release": True}, "lasting"),
        ({"hold_ids": ["h"]}, "hold_ids"),
        ({"pallets": ["X1"], "lot": "x"}, "lot"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(kind, server, site_name, fields, field):
    with refused("INVALID_FIELD", field):
        kind(server, site_name).call("HoldStock", **fields)


def warned(site, pallet, sku="K", **more):
    """The warnings of a pallet's announcement."""
    if isinstance(site, Racks):
        return " ".join(site.site.put(pallet, sku=sku, **more).warnings)
    task = {"kind": "TASK_KIND_STORE", "pallet": pallet, "sku": sku, **more}
    return " ".join(site.call("AddTasks", tasks=[task]).warnings)


@pytest.mark.parametrize("booked", [True, False])
@pytest.mark.parametrize("goods", [{"lot": "x "}, {"lot": "X"}, {"sku": "k", "lot": "x"}])
def test_a_hold_names_the_pallets_that_it_misses_by_their_spelling(site, goods, booked):
    book = site.announce("ODD", **goods)
    if booked:
        book()
    answer = hold(site, sku="K", lot="x")
    assert answer.pallets == 2
    [warning] = answer.warnings
    assert "1 pallet with almost the same names" in warning
    assert "'ODD'" in warning
    assert not hold(site, sku="K", lot="y").warnings


def test_a_hold_names_a_misspelt_pallet_until_its_own_spelling_is_held_too(site):
    site.announce("ODD", lot="X")()
    hold(site, "ODD", reason="dent")
    assert "'ODD'" in hold(site, sku="K", lot="x").warnings[0]
    assert not hold(site, sku="K", lot="X").warnings


def test_a_pallet_without_a_lot_is_no_twin_of_lot_zero(site):
    hold(site, sku="K", lot="0", lasting=True)
    assert warned(site, "BLANK") == ""


def test_a_hold_says_nothing_of_a_twin_that_the_article_master_lists_too(site):
    site.call("UpdateSite", skus=[{"sku": "K"}, {"sku": "k"}])
    site.announce("OTHER", sku="k")()
    assert not hold(site, sku="K", lasting=True).warnings
    assert warned(site, "LATER", sku="k") == ""


def test_a_hold_that_covers_nothing_says_so_unless_it_lasts(site):
    assert "No pallet is held" in hold(site, sku="NOPE").warnings[0]
    assert not hold(site, sku="NOPE", lasting=True).warnings


@pytest.mark.parametrize("goods", [{"lot": "x "}, {"sku": "0K", "lot": "x"}])
def test_an_arrival_that_almost_matches_a_lasting_hold_gets_a_warning(site, goods):
    hold(site, sku="K", lot="x", reason="recall", lasting=True)
    assert "although it almost matches" in warned(site, "NEAR", **goods)
    assert "although it almost matches" in warned(site, "DENTED", held=True, **goods)
    assert "is under the lasting hold on lot 'x'" in warned(site, "SAME", lot="x")
    assert warned(site, "OTHER", lot="y") == ""
    release(site, sku="K")
    assert warned(site, "LATER", **goods) == ""


def test_a_reason_without_a_hold_gets_a_warning(site):
    assert "it is not held" in warned(site, "A", hold_reason="damaged")
    assert warned(site, "B", hold_reason="damaged", held=True) == ""


def test_a_sku_that_the_article_master_spells_differently_gets_a_warning(site):
    site.call("UpdateSite", skus=[{"sku": "MILK", "height_mm": 900}])
    assert "has 'MILK', but not 'milk '" in warned(site, "A", sku="milk ")
    assert warned(site, "B", sku="MILK") == warned(site, "C", sku="JAM") == ""


def test_a_count_without_the_slot_says_that_the_pallet_is_on_the_floor_now(server, site_name):
    site = stocked(Racks(server, site_name))
    [warning] = site.call("CountStock", pallets=[{"pallet": "X1", "weight_kg": 400}]).warnings
    assert "'X1' in 'A'" in warning
    assert not site.call("CountStock", pallets=[{"pallet": "X1"}]).warnings
