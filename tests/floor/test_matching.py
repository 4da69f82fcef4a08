import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from palletwise.floor.dispatch import LEFT_OUT
from palletwise.floor.matching import MOST_COLUMNS, match
from palletwise.floor.rules import MAX_VEHICLES
from palletwise.floor.world import WINDOW, Candidate


def matched(costs):
    rows, (height, width) = Candidate.table(len(costs)), costs.shape
    match(costs, rows, height, width, np.zeros((WINDOW, width), np.int64))
    assert len(set(rows["column"])) == height
    return rows["column"]


@pytest.mark.parametrize("seed", range(30))
def test_the_matching_costs_as_little_as_scipys(seed):
    rng = np.random.default_rng(seed)
    height = rng.integers(1, 7)
    width = height + rng.integers(0, 4)
    costs = rng.integers(0, 9, (height, width)) + LEFT_OUT * (rng.random((height, width)) < 0.2)
    assert costs[range(height), matched(costs)].sum() == costs[linear_sum_assignment(costs)].sum()


def test_the_dearest_costs_do_not_overflow():
    """Each row can have only the first column, so the last rows push the others out."""
    costs = np.full((WINDOW, WINDOW), 2 * LEFT_OUT - 1)
    costs[:, 0] = np.arange(WINDOW, 0, -1)
    assert matched(costs)[-1] == 0


def test_the_largest_fleet_can_be_matched():
    costs = np.ones((2, MAX_VEHICLES), np.int64)
    costs[0, 0] = costs[1, -1] = 0
    assert MAX_VEHICLES <= MOST_COLUMNS
    assert list(matched(costs)) == [0, MAX_VEHICLES - 1]
