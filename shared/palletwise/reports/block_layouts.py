"""A block-stacking layout and its calendar, in words."""

from collections.abc import Sequence
from itertools import groupby

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.api.design.v1.calendar_pb2 import Calendar
from palletwise.floor import shifts
from palletwise.runtime.words import counted, enum_word


def depths(bay_depths: Sequence[int]) -> str:
    """From west to east, with a count for four or more that are alike."""
    runs = [(depth, len(list(same))) for depth, same in groupby(bay_depths)]
    return " / ".join(  # with commas, "7, 6" would be a fraction to many readers
        f"{depth} ({n} times)" if n > 3 else " / ".join([str(depth)] * n) for depth, n in runs
    )


def design(layout: pb.LayoutOutcome) -> str:
    least, most = min(layout.bay_depths), max(layout.bay_depths)
    deep = "" if least == most else f"{least} {'or' if most == least + 1 else 'to'} "
    return (
        f"{len(layout.bay_depths)} bays that are {deep}{counted(most, 'pallet')} deep, "
        f"{counted(layout.cross_aisles, 'cross-aisle')} and the {lane_rule(layout)} lane rule"
    )


def extent(size: pb.LayoutSize) -> str:
    return (
        f"{size.length_m:,g} × {size.width_m:,g} m" if size.length_m else f"{size.floor_m2:,.0f} m²"
    )


def size(layout: pb.LayoutOutcome) -> str:
    """Nothing for a result that was stored without it, as with `dimensions`."""
    if not (size := layout.size).lanes:
        return ""
    return (
        f"On {extent(size)} it has {counted(size.lanes, 'lane')}, with {size.ground_places:,} "
        f"places on the ground. Full, they hold about {size.capacity_pallets:,} pallets."
    )


def peak(layout: pb.LayoutOutcome) -> str:
    """Says whether the hall is too large, or too small."""
    most = max((sample.stock_pallets for sample in layout.samples), default=0)
    if not (most and (room := layout.size.capacity_pallets)):
        return ""
    spare = " A smaller hall may be enough." * (layout.keeps_up and 2 * most < room)
    return f"The stock reaches about {most:,} pallets, which is {most / room:.0%} of that.{spare}"


def dimensions(layout: pb.LayoutOutcome) -> str:
    if not (size := layout.size).lanes:
        return ""
    place = f"A place is {size.place_length_mm:,} mm long and {size.place_width_mm:,} mm wide."
    if not layout.bay_depths:
        return place
    aisles, crossing = len(layout.bay_depths) // 2 + 1, counted(layout.cross_aisles, "cross-aisle")
    return (
        f"From west to east, the bays are {depths(layout.bay_depths)} pallets deep. "
        f"{place} There are {aisles} aisles of {size.aisle_width_mm / 1000:g} m, "
        f"and {crossing} of {size.cross_aisle_width_mm / 1000:g} m."
    )


def lane_rule(layout: pb.LayoutOutcome) -> str:
    return enum_word(layout.rules, "lane_rule").replace(" ", "-")


def verdict(layout: pb.LayoutOutcome) -> str:
    lacking = ["vehicles"] * layout.short_of_vehicles + ["room"] * layout.short_of_room
    return f"short of {' and '.join(lacking)}" if lacking else "congested" * layout.congested


def working_time(calendar: Calendar) -> str:
    """Nothing for a study that ran round the clock."""
    if not calendar.shifts:
        return ""
    usual = _hours(shifts.working(calendar))
    sentences = [f"Vehicles work {usual}."]
    for who, rota in (("Trucks come", shifts.shipping), ("The lines run", shifts.production)):
        sentences += [f"{who} {hours}."] if (hours := _hours(rota(calendar))) != usual else []
    by_day = [(day.capitalize(), calendar.peak_days.get(day)) for day in shifts.WEEKDAYS]
    peaks = [*sorted(calendar.peak_hours.items()), *(it for it in by_day if it[1] is not None)]
    if peaks:
        factors = " and ".join(f"{factor:g} for {when.strip()}" for when, factor in peaks)
        sentences.append(f"The rate of trucks is multiplied by {factors}.")
    return " ".join([*sentences, "Waits count working time only."])


def _hours(rota: shifts.Rota) -> str:
    return f"{' and '.join(map(str.strip, rota.shifts))} on {counted(rota.days, 'day')} a week"
