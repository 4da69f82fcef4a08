"""The tables that a simulation reads, and those in which it notes what happens."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from palletwise.design.block.agenda import IDLE, Entry
from palletwise.floor.rows import Int16, Int32, Row, Rows
from palletwise.floor.world import NEVER, NONE


class Move(Row):
    time_us: int
    goods: Int32
    point: Int32
    expires: Int32 = NEVER
    priority: Int16
    inbound: bool


class OpeningPallet(Row):
    time_us: int
    goods: int
    lane: int = NONE
    expires: int = NEVER


class Done(Row):
    """What became of a move."""

    ready_us: int = NONE  # from then on it had stock or room, and waited only for a vehicle
    assigned_us: int = NONE
    vehicle_idle_us: int  # without traffic: since when its vehicle had been free
    dropped_us: int = NONE
    lane: Int32 = NONE
    vehicle: Int32 = NONE


class Errand(Row):
    """What a vehicle is doing. Without a task it parks or charges."""

    free_us: int
    idle_us: int  # without traffic: when it last became free
    task: int = NONE
    lane: int
    goods: int  # of the pallet that it was promised
    loaded: bool


class LaneUse(Row):
    """Since the warm-up. A lane's time counts while it has stock."""

    since_us: int
    used_us: float
    goods_mm_us: float
    stacks_mm_us: float
    moves: Int32


class Travel(Row):
    loaded_mm: int
    empty_mm: int
    busy_us: int
    blocked_us: int  # the part of that in which vehicles waited for each other
    charging_us: int
    breakdowns: int
    ran_flat: bool
    rests: int  # that have passed


class Rest(Row):
    """Between two shifts. It takes no time on the vehicles' clock."""

    time_us: int
    lasts_us: int
    percent: float  # that each battery gains


class Wear(NamedTuple):
    """What holds vehicles up, besides each other. With these defaults, nothing does."""

    low_percent: float = 0.0
    us_per_percent: float = 0.0  # on a charger
    delays_per_mm: float = 0.0
    delay_us: int = 0
    breakdowns_per_us: float = 0.0  # of driving
    repair_us: int = 0


class Run(NamedTuple):
    moves: Rows[Move]  # in order of time
    done: Rows[Done]  # by move
    errands: Rows[Errand]  # by vehicle
    agenda: Rows[Entry]
    blocked_us: NDArray[np.int64]  # by queue: when it last lacked stock or room
    lane_use: Rows[LaneUse]
    travel: Rows[Travel]  # one row
    spread: float  # of travel times, to either side, as a share
    wear: Wear
    rests: Rows[Rest]  # in order of time
    seed: int
    warm_up_us: int
    end_us: int


def joined(parts: list[Rows[Move]]) -> Rows[Move]:
    """A copy of these moves. NumPy copies rows field by field, and bytes many times faster."""
    return cast(
        Rows[Move], np.concatenate([part.view(np.uint8) for part in parts]).view(Move.dtype)
    )


def in_order(moves: Rows[Move], before_us: int = IDLE) -> Rows[Move]:
    times_us = np.ascontiguousarray(moves["time_us"])
    order = times_us.argsort(kind="stable")
    return cast(Rows[Move], moves.take(order[: np.count_nonzero(times_us < before_us)]))
