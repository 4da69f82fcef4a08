"""Numbers, durations and estimates as figures to read."""

from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.reports.parts import Figure

MANY_HOURS_S = 72 * 3_600  # from here on, a time is told in days


def number(value: float) -> Figure:
    return Figure(f"{value:,.{0 if abs(value) >= 100 or not value else 1}f}")


def duration(seconds: float) -> str:
    unit, size = time_unit(seconds)
    return f"{seconds / size:,.{int(size > 1)}f} {unit}".replace(".0 ", " ")


def in_days(days: float) -> str:
    """The length of a run or a history."""
    if days < 2:
        return duration(86_400 * days)
    return f"{days:,.{int(days < 100)}f} days".replace(".0 ", " ")


def time_unit(seconds: float) -> tuple[str, int]:
    """One in which this is a small number, and its length in seconds."""
    if abs(seconds) >= MANY_HOURS_S:
        return "days", 86_400
    return ("s", 1) if abs(seconds) < 120 else ("min", 60) if abs(seconds) < 5_400 else ("h", 3_600)


def interval(estimate: Estimate, sign: str = "") -> Figure:
    digits = 0 if abs(estimate.mean) >= 100 else 1
    return Figure(f"{estimate.mean:{sign},.{digits}f}{_margin(estimate, 1, digits)}")


def share(estimate: Estimate, sign: str = "") -> Figure:
    return Figure(f"{100 * estimate.mean:{sign}.1f}{_margin(estimate, 100, 1)}%")


def wait_with_interval(estimate: Estimate, sign: str = "") -> Figure:
    unit, size = time_unit(max(abs(estimate.mean), estimate.high - estimate.mean))
    return Figure(f"{estimate.mean / size:{sign},.1f}{_margin(estimate, 1 / size, 1)} {unit}")


def _margin(estimate: Estimate, scale: float, digits: int) -> str:
    half = max(estimate.high - estimate.mean, estimate.mean - estimate.low)
    return f" ± {half * scale:,.{digits}f}" if half > 1e-9 else ""
