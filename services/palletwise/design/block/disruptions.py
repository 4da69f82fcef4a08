"""Checks what holds a simulated fleet up, and puts it into the simulator's units."""

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.design.block.clocks import WorkClock
from palletwise.design.block.run import Rest, Wear
from palletwise.floor.plan import Plan
from palletwise.floor.rows import Rows
from palletwise.floor.traffic.road_map import RoadMap
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid, within

MAX_CLOSURES = 1_000
_DEFAULTS = pb.Disruptions(
    low_battery_percent=20, charge_percent_per_minute=1, repair_s=900, delay_s=10
)


def completed(given: pb.Disruptions) -> pb.Disruptions:
    """Checks them too."""
    whole = pb.Disruptions()
    for layer in (_DEFAULTS, given):
        whole.MergeFrom(layer)
    with within("disruptions"):
        for name in ("battery_percent_per_km", "battery_percent_per_move", "delays_per_km"):
            checks.between(getattr(whole, name), 0, 100, name)
        checks.between(whole.low_battery_percent, 0, 90, "low_battery_percent")
        checks.between(whole.charge_percent_per_minute, 0.01, 100, "charge_percent_per_minute")
        checks.between(whole.hours_between_breakdowns or 1, 0.01, 10**6, "hours_between_breakdowns")
        checks.between(whole.repair_s, 1, 86_400, "repair_s")
        checks.between(whole.delay_s, 0.1, 3_600, "delay_s")
        checks.at_most(whole.closures, MAX_CLOSURES, "closures")
        for i, closure in enumerate(whole.closures):
            checks.between(closure.from_s, 0, checks.LAST_SECOND, f"closures[{i}].from_s")
            checks.between(closure.until_s, 0, checks.LAST_SECOND, f"closures[{i}].until_s")
            if 0 < closure.until_s <= closure.from_s:
                raise invalid(f"closures[{i}].until_s", "must be after from_s")
    return whole


def has_batteries(disruptions: pb.Disruptions) -> bool:
    return bool(disruptions.battery_percent_per_km or disruptions.battery_percent_per_move)


def check_floor(disruptions: pb.Disruptions, plan: Plan, road_map: RoadMap | None) -> None:
    if has_batteries(disruptions) and not (road_map.chargers if road_map else plan.has_chargers):
        name = "km" if disruptions.battery_percent_per_km else "move"
        message = "needs a floor with a charger" + " that is clear of the roads" * bool(road_map)
        raise invalid(f"disruptions.battery_percent_per_{name}", message)
    for i, closure in enumerate(disruptions.closures):
        if not road_map:
            raise invalid(
                "disruptions.closures", "apply only with traffic control, which needs a separation"
            )
        road_map.stretches_of(closure.path, f"disruptions.closures[{i}].path")


def on_clock(whole: pb.Disruptions, clock: WorkClock) -> pb.Disruptions:
    """With the closures in working time. One that lies within a rest is left out."""
    moved = pb.Disruptions()
    moved.CopyFrom(whole)
    del moved.closures[:]
    for closure in whole.closures:
        from_s, until_s = (
            (clock.after(s / 86_400) - clock.after(0)) / 1e6
            for s in (closure.from_s, closure.until_s)
        )
        if until_s > from_s or not closure.until_s:
            moved.closures.add(path=closure.path, from_s=from_s, until_s=until_s)
    return moved


def rests_of(
    whole: pb.Disruptions, plan: Plan, vehicles: int, clock: WorkClock, span_us: tuple[int, int]
) -> Rows[Rest]:
    """Between the shifts, the vehicles take turns on the chargers."""
    if not has_batteries(whole):
        return Rest.table(0)
    times_us, lasts_us = clock.rests(*span_us)
    chargers = sum(it.capacity or 1 for it in plan.floor.points if it.kind == pb.POINT_KIND_CHARGER)
    percent = lasts_us / wear_of(whole).us_per_percent * min(chargers / vehicles, 1)
    return Rest.table(len(times_us), time_us=times_us, lasts_us=lasts_us, percent=percent)


def wear_of(whole: pb.Disruptions) -> Wear:
    between_us = whole.hours_between_breakdowns * 3.6e9
    return Wear(
        low_percent=whole.low_battery_percent if has_batteries(whole) else 0.0,
        us_per_percent=6e7 / whole.charge_percent_per_minute,
        delays_per_mm=whole.delays_per_km / 1e6,
        delay_us=round(whole.delay_s * 1e6),
        breakdowns_per_us=1 / between_us if between_us else 0.0,
        repair_us=round(whole.repair_s * 1e6),
    )
