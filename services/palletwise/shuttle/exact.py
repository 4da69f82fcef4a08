"""The schedule for CP-SAT: one Boolean for "this pallet is out by the end of this period"."""

import threading
from collections.abc import Callable
from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from palletwise.shuttle.problem import Cost, Ints
from palletwise.shuttle.schedule import NO_LIMIT, Outlook

POLL_S = 0.05


class Solved(NamedTuple):
    cuts: Ints | None
    bound: Cost  # no schedule compares lower


class Model:
    def __init__(self, outlook: Outlook) -> None:
        self._outlook, self._model = outlook, cp_model.CpModel()
        self._periods = range(outlook.demand.shape[1])
        self._out = [
            [[self._model.new_bool_var("") for _ in self._periods] for _ in range(size)]
            for size in outlook.sizes
        ]
        self._pallets_leave_in_order()
        self._short: list[Any] = []
        self._extra: list[Any] = []
        held = [self._serve_orders(sku, pallets) for sku, pallets in self._by_sku().items()]
        if outlook.places != NO_LIMIT:
            for t in self._periods:
                self._model.add(sum(by_period[t] for by_period in held) <= outlook.places)
        # One pallet short outweighs all the extra moves that there can be.
        self._weight = 1 + min(int(outlook.sizes.sum()), outlook.places * len(self._periods))
        self._model.minimize(self._weight * sum(self._short) + sum(self._extra))

    def solve(
        self, seconds: float, hint: Ints | None = None, stop: Callable[[], bool] = lambda: False
    ) -> Solved:
        for channel, cuts in zip(self._out, () if hint is None else hint, strict=False):
            for j, pallet in enumerate(channel):
                for out, cut in zip(pallet, cuts, strict=True):
                    self._model.add_hint(out, bool(j < cut))
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(seconds, 0.001)
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2  # without the full LP it proves very little
        solver.parameters.catch_sigint_signal = False
        if hint is not None:  # then only the proof is left, which these slow down by half
            solver.parameters.cp_model_presolve = False
            solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(POLL_S):
                if stop():
                    solver.stop_search()

        threading.Thread(target=watch, daemon=True).start()
        try:
            status = solver.solve(self._model)
        finally:
            ended.set()
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Solved(None, Cost(0, 0))
        found = [
            [sum(solver.boolean_value(pallet[t]) for pallet in channel) for t in self._periods]
            for channel in self._out
        ]
        bound = Cost(*divmod(max(ceil(solver.best_objective_bound - 0.01), 0), self._weight))
        return Solved(np.array(found, np.int64).reshape(-1, len(self._periods)), bound)

    def _pallets_leave_in_order(self) -> None:
        for channel in self._out:
            for pallet in channel:
                for sooner, later in pairwise(pallet):
                    self._model.add_implication(sooner, later)
            for front, behind in pairwise(channel):
                for t in self._periods:
                    self._model.add_implication(behind[t], front[t])

    def _by_sku(self) -> dict[int, list[list[Any]]]:
        pallets: dict[int, list[list[Any]]] = {k: [] for k in range(len(self._outlook.demand))}
        for skus, channel in zip(self._outlook.skus.tolist(), self._out, strict=True):
            for sku, pallet in zip(skus, channel, strict=False):
                pallets[sku].append(pallet)
        return pallets

    def _serve_orders(self, sku: int, pallets: list[list[Any]]) -> list[Any]:
        """Returns how many of the SKU's blockers are out of their channels after each period."""
        outlook, model = self._outlook, self._model
        held: list[Any] = [0]
        arrived: Any = 0
        for t, demand in enumerate(outlook.demand[sku].tolist()):
            pulled = sum(pallet[t] - (pallet[t - 1] if t else 0) for pallet in pallets)
            short = model.new_int_var(0, demand, "")
            extra = model.new_int_var(0, min(len(pallets), outlook.places), "")
            reused = model.new_int_var(0, demand if outlook.reuse else 0, "")
            fresh = model.new_int_var(0, min(demand, int(outlook.inflow[sku, : t + 1].sum())), "")
            model.add(pulled - extra + reused + fresh + short == demand)
            model.add(extra <= pulled)
            model.add(reused <= held[-1])
            arrived += int(outlook.inflow[sku, t]) - fresh
            model.add(arrived >= 0)
            held.append(held[-1] + extra - reused)
            self._short.append(short)
            self._extra.append(extra)
        return held[1:]
