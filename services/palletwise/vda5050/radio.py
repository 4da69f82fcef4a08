"""Sends to one vehicle. Any message may be lost, so it is repeated until a state shows it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from palletwise.vda5050.ids import STATE_REQUEST, STOP_CHARGING, instant_id
from palletwise.vda5050.orders import Fields, Order, action
from palletwise.vda5050.profiles import OLD_LIST_NAME, VERSION, Parameters, Profile
from palletwise.vda5050.states import Error, State
from palletwise.vda5050.topics import INSTANT_ACTIONS, ORDER, Address, Headers

AGAIN_S, LONGEST_PAUSE_S = 1.0, 30.0  # the pause between repeats grows from one to the other
ANSWER_S = 2.0  # a vehicle may give no answer to an instant action that it has no use for
PATIENCE_S = 30.0
_REJECTIONS = "validationError", "orderError", "orderUpdateError", "noRouteError"

Publish = Callable[[Address, str, Fields], None]


@dataclass
class Repeats:
    since_s: float
    last_s: float

    def are_due(self, now_s: float) -> bool:
        pause_s = min(max(AGAIN_S, (self.last_s - self.since_s) / 2), LONGEST_PAUSE_S)
        return now_s - self.last_s >= pause_s


@dataclass
class Unanswered(Repeats):
    order: Order
    before: State  # from which it was made
    header_ids: set[str] = field(default_factory=set)


@dataclass
class Asked(Repeats):
    kind: str
    action_id: str = ""
    answered: bool = False


class Radio:
    def __init__(self, address: Address, profile: Profile, publish: Publish) -> None:
        self._address, self._profile, self._publish = address, profile, publish
        self._headers, self._version = Headers(address), profile.version or "2.0.0"
        self.unanswered: Unanswered | None = None
        self._wanted: Asked | None = None
        self._latest: dict[str, Asked] = {}  # by kind
        self.heard_s = self.ordered_s = -PATIENCE_S
        self.listed = 0  # instant actions since the last new order. The vehicle lists each.

    def follow_version(self, version: str) -> None:
        if not self._profile.version:
            later = "2.0.0" if version.startswith("2.0") else "2.1.0"
            self._version = version if VERSION.fullmatch(version) else later

    def hear(self, state: State, now_s: float) -> Error | None:
        """Returns the error with which the vehicle has rejected the last order, if it has."""
        self.heard_s = now_s
        for asked in self._latest.values():
            asked.answered |= asked.action_id in state.actions
        if not (sent := self.unanswered):
            return None
        ids = state.order_id, state.update_id
        if ids != (sent.before.order_id, sent.before.update_id) or not state.automatic:
            self.unanswered = None  # it has the order, or has lost what the order builds on
            return None
        # A rejection stays until an order is accepted, so only a new error can be for this one.
        new = Counter(state.errors) - Counter(sent.before.errors)
        rejection = next((error for error in new if _is_about(error, sent)), None)
        self.unanswered = None if rejection else sent
        return rejection

    def send(self, order: Order, state: State, now_s: float) -> None:
        self.unanswered = Unanswered(now_s, now_s, order, state)
        self.listed = self.listed if order.update_id else 0
        self._send_order(self.unanswered)

    def repeat(self, now_s: float) -> None:
        if (sent := self.unanswered) and sent.are_due(now_s):
            sent.last_s = now_s
            self._send_order(sent)

    def hold_back(self, now_s: float) -> None:
        """While the vehicle can take no order, it is not late with its answer."""
        if self.unanswered:
            self.unanswered.last_s = self.unanswered.since_s = now_s - AGAIN_S

    def rest(self, now_s: float) -> None:
        """While the vehicle cannot be reached."""
        self._wanted = None
        self.hold_back(now_s)

    def insist(self, kind: str | None, state: State, now_s: float) -> None:
        """Asks for an instant action, and again for as long as it is wanted and does not run."""
        if kind is None:
            self._wanted = None
            return
        if not (asked := self._wanted) or asked.kind != kind:
            asked = self._wanted = self._latest[kind] = Asked(now_s, now_s, kind)
        elif state.runs(kind) or not asked.are_due(now_s):
            return
        parameters = self._profile.stop_charging if kind == STOP_CHARGING else {}
        asked.action_id = instant_id(kind, state.order)
        self._instant(kind, asked.action_id, parameters)
        asked.last_s, asked.answered = now_s, False

    def ask_for_state(self) -> None:
        self._instant(STATE_REQUEST, instant_id(STATE_REQUEST), {})

    def is_under_way(self, kind: str, state: State) -> bool:
        """Whether an instant action runs, or no state has yet been late enough to show it."""
        asked = self._latest.get(kind)
        travels = asked and not asked.answered and self.heard_s - asked.last_s < ANSWER_S
        return bool(travels) or state.runs(kind)

    def unheeded(self, now_s: float) -> str:
        """The instant action that has been wanted for a long time, if any has."""
        wanted = self._wanted
        return wanted.kind if wanted and now_s - wanted.since_s > PATIENCE_S else ""

    def _send_order(self, sent: Unanswered) -> None:
        header = self._headers.next(ORDER, self._version)
        self.ordered_s = sent.last_s
        if len(sent.header_ids) < 100:
            sent.header_ids.add(str(header["headerId"]))
        self._publish(self._address, ORDER, header | sent.order.body())

    def _instant(self, kind: str, action_id: str, parameters: Parameters) -> None:
        """It blocks nothing, or a vehicle might put a pause off until its pick has ended."""
        self.listed += 1
        key = OLD_LIST_NAME if OLD_LIST_NAME in self._profile.quirks else "actions"
        header = self._headers.next(INSTANT_ACTIONS, self._version)
        listed = [action(kind, action_id, "NONE", parameters)]
        self._publish(self._address, INSTANT_ACTIONS, header | {key: listed})


def _is_about(error: Error, sent: Unanswered) -> bool:
    if error.refers_to("topic") not in (None, ORDER):
        return False
    order_id, update_id = error.refers_to("orderId"), error.refers_to("orderUpdateId")
    if order_id is None:
        header_id = error.refers_to("headerId")
        return header_id in sent.header_ids if header_id else error.kind in _REJECTIONS
    if order_id != str(sent.order.order_id):
        return False
    if update_id is not None:
        return update_id == str(sent.order.update_id)
    return not sent.order.update_id or error.kind in _REJECTIONS
