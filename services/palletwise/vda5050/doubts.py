"""Whether a vehicle's forks and the books may differ. Then it stops until a person has looked."""

from math import inf
from typing import NamedTuple

from palletwise.vda5050.course import Course, Position
from palletwise.vda5050.ids import CHARGE, DROP, PICK, Job
from palletwise.vda5050.radio import Radio
from palletwise.vda5050.states import FAILED, FINISHED, State, as_reason
from palletwise.vda5050.troubles import DROP_FAILED, failure_of, first_of, shows

SENSOR_S = 3.0  # a load sensor may flicker, or lag behind the action's state
UNSEEN_S = 10.0  # too short to do a job, and then to be driven back from it
FAILURES_IN_A_ROW = 3  # of picks. Then its forks may be broken, and it would fail the whole queue.
_STREAK = f"{FAILURES_IN_A_ROW} picks in a row have failed"


class _Lasting(NamedTuple):
    """A doubt that outlasts the state that has caused it."""

    words: str
    stage: tuple[str, bool] | None  # then it also ends when a person books or ends the task


class Doubts:
    def __init__(self, radio: Radio, reads_load_ids: bool, tolerance_m: float) -> None:
        self._radio, self._reads_load_ids, self._tolerance_m = radio, reads_load_ids, tolerance_m
        self._told: Job | None = None  # the last job that may have got to the vehicle
        self._told_before: Job | None = None
        self._listed: Job | None = None  # the last job that surely has
        self._undone_s = -inf  # when a state last showed that it had not begun its job
        self._ended_by_hand = self._excused = ""  # ids of orders
        self._failures = 0
        self._lasting: _Lasting | None = None
        self.mismatch, self._mismatch_s, self._overruled = "", 0.0, ""

    @property
    def lasting(self) -> str:
        """It must stay at the start of the vehicle's reason, where a new link finds it."""
        return self._lasting.words if self._lasting else ""

    def inherit(self, course: Course) -> None:
        """Another link may have told it its job, and may have begun or ended a doubt."""
        self._told, self._undone_s, self._failures = course.due or self._told, -inf, 0
        shown, self._lasting = first_of(course.vehicle.reason), None
        if shown.startswith(_STREAK):
            self._lasting = _Lasting(shown, None)
        elif shown == _lost_words(course) or (course.carries and shown.startswith(DROP_FAILED)):
            self._lasting = _Lasting(shown, _stage(course))

    def note_order(self, due: Job | None) -> None:
        self._told_before, self._told = self._told, due or self._told

    def note_rejection(self) -> None:
        self._told = self._told_before

    def note_pick(self, failed: bool) -> None:
        self._failures = self._failures + 1 if failed else 0

    def waive(self, reason: str, state: State) -> None:
        """A person has resumed the vehicle. That ends only the doubt that lanes has shown."""
        if shows(reason, self.lasting):
            self._lasting, self._failures = None, 0
            self._excuse(state)
        if shows(reason, self.mismatch):
            self._overruled = self.mismatch

    def review(self, course: Course, state: State, now_s: float) -> str:
        """Returns the doubt. A `mismatch` that is too young to be one only holds orders back."""
        if course.due in state.jobs:
            self._told = self._listed = course.due
        if not state.automatic:
            self._ended_by_hand = state.order_id
        self._compare_loads(course, state, now_s)
        blind = state.loads is None or bool(self._overruled)
        if self._lasting and self._lasting.stage not in (None, _stage(course)):
            self._lasting = None
        if self.lasting == _lost_words(course) and not blind:
            self._lasting = None
        self._lasting = self._lasting or self._failure(course, state)
        unsure = blind and not (self._lasting or self._radio.unanswered)
        if unsure and self._may_have_done(course, state):
            self._lasting = _Lasting(_lost_words(course), _stage(course))
        if state.position is not None:
            self._undone_s = -inf if state.handling else self._radio.heard_s
        return self.lasting or (self.mismatch if now_s - self._mismatch_s >= SENSOR_S else "")

    def has_failed(self, course: Course, state: State) -> bool:
        """Of the job that is due. A cancel or manual mode makes it FAILED too, with no try."""
        job = course.due
        if not (job and job in state.jobs and state.jobs[job].status == FAILED):
            return False
        broken_off = state.cancelled or state.order_id == self._ended_by_hand
        return course.reached >= job.step and not broken_off

    def _failure(self, course: Course, state: State) -> _Lasting | None:
        job = course.due
        if not (job and self.has_failed(course, state)) or state.order_id == self._excused:
            return None
        if job.kind == DROP or (job.kind == PICK and state.loads):
            return _Lasting(as_reason(failure_of(job, state)), _stage(course))
        if job.kind == PICK and self._failures + 1 >= FAILURES_IN_A_ROW:
            return _Lasting(as_reason(f"{_STREAK}, and {failure_of(job, state)}"), None)
        return None

    def _may_have_done(self, course: Course, state: State) -> bool:
        """It was told its job, and its state does not say what came of that."""
        job = course.due
        if not job or job != self._told or job.kind == CHARGE:
            return False
        if not state.automatic:
            return True
        if not state.idle or state.position is None or self._accounts_for(job, course, state):
            return False
        watched = self._radio.heard_s - self._undone_s <= UNSEEN_S
        never_got_it = job != self._listed and _stayed(course, state)
        if not ((watched or never_got_it) and self._is_on_its_way(job, course, state.position)):
            return True
        if self._radio.heard_s > self._radio.ordered_s:  # or it may have got the order since
            self._excuse(state)
        return False

    def _accounts_for(self, job: Job, course: Course, state: State) -> bool:
        if job not in state.jobs:
            return bool(state.jobs)  # it remembers its last order, and that had no such job
        if state.jobs[job].status == FINISHED or state.order_id == self._excused:
            return True
        return course.reached < job.step if state.cancelled else self.has_failed(course, state)

    def _is_on_its_way(self, job: Job, course: Course, position: Position) -> bool:
        """Nothing is released beyond a job, but a person may have driven it back from there."""
        on_the_road = course.locate(position).off_m <= self._tolerance_m
        return on_the_road and course.away_m(position, job.step) > self._tolerance_m

    def _excuse(self, state: State) -> None:
        self._told, self._excused = None, state.order_id

    def _compare_loads(self, course: Course, state: State, now_s: float) -> None:
        loads, pallet, words = state.loads, course.task.pallet.pallet, ""
        if state.handling:
            self.mismatch = ""
            return
        if loads and not course.carries:
            words = "it carries a load that is not booked. Take that off, or book its pick-up"
        elif loads == () and course.carries:
            words = f"it reports no load, but should carry {pallet}. Finish or fail its task"
        elif loads and self._reads_load_ids and loads[0] and pallet not in loads:
            words = f"it should carry {pallet}, but reports the load {loads[0]}"
        words = as_reason(words)
        self._overruled = self._overruled if words == self._overruled else ""
        words = "" if words == self._overruled else words
        if words != self.mismatch:
            self.mismatch, self._mismatch_s = words, now_s


def _stayed(course: Course, state: State) -> bool:
    """Whether its last order has ended at the node where lanes has it, so it has had no other."""
    step = state.order.step_of(state.last.sequence) if state.order else None
    return step == course.reached and course.holds(course.reached, state.last.node)


def _stage(course: Course) -> tuple[str, bool]:
    return course.task.task_id, course.carries


def _lost_words(course: Course) -> str:
    job = f"{DROP if course.carries else PICK} of task {course.task.task_id}"
    advice = "If it has, report that to lanes. If not, resume the vehicle"
    return f"it has lost its order, and may have done the {job}. {advice}"
