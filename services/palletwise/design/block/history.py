"""Past moves as flows that can be played on any floor."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.design.v1 import block_pb2 as pb
from palletwise.design.block.clocks import Floats, Wholes, WorkClock
from palletwise.design.block.rates import around_one
from palletwise.design.block.run import Move, OpeningPallet, in_order, joined
from palletwise.design.block.simulator import Flows, past_flows
from palletwise.floor.batches import stacking
from palletwise.floor.plan import Plan
from palletwise.floor.rows import Rows
from palletwise.floor.world import DAY_US, NONE
from palletwise.runtime import checks
from palletwise.runtime.errors import Refusal, invalid


@dataclass
class Names:
    """Numbers the lanes and points of a history as they come."""

    lanes: dict[str, int] = field(default_factory=dict)
    points: dict[tuple[str, bool], int] = field(default_factory=dict)
    fields: list[str] = field(default_factory=list)  # where each point first stands

    def lane(self, name: str, field: str, or_overflow: bool = False) -> int:
        return self.lanes.setdefault(name, len(self.lanes))

    def dock(self, name: str, inbound: bool, field: str) -> int:
        if (name, inbound) not in self.points:
            checks.text(name, field)
            self.points[name, inbound] = len(self.fields)
            self.fields.append(field)
        return self.points[name, inbound]


@dataclass(frozen=True)
class History:
    flows: Flows  # with the numbers of `names` for its places
    names: Names
    sku_of: Wholes  # by row of goods: the index of its SKU in the study
    making_us: Floats  # by row of goods: the mean calendar time to make a pallet, or 0

    @classmethod
    def read(
        cls, given: pb.BlockFlows, rates: Sequence[pb.BlockSku], rules: floor_pb2.Rules
    ) -> "History":
        """Checks it too. `rates` are its SKUs by calendar day."""
        names, skus = Names(), [stacking(sku) for sku in rates]
        flows = past_flows(names, rules, skus, given.opening_stock, given.moves)
        listed, sku_of = {sku.sku: i for i, sku in enumerate(skus)}, np.full(len(flows.goods), NONE)
        for name, rows in (("moves", flows.moves), ("opening_stock", flows.opening)):
            for row, first in zip(*np.unique(rows["goods"], return_index=True), strict=True):
                if (sku := getattr(given, name)[first].sku) not in listed:
                    message = f"{sku!r} is not among the SKUs, so its height is unknown"
                    raise invalid(f"{name}[{first}].sku", message)
                sku_of[row] = sku_of[flows.goods[row].sku] = listed[sku]
        if flows.moves[0].time_us == flows.moves[-1].time_us:
            raise invalid("moves", "all have the same time; a study needs moves over a period")
        per_day = np.array([sku.production_per_day or np.inf for sku in rates])
        return cls(flows, names, sku_of, DAY_US / per_day[sku_of])

    @property
    def start_us(self) -> int:
        return int(self.flows.moves[0].time_us)

    @property
    def days(self) -> float:
        return int(self.flows.moves[-1].time_us - self.start_us) / DAY_US

    def draw(self, spread: float, clock: WorkClock, rng: np.random.Generator) -> Rows[Move]:
        """The moves on the vehicles' clock, with the pallets of each batch made one by one."""
        recorded, moves = self.flows.moves, joined([self.flows.moves])
        # In the hour that the end of summer time repeats, the moves keep their order.
        moves["time_us"] = np.maximum.accumulate(clock.shows(recorded["time_us"]))
        [made] = np.nonzero(moves["inbound"] & (self.making_us[moves["goods"]] > 0))
        if not len(made):
            return moves
        keys = np.stack([recorded[name][made] for name in ("point", "goods", "time_us")])
        order = np.lexsort(keys)
        made, keys = made[order], keys[:, order]
        [firsts] = np.nonzero(np.append(True, np.diff(keys).any(axis=0)))
        sizes = np.diff(firsts, append=len(made))
        takes_us = self.making_us[moves["goods"][made]] * around_one(rng, spread, len(made))
        takes_us *= clock.share
        takes_us[firsts[sizes == 1]] = 0  # a single pallet's time is the one that was recorded
        so_far_us = takes_us.cumsum()
        after_us = so_far_us - np.repeat((so_far_us - takes_us)[firsts], sizes)
        moves["time_us"][made] += np.minimum(after_us, 36_500 * DAY_US).round().astype(np.int64)
        return in_order(moves)

    def points_on(self, plan: Plan, by_name: bool) -> Wholes:
        """The floor's place for each point that the moves name.

        Unless `by_name`, names that the floor lacks are dealt out to its points in their order.
        """
        places = np.zeros(len(self.names.points), np.int64)
        for inbound in (True, False):
            named = {name: n for (name, way), n in self.names.points.items() if way == inbound}
            try:
                for name, number in named.items():
                    places[number] = plan.dock(name, inbound, self.names.fields[number])
            except Refusal:
                if by_name:
                    raise
                kind = floor_pb2.POINT_KIND_INBOUND if inbound else floor_pb2.POINT_KIND_OUTBOUND
                in_turn = [named[name] for name in sorted(named, key=_natural)]
                places[in_turn] = np.resize(plan.points(kind), len(named))
        return places

    def opening_on(self, plan: Plan, drawn: Rows[OpeningPallet]) -> Rows[OpeningPallet] | None:
        """The opening stock in the lanes that it names, if the floor has them all."""
        try:
            lanes = [plan.lane(name, "", or_overflow=True) for name in self.names.lanes]
        except Refusal:
            return None
        opening = drawn.copy()
        opening["lane"] = np.array([*lanes, NONE])[opening["lane"]]  # NONE is -1, and so stays
        return opening

    def mean_stock(self, skus: int) -> Floats:
        """Of each SKU, if no move had to wait."""
        moves, opening = self.flows.moves, self.flows.opening
        left = (moves[-1].time_us - moves["time_us"]) / (self.days * DAY_US)
        gained = np.where(moves["inbound"], left, -left)
        stock = np.bincount(self.sku_of[moves["goods"]], gained, skus)
        stock += np.bincount(self.sku_of[opening["goods"]], minlength=skus)
        return stock.astype(float).clip(0)


def _natural(name: str) -> str:
    """OUT2 comes before OUT10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
