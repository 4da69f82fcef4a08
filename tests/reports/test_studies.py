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
