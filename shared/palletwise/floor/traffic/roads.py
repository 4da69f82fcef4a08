"""A floor as short stretches, each of which a vehicle occupies as a whole.

A stretch is a node or an edge. The nodes are numbered first, and then the edges. After them, each
lane has a stretch that nobody drives on, and that every vehicle in the lane excludes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.floor.drawing import Floats
from palletwise.floor.network import Network
from palletwise.floor.rows import Int32, Row, Rows
from palletwise.floor.world import NONE
from palletwise.runtime.compiled import inlined


class Node(Row):
    x_mm: float
    y_mm: float
    first_way: Int32  # those that start here
    end_way: Int32
    lane: Int32 = NONE  # that it lies in
    pitches: Int32  # from that lane's mouth
    parking: Int32 = NONE  # the place, if a vehicle that stands here blocks nobody


class Way(Row):
    """An edge in one direction. The other direction has a row too."""

    to: Int32
    stretch: Int32
    length_mm: Int32
    least_us: Int32  # at the speed limit
    allowed: bool
    back_allowed: bool


class Place(Row):
    node: Int32  # for a lane, its mouth
    inside: Int32 = NONE  # a lane's first node. The others follow it.
    visits: Int32 = NONE  # the stretch whose claims are the visits to a lane


class Roads(NamedTuple):
    nodes: Rows[Node]
    ways: Rows[Way]
    places: Rows[Place]
    first_excluded: NDArray[np.int32]  # by stretch: where its part of `excluded` starts
    excluded: NDArray[np.int32]  # the stretches that are too near, and the stretch itself
    # Has the places, and then the nodes. A slow path counts as longer than it is.
    network: Network


def measures_of(offsets_mm: Floats, limits_m_s: Floats) -> dict[str, Floats]:
    """The columns of ways that have these offsets from their starts to their ends."""
    lengths_mm = np.ceil(np.hypot(*offsets_mm.T))
    least_us = np.minimum(np.ceil(1000 * lengths_mm / limits_m_s), np.iinfo(np.int32).max)
    return {"length_mm": lengths_mm, "least_us": least_us}


@inlined
def way_us(way: Way, us_per_mm: float) -> int:
    return max(int(way.length_mm * us_per_mm + 0.5), int(way.least_us), 1)


@inlined
def spot_of(roads: Roads, node: int) -> int:
    """Its number in the network."""
    return len(roads.places) + node
