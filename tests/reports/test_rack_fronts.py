import pytest

from palletwise.api.racks.v1.resources_pb2 import Pallet, Reservation, Slot
from palletwise.reports.rack_fronts import fronts


def places(**heights):
    """By slot: its bank, its place from the left, and the height of its underside."""
    slots = [Slot(slot=name.replace("_", "-"), height_mm=mm) for name, mm in heights.items()]
    found = fronts(slots, [], [])
    return [(front.name, it.place, it.bottom_mm) for front in found for it in front.tiles]


@pytest.mark.parametrize(
    "names", [("A1_1a", "A1_1b", "A1_2a"), ("A1_L1_P1", "A1_L1_P2", "A1_L2_P1")]
)
def test_the_last_part_of_a_name_is_a_place_if_such_slots_are_equally_high(names):
    heights = dict(zip(names, (2000, 2000, 900), strict=True))
    assert places(**heights) == [("A1", 0, 0), ("A1", 1, 0), ("A1", 0, 2000)]


def test_it_is_a_level_if_they_differ_and_level_10_is_above_level_9():
    assert places(G_01_10=900, G_01_9=1500) == [("G-01", 0, 0), ("G-01", 0, 1500)]


def test_names_without_any_order_are_all_drawn_and_no_bank_grows_without_end():
    slots = [
        Slot(slot=name, open_top=True) for name in ("x", "-", "²", *(f"S-{i}" for i in range(99)))
    ]
    found = fronts(slots, [], [])
    assert sorted(it.slot for front in found for it in front.tiles) == sorted(
        it.slot for it in slots
    )
    assert max(len(front.tiles) for front in found) == 12


def test_a_pallet_that_is_reserved_to_leave_still_fills_its_slot():
    slots = [Slot(slot=name, height_mm=1000) for name in "ABC"]
    [front] = fronts(
        slots, [Pallet(slot="A", height_mm=700)], [Reservation(slot=it) for it in "AB"]
    )
    assert [(it.state, it.load_mm) for it in front.tiles] == [
        ("full", 700),
        ("reserved", 0),
        ("free", 0),
    ]
