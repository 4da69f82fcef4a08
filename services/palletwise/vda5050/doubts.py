"""Whether a vehicle's forks and the books may differ. Then it stops until a person has looked."""

from typing import NamedTuple

from palletwise.vda5050.course import Course, Position
from palletwise.vda5050.ids import CHARGE, DROP, PICK, Job
from palletwise.vda5050.profiles import NO_LOAD_SENSOR, Profile
from palletwise.vda5050.states import State, as_reason
from palletwise.vda5050.troubles import DROP_FAILED, failure_of, has_failed

SENSOR_S = 3.0  # a load sensor may flicker, or lag behind the action's state
UNSEEN_S = 10.0  # too short to do a job, and then to be driven back from it
ON_THE_NODE_M = 0.1
FAILURES_IN_A_ROW = 3  # of picks. Then its forks may be broken, and it would fail the whole queue.
_STREAK = f"{FAILURES_IN_A_ROW} picks in a row have failed"


class _Lasting(NamedTuple):
    """A doubt that no later state can end."""

    words: str
    stage: tuple[str, bool] | None  # then it also ends when a person books or ends the task


class Doubts:
    def __init__(self, profile: Profile, tolerance_m: float) -> None:
        self._profile, self._tolerance_m = profile, tolerance_m
        self._told: Job | None = None  # the last job that may have got to the vehicle
        self._told_before: Job | None = None
        self._listed: Job | None = None  # the last job that surely has
        self._undone_s = -UNSEEN_S  # when a state last showed that it had not begun its job
        self._failures, self._excused_order = 0, ""
        self._lasting: _Lasting | None = None
        self.mismatch, self._mismatch_s, self._overruled = "", 0.0, ""

    def inherit(self, course: Course) -> None:
        """Another link may have told it its job, and may have had a doubt."""
        self._told, self._undone_s = course.due or self._told, -float("inf")
        shown = course.vehicle.reason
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

    def waive(self, seen: str, state: State) -> None:
        """A person has resumed the vehicle. That ends only the doubt that lanes has shown."""
        if self._lasting and self._lasting.words == seen:
            self._lasting, self._told, self._failures = None, None, 0
            self._excused_order = state.order_id
        if seen and self.mismatch == seen:
            self._overruled = seen

    def review(
        self, course: Course, state: State, heard_s: float, now_s: float, order_travels: bool
    ) -> str:
        """Returns the doubt. A `mismatch` that is too young to be one only holds orders back."""
        if self._lasting and self._lasting.stage not in (None, _stage(course)):
            self._lasting = None
        if course.due in state.jobs:
            self._told = self._listed = course.due
        self._lasting = self._lasting or self._failure(course, state)
        if not self._lasting and not order_travels and self._may_have_done(course, state, heard_s):
            self._lasting = _Lasting(_lost_words(course), _stage(course))
        if state.position is not None:
            self._undone_s = -float("inf") if state.handling else heard_s
        if not state.handling:
            self._compare_loads(course, state, now_s)
        if self._lasting:
            return self._lasting.words
        return self.mismatch if now_s - self._mismatch_s >= SENSOR_S else ""

    def _failure(self, course: Course, state: State) -> _Lasting | None:
        job = course.due
        if not (job and has_failed(course, state)) or state.order_id == self._excused_order:
            return None
        if job.kind == DROP or (job.kind == PICK and self._loads(state)):
            return _Lasting(as_reason(failure_of(job, state)), _stage(course))
        if job.kind == PICK and self._failures + 1 >= FAILURES_IN_A_ROW:
            return _Lasting(as_reason(f"{_STREAK}, and {failure_of(job, state)}"), None)
        return None

    def _may_have_done(self, course: Course, state: State, heard_s: float) -> bool:
        """It was told its job, and neither its state nor a sensor says what came of that."""
        job = course.due
        if not job or job != self._told or job.kind == CHARGE or self._loads(state) is not None:
            return False
        if state.jobs or not state.idle or state.position is None:
            return False
        if state.automatic and self._is_still_on_its_way(course, job, state.position, heard_s):
            self._told = None
            return False
        return True

    def _is_still_on_its_way(
        self, course: Course, job: Job, position: Position, heard_s: float
    ) -> bool:
        """Nothing is released beyond a job, but a person may have driven it back from there."""
        on_the_road = course.locate(position).off_m <= self._tolerance_m
        if not on_the_road or course.away_m(position, job.step) <= self._tolerance_m:
            return False
        unmoved = job != self._listed and course.away_m(position, course.reached) <= ON_THE_NODE_M
        return unmoved or heard_s - self._undone_s <= UNSEEN_S

    def _compare_loads(self, course: Course, state: State, now_s: float) -> None:
        loads, pallet, words = self._loads(state), course.task.pallet.pallet, ""
        if loads and not course.carries:
            words = "it carries a load that is not booked. Take that off, or book its pick-up"
        elif loads == () and course.carries:
            words = f"it reports no load, but should carry {pallet}. Finish or fail its task"
        elif loads and self._profile.reads_load_ids and loads[0] and pallet not in loads:
            words = f"it should carry {pallet}, but reports the load {loads[0]}"
        words = as_reason(words)
        self._overruled = self._overruled if words == self._overruled else ""
        words = "" if words == self._overruled else words
        if words != self.mismatch:
            self.mismatch, self._mismatch_s = words, now_s

    def _loads(self, state: State) -> tuple[str, ...] | None:
        return None if NO_LOAD_SENSOR in self._profile.quirks else state.loads


def _stage(course: Course) -> tuple[str, bool]:
    return course.task.task_id, course.carries


def _lost_words(course: Course) -> str:
    job = f"{DROP if course.carries else PICK} of task {course.task.task_id}"
    advice = "If it has, book that. If not, resume it"
    return f"it has lost its order, and may have done the {job}. {advice}"
