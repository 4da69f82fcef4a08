"""Traffic on a floor: the vehicles in motion, and where they waited."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from palletwise.api.common.v1 import floor_pb2 as pb
from palletwise.reports.estimates import duration
from palletwise.reports.floor import bottleneck
from palletwise.reports.pages import colours, playback
from palletwise.reports.pages.drawing import Drawing
from palletwise.reports.pages.floor import HEIGHT_PX, point_legend, roads
from palletwise.reports.pages.page import Picture
from palletwise.reports.parts import Figure, Listing

LISTED = 10
_DRIVES, _STANDS = colours.BLUE, colours.PINK
_WAITING = colours.PURPLE
_LARGEST_SPOT_PX, _SMALLEST_SPOT_PX = 30, 3


class Sections(NamedTuple):
    """For a `Page`. Each part is empty if there is nothing to show."""

    pictures: list[Picture]
    tables: list[Listing]
    bottleneck: str  # one sentence


@dataclass(frozen=True)
class Player(Drawing):
    """One sketch, over which the vehicles move. A page may have several."""

    template = "player.html"

    _: KW_ONLY
    played: playback.Playback
    separation_m: float
    drives: str = _DRIVES
    stands: str = _STANDS


def sections(
    floor: pb.Floor,
    tracks: Sequence[pb.Track],
    congestion: pb.Congestion | None,
    separation_m: float,
) -> Sections:
    """There is a player if there are tracks. An empty `congestion` counts as none."""
    pictures: list[Picture] = []
    if played := playback.of(tracks):
        pictures.append(_player(floor, played, separation_m))
    if congestion is None or not (congestion.spots or congestion.docks):
        return Sections(pictures, [], "")
    if congestion.spots:
        pictures.append(_waiting(floor, congestion))
    return Sections(pictures, [_spots(congestion), _docks(congestion)], bottleneck(congestion))


def _player(floor: pb.Floor, played: playback.Playback, separation_m: float) -> Player:
    caption = (
        f"To scale. Each vehicle is a circle of {separation_m:g} m, which is the separation. "
        "A vehicle stands while it handles a pallet, waits or is parked."
    )
    if any(path.one_way for path in floor.paths):
        caption += " Arrows mark one-way paths."
    if played.is_cut:
        caption += (
            f" The run is too long for one page, so this plays only its busiest "
            f"{duration((played.until_ms - played.from_ms) / 1000)}, "
            f"out of {duration(played.whole_ms / 1000)}."
        )
    return Player(
        "The vehicles in motion",
        caption,
        [roads(floor)],
        HEIGHT_PX,
        legend={"Driving": _DRIVES, "Standing": _STANDS, **point_legend(floor)},
        played=played,
        separation_m=separation_m,
    )


def _waiting(floor: pb.Floor, congestion: pb.Congestion) -> Drawing:
    sketch, worst = roads(floor), congestion.spots[0]
    for spot in congestion.spots:  # the worst come first, so the small ones stay visible on top
        size_px = max(
            _LARGEST_SPOT_PX * math.sqrt(spot.waited_s / worst.waited_s), _SMALLEST_SPOT_PX
        )
        tip = f"Near {spot.near}: {duration(spot.waited_s)}"
        sketch.dot(spot.x_m, spot.y_m, _WAITING, round(size_px, 1), tip)
    caption = (
        f"Vehicles stood on the roads and waited for others for "
        f"{congestion.blocked_s_per_move:,.1f} s per move. A circle's area shows the time lost "
        f"there. The largest is near {worst.near}, with {duration(worst.waited_s)}."
    )
    legend = {"Waiting": _WAITING, **point_legend(floor)}
    return Drawing("Where vehicles waited", caption, [sketch], HEIGHT_PX, legend=legend)


def _spots(congestion: pb.Congestion) -> Listing:
    rows = [
        (it.near, Figure(f"{it.x_m:,.1f}"), Figure(f"{it.y_m:,.1f}"), round(it.waited_s))
        for it in congestion.spots[:LISTED]
    ]
    return Listing(
        "The worst spots on the roads",
        ("Near", "x, m", "y, m", "Waited in all, s"),
        rows,
        "Vehicles stood here until others had passed." * bool(rows),
        empty="No vehicle waited for another.",
    )


def _docks(congestion: pb.Congestion) -> Listing:
    rows = [
        (it.point, it.moves, round(it.waited_s / it.moves), round(it.waited_s))
        for it in congestion.docks[:LISTED]
    ]
    caption = (
        "A move starts just in time, so it waits for a busy dock before it gets a vehicle. "
        "That counts while another move of the dock is under way, and a vehicle is spare."
    )
    header = "Dock", "Moves", "Mean wait, s", "Waited in all, s"
    return Listing("The docks whose moves waited longest", header, rows, caption)
