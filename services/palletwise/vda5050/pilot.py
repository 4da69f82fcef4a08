"""Stands between one vehicle and lanes. It knows no broker, no server and no clock."""

from typing import Any

import structlog

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.runtime.errors import Refusal
from palletwise.vda5050 import troubles
from palletwise.vda5050.bookings import Booking, Bookings
from palletwise.vda5050.charging import Charging
from palletwise.vda5050.course import Course
from palletwise.vda5050.doubts import Doubts
from palletwise.vda5050.guide import Guide, Leave
from palletwise.vda5050.ids import CANCEL, DROP, PICK, START_PAUSE, STOP_CHARGING, STOP_PAUSE
from palletwise.vda5050.placing import Placement, Placing
from palletwise.vda5050.profiles import NO_LOAD_SENSOR, Profile
from palletwise.vda5050.prompts import Prompts
from palletwise.vda5050.radio import Publish, Radio
from palletwise.vda5050.reporting import Reporting
from palletwise.vda5050.states import Connection, State, as_reason
from palletwise.vda5050.topics import Address
from palletwise.vda5050.troubles import together

AFTER_REFUSAL_S = 2.0
_LOST = {"OFFLINE": "it has gone offline", "CONNECTIONBROKEN": "its connection is broken"}
_UNKNOWN_TO_OTHERS = "it is off its route, and the other vehicles do not keep away from it"

Request = Booking | Placement | rpc.FailTaskRequest  # to lanes, without the site's name

log = structlog.get_logger()


class Pilot:
    def __init__(self, address: Address, profile: Profile, publish: Publish) -> None:
        self.address, self._profile = address, profile
        self._radio = Radio(address, profile, publish)
        self._guide = Guide(profile, self._radio)
        self._bookings = Bookings(address.serial, profile.reads_load_ids)
        self._placing = Placing(address, profile)
        self._doubts = Doubts(self._radio, profile.reads_load_ids, self._placing.tolerance_m)
        self._charging, self._prompts, self._reporting = Charging(profile), Prompts(), Reporting()
        self.course: Course | None = None  # None: lanes does not know the vehicle
        self.state: State | None = None  # None: there is none that can be trusted
        self._lost = ""  # why it is not connected
        self._refused_s = -AFTER_REFUSAL_S
        self._inherits = True  # another link may have told it things
        self._resuming = False  # a report of a failure may end the command before the pause
        self._booking: Booking | None = None

    def hear(self, state: State, now_s: float) -> bool:
        """Returns whether it has rejected an order."""
        if NO_LOAD_SENSOR in self._profile.quirks:
            state = state._replace(loads=None)
        self.state, self._lost = state, ""
        self._radio.follow_version(state.version)
        self._bookings.hear(state)
        if rejected := self._guide.hear(state, now_s):
            self._doubts.note_rejection()
        return rejected

    def connect(self, connection: Connection) -> None:
        self._radio.follow_version(connection.version)
        self._lost = _LOST.get(connection.state, "")
        self._distrust_state()
        # If it had no order, its ids cannot show whether it has restarted since.
        if (sent := self._radio.unanswered) and not sent.before.order_id:
            self._guide.forget()

    def stand_by(self) -> None:
        """While another link steers. That one books what the vehicle finishes."""
        self._bookings.forget()

    def forget(self) -> None:
        """After a time in which the link has not steered."""
        self._distrust_state()
        self._inherits = True
        self._guide.forget()

    def instruct(self, told: rpc.Instruction | None) -> None:
        before, course = self.course, Course(told, self.course) if told else None
        self.course = course
        if not (before and course):
            return
        fell_silent = course.vehicle.silent and not before.vehicle.silent
        # A person may have moved it since its last state.
        put_down = course.placed and (not before.placed or course.reached > before.released)
        if fell_silent or put_down:
            self._distrust_state()

    def reached_step(self) -> int:
        """By its state, or 0. After a new order, its last node may still be one of the old."""
        state, course = self.state, self.course
        if not (state and course and state.order and state.position):
            return 0
        step = state.order.step_of(state.last.sequence)
        passed = state.coming is None or state.last.sequence < state.coming
        if not (passed and step > course.reached and course.holds(step, state.last.node)):
            return 0
        return step if course.locate(state.position, step).off_m <= self._placing.tolerance_m else 0

    def decide(self, site: pb.Settings, now_s: float) -> tuple[Request | None, bool]:
        """With lanes' latest word. Returns what to tell lanes, and whether a new order went out."""
        state, course = self.state, self.course
        if course and self._inherits:
            self._doubts.inherit(course)
        self._inherits = False
        self._booking = self._bookings.next(course, now_s) if course else None
        if self._booking:
            return self._booking, False
        if self._lost and course and not course.vehicle.silent:
            name = self.address.serial
            reason = as_reason(together(self._doubts.lasting, self._lost))
            return rpc.ReportVehicleRequest(vehicle=name, silent=True, reason=reason), False
        if not self._lost and self._prompts.is_due(course, state, self._radio.heard_s, site, now_s):
            self._radio.ask_for_state()
        if not state:
            self._radio.rest(now_s)
            return None, False
        if not course:
            return self._introduce(state, now_s), False
        if now_s < self._placing.settled_s:
            return None, False
        request, sent = self._drive(course, state, site, now_s)
        return (request if now_s - self._refused_s >= AFTER_REFUSAL_S else None), sent

    def answered(self, request: Request, answer: Any, now_s: float) -> None:
        """`answer` may be a Refusal."""
        refusal = answer if isinstance(answer, Refusal) else None
        if self._booking and request is self._booking:
            self._bookings.answered(self._booking, refusal or answer.task, now_s)
        elif any(field.name.startswith("position") for field, _ in request.ListFields()):
            self._placing.answered(request, refusal, now_s)
        elif refusal:
            self._refused_s = now_s
            log.warning("refused", vehicle=self.address.serial, cause=str(refusal))
        if refusal:
            return
        if isinstance(request, rpc.PickUpRequest | rpc.FinishTaskRequest):
            self._guide.trust_again()
        if isinstance(request, rpc.PickUpRequest | rpc.FailTaskRequest) and answer.task.sku:
            self._doubts.note_pick(failed=isinstance(request, rpc.FailTaskRequest))

    def _distrust_state(self) -> None:
        self.state = None
        self._prompts.start_over()

    def _introduce(self, state: State, now_s: float) -> Request | None:
        """A vehicle that works for another master control is left alone."""
        elsewhere = troubles.is_on_another_map(state, self._profile)
        abandoned = not elsewhere and self._placing.is_abandoned(state, now_s)
        self._radio.insist(CANCEL if abandoned else None, state, now_s)
        if elsewhere:
            return None
        return self._placing.register(state, troubles.fault_of(state, self._profile), now_s)

    def _drive(
        self, course: Course, state: State, site: pb.Settings, now_s: float
    ) -> tuple[Request | None, bool]:
        astray, doubt = self._placing.is_astray(course, state), self._doubt(course, state, now_s)
        trouble, request = together(doubt, troubles.fault_of(state, self._profile)), None
        if not (waits := bool(trouble or self._doubts.mismatch)):
            request = self._news(course, state, astray, site, now_s)
        elif trouble and astray and course.placed:
            trouble = together(trouble, _UNKNOWN_TO_OTHERS)
            request = self._mark(course, state, bool(doubt or self._doubts.mismatch), now_s)
        trouble = trouble or self._hindrance(course, state, astray, now_s)
        if astray or doubt:
            leave = Leave.STOP
        elif waits or trouble or isinstance(request, rpc.FailTaskRequest | rpc.FinishTaskRequest):
            leave = Leave.WAIT
        else:
            leave = Leave.GO
        may_pause = state.paused or self._radio.is_under_way(START_PAUSE, state)
        request = request or self._reporting.report(
            course.vehicle, state, trouble, may_pause, now_s
        )
        instant = self._instant(course, state, site, may_pause)
        if order := self._guide.steer(course, state, leave, instant, now_s):
            self._doubts.note_order(order.due)
        return request, bool(order)

    def _doubt(self, course: Course, state: State, now_s: float) -> str:
        if course.vehicle.command == pb.COMMAND_RESUME:
            self._doubts.waive(course.vehicle.reason, state)
            self._bookings.waive(course.vehicle.reason, course)
            self._guide.trust_again()
        doubt = self._doubts.review(course, state, now_s)
        return next(self._bookings.doubts, doubt)

    def _news(
        self, course: Course, state: State, astray: bool, site: pb.Settings, now_s: float
    ) -> Request | None:
        name, job = self.address.serial, course.due
        if not course.vehicle.manufacturer:
            maker = self.address.manufacturer
            return rpc.RegisterVehiclesRequest(vehicles=[name], manufacturer=maker)
        if job and job.kind != DROP and self._doubts.has_failed(course, state):
            reason = as_reason(troubles.failure_of(job, state))
            return rpc.FailTaskRequest(task_id=job.task_id, vehicle=name, reason=reason)
        if astray:
            return self._placing.move(course, state, site.rules.separation_m, now_s)
        return self._charging.end(course, state, site, now_s)

    def _mark(self, course: Course, state: State, in_doubt: bool, now_s: float) -> Request | None:
        """Lanes then gives its task to another vehicle, unless the pallet is picked up."""
        may_have_picked = in_doubt and course.due and course.due.kind == PICK
        if may_have_picked or troubles.is_on_another_map(state, self._profile):
            return None
        return self._placing.mark(course, state, now_s)

    def _instant(
        self, course: Course, state: State, site: pb.Settings, may_pause: bool
    ) -> str | None:
        """A pause that began at the vehicle is ended only if a person says so."""
        command = course.vehicle.command
        self._resuming = may_pause and (
            command == pb.COMMAND_RESUME or (self._resuming and not command)
        )
        if state.paused:
            return STOP_PAUSE if self._resuming else None
        if command == pb.COMMAND_PAUSE:
            return START_PAUSE
        return STOP_CHARGING if self._charging.should_stop(course, state, site) else None

    def _hindrance(self, course: Course, state: State, astray: bool, now_s: float) -> str:
        if astray:
            return self._placing.trouble(course)
        return self._guide.trouble(state, now_s) or troubles.lacks_height(course, self._profile)
