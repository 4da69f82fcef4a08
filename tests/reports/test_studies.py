import pytest

from palletwise.api.design.v1.block_pb2 import LayoutOutcome
from palletwise.reports.block_layouts import peak
from palletwise.reports.studies import inputs_compared


def test_two_studies_differ_by_key_and_a_long_list_as_a_whole():
    first = {"seed": 1, "rack": {"a_mm": 1}, "banks": [{"count": 2}], "left_s": [1.0] * 50}
    second = {"seed": 1, "prices": {}, "banks": [{"count": 3}, {"count": 1}], "left_s": [2.0] * 50}
    assert inputs_compared(first, second).rows == [
        ("rack.a_mm", "1", "(not given)"),
        ("banks[0].count", "2", "3"),
        ("banks[1].count", "(not given)", "1"),
        ("left_s", "50 entries", "50 entries, not the same ones"),
        ("prices", "(not given)", "(given)"),
    ]
    assert inputs_compared(first, first).rows == []


@pytest.mark.parametrize(("most", "share", "smaller"), [(400, "40%", True), (900, "90%", False)])
def test_a_hall_is_compared_with_its_highest_stock(most, share, smaller):
    samples = [{"stock_pallets": pallets} for pallets in (300, most, 100)]
    said = peak(LayoutOutcome(size={"capacity_pallets": 1000}, samples=samples, keeps_up=True))
    assert f"about {most} pallets, which is {share}" in said
    assert ("A smaller hall" in said) == smaller
