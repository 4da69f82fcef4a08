import math

import numpy as np
import pytest
from scipy import stats

from palletwise.api.design.v1.statistics_pb2 import Distribution
from palletwise.design import distributions
from palletwise.runtime.errors import Refusal

# A lognormal with mean 6 and sd 3 has a logarithm of variance ln(1 + 1/4).
LOGNORMAL = stats.lognorm(math.sqrt(math.log(1.25)), scale=6 / math.sqrt(1.25))
SAME_IN_SCIPY = [
    ({"constant": 4}, stats.randint(4, 5)),
    ({"uniform": {"min": 2, "max": 7}}, stats.uniform(2, 5)),
    ({"triangular": {"min": 1, "mode": 2, "max": 5}}, stats.triang(0.25, 1, 4)),
    ({"triangular": {"min": 1, "mode": 1, "max": 5}}, stats.triang(0, 1, 4)),
    ({"triangular": {"min": 1, "mode": 5, "max": 5}}, stats.triang(1, 1, 4)),
    ({"exponential": {"mean": 3}}, stats.expon(scale=3)),
    ({"normal": {"mean": 2, "sd": 4}}, stats.truncnorm(-0.5, math.inf, 2, 4)),
    ({"normal": {"mean": 4, "sd": 2, "min": 3, "max": 8}}, stats.truncnorm(-0.5, 2, 4, 2)),
    ({"lognormal": {"mean": 6, "sd": 3}}, LOGNORMAL),
    ({"empirical": {"values": [3, 2, 4]}}, stats.randint(2, 5)),
    (
        {"empirical": {"values": [7, 9, 2], "weights": [1, 0, 3]}},
        stats.rv_discrete(values=([2, 7], [0.75, 0.25])),
    ),
]


@pytest.mark.parametrize(("fields", "oracle"), SAME_IN_SCIPY)
def test_shape_and_draws_agree_with_scipy(fields, oracle):
    given, limits = Distribution(**fields), np.arange(-1, 12, 0.5)
    distributions.check(given, "x")
    drawn = distributions.sample(given, np.random.default_rng(1), 40_000)

    assert distributions.mean(given) == pytest.approx(oracle.mean())
    assert distributions.extremes(given) == pytest.approx(oracle.support())
    assert distributions.share_above(given, limits) == pytest.approx(oracle.sf(limits))
    assert (drawn[:, None] > limits).mean(0) == pytest.approx(oracle.sf(limits), abs=0.01)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({}, "x"),
        ({"constant": -1}, "x.constant"),
        ({"constant": math.nan}, "x.constant"),
        ({"constant": 101}, "x.constant"),
        ({"uniform": {"min": 3, "max": 3}}, "x.uniform.max"),
        ({"triangular": {"min": 1, "mode": 6, "max": 5}}, "x.triangular.mode"),
        ({"exponential": {}}, "x.exponential.mean"),
        ({"exponential": {"mean": math.inf}}, "x.exponential.mean"),
        ({"normal": {"mean": 5}}, "x.normal.sd"),
        ({"normal": {"mean": 5, "sd": 1, "min": 6}}, "x.normal.min"),
        ({"normal": {"mean": 5, "sd": 1, "max": 4}}, "x.normal.max"),
        ({"lognormal": {"mean": 5, "sd": 51}}, "x.lognormal.sd"),
        ({"empirical": {}}, "x.empirical.values"),
        ({"empirical": {"values": [1, -2]}}, "x.empirical.values[1]"),
        ({"empirical": {"values": [1, 2], "weights": [1]}}, "x.empirical.weights"),
        ({"empirical": {"values": [1, 2], "weights": [0, 0]}}, "x.empirical.weights"),
    ],
)
def test_an_impossible_value_is_refused_by_name(fields, field):
    with pytest.raises(Refusal) as caught:
        distributions.check(Distribution(**fields), "x", high=100)
    assert caught.value.field == field
