"""The block-stacking studies with traffic, and their warning without it."""

import pytest

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block import fleet, search, simulation
from palletwise.design.block.measures import Measures
from palletwise.design.block.trials import Trial
from palletwise.design.work import Work
from palletwise.reports import block as words
from palletwise.reports.pages.block import page
from tests.design.block.halls import NEAREST, busy
from tests.servers import refused
from tests.traffic import oracle

TRAFFIC = NEAREST | {"separation_m": 1}
SHORT = {"days": 3, "warm_up_days": 0.5, "replications": 3}


def result_of(study):
    kinds = {pb.SimulationStudy: simulation, pb.LayoutStudy: search, pb.FleetStudy: fleet}
    return kinds[type(study)].prepare(study)(Work())


def test_a_study_without_traffic_warns_only_if_vehicles_would_meet():
    def warned(vehicles):
        warnings = result_of(busy(vehicles=vehicles, run=SHORT)).warnings
        return any(it.startswith("Traffic matters here") for it in warnings)

    assert (warned(1), warned(10)) == (False, True)  # ten take a truck's ten pallets at once


def test_batteries_need_a_charger_and_then_take_their_time():
    upsets = {"battery_percent_per_km": 10, "charge_percent_per_minute": 2}
    study = busy(run=SHORT, disruptions=upsets)
    with refused("INVALID_FIELD", "building.chargers"):
        result_of(study)
    study.building.chargers = 1
    [found] = result_of(study).layouts
    charging_s = found.charging_share.mean * 3 * 2.5 * 86_400
    assert charging_s == pytest.approx(found.travel_km.mean * 10 * 30, rel=0.1)


def test_a_floor_with_too_little_parking_is_refused_before_the_work_starts():
    [plain] = result_of(busy(run=SHORT)).layouts
    with refused("INVALID_FIELD", "layouts[0]", "3 vehicles.* 0 parking points"):
        simulation.prepare(busy(rules=TRAFFIC, layouts=[{"floor": plain.floor}]))


def test_more_vehicles_count_as_worse_only_beyond_chance():
    def trials(**by_size):
        runs = {
            int(size[1:]): [Measures({"mean_service_s": s}, False, False, [], {}) for s in seconds]
            for size, seconds in by_size.items()
        }
        return {size: Trial(pb.BlockLayout(), its, 0.01) for size, its in runs.items()}

    usual = {"v4": (90, 80, 85), "v6": (60, 50, 55), "v8": (59, 54, 54)}
    assert fleet.worse_from(trials(**usual)) == 0
    assert fleet.worse_from(trials(**usual, v12=(66, 55, 62))) == 12


def test_a_narrow_range_of_fleets_that_meet_the_target_is_found():
    tried = {}

    def meets(size):
        tried[size] = abs(size - 21.5)
        return 19 <= size <= 24

    assert fleet.fewest(meets, 10, 200, 1) == 0
    assert fleet.between(meets, lambda: tried) in range(19, 25)
    assert fleet.between(lambda size: meets(size) and False, lambda: tried) == 0


@pytest.mark.slow
def test_a_layout_with_traffic_is_slower_and_its_vehicles_keep_apart():
    layouts = [{"bays": 4}, {"bays": 4, "rules": {"separation_m": 1}}]
    study = busy(vehicles=10, run=SHORT, layouts=layouts)
    result = result_of(study)
    free, apart = result.layouts
    # A truck's ten pallets now pass one dock in turn, at 5 s each and the way in and out.
    assert apart.mean_service_s.mean > free.mean_service_s.mean + 4.5 * 5 / 2
    parts = apart.vehicle_wait_s, apart.traffic_wait_s, apart.room_wait_s, apart.stock_wait_s
    assert apart.mean_wait_s.mean == pytest.approx(sum(part.mean for part in parts))
    assert apart.traffic_wait_s.mean > apart.vehicle_wait_s.mean
    assert apart.congestion.docks[0].point == "OUT1"
    tracks = oracle.tracks_in(apart)
    assert oracle.closest(tracks) >= 1 - oracle.ROUNDING_M
    assert not any(len(oracle.off_the_roads(apart.floor, it, 1 / 0.8)) for it in tracks)
    assert page(study, result, words.simulation(result), 1, {}).pictures


@pytest.mark.slow
def test_a_dock_that_cannot_keep_up_is_not_blamed_on_the_fleet():
    rules = TRAFFIC | {"handling_s": 190}  # 500 pallets a day leave by one dock
    [found] = result_of(busy(vehicles=12, rules=rules, run=SHORT)).layouts
    assert (found.congested, found.short_of_vehicles, found.keeps_up) == (True, False, False)


@pytest.mark.slow
def test_a_fleet_study_with_traffic_also_shows_much_larger_fleets():
    study = busy(pb.FleetStudy, rules=TRAFFIC, run=SHORT, layout={"bays": 4})
    study.target.mean_service_s = 150
    result = result_of(study)
    service_s = {it.vehicles: it.mean_service_s.high for it in result.curve}
    assert service_s[result.vehicles] <= 150 < service_s[result.vehicles - 1]
    assert max(service_s) == 3 * result.vehicles
    said = words.fleet(study, result)
    assert any("service" in it for it in said.remarks)
    assert page(study, result, said, said.chosen, {}).pictures


@pytest.mark.slow
def test_a_search_screens_without_traffic_and_confirms_with_it():
    def found(rules):
        return result_of(busy(pb.LayoutStudy, rules=rules, run=SHORT, search={"tries": 6}))

    apart = found(TRAFFIC)
    assert apart.screened == found(NEAREST).screened
    assert apart.front
    assert all(it.blocked_s_per_move.mean > 0 for it in apart.front)
