import re

import pytest
from pytest import approx  # noqa: PT013

from palletwise.api.common.v1 import floor_pb2 as floor
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import measures, simulation
from palletwise.design.work import Work
from palletwise.reports import block
from palletwise.reports.pages.block import page
from tests.design.block.halls import NEAREST, busy, simulated, sku, tiny
from tests.servers import refused

MATCHED = NEAREST | {"dispatch_rule": floor.DISPATCH_RULE_MATCHED}
SHORT = {"days": 3, "replications": 1}


def one_lane_short(for_s, **run):
    """Four SKUs have the four lanes, and a fifth waits until one of them leaves."""
    moves = [(100 * i, "in", name) for i, name in enumerate("ABCD")]
    moves += [(5_000, "in", "E"), (5_000 + for_s, "out", "A"), (100_000, "out", "B")]
    return simulated(tiny(moves, run={"replications": 1, "travel_spread": 0} | run))[0]


def test_a_layout_keeps_up_only_if_pallets_lack_a_lane_for_at_most_1_percent_of_the_time():
    brief, long = one_lane_short(900), one_lane_short(1_100)
    assert brief.no_lane_share.mean == approx(0.009, abs=0.0002)
    assert long.no_lane_share.mean == approx(0.011, abs=0.0002)
    assert (brief.keeps_up, long.keeps_up, long.short_of_room) == (True, False, True)
    assert one_lane_short(1_100, max_no_lane_share=0.02).keeps_up


def test_samples_have_a_queue_that_comes_and_goes_between_two_of_them():
    moves = [(0, "in", "A"), *[(500_001, "in", "A")] * 6, (1_000_000, "out", "A")]
    [it] = simulated(tiny(moves))
    assert max(sample.waiting_for_vehicle for sample in it.samples) == 0
    assert max(sample.most_for_vehicle for sample in it.samples) == 5


def test_a_wait_that_matched_dispatch_chose_is_no_lack_of_vehicles():
    few, many = simulated(
        busy(rules=MATCHED, run=SHORT, layouts=[{"bays": 4, "vehicles": n} for n in (2, 60)])
    )
    assert many.vehicle_wait_s.mean == 0 < many.dispatch_wait_s.mean
    assert few.vehicle_wait_s.mean > 20 * few.dispatch_wait_s.mean > 0
    parts = few.vehicle_wait_s, few.dispatch_wait_s, few.room_wait_s, few.stock_wait_s
    assert few.mean_wait_s.mean == approx(sum(part.mean for part in parts))


def test_a_rule_that_never_leaves_a_vehicle_idle_chooses_no_wait(monkeypatch):
    study = busy(run=SHORT)
    for one in study.flows.skus:
        one.reorder_pallets = 30
    [plain] = simulated(study)
    monkeypatch.setattr(measures, "DISPATCH_RULE_MATCHED", plain.rules.dispatch_rule)
    [split] = simulated(study)
    assert split.HasField("dispatch_wait_s")
    assert split.vehicle_wait_s.mean == approx(plain.vehicle_wait_s.mean)
    assert split.p95_vehicle_wait_s.mean == approx(plain.p95_vehicle_wait_s.mean)


def test_a_result_that_was_stored_without_sizes_shows_no_zeros_for_them():
    study = busy(run=SHORT)
    result = simulation.prepare(study)(Work())
    for name in ("size", "no_lane_share"):
        result.layouts[0].ClearField(name)
    words = block.simulation(result)
    shown = page(study, result, words, 0, {})
    said = str([words.summary, shown.keys, shown.inputs, shown.pictures[0].caption])
    assert not re.search(r"\b0 (lanes|mm|m²)|no lane for|without a lane", said)


def hall(**pallet):
    return pb.BlockBuilding(length_m=36, width_m=25, clear_height_mm=3000, **pallet)


def test_a_place_takes_the_pallets_length_and_width():
    """36 m less 3 aisles hold 20 places of 1.3 m, and 25 m less 2 cross-aisles 20 of 0.9 m."""
    skus = [
        sku(name, stack_height=stack, batch_pallets=100, demand_per_day=50)
        for name, stack in (("low", 1), ("high", 9))
    ]
    study = busy(building=hall(pallet_length_mm=1200, pallet_width_mm=800), flows={"skus": skus})
    result = simulation.prepare(study)(Work())
    [it] = result.layouts
    assert (it.bay_depths, it.size.lanes, it.size.ground_places) == ([5] * 4, 80, 400)
    assert it.floor.lanes[1].y_m - it.floor.lanes[0].y_m == approx(0.9)
    assert it.aisles_m3.mean == approx((36 * 25 - 400 * 1.3 * 0.9) * 3)
    assert it.size.capacity_pallets == 600  # 300 alone, and 300 in stacks of three
    said = " ".join(result.warnings)
    assert "aisles 3,200 mm wide, 2 cross-aisles" in said
    assert "only 900 mm wide" in said


@pytest.mark.parametrize(
    ("pallet", "field"),
    [
        ({"pallet_length_mm": 1200}, "pallet_width_mm"),
        ({"pallet_gap_mm": 50}, "pallet_length_mm"),
        ({"pallet_length_mm": 1200, "pallet_pitch_mm": 1400}, "pallet_pitch_mm"),
        ({"pallet_length_mm": 120, "pallet_width_mm": 80}, "pallet_length_mm"),
    ],
)
def test_half_a_pallet_size_is_refused(pallet, field):
    with refused("INVALID_FIELD", f"building.{field}"):
        simulation.prepare(busy(building=hall(**pallet)))
