import numpy as np
import pytest
from scipy import signal, stats

from palletwise.runtime import estimates


def correlated(rng, size, memory):
    """A first-order autoregression about 0."""
    return signal.lfilter([1], [1, -memory], rng.normal(size=size))


def test_replications_give_students_interval():
    values = [3.0, 5.5, 4.0, 6.5]
    estimate = estimates.from_replications(values)
    assert estimate.mean == 4.75
    interval = stats.ttest_1samp(values, 0).confidence_interval()
    assert (estimate.low, estimate.high) == pytest.approx(interval)


def test_one_value_gives_an_interval_without_width():
    for estimate in estimates.from_replications([2]), estimates.from_batches([2]).estimate:
        assert (estimate.low, estimate.mean, estimate.high) == (2, 2, 2)


def test_batch_means_cover_the_mean_of_a_correlated_series_where_single_values_do_not():
    rng = np.random.default_rng(1)
    runs = [correlated(rng, 4096, 0.9) for _ in range(400)]
    batched = [estimates.from_batches(run).estimate for run in runs]
    assert 0.92 <= np.mean([e.low <= 0 <= e.high for e in batched]) <= 0.98
    assert np.mean([e.low <= 0 <= e.high for e in map(estimates.from_replications, runs)]) < 0.5


def test_batches_grow_while_they_are_correlated():
    trend = estimates.from_batches(np.arange(1000))
    assert (trend.batches, trend.independent) == (8, False)


def test_warm_up_cuts_a_transient_and_seldom_a_steady_run():
    rng = np.random.default_rng(2)
    assert 10 <= estimates.warm_up(rng.normal(size=200) + 20 * 0.85 ** np.arange(200)) <= 30
    assert np.mean([estimates.warm_up(rng.normal(size=64)) > 0 for _ in range(200)]) < 0.03
    assert estimates.warm_up([5.0] * 10) == estimates.warm_up([5.0]) == 0


def test_the_interval_for_skewed_values_holds_their_mean_more_often_than_students():
    samples = np.random.default_rng(0).exponential(1, (1_500, 8))
    plain, skewed = (
        np.mean([it.low <= 1 <= it.high for it in map(method, samples)])
        for method in (estimates.from_replications, estimates.from_skewed_replications)
    )
    assert plain < 0.91 < 0.92 < skewed < 0.97
    assert estimates.from_skewed_replications([2, 2, 2]) == estimates.from_replications([2, 2, 2])
