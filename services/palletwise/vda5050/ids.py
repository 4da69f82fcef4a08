"""The ids of orders and actions. They carry all that a new link needs to take a vehicle over."""

import re
import secrets
from typing import NamedTuple, Self

PICK, DROP, CHARGE = "pick", "drop", "charge"
CANCEL, START_PAUSE, STOP_PAUSE = "cancelOrder", "startPause", "stopPause"
STOP_CHARGING, STATE_REQUEST = "stopCharging", "stateRequest"
_ORDER = re.compile(r"pw\.(-1|[0-9]{1,18})\.([0-9a-f]{6})")
_ACTION = re.compile(rf"(\w{{1,40}})\.({PICK}|{DROP}|{CHARGE})\.([0-9]{{1,18}})\.([0-9a-f]{{6}})")


class Job(NamedTuple):
    """What a task has a vehicle do at one step of its route."""

    task_id: str
    kind: str
    step: int


class OrderId(NamedTuple):
    first_step: int  # the one whose node has the sequence id 0
    mark: str  # tells it from other orders that start there

    @classmethod
    def new(cls, first_step: int) -> Self:
        return cls(first_step, secrets.token_hex(3))

    @classmethod
    def read(cls, text: str) -> Self | None:
        """None for an id that no link has made."""
        match = _ORDER.fullmatch(text)
        return cls(int(match[1]), match[2]) if match else None

    def __str__(self) -> str:
        return f"pw.{self.first_step}.{self.mark}"

    def sequence_of(self, step: int) -> int:
        """Of its node. The edge that leads there has the id before."""
        return 2 * (step - self.first_step)

    def step_of(self, sequence: int) -> int:
        return self.first_step + sequence // 2

    def action_id(self, job: Job) -> str:
        return f"{job.task_id}.{job.kind}.{job.step}.{self.mark}"


def instant_id(kind: str, order: OrderId | None = None) -> str:
    """It names the order that the vehicle has, as some list it beyond the next one."""
    return f"{kind}.{order.mark if order else ''}.{secrets.token_hex(6)}"


def is_cancel_of(action_id: str, order: OrderId) -> bool:
    return action_id.startswith(f"{CANCEL}.{order.mark}.")


def kind_of(action_id: str) -> str:
    """Of an instant action that a link has sent."""
    return action_id.partition(".")[0]


def job_of(action_id: str) -> tuple[Job, str] | None:
    """With the mark of its order. None for any other action."""
    match = _ACTION.fullmatch(action_id)
    return (Job(match[1], match[2], int(match[3])), match[4]) if match else None
