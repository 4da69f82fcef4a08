"""Writes a part of a course as an order, or as an update to one."""

from typing import Any, NamedTuple

from palletwise.api.lanes.v1.routes_pb2 import Waypoint
from palletwise.vda5050.course import AS_NEAR_M, Course, Position
from palletwise.vda5050.ids import CHARGE, PICK, Job, OrderId
from palletwise.vda5050.profiles import BARE_STITCH, SMALL_Y, Parameters, Profile
from palletwise.vda5050.states import Node, State

Fields = dict[str, Any]
_MANNER = {
    "orientation_rad": "orientation",
    "rotation_allowed": "rotationAllowed",
    "max_rotation_rad_s": "maxRotationSpeed",
    "min_height_m": "minHeight",
    "max_height_m": "maxHeight",
}


class Order(NamedTuple):
    order_id: OrderId
    update_id: int
    nodes: list[Fields]
    edges: list[Fields]
    last_released: Fields  # the node that the next update must repeat
    due: Job | None  # at that node, if this message releases it

    @property
    def base_end(self) -> Node:
        return Node(self.last_released["sequenceId"], self.last_released["nodeId"])

    def body(self) -> Fields:
        ids = {"orderId": str(self.order_id), "orderUpdateId": self.update_id}
        return ids | {"nodes": self.nodes, "edges": self.edges}


class Writer:
    def __init__(self, course: Course, state: State, profile: Profile) -> None:
        self._course, self._state, self._profile = course, state, profile
        self._map = profile.map or state.map_id
        self._deviation = SMALL_Y if SMALL_Y in profile.quirks else "allowedDeviationXY"
        self._left_out = {*profile.leave_out}
        if "orientation" in self._left_out:
            self._left_out.add("orientationType")
        self._jobs = {job.step: job for job in reversed(course.stops)}

    def new(self, step: int, position: Position, exact: bool) -> Order:
        """From a step at or just behind the vehicle, which may be off it (section 6.6.3.1)."""
        order_id, course = OrderId.new(step), self._course
        away_m, allowed_m = course.away_m(position, step), self._profile.allowed_deviation_m
        if step in self._jobs and away_m > (0 if exact else max(allowed_m, AS_NEAR_M)):
            return self._from_a_temporary_node(step, position)  # for a job, near is not enough
        first = self._node(order_id, step, course.at(step), self._jobs.get(step))
        if not first["actions"]:  # a vehicle rejects an order whose first node it does not match
            first["nodePosition"].pop("theta", None)
            if away_m > allowed_m + AS_NEAR_M / 5:
                first["nodePosition"][self._deviation] = round(away_m + 2 * AS_NEAR_M, 3)
        waits = step == course.released and not first["actions"]
        return self._on_from(order_id, 0, step, first, step if waits else self._last_step())

    def update(self, order_id: OrderId, step: int, stitch: Fields | None) -> Order:
        """From the end of the vehicle's base. `stitch` is that node as it was sent, if known."""
        stitch = stitch or self._node(order_id, step, self._course.at(step), None)
        if BARE_STITCH in self._profile.quirks:
            stitch = stitch | {"actions": []}
        # A node that is released may not get an action. The order ends there, and a new one has it.
        due = self._course.due
        ends = due and due.step == step and due not in self._state.jobs
        last = step if ends else self._last_step()
        return self._on_from(order_id, self._state.update_id + 1, step, stitch, last)

    def _from_a_temporary_node(self, step: int, position: Position) -> Order:
        order_id = OrderId.new(step - 1)
        here = Waypoint(node=str(order_id), x_m=position[0], y_m=position[1])
        first = self._node(order_id, step - 1, here, None)
        order = self._on_from(order_id, 0, step - 1, first, self._last_step())
        edge = order.edges[0]
        edge["edgeId"] = str(order_id)
        if "orientationType" not in edge:  # along this short edge, that would turn the vehicle
            edge.pop("orientation", None)
        return order

    def _last_step(self) -> int:
        course = self._course
        return min(course.last_step, course.released + self._profile.horizon_nodes)

    def _on_from(
        self, order_id: OrderId, update_id: int, first: int, node: Fields, last: int
    ) -> Order:
        course, nodes, edges = self._course, [node], []
        for step in range(first + 1, last + 1):
            waypoint = course.at(step)
            nodes.append(self._node(order_id, step, waypoint, self._jobs.get(step)))
            edge = _edge(waypoint, *nodes[-2:])
            edges.append({key: it for key, it in edge.items() if key not in self._left_out})
        fresh = course.released > first or (update_id == 0 and node["actions"])
        due = course.due if fresh else None
        return Order(order_id, update_id, nodes, edges, nodes[course.released - first], due)

    def _node(self, order_id: OrderId, step: int, waypoint: Waypoint, job: Job | None) -> Fields:
        position = {"x": waypoint.x_m, "y": waypoint.y_m, "mapId": self._map}
        if waypoint.HasField("theta_rad") and "theta" not in self._left_out:
            position["theta"] = waypoint.theta_rad
        if self._profile.allowed_deviation_m:
            position[self._deviation] = self._profile.allowed_deviation_m
        return {
            "nodeId": waypoint.node,
            "sequenceId": order_id.sequence_of(step),
            "released": step <= self._course.released,
            "nodePosition": position,
            "actions": [self._action(order_id, job)] if job else [],
        }

    def _action(self, order_id: OrderId, job: Job) -> Fields:
        profile, stop = self._profile, self._course.stops[job]
        if job.kind == CHARGE:
            return action("startCharging", order_id.action_id(job), "HARD", profile.start_charging)
        usual: Fields = {
            "stationType": "floor",
            "stationName": stop.place,
            "loadType": profile.load_type,
            "loadId": self._course.task.pallet.pallet,
        }
        if stop.HasField("lift_height_mm"):
            usual["height"] = stop.lift_height_mm / 1000
        kept = {key: value for key, value in usual.items() if key not in self._left_out}
        own = profile.pick if job.kind == PICK else profile.drop
        return action(job.kind, order_id.action_id(job), "HARD", {**kept, **own})


def action(kind: str, action_id: str, blocking: str, parameters: Parameters) -> Fields:
    listed = [{"key": key, "value": value} for key, value in parameters.items()]
    fields: Fields = {"actionType": kind, "actionId": action_id, "blockingType": blocking}
    return fields | {"actionParameters": listed} if listed else fields


def _edge(waypoint: Waypoint, start: Fields, end: Fields) -> Fields:
    edge = {
        "edgeId": waypoint.edge,
        "sequenceId": end["sequenceId"] - 1,
        "released": end["released"],
        "startNodeId": start["nodeId"],
        "endNodeId": end["nodeId"],
        "actions": [],
    }
    if waypoint.speed_limit_m_s:
        edge["maxSpeed"] = waypoint.speed_limit_m_s
    if waypoint.HasField("manner"):
        given = waypoint.manner.ListFields()
        edge |= {_MANNER[field.name]: value for field, value in given if field.name in _MANNER}
        if waypoint.manner.orientation_is_global:
            edge["orientationType"] = "GLOBAL"
    return edge
