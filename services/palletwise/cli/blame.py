"""Retells the server's refusal of a field by the row or the flag that it came from."""

import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from palletwise.runtime.errors import Refusal

# Fields that a flag of the same name fills, and those whose flag has another.
_SAME = """horizon_hours shift_hours
    aisle_width_mm battery_percent_per_km battery_percent_per_move depth
    failed_point_pause_s handling_s low_battery_percent pallet_pitch_mm rotation_days
    separate_lots speed_m_s staging_places time_limit_s time_zone vehicle_timeout_s vehicles
    separation_m release_ahead_m charge_percent_per_minute hours_between_breakdowns repair_s
    delays_per_km delay_s forklifts shuttles visit_s pick_s relocation_s lead_minutes"""
_FLAGS = (
    {name: name for name in _SAME.split()}
    | dict.fromkeys(("channels", "channel_count"), "channels")
    | dict.fromkeys(("start_date", "start_time"), "start")
    | {"with_tracks": "tracks_out", "closures": "close"}
)


def by_row(tables: Mapping[str, Any]) -> AbstractContextManager[None]:
    """`tables` has each table under the name of the repeated field that it filled."""
    from palletwise.tables.table import locating

    return locating(**tables)


@contextmanager
def by_row_or_flag(tables: Mapping[str, Any]) -> Iterator[None]:
    try:
        with by_row(tables):
            yield
    except Refusal as refusal:
        # One flag fills all the fields of a closure.
        field = re.sub(r"(?<=closures)\[.*", "", refusal.field)
        if not (flag := _FLAGS.get(field.rpartition(".")[2])):
            raise
        raise Refusal(refusal.reason, refusal.message, f"--{flag.replace('_', '-')}") from None
