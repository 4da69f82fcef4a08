"""A plan's moves by truck, and those that need not wait for one."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle.check import Outcome

_PUTS = pb.MOVE_KIND_PUTAWAY, pb.MOVE_KIND_RELOCATE


def channel_visits(moves: Sequence[pb.Move]) -> int:
    return changes(move.from_channel for move in moves if move.from_channel)


def changes(channels: Iterable[object]) -> int:
    """The first counts as one."""
    return sum(1 for _ in groupby(channels))


def before_shift(shift: pb.Shift, moves: Sequence[pb.Move]) -> list[int]:
    """The indexes of the relocations that come before all picks, and that wait for no arrival."""
    found: list[int] = []
    waiting: set[str] = set()  # channels
    for index, move in enumerate(() if shift.made or shift.kept else moves):
        if _when(move) != _when(moves[0]) or move.kind not in _PUTS:
            break
        channels = {move.from_channel, move.to_channel} - {""}
        if move.kind == pb.MOVE_KIND_PUTAWAY or channels & waiting:
            waiting |= channels
        else:
            found.append(index)
    return found


def _when(move: pb.Move) -> tuple[int, str, str]:
    return move.period, move.date, move.time


def load_of(row: pb.Demand) -> tuple[int, str, str]:
    return row.period, row.door, "" if row.door else row.order


def loads(shift: pb.Shift, moves: Sequence[pb.Move], outcome: Outcome) -> list[pb.Load]:
    """Also gives each move its load."""
    found: dict[tuple[int, str, str], pb.Load] = {}
    by_row: dict[int, pb.Load] = {}
    orders: dict[int, dict[str, None]] = {}
    for i, row in sorted(enumerate(shift.demand), key=lambda it: it[1].period):
        if not (row.pallets or row.door or row.order):
            continue
        key = load_of(row)
        if key not in found:
            found[key] = pb.Load(
                load=len(found) + 1, period=row.period, date=row.date, time=row.time, door=row.door
            )
        load = by_row[i] = found[key]
        load.picks += outcome.picked[i]
        load.shortage_pallets += row.pallets - outcome.picked[i]
        orders.setdefault(load.load, {})[row.order] = None
    for load in found.values():
        load.orders.extend(filter(None, orders[load.load]))

    # A blocker belongs to the pick that comes next. Then the sheets can be done one after another.
    next_pick, skipped = len(found), set(before_shift(shift, moves))
    for index in reversed(range(len(moves))):
        move = moves[index]
        if move.kind == pb.MOVE_KIND_PICK:
            next_pick = by_row[outcome.rows[index]].load
        move.load = 0 if move.kind == pb.MOVE_KIND_PUTAWAY or index in skipped else next_pick
    return list(found.values())
