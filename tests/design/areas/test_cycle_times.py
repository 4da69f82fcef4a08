"""Every cycle time against a walk to random places, and against published values."""

from math import log
from statistics import fmean

import numpy as np
import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import tours
from palletwise.design.areas.motion import mean_move_s
from tests.design.areas.cycle_cases import VEHICLES, cycles_s, tour_s
from tests.design.areas.walks import Driver, Floor, move_s

# Along the front, rows of aisles, and their length.
PLANS = [(False, 1, 28), (False, 3, 12), (False, 10, 40), (True, 1, 15), (True, 5, 25)]
LOW_LEVEL = ["traversal", "traversal-skipping", "return", "midpoint", "largest-gap"]


@pytest.mark.parametrize("longest", [0.5, 6.9, 10, 80])
def test_the_mean_move_is_the_mean_of_moves(longest):
    moves = [move_s(longest * (i + 0.5) / 2000, 2.2, 0.7) for i in range(2000)]
    assert mean_move_s(np.array(longest / 2), 2.2, 0.7) == pytest.approx(fmean(moves), rel=1e-4)


def test_bozer_and_whites_rack_takes_their_times():
    """28 by 8 m, at 3 and 1 m/s with no time lost to speeding up, and with countless levels."""
    truck = pb.AreaVehicle(
        speed_m_s=3,
        lift_speed_m_s=1,
        acceleration_m_s2=1e9,
        lift_acceleration_m_s2=1e9,
        lifts_while_driving=True,
    )
    rack = Floor(False, 1, length=28, pitch=4, cross=0, levels=8000, level=0.001)
    assert cycles_s(truck, rack) == pytest.approx([11.6, 15.7], abs=0.05)


@pytest.mark.parametrize(
    ("name", "bays"),
    [
        ("reach-truck-13", {"levels": 6, "level": 2}),
        ("high-shelf-stacker-13", {"levels": 6, "level": 2}),
        ("high-shelf-stacker-7", {"levels": 4, "level": 1.5}),
        ("forklift-5", {"levels": 3, "level": 1.5, "lane_depth": 4, "lane_step": 1.3}),
    ],
)
def test_unit_load_cycles_are_within_3_percent_of_a_walk(name, bays):
    for plan in PLANS:
        driver = Driver(VEHICLES[name], floor := Floor(*plan, pitch=5, cross=3, **bays))
        walked = [fmean(driver.cycle_s(stops) for _ in range(1500)) for stops in (1, 2)]
        assert cycles_s(VEHICLES[name], floor) == pytest.approx(walked, rel=0.03), plan


@pytest.mark.parametrize("share", [0.2, 0.8], ids=["even", "by frequency"])
@pytest.mark.parametrize("routing", LOW_LEVEL)
def test_low_level_tours_are_within_3_percent_of_a_walk(routing, share):
    """In metres too, where no fixed time hides an error."""
    picker, skew = VEHICLES["low-level-picker"], log(share) / log(0.2)
    metre_a_second = pb.AreaVehicle(
        picking=pb.AREA_PICKING_LOW_LEVEL, speed_m_s=1, acceleration_m_s2=1e9
    )
    for plan, lines, walks in zip(
        PLANS, (12, 4, 20, 3, 9), (200, 700, 150, 1000, 400), strict=True
    ):
        driver = Driver(picker, floor := Floor(*plan, pitch=4, cross=3))
        walked = np.mean([driver.low_tour(lines, routing, skew) for _ in range(walks)], axis=0)
        found = [tour_s(who, floor, lines, routing, share) for who in (metre_a_second, picker)]
        assert found == pytest.approx(walked, rel=0.03), plan


@pytest.mark.parametrize(
    ("routing", "bands"),
    [("by-length", 0), ("two-bands", 2), ("several-bands", 4), ("several-bands", 6)],
)
def test_high_level_tours_are_within_3_percent_of_a_walk(routing, bands):
    picker = VEHICLES["high-level-picker"]
    for plan, lines in zip(PLANS, (25, 2, 12, 1, 6), strict=True):
        for levels, level in (6, 1.5), (20, 0.4):
            driver = Driver(picker, floor := Floor(*plan, 4, 3, levels, level))
            walked = fmean(driver.high_tour_s(lines, bands) for _ in range(max(600 // lines, 80)))
            found = tour_s(picker, floor, lines, routing, bands=bands)
            assert found == pytest.approx(walked, rel=0.03), plan


def test_a_fraction_of_a_line_lies_between_its_neighbours():
    floor = Floor(False, 6, 20, pitch=4, cross=3)
    four, between, five = (tour_s(VEHICLES["cart"], floor, n, "return") for n in (4, 4.3, 5))
    assert between == pytest.approx(0.7 * four + 0.3 * five, rel=1e-3)


@pytest.mark.parametrize("skew", [1, 0.3])
def test_more_aisles_never_shorten_a_tour(skew):
    """Sizing relies on it to rule plans out."""
    by_rows = tours.table(16, skew)[:, 1:, 1:]
    assert np.diff(by_rows[..., : tours.CLOSE], axis=1).min() > -1e-9
