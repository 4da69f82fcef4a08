from itertools import permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from palletwise.api.common.v1 import floor_pb2 as floor
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import search
from palletwise.design.work import Work
from tests.design.block.halls import busy, simulated
from tests.servers import refused

RUN = {"days": 8, "warm_up_days": 1, "replications": 3}
PRICES = {"space_per_m3_year": 30, "travel_per_km": 2}


def searched(**bounds):
    study = busy(pb.LayoutStudy, run=RUN, search=bounds, prices=PRICES, baseline={"bays": 6})
    return search.prepare(study)(Work())


def as_layout(one):
    return {"bay_depths": one.bay_depths, "cross_aisles": one.cross_aisles, "rules": one.rules}


@pytest.fixture(scope="module")
def result():
    return searched(tries=60)


def test_the_front_is_as_good_as_every_even_layout(result):
    ways = product(range(2, 11, 2), (1, 2, 3), floor.LaneRule.values()[1:])
    layouts = [{"bays": b, "cross_aisles": c, "rules": {"lane_rule": r}} for b, c, r in ways]
    front = [(one.waste_m3.mean, one.travel_km.mean) for one in result.front]
    for even in simulated(busy(run=RUN, layouts=layouts)):
        waste, travel = even.waste_m3.high, 1.01 * even.travel_km.mean  # waste is the noisier
        assert not even.keeps_up or any(w <= waste and t <= travel for w, t in front)
    assert front == sorted(front)
    assert not any(a[0] <= b[0] and a[1] <= b[1] for a, b in permutations(front, 2))


def test_the_front_is_confirmed_on_replications_that_the_search_did_not_see(result):
    best = result.front[0]
    baseline, again = simulated(busy(run=RUN, layouts=[{"bays": 6}, as_layout(best)]))
    assert (best.travel_km, best.difference) == (again.travel_km, again.difference)
    assert result.baseline.waste_m3 == baseline.waste_m3
    key = best.bay_depths, best.cross_aisles, best.rules.lane_rule
    [rough] = [
        it for it in result.screened if (it.bay_depths, it.cross_aisles, it.lane_rule) == key
    ]
    first = simulated(busy(run=RUN | {"replications": 1}, layouts=[as_layout(best)]))[0]
    assert rough.travel_km not in (best.travel_km.mean, first.travel_km.mean)


def test_it_varies_everything_that_it_may(result):
    assert len(result.screened) == 60
    assert len({one.lane_rule for one in result.screened}) == 4
    assert len({one.cross_aisles for one in result.screened}) >= 3
    assert any(max(one.bay_depths) > min(one.bay_depths) + 1 for one in result.screened)
    assert all(sum(one.bay_depths) + len(one.bay_depths) + 2 == 40 for one in result.screened)


def test_the_cheapest_is_recommended(result):
    costs = [30 * one.waste_m3.mean + 2 * one.travel_km.mean * 365 / 7 for one in result.front]
    assert [one.yearly_cost.mean for one in result.front] == approx(costs)
    assert result.recommended == costs.index(min(costs))


def test_the_bounds_and_the_limit_on_waiting_hold(result):
    bounds = {"min_depth": 4, "max_depth": 9, "min_cross_aisles": 2, "max_cross_aisles": 3}
    free = searched(tries=16, lane_rules=[floor.LANE_RULE_NEAREST], **bounds)
    for one in free.screened:
        assert 4 <= min(one.bay_depths) <= max(one.bay_depths) <= 9
        assert (one.cross_aisles in (2, 3), one.lane_rule) == (True, floor.LANE_RULE_NEAREST)
    waits = [one.vehicle_wait_s.mean + one.room_wait_s.mean for one in result.front]
    limit_s = (min(waits) + max(waits)) / 2
    limited = searched(tries=40, max_wait_s=limit_s).front
    assert limited
    assert all(one.vehicle_wait_s.mean + one.room_wait_s.mean <= limit_s for one in limited)


def test_with_a_limit_that_nothing_meets_it_names_the_nearest():
    found = searched(tries=6, max_wait_s=0.1)
    assert (len(found.front), found.HasField("recommended")) == (0, False)
    assert found.nearest_miss.vehicle_wait_s.mean > 0.1


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=1), st.integers(2, 4))
def test_a_front_has_just_the_points_that_none_beats_and_keeps_its_ends(points, size):
    beaten = {p for p, q in product(points, points) if p != q and q[0] <= p[0] and q[1] <= p[1]}
    front = [points[i] for i in search.front_of(points)]
    assert front == sorted(set(points) - beaten)
    kept = search.thinned(front, size)
    assert (kept[0], kept[-1], len(kept)) == (0, len(front) - 1, min(size, len(front)))


def test_a_lead_too_small_to_matter_earns_no_place():
    assert search.thinned([(1000, 90), (1001, 80), (1100, 70), (1200, 69.9)], 10) == [1, 2]


@pytest.mark.parametrize(
    ("more", "field"),
    [
        ({"search": {"min_depth": 30}}, "search"),
        ({"search": {"min_bays": 8, "max_bays": 4}}, "search.max_bays"),
        ({"search": {"min_cross_aisles": 12}}, "search.min_cross_aisles"),
        ({"search": {"lane_rules": [0]}}, "search.lane_rules[0]"),
        ({"prices": {}}, "prices"),
        ({"rules": {"lane_rule": floor.LANE_RULE_RANDOM}}, "rules.lane_rule"),
        ({"baseline": {"bays": 5}}, "baseline.bays"),
    ],
)
def test_a_bad_search_is_refused_by_its_field(more, field):
    with refused("INVALID_FIELD", field):
        search.prepare(busy(pb.LayoutStudy, **more))
