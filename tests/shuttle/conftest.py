import pytest

from palletwise.shuttle import planner


@pytest.fixture(autouse=True)
def short_attempts(monkeypatch):
    monkeypatch.setattr(planner, "LONGEST_S_A_PALLET", 0.0005)
