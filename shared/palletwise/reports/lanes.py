"""The lanes service's answers, in words and as tables to save."""

from collections.abc import Iterable, Iterator

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.reports import holds, routes
from palletwise.reports.floor import cells, floor_tables, skus_table
from palletwise.reports.parts import Document, Export, Figure, Listing, Part, listing, moment
from palletwise.runtime.words import NO_LINK, counted, enum_word, some

_GROUNDS = {pb.GROUNDS_NEXT_TO_EMPTY: "the lane that is emptied next"}


def site(it: pb.Site) -> str:
    flagged = f", {it.flagged_tasks:,} flagged" if it.flagged_tasks else ""
    return (
        f"Site {it.site}: {counted(it.lanes, 'lane')} ({it.free_lanes:,} free), "
        f"{counted(it.pallets, 'pallet')}, {counted(it.vehicles, 'vehicle')}, "
        f"{counted(it.queued_tasks, 'task')} queued and {it.running_tasks:,} running{flagged}."
        f"{routes.hindrances(it)}"
    )


def described(it: pb.Site) -> list[Part]:
    waste = (
        f"{counted(it.honeycomb_places, 'place')} in partly filled lanes are empty, "
        f"and {counted(it.overflow_pallets, 'pallet')} at the overflow point."
    )
    paused = (
        f"{point.point} is not used until {moment(point.resume_time)}, as a vehicle failed to "
        f"use it{f' ({point.reason})' * bool(point.reason)}."
        for point in it.paused_points
    )
    closed = map(routes.closed_path, it.closed_paths)
    return [site(it), waste, settings(it.settings), *paused, *closed, *warnings(it)]


def warnings(it: pb.Site) -> list[str]:
    return [f"Warning: {warning}" for warning in (*[NO_LINK] * it.link_missing, *it.warnings)]


def settings(it: pb.Settings) -> str:
    names = "lane", "emptying", "dispatch"
    chosen = (f"{name.title()}: {enum_word(it.rules, f'{name}_rule')}." for name in names)
    return " ".join((*chosen, f"Time zone: {it.time_zone}."))


def move(it: pb.Task) -> str:
    """Such as "store P1 (A) from IN to L4"."""
    kind = enum_word(it, "kind")
    if not it.sku:
        return f"{kind} at {it.point}"
    load = f"{it.pallet.pallet} ({it.sku})" if it.pallet.pallet else it.sku
    start, end = (it.point, it.lane) if kind == "store" else (it.lane, it.point)
    start, end = it.from_place or start, it.to_place or end
    return " ".join(filter(None, (kind, load, start and f"from {start}", end and f"to {end}")))


def task(it: pb.Task) -> str:
    state = enum_word(it, "state") + (f", {it.vehicle}" if it.vehicle else "")
    goes_on = it.state in (pb.TASK_STATE_ASSIGNED, pb.TASK_STATE_PICKED_UP)
    is_past = it.reason and goes_on and not it.needs_attention
    notes = [
        _GROUNDS.get(it.grounds) or (enum_word(it, "grounds") if it.grounds else ""),
        it.waits_because,
        "LATE" * it.late,
        "NEEDS A PERSON" if it.needs_attention else "",
        f"last change: {it.reason}" if is_past else it.reason,
    ]
    return f"{it.task_id} {move(it)}: " + "; ".join(filter(None, (state, *notes)))


def consequences(them: pb.Consequences, *shown: pb.Task) -> str:
    skipped = {it.task_id for it in shown}
    tasks = {it.task_id: it for it in (*them.queued_again, *them.assigned, *them.flagged)}
    lines = [f"Also: {task(it)}" for task_id, it in tasks.items() if task_id not in skipped]
    if them.removed:
        names = some([pallet.pallet for pallet in them.removed], 10, str)
        lines.append(f"{counted(len(them.removed), 'pallet')} left the stock: {names}.")
    lines += map(holds.replaced, them.replaced[:10])
    return "\n".join(lines)


def change(it: pb.Change) -> str:
    about = it.pallet.pallet or it.lane.lane or it.vehicle.vehicle or it.path.path
    about = holds.subject(it.hold) if it.HasField("hold") else about
    about = about or (task(it.task) if it.HasField("task") else "")
    return f"{it.sequence} {moment(it.time)} {enum_word(it, 'kind')} {about}"


def lanes(listed: Iterable[pb.LaneState]) -> Listing:
    marks = "storing", "emptying", "storing_closed", "fetching_closed"
    rows = (
        (
            *(it.lane, it.sku, it.lot, it.pallets, it.capacity, it.incoming, it.outgoing),
            ", ".join(
                [mark.replace("_", " ") for mark in marks if getattr(it, mark)]
                + [f"blocked by {vehicle}" for vehicle in it.blocked_by]
            ),
        )
        for it in listed
    )
    header = "Lane", "SKU", "Lot", "Pallets", "Capacity", "In", "Out", ""
    return listing(header, rows, "No lanes are in use.")


def vehicles(listed: Iterable[pb.Vehicle]) -> Listing:
    rows = (
        (
            it.vehicle,
            "silent" if it.silent else enum_word(it, "state"),
            _whereabouts(it),
            Figure(f"{it.battery_percent:.0f}%" if it.HasField("battery_percent") else ""),
            it.task_id,
            "; ".join(
                filter(None, ("told to pause" * (it.command == pb.COMMAND_PAUSE), it.reason))
            ),
        )
        for it in listed
    )
    return listing(("Vehicle", "State", "Place", "Battery", "Task", "Why"), rows, "No vehicles.")


def _whereabouts(it: pb.Vehicle) -> str:
    """A vehicle that has halted may have reported a place that is not on its route."""
    if it.place_reached in ("", it.place):
        return it.place
    told = it.state != pb.VEHICLE_STATE_READY and not it.silent
    return f"near {it.place_reached}" + f" (last stop or report: {it.place})" * told


def pallets(listed: Iterable[pb.Pallet]) -> Listing:
    header, rows = stock_table(listed)
    placed = ((lane or "(on a vehicle)", *rest) for lane, *rest in rows)
    return listing([word.title() for word in header], placed, "No pallets.")


def stock_table(listed: Iterable[pb.Pallet]) -> Export:
    rows = ((p.lane, p.pallet, p.sku, p.lot, p.expires, "yes" * p.held) for p in listed)
    return Export(("lane", "pallet", "sku", "lot", "expires", "held"), rows)


def history_tables(history: rpc.ExportHistoryResponse) -> Iterator[tuple[str, Export | Document]]:
    """A replay folder."""
    floor, load = history.floor, ("sku", "pallet", "lot", "expires")
    places = {lane.lane for lane in floor.lanes} | {point.point for point in floor.points}
    opening = (
        [*cells(it, load), it.lane if it.lane in places else "", it.receive_time.ToJsonString()]
        for it in history.opening_stock
    )
    moves = (
        [
            *(move.time.ToJsonString(), "in" if move.inbound else "out"),
            *(*cells(move.pallet, load), move.point, move.priority),
        ]
        for move in history.moves
    )
    yield from floor_tables(floor)
    if history.skus:
        yield "skus", skus_table(history.skus)
    if history.opening_stock:
        yield "opening_stock", Export([*load, "lane", "received"], opening)
    yield "moves", Export(["time", "direction", *load, "point", "priority"], moves)
