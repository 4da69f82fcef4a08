"""Which row of demand each pick serves, and whether its pallet is fit for that."""

from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import date
from typing import TypeAlias

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle.units import Unit

Cause: TypeAlias = pb.ShortageCause.ValueType


class Illegal(Exception):
    pass


def unfit(unit: Unit, row: pb.Demand, start_date: str) -> Cause | None:
    """Why a pallet of the row's SKU will not do, if it will not."""
    is_to_come = isinstance(unit, pb.Arrival) and unit.period > row.period
    if is_to_come or (row.lot and row.lot != unit.lot):
        return pb.SHORTAGE_CAUSE_OUT_OF_STOCK
    if unit.expires:
        left = date.fromisoformat(unit.expires) - date.fromisoformat(row.date or start_date)
        if left.days < row.min_shelf_life_days:
            return pb.SHORTAGE_CAUSE_EXPIRED if left.days < 0 else pb.SHORTAGE_CAUSE_SHELF_LIFE
    return pb.SHORTAGE_CAUSE_HELD if unit.held else None


_FAULTS = {
    pb.SHORTAGE_CAUSE_OUT_OF_STOCK: "is not of the lot that is ordered, or has not arrived by then",
    pb.SHORTAGE_CAUSE_EXPIRED: "has expired by then",
    pb.SHORTAGE_CAUSE_SHELF_LIFE: "has less shelf life than is ordered",
    pb.SHORTAGE_CAUSE_HELD: "is on hold",
}


class Picking:
    """A move need not say which row it is for, so an earlier pick may have to change rows."""

    def __init__(self, shift: pb.Shift) -> None:
        self._demand, self._start_date = list(shift.demand), shift.start_date
        self.picked = [0] * len(self._demand)
        self.rows: dict[int, int] = {}  # these three are by the index of the pick
        self.units: dict[int, Unit] = {}
        self._moves: dict[int, tuple[pb.Move, int]] = {}
        self._refused: dict[tuple[object, ...], str] = {}  # by the kind of pick
        self._picks: dict[int, set[int]] = defaultdict(set)  # by row
        self._groups: dict[tuple[object, ...], deque[int]] = defaultdict(deque)
        for i, row in sorted(enumerate(self._demand), key=lambda it: -it[1].priority):
            if row.pallets and not row.departed:
                self._groups[row.period, row.sku].append(i)
                self._groups[row.period, row.sku, row.order, row.door].append(i)

    def add(self, index: int, move: pb.Move, period: int, unit: Unit) -> None:
        self._moves[index], self.units[index] = (move, period), unit
        came_from: dict[int, int] = {}  # by row: the pick that could go there
        queue, tried = deque([index]), set[tuple[object, ...]]()
        if fault := self._refused.get(self._kind(index)):
            raise Illegal(fault)
        while queue:
            pick = queue.popleft()
            if (kind := self._kind(pick)) in tried:
                continue
            tried.add(kind)
            for row in self._rows_for(pick):
                if row in came_from or unfit(self.units[pick], self._demand[row], self._start_date):
                    continue
                came_from[row] = pick
                if self.picked[row] < self._demand[row].pallets:
                    self._shift_along(row, came_from)
                    return
                queue += self._picks[row]
        raise Illegal(self._refused.setdefault(self._kind(index), self._why_not(index)))

    def _kind(self, pick: int) -> tuple[object, ...]:
        """Picks of one kind can serve the same rows."""
        (move, period), unit = self._moves[pick], self.units[pick]
        first = unit.period if isinstance(unit, pb.Arrival) else 0
        return period, move.sku, move.order, move.door, unit.lot, unit.expires, unit.held, first

    def _rows_for(self, pick: int) -> Iterator[int]:
        """First those whose order and door are just as the move says."""
        move, period = self._moves[pick]
        for key in ((period, move.sku, move.order, move.door), (period, move.sku)):
            for i in self._groups.get(key, ()):
                row = self._demand[i]
                if move.order in ("", row.order) and move.door in ("", row.door):
                    yield i

    def _shift_along(self, free: int, came_from: dict[int, int]) -> None:
        self.picked[free] += 1
        row: int | None = free
        while row is not None:
            pick = came_from[row]
            self._picks[row].add(pick)
            self.rows[pick], row = row, self.rows.get(pick)
            if row is not None:
                self._picks[row].remove(pick)
        # A full row goes to the back, so that the next pick finds an open one at once.
        it = self._demand[free]
        for key in ((it.period, it.sku), (it.period, it.sku, it.order, it.door)):
            if self.picked[free] == it.pallets and self._groups[key][0] == free:
                self._groups[key].rotate(-1)

    def _why_not(self, pick: int) -> str:
        move, period = self._moves[pick]
        open_rows = [i for i in self._rows_for(pick) if self.picked[i] < self._demand[i].pallets]
        for i in open_rows:
            if cause := unfit(self.units[pick], self._demand[i], self._start_date):
                return f"the pallet {_FAULTS[cause]}"
        rows = self._groups.get((period, move.sku), ())
        if all(self.picked[i] == self._demand[i].pallets for i in rows):
            return f"no more of {move.sku!r} is ordered in this period"
        who = f"order {move.order[:200]!r}" if move.order else "the load"
        at = f" at door {move.door[:200]!r}" if move.door else ""
        return f"{who}{at} needs no more of {move.sku!r} now"
