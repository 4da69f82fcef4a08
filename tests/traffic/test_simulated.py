"""The simulator with traffic, judged by its tracks."""

import random

import numpy as np
import pytest

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.design.block import replay
from palletwise.design.work import Work
from palletwise.workflows.lanes_replay import play
from tests.traffic import oracle
from tests.traffic.floors import random_study, ring

pytestmark = pytest.mark.slow  # for the compiling


def simulated(study):
    return replay.prepare(study)(Work())


def on_the_ring(moves, vehicles=1, floor=None, **more):
    """`moves` are (second, "in" or "out"), all of one SKU. Vehicles make 1 m/s."""
    rules = {"rule_set": "RULE_SET_NEAREST", "speed_m_s": 1, "handling_s": 5, "separation_m": 1.5}
    past = [{"time_s": time_s, "inbound": way == "in", "sku": "A"} for time_s, way in moves]
    return ReplayStudy(
        floor=floor or ring(), vehicles=vehicles, moves=past, rules=rules, with_tracks=True, **more
    )


def disrupted(study, seed):
    rng, upsets = random.Random(seed), study.disruptions
    upsets.delays_per_km, upsets.delay_s = rng.choice([0, 20, 80]), rng.choice([1, 30])
    upsets.hours_between_breakdowns, upsets.repair_s = rng.choice([0, 0.02, 0.2]), 200
    upsets.battery_percent_per_km, upsets.charge_percent_per_minute = rng.choice([0, 70]), 30
    for _ in range(rng.choice([0, 2, 6])):
        number, from_s = rng.randrange(len(study.floor.paths)), rng.uniform(0, 1_200)
        path = study.floor.paths[number].path or str(number + 1)
        upsets.closures.add(path=path, from_s=from_s, until_s=from_s + rng.choice([20, 400]))
    return study


@pytest.mark.parametrize("first_seed", range(0, 300, 50))
def test_vehicles_never_meet_and_all_work_ends_whatever_holds_them_up(first_seed):
    for seed in range(first_seed, first_seed + 50):
        study = disrupted(random_study(seed), seed)
        oracle.inspect(study, simulated(study))


def test_the_oracle_notices_vehicles_that_are_too_near():
    study = random_study(1)
    result = simulated(study)
    study.rules.separation_m += 1
    with pytest.raises(AssertionError):
        oracle.inspect(study, result)


@pytest.mark.parametrize("seed", range(8))
def test_the_live_service_drives_the_same_tracks(server, seed):
    study = random_study(seed, moves=40)
    assert play(server.client, study) == simulated(study)


def test_a_lone_vehicle_takes_the_shortest_ways():
    result = simulated(on_the_ring([(0, "in")]))
    # P1 to IN is 3 + 4 + 6 + 3 m. The back of L1 is 3 + 6 + 14 + 3 m on. P1 is 3 + 14 + 12 + 4 + 3.
    assert list(result.log.finished_s) == [16 + 5 + 26 + 5]
    assert (result.loaded_metres_per_move, result.metres_per_move) == (26, 16 + 26 + 36)


def test_a_speed_limit_and_a_slow_vehicle_take_their_time():
    floor = ring()
    floor.paths[0].speed_limit_m_s = 0.25
    study = on_the_ring([(0, "in")], floor=floor, abilities=[{"speed_m_s": 0.5}])
    assert list(simulated(study).log.finished_s) == [(16 + 12) / 0.5 + 14 / 0.25 + 10]


def test_a_one_way_path_makes_a_vehicle_go_round():
    floor = ring()
    floor.paths[0].one_way = True  # eastwards
    result = simulated(on_the_ring([(0, "in")], floor=floor))
    assert result.metres_per_move == 16 + 26 + (3 + 26 + 12 + 30 + 3)  # P3 is now the nearest


def test_nothing_drives_on_a_path_while_it_is_closed():
    closure = {"path": "south", "from_s": 0, "until_s": 300}
    result = simulated(on_the_ring([(0, "in")], disruptions={"closures": [closure]}))
    [(times, spots)] = oracle.tracks_in(result)
    assert times[(spots.imag == 0) & (spots.real > 0)].min() > 300
    assert result.moves == 1


def test_a_path_that_stays_closed_leaves_moves_undone_and_says_so():
    result = simulated(on_the_ring([(0, "in")], disruptions={"closures": [{"path": "to IN"}]}))
    assert (result.moves, result.unserved_moves) == (0, 1)
    assert any("closed path" in warning for warning in result.warnings)


def test_moves_for_one_dock_wait_at_parking_and_not_in_the_aisle():
    study = on_the_ring([(0, "in")] * 3, vehicles=3)
    study.rules.handling_s = 100
    result = simulated(study)
    assert np.diff(sorted(result.log.assigned_s)).min() > 60
    assert result.congestion.blocked_s_per_move < 100 / 2  # in a queue, it would be 100 s
    [dock] = result.congestion.docks
    assert (dock.point, dock.waited_s) == ("IN", pytest.approx(sum(result.log.assigned_s)))


def test_a_dock_is_not_blamed_for_the_lack_of_vehicles():
    result = simulated(on_the_ring([(0, "in")] * 3))
    assert result.mean_wait_s > 30
    assert result.congestion.docks[0].waited_s == 0


@pytest.mark.parametrize("separation_m", [0, 1.5])
def test_all_the_charge_that_is_driven_away_comes_from_the_charger(separation_m):
    upsets = pb.Disruptions(battery_percent_per_km=100, charge_percent_per_minute=60)
    moves = [(i, "out" if i % 2 else "in") for i in range(60)]
    study = on_the_ring(moves, disruptions=upsets)
    study.rules.separation_m, study.with_tracks = separation_m, False
    result = simulated(study)
    used_percent = result.metres_per_move * 60 / 10
    assert result.moves == 60
    assert used_percent - 100 <= result.charging_s <= used_percent  # at 1% a second
    assert not any("ran empty" in warning for warning in result.warnings)


@pytest.mark.parametrize("separation_m", [0, 1.5])
def test_breakdowns_and_delays_come_at_their_rates(separation_m):
    def run(**upsets):
        moves = [(0, "out" if i % 2 else "in") for i in range(1_000)]
        study = on_the_ring(moves, disruptions=upsets)
        study.rules.separation_m, study.with_tracks = separation_m, False
        return simulated(study)

    plain = run()
    driven_m, plain_s = plain.metres_per_move * 1_000, max(plain.log.finished_s)
    broken = run(hours_between_breakdowns=100 / 3600, repair_s=50)
    assert broken.breakdowns == pytest.approx(driven_m / 100, rel=0.15)
    assert max(broken.log.finished_s) - plain_s == pytest.approx(driven_m / 2, rel=0.2)
    delayed = run(delays_per_km=20, delay_s=10)
    assert max(delayed.log.finished_s) - plain_s == pytest.approx(driven_m / 5, rel=0.15)
