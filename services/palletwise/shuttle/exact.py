"""The schedule for CP-SAT: one Boolean for "this pallet is out by the end of this period"."""

import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from itertools import pairwise
from math import ceil
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from palletwise.shuttle.problem import Cost
from palletwise.shuttle.rotation import Rotation
from palletwise.shuttle.schedule import (
    ARRIVING,
    CHANNEL,
    NO_LIMIT,
    NO_LINE,
    STAGED,
    Ints,
    Outlook,
    supply,
)

POLL_S = 0.05
LARGEST_OBJECTIVE = 10**9  # so that the LP still sees a difference of one

Place = tuple[int, int]  # a row and a position


class Solved(NamedTuple):
    labels: Ints | None
    bound: Cost  # no schedule compares lower


class _Aim(NamedTuple):
    """One part of the cost."""

    value: Any
    most: int


class _Use(NamedTuple):
    """How many pallets of some goods a line gets from each kind of row."""

    line: int
    by_kind: dict[int, Any]


class Model:
    def __init__(self, outlook: Outlook, rotation: Rotation | None = None) -> None:
        self._outlook, self._model = outlook, cp_model.CpModel()
        self._periods = range(outlook.periods)
        self._places: dict[int, dict[int, list[Place]]] = defaultdict(lambda: defaultdict(list))
        self._out: dict[Place, list[Any]] = {}
        for row, (size, kind) in enumerate(zip(outlook.sizes, outlook.kinds, strict=True)):
            for j in range(size):
                self._places[outlook.goods[row, j]][kind].append((row, j))
                if kind == CHANNEL:
                    self._out[row, j] = [self._model.new_bool_var("") for _ in self._periods]
        self._pallets_leave_in_order()
        self._uses = {goods: list(self._possible_uses(goods)) for goods in self._places}
        self._extra: list[Any] = []
        waiting = [self._balance(goods) for goods in self._places]
        if outlook.places != NO_LIMIT:
            for t in self._periods:
                self._model.add(sum(by_period[t] for by_period in waiting) <= outlook.places)
        most_extra = min(len(self._out), outlook.places * outlook.periods)
        self._aims = [*self._shortage(), self._faults(rotation), _Aim(sum(self._extra), most_extra)]

    def solve(
        self, seconds: float, hint: Ints | None = None, stop: Callable[[], bool] = lambda: False
    ) -> Solved:
        """The aims are weighed into as few objectives as will hold them, and solved in turn."""
        deadline, labels, bounds = monotonic() + seconds, None, list[int]()
        for aims in _packed(self._aims):
            objective = 0
            for aim in aims:
                objective = objective * (aim.most + 1) + aim.value
            self._model.minimize(objective)
            self._hint(hint if labels is None else labels)
            solver, status = self._run(deadline - monotonic(), hint is not None, stop)
            if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                break
            labels, bound = self._labels(solver), max(ceil(solver.best_objective_bound - 0.01), 0)
            bounds += _unpacked(bound, aims)
            if status != cp_model.OPTIMAL:
                break
            self._model.add(objective == bound)
        *short, unfair, faults, extra = bounds + [0] * (len(self._aims) - len(bounds))
        return Solved(labels, Cost(tuple(short), unfair, faults, extra))

    def _run(
        self, seconds: float, hinted: bool, stop: Callable[[], bool]
    ) -> tuple[cp_model.CpSolver, Any]:
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(seconds, 0.001)
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2  # without the full LP it proves very little
        solver.parameters.catch_sigint_signal = False
        if hinted:  # then only the proof is left, which these slow down by half
            solver.parameters.cp_model_presolve = False
            solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
            solver.parameters.cut_level = 0
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(POLL_S):
                if stop():
                    solver.stop_search()

        threading.Thread(target=watch, daemon=True).start()
        try:
            return solver, solver.solve(self._model)
        finally:
            ended.set()

    def _pallets_leave_in_order(self) -> None:
        for (row, j), pallet in self._out.items():
            for sooner, later in pairwise(pallet):
                self._model.add_implication(sooner, later)
            for behind, front in zip(pallet, self._out.get((row, j - 1), ()), strict=False):
                self._model.add_implication(behind, front)

    def _possible_uses(self, goods: int) -> Iterator[_Use]:
        outlook, fits = self._outlook, self._outlook.fits
        kinds = {*self._places[goods], *([STAGED] if outlook.reuse else [])}
        for line in fits.line[fits.start[goods] : fits.start[goods + 1]].tolist():
            most = int(outlook.demand[line])
            yield _Use(line, {kind: self._model.new_int_var(0, most, "") for kind in kinds})

    def _balance(self, goods: int) -> list[Any]:
        """Returns how many of these goods are out of their channels after each period."""
        outlook, model, places = self._outlook, self._model, self._places[goods]
        pallets = [self._out[place] for place in places[CHANNEL]]

        def used(kind: int, period: int | None = None) -> Any:
            return sum(
                use.by_kind.get(kind, 0)
                for use in self._uses[goods]
                if period in (None, outlook.lines.period[use.line])
            )

        model.add(used(ARRIVING) <= len(places[ARRIVING]))
        waiting: list[Any] = [len(places[STAGED])]
        for t in self._periods:
            pulled = sum(pallet[t] - (pallet[t - 1] if t else 0) for pallet in pallets)
            extra = model.new_int_var(0, min(len(pallets), outlook.places), "")
            model.add(pulled == extra + used(CHANNEL, t))
            model.add(used(STAGED, t) <= waiting[-1])
            waiting.append(waiting[-1] + extra - used(STAGED, t))
            self._extra.append(extra)
        return waiting[1:]

    def _shortage(self) -> list[_Aim]:
        """By priority, and then the claims that are not met."""
        demand, lines = self._outlook.demand.tolist(), self._outlook.lines
        served: list[Any] = [0] * len(demand)
        for uses in self._uses.values():
            for use in uses:
                served[use.line] += sum(use.by_kind.values())
        short = [self._model.new_int_var(0, pallets, "") for pallets in demand]
        for lacks, got, pallets in zip(short, served, demand, strict=True):
            self._model.add(lacks + got == pallets)
        weights = [lines.level == level for level in range(lines.level.max(initial=0) + 1)]
        return [
            _Aim(cp_model.LinearExpr.weighted_sum(short, it.tolist()), int(it @ demand))
            for it in (weight.astype(np.int64) for weight in (*weights, lines.claim))
        ]

    def _faults(self, rotation: Rotation | None) -> _Aim:
        model, stock, faults, most = self._model, supply(self._outlook).tolist(), [], 0
        for group in rotation.groups if rotation else ():
            shipped = {g: sum(sum(it.by_kind.values()) for it in self._uses[g]) for _, g in group}
            for day, goods in group:
                if younger := [g for other, g in group if rotation and other > day + rotation.days]:
                    overtaken, left = model.new_bool_var(""), model.new_int_var(0, stock[goods], "")
                    for other in younger:
                        model.add(shipped[other] <= stock[other] * overtaken)
                    model.add(left >= stock[goods] * overtaken - shipped[goods])
                    faults.append(left)
                    most += stock[goods]
        return _Aim(sum(faults), most)

    def _hint(self, labels: Ints | None) -> None:
        self._model.clear_hints()  # type: ignore[no-untyped-call]
        if labels is None:
            return
        due = np.append(self._outlook.lines.period, NO_LIMIT)[labels]
        leaves = np.minimum.accumulate(due[:, ::-1], axis=1)[:, ::-1]
        for place, pallet in self._out.items():
            for t, out in enumerate(pallet):
                self._model.add_hint(out, bool(leaves[place] <= t))

    def _labels(self, solver: cp_model.CpSolver) -> Ints:
        outlook, labels = self._outlook, np.full(self._outlook.goods.shape, NO_LINE)
        for goods, places in self._places.items():
            pulled: dict[int, list[Place]] = defaultdict(list)
            for place in places[CHANNEL]:
                pulled[outlook.periods - sum(map(solver.value, self._out[place]))].append(place)
            at_hand = {kind: deque(places[kind]) for kind in (STAGED, ARRIVING)}
            for t in self._periods:
                at_hand[CHANNEL] = deque(pulled[t])
                for use in self._uses[goods]:
                    for kind, count in use.by_kind.items():
                        for _ in range(solver.value(count) * (outlook.lines.period[use.line] == t)):
                            labels[at_hand[kind].popleft()] = use.line
                at_hand[STAGED] += at_hand[CHANNEL]
        return labels


def _packed(aims: list[_Aim]) -> Iterator[list[_Aim]]:
    pack, size = list[_Aim](), 1
    for aim in aims:
        if pack and size * (aim.most + 1) > LARGEST_OBJECTIVE:
            yield pack
            pack, size = [], 1
        pack.append(aim)
        size *= aim.most + 1
    yield pack


def _unpacked(value: int, aims: list[_Aim]) -> list[int]:
    parts: list[int] = []
    for aim in reversed(aims):
        value, part = divmod(value, aim.most + 1)
        parts.insert(0, part)
    return parts
