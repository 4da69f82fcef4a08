"""Why a vehicle may not go on, in words for a person. Where it can, the vehicle says it itself."""

from palletwise.runtime.checks import MAX_TEXT
from palletwise.vda5050.course import Course
from palletwise.vda5050.ids import CHARGE, DROP, PICK, Job
from palletwise.vda5050.profiles import Profile
from palletwise.vda5050.states import State

NAMED = 3  # of its errors
DROP_FAILED = "its drop failed"
_FAILED = {PICK: "its pick failed", DROP: DROP_FAILED, CHARGE: "its start of charging failed"}
_ALSO = ". Also, "


def together(*troubles: str) -> str:
    return _ALSO.join(filter(None, troubles))


def first_of(reason: str) -> str:
    return reason.partition(_ALSO)[0]


def shows(reason: str, trouble: str) -> bool:
    """Whether a reason in lanes, which may have been cut short, starts with a trouble."""
    return bool(trouble) and reason.startswith(trouble[: MAX_TEXT // 2])


def fault_of(state: State, profile: Profile) -> str:
    """One that the vehicle reports, and that ends when it no longer does."""
    fatal = "; ".join([str(error) for error in state.errors if error.fatal][:NAMED])
    if state.emergency_stop:
        found = f"its emergency stop is active ({state.emergency_stop})"
    elif not state.automatic:
        found = f"it is in {state.mode} mode"
    elif state.position is None:
        found = "it reports no position"
    elif is_on_another_map(state, profile):
        found = f"it is on the map {state.map_id!r}, and not on {profile.map!r}"
    elif any(error.fatal for error in state.errors):
        return fatal or "it reports a fatal error"
    else:
        return ""
    return f"{found}: {fatal}" if fatal else found


def is_on_another_map(state: State, profile: Profile) -> bool:
    return profile.map not in ("", state.map_id)


def failure_of(job: Job, state: State) -> str:
    """For an action that has FAILED."""
    action_id = state.order.action_id(job) if state.order else ""
    own = [it for it in state.errors if it.refers_to("actionId") == action_id]
    others = [it for it in state.errors if it.refers_to("actionId") is None]
    words = filter(None, (state.jobs[job].result, *map(str, (own or others)[-NAMED:])))
    return f"{_FAILED[job.kind]}: {'; '.join(words) or 'it gives no reason'}"


def lacks_height(course: Course, profile: Profile) -> str:
    """Without a height, a vehicle would push the pallet into the stack."""
    job = course.due
    if not job or job.kind == CHARGE or "height" in profile.leave_out:
        return ""
    if course.stops[job].HasField("lift_height_mm"):
        return ""
    return f"it cannot be told how high to lift, as the SKU {course.task.sku} has no height_mm"
