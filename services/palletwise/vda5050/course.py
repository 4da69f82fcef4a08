"""What lanes wants of one vehicle, and where a position lies on the road that is released to it."""

from collections.abc import Sequence
from math import dist
from typing import NamedTuple

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1 import routes_pb2
from palletwise.api.lanes.v1.lanes_pb2 import Instruction
from palletwise.api.lanes.v1.routes_pb2 import RouteStop, Waypoint
from palletwise.vda5050.ids import CHARGE, DROP, PICK, Job

AS_NEAR_M = 0.05
_KINDS = {
    routes_pb2.STOP_ACTION_PICK: PICK,
    routes_pb2.STOP_ACTION_DROP: DROP,
    routes_pb2.STOP_ACTION_CHARGE: CHARGE,
}

Position = tuple[float, float]


class Located(NamedTuple):
    step: int  # at which it stands, or that it has left last
    off_m: float  # from the released road


class Course:
    def __init__(self, told: Instruction, before: "Course | None") -> None:
        # A part of a message would keep all of that in memory, with the other vehicles' routes.
        told = Instruction.FromString(told.SerializeToString())
        self.vehicle, self.task, route = told.vehicle, told.task, told.route
        self.waypoints: Sequence[Waypoint] = (
            before.waypoints if before and told.same_waypoints else route.waypoints
        )
        self.version = route.release.route_version
        self.reached, self.released = route.release.reached_step, route.release.released_step
        self._first = self.waypoints[0].step if self.waypoints else 0
        self.stops: dict[Job, RouteStop] = {
            Job(self.task.task_id, _KINDS[stop.action], stop.step): stop
            for stop in route.stops
            if stop.action in _KINDS
            and (_KINDS[stop.action] == CHARGE) == (self.task.kind == pb.TASK_KIND_CHARGE)
        }
        first = next(iter(self.stops), None)
        # Nothing is released beyond a job, so there is at most one.
        self.due = first if first and first.step <= self.released else None

    @property
    def placed(self) -> bool:
        """Whether it is on the roads."""
        return bool(self.waypoints)

    @property
    def carries(self) -> bool:
        return self.task.state == pb.TASK_STATE_PICKED_UP

    @property
    def last_step(self) -> int:
        """Of its order. That ends with the drop, so that the next task can have its own."""
        drops = (job.step for job in self.stops if job.kind == DROP)
        return next(drops, self._first + len(self.waypoints) - 1)

    def at(self, step: int) -> Waypoint:
        return self.waypoints[step - self._first]

    def holds(self, step: int, node: str) -> bool:
        """Whether this step is released to it, is not behind it, and has this node."""
        return self.placed and self.reached <= step <= self.released and self.at(step).node == node

    def away_m(self, position: Position, step: int) -> float:
        return dist(position, self._spot(step))

    def locate(self, position: Position, since: int | None = None) -> Located:
        """Where the road passes a spot twice, the earlier step counts. That frees nothing."""
        steps = range(self.reached if since is None else since, self.released + 1)
        spots = [self._spot(step) for step in steps]
        gaps = list(map(_off_m, [position] * len(spots), spots, spots[1:] + spots[-1:]))
        least = min(gaps)
        i = next(i for i, gap in enumerate(gaps) if gap <= least + AS_NEAR_M)
        arrived = i + 1 < len(spots) and dist(position, spots[i + 1]) <= least + AS_NEAR_M
        return Located(steps[i + arrived], least)

    def _spot(self, step: int) -> Position:
        waypoint = self.at(step)
        return waypoint.x_m, waypoint.y_m


def _off_m(point: Position, start: Position, end: Position) -> float:
    along, offset = complex(*end) - complex(*start), complex(*point) - complex(*start)
    share = min(max((offset / along).real, 0), 1) if along else 0
    return abs(offset - share * along)
