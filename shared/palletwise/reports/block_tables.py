"""The tables of the block-stacking studies."""

from collections.abc import Sequence
from typing import Any

from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.reports.block_layouts import depths, lane_rule, verdict
from palletwise.reports.estimates import duration, interval, number, share, wait_with_interval
from palletwise.reports.parts import Figure, Listing

Outcomes = Sequence[pb.LayoutOutcome]


def fleets(target: pb.FleetTarget, result: pb.FleetStudyResult) -> list[Listing]:
    curve, waits = result.curve, ("For room", "For stock")
    header = "Vehicles", "Mean wait", "95% within", "Busy", "Travel, km", *waits, ""
    rows = [
        (
            one.vehicles,
            wait_with_interval(one.vehicle_wait_s),
            wait_with_interval(one.p95_vehicle_wait_s),
            share(one.vehicle_utilisation),
            interval(one.travel_km),
            Figure(duration(one.room_wait_s.mean)),
            Figure(duration(one.stock_wait_s.mean)),
            verdict(one) or "the answer" * (0 < result.vehicles == one.vehicles),
        )
        for one in curve
    ]
    tables = [Listing("Waiting for a vehicle", header, rows)]
    if _has_other_waits(curve[0]) or target.HasField("mean_service_s"):
        tables.append(_service(["Vehicles"], [((one.vehicles,), one) for one in curve]))
    return tables


def designs(layouts: Outcomes) -> Listing:
    header = ["No.", "Layout", "Depths, west to east", "Cross-aisles", "Lane rule"]
    priced, sized = layouts[0].HasField("yearly_cost"), layouts[0].HasField("size")
    rows = [
        (i, one.name, depths(one.bay_depths), one.cross_aisles or Figure(""), lane_rule(one))
        + (one.size.lanes, one.size.capacity_pallets, share(one.no_lane_share)) * sized
        + (interval(one.yearly_cost),) * priced
        for i, one in enumerate(layouts, 1)
    ]
    header += ["Lanes", "Holds, pallets", "Time without a lane"] * sized + ["Cost a year"] * priced
    return Listing("The layouts", header, rows)


def measures(layouts: Outcomes, reference: str) -> list[Listing]:
    numbered = list(enumerate(layouts, 1))
    six = "Waste, m³", "Volume used", "Wasted", "Travel, km", "Vehicles busy", "Mean wait"
    main = [(i, one.name, *_six(one, ""), verdict(one)) for i, one in numbered]
    waste = [
        (
            i,
            one.name,
            *map(interval, (one.honeycombing_m3, one.above_stacks_m3, one.aisles_m3, one.waste_m3)),
            number(one.closed_form.waste_m3),
        )
        for i, one in numbered
    ]
    rest = [
        (
            i,
            one.name,
            *map(interval, (one.loaded_km, one.empty_km)),
            *map(wait_with_interval, (one.vehicle_wait_s, one.room_wait_s, one.stock_wait_s)),
            number(one.unserved_moves.mean),
        )
        for i, one in numbered
    ]
    causes = "Honeycombing", "Above stacks", "Aisles", "In all", "By formula"
    parts = "Loaded, km", "Empty, km", "For a vehicle", "For room", "For stock", "Left waiting"
    paired = [
        (i, o.name, *_six(o.difference, "+")) for i, o in numbered if o.HasField("difference")
    ]
    timed = [((i, one.name), one) for i, one in numbered if _has_other_waits(one)]
    tables = [
        Listing("The six measures", ("No.", "Layout", *six, ""), main),
        Listing("Waste by cause, m³", ("No.", "Layout", *causes), waste),
        Listing("Travel and waiting", ("No.", "Layout", *parts), rest),
        _service(["No.", "Layout"], timed),
        Listing(f"Against {reference}, on the same flows", ("No.", "Layout", *six), paired),
    ]
    return [table for table in tables if table.rows]


def _six(of: pb.LayoutOutcome | pb.LayoutDifference, sign: str) -> tuple[Figure, ...]:
    return (
        interval(of.waste_m3, sign),
        share(of.volume_utilisation, sign),
        share(of.wasted_share, sign),
        interval(of.travel_km, sign),
        share(of.vehicle_utilisation, sign),
        wait_with_interval(of.mean_wait_s, sign),
    )


def _has_other_waits(layout: pb.LayoutOutcome) -> bool:
    return layout.HasField("traffic_wait_s") or layout.HasField("dispatch_wait_s")


def _service(header: list[str], rows: Sequence[tuple[Any, pb.LayoutOutcome]]) -> Listing:
    """Each row has its first cells, and its layout."""
    titles: dict[Any, str] = {
        "mean_service_s": "To the drop",
        "vehicle_wait_s": "For a vehicle",
        "dispatch_wait_s": "For a nearer vehicle",
        "traffic_wait_s": "For its turn",
        "blocked_s_per_move": "Blocked on the way",
    }
    figures = [name for name in titles if any(one.HasField(name) for _, one in rows)]
    cells = [
        (*first, *(wait_with_interval(getattr(one, name)) for name in figures))
        for first, one in rows
    ]
    return Listing("The time of a move", (*header, *(titles[name] for name in figures)), cells)
