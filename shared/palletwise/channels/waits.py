"""Which earlier moves each move of a plan depends on, if several drivers share the plan."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.channels.rack import Pallet, Rack, channels_of


@dataclass
class _Place:
    """A channel, or the staging places. Moves are known by their index."""

    free: int  # places that no move has to clear first
    cleared_by: deque[int] = field(default_factory=deque)  # the moves that cleared the others
    last_out: int | None = None
    last_in: int | None = None

    def take_room(self) -> int | None:
        """The move that made this room, if one did."""
        self.free -= 1
        return self.cleared_by.popleft() if self.free < 0 and self.cleared_by else None


def waits(shift: pb.Shift, made: Sequence[pb.Move], moves: Sequence[pb.Move]) -> Iterator[set[int]]:
    """For each of `moves`, the indexes of those that must be done before it can be."""
    rack, brought_by = Rack(shift, made), dict[Pallet, int]()
    staging = _Place(shift.staging_places - len(rack.staged))
    channels = {
        it.channel: _Place(it.depth - len(rack.channels[it.channel])) for it in channels_of(shift)
    }
    for i, move in enumerate(moves):
        pallet = rack.play(move)
        needed, brought_by[pallet] = [brought_by.get(pallet)], i
        if source := channels.get(move.from_channel):
            needed.append(source.last_out)
            source.last_out = i
            source.cleared_by.append(i)
        elif move.kind == pb.MOVE_KIND_PICK:
            staging.cleared_by.append(i)
        if target := channels.get(move.to_channel):
            # Under LIFO it would stand in front of a pallet that has still to be pulled.
            needed += target.last_in, target.take_room(), target.last_out if rack.lifo else None
            target.last_in = i
        elif move.kind == pb.MOVE_KIND_STAGE:
            needed.append(staging.take_room())
        yield {other for other in needed if other is not None and other != i}
