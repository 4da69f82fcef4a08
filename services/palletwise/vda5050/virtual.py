"""A plain VDA 5050 vehicle. It drives straight from node to node, and starts and stops at once."""

from dataclasses import dataclass, field
from math import atan2, dist
from typing import Any

Fields = dict[str, Any]
FULL_CHARGE_S = 600.0
PERCENT_PER_M = 0.004
NEAR_M = 0.1


@dataclass
class VirtualVehicle:
    x: float
    y: float
    speed_m_s: float
    handling_s: float
    loaded: bool = False
    battery_percent: float = 100.0
    map_id: str = "floor"
    theta: float = 0.0
    paused: bool = False
    charging: bool = False
    driving: bool = False
    order_id: str = ""
    update_id: int = 0
    last: tuple[str, int] = "", 0
    nodes: list[Fields] = field(default_factory=list)  # still to reach, each after its edge
    edges: list[Fields] = field(default_factory=list)
    actions: dict[str, Fields] = field(default_factory=dict)  # their states, by id
    instant_actions: list[Fields] = field(default_factory=list)
    errors: list[Fields] = field(default_factory=list)
    running: Fields | None = None
    left_s: float = 0.0
    has_news: bool = True  # so its state should be sent

    def take_order(self, order: Fields) -> None:
        self.has_news = True
        if (order["orderId"], order["orderUpdateId"]) == (self.order_id, self.update_id):
            return
        if fault := self._objection(order):
            about = {"orderId": order["orderId"], "orderUpdateId": str(order["orderUpdateId"])}
            self._complain(*fault, about)
            return
        first, *nodes = order["nodes"]
        if is_new := order["orderId"] != self.order_id:
            self.actions, self.instant_actions = {}, []
        for node in self.nodes:
            for action in () if node["released"] else node["actions"]:
                del self.actions[action["actionId"]]
        self.order_id, self.update_id, self.errors = order["orderId"], order["orderUpdateId"], []
        self.nodes = [node for node in self.nodes if node["released"]] + nodes
        self.edges = [edge for edge in self.edges if edge["released"]] + order["edges"]
        for node in order["nodes"] if is_new else nodes:
            self.actions |= {it["actionId"]: _status(it, "WAITING") for it in node["actions"]}
        if is_new:
            self._arrive(first)

    def take_instant_actions(self, message: Fields) -> None:
        for action in message["actions"]:
            kind, done = action["actionType"], True
            if kind in ("startPause", "stopPause"):
                self.paused = kind == "startPause"
            elif kind == "stopCharging":
                self.charging = False
            elif kind == "cancelOrder":
                done = self._cancel(action)
            else:
                done = kind == "stateRequest"
            self.instant_actions.append(_status(action, "FINISHED" if done else "FAILED"))
        self.has_news = True

    def advance(self, seconds: float) -> None:
        if self.charging:
            self.battery_percent = min(self.battery_percent + 100 * seconds / FULL_CHARGE_S, 100)
        while seconds > 0 and not self.paused and (self.running or self._may_drive()):
            seconds = self._handle(seconds) if self.running else self._drive(seconds)
        driving = not (self.paused or self.running) and self._may_drive()
        self.has_news |= driving != self.driving
        self.driving = driving

    def state(self) -> Fields:
        """Without its header."""
        self.has_news = False
        position = {"x": self.x, "y": self.y, "theta": self.theta, "mapId": self.map_id}
        return {
            "orderId": self.order_id,
            "orderUpdateId": self.update_id,
            "lastNodeId": self.last[0],
            "lastNodeSequenceId": self.last[1],
            "nodeStates": [_brief(node, "nodeId") for node in self.nodes],
            "edgeStates": [_brief(edge, "edgeId") for edge in self.edges],
            "actionStates": [*self.actions.values(), *self.instant_actions],
            "agvPosition": position | {"positionInitialized": True},
            "loads": [{"loadType": "EPAL"}] * self.loaded,
            "driving": self.driving,
            "paused": self.paused,
            "batteryState": {"batteryCharge": self.battery_percent, "charging": self.charging},
            "operatingMode": "AUTOMATIC",
            "errors": self.errors,
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        }

    def _objection(self, order: Fields) -> tuple[str, str] | None:
        """By figure 8 of the standard."""
        first = order["nodes"][0]
        if self.charging:
            return "orderError", "it is charging"
        if order["orderId"] == self.order_id:
            base = [(it["nodeId"], it["sequenceId"]) for it in self.nodes if it["released"]]
            if order["orderUpdateId"] < self.update_id:
                return "orderUpdateError", "it has a later update"
            if (first["nodeId"], first["sequenceId"]) != [self.last, *base][-1]:
                return "orderUpdateError", "the update does not start at the end of the base"
        elif self.nodes or self.running:
            return "orderError", "it still has an order"
        elif dist((self.x, self.y), _spot(first)) > (
            first["nodePosition"].get("allowedDeviationXY") or NEAR_M
        ):
            return "noRouteError", "it is not at the first node"
        return None

    def _complain(self, kind: str, description: str, about: dict[str, str]) -> None:
        references = [{"referenceKey": key, "referenceValue": it} for key, it in about.items()]
        error = {"errorType": kind, "errorLevel": "WARNING", "errorDescription": description}
        self.errors = [*self.errors[-4:], error | {"errorReferences": references}]

    def _cancel(self, action: Fields) -> bool:
        if not (self.nodes or self.running):
            self._complain("noOrderToCancel", "it has no order", {"actionId": action["actionId"]})
            return False
        self.nodes, self.edges, self.running, self.driving = [], [], None, False
        for status in self.actions.values():
            if status["actionStatus"] != "FINISHED":
                status["actionStatus"] = "FAILED"
        return True

    def _may_drive(self) -> bool:
        return bool(self.nodes) and self.nodes[0]["released"] and not self.charging

    def _drive(self, seconds: float) -> float:
        """Returns the time that is left over, as `_handle` does."""
        (x, y), speed_m_s = _spot(self.nodes[0]), self.speed_m_s
        speed_m_s = min(speed_m_s, self.edges[0].get("maxSpeed", speed_m_s))
        away_m = dist((self.x, self.y), (x, y))
        way_m = min(away_m, speed_m_s * seconds)
        self.battery_percent = max(self.battery_percent - way_m * PERCENT_PER_M, 0)
        self.theta = atan2(y - self.y, x - self.x) if away_m else self.theta
        if way_m < away_m:
            self.x += (x - self.x) * way_m / away_m
            self.y += (y - self.y) * way_m / away_m
            return 0
        self.x, self.y = x, y
        del self.edges[0]
        self._arrive(self.nodes.pop(0))
        return seconds - way_m / speed_m_s

    def _arrive(self, node: Fields) -> None:
        self.last, self.has_news = (node["nodeId"], node["sequenceId"]), True
        for action in node["actions"][:1]:  # the link sends no more than one
            self.running, self.left_s = self.actions[action["actionId"]], self.handling_s
            self.actions[action["actionId"]]["actionStatus"] = "RUNNING"

    def _handle(self, seconds: float) -> float:
        assert self.running
        self.left_s -= seconds
        if self.left_s > 0:
            return 0
        action, self.running, self.has_news = self.running, None, True
        self.finish(action)
        return -self.left_s

    def finish(self, action: Fields) -> None:
        """Carries out an action whose time is up, and sets its state."""
        kind = action["actionType"]
        action["actionStatus"] = "FINISHED"
        if kind == "startCharging":
            self.charging = True
        elif kind == ("drop" if self.loaded else "pick"):
            self.loaded = not self.loaded
        else:
            words = "it has a load" if self.loaded else "it has no load"
            action |= {"actionStatus": "FAILED", "resultDescription": words}


def _status(action: Fields, status: str) -> Fields:
    return {key: action[key] for key in ("actionId", "actionType")} | {"actionStatus": status}


def _brief(it: Fields, key: str) -> Fields:
    return {key: it[key], "sequenceId": it["sequenceId"], "released": it["released"]}


def _spot(node: Fields) -> tuple[float, float]:
    return node["nodePosition"]["x"], node["nodePosition"]["y"]
