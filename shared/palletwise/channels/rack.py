"""A shuttle rack on which a plan's moves are played, to draw it or to see what waits for what."""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb

Described = pb.Pallet | pb.Arrival | pb.Move


@dataclass(eq=False)
class Pallet:
    sku: str
    looks: tuple[str, ...]  # all that a move says of it
    expires: str
    held: bool
    arrives: str = ""  # its date and time, if it is an arrival with a time


class Rack:
    """The shift's stock after the `made` moves. The service has checked them, and the plan."""

    def __init__(self, shift: pb.Shift, made: Iterable[pb.Move]) -> None:
        self.lifo = shift.flow == pb.FLOW_LIFO
        # From the pick face.
        self.channels = {it.channel: deque[Pallet]() for it in channels_of(shift)}
        self.staged = [_pallet(it, it.held) for it in shift.staged]
        for it in sorted(shift.stock, key=lambda it: it.position):
            self.channels[it.channel].append(_pallet(it, it.held))
        self._coming: dict[tuple[str, ...], deque[Pallet]] = defaultdict(deque)
        for arrival in sorted(shift.arrivals, key=lambda it: (it.date, it.time, it.period)):
            self._coming[_looks(arrival)].append(_pallet(arrival, arrival.held))
        for move in made:
            self.play(move)

    def play(self, move: pb.Move) -> Pallet:
        """Returns the pallet that was moved."""
        pallet = self._take(move)
        if move.kind == pb.MOVE_KIND_STAGE:
            self.staged.append(pallet)
        elif move.to_channel:
            row = self.channels[move.to_channel]
            (row.appendleft if self.lifo else row.append)(pallet)
        return pallet

    def _take(self, move: pb.Move) -> Pallet:
        if move.from_channel:
            return self.channels[move.from_channel].popleft()
        looks = _looks(move)
        if move.kind == pb.MOVE_KIND_PUTAWAY:
            return self._coming[looks].popleft() if self._coming[looks] else _pallet(move)
        # A made move need not give the pallet's id or lot.
        alike = (it for it in self.staged if it.sku == move.sku)
        if pallet := min(alike, key=lambda it: (it.looks != looks, it.held), default=None):
            self.staged.remove(pallet)
        return pallet or _pallet(move)


def channels_of(shift: pb.Shift) -> list[pb.Channel]:
    """Each with its depth."""
    depth = shift.depth or max((pallet.position for pallet in shift.stock), default=1)
    names = [str(number) for number in range(1, shift.channel_count + 1)]
    names = names or list(dict.fromkeys(pallet.channel for pallet in shift.stock))
    listed = shift.channels or [pb.Channel(channel=name) for name in names]
    return [pb.Channel(channel=c.channel, depth=c.depth or depth, closed=c.closed) for c in listed]


def _looks(it: Described) -> tuple[str, ...]:
    return it.sku, it.pallet, it.lot, it.expires


def _pallet(it: Described, held: bool = False) -> Pallet:
    arrives = f"{it.date} {it.time}".strip() if isinstance(it, pb.Arrival) and it.time else ""
    return Pallet(it.sku, _looks(it), it.expires, held, arrives)
