"""Transfers, relocations, consolidation, mixed fleets and loading orders."""

import pytest

from palletwise.api.lanes.v1 import resources_pb2 as pb
from tests.lanes.site import Site, report, stock
from tests.servers import refused
from tests.traffic.floors import ring
from tests.traffic.test_live import FAILED, READY, on_the_ring

pytestmark = pytest.mark.slow  # for the compiling


def relocate(hall, source, target):
    task = {"kind": "TASK_KIND_RELOCATE", "from_place": source, "to_place": target}
    return hall.call("AddTasks", tasks=[task]).tasks[0]


def transfer(hall, source="IN", target="OUT", **more):
    return hall.store("A", kind="TASK_KIND_TRANSFER", from_place=source, to_place=target, **more)


def driven(fleet, **how):
    fleet.look()
    fleet.run(**how)
    return fleet.dropped


def in_lanes(hall):
    return {it.pallet: it.lane for it in hall.listed("stock")}


def test_a_transfer_goes_from_point_to_point_and_books_no_stock(server, site_name):
    hall, fleet = on_the_ring(server, site_name)
    assert transfer(hall).haul_m == 3 + 6 + 40 + 6 + 3
    driven(fleet, until=lambda: fleet.dropped)
    assert (fleet.spot("V1"), in_lanes(hall)) == (43 + 6j, {})


def test_a_held_pallet_is_not_transferred_to_an_outbound_point(server, site_name):
    hall, fleet = on_the_ring(server, site_name, release_ahead_m=1)
    task = transfer(hall)
    hall.call("HoldStock", sku="A", lasting=True)
    assert hall.now(task).waits_because == "its pallet is held or too old"
    with refused("PALLET_UNAVAILABLE", "tasks[0].pallet"):
        transfer(hall)
    assert not driven(fleet)
    hall.call("HoldStock", sku="A", release=True)
    assert len(driven(fleet)) == 1


def test_a_relocation_takes_the_pallet_at_the_mouth(server, site_name):
    hall, fleet = on_the_ring(server, site_name, stock=stock("X A L1", "Y A L1"))
    assert relocate(hall, "L1", "L3").pallet.pallet == "Y"
    assert hall.store("B").lane == "L2"
    assert hall.call("GetSite").site.free_lanes == 1  # L3 is promised
    driven(fleet)
    assert in_lanes(hall) == {"X": "L1", "Y": "L3", "P1": "L2"}


def test_a_relocation_waits_for_its_lane_and_says_why(server, site_name):
    hall, fleet = on_the_ring(server, site_name, stock=stock("X A L1", "Y B L2"))
    assert relocate(hall, "L1", "L2").waits_because == "lane L2 belongs to SKU 'B'"
    with refused("PALLET_UNAVAILABLE", "tasks[0].from_place", "is empty"):
        relocate(hall, "L3", "L4")
    hall.fetch("B")
    driven(fleet)
    assert in_lanes(hall) == {"X": "L2"}


def test_a_relocation_does_not_take_other_goods_that_have_come_into_its_lane(server, site_name):
    hall, _ = on_the_ring(server, site_name, stock=stock("X A L1", "Y B L2"))
    task = relocate(hall, "L1", "L2")
    hall.call("CountStock", pallets=stock("Z B L1"), empty_lanes=["L2"])
    assert hall.now(task).waits_because == "lane L1 has no such pallet that can be fetched"


def test_a_relocated_pallet_gets_another_lane_if_its_own_is_closed(server, site_name):
    hall, fleet = on_the_ring(server, site_name, stock=stock("X A L4"), release_ahead_m=1)
    task = relocate(hall, "L4", "L3")
    driven(fleet, until=lambda: hall.now(task).state == pb.TASK_STATE_PICKED_UP)
    hall.call("CloseLanes", lanes=["L3"], storing_closed=True)
    driven(fleet)
    assert (in_lanes(hall), hall.now(task).to_place) == ({"X": "L1"}, "L1")
    assert [it.lane for it in hall.listed("lanes") if it.sku] == ["L1"]


def test_idle_vehicles_free_a_lane_only_if_asked_to(server, site_name):
    pallets = stock("X A L1", "Y A L1", "U A L2", "V A L2", "W A L2", "Z B L3")
    hall, fleet = on_the_ring(server, site_name, stock=pallets)
    assert not driven(fleet)
    hall.call("UpdateSite", settings={"consolidate_when_idle": True})
    assert [task.pallet.pallet for task in driven(fleet) if task.consolidates] == ["Y", "X"]
    assert in_lanes(hall) == dict.fromkeys("UVWXY", "L2") | {"Z": "L3"}


@pytest.mark.parametrize(
    "pallets",
    [
        ("X A L1 2031-02-01", "U A L2 2031-01-01", "V A L2 2031-01-01"),  # it would bury these
        ("X A L1 2035-01-01", "Y A L1 2031-01-01", "U A L2 2032-01-01", "V A L2 2032-01-01"),
        ("X A L1", "Y A L1", *(f"{name} A L2" for name in "STUVW")),  # L2 takes only one more
    ],
)
def test_consolidation_buries_no_older_stock_and_leaves_nothing_half_done(
    server, site_name, pallets
):
    hall, fleet = on_the_ring(server, site_name, stock=stock(*pallets))
    hall.call("UpdateSite", settings={"consolidate_when_idle": True})
    assert not driven(fleet)


def test_consolidation_rests_after_it_was_cancelled(server, site_name):
    hall, _ = on_the_ring(server, site_name, stock=stock("X A L1", "Y A L2"))
    [task] = hall.call("UpdateSite", settings={"consolidate_when_idle": True}).consequences.assigned
    hall.call("CancelTask", task_id=task.task_id)
    assert not hall.listed("tasks")
    hall.now_s += 601
    hall.call("Dispatch")
    assert len(hall.listed("tasks")) == 1


def test_only_a_vehicle_that_lifts_high_enough_works_in_a_lane(server, site_name):
    hall, _ = on_the_ring(server, site_name)
    hall.call("RegisterVehicles", vehicles=["V1", "V2"], abilities={"max_lift_mm": 1199})
    task = hall.store("A")
    assert task.waits_because == "no lane has room where a vehicle that serves IN can work"
    hall.call("RegisterVehicles", vehicles=["V2"], abilities={"max_lift_mm": 1200})
    assert hall.now(task).vehicle == "V2"


def test_a_low_vehicle_gets_a_low_lane_also_when_its_first_is_closed(server, site_name):
    floor = ring()
    floor.lanes[1].clear_height_mm = floor.lanes[3].clear_height_mm = 2_000
    hall, fleet = on_the_ring(server, site_name, 1, floor)
    hall.call("RegisterVehicles", vehicles=["V1"], abilities={"max_lift_mm": 500})
    task = hall.store("A")
    hall.call("RegisterVehicles", vehicles=["V2"])  # which could stack in L1
    driven(fleet, until=lambda: hall.now(task).state == pb.TASK_STATE_PICKED_UP)
    hall.call("CloseLanes", lanes=["L2"], storing_closed=True)
    assert (task.lane, hall.now(task).lane) == ("L2", "L4")


def test_a_hold_is_not_hidden_by_the_flag_for_a_failure(server, site_name):
    hall, fleet = on_the_ring(server, site_name)
    task = transfer(hall)
    driven(fleet, until=lambda: hall.now(task).state == pb.TASK_STATE_PICKED_UP)
    report(hall, "V1", **FAILED)
    assert hall.call("HoldStock", sku="A").consequences.flagged
    report(hall, "V1", **READY)
    assert hall.now(task).needs_attention


def test_a_task_cannot_join_a_load_before_one_that_is_on_its_way(server, site_name):
    hall, fleet = on_the_ring(server, site_name, 1)
    task = transfer(hall, load="T", load_position=2)
    driven(fleet, until=lambda: hall.now(task).state == pb.TASK_STATE_PICKED_UP)
    with refused("WRONG_STATE", "tasks[0].load_position"):
        transfer(hall, load="T", load_position=1)


def test_a_pallet_gets_a_lane_where_a_vehicle_that_serves_its_point_may_work(server, site_name):
    hall, fleet = on_the_ring(server, site_name)
    hall.call("RegisterVehicles", vehicles=["V1"], abilities={"places": ["L*", "OUT"]})
    hall.call("RegisterVehicles", vehicles=["V2"], abilities={"places": ["IN", "L3"]})
    hall.store("A")
    hall.fetch("A")
    assert [(it.vehicle, it.lane) for it in driven(fleet)] == [("V2", "L3"), ("V1", "L3")]
    with refused("NOT_FOUND", "abilities.places[0]"):
        hall.call("RegisterVehicles", vehicles=["V1"], abilities={"places": ["L9"]})


def test_the_vehicle_that_is_there_first_gets_the_task(server, site_name):
    hall, _ = on_the_ring(server, site_name)
    hall.call("RegisterVehicles", vehicles=["V1"], abilities={"speed_m_s": 1})
    assert hall.store("A").vehicle == "V2"  # 19 m at 2 m/s, against 16 m at 1 m/s


def truck(hall):
    """The pallet that must be loaded first has the longer way."""
    wanted = [("B", 2), ("A", 1)]
    tasks = [
        {"kind": "TASK_KIND_FETCH", "sku": sku, "load": "T", "load_position": n}
        for sku, n in wanted
    ]
    return hall.call("AddTasks", tasks=tasks).tasks


def test_a_load_is_dropped_in_its_order_however_slow_the_first_is(server, site_name):
    hall, fleet = on_the_ring(server, site_name, stock=stock("X A L1", "Y B L4"))
    _, first = truck(hall)
    for _ in range(60):
        hall.now_s += 10
        hall.call("Dispatch")
        fleet.look()
        fleet.step(({"V1", "V2"} - {first.vehicle}).pop())
    assert [task.sku for task in driven(fleet)] == ["A", "B"]


def test_a_load_keeps_its_order_when_the_first_vehicle_fails(server, site_name):
    hall, fleet = on_the_ring(server, site_name, stock=stock("X A L1", "Y B L4"))
    second, first = truck(hall)
    driven(fleet, until=lambda: all(it.vehicle for it in hall.listed("tasks")))
    driven(fleet, until=lambda: hall.now(first).state == pb.TASK_STATE_PICKED_UP)
    report(hall, first.vehicle, **FAILED)
    assert not driven(fleet, but={first.vehicle})
    report(hall, first.vehicle, **READY)
    assert [task.task_id for task in driven(fleet)] == [first.task_id, second.task_id]


def test_a_load_waits_for_a_pallet_that_is_not_in_stock(server, site_name):
    hall, _ = on_the_ring(server, site_name, stock=stock("Y B L4"))
    second, first = truck(hall)
    assert second.grounds == pb.GROUNDS_WAITS_FOR_LOAD
    assert first.task_id in second.waits_because
    hall.call("CancelTask", task_id=first.task_id)
    assert hall.now(second).vehicle


def test_these_need_traffic_control(server, site_name):
    hall = Site(server, site_name, stock=stock("X A L1"))
    for ask in (
        lambda: transfer(hall),
        lambda: relocate(hall, "L1", "L2"),
        lambda: truck(hall),
        lambda: hall.call("UpdateSite", settings={"consolidate_when_idle": True}),
        lambda: hall.call("RegisterVehicles", vehicles=["V1"], abilities={"speed_m_s": 1}),
    ):
        with refused("WRONG_STATE", match="needs traffic control"):
            ask()


def test_traffic_control_stays_on_while_a_task_needs_it(server, site_name):
    hall, _ = on_the_ring(server, site_name, stock=stock("X A L1", "Y B L2"))
    task = relocate(hall, "L1", "L2")
    with refused("WRONG_STATE", "settings.rules.separation_m", task.task_id):
        hall.call("UpdateSite", settings={"rules": {"separation_m": 0}})
