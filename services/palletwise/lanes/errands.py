"""The tasks that the service makes itself: to charge, and to park."""

from palletwise.api.common.v1.floor_pb2 import POINT_KIND_CHARGER
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.trips import drive_us
from palletwise.lanes import entries
from palletwise.lanes.advisor import Advisor
from palletwise.lanes.controller import Controller
from palletwise.lanes.hall import Hall
from palletwise.lanes.rows import is_ready
from palletwise.store.state import changed, stamp


def send_idle_away(site: Hall, advisor: Advisor) -> None:
    """After all the work that can start has started."""
    idle = {name for name, stored in site.vehicles.edits() if stored is not None}
    for name in advisor.in_need_of_charge():
        vehicle = site.vehicles[name]
        task = site.tasks.get(vehicle.task_id)
        can_go = is_ready(vehicle) and (not task or site.gives_way(task))
        if can_go and (charger := advisor.charger_for(name)):
            _send(site, advisor, name, pb.TASK_KIND_CHARGE, charger)
            idle.update(it.vehicle for it in site.vehicles.values() if it.place == charger)
    for name in sorted(idle):
        vehicle = site.vehicles[name]
        if vehicle.task_id or not is_ready(vehicle):
            continue
        should_park = site.rules.park_when_idle or _in_the_way(site, advisor, vehicle)
        if should_park and (parking := advisor.parking_for(name)):
            _send(site, advisor, name, pb.TASK_KIND_PARK, parking)


def send_to_charge(site: Hall, advisor: Advisor, controller: Controller) -> None:
    """With traffic control, where the way to parking is the end of each route and no task."""
    for name in advisor.in_need_of_charge():
        vehicle = site.vehicles[name]
        if is_ready(vehicle) and not vehicle.task_id and (found := controller.to_charger(name)):
            _assign(site, advisor, name, pb.TASK_KIND_CHARGE, *found)


def pause(site: Hall, failed: pb.Task) -> None:
    """Keeps all vehicles from the point of a failed errand for a while."""
    if failed.kind in entries.ERRANDS and (pause_s := site.settings.failed_point_pause_s):
        resume = stamp(site.now_ns + pause_s * 10**9)
        paused = pb.PausedPoint(point=failed.point, resume_time=resume, reason=failed.reason)
        site.paused_points.put(failed.point, paused)
        for vehicle in map(site.vehicle, list(site.vehicles)):
            task = site.tasks.get(vehicle.task_id)
            if task and task.point == failed.point != vehicle.place:
                entries.end(site, task, pb.TASK_STATE_CANCELLED, "another vehicle has failed there")


def resume(site: Hall) -> None:
    for paused in site.paused_points.values():
        if paused.resume_time.ToNanoseconds() <= site.now_ns:
            site.paused_points.remove(paused.point)
            site.reconsider_vehicles()


def note_progress(site: Hall, advisor: Advisor, vehicle: pb.Vehicle) -> None:
    """A vehicle on its way to parking has reported a new place. Work may call it from there."""
    if (task := site.tasks.get(vehicle.task_id)) and site.gives_way(task):
        left_mm = round(1000 * site.plan.distance_m(vehicle.place, task.point))
        due = stamp(site.now_ns + 1000 * drive_us(advisor.policy, left_mm))
        site.tasks.put(task.task_id, changed(task, due_time=due))


def _in_the_way(site: Hall, advisor: Advisor, vehicle: pb.Vehicle) -> bool:
    on_charger = site.plan.kinds.get(site.plan.numbers[vehicle.place]) == POINT_KIND_CHARGER
    return on_charger and advisor.is_full(vehicle.place)


def _send(
    site: Hall, advisor: Advisor, vehicle: str, kind: pb.TaskKind.ValueType, point: str
) -> None:
    way_mm = advisor.way_mm(vehicle, point)
    entries.call_off_parking(site, vehicle, "its vehicle goes to charge")
    _assign(site, advisor, vehicle, kind, point, way_mm)


def _assign(
    site: Hall, advisor: Advisor, vehicle: str, kind: pb.TaskKind.ValueType, point: str, way_mm: int
) -> None:
    task = pb.Task(
        task_id=entries.new_task_id(site),
        kind=kind,
        point=point,
        approach_m=way_mm / 1000,
        request_time=stamp(site.now_ns),
        sequence=site.sequence + 1,
    )
    entries.assign(site, task, vehicle, drive_us(advisor.policy, way_mm))
