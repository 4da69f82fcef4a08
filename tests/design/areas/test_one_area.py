"""The geometry and cost of one area, and the search for its shape."""

from math import ceil
from statistics import fmean

import numpy as np
import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import bounds, sizing
from palletwise.design.areas.goods import Goods
from palletwise.design.areas.kits import kits
from palletwise.design.areas.prices import yearly_share
from palletwise.design.areas.reserve import lanes_per_article
from palletwise.design.areas.study import checked
from tests.design.areas.studies import best_area, goods, planned, random_study

RACK = {"use_equipment": ["pallet-rack"], "use_vehicles": ["reach-truck-7"]}


def test_a_rack_area_matches_the_calculation_on_paper():
    """The worked example of docs/areas.md."""
    area = best_area(goods(), **RACK)
    plan = area.geometry
    assert (plan.level_height_mm, plan.levels, plan.units_wide) == (1500, 5, 3)
    assert (plan.aisles, plan.bays_per_side, area.capacity_units) == (1, 8, 240)
    assert (plan.width_m, plan.depth_m, plan.height_m) == pytest.approx((5.4, 25.4, 7.8))
    assert (plan.floor_m2, plan.volume_m3) == pytest.approx((137.16, 1069.848))
    assert area.overflow_chance == pytest.approx(0.0023, abs=0.0001)  # of 2.83 deviations
    # Into the aisle 8.77 s, up 8.29 s, within the aisle 6.29 s, and 15 s for each handling.
    assert area.moves.single_cycle_s == pytest.approx(64.1, abs=0.05)
    assert area.moves.dual_cycle_s == pytest.approx(117.0, abs=0.05)
    (fleet,) = area.fleets
    assert (fleet.needed, fleet.vehicles, fleet.people) == pytest.approx((0.2, 1, 1), abs=0.001)
    terms = [getattr(area.costs, field.name) for field in area.costs.DESCRIPTOR.fields]
    assert terms == pytest.approx([823, 2420, 2360, 1033, 7178, 50_000, 2000], abs=0.5)
    assert area.yearly_cost == pytest.approx(65_814, abs=0.5)


def test_a_ground_area_matches_the_calculation_on_paper():
    """Stock runs from 24 down to 1. Lanes of 2 x 3 units: 1 to 4 of them, so 2.5 on average, and
    25 for 10 articles, or 27.8 if they may be 90% taken. That is 14 on each side of one aisle."""
    area = best_area(
        goods(articles=10, stock_per_article=12.5, max_stack=3),
        use_equipment=["ground"],
        use_vehicles=["forklift-5"],
        equipment=[{"name": "ground", "max_lane_depth": 2, "fill_share": 0.9}],
    )
    plan = area.geometry
    assert (plan.units_deep, plan.levels, plan.aisles, plan.bays_per_side) == (2, 3, 1, 14)
    assert area.capacity_units == 28 * 6
    assert plan.honeycombing_share == pytest.approx(1 - 125 / 150, abs=1e-6)
    assert (plan.width_m, plan.depth_m) == pytest.approx((3.4 + 2 * 2.65, 3.4 + 14 * 0.9))
    assert plan.height_m == pytest.approx(3 * 1.3 + 0.5)


def test_shelving_along_the_front_matches_the_calculation_on_paper():
    """Levels of 400 mm, 5 within a cart's reach, of 3 boxes: 1,000 / 0.9 / 15 = 74.1 bays. Only two
    rows of aisles fit, 2.34 m apart, so each of the 8 sides has 10 bays of 1.35 m."""
    area = best_area(
        goods(
            articles=1000,
            stock_per_article=1,
            length_mm=600,
            width_mm=400,
            height_mm=320,
            moves_per_hour=0,
            lines_per_hour=50,
        ),
        use_vehicles=["cart"],
        equipment=[{"name": "shelving", "fill_share": 0.9}],
        building={"layouts": [pb.AREA_LAYOUT_ALONG], "max_depth_m": 7, "max_width_m": 34},
        operation={"routings": [pb.AREA_ROUTING_MIDPOINT]},
    )
    plan = area.geometry
    assert (plan.aisles, plan.bays_per_side, plan.far_aisle) == (4, 10, True)
    assert (plan.width_m, plan.depth_m) == pytest.approx((2 * 13.5 + 3 * 2, 2 * 2.34 + 2))
    assert (area.capacity_units, area.picks.routing) == (1200, pb.AREA_ROUTING_MIDPOINT)


@pytest.mark.parametrize(("operation", "moves"), [({}, 12), ({"lines_per_unit": 60}, 4)])
def test_an_area_that_is_only_picked_from_gets_a_truck_to_refill_it(operation, moves):
    """120 lines an hour empty 6 pallets of 20 lines, and each takes two moves."""
    area = best_area(goods(moves_per_hour=0, lines_per_hour=120), operation=operation)
    assert area.moves.moves_per_hour == area.moves.refill_moves_per_hour == moves
    truck, _ = area.fleets
    per_move_s = area.moves.single_cycle_s / 2 + area.moves.dual_cycle_s / 4
    assert (truck.vehicles, truck.needed) == (1, pytest.approx(moves * per_move_s / 3060))


def test_an_articles_own_moves_count_towards_its_refill():
    articles = [
        {"sku": sku, "height_mm": 900, "stock": 2, "lines_per_hour": 10, "moves_per_hour": moves}
        for sku, moves in (("A", 0.25), ("B", 5))
    ]
    study = pb.AreaStudy(articles=articles, classification={"max_classes": 1})
    assert planned(study).alternatives[0].areas[0].moves.moves_per_hour == 5 + 2 * 10 / 20


def test_an_area_of_flat_goods_is_still_high_enough_for_its_truck():
    assert best_area(goods(height_mm=400), use_equipment=["ground"]).geometry.height_m == 3


def test_a_double_deep_rack_matches_the_calculation_on_paper():
    """Stock runs from 3 down to 1, in 2, 1 and 1 pairs: 4 pairs hold 6 units, and 4 of those are
    at the rear. 90 articles take 120 pairs, or 150 if these may be 80% taken."""

    def area(rear_place_s):
        return best_area(
            goods(articles=90),
            use_equipment=["double-deep-rack"],
            equipment=[{"name": "double-deep-rack", "fill_share": 0.8}],
            vehicles=[
                {"name": "deep-reach-truck-10", "reach_mm": 6000, "rear_place_s": rear_place_s}
            ],
        )

    quick, slow = area(0), area(9)
    plan = slow.geometry
    assert (plan.units_deep, plan.levels, plan.aisles, plan.bays_per_side) == (2, 5, 1, 5)
    assert (slow.capacity_units, plan.honeycombing_share) == (300, 1 - 6 / 8)
    assert plan.width_m == pytest.approx(3 + 2 * (1.2 + 0.075 + 1.2 + 0.1))
    assert slow.moves.single_cycle_s - quick.moves.single_cycle_s == pytest.approx(9 * 4 / 6)
    assert slow.moves.dual_cycle_s - quick.moves.dual_cycle_s == pytest.approx(2 * 9 * 4 / 6)


@pytest.mark.parametrize(("stock", "deep"), [(1, 1), (20, 2)])
def test_double_deep_racks_pay_only_for_articles_with_many_pallets(stock, deep):
    area = best_area(
        goods(articles=6000 // stock, stock_per_article=stock),
        use_vehicles=["reach-truck-13", "deep-reach-truck-10"],
        building={"clear_height_mm": 10_000},
    )
    assert area.geometry.units_deep == deep


@pytest.mark.parametrize("batch", [1, 2, 7, 24, 47])
def test_honeycombing_is_the_mean_over_a_batch(batch):
    for lane in 1, 3, 6, 50:
        counted = fmean(ceil(left / lane) for left in range(1, batch + 1))
        assert lanes_per_article(np.array((batch + 1) / 2), lane) == pytest.approx(counted)


@pytest.mark.parametrize("interest", [0, 0.06])
def test_the_yearly_share_pays_off_a_price(interest):
    debt = 1
    for _ in range(8):
        debt = debt * (1 + interest) - yearly_share(interest, 8, upkeep=0)
    assert debt == pytest.approx(0, abs=1e-12)


def test_vehicles_are_whole_or_fractions_and_people_come_in_shifts():
    whole, shared = (
        best_area(goods(moves_per_hour=60), operation={"whole_vehicles": w, "shifts": 2}, **RACK)
        for w in (True, False)
    )
    assert (whole.fleets[0].vehicles, whole.fleets[0].people) == (2, 4)
    assert 1 < shared.fleets[0].vehicles == shared.fleets[0].needed < 2
    assert shared.costs.wages == pytest.approx(shared.fleets[0].people * 8 * 250 * 25)


def test_every_picked_article_has_a_place_within_the_pickers_reach():
    area = best_area(
        goods(articles=600, stock_per_article=0.5, height_mm=1800, lines_per_hour=100),
        use_equipment=["pallet-rack"],
        use_vehicles=["reach-truck-13", "cart"],
    )
    plan = area.geometry
    assert area.picks.levels == 1
    assert 2 * plan.aisles * plan.bays_per_side * plan.units_wide >= 600
    assert [fleet.vehicle for fleet in area.fleets] == ["reach-truck-13", "cart"]


def test_no_picker_on_foot_shares_a_narrow_aisle():
    pairs = {
        (area.moves.vehicle, area.picks.vehicle)
        for other in planned(
            pb.AreaStudy(classes=[goods(lines_per_hour=50)], search={"alternatives": 100})
        ).alternatives
        for area in other.areas
    }
    assert {picker for mover, picker in pairs if "stacker" in mover} == {"high-level-picker"}
    assert ("reach-truck-7", "cart") in pairs


def test_orders_are_split_among_areas():
    """Of orders with 3 lines, half of all lines: 1, 2 or 3 lines, as 3 to 3 to 1."""
    classes = [goods(name, lines_per_hour=90, lines_per_order=3) for name in "AB"]
    study, _ = checked(pb.AreaStudy(classes=classes))
    assert Goods(study, [0b01, 0b11]).lines_per_order == pytest.approx([12 / 7, 3])


def test_the_building_limits_hold_and_cost_money():
    many = goods(articles=2000, moves_per_hour=80)
    limits = {"clear_height_mm": 6000, "max_width_m": 200, "max_depth_m": 25}
    free, limited = best_area(many), best_area(many, building=limits)
    plan = limited.geometry
    assert plan.height_m <= 6 < free.geometry.height_m
    assert plan.depth_m <= 25 < free.geometry.depth_m
    assert plan.width_m <= 200
    assert limited.yearly_cost > free.yearly_cost


@pytest.mark.parametrize("seed", range(4))
def test_ruling_plans_out_loses_nothing(seed, monkeypatch):
    monkeypatch.setattr(sizing, "FEW_PLANS", 0)
    monkeypatch.setattr(sizing, "FEW_WAYS", 0)
    operation = {"whole_vehicles": seed % 4 < 2, "first_fifth_share": (0.2, 0.7)[seed % 2]}
    given = random_study(2, seed, operation=operation, building={"max_width_m": 90})
    given.classes[0].lines_per_hour = 300
    given.classes[1].moves_per_hour *= 10  # crowds the aisles
    study, areas = checked(given)[0], [1, 2, 3]
    lowest = np.full(3, np.inf)
    for kit in kits(study):
        if plans := sizing.Sizing.of(Goods(study, areas), kit):
            every = plans.all_plans().one_by_one()
            own = np.full(3, np.inf)
            cost = plans.least_cost(every)
            assert (bounds.least_cost(plans.goods, kit, plans.bays)[every.way] <= cost).all()
            np.minimum.at(own, plans.bays.area[every.way], cost)
            assert plans.least_cost(plans.best_plans()) == pytest.approx(
                own[own < np.inf], rel=1e-12
            )
            lowest = np.minimum(lowest, own)
    assert sizing.cheapest(study, areas) == pytest.approx(lowest, rel=1e-12)
