"""When a charge is over. startCharging is FINISHED once it has begun, so the battery tells."""

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1.resources_pb2 import Settings
from palletwise.vda5050.course import Course
from palletwise.vda5050.ids import CHARGE
from palletwise.vda5050.profiles import Profile
from palletwise.vda5050.states import FINISHED, State

GRACE_S = 10.0  # the current may need a moment to start
MARGIN_PERCENT = 10  # above the site's low level, or lanes would send it straight back


class Charging:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._off_since_s: float | None = None

    def should_stop(self, course: Course, state: State, site: Settings) -> bool:
        """A vehicle takes no order while it charges. One that has no work may go on charging."""
        if not state.charging:
            return False
        if _is_at_charger(course):
            return self._is_full(state, site)
        return course.released > course.reached or bool(course.due)

    def end(
        self, course: Course, state: State, site: Settings, now_s: float
    ) -> rpc.FinishTaskRequest | rpc.FailTaskRequest | None:
        action = state.jobs.get(course.due) if course.due else None
        off = _is_at_charger(course) and state.idle and not state.charging
        if not (off and (self._is_full(state, site) or (action and action.status == FINISHED))):
            self._off_since_s = None
            return None
        if self._off_since_s is None:
            self._off_since_s = now_s
        if not self._is_full(state, site) and now_s - self._off_since_s < GRACE_S:
            return None
        task_id, vehicle = course.task.task_id, course.vehicle.vehicle
        if (percent := state.battery_percent) >= _least_percent(site):
            return rpc.FinishTaskRequest(task_id=task_id, vehicle=vehicle, battery_percent=percent)
        reason = f"its charging stopped at {percent:.0f}%"
        return rpc.FailTaskRequest(task_id=task_id, vehicle=vehicle, reason=reason)

    def _is_full(self, state: State, site: Settings) -> bool:
        return state.battery_percent >= max(self._profile.charged_percent, _least_percent(site))


def _least_percent(site: Settings) -> float:
    return min(site.low_battery_percent + MARGIN_PERCENT, 100)


def _is_at_charger(course: Course) -> bool:
    return bool(course.due and course.due.kind == CHARGE and course.reached == course.due.step)
