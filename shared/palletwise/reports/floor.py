"""A block-stacking floor as tables to save, and a replay on it in words."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.api.design.v1.replay_pb2 import ReplayStudy
from palletwise.reports.estimates import duration
from palletwise.reports.lif import lif_files
from palletwise.reports.parts import Document, Export, Part
from palletwise.runtime.words import counted, enum_word


def floor_tables(floor: pb.Floor) -> Iterator[tuple[str, Export | Document]]:
    """A floor with nodes becomes LIF, since a table of paths would join edges that only cross."""
    if floor.nodes:
        yield from lif_files(floor)
        return
    always, maybe = ("lane", "depth", "x_m", "y_m"), ("heading_deg", "clear_height_mm")
    lanes = ((*cells(lane, always), *_given(lane, maybe)) for lane in floor.lanes)
    yield "lanes", Export((*always, *maybe), lanes)
    ends = "x1_m", "y1_m", "x2_m", "y2_m"
    signs = [
        name
        for name in ("one_way", "speed_limit_m_s", "path")
        if any(getattr(path, name) for path in floor.paths)
    ]
    paths = ((*cells(path, ends), *_given(path, signs)) for path in floor.paths)
    yield "paths", Export((*ends, *signs), paths)
    more = ["capacity", *["height_mm"] * any(point.height_mm for point in floor.points)]
    points = ((p.point, enum_word(p, "kind"), p.x_m, p.y_m, *_given(p, more)) for p in floor.points)
    yield "points", Export(("point", "kind", "x_m", "y_m", *more), points)


def skus_table(listed: Iterable[pb.Sku]) -> Export:
    header = "sku", "height_mm", "stack_height", "batch_pallets", "min_shelf_life_days"
    return Export(header, (_given(sku, header) for sku in listed))


def replayed(study: ReplayStudy, replay: pb.FloorReplay) -> list[Part]:
    return [
        f"{counted(replay.moves, 'move')} by {counted(study.vehicles, 'vehicle')}, "
        f"under the {enum_word(replay.rules, 'rule_set')} rules.",
        f"Travel: {replay.metres_per_move:.1f} m per move, "
        f"{replay.loaded_metres_per_move:.1f} m of it loaded.",
        f"Service: {replay.mean_service_s:,.0f} s on average, "
        f"and 95% within {replay.p95_service_s:,.0f} s.",
        f"{counted(replay.overflow_pallets, 'pallet')} went to the overflow point.",
        *(congested(replay.congestion) if replay.HasField("congestion") else ()),
        *[f"Charging took {replay.charging_s / 3600:,.1f} h in all."] * bool(replay.charging_s),
        *[f"There were {counted(replay.breakdowns, 'breakdown')}."] * bool(replay.breakdowns),
    ]


def congested(congestion: pb.Congestion) -> list[str]:
    roads = f"Vehicles waited for each other for {congestion.blocked_s_per_move:,.1f} s per move"
    found = [roads + "".join(f", most of all near {it.near}" for it in congestion.spots[:1]) + "."]
    return [*found, worst] if (worst := bottleneck(congestion)) else found


def bottleneck(congestion: pb.Congestion) -> str:
    """The dock or the spot on the roads that cost most time. Empty if nothing waited."""
    dock = congestion.docks[0] if congestion.docks else pb.DockLoad()
    spot = congestion.spots[0] if congestion.spots else pb.WaitingSpot()
    if spot.waited_s > dock.waited_s:
        return (
            f"The worst bottleneck is the road near {spot.near}, where vehicles waited for each "
            f"other for {duration(spot.waited_s)} in all."
        )
    if not dock.waited_s:
        return ""
    share = dock.waited_s / sum(it.waited_s for it in congestion.docks)
    return (
        f"The worst bottleneck is {dock.point}, where a move waited "
        f"{duration(dock.waited_s / dock.moves)} on average before it could start "
        f"({share:.0%} of all such waiting)."
    )


def tracks_table(tracks: Iterable[pb.Track]) -> Export:
    rows = (
        (track.vehicle, *(value / 1000 for value in row))
        for track in tracks
        for row in zip(*map(accumulate, (track.time_ms, track.x_mm, track.y_mm)), strict=True)
    )
    return Export(("vehicle", "time_s", "x_m", "y_m"), rows)


def brief(replay: pb.FloorReplay) -> pb.FloorReplay:
    """Without the long lists that are for pictures and for the log."""
    long = "log", "samples", "lane_moves", "tracks"
    short = pb.FloorReplay(
        **{f.name: value for f, value in replay.ListFields() if f.name not in long}
    )
    if short.HasField("congestion"):
        del short.congestion.spots[10:]
    return short


def log_table(study: ReplayStudy, replay: pb.FloorReplay, row_numbers: Sequence[int]) -> Export:
    """Each move's lane, vehicle and times, in the order of the rows that the moves came from."""
    floor, log, vehicles = study.floor, replay.log, vehicle_names(study.vehicles)
    places = [lane.lane for lane in floor.lanes] + [point.point for point in floor.points]

    def row(i: int) -> list[object]:
        move = study.moves[i]
        asked = ["in" if move.inbound else "out", move.sku, move.point]
        requested_s = round(move.time_s - study.moves[0].time_s, 6)
        if log.lane[i] < 0:
            return [*asked, None, None, requested_s, None, None]
        chosen = places[log.lane[i]], vehicles[log.vehicle[i]]
        return [*asked, *chosen, requested_s, log.assigned_s[i], log.finished_s[i]]

    header = "direction sku point lane vehicle requested_s assigned_s finished_s"
    order = sorted(range(len(row_numbers)), key=row_numbers.__getitem__)
    return Export(header.split(), map(row, order))


def vehicle_names(count: int) -> list[str]:
    """They sort in the order of their numbers, which is what breaks ties."""
    return [f"V{number:0{len(str(count))}}" for number in range(1, count + 1)]


def cells(message: object, names: Sequence[str]) -> list[object]:
    return [getattr(message, name) for name in names]


def _given(message: Any, names: Sequence[str]) -> list[object]:
    """With a blank for a field that is not set."""
    values = {field.name: value for field, value in message.ListFields()}
    return [values.get(name) for name in names]
