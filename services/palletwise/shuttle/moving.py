"""Carries out moves that are facts. Unlike the checker, it asks only whether they were possible."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid
from palletwise.shuttle import periods
from palletwise.shuttle.units import Pool, described, is_meant

Place = tuple[str, int]  # a channel and a position; in staging "" and a number from 1


class Moved(NamedTuple):
    picks: list[tuple[pb.Move, pb.Pallet]]
    arrived: dict[Place, int]  # the period of each arrival that is now in the stock


def move_pallets(shift: pb.Shift, moves: Sequence[pb.Move], field: str) -> Moved:
    """Changes the shift's stock, staged pallets and arrivals."""
    rack, picks = _Rack(shift), []
    for i, move in enumerate(moves):
        pallet = rack.make(move, f"{field}[{i}]")
        if move.kind == pb.MOVE_KIND_PICK:
            picks.append((move, pallet))
    after, arrived = pb.Shift(), {}
    for channel, pallets in (*rack.channels.items(), ("", deque(rack.staged))):
        for position, pallet in enumerate(pallets, 1):
            pallet.channel, pallet.position = channel, position
            (after.stock if channel else after.staged).append(pallet)
            if id(pallet) in rack.came:
                arrived[channel, position] = rack.came[id(pallet)][1].period
    stored = {id(arrival) for _, arrival in rack.came.values()}
    after.arrivals.extend(it for it in shift.arrivals if id(it) not in stored)
    for name in ("stock", "staged", "arrivals"):
        shift.ClearField(name)
    shift.MergeFrom(after)
    return Moved(picks, arrived)


class _Rack:
    def __init__(self, shift: pb.Shift) -> None:
        self._fifo = shift.flow == pb.FLOW_FIFO
        self._depths = {channel.channel: channel.depth for channel in shift.channels}
        self.channels: dict[str, deque[pb.Pallet]] = {name: deque() for name in self._depths}
        for pallet in sorted(shift.stock, key=lambda pallet: pallet.position):
            self.channels[pallet.channel].append(pallet)
        self.staged = Pool(shift.staged)
        self._coming: dict[str, deque[pb.Arrival]] = {}  # by SKU
        for arrival in periods.in_order(shift.arrivals):
            self._coming.setdefault(arrival.sku, deque()).append(arrival)
        self.came: dict[int, tuple[pb.Pallet, pb.Arrival]] = {}  # by the pallet's identity

    def make(self, move: pb.Move, field: str) -> pb.Pallet:
        checks.member(move.kind, pb.MoveKind.DESCRIPTOR, f"{field}.kind")
        if not move.kind:
            raise invalid(f"{field}.kind", "is required")
        stores = move.kind == pb.MOVE_KIND_PUTAWAY
        pallet = self._arrive(move, field) if stores else self._take(move, field)
        if move.kind == pb.MOVE_KIND_STAGE:
            self.staged.add(pallet)
        elif stores or move.kind == pb.MOVE_KIND_RELOCATE:
            channel = self._channel(move.to_channel, f"{field}.to_channel")
            if len(channel) == self._depths[move.to_channel]:
                raise invalid(f"{field}.to_channel", f"channel {move.to_channel!r} was full")
            channel.insert(len(channel) if self._fifo else 0, pallet)
        return pallet

    def _arrive(self, move: pb.Move, field: str) -> pb.Pallet:
        coming = self._coming.get(move.sku, deque())
        index = next((i for i, it in enumerate(coming) if is_meant(it, move)), None)
        if index is None:
            raise invalid(f"{field}.sku", "this pallet is not among the arrivals")
        arrival = coming[index]
        del coming[index]
        names = "sku", "pallet", "lot", "expires", "held"
        pallet = pb.Pallet(received=arrival.date, **{it: getattr(arrival, it) for it in names})
        self.came[id(pallet)] = pallet, arrival
        return pallet

    def _take(self, move: pb.Move, field: str) -> pb.Pallet:
        if move.kind == pb.MOVE_KIND_PICK and not move.from_channel:
            if (pallet := self.staged.take(move)) is None:
                raise invalid(f"{field}.sku", "this pallet was not in staging")
            return pallet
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
