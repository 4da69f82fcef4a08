"""Units that are taller, longer or wider than the usual ones of their area."""

from functools import cache
from random import Random

import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.designs import designs
from palletwise.design.areas.study import checked
from tests.design.areas.studies import best_area, goods, planned

pytestmark = pytest.mark.slow

RACK = {"use_equipment": ["pallet-rack"], "use_vehicles": ["reach-truck-7"]}
BOX = {"length_mm": 400, "width_mm": 300, "height_mm": 200}
# The usual article, and the rest of the study.
STORES = {
    "rack": ({"height_mm": 1000, "stock": 4}, RACK),
    "ground": (
        {"height_mm": 1000, "stock": 20, "max_stack": 3},
        {"use_equipment": ["ground"], "use_vehicles": ["forklift-5"]},
    ),
    "shelving": (BOX | {"stock": 20}, {"use_equipment": ["shelving"], "use_vehicles": ["cart"]}),
}


def store(kind, *odd, **parts):
    usual, rest = STORES[kind]
    articles = [usual | {"sku": f"S{n}"} for n in range(1000)]
    articles += [usual | {"sku": f"ODD{n}", "stock": 2} | sizes for n, sizes in enumerate(odd)]
    return planned(pb.AreaStudy(articles=articles, **rest, **parts)).alternatives[0]


@cache
def plain_cost(kind):
    return store(kind).yearly_cost


@pytest.mark.parametrize("most_classes", [1, 40])
@pytest.mark.parametrize(
    ("kind", "odd"),
    [
        ("rack", [{"height_mm": mm} for mm in (1300, 1600, 1900, 2400, 2900)]),
        ("rack", [{"length_mm": 2400}, {"width_mm": 1200}, {"height_mm": 2400}]),
        ("rack", [{"length_mm": 1500, "width_mm": 1500}]),
        ("ground", [{"height_mm": 2400}, {"length_mm": 3000, "width_mm": 1200}]),
        ("ground", [{"length_mm": 2000, "width_mm": 2000}]),
        ("shelving", [{"height_mm": 750}, {"length_mm": 800, "width_mm": 600}]),
    ],
)
def test_a_few_outsize_articles_add_little_to_the_cost(kind, odd, most_classes):
    best = store(kind, *odd, classification={"max_classes": most_classes})
    assert len(best.areas) == 1
    assert best.yearly_cost < 1.03 * plain_cost(kind)


def test_the_result_names_what_drives_an_area():
    (area,) = store("rack", {"height_mm": 2400}, {"length_mm": 2400}, {"stock": 30}).areas
    named = [drivers[0].name for drivers in (area.tallest, area.largest, area.most_stocked)]
    assert named == ["ODD0", "ODD1", "ODD2"]
    assert [it.height_mm for it in area.places] == [1000, 2400]
    assert sum(it.places for it in area.places) == area.capacity_units


@pytest.mark.parametrize(("building_per_m3", "on_top"), [(0, True), (100, False)])
def test_tall_units_go_on_the_top_level_if_height_is_cheap(building_per_m3, on_top):
    classes = goods(articles=1000), goods("Tall", articles=20, height_mm=2400)
    plan = best_area(*classes, prices={"building_per_m3": building_per_m3}, **RACK).geometry
    assert plan.height_m == pytest.approx(4 * 1.5 + (2.4 if on_top else 1.3) + 0.5)
    assert [(it.height_mm, it.levels) for it in plan.taller_bays] == [(2400, 2)] * (not on_top)


def test_without_outsize_places_every_place_takes_the_tallest_unit():
    classes = goods(articles=200), goods("Tall", articles=1, height_mm=2400)
    area = best_area(*classes, operation={"outsize_share": 0}, **RACK)
    assert [(it.height_mm, it.places) for it in area.places] == [(2400, area.capacity_units)]


def beams(plan):
    """Each level of each bay as [the tallest unit, its free width, its height above the floor]."""
    bays = [(it.levels, -(-(it.height_mm + 200) // 50) * 50, it.bays) for it in plan.taller_bays]
    usual = 2 * plan.aisles * plan.bays_per_side - sum(it.bays for it in plan.taller_bays)
    roof_mm = round(1000 * plan.height_m) - 500
    return sorted(
        [step - 200 if level < levels - 1 else roof_mm - level * step, 2700 - 75, level * step]
        for levels, step, count in (*bays, (plan.levels, plan.level_height_mm, usual))
        for level in range(levels)
        for _ in range(count)
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_racks_as_described_hold_every_unit(seed):
    """With no reserve, and loaded one by one: tall ones first, each on the lowest level that fits.
    An article that is picked has a unit within the cart's reach."""
    random = Random(seed)
    classes = [
        goods(
            f"C{i}",
            articles=6 * random.choice((1, 3, 40)),  # whole beams, of two units or three
            height_mm=random.randrange(500, 2600, 50),
            width_mm=random.choice((800, 800, 1000)),
            lines_per_hour=seed % 2,
        )
        for i in range(6)
    ]
    given = pb.AreaStudy(
        classes=classes,
        equipment=[{"name": "pallet-rack", "fill_share": 1}],
        use_equipment=["pallet-rack"],
        use_vehicles=["reach-truck-7", "cart"],
        prices={"building_per_m3": random.choice((0, 25))},
    )
    ((area,),) = designs(checked(given)[0], [0b111111])
    free = beams(area.geometry)
    assert max(above_floor for _, _, above_floor in free) <= 7000
    classes.sort(key=lambda c: -c.height_mm)
    for i, c in enumerate(classes):
        front_mm = c.width_mm if area.geometry.unit_depth_mm == 1200 else 1200
        for_picks = [beam for beam in free if beam[0] >= c.height_mm and beam[2] <= 1700]
        picked = sum(other.articles * other.lines_per_hour for other in classes[: i + 1])
        assert 3 * len(for_picks) >= picked
        for _ in range(2 * c.articles):
            beam = next(it for it in free if it[0] >= c.height_mm and it[1] >= front_mm + 75)
            beam[1] -= max(front_mm + 75, 2625 / (2625 // (front_mm + 75)))
