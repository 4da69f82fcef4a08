"""What a study may do with a `Distribution`: check it, draw from it, and ask about its shape."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from palletwise.api.design.v1.statistics_pb2 import (
    Distribution,
    EmpiricalDistribution,
    NormalDistribution,
)
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid

MAX_VALUES = 100_000
KINDS = [field.name for field in Distribution.DESCRIPTOR.oneofs_by_name["kind"].fields]

Floats = NDArray[np.float64]


def check(given: Distribution, field: str, low: float = 0, high: float = 1e12) -> None:
    """Refuses a distribution that is missing or impossible, or names a value outside the range."""
    kind = given.WhichOneof("kind")
    if kind is None:
        raise invalid(field, f"needs a distribution: one of {', '.join(KINDS)}")
    field, shape = f"{field}.{kind}", getattr(given, kind)
    if kind == "constant":
        checks.between(shape, low, high, field)
    elif kind == "empirical":
        _check_empirical(shape, field, low, high)
    elif kind in ("uniform", "triangular"):
        checks.between(shape.min, low, high, f"{field}.min")
        checks.between(shape.max, low, high, f"{field}.max")
        _more_than(shape.max, shape.min, f"{field}.max")
        if kind == "triangular":
            checks.between(shape.mode, shape.min, shape.max, f"{field}.mode")
    else:
        _more_than(shape.mean, 0, f"{field}.mean")
        checks.between(shape.mean, low, high, f"{field}.mean")
        if kind != "exponential":
            _more_than(shape.sd, 0, f"{field}.sd")
            checks.between(shape.sd, shape.mean / 1e6, 10 * shape.mean, f"{field}.sd")
        if kind == "normal":
            checks.between(shape.min, 0, shape.mean, f"{field}.min")
            if shape.HasField("max"):
                checks.between(shape.max, shape.mean, high, f"{field}.max")
                _more_than(shape.max, shape.min, f"{field}.max")


def mean(given: Distribution) -> float:
    match given.WhichOneof("kind"):
        case "uniform":
            return (given.uniform.min + given.uniform.max) / 2
        case "triangular":
            return (given.triangular.min + given.triangular.mode + given.triangular.max) / 3
        case "exponential":
            return given.exponential.mean
        case "normal":
            a, b = _cuts(given.normal)
            densities = (math.exp(-a * a / 2) - math.exp(-b * b / 2)) / math.sqrt(2 * math.pi)
            return given.normal.mean + given.normal.sd * densities / float(ndtr(b) - ndtr(a))
        case "lognormal":
            return given.lognormal.mean
        case "empirical":
            values, shares = _table(given.empirical)
            return float(values @ shares)
    return given.constant


def sample(given: Distribution, rng: np.random.Generator, size: int) -> Floats:
    match given.WhichOneof("kind"):
        case "uniform":
            return rng.uniform(given.uniform.min, given.uniform.max, size)
        case "triangular":
            shape = given.triangular
            return rng.triangular(shape.min, shape.mode, shape.max, size)
        case "exponential":
            return rng.exponential(given.exponential.mean, size)
        case "normal":
            below, within = ndtr(_cuts(given.normal))
            z = ndtri(rng.uniform(below, within, size))
            return np.asarray(given.normal.mean + given.normal.sd * z).clip(*extremes(given))
        case "lognormal":
            return rng.lognormal(*_of_logarithm(given), size)
        case "empirical":
            values, shares = _table(given.empirical)
            return rng.choice(values, size, p=shares)
    return np.full(size, given.constant)


def extremes(given: Distribution) -> tuple[float, float]:
    """The least and the greatest value that can be drawn. The greatest may be infinite."""
    match kind := given.WhichOneof("kind"):
        case "uniform" | "triangular":
            return getattr(given, kind).min, getattr(given, kind).max
        case "exponential" | "lognormal":
            return 0, math.inf
        case "normal":
            return given.normal.min, given.normal.max or math.inf
        case "empirical":
            values, _ = _table(given.empirical)
            return float(values[0]), float(values[-1])
    return given.constant, given.constant


def share_above(given: Distribution, limits: ArrayLike) -> Floats:
    """For each limit, the share of draws that are greater."""
    limits = np.asarray(limits, float)
    least, greatest = extremes(given)
    x = limits.clip(least, greatest)
    with np.errstate(divide="ignore", invalid="ignore"):
        match given.WhichOneof("kind"):
            case "uniform":
                share = (greatest - x) / (greatest - least)
            case "triangular":
                mode, width = given.triangular.mode, greatest - least
                rising = 1 - (x - least) ** 2 / (width * (mode - least))
                share = np.where(x < mode, rising, (greatest - x) ** 2 / width / (greatest - mode))
            case "exponential":
                share = np.exp(-x / given.exponential.mean)
            case "normal":
                below, within = ndtr(_cuts(given.normal))
                z = (x - given.normal.mean) / given.normal.sd
                share = (within - ndtr(z)) / (within - below)
            case "lognormal":
                mu, sigma = _of_logarithm(given)
                share = ndtr((mu - np.log(x)) / sigma)
            case "empirical":
                values, shares = _table(given.empirical)
                share = np.append(1, 1 - shares.cumsum())[values.searchsorted(limits, "right")]
            case _:
                share = np.ones_like(x)
    return np.where(limits >= greatest, 0.0, share).clip(0, 1)


def _check_empirical(shape: EmpiricalDistribution, field: str, low: float, high: float) -> None:
    checks.some(shape.values, MAX_VALUES, f"{field}.values")
    for i, value in enumerate(shape.values):
        checks.between(value, low, high, f"{field}.values[{i}]")
    if not shape.weights:
        return
    if len(shape.weights) != len(shape.values):
        counts = f"has {len(shape.weights):,} entries for {len(shape.values):,} values"
        raise invalid(f"{field}.weights", counts)
    for i, weight in enumerate(shape.weights):
        checks.between(weight, 0, 1e12, f"{field}.weights[{i}]")
    if not any(shape.weights):
        raise invalid(f"{field}.weights", "must not all be 0")


def _more_than(value: float, limit: float, field: str) -> None:
    if not value > limit:
        raise invalid(field, f"must be more than {limit:,.10g}, not {value:,.10g}")


def _cuts(shape: NormalDistribution) -> tuple[float, float]:
    """The ends of the range, in standard deviations from the mean."""
    return (shape.min - shape.mean) / shape.sd, ((shape.max or math.inf) - shape.mean) / shape.sd


def _of_logarithm(given: Distribution) -> tuple[float, float]:
    """The mean and standard deviation of a lognormal value's logarithm."""
    variance = math.log1p((given.lognormal.sd / given.lognormal.mean) ** 2)
    return math.log(given.lognormal.mean) - variance / 2, math.sqrt(variance)


def _table(shape: EmpiricalDistribution) -> tuple[Floats, Floats]:
    """The values that can be drawn, rising, and the share of each."""
    values = np.array(shape.values)
    weights = np.array(shape.weights) if shape.weights else np.ones(len(values))
    order = np.argsort(values, kind="stable")
    order = order[weights[order] > 0]
    return values[order], weights[order] / weights.sum()
