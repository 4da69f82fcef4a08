"""A shift that is under way: what the moves made so far have left of its stock and its demand."""

from collections import defaultdict, deque
from collections.abc import Sequence

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import counted, some
from palletwise.shuttle import periods
from palletwise.shuttle.check import check, described, is_meant, staged_index


def resume(shift: pb.Shift) -> list[str]:
    """Brings the shift to where its `made` moves have left it, and returns warnings.

    They are facts: an order that is gone, or a hold that came later, does not undo a pick.
    """
    if not shift.made:
        return []
    _move_pallets(shift, shift.made, "shift.made")
    calendar = periods.Calendar(shift)
    rows: dict[tuple[str, str | int | None], list[pb.Demand]] = defaultdict(list)
    for row in shift.demand:
        rows[row.sku, row.order or row.period].append(row)
        rows[row.sku, row.period] += [row] if row.order else []
    picks = [move for move in shift.made if move.kind == pb.MOVE_KIND_PICK]
    unwanted, begun = [], set[int]()
    for pick in picks:
        period = calendar.period_of(pick)
        lacking = [row for row in rows[pick.sku, pick.order or period] if row.pallets]
        if not lacking:
            unwanted.append(pick)
            continue
        row = min(
            lacking, key=lambda it: (it.period != period, it.lot not in ("", pick.lot), not it.lot)
        )
        row.pallets -= 1
        begun |= {row.period} if row.period == period else set()
    _close_periods(shift, begun)
    return _unwanted(unwanted) + _departed(shift)


def keep(shift: pb.Shift) -> list[str]:
    """Cuts the `kept` moves short at the first that cannot be made, and returns warnings."""
    calendar, count = periods.Calendar(shift), len(shift.kept)
    for move in shift.kept:
        move.kept = True
    outcome = check(shift, shift.kept)
    warnings = []
    if outcome.fault and outcome.fault_index < count:
        del shift.kept[outcome.fault_index :]
        warnings.append(
            f"Only the first {outcome.fault_index:,} of {counted(count, 'move')} could be kept. "
            f"The next is no longer possible: {outcome.fault}. Stop the driver there."
        )
    for move in shift.kept:
        move.period = calendar.period_of(move) or 0
        move.date, move.time = calendar.moments.get(move.period, ("", ""))
    return warnings


def after_kept(shift: pb.Shift) -> tuple[pb.Shift, list[int]]:
    """What is left to plan, and what the kept moves pick for each row of demand."""
    if not shift.kept:
        return shift, [0] * len(shift.demand)
    rest = pb.Shift()
    rest.CopyFrom(shift)
    del rest.arrivals[:]
    stored = sum(move.kind == pb.MOVE_KIND_PUTAWAY for move in shift.kept)
    coming = periods.in_order(shift.arrivals)
    rest.arrivals.extend(coming[:stored])
    picked = check(rest, shift.kept).picked
    _move_pallets(rest, shift.kept, "shift.kept")
    rest.arrivals.extend(coming[stored:])
    for row, pallets in zip(rest.demand, picked, strict=True):
        row.pallets -= pallets
    return rest, picked


def _move_pallets(shift: pb.Shift, moves: Sequence[pb.Move], field: str) -> None:
    rack = _Rack(shift)
    for i, move in enumerate(moves):
        checks.member(move.kind, pb.MoveKind.DESCRIPTOR, f"{field}[{i}].kind")
        rack.make(move, f"{field}[{i}]")
    stock = []
    for channel, pallets in rack.channels.items():
        for position, pallet in enumerate(pallets, 1):
            pallet.channel, pallet.position = channel, position
            stock.append(pallet)
    coming = [arrival for arrival in shift.arrivals if id(arrival) not in rack.stored]
    after = pb.Shift(stock=stock, staged=rack.staged, arrivals=coming)
    for name in ("stock", "staged", "arrivals"):
        shift.ClearField(name)
    shift.MergeFrom(after)


class _Rack:
    def __init__(self, shift: pb.Shift) -> None:
        self._fifo = shift.flow == pb.FLOW_FIFO
        self._depths = {channel.channel: channel.depth for channel in shift.channels}
        self.channels: dict[str, deque[pb.Pallet]] = {name: deque() for name in self._depths}
        for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
            self.channels[pallet.channel].append(pallet)
        self.staged = list(shift.staged)
        self._coming: dict[tuple[str, str], deque[pb.Arrival]] = defaultdict(deque)
        self._arrivals = periods.in_order(shift.arrivals)  # which keeps their ids alive
        for arrival in self._arrivals:
            self._coming[arrival.sku, arrival.pallet].append(arrival)
        self.stored: set[int] = set()

    def make(self, move: pb.Move, field: str) -> None:
        if not move.kind:
            raise invalid(f"{field}.kind", "is required")
        stores = move.kind == pb.MOVE_KIND_PUTAWAY
        pallet = self._arrive(move, field) if stores else self._take(move, field)
        if move.kind == pb.MOVE_KIND_STAGE:
            pallet.channel, pallet.position = "", 0
            self.staged.append(pallet)
        elif stores or move.kind == pb.MOVE_KIND_RELOCATE:
            channel = self._channel(move.to_channel, f"{field}.to_channel")
            if len(channel) == self._depths[move.to_channel]:
                raise invalid(f"{field}.to_channel", f"channel {move.to_channel!r} was full")
            channel.insert(len(channel) if self._fifo else 0, pallet)

    def _arrive(self, move: pb.Move, field: str) -> pb.Pallet:
        coming = self._coming[move.sku, move.pallet]
        if not coming:
            raise invalid(f"{field}.sku", "this pallet is not among the arrivals")
        self.stored.add(id(it := coming.popleft()))
        facts = {name: getattr(it, name) for name in ("sku", "pallet", "lot", "expires", "held")}
        return pb.Pallet(received=it.date, **facts)

    def _take(self, move: pb.Move, field: str) -> pb.Pallet:
        if move.kind == pb.MOVE_KIND_PICK and not move.from_channel:
            if (index := staged_index(self.staged, move)) is None:
                raise invalid(f"{field}.sku", "this pallet was not in staging")
            return self.staged.pop(index)
        channel = self._channel(move.from_channel, f"{field}.from_channel")
        if not channel or not is_meant(channel[0], move):
            found = f"had {described(channel[0])} at its pick face" if channel else "was empty"
            advice = "The stock must be as it was before the first of these moves"
            raise invalid(f"{field}.sku", f"channel {move.from_channel!r} {found}. {advice}")
        return channel.popleft()

    def _channel(self, name: str, field: str) -> deque[pb.Pallet]:
        if name not in self.channels:
            raise invalid(field, f"there is no channel {name[:200]!r}")
        return self.channels[name]


def _close_periods(shift: pb.Shift, begun: set[int]) -> None:
    """The crew has left a period behind if it has picked for a later one. But it works ahead of the
    clock, so a new order may leave sooner, and still be in time."""
    current, start = max(begun, default=0), periods.Moment(shift.start_date, shift.start_time)
    for row in shift.demand:
        if row.period < current and row.pallets:
            if row.time and shift.start_time:
                row.departed |= periods.Moment(row.date or shift.start_date, row.time) < start
            else:
                row.departed |= not row.time or row.period in begun


def _unwanted(picks: list[pb.Move]) -> list[str]:
    names = [
        f"{it.pallet or it.sku!r}" + f" of order {it.order!r}" * bool(it.order) for it in picks
    ]
    text = (
        f"No order needs {counted(len(picks), 'pallet')} that the crew has already picked: "
        f"{some(dict.fromkeys(names), 5, str)}. The plan does not bring any back."
    )
    return [text] if picks else []


def _departed(shift: pb.Shift) -> list[str]:
    gone = dict.fromkeys(periods.name(row) for row in shift.demand if row.departed and row.pallets)
    text = (
        f"The work has gone past {some(gone, 3, str)}, so what was not picked there stays short. "
        "If a truck is still there, give the time now as the start, or a later departure."
    )
    return [text] if gone else []
