"""Carries a plan out, move by move. It shares no code with the solvers, so it can catch them."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle import periods
from palletwise.shuttle.picking import Illegal, Picking, unfit
from palletwise.shuttle.units import Pool, Unit, described, is_meant

_MODE_OF = {
    pb.MOVE_KIND_SET_ASIDE: pb.BLOCKERS_SET_ASIDE,
    pb.MOVE_KIND_RELOCATE: pb.BLOCKERS_RELOCATE,
}

Channels = dict[str, deque[Unit]]  # each from its pick face
# Sees the channels at the end of a period, and the rows of demand that are short in it.
Watch = Callable[[Channels, list[int]], None]


@dataclass
class Outcome:
    """The rest counts only if there is no fault."""

    fault: str = ""
    fault_index: int = 0
    picked: list[int] = field(default_factory=list)  # by row of demand
    rows: dict[int, int] = field(default_factory=dict)  # by the index of a pick: the row it serves
    unshipped: list[Unit] = field(default_factory=list)
    rotation_faults: int = 0


def check(
    shift: pb.Shift, moves: Sequence[pb.Move], watch: Watch | None = None, whole: bool = True
) -> Outcome:
    """`shift` has been through `validation.completed`. A `whole` plan stores every arrival."""
    run = _Run(shift, watch)
    for index, move in enumerate(moves):
        try:
            run.make(move, index)
        except Illegal as fault:
            return Outcome(str(fault), index)
    if run.coming and whole:
        return Outcome(f"{len(run.coming)} arriving pallets are never stored", len(moves))
    run.note_kept_picks()
    run.close_periods_before(2**32)
    picking, shipped = run.picking, {id(unit) for unit in run.picking.units.values()}
    unshipped = [unit for unit in run.units if id(unit) not in shipped]
    faults = _rotation_faults(shift, run, unshipped) if shift.HasField("rotation_days") else 0
    return Outcome("", 0, picking.picked, picking.rows, unshipped, faults)


class _Run:
    def __init__(self, shift: pb.Shift, watch: Watch | None) -> None:
        self.shift, self.watch, self.now, self.only_kept = shift, watch, 0, True
        self.open = {it.channel: it.depth for it in shift.channels if not it.closed}
        self.rack: Channels = {channel.channel: deque() for channel in shift.channels}
        stock = sorted(shift.stock, key=lambda pallet: pallet.position)
        for pallet in stock:
            self.rack[pallet.channel].append(pallet)
        self.staged = Pool[Unit](shift.staged)
        self.coming = deque(periods.in_order(shift.arrivals))
        self.units: list[Unit] = [*stock, *self.staged, *self.coming]
        self.calendar = periods.Calendar(shift)
        self.picking, self.shipped_freely = Picking(shift), list[Unit]()
        self.kept_picks: list[int] = []
        self.waiting = deque(sorted(range(len(shift.demand)), key=lambda i: shift.demand[i].period))

    def make(self, move: pb.Move, index: int) -> None:
        period = self.calendar.period_of(move)
        if period is None:
            raise Illegal(f"the shift has no period {str(periods.moment(move))[:40]}")
        if move.kept and not self.only_kept:
            raise Illegal("the kept moves must come first")
        if not move.kept:
            self.note_kept_picks()
            if period < self.now:
                raise Illegal("its period is earlier than that of the move before it")
            self.now, self.only_kept = period, False
            self.close_periods_before(period)
        if move.kind == pb.MOVE_KIND_PUTAWAY:
            self._put(self._arrive(move, period), move.to_channel)
        elif self.coming and self.coming[0].period <= period:
            raise Illegal("the period's arrivals must be stored first")
        elif move.kind == pb.MOVE_KIND_PICK:
            unit = self._pull(move) if move.from_channel else self._unstage(move)
            self.picking.add(index, move, period, unit)
            self.shipped_freely += [] if move.kept else [unit]
        elif move.kind == pb.MOVE_KIND_STAGE and self.shift.HasField("staging_places"):
            self.staged.add(self._pull(move))
            if self.staged.size > self.shift.staging_places:
                raise Illegal("every staging place is taken")
        elif _MODE_OF.get(move.kind) != self.shift.blockers:
            raise Illegal("this way of treating blockers does not allow the move")
        elif move.kind == pb.MOVE_KIND_RELOCATE:
            self._put(self._pull(move), move.to_channel)
        else:
            self._pull(move)

    def note_kept_picks(self) -> None:
        if self.only_kept:
            self.kept_picks = list(self.picking.picked)

    def close_periods_before(self, period: int) -> None:
        demand, short = self.shift.demand, []
        while self.waiting and demand[self.waiting[0]].period < period:
            row = self.waiting.popleft()
            short += [row] * (self.picking.picked[row] < demand[row].pallets)
        if short and self.watch:
            self.watch(self.rack, short)

    def _arrive(self, move: pb.Move, period: int) -> Unit:
        if not self.coming or self.coming[0].period != period:
            raise Illegal("no pallet is due to arrive next in this period")
        return _expect(self.coming.popleft(), move, "the next arrival")

    def _unstage(self, move: pb.Move) -> Unit:
        if (unit := self.staged.take(move)) is None:
            raise Illegal("the pallet is not in staging")
        return unit

    def _pull(self, move: pb.Move) -> Unit:
        channel = self._channel(move.from_channel)
        if not channel:
            raise Illegal(f"channel {move.from_channel!r} is empty")
        what = f"the pallet at channel {move.from_channel!r}'s face"
        return _expect(channel.popleft(), move, what)

    def _put(self, unit: Unit, name: str) -> None:
        channel = self._channel(name)
        if len(channel) == self.open[name]:
            raise Illegal(f"channel {name!r} is full")
        channel.insert(len(channel) if self.shift.flow == pb.FLOW_FIFO else 0, unit)

    def _channel(self, name: str) -> deque[Unit]:
        if name not in self.open:
            raise Illegal(f"channel {name[:200]!r} is closed, or does not exist")
        return self.rack[name]


def _expect(unit: Unit, move: pb.Move, what: str) -> Unit:
    if not is_meant(unit, move):
        raise Illegal(f"{what} is {described(unit)}")
    return unit


def _rotation_faults(shift: pb.Shift, run: _Run, unshipped: list[Unit]) -> int:
    """The pallets that some order could have had, and that are too much older than a shipped one.
    Lots that are ordered by name take no part, nor do kept moves."""
    rows = defaultdict(list)
    for row, kept in zip(shift.demand, run.kept_picks, strict=True):
        if row.pallets > kept and not row.departed:
            rows[row.sku].append(row)
    closed = {channel.channel for channel in shift.channels if channel.closed}
    named = {(row.sku, row.lot) for alike in rows.values() for row in alike if row.lot}
    by_expiry = {it.sku for it in run.units if it.expires}

    def day(unit: Unit) -> int:
        came = unit.date if isinstance(unit, pb.Arrival) else unit.received
        text = unit.expires if unit.sku in by_expiry else came
        return (
            date.fromisoformat(text).toordinal()
            if text and (unit.sku, unit.lot) not in named
            else 0
        )

    youngest: dict[str, int] = defaultdict(int)
    for unit in run.shipped_freely:
        youngest[unit.sku] = max(youngest[unit.sku], day(unit))
    old = Counter(
        (it.sku, it.expires, it.period if isinstance(it, pb.Arrival) else 0)
        for it in unshipped
        if 0 < day(it) < youngest[it.sku] - shift.rotation_days
        and not (it.held or (isinstance(it, pb.Pallet) and it.channel in closed))
    )
    return sum(
        count
        for (sku, expires, period), count in old.items()
        if any(
            not unfit(pb.Arrival(expires=expires, period=period), row, shift.start_date)
            for row in rows[sku]
        )
    )
