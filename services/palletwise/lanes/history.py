"""A site's past as an opening stock, and moves in and out."""

from collections.abc import Iterable, Iterator

from palletwise.api.lanes.v1 import resources_pb2 as pb


def unwind(
    stock: Iterable[pb.Pallet], newest_first: Iterable[pb.Change]
) -> tuple[list[pb.Pallet], Iterator[pb.Move]]:
    """Takes the changes back from today's stock, which is right however much history is kept."""
    pallets = {pallet.pallet: pallet for pallet in stock}
    moves: list[tuple[int, int, bytes]] = []  # serialised, as there may be millions
    for change in newest_first:
        name, task = change.pallet.pallet, change.task
        if change.kind == pb.CHANGE_KIND_PALLET_CHANGED:
            pallets[name] = change.before
        elif change.kind in (pb.CHANGE_KIND_PALLET_ADDED, pb.CHANGE_KIND_PALLET_REMOVED):
            if inbound := change.kind == pb.CHANGE_KIND_PALLET_ADDED:
                del pallets[name]
            else:
                pallets[name] = change.pallet
            time = task.request_time if task.task_id else change.time
            move = pb.Move(
                time=time,
                inbound=inbound,
                pallet=change.pallet,
                point=task.point,
                priority=task.priority,
            )
            order = task.sequence or change.sequence
            moves.append((time.ToNanoseconds(), order, move.SerializeToString()))
    opening = sorted(pallets.values(), key=lambda pallet: pallet.stack_sequence)
    return opening, (pb.Move.FromString(move) for _, _, move in sorted(moves))
