"""The search over assignments."""

from itertools import product
from math import inf
from random import Random

import pytest

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas import exact, stepwise
from palletwise.design.areas.assignments import AreaCosts, assignment
from palletwise.design.areas.designs import designs, kit_of
from palletwise.design.areas.study import checked
from tests.design.areas.studies import goods, planned, random_study

pytestmark = pytest.mark.slow

FEW = {"use_vehicles": ["forklift-5", "reach-truck-13", "cart"]}


def partitions(classes):
    """Each class takes a label, and equal labels share an area."""
    return {
        assignment(sum(1 << i for i in range(classes) if labels[i] == area) for area in set(labels))
        for labels in product(*(range(i + 1) for i in range(classes)))
    }


def table(costs, otherwise=inf):
    return AreaCosts(lambda areas: [costs.get(area, otherwise) for area in areas])


def identity(warehouse):
    return frozenset((tuple(area.classes), kit_of(area)) for area in warehouse.areas)


@pytest.mark.parametrize("seed", range(2))
def test_the_exact_search_equals_enumeration_for_five_classes(seed):
    given = random_study(5, seed, search={"alternatives": 25}, **FEW)
    given.operation.whole_vehicles = bool(seed)
    options = [None, *designs(checked(given)[0], range(1, 32))]
    assert len(partitions(5)) == 52
    every = sorted(
        sum(area.yearly_cost for area in warehouse)
        for areas in partitions(5)
        for warehouse in product(*(options[area] for area in areas))
    )
    result = planned(given)
    assert [other.yearly_cost for other in result.alternatives] == pytest.approx(
        every[:25], rel=1e-9
    )
    assert len(set(map(identity, result.alternatives))) == 25
    assert result.proven


@pytest.mark.parametrize("seed", range(10))
def test_the_best_assignments_are_those_of_any_cost_table(seed):
    random = Random(seed)
    cost = [0] + [random.choice((inf, 1, 2, random.uniform(1, 9))) for _ in range(63)]
    every = sorted(total for areas in partitions(6) if (total := sum(cost[a] for a in areas)) < inf)
    found = exact.best_assignments(cost, 12)
    assert [sum(cost[a] for a in areas) for areas in found] == pytest.approx(every[:12])
    assert len(set(found)) == len(found)


def test_equal_assignments_by_the_million_are_not_all_tried():
    assert len(exact.best_assignments([0.1 * m.bit_count() for m in range(1 << 11)], 10)) == 10


def test_a_wider_beam_or_another_order_escapes_a_greedy_step():
    """A and B save a little together, but then B cannot join C, which saves more."""
    costs = table({0b001: 10, 0b010: 10, 0b100: 10, 0b011: 19, 0b110: 12})
    runs = ([0, 1, 2], 1), ([0, 1, 2], 2), ([2, 1, 0], 1)
    assert [costs.of(beam[0]) for beam in stepwise.add_or_extend(costs, runs)] == [29, 22, 22]


def test_improvement_moves_classes_and_merges_areas():
    moving = table({0b001: 10, 0b010: 10, 0b100: 10, 0b011: 19, 0b110: 12})
    assert stepwise.improved(moving, [(0b011, 0b100)], 1) == [(0b001, 0b110)]
    merging = table({0b0011: 10, 0b1100: 10, 0b1111: 15}, otherwise=50)
    assert stepwise.improved(merging, [(0b0011, 0b1100)], 1) == [(0b1111,)]


def test_the_step_orders_follow_the_classes():
    classes = [
        goods("A", height_mm=900, moves_per_hour=30, articles=20),
        goods("B", height_mm=2000, moves_per_hour=10, articles=10),
        goods("C", height_mm=1000, moves_per_hour=20, articles=30),
    ]
    orders = stepwise.step_orders(checked(pb.AreaStudy(classes=classes))[0])
    assert orders[:4] == [[0, 1, 2], [2, 0, 1], [1, 2, 0], [0, 2, 1]]
    assert sorted(orders[4]) == [0, 1, 2]


def test_beyond_the_exact_limit_the_answer_is_sound_but_not_proven():
    optimum = planned(random_study(7, 3, **FEW)).alternatives[0].yearly_cost
    found, again = (planned(random_study(7, 3, search={"exact_classes": 6}, **FEW)) for _ in "12")
    costs = [other.yearly_cost for other in found.alternatives]
    assert not found.proven
    assert found == again
    assert costs == sorted(costs)
    assert len(set(map(identity, found.alternatives))) == 10
    assert (
        optimum - 0.01 <= costs[0] <= min(found.beam_yearly_cost, found.stepwise_yearly_cost) + 0.01
    )
    for other in found.alternatives:
        assert sorted(c for area in other.areas for c in area.classes) == [
            f"C{i}" for i in range(7)
        ]
        assert all(area.capacity_units >= area.stock_units for area in other.areas)


def test_goods_that_are_kept_apart_share_no_area():
    classes = [goods("A", group="food"), goods("B", group="Food "), goods("Bleach"), goods("D")]
    assert len(planned(pb.AreaStudy(classes=classes, **FEW)).alternatives[0].areas) == 1
    apart = planned(
        pb.AreaStudy(classes=classes, keep_apart=[{"names": ["food", "Bleach"]}], **FEW)
    )
    assert len(apart.alternatives[0].areas) == 2
    for area in (area for other in apart.alternatives for area in other.areas):
        assert "Bleach" not in area.classes or not {"A", "B"} & set(area.classes)


def test_each_scenario_is_the_study_with_other_amounts():
    result = planned(random_study(3, 0, **FEW), scenarios=True)
    factors = [(s.stock_factor, s.throughput_factor) for s in result.scenarios]
    assert factors == [(0.8, 1), (1.2, 1), (1, 0.8), (1, 1.2)]
    for scenario in result.scenarios:
        study = random_study(3, 0, search={"alternatives": 100}, **FEW)
        for c in study.classes:
            c.stock_per_article *= scenario.stock_factor
            c.moves_per_hour *= scenario.throughput_factor
            c.lines_per_hour *= scenario.throughput_factor
        costs = {identity(other): other.yearly_cost for other in planned(study).alternatives}
        winner = costs[identity(result.alternatives[0])]
        assert scenario.best.yearly_cost == pytest.approx(min(costs.values()))
        assert scenario.winner_yearly_cost == pytest.approx(winner)
        assert scenario.winner_changes == (winner > min(costs.values()))
    assert {scenario.winner_changes for scenario in result.scenarios} == {True, False}


@pytest.mark.parametrize("exact_classes", [0, 12])
@pytest.mark.parametrize("names", ["A", "AB"])
def test_more_stock_may_outgrow_the_building(names, exact_classes):
    """240 places fit. 200 units need 233, and a second area finds no room beside the first."""
    study = pb.AreaStudy(
        classes=[goods(name, articles=100 // len(names)) for name in names],
        use_vehicles=["reach-truck-7"],
        building={"max_width_m": 6, "max_depth_m": 26},
        search={"exact_classes": exact_classes},
    )
    more = planned(study, scenarios=True).scenarios[1]
    assert more.winner_changes
    assert not more.HasField("winner_yearly_cost")
    assert not more.HasField("best")
