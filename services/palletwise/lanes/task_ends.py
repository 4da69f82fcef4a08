"""Where a task's pallet comes from and goes to. Each kind of task keeps that in other fields."""

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.store.state import changed

GIVEN = pb.TASK_KIND_TRANSFER, pb.TASK_KIND_RELOCATE  # the caller names both places
FROM_OUTSIDE = pb.TASK_KIND_STORE, pb.TASK_KIND_TRANSFER  # the pallet is not in stock
FROM_STOCK = pb.TASK_KIND_FETCH, pb.TASK_KIND_RELOCATE
INTO_STOCK = pb.TASK_KIND_STORE, pb.TASK_KIND_RELOCATE


def source_of(task: pb.Task) -> str:
    return task.from_place or (task.point if task.kind == pb.TASK_KIND_STORE else task.lane)


def target_of(task: pb.Task) -> str:
    """Empty for a pallet that has no lane."""
    if task.kind in GIVEN:
        return task.to_place
    return task.lane if task.kind == pb.TASK_KIND_STORE else task.point


def lane_filled_by(task: pb.Task) -> str:
    """Where it is promised room, or ""."""
    return target_of(task) if task.kind in INTO_STOCK and task.lane else ""


def headed_for(task: pb.Task, lane: str) -> pb.Task:
    """A store or a relocation with another lane for its pallet."""
    return changed(task, **{"lane" if task.kind == pb.TASK_KIND_STORE else "to_place": lane})
