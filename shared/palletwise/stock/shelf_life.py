"""Expiry dates. They are YYYY-MM-DD, which sorts as text, and "" is never."""

from datetime import date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo


def day_at(time_ns: int, time_zone: str) -> str:
    return _day_at(time_ns // 10**9, time_zone)


@lru_cache(64)
def _day_at(second: int, time_zone: str) -> str:
    return datetime.fromtimestamp(second, ZoneInfo(time_zone)).date().isoformat()


@lru_cache(1024)
def days_after(day: str, days: int) -> str:
    return (date.fromisoformat(day) + timedelta(days)).isoformat()


def expired_by(expires: str, day: str) -> bool:
    """A pallet is good through its expiry date."""
    return "" < expires < day


def note_expiry(reason: str, expires: str, promised_ns: int, now_ns: int, time_zone: str) -> str:
    """`reason`, and that the pallet has expired since it was promised, if it has."""
    if expires and day_at(promised_ns, time_zone) <= expires < day_at(now_ns, time_zone):
        fact = f"the pallet expired while it was reserved; it was good until {expires}"
        return f"{reason}; {fact}" if reason else fact
    return reason
