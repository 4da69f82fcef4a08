"""95% confidence intervals for what a simulation measures."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from palletwise.api.design.v1.statistics_pb2 import Estimate

BATCH_COUNTS = 32, 16, 8


class BatchMeans(NamedTuple):
    estimate: Estimate
    batches: int
    correlation: float  # of each batch's mean with the next

    @property
    def independent(self) -> bool:
        """Whether chance explains the correlation, by a one-sided test at 5%."""
        return self.correlation <= 1.645 / math.sqrt(self.batches)


def from_replications(values: ArrayLike) -> Estimate:
    """Student's t interval for the mean of independent values. One value gives it no width."""
    sample = np.asarray(values, float)
    mean, count = float(sample.mean()), len(sample)
    half = stdtrit(count - 1, 0.975) * sample.std(ddof=1) / math.sqrt(count) if count > 1 else 0
    return Estimate(mean=mean, low=mean - half, high=mean + half)


def from_skewed_replications(values: ArrayLike) -> Estimate:
    """For figures such as waits, of which a few replications have far more than the others.

    Student's interval is widened to take in that of Willink (2005), which corrects for skewness.
    """
    sample, found = np.asarray(values, float), from_replications(values)
    count, sd = len(sample), float(sample.std(ddof=1)) if len(sample) > 2 else 0
    if sd <= 1e-9 * abs(found.mean):
        return found
    skewness = (((sample - found.mean) / sd) ** 3).sum() * count / (count - 1) / (count - 2)
    if abs(a := skewness / (6 * math.sqrt(count))) > 1e-6:
        ts = stdtrit(count - 1, [0.975, 0.025])
        low, high = found.mean - (np.cbrt(1 + 6 * a * (ts - a)) - 1) / (2 * a) * sd / math.sqrt(
            count
        )
        found.low, found.high = min(found.low, low), max(found.high, high)
    return found


def from_batches(series: ArrayLike) -> BatchMeans:
    """The mean of one long run, whose batches are lengthened until they are nearly independent."""
    values = np.asarray(series, float)
    mean = float(values.mean())
    for most in BATCH_COUNTS:
        means = np.array([part.mean() for part in np.array_split(values, min(most, len(values)))])
        half = from_replications(means).high - means.mean()
        swings = means - means.mean()
        correlation = float(swings[1:] @ swings[:-1] / (swings @ swings)) if np.ptp(means) else 0.0
        estimate = Estimate(mean=mean, low=mean - half, high=mean + half)
        if (result := BatchMeans(estimate, len(means), correlation)).independent:
            break
    return result


def warm_up(series: ArrayLike) -> int:
    """How many values to drop from the start of a run, up to half of them.

    This is White's MSER rule: the cut that leaves the least standard error. A cut that gains
    less than a fifth of the variance is taken for chance, and not made.
    """
    backwards = np.asarray(series, float)[::-1]
    backwards = backwards - backwards[0]
    kept = np.arange(1, len(backwards) + 1)
    squares = (backwards**2).cumsum() - backwards.cumsum() ** 2 / kept
    errors = (squares / kept**2)[::-1][: (len(backwards) + 1) // 2]
    cut = int(errors.argmin())
    return cut if errors[cut] < 0.8 * errors[0] else 0
