"""The areas together, and the building's floor."""

from random import Random

import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.placing import can_place
from palletwise.reports import areas as words
from tests.design.areas.studies import goods, planned

pytestmark = pytest.mark.slow


def in_building(width_m=None, depth_m=None, scenarios=False):
    """Two areas, for which a cheap reach truck takes more floor than a dear stacker."""
    study = pb.AreaStudy(
        classes=[goods(name, articles=600) for name in "AB"],
        keep_apart=[{"names": ["A", "B"]}],
        use_vehicles=["reach-truck-7", "high-shelf-stacker-7"],
        use_equipment=["pallet-rack"],
        prices={"land_per_m2": 0, "building_per_m3": 0},
        building={"max_width_m": width_m, "max_depth_m": depth_m},
    )
    return planned(study, scenarios)


def test_a_warehouse_that_fits_comes_before_a_cheaper_one_that_does_not():
    free, tight = in_building().alternatives[0], in_building(40, 35, scenarios=True)
    assert tight.building_floor_m2 == 1400
    assert all(other.floor_m2 <= 1400 for other in tight.alternatives)
    assert all(scenario.best.floor_m2 <= 1400 for scenario in tight.scenarios)
    costs = [other.yearly_cost for other in tight.alternatives]
    assert costs == sorted(costs)
    assert free.yearly_cost <= tight.unlimited_yearly_cost < costs[0]
    assert not tight.proven
    best = tight.alternatives[0]
    assert best.costs.floor / best.floor_m2 == pytest.approx(free.costs.floor / free.floor_m2)
    assert best.yearly_cost == pytest.approx(sum(cost for _, cost in best.costs.ListFields()))


def test_if_no_warehouse_fits_a_warning_gives_both_floors():
    result = in_building(40, 25)
    needed = f"{result.alternatives[0].floor_m2:,.0f} m²"
    assert f"need {needed}, and the building has 1,000 m²" in result.warnings[0]
    assert words.answer(result).startswith("No warehouse was found that fits the building.")


def test_a_warning_says_if_only_the_sum_of_the_floors_fits():
    """Each area needs 5.4 by 25.4 m. Two do not fit into 10 by 40 m, though 274 m² do."""
    study = pb.AreaStudy(
        classes=[goods("A"), goods("B")],
        keep_apart=[{"names": ["A", "B"]}],
        use_vehicles=["reach-truck-7"],
        building={"max_width_m": 10, "max_depth_m": 40},
    )
    assert "274 m² of the building's 400 m², but no way was found" in planned(study).warnings[0]
    study.building.max_width_m = 11
    assert not planned(study).alternatives[0].not_placed


@pytest.mark.parametrize("seed", range(10))
def test_the_pieces_of_a_floor_can_be_placed_on_it_and_no_more(seed):
    random, pieces = Random(seed), [(60, 40)]
    for _ in range(3):
        wide, deep = pieces.pop(random.randrange(len(pieces)))
        cut = wide * random.uniform(0.2, 0.8)
        pieces += [(deep, cut), (deep, wide - cut)]
    assert can_place(pieces, (60, 40))
    assert not can_place([*pieces, (1, 1)], (60, 40))


@pytest.mark.parametrize(("width_m", "narrow"), [(6, True), (40, False)])
def test_a_warning_names_an_area_that_is_long_and_narrow(width_m, narrow):
    study = pb.AreaStudy(
        classes=[goods("A", articles=600)],
        use_vehicles=["reach-truck-7"],
        building={"max_width_m": width_m, "max_depth_m": 1600 / width_m},
    )
    assert any("long and narrow" in it for it in planned(study).warnings) == narrow
