"""Defaults, refusals, and the sorting of articles into classes."""

from itertools import combinations
from math import nan
from random import Random

import numpy as np
import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.classification import least_waste_limits
from palletwise.design.areas.study import checked, prepare
from palletwise.design.areas.validation import RANGES
from palletwise.design.work import Work
from tests.design.areas.studies import best_area, goods, planned
from tests.servers import refused


def article(sku, **fields):
    return pb.AreaArticle(sku=sku, **{"height_mm": 1000, "stock": 2} | fields)


def test_a_study_changes_only_the_values_that_it_gives():
    vehicles = [
        {"name": "forklift-5", "price": 0, "serves": [pb.EQUIPMENT_GROUND]},
        {"name": "mine", "like": "reach-truck-13", "aisle_mm": 2650},
    ]
    study, _ = checked(
        pb.AreaStudy(classes=[goods()], vehicles=vehicles, prices={"wage_per_hour": 0})
    )
    by_name = {vehicle.name: vehicle for vehicle in study.vehicles}
    changed, sibling, mine = by_name["forklift-5"], by_name["forklift-8.5"], by_name["mine"]
    assert (changed.price, changed.serves, changed.reach_mm) == (0, [pb.EQUIPMENT_GROUND], 5000)
    assert len(sibling.serves) == 2
    assert (mine.aisle_mm, mine.price) == (2650, 35_000)
    assert (study.prices.wage_per_hour, study.prices.floor_per_m2) == (0, 200)


@pytest.mark.parametrize("use", [[], ["reach-truck-13"]])
def test_the_study_in_a_result_gives_that_result_again(use):
    vehicles = [{"name": "reach-truck-13", "price": 1}]
    equipment = [{"name": "deep", "like": "ground", "max_lane_depth": 12}]
    first = planned(
        pb.AreaStudy(classes=[goods()], vehicles=vehicles, equipment=equipment, use_vehicles=use)
    )
    assert planned(first.study).alternatives == first.alternatives


def test_every_number_of_a_study_has_a_range():
    def numbers(message):
        for field in message.fields:
            if field.message_type:
                yield from numbers(field.message_type)
            elif field.type not in (field.TYPE_STRING, field.TYPE_BOOL, field.TYPE_ENUM):
                yield field.name

    assert set(numbers(pb.AreaStudy.DESCRIPTOR)) == set(RANGES)


@pytest.mark.parametrize(
    ("parts", "field", "words"),
    [
        ({"classes": []}, "classes", "missing"),
        ({"articles": [article("X")]}, "articles", "together"),
        ({"classes": [goods(), goods()]}, "classes[1].name", "twice"),
        ({"classes": [goods(height_mm=0)]}, "classes[0].height_mm", "required"),
        ({"classes": [goods(height_mm=2)]}, "classes[0].height_mm", "from 20"),
        ({"classes": [goods(moves_per_hour=nan)]}, "classes[0].moves_per_hour", "nan"),
        ({"classes": [goods(equipment=[9])]}, "classes[0].equipment[0]", "not a value"),
        ({"classes": [goods(), goods("B", stock_history=[1])]}, "classes[1].stock_history", "same"),
        ({"classes": [goods(stock_history=[-1])]}, "classes[0].stock_history[0]", "from 0"),
        ({"operation": {"overflow_chance": 0}}, "operation.overflow_chance", "0.0001"),
        ({"prices": {"interest_rate": 6}}, "prices.interest_rate", "0 to 1"),
        ({"operation": {"shifts": 4}}, "operation.shifts", "24 hours"),
        ({"operation": {"bands": 5}}, "operation.bands", "even"),
        ({"vehicles": [{"name": "forklift-6"}]}, "vehicles[0].name", "forklift-5"),
        ({"vehicles": [{"name": "x", "like": "reach"}]}, "vehicles[0].like", "not in the"),
        ({"vehicles": [{"name": "cart", "speed_m_s": 0}]}, "vehicles[0].speed_m_s", "from 0.05"),
        ({"equipment": [{"name": "ground", "kind": 2}]}, "equipment[0].kind", "must stay"),
        ({"use_equipment": ["racks"]}, "use_equipment[0]", "not in the"),
        (
            {"keep_apart": [{"names": ["A", "fod"]}]},
            "keep_apart[0].names",
            "not a class or a group",
        ),
        ({"classification": {"stock_limits": [5, 2]}}, "classification.stock_limits", "rise"),
    ],
)
def test_bad_input_is_refused_by_its_field(parts, field, words):
    with refused("INVALID_FIELD", field, words):
        checked(pb.AreaStudy(**{"classes": [goods()]} | parts))


@pytest.mark.parametrize(
    ("odd", "parts", "reason"),
    [
        (
            {"weight_kg": 2500},
            {},
            "ground: 2,500 kg, over the vehicles' 2,000; pallet-rack: 2,500 kg",
        ),
        ({"height_mm": 2900}, {"building": {"clear_height_mm": 3000}}, "the building's 2,500"),
        ({"equipment": [pb.EQUIPMENT_SHELVING]}, {}, "not allow it; shelving: 1,200 mm long"),
        ({"lines_per_hour": 5}, {"use_vehicles": ["forklift-5"]}, "no vehicle picks"),
        ({"lines_per_hour": 5}, {"use_vehicles": ["high-shelf-stacker-7", "cart"]}, "narrow aisle"),
        ({"moves_per_hour": 50_000}, {}, "more vehicles than the aisles take"),
        ({"articles": 10**6}, {}, "does not fit 300 by 300 m"),
    ],
)
def test_a_class_that_nothing_can_store_is_named_with_the_reason(odd, parts, reason):
    classes = [goods(), goods("Odd", **odd), goods("Odd too", **odd)]
    with refused("INVALID_FIELD", "classes[1]", f"store 'Odd' .*{reason}.*nor 'Odd too'"):
        checked(pb.AreaStudy(classes=classes, **parts))


@pytest.mark.parametrize(
    ("unit", "added"),
    [
        ({}, "refill-truck"),
        ({"weight_kg": 2_200}, "refill-truck"),
        ({"length_mm": 600, "width_mm": 400, "height_mm": 300, "weight_kg": 35}, "refill-cart"),
    ],
)
def test_a_study_that_lists_only_pickers_gets_a_vehicle_to_refill_its_goods(unit, added):
    picked = goods(lines_per_hour=5, moves_per_hour=0, **unit)
    result = prepare(pb.AreaStudy(classes=[picked], use_vehicles=["cart"]))(Work())
    assert result.alternatives[0].areas[0].moves.vehicle == added
    assert f"So {added} was added" in " ".join(result.warnings)


def test_a_class_that_is_too_large_is_refused_with_the_floor_that_it_needs():
    large = goods(articles=5_000)
    hundreds = f"{best_area(large).geometry.floor_m2:,.0f}"[:-2]
    with refused("INVALID_FIELD", "classes[0]", rf"200 m².*would take {hundreds}\d\d m²"):
        checked(pb.AreaStudy(classes=[large], building={"max_width_m": 20, "max_depth_m": 10}))


def test_a_study_past_a_limit_is_refused():
    with refused("TOO_LARGE", "classes", "20,000,000"):
        checked(pb.AreaStudy(classes=[goods(articles=10**6, stock_per_article=21)]))
    carts = [{"name": f"cart-{i}", "like": "cart"} for i in range(20)]
    with refused("TOO_LARGE", "use_vehicles", "limit is 300"):
        checked(pb.AreaStudy(classes=[goods()], vehicles=carts))


def test_an_article_that_nothing_can_store_is_named_and_not_its_class():
    articles = [article("fine", weight_kg=1500), article("heavy", weight_kg=2500)]
    with refused("INVALID_FIELD", "articles[1]", r"store 'heavy' \(.*\)$"):
        checked(pb.AreaStudy(articles=articles))


def test_given_limits_make_the_classes():
    """At 2,000 hours a year, 0.01 moves an hour turn 2 units over 10 times."""
    articles = [
        article("a", height_mm=900, moves_per_hour=0.01),
        article("b", height_mm=1000, moves_per_hour=0.01, stock=4, weight_kg=700),
        article("tall", height_mm=1001, moves_per_hour=0.01),
        article("much", stock=5, moves_per_hour=0.01),
        article("fast", moves_per_hour=0.011),
    ]
    limits = {"height_limits_mm": [1000], "stock_limits": [4], "turnover_limits": [10]}
    study, index = checked(pb.AreaStudy(articles=articles, classification=limits))
    assert index == [0, 0, 3, 2, 1]
    both = study.classes[0]
    assert both.name == "C1"
    assert (both.articles, both.stock_per_article, both.weight_kg) == (2, 3, 700)
    assert both.moves_per_hour == pytest.approx(0.02)


@pytest.mark.parametrize("most", [4, 12, 36])
def test_found_classes_lose_nothing_and_hold_their_articles(most):
    random, articles = Random(most), []
    for i in range(400):
        box = {"length_mm": 400, "width_mm": 600, "height_mm": random.randint(100, 400)}
        unit = box if i % 3 == 0 else {"height_mm": random.randint(500, 2000)}
        amounts = {"stock": random.expovariate(0.2), "moves_per_hour": random.random() / 20}
        articles.append(
            article(f"S{i}", group=random.choice(("soap", "food", "FOOD")), **unit, **amounts)
        )
    given = pb.AreaStudy(articles=articles, keep_apart=[{"names": ["food", "soap"]}])
    given.classification.max_classes = most
    study, index = checked(given)
    assert most / 2 < len(study.classes) <= most
    for i, c in enumerate(study.classes):
        own = [a for a, at in zip(articles, index, strict=True) if at == i]
        assert c.articles * c.stock_per_article == pytest.approx(sum(a.stock for a in own))
        assert c.moves_per_hour == pytest.approx(sum(a.moves_per_hour for a in own))
        assert c.height_mm == max(a.height_mm for a in own)
        assert {(a.group.lower(), a.width_mm or 1200) for a in own} == {(c.group, c.length_mm)}


@pytest.mark.parametrize("bands", [1, 2, 4])
def test_height_limits_waste_the_least_room(bands):
    random = np.random.default_rng(bands)
    heights, stock = random.integers(5, 16, 30) * 100, random.random(30)

    def room(limits):
        tops = np.array([*limits, heights.max()])
        return stock @ tops[np.searchsorted(tops, heights)]

    least = min(map(room, combinations(np.unique(heights)[:-1], bands - 1)))
    assert room(least_waste_limits(heights, stock, bands)) == pytest.approx(least)
