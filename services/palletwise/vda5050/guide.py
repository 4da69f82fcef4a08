"""Keeps a vehicle's order in line with its course.

What the vehicle has is always read from its state. An order that does not fit the course, or that
cannot be stitched to, is cancelled, and a new one starts where the vehicle then stands.
"""

from enum import Enum, auto

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.vda5050 import radio
from palletwise.vda5050.course import Course
from palletwise.vda5050.ids import CANCEL, START_PAUSE, STOP_PAUSE, OrderId
from palletwise.vda5050.orders import Order, Writer
from palletwise.vda5050.profiles import Profile
from palletwise.vda5050.radio import Radio
from palletwise.vda5050.states import FINISHED, Node, State

FIRST_REST_S, LONGEST_REST_S = 2.0, 300.0  # after a rejection. Each further one doubles the rest.
FRESH_S = 2.0  # less than a vehicle needs for a restart
MAX_STARTS = 4  # new orders in a row that bring the vehicle no further
MAX_LISTED = 200  # instant actions. Then an order of one node keeps an idle vehicle's state short.


class Leave(Enum):
    GO = auto()
    WAIT = auto()  # it keeps its order, and gets no more
    STOP = auto()  # its order is cancelled


class Guide:
    def __init__(self, profile: Profile, sender: Radio) -> None:
        self._profile, self._radio = profile, sender
        self._last: Order | None = None
        self._made_for: object = None  # the course of that order
        self._spoilt = False  # whatever order it has must be cancelled
        self._starts = self._start_step = 0
        self._exact = False  # it may be stricter about its first node than most vehicles
        self._rejection, self._rest_s, self._rests_until_s = "", FIRST_REST_S, 0.0

    def forget(self) -> None:
        """After a time in which another link may have steered."""
        self._last = self._made_for = self._radio.unanswered = None

    def hear(self, state: State, now_s: float) -> bool:
        """Returns whether the vehicle has rejected an order."""
        if not (error := self._radio.hear(state, now_s)):
            return False
        self._made_for = None
        if not _is_hindered(state):  # or the cause passes by itself
            self._spoilt, self._exact = True, not self._exact
            self._rest(f"it rejected its order: {error}", now_s)
        return True

    def trouble(self, state: State, now_s: float) -> str:
        """Why it gets no order just now."""
        if kind := self._radio.unheeded(now_s):
            return f"it does not carry out {kind}{_last_words(state)}"
        if (sent := self._radio.unanswered) and now_s - sent.since_s > radio.PATIENCE_S:
            self._radio.unanswered, self._spoilt = None, True
            self._rest(f"it does not accept its order{_last_words(state)}", now_s)
        return self._rejection if now_s < self._rests_until_s else ""

    def trust_again(self) -> None:
        self._rest_s, self._rests_until_s, self._starts = FIRST_REST_S, 0.0, 0
        self._exact = False

    def steer(
        self, course: Course, state: State, leave: Leave, instant: str | None, now_s: float
    ) -> Order | None:
        """`instant` is an action that it should carry out. Returns an order that is first sent."""
        if not state.automatic:
            self._radio.rest(now_s)
            return None
        cancelling = self._cancel_or_ask(course, state, leave, instant, now_s)
        paused = course.vehicle.command == pb.COMMAND_PAUSE
        if cancelling or paused or leave is not Leave.GO or _is_hindered(state):
            self._radio.hold_back(now_s)
        elif now_s - self._radio.heard_s > FRESH_S and _stands_at_a_job(course, state):
            pass  # restarted, it would take an update as a new order
        elif self._radio.unanswered:
            self._radio.repeat(now_s)
        elif (
            order := self._new(course, state, now_s) if state.idle else self._update(course, state)
        ):
            self._last, self._made_for = order, _outline(course)
            self._radio.send(order, state, now_s)
            return order
        return None

    def _cancel_or_ask(
        self, course: Course, state: State, leave: Leave, instant: str | None, now_s: float
    ) -> bool:
        """Returns whether its order is being cancelled."""
        if (sent := self._radio.unanswered) and not _still_holds(sent.order, course):
            self._radio.unanswered, self._spoilt = None, True
        may_keep = state.idle or (_fits(course, state) and leave is not Leave.STOP)
        cancel = self._spoilt or not may_keep
        self._spoilt &= not state.idle
        if cancel:
            self._radio.unanswered = self._made_for = None
        cancelling = cancel or self._radio.is_under_way(CANCEL, state)
        # Some vehicles drive to the next node to end a cancel, and cannot while they are paused.
        passes = instant == START_PAUSE or (instant == STOP_PAUSE and leave is not Leave.STOP)
        if cancelling and not (passes and state.runs(CANCEL)):
            instant = CANCEL if cancel else None
        self._radio.insist(instant, state, now_s)
        return cancelling

    def _new(self, course: Course, state: State, now_s: float) -> Order | None:
        if state.driving or state.position is None:
            return None
        step, job = course.locate(state.position).step, course.due
        if job and job in state.jobs and state.jobs[job].status == FINISHED:
            return None
        if course.reached < course.released or job:
            self._starts = self._starts + 1 if course.reached == self._start_step else 1
            self._start_step = course.reached
        elif not self._needs_an_empty_order(state):
            return None
        if self._starts > MAX_STARTS:
            self._starts = 0
            self._rest(f"it ends its orders without carrying them out{_last_words(state)}", now_s)
            return None
        return Writer(course, state, self._profile).new(step, state.position, self._exact)

    def _needs_an_empty_order(self, state: State) -> bool:
        """Without a load sensor, only the ids of an order can show that it has had no other."""
        return self._radio.listed >= MAX_LISTED or (state.loads is None and not state.order)

    def _update(self, course: Course, state: State) -> Order | None:
        assert state.order
        step = state.order.step_of(state.base_end.sequence)
        if step == course.released and self._made_for == _outline(course):
            return None
        there = [action for job, action in state.jobs.items() if job.step == step]
        if not all(action.ended for action in there):
            return None  # a vehicle might start a repeated action again
        last = self._last
        known = last and (last.order_id, last.base_end) == (state.order, state.base_end)
        if (not known and (there or step == state.order.first_step)) or any(
            action.status != FINISHED for action in there
        ):
            self._spoilt = True  # it stands there, so a new order loses no time
            return None
        stitch = last.last_released if last and known else None
        order = Writer(course, state, self._profile).update(state.order, step, stitch)
        return order if order.edges or state.has_horizon else None

    def _rest(self, words: str, now_s: float) -> None:
        self._rejection, self._rests_until_s = words, now_s + self._rest_s
        self._rest_s = min(2 * self._rest_s, LONGEST_REST_S)


def _stands_at_a_job(course: Course, state: State) -> bool:
    """Then the first node of its next message has an action."""
    steps = {job.step for job in (*state.jobs, course.due) if job}
    return course.reached in steps and not (state.idle and not course.due)


def _last_words(state: State) -> str:
    return "".join(f": {error}" for error in state.errors[-1:])


def _is_hindered(state: State) -> bool:
    """Vehicles reject orders at such times."""
    return bool(state.emergency_stop) or state.field_violation or state.charging or state.paused


def _outline(course: Course) -> object:
    return course.version, course.released, tuple(course.stops)


def _holds(order_id: OrderId, end: Node, course: Course) -> bool:
    return course.holds(order_id.step_of(end.sequence), end.node)


def _still_holds(order: Order, course: Course) -> bool:
    return _holds(order.order_id, order.base_end, course) and order.due in (None, course.due)


def _fits(course: Course, state: State) -> bool:
    """Whether all that is released on the vehicle is released in lanes."""
    if not (state.order and _holds(state.order, state.base_end, course)):
        return False
    end = state.order.step_of(state.base_end.sequence)
    return all(
        job == course.due if job.step <= end else state.has_horizon
        for job, action in state.jobs.items()
        if not action.ended
    )
