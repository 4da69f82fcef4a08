"""Books the picks and drops that a vehicle has FINISHED, each once, and nothing else."""

from collections.abc import Iterator
from dataclasses import dataclass

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.runtime.errors import Reason, Refusal
from palletwise.vda5050.course import Course
from palletwise.vda5050.ids import CHARGE, PICK, Job, job_of
from palletwise.vda5050.states import FINISHED, State, as_reason
from palletwise.vda5050.troubles import shows

AGAIN_S = 2.0  # a person may have put the books right
MAX_OPEN = 8  # a sound vehicle has two at most
_INTO_STOCK = pb.TASK_KIND_STORE, pb.TASK_KIND_RELOCATE

Booking = rpc.PickUpRequest | rpc.FinishTaskRequest | rpc.GetTaskRequest


@dataclass
class _Open:
    loads: tuple[str, ...]
    doubt: str = ""
    again_s: float = 0


class Bookings:
    """A state lists an action until the next order, and a vehicle gets none while one is open.

    So a new link finds all that is not booked, and learns from lanes which of it is.
    """

    def __init__(self, vehicle: str, reads_load_ids: bool) -> None:
        self._vehicle, self._reads_load_ids = vehicle, reads_load_ids
        self._open: dict[Job, _Open] = {}
        self._settled: set[Job] = set()
        self._asked: Job | None = None
        self._unloaded = False

    def hear(self, state: State) -> None:
        done = (job_of(name) for name, it in state.actions.items() if it.status == FINISHED)
        marks = dict(found for found in done if found and found[0].kind != CHARGE)
        self._settled &= marks.keys()
        self._unloaded = state.loads == ()
        for entry in self._open.values():
            entry.loads = state.loads or entry.loads  # a person may have changed the pallet
        for job in sorted(marks.keys() - self._settled, key=lambda job: job.step):
            if len(self._open) < MAX_OPEN and not _was_sent_on(state, job, marks[job]):
                self._open.setdefault(job, _Open(state.loads or ()))

    def forget(self) -> None:
        self._open.clear()

    @property
    def doubts(self) -> Iterator[str]:
        return (it.doubt for it in self._open.values() if it.doubt)

    def waive(self, reason: str, course: Course) -> None:
        """A person has looked. What lanes still waits for must be booked, or it is done twice."""
        for job, entry in list(self._open.items()):
            if shows(reason, entry.doubt) and job != course.due:
                self._settle(job)

    def next(self, course: Course, now_s: float) -> Booking | None:
        for job, entry in list(self._open.items()):
            self._asked, task = job, course.task
            if job.task_id == task.task_id and job.kind == PICK and course.carries:
                self._settle(job)
            elif now_s < entry.again_s:
                continue
            elif job == course.due and job.kind == PICK:
                read = self._pallet_read(entry.loads, task.pallet.pallet)
                return rpc.PickUpRequest(task_id=job.task_id, vehicle=self._vehicle, pallet=read)
            elif job == course.due:
                lane = course.stops[job].place if task.kind in _INTO_STOCK else ""
                return rpc.FinishTaskRequest(task_id=job.task_id, vehicle=self._vehicle, lane=lane)
            else:
                return rpc.GetTaskRequest(task_id=job.task_id)
        self._asked = None
        return None

    def answered(self, request: Booking, answer: pb.Task | Refusal, now_s: float) -> None:
        """To the request that `next` gave last."""
        if not (job := self._asked):
            return
        about = f"its {job.kind} for task {job.task_id}"
        only_asked = isinstance(request, rpc.GetTaskRequest)
        if isinstance(answer, Refusal):
            fine = only_asked and answer.reason is Reason.NOT_FOUND  # the site is a new one
            words = f"lanes refuses to book {about}: {answer.message}"
        else:
            taken_off = job.kind == PICK and self._unloaded
            fine = not only_asked or answer.state == pb.TASK_STATE_DONE or taken_off
            advice = "Check its forks and the place, correct the stock, and resume the vehicle"
            words = f"it has finished {about}, but the task had changed by then. {advice}"
        if fine:
            self._settle(job)
        else:
            self._open[job].doubt, self._open[job].again_s = as_reason(words), now_s + AGAIN_S

    def _pallet_read(self, loads: tuple[str, ...], expected: str) -> str:
        """Unless it has read the pallet's id, lanes knows best which one was in front."""
        if expected in loads:
            return expected
        return as_reason(loads[0]) if loads and self._reads_load_ids else ""

    def _settle(self, job: Job) -> None:
        del self._open[job]
        self._settled.add(job)


def _was_sent_on(state: State, job: Job, mark: str) -> bool:
    """Then a link has settled the job before."""
    if not state.order:
        return False
    return mark != state.order.mark or job.step < state.order.step_of(state.base_end.sequence)
