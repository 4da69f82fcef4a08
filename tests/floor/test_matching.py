import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from palletwise.floor.matching import match
from palletwise.floor.world import Candidate, Column


@pytest.mark.parametrize("seed", range(30))
def test_the_matching_costs_as_little_as_scipys(seed):
    rng = np.random.default_rng(seed)
    height = rng.integers(1, 7)
    width = height + rng.integers(0, 4)
    costs = rng.integers(0, 9, (height, width)) + 1e15 * (rng.random((height, width)) < 0.2)
    rows = Candidate.table(height)
    match(costs, rows, height, Column.table(width + 1), width)
    assert len(set(rows["column"])) == height
    assert costs[range(height), rows["column"]].sum() == costs[linear_sum_assignment(costs)].sum()
