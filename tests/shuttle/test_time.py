"""Channel visits, the moves before the shift, and when loads are ready."""

import pytest

from palletwise.shuttle import planner
from tests.shuttle.shifts import plan, shift

TIMES = {"visit_s": 120, "pick_s": 60, "relocation_s": 300}


def truck(sku, time, door="", pallets=1):
    return {"sku": sku, "time": time, "door": door, "pallets": pallets}


def test_of_plans_without_extra_moves_the_one_with_fewest_visits_wins(monkeypatch):
    monkeypatch.setattr(planner, "SHORTEST_ATTEMPT_S", 1)  # enough on a busy machine too
    found = plan(shift(["A", "A", "AAA", "A"], {"sku": "A", "pallets": 3}))
    assert ({move.from_channel for move in found.moves}, found.channel_visits) == ({"3"}, 1)


def test_a_period_ends_in_the_channel_where_the_next_goes_on():
    demand = ({"sku": sku, "period": period} for sku, period in zip("ACB", (1, 1, 2), strict=True))
    assert plan(shift(["AB", "C"], *demand)).channel_visits == 2


def test_blockers_at_the_pick_faces_can_be_relocated_before_the_shift():
    """The Y is behind a pallet that leaves first, so it has to wait."""
    demand = ({"sku": sku, "period": period} for period, sku in enumerate("ABC", 1))
    found = plan(shift(["AYB", "XC"], *demand))
    assert [(it.sku, it.period, it.load) for it in found.before_shift] == [("X", 1, 0)]
    assert (found.moves[0], found.relocations) == (found.before_shift[0], 2)


@pytest.mark.parametrize(
    ("crew", "ready"),
    [
        ({"forklifts": 1}, "05:08"),  # two visits of 2 + 2 minutes, one after the other
        ({"forklifts": 2}, "05:04"),
        ({"forklifts": 2, "shuttles": 1}, "05:08"),
    ],
)
def test_visits_overlap_as_far_as_there_are_forklifts_and_shuttles(crew, ready):
    given = shift(["AA", "AA"], truck("A", "05:06", "D1", 4), start_time="05:00", crew=TIMES | crew)
    found = plan(given)
    assert (found.loads[0].ready, found.loads[0].late_s) == (ready, 120 * (ready == "05:08"))
    late = "1 load will be late: the 05:06 at door 'D1' by 2 min."
    assert (late in found.warnings) == (ready == "05:08")


@pytest.mark.parametrize(("shuttles", "ready_s"), [(1, 540), (2, 420)])
def test_a_spare_shuttle_that_is_left_in_its_channel_need_not_be_carried(shuttles, ready_s):
    demand = ({"sku": sku, "period": period} for period, sku in enumerate("ABA", 1))
    found = plan(shift(["AA", "B"], *demand, crew=TIMES | {"shuttles": shuttles}))
    assert found.loads[2].ready_s == ready_s


def test_a_load_waits_for_its_door_its_lead_time_and_its_pallet():
    trucks = [
        ("A", "06:00", "D1"),
        ("B", "06:10", "D1"),
        ("C", "09:00", "D2"),
        ("D", "10:00", "D3"),
    ]
    crew = TIMES | {"lead_minutes": 60}
    arrivals = [{"sku": "D", "time": "09:45"}]
    found = plan(
        shift(["A", "B", "C", ""], *(truck(*it) for it in trucks), crew=crew, arrivals=arrivals)
    )
    assert [load.ready for load in found.loads] == ["05:03", "06:03", "08:03", "09:46"]


def test_a_blocker_takes_its_time_and_the_defaults_are_named():
    found = plan(shift(["AXA"], {"sku": "A", "pallets": 2}, crew={"relocation_s": 1_000}))
    assert found.loads[0].ready_s == 90 + 75 + 1_000 + 75
    assert (
        "They assume 1 forklift, 1 shuttle, 90 s to carry a shuttle, 75 s for a pick."
        in found.warnings[0]
    )


def test_loads_of_one_departure_are_picked_one_after_the_other():
    trucks = (truck(sku, "06:00", door) for sku, door in zip("ACBD", "1122", strict=True))
    assert [move.door for move in plan(shift("ABCD", *trucks)).moves] == list("1122")


def test_a_blocker_waits_for_the_arrival_that_goes_into_its_new_channel_before_it():
    arrivals = [{"sku": "N", "time": "05:58"}]
    [load] = plan(shift(["XA"], truck("A", "06:00"), crew=TIMES, arrivals=arrivals)).loads
    assert (load.ready, load.late_s) == ("06:04", 240)


def test_a_cancelled_order_does_not_hold_its_door():
    trucks = truck("A", "08:00", "D1", pallets=0), truck("A", "08:01", "D1")
    assert [load.ready for load in plan(shift(["A"], *trucks, crew=TIMES)).loads] == ["06:04"]


def test_a_start_in_the_evening_is_before_a_truck_after_midnight():
    night = truck("A", "01:00") | {"date": "2099-01-02"}
    found = plan(shift(["A"], night, start_time="23:30", crew=TIMES))
    assert found.loads[0].ready == "2099-01-01 23:33"
    assert "The start is taken to be on 2099-01-01" in str(found.warnings[:])
