"""The demand as order lines, and which pallets are fit for each."""

from collections.abc import Mapping
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle.loads import load_of
from palletwise.shuttle.schedule import Ints

NEVER = 10**7  # as the day on which a pallet expires


def day_number(day: str, otherwise: int = 0) -> int:
    return date.fromisoformat(day).toordinal() if day else otherwise


class Terms(NamedTuple):
    """What makes rows of demand one line."""

    sku: str
    period: int
    level: int
    lot: str
    good_until: int


class Orders:
    """The lines of a SKU are numbered together, by period and then by precedence."""

    def __init__(self, shift: pb.Shift, period_of: Mapping[int, int]) -> None:
        waiting = [
            (i, row) for i, row in enumerate(shift.demand) if row.pallets and not row.departed
        ]
        priorities = sorted({row.priority for _, row in waiting}, reverse=True)
        level = {priority: n for n, priority in enumerate(priorities)}
        lines: list[tuple[Terms, list[int]]] = []
        for i, row in waiting:
            good_until = day_number(row.date or shift.start_date) + row.min_shelf_life_days
            terms = Terms(row.sku, period_of[row.period], level[row.priority], row.lot, good_until)
            lines.append((terms, [i]))
        # Only neighbours are merged, since an earlier row goes first.
        runs = groupby(sorted(lines, key=lambda it: it[0][:3]), lambda it: it[0])
        lines = [(terms, [rows[0] for _, rows in run]) for terms, run in runs]
        self.terms = [terms for terms, _ in lines]
        self.rows = [rows for _, rows in lines]  # of the demand, by line
        first_rows: dict[tuple[int, str, str], int] = {}  # of each load
        load = {i: first_rows.setdefault(load_of(row), i) for i, row in waiting}
        self.load = [load[rows[0]] for rows in self.rows]  # by line: sorts as its first load does
        self.levels = max(len(priorities), 1)
        self.ordered = _ints([sum(shift.demand[i].pallets for i in it) for it in self.rows])
        self.period = _ints([terms.period for terms in self.terms])
        self.level = _ints([terms.level for terms in self.terms])
        self.precedence: list[int] = np.lexsort((self.period, self.level)).tolist()
        self.of_sku: dict[str, range] = {}
        for line, terms in enumerate(self.terms):
            self.of_sku[terms.sku] = range(self.of_sku.get(terms.sku, [line])[0], line + 1)
        self.lots = {(terms.sku, terms.lot) for terms in self.terms if terms.lot}
        self._lot = np.array([terms.lot for terms in self.terms], object)
        self._good_until = _ints([terms.good_until for terms in self.terms])

    def fitting(self, sku: str, lot: str, expires: str, first_period: int) -> Ints:
        """The lines that a pallet can serve. It is good through its expiry date."""
        lines = self.of_sku.get(sku, range(0))
        part = slice(lines.start, lines.stop)
        fits = (self._lot[part] == "") | (self._lot[part] == lot)
        fits &= self._good_until[part] <= day_number(expires, NEVER)
        fits &= self.period[part] >= first_period
        return _ints(np.flatnonzero(fits) + lines.start)

    def claims(self, allotted: Ints) -> Ints:
        """For the lines of scarce SKUs, counting down in their order of precedence."""
        claims = np.zeros_like(allotted)
        for lines in self.of_sku.values():
            part = slice(lines.start, lines.stop)
            if (allotted[part] < self.ordered[part]).any():
                order = np.lexsort((self.period[part], self.level[part]))
                claims[lines.start + order] = np.arange(len(lines))[::-1]
        return claims


def _ints(values: list[int] | Ints) -> Ints:
    return np.array(values, np.int64)
