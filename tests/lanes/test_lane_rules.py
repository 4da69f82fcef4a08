from functools import partial

import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.lanes.site import DAY_S, Site, corridor
from tests.servers import refused


@pytest.fixture
def site(server, site_name):
    return partial(Site, server, site_name)


def test_a_sku_fills_its_open_lane_before_it_gets_another(site):
    assert site().stored("A", "B", "A", "A") == ["L1", "L2", "L1", "L3"]


def test_a_lane_holds_depth_times_stack_height_under_its_clear_height(site):
    skus = [{"sku": "A", "height_mm": 1500, "stack_height": 3}, {"sku": "TALL", "height_mm": 4001}]
    hall = site(corridor(clear_height_mm=4000), skus=skus)
    assert hall.stored(*"AAAAA") == ["L1"] * 4 + ["L2"]
    assert hall.store("TALL").grounds == pb.GROUNDS_WAITS_FOR_ROOM


def test_pallets_on_their_way_count(site):
    hall = site(vehicles=["V1", "V2", "V3", "V4", "V5"])
    assert [hall.store(sku).lane for sku in "ABAAC"] == ["L1", "L2", "L1", "L3", ""]


def test_a_task_says_how_far_it_is(site):
    hall = site(corridor([4]))
    first = hall.store("A")
    assert (first.approach_m, first.haul_m, first.in_lane_m) == (50, 10, 4)
    assert first.due_time.seconds - hall.now_s == (50 + 10 + 2 * 4) / 2 + 2 * 15
    hall.finish(first)
    hall.stored("A")
    back = hall.fetch("A")
    assert (back.approach_m, back.haul_m, back.in_lane_m, back.pallet.pallet) == (0, 90, 3, "P2")


def test_without_an_empty_lane_a_part_empty_one_and_then_the_overflow_take_pallets(site):
    hall = site(corridor([2, 2], overflow=True))
    hall.stored(*"AAAA")
    assert hall.fetched("A") == ["L1"]
    assert hall.stored("A", "A") == ["L1", "PILE"]
    assert hall.fetched("A", "A") == ["PILE", "L1"]


def test_a_waiting_task_holds_up_no_other_and_starts_when_it_can(site):
    hall = site(corridor([1]))
    early = hall.fetch("B")
    assert hall.stored("A") == ["L1"]
    blocked = hall.store("B")
    assert (early.grounds, blocked.grounds) == (
        pb.GROUNDS_WAITS_FOR_STOCK,
        pb.GROUNDS_WAITS_FOR_ROOM,
    )
    hall.fetched("A")
    hall.finish(blocked)
    assert hall.now(early).pallet.pallet == blocked.pallet.pallet


def test_least_waste_matches_the_depth_to_the_batch(site):
    # With aisles of 3.2 pallets, the best depth is the root of 1.6 batches: 2 for 3, and 8 for 40.
    skus = [{"sku": "FEW", "batch_pallets": 3}, {"sku": "MANY", "batch_pallets": 40}]
    hall = site(corridor([4, 16, 8, 2]), skus=skus, lane_rule="LANE_RULE_LEAST_WASTE")
    assert hall.stored("MANY", "FEW") == ["L3", "L4"]


def test_the_tuned_lane_is_on_the_way_out(site):
    floor = corridor([2, 2])
    floor.paths.add(y2_m=5)
    floor.lanes.add(lane="ASIDE", depth=2, y_m=5)  # nearest to IN, but a detour
    assert site(floor, lane_rule="LANE_RULE_TUNED").stored("A") == ["L1"]


def test_the_random_rule_spreads_over_the_empty_lanes(site):
    hall = site(corridor([1] * 4), lane_rule="LANE_RULE_RANDOM")
    used = [(hall.stored("A") + hall.fetched("A"))[0] for _ in range(60)]
    assert all(5 <= used.count(f"L{i}") <= 28 for i in range(1, 5))


@pytest.mark.parametrize(
    ("rule", "gap_days", "expected"),
    [("OLDEST", 1, "L1"), ("NEAREST", 9, "L3"), ("MOST_WASTE", 1, "L2"), ("TUNED", 8, "L1")],
)
def test_the_emptying_rules(site, rule, gap_days, expected):
    hall = site(corridor([3, 9, 3]), emptying_rule=f"EMPTYING_RULE_{rule}")
    for i, lane in enumerate(("L1", "L2", "L3")):
        pallets = [{"pallet": f"{lane}-{n}", "sku": "A", "lane": lane} for n in range(3 - i // 2)]
        hall.call("CountStock", pallets=pallets)
        hall.now_s += gap_days * DAY_S
    assert hall.fetched("A", "A") == [expected] * 2


def test_tuned_passes_over_the_oldest_lane_only_within_the_rotation_time(site):
    hall = site(corridor([9, 2, 1]), emptying_rule="EMPTYING_RULE_TUNED")
    for lane, later_days in (("L1", 6), ("L2", 2), ("L3", 0)):  # each is better than the last
        hall.call("CountStock", pallets=[{"pallet": lane, "sku": "A", "lane": lane}])
        hall.now_s += later_days * DAY_S
    assert hall.fetched("A", "A", "A") == ["L2", "L1", "L3"]


def test_the_earliest_expiry_goes_first_and_expired_stock_stays(site):
    hall = site(corridor([1, 1, 1]))
    for expires in ("2030-03-01", "2030-01-05", "2030-02-01"):
        hall.stored("A", expires=expires)
    hall.now_s += 5 * DAY_S
    assert hall.fetched("A", "A") == ["L3", "L1"]
    waiting = hall.fetch("A")
    assert waiting.grounds == pb.GROUNDS_WAITS_FOR_STOCK
    hall.call("UpdateSite", settings={"offer_expired": True})
    assert hall.now(waiting).lane == "L2"


def test_lots_are_kept_apart_if_the_site_says_so(site, server):
    hall = site(separate_lots=True)
    assert [hall.stored("A", lot=lot)[0] for lot in "xyx"] == ["L1", "L2", "L1"]
    assert hall.fetched("A", lot="y") + hall.fetched("A") == ["L2", "L1"]
    with refused("WRONG_STATE"):
        hall.call("UpdateSite", settings={"rules": {"separate_lots": False}})
    with refused("INVALID_FIELD", "tasks[0].lot"):
        Site(server, f"{hall.name}-mixed").fetch("A", lot="x")


def test_whoever_comes_first_takes_the_pallet_in_front(site):
    hall = site(vehicles=["V1", "V2"])
    hall.stored("A", "A", "A")
    first, second = hall.fetch("A"), hall.fetch("A")
    with refused("PALLET_UNAVAILABLE", "pallet"):
        hall.call("PickUp", task_id=first.task_id, pallet="P3")
    assert [hall.now(task).pallet.pallet for task in (first, second)] == ["P2", "P1"]
    with refused("PALLET_UNAVAILABLE", "pallet", "'P1' is behind 'P2'"):
        hall.call("PickUp", task_id=second.task_id, pallet="P1")
    assert hall.call("PickUp", task_id=second.task_id).task.pallet.pallet == "P2"
    assert hall.now(first).pallet.pallet == "P1"


def test_a_driver_may_take_any_pallet_from_the_overflow_point(site):
    stock = [{"pallet": name, "sku": "A", "lane": "PILE"} for name in ("P1", "P2")]
    hall = site(corridor(overflow=True), ["V1", "V2"], stock=stock)
    first, second = hall.fetch("A"), hall.fetch("A")
    hall.call("PickUp", task_id=first.task_id, pallet=second.pallet.pallet)
    assert hall.now(second).pallet.pallet == first.pallet.pallet


def test_a_driver_may_store_in_another_lane_that_passes_the_checks(site):
    hall = site()
    hall.stored("B")
    task = hall.store("A")
    with refused("PLACE_UNSUITABLE", "lane", "belongs to SKU 'B'"):
        hall.finish(task, lane="L1")
    assert hall.finish(task, lane="L3", reason="spill").grounds == pb.GROUNDS_DRIVER
    assert hall.stored("C") == ["L2"]


def test_closing_a_lane_sends_its_tasks_elsewhere(site):
    hall = site(corridor([2, 2]), vehicles=["V1", "V2"])
    loaded, unloaded = hall.store("A"), hall.store("A")
    hall.call("PickUp", task_id=loaded.task_id)
    hall.call("CloseLanes", lanes=["L1"], storing_closed=True)
    assert [(hall.now(t).lane, hall.now(t).state) for t in (loaded, unloaded)] == [
        ("L2", pb.TASK_STATE_PICKED_UP),
        ("L2", pb.TASK_STATE_ASSIGNED),
    ]
    [flagged] = hall.call("CloseLanes", lanes=["L2"], storing_closed=True).consequences.flagged
    assert flagged.task_id == loaded.task_id
    hall.call("CloseLanes", lanes=["L1"], storing_closed=False)
    assert hall.finish(loaded, lane="L1").state == pb.TASK_STATE_DONE


def test_a_held_pallet_keeps_back_those_behind_it(site):
    hall = site(corridor([4, 4]))
    hall.stored(*"AAA")
    hall.call("HoldStock", pallets=["P2"], reason="damp")
    assert hall.finish(hall.fetch("A")).pallet.pallet == "P3"
    waiting = hall.fetch("A")
    assert waiting.grounds == pb.GROUNDS_WAITS_FOR_STOCK
    hall.call("HoldStock", pallets=["P2"], release=True)
    assert hall.now(waiting).pallet.pallet == "P2"


def test_a_count_is_the_truth_and_tasks_give_way(site):
    hall = site()
    hall.stored("A", "B")
    task = hall.fetch("A")
    found = [{"pallet": "P2", "lane": "L1"}, {"pallet": "NEW", "sku": "A", "lane": "L2"}]
    answer = hall.call("CountStock", pallets=found)
    assert [pallet.pallet for pallet in answer.consequences.removed] == ["P1"]
    assert hall.now(task).pallet.pallet == "NEW"
    with refused("PLACE_UNSUITABLE", "pallets[1].lane"):
        hall.call("CountStock", pallets=[it | {"lane": "L3"} for it in found])
    assert [(lane.lane, lane.sku) for lane in hall.listed("lanes")] == [("L1", "B"), ("L2", "A")]


def test_loading_again_never_silently_drops_stock(site, server):
    hall = site(stock=[{"pallet": "OLD", "sku": "A", "lane": "L3"}])

    def load(depths, **more):
        fields = {"floor": corridor(depths), "opening_stock": [{"pallet": "NEW", "sku": "B"}]}
        request = rpc.LoadSiteRequest(site=hall.name, scratch=True, **fields, **more)
        return server.client.lanes.LoadSite([request])

    assert load([5, 5, 5, 5]).opening_stock_ignored
    with refused("WOULD_DROP_STOCK"):
        load([5, 5])
    assert [pallet.pallet for pallet in load([5], replace_stock=True).consequences.removed] == [
        "OLD"
    ]
    assert [(pallet.pallet, pallet.lane) for pallet in hall.listed("stock")] == [("NEW", "L1")]


@pytest.mark.parametrize(("keep", "stacks"), [(True, [3, 3, 2]), (False, [1, 2, 2])])
def test_loading_again_replaces_the_skus_or_only_adds_the_new_ones(site, server, keep, stacks):
    hall = site(corridor([1] * 3), skus=[{"sku": it, "stack_height": 3} for it in "AB"])
    skus = [{"sku": it, "stack_height": 2} for it in "BC"]
    fields = {"floor": corridor([1] * 3), "skus": skus, "keep_skus": keep}
    server.client.lanes.LoadSite([rpc.LoadSiteRequest(site=hall.name, scratch=True, **fields)])
    hall.stored(*"ABC")
    assert [it.capacity for it in sorted(hall.listed("lanes"), key=lambda it: it.sku)] == stacks


def test_tuned_does_not_keep_to_a_lane_that_is_refilled_as_it_empties(site):
    hall = site(corridor([4] * 4), emptying_rule="EMPTYING_RULE_TUNED")
    hall.stored(*"AAAAAA")
    emptied = []
    for _ in range(12):
        emptied += hall.fetched("A")
        hall.stored("A")
        hall.now_s += DAY_S
    assert emptied[0] == "L2"
    assert "L1" in emptied


def test_a_count_that_changes_a_lot_takes_the_pallet_from_a_fetch_for_the_old_one(site):
    hall = site(separate_lots=True)
    hall.stored("A", lot="x")
    task = hall.fetch("A", lot="x")
    hall.call("CountStock", pallets=[{"pallet": "P1", "lane": "L1", "lot": "y"}])
    assert hall.now(task).grounds == pb.GROUNDS_WAITS_FOR_STOCK


def test_a_hold_flags_a_pallet_that_is_on_its_way_out(site):
    hall = site()
    hall.stored("A")
    hall.call("PickUp", task_id=hall.fetch("A").task_id)
    answer = hall.call("HoldStock", sku="A")
    assert answer.pallets == len(answer.consequences.flagged) == 1


@pytest.mark.parametrize("how", ["it expires", "an expired one is put in front"])
def test_a_fetch_loses_a_pallet_that_it_may_no_longer_take(site, how):
    hall = site(vehicles=["V1", "V2"])
    hall.stored("A", expires="2030-01-01")
    task = hall.fetch("A")
    if how == "it expires":
        hall.now_s += DAY_S
    else:
        hall.finish(hall.store("A", expires="2029-01-01"), lane="L1", reason="by mistake")
    assert hall.now(task).grounds == pb.GROUNDS_WAITS_FOR_STOCK


def test_a_lane_keeps_its_stack_height_unless_the_ceiling_comes_down(site, server):
    skus = [{"sku": "A", "height_mm": 1500, "stack_height": 2}]
    hall = site(skus=skus)
    hall.stored(*"AAAA")
    hall.call("UpdateSite", skus=[skus[0] | {"stack_height": 1}])
    hall.call("CountStock", pallets=[{"pallet": f"P{n}", "lane": "L1"} for n in (1, 2, 3, 4)])
    lower = rpc.LoadSiteRequest(site=hall.name, scratch=True, floor=corridor(clear_height_mm=1600))
    with refused("WOULD_DROP_STOCK", match="room for 2"):
        server.client.lanes.LoadSite([lower])


def test_a_stranded_pallet_gets_a_lane_as_soon_as_one_has_room(site):
    hall = site(corridor([2]))
    task = hall.store("A")
    hall.call("PickUp", task_id=task.task_id)
    for closed in (True, False):
        hall.call("CloseLanes", lanes=["L1"], storing_closed=closed)
        assert hall.now(task).needs_attention == closed != bool(hall.now(task).lane)


def test_tasks_are_listed_in_the_order_of_their_requests(site):
    hall = site()
    wanted = [{"kind": "TASK_KIND_FETCH", "sku": str(n)} for n in range(20)]
    hall.call("AddTasks", tasks=wanted)
    assert [task.sku for task in hall.listed("tasks")] == [task["sku"] for task in wanted]


def test_a_task_with_a_near_deadline_goes_first_and_one_that_misses_it_is_marked(server, site_name):
    hall = Site(server, site_name)
    running = hall.store("A")
    plain, far, near = (
        hall.store("A", **{"deadline": {"seconds": hall.now_s + s}} if s else {})
        for s in (0, 7_200, 300)
    )
    order = []
    for _ in range(3):
        hall.now_s += 200
        [running] = hall.call("FinishTask", task_id=running.task_id).consequences.assigned
        order.append(running.task_id)
    assert order == [near.task_id, plain.task_id, far.task_id]
    assert (hall.now(near).late, hall.now(far).late) == (True, False)  # it took 400 s


def test_a_deadline_that_cannot_be_kept_is_warned_of(server, site_name):
    hall = Site(server, site_name)
    task = {"kind": "TASK_KIND_STORE", "sku": "A", "pallet": "P"}
    answer = hall.call("AddTasks", tasks=[task | {"deadline": {"seconds": hall.now_s + 20}}])
    assert answer.tasks[0].late  # the handling alone takes 30 s
    assert "will miss the deadline" in answer.warnings[0]


def test_a_pallet_is_found_by_its_id(server, site_name):
    site = Site(server, site_name, stock=[{"pallet": name, "sku": "K"} for name in ("0047", "P2")])
    assert [it.pallet for it in site.call("ListStock", pallet="P2").pallets] == ["P2"]
    assert not site.call("ListStock", pallet="P2", sku="L").pallets
    missed = site.call("ListStock", pallet="47")
    assert not missed.pallets
    assert "no pallet '47', but there is '0047'" in missed.warnings[0]


def test_one_lane_can_be_looked_up_by_its_name(site):
    hall = site()
    hall.stored("A", "B")
    found = {name: hall.call("ListLanes", lane=name).lanes for name in ("L2", "L3")}
    assert ([it.sku for it in found["L2"]], list(found["L3"])) == (["B"], [])
