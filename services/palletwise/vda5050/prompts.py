"""When a quiet vehicle is asked for its state.

The state that says that it has arrived, or has finished, may have been lost. But a vehicle lists
each request in its states until its next order, so it is asked as seldom as will do.
"""

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.vda5050.course import Course
from palletwise.vda5050.states import State

BUSY_S, IDLE_S = 3.0, 35.0  # a state is due every 30 s
SHARE_OF_TIMEOUT = 0.6  # which leaves time to ask again


class Prompts:
    def __init__(self) -> None:
        self._asked_s, self._pause_s = 0.0, 0.0
        self._progress: object = None
        self._automatic = True  # by its last state

    def start_over(self) -> None:
        self._pause_s = 0

    def is_due(
        self,
        course: Course | None,
        state: State | None,
        heard_s: float,
        site: pb.Settings,
        now_s: float,
    ) -> bool:
        """If it is, the caller must ask."""
        longest_s = min(IDLE_S, SHARE_OF_TIMEOUT * site.vehicle_timeout_s or IDLE_S)
        quiet_s = 0.0
        self._automatic = state.automatic if state else self._automatic
        if not self._automatic or (state and not course):
            return False
        if state and course:
            busy = _is_expected_to_speak(course, state)
            quiet_s = min(BUSY_S, longest_s) if busy else longest_s
            command = course.vehicle.command
            progress = (course.reached, course.released, course.due, command) if busy else heard_s
            if progress != self._progress:
                self._progress, self._pause_s = progress, min(self._pause_s, BUSY_S)
        if (state and now_s - heard_s < quiet_s) or now_s - self._asked_s < self._pause_s:
            return False
        self._asked_s, self._pause_s = now_s, min(max(2 * self._pause_s, BUSY_S), longest_s)
        return True


def _is_expected_to_speak(course: Course, state: State) -> bool:
    if course.vehicle.command == pb.COMMAND_RESUME:
        return True
    has_work = bool(course.due) or course.reached < course.released
    return has_work and course.vehicle.state == pb.VEHICLE_STATE_READY and not state.charging
