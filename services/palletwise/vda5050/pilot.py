"""Stands between one vehicle and lanes. It knows no broker, no server and no clock."""

from typing import Any

import structlog

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.runtime.errors import Refusal
from palletwise.vda5050 import radio, troubles
from palletwise.vda5050.bookings import Booking, Bookings
from palletwise.vda5050.charging import Charging
from palletwise.vda5050.course import Course
from palletwise.vda5050.guide import Guide
from palletwise.vda5050.ids import CHARGE, DROP
from palletwise.vda5050.placing import Placing
from palletwise.vda5050.profiles import Profile
from palletwise.vda5050.radio import Publish, Radio
from palletwise.vda5050.states import Connection, State, as_reason
from palletwise.vda5050.topics import Address

BUSY_QUIET_S, QUIET_S = 3.0, 35.0  # then a state is asked for. One is due every 30 s.
REPORT_EVERY_S = 2.0  # at most, unless the vehicle's state in lanes changes
_LOST = {"OFFLINE": "it has gone offline", "CONNECTIONBROKEN": "its connection is broken"}

Request = Any  # to lanes, without the site's name

log = structlog.get_logger()


class Pilot:
    def __init__(self, address: Address, profile: Profile, publish: Publish) -> None:
        self.address, self._profile, name = address, profile, address.serial
        self._radio = Radio(address, profile, publish)
        self._guide, self._bookings = Guide(profile, self._radio), Bookings(name)
        self._placing, self._charging = Placing(address, profile), Charging(profile)
        self.course: Course | None = None  # None: lanes does not know the vehicle
        self.state: State | None = None  # None: there is none that can be trusted
        self.lost = ""  # why it is not connected
        self.heard_s = self._asked_s = self._reported_s = self._refused_s = -QUIET_S
        self._inherits = True  # another link may have told it things
        self._resuming = False  # a report of a failure may end the command before the pause
        self._waived: set[str] = set()
        self._booking: Booking | None = None

    def hear(self, state: State, now_s: float) -> bool:
        """Returns whether it has rejected an order."""
        if self.state and self.state.order_id != state.order_id:
            self._waived.clear()
        self.state, self.lost, self.heard_s = state, "", now_s
        self._radio.follow_version(state.version)
        self._bookings.hear(state)
        return self._guide.hear(state, now_s)

    def connect(self, connection: Connection) -> None:
        self._radio.follow_version(connection.version)
        self.lost = _LOST.get(connection.state, "")
        self.state, self._asked_s = None, -QUIET_S
        # If it had no order, its ids cannot show whether it has restarted since.
        if (sent := self._radio.unanswered) and not sent.before.order_id:
            self._guide.forget()

    def forget(self) -> None:
        """After a time in which the link has not steered."""
        self.state, self._asked_s, self._inherits = None, -QUIET_S, True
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
            self.state, self._asked_s = None, -QUIET_S

    def reached_step(self) -> int:
        """By its state, or 0. After a new order, its last node may still be one of the old."""
        state, course = self.state, self.course
        if not (state and course and state.order and state.position):
            return 0
        step = state.order.step_of(state.last.sequence)
        passed = state.coming is None or state.last.sequence < state.coming
        if not (passed and step > course.reached and course.holds(step, state.last.node)):
            return 0
        return step * (course.locate(state.position, step).off_m <= self._placing.tolerance_m)

    def decide(self, site: pb.Settings, now_s: float) -> tuple[Request | None, bool]:
        """With lanes' latest word. Returns what to tell lanes, and whether a new order went out."""
        state, course = self.state, self.course
        self._booking = self._bookings.next(course, now_s) if course else None
        if self._booking:
            return self._booking, False
        self._ask_if_quiet(site, now_s)
        if self.lost and course and not course.vehicle.silent:
            name = self.address.serial
            return rpc.ReportVehicleRequest(vehicle=name, silent=True, reason=self.lost), False
        if not state:
            self._radio.rest(now_s)
            return None, False
        if not course:
            return self._introduce(state, now_s), False
        if now_s < self._placing.settled_s:
            return None, False
        self._note_what_it_was_told(course, state)
        astray = self._placing.is_astray(course, state)
        trouble = troubles.fault_of(state, self._profile) or self._doubt(course, state)
        request = None if trouble else self._news(course, state, astray, site, now_s)
        trouble = trouble or self._hindrance(course, state, astray, now_s)
        request = request or self._report(course, state, trouble, now_s)
        sent = self._guide.steer(
            course,
            state,
            now_s,
            fit=not (trouble or isinstance(request, rpc.FailTaskRequest | rpc.FinishTaskRequest)),
            astray=astray,
            instant=self._instant(course, state, site),
        )
        return (request if now_s - self._refused_s >= REPORT_EVERY_S else None), sent

    def answered(self, request: Request, answer: Any, now_s: float) -> None:
        """`answer` may be a Refusal."""
        refusal = answer if isinstance(answer, Refusal) else None
        if self._booking and request is self._booking:
            self._bookings.answered(self._booking, refusal or answer.task, now_s)
        if not refusal and isinstance(request, rpc.PickUpRequest | rpc.FinishTaskRequest):
            self._guide.trust_again()
        if any(field.name.startswith("position") for field, _ in request.ListFields()):
            self._placing.answered(request, refusal, now_s)
        elif refusal and request is not self._booking:
            self._refused_s = now_s
            log.warning("refused", vehicle=self.address.serial, cause=str(refusal))

    def _ask_if_quiet(self, site: pb.Settings, now_s: float) -> None:
        """The state that says that it has arrived, or has finished, may have been lost."""
        state, course = self.state, self.course
        if self.lost or (state and not (state.automatic and course)):
            return
        usual_s = min(QUIET_S, site.vehicle_timeout_s / 3 or QUIET_S)
        if state and course and not self._is_expected_to_speak(course, state):
            quiet_s = usual_s
        else:
            quiet_s = min(BUSY_QUIET_S, usual_s)
        if now_s - max(self._asked_s, self.heard_s if state else -QUIET_S) >= quiet_s:
            self._asked_s = now_s
            self._radio.ask_for_state()

    def _is_expected_to_speak(self, course: Course, state: State) -> bool:
        has_work = bool(course.due) or course.reached < course.released
        return has_work and course.vehicle.state == pb.VEHICLE_STATE_READY and not state.charging

    def _introduce(self, state: State, now_s: float) -> Request | None:
        """A vehicle that works for another master control is left alone."""
        self._inherits = False
        ours = state.order and state.automatic and not state.idle
        self._radio.insist(radio.CANCEL if ours else None, state, now_s)
        if troubles.is_on_another_map(state, self._profile):
            return None
        return self._placing.register(state, troubles.fault_of(state, self._profile), now_s)

    def _note_what_it_was_told(self, course: Course, state: State) -> None:
        unsure = not state.order or course.vehicle.state == pb.VEHICLE_STATE_FAILED
        if course.due and (course.due in state.jobs or (self._inherits and unsure)):
            self._guide.told = course.due
        self._inherits = False

    def _doubt(self, course: Course, state: State) -> str:
        if course.vehicle.command == pb.COMMAND_RESUME:
            self._waived.add(course.vehicle.reason)
            self._bookings.waive(course.vehicle.reason, course)
            self._guide.trust_again()
        found = map(as_reason, troubles.doubts(course, state, self._may_have_done(course, state)))
        unwaived = (doubt for doubt in found if doubt not in self._waived)
        return next(self._bookings.doubts, "") or next(unwaived, "")

    def _may_have_done(self, course: Course, state: State) -> bool:
        """It was told its job, and its state no longer says what came of that."""
        job = course.due
        if not job or job.kind == CHARGE or job != self._guide.told or job in state.jobs:
            return False
        if not state.idle or self._radio.unanswered or state.position is None:
            return False
        # Nothing is released beyond a job, so one that is still on its way there has not done it.
        on_its_way = course.locate(state.position).off_m <= self._placing.tolerance_m
        return (
            not on_its_way or course.away_m(state.position, job.step) <= self._placing.tolerance_m
        )

    def _news(
        self, course: Course, state: State, astray: bool, site: pb.Settings, now_s: float
    ) -> Request | None:
        name, job = self.address.serial, course.due
        if not course.vehicle.manufacturer:
            maker = self.address.manufacturer
            return rpc.RegisterVehiclesRequest(vehicles=[name], manufacturer=maker)
        if job and job.kind != DROP and troubles.has_failed(course, state):
            reason = as_reason(troubles.failure_of(job, state))
            return rpc.FailTaskRequest(task_id=job.task_id, vehicle=name, reason=reason)
        if astray:
            return self._placing.move(course, state, site.rules.separation_m, now_s)
        return self._charging.end(course, state, site, now_s)

    def _instant(self, course: Course, state: State, site: pb.Settings) -> str | None:
        """A pause that began at the vehicle is ended only if a person says so."""
        command = course.vehicle.command
        self._resuming = state.paused and (
            command == pb.COMMAND_RESUME or (self._resuming and not command)
        )
        if state.paused:
            return radio.STOP_PAUSE if self._resuming else None
        if command == pb.COMMAND_PAUSE:
            return radio.START_PAUSE
        return radio.STOP_CHARGING if self._charging.should_stop(course, state, site) else None

    def _hindrance(self, course: Course, state: State, astray: bool, now_s: float) -> str:
        if astray:
            return self._placing.trouble(course)
        return self._guide.trouble(state, now_s) or troubles.lacks_height(course, self._profile)

    def _report(self, course: Course, state: State, trouble: str, now_s: float) -> Request | None:
        known, reason = course.vehicle, as_reason(trouble)
        condition = pb.VEHICLE_STATE_FAILED if trouble else pb.VEHICLE_STATE_READY
        if state.paused and not trouble:
            condition, reason = pb.VEHICLE_STATE_PAUSED, "it says that it is paused"
        may_pause = state.paused or self._radio.is_under_way(radio.START_PAUSE, state, now_s)
        resumed = known.command == pb.COMMAND_RESUME and not may_pause
        urgent = known.silent or known.state != condition or resumed
        charge = known.HasField("battery_percent") and int(known.battery_percent)
        stale = known.reason != reason or charge is False or charge != int(state.battery_percent)
        if not urgent and not (stale and now_s - self._reported_s >= REPORT_EVERY_S):
            return None
        if (known.state, known.reason) != (condition, reason):
            words = pb.VehicleState.Name(condition).removeprefix("VEHICLE_STATE_").lower()
            log.info(words, vehicle=known.vehicle, reason=reason)
        self._reported_s = now_s
        request = rpc.ReportVehicleRequest(
            vehicle=known.vehicle, battery_percent=state.battery_percent
        )
        if urgent or known.reason != reason:
            request.state, request.reason = condition, reason
        return request
