import pytest
from hypothesis import given
from hypothesis import strategies as st

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import fleet
from palletwise.design.work import Work
from tests.design.block.halls import busy, simulated
from tests.servers import refused

RUN = {"days": 6, "warm_up_days": 1, "replications": 3}


def sized(layout=None, **target):
    study = busy(pb.FleetStudy, run=RUN, layout=layout or {"bays": 4}, target=target)
    return fleet.prepare(study)(Work())


@pytest.fixture(scope="module")
def every_size():
    return simulated(busy(run=RUN, layouts=[{"bays": 4, "vehicles": n} for n in range(1, 13)]))


@pytest.mark.parametrize(
    "target", [{"mean_wait_s": 25}, {"p95_wait_s": 200}, {"mean_wait_s": 90, "p95_wait_s": 70}]
)
def test_it_finds_the_fleet_that_trying_every_size_does(target, every_size):
    fewest = next(
        one
        for one in every_size
        if one.vehicle_wait_s.high <= target.get("mean_wait_s", 1e9)
        and one.p95_vehicle_wait_s.high <= target.get("p95_wait_s", 1e9)
    )
    result = sized(**target)
    assert result.vehicles == fewest.vehicles > 1
    curve = {one.vehicles: one for one in result.curve}
    assert curve[fewest.vehicles] == _on_its_own(fewest)
    assert {fewest.vehicles - 1, fewest.vehicles + 1} < curve.keys()


def _on_its_own(outcome):
    copy = pb.LayoutOutcome.FromString(outcome.SerializeToString())
    copy.ClearField("difference")
    copy.name = "4 bays"
    return copy


def test_waiting_for_room_buys_no_vehicles():
    result = sized({"bay_depths": [3] * 4}, mean_wait_s=120)
    [answer] = [one for one in result.curve if one.vehicles == result.vehicles]
    assert answer.room_wait_s.mean > 3600
    assert answer.short_of_room
    assert result.vehicles <= sized(mean_wait_s=120).vehicles + 1


def test_a_fleet_that_falls_behind_meets_no_target():
    result = sized({"bays": 4, "rules": {"speed_m_s": 0.4}}, mean_wait_s=10**7)
    curve = {one.vehicles: one for one in result.curve}
    answer, fewer = curve[result.vehicles], curve[result.vehicles - 1]
    assert fewer.vehicle_wait_s.high < 10**7
    assert (fewer.short_of_vehicles, answer.short_of_vehicles) == (True, False)
    assert fewer.vehicle_utilisation.mean > 0.98 > answer.vehicle_utilisation.mean


def test_a_target_out_of_reach_gives_no_fleet_and_still_the_curve():
    result = sized(mean_wait_s=1, max_vehicles=3)
    assert (result.vehicles, [one.vehicles for one in result.curve]) == (0, [1, 2, 3])


@given(st.integers(1, 300), st.integers(1, 200), st.integers(1, 200), st.integers(1, 9))
def test_the_fewest_is_found_from_any_guess_in_few_steps(needed, guess, most, step):
    asked = []
    found = fleet.fewest(lambda n: asked.append(n) or n >= needed, min(guess, most), most, step)
    assert found == (needed if needed <= most else 0)
    assert len(set(asked)) == len(asked) <= 17
    assert 1 <= min(asked) <= max(asked) <= most


@pytest.mark.parametrize(
    ("more", "field"),
    [
        ({"target": {}}, "target"),
        ({"target": {"p95_wait_s": -1}}, "target.p95_wait_s"),
        ({"layout": {}}, "layout"),
        ({"layout": {"bays": 4, "vehicles": 3}}, "layout.vehicles"),
    ],
)
def test_a_bad_fleet_study_is_refused_by_its_field(more, field):
    fields = {"layout": {"bays": 4}, "target": {"mean_wait_s": 60}} | more
    with refused("INVALID_FIELD", field):
        fleet.prepare(busy(pb.FleetStudy, **fields))
