"""Carries a plan out, move by move. It shares no code with the solvers, so it can catch them."""

from collections import Counter, deque
from collections.abc import Sequence

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb

_MODE_OF = {
    pb.MOVE_KIND_SET_ASIDE: pb.BLOCKERS_SET_ASIDE,
    pb.MOVE_KIND_STAGE: pb.BLOCKERS_STAGE,
    pb.MOVE_KIND_RELOCATE: pb.BLOCKERS_RELOCATE,
}

Load = tuple[str, str]  # the SKU, and the pallet's id or ""


class _Illegal(Exception):
    pass


def check(shift: pb.Shift, moves: Sequence[pb.Move]) -> pb.CheckPlanResponse:
    """`shift` has been through `validation.completed`."""
    run = _Run(shift)
    for index, move in enumerate(moves):
        try:
            run.make(move)
        except _Illegal as fault:
            return pb.CheckPlanResponse(fault=str(fault), fault_index=index)
    if run.coming:
        never = f"{len(run.coming)} arriving pallets are never stored"
        return pb.CheckPlanResponse(fault=never, fault_index=len(moves))
    return pb.CheckPlanResponse(
        legal=True,
        shortage_pallets=run.wanted.total(),
        extra_moves=sum(move.kind in _MODE_OF for move in moves),
        shortages=run.shortages(),
    )


class _Run:
    def __init__(self, shift: pb.Shift) -> None:
        self.shift, self.now = shift, 0
        self.open = {
            channel.channel: channel.depth for channel in shift.channels if not channel.closed
        }
        self.rack: dict[str, deque[Load]] = {channel.channel: deque() for channel in shift.channels}
        for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
            self.rack[pallet.channel].append((pallet.sku, pallet.pallet))
        self.staged: list[Load] = []
        self.coming = deque(sorted(shift.arrivals, key=lambda arrival: arrival.period))
        self.periods = {
            r.date: r.period for rows in (shift.demand, shift.arrivals) for r in rows if r.date
        }
        self.wanted: Counter[tuple[int, str]] = Counter()
        self.orders: Counter[tuple[int, str, str]] = Counter()
        for row in shift.demand:
            self.wanted[row.period, row.sku] += row.pallets
            self.orders[row.period, row.sku, row.order] += row.pallets
        self.ordered = self.wanted.copy()

    def make(self, move: pb.Move) -> None:
        if move.date and move.date not in self.periods:
            raise _Illegal(f"the shift has no period {move.date[:40]}")
        period = self.periods.get(move.date, move.period)
        if period < self.now:
            raise _Illegal("it goes back in time")
        self.now = period
        if move.kind == pb.MOVE_KIND_PUTAWAY:
            self._put(self._arrive(move), move.to_channel)
            return
        if self.coming and self.coming[0].period <= period:
            raise _Illegal("the period's arrivals must be stored first")
        if move.kind == pb.MOVE_KIND_PICK:
            self._pick(move)
        elif _MODE_OF.get(move.kind) != self.shift.blockers:
            raise _Illegal("this way of treating blockers does not allow the move")
        elif move.kind == pb.MOVE_KIND_RELOCATE:
            self._put(self._pull(move), move.to_channel)
        elif move.kind == pb.MOVE_KIND_STAGE:
            self.staged.append(self._pull(move))
            if len(self.staged) > self.shift.staging_places:
                raise _Illegal("every staging place is taken")
        else:
            self._pull(move)

    def shortages(self) -> list[pb.Shortage]:
        """A shortage is blocked as far as there are pallets that no earlier order claims."""
        unclaimed = Counter(pallet.sku for pallet in self.shift.stock)
        coming = deque(sorted(self.shift.arrivals, key=lambda arrival: arrival.period))
        dates = {period: date for date, period in self.periods.items()}
        found = []
        for (period, sku), ordered in sorted(self.ordered.items()):
            while coming and coming[0].period <= period:
                unclaimed[coming.popleft().sku] += 1
            short = self.wanted[period, sku]
            lacking = min(short, max(0, ordered - unclaimed[sku]))
            unclaimed[sku] = max(0, unclaimed[sku] - ordered)
            for cause, pallets in (
                (pb.SHORTAGE_CAUSE_BLOCKED, short - lacking),
                (pb.SHORTAGE_CAUSE_OUT_OF_STOCK, lacking),
            ):
                if pallets:
                    date = dates.get(period, "")
                    found.append(
                        pb.Shortage(sku=sku, period=period, date=date, pallets=pallets, cause=cause)
                    )
        return found

    def _arrive(self, move: pb.Move) -> Load:
        if not self.coming or self.coming[0].period != self.now:
            raise _Illegal("no pallet is due to arrive next in this period")
        arrival = self.coming.popleft()
        return _expect((arrival.sku, arrival.pallet), move, "the next arrival")

    def _pick(self, move: pb.Move) -> None:
        if move.from_channel:
            self._pull(move)
        elif staged := [load for load in self.staged if _is(load, move)]:
            self.staged.remove(min(staged))  # one without an id, if there is a choice
        else:
            raise _Illegal("the pallet is not in staging")
        if not self.wanted[self.now, move.sku]:
            raise _Illegal(f"no more of {move.sku!r} is ordered in this period")
        self.wanted[self.now, move.sku] -= 1
        if move.order:
            if not self.orders[self.now, move.sku, move.order]:
                raise _Illegal(f"order {move.order[:200]!r} needs no more of {move.sku!r} now")
            self.orders[self.now, move.sku, move.order] -= 1

    def _pull(self, move: pb.Move) -> Load:
        channel = self._channel(move.from_channel)
        if not channel:
            raise _Illegal(f"channel {move.from_channel!r} is empty")
        return _expect(
            channel.popleft(), move, f"the pallet at channel {move.from_channel!r}'s face"
        )

    def _put(self, load: Load, name: str) -> None:
        channel = self._channel(name)
        if len(channel) == self.open[name]:
            raise _Illegal(f"channel {name!r} is full")
        channel.insert(len(channel) if self.shift.flow == pb.FLOW_FIFO else 0, load)

    def _channel(self, name: str) -> deque[Load]:
        if name not in self.open:
            raise _Illegal(f"channel {name[:200]!r} is closed, or does not exist")
        return self.rack[name]


def _is(load: Load, move: pb.Move) -> bool:
    return load[0] == move.sku and move.pallet in ("", load[1])


def _expect(load: Load, move: pb.Move, what: str) -> Load:
    if not _is(load, move):
        raise _Illegal(f"{what} is {' '.join(load).strip()!r}")
    return load
