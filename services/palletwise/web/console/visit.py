"""One request to the console: who asks, what they sent, and what they may use."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse

from palletwise.api.common.v1.server_pb2 import DescribeServerResponse
from palletwise.client import Client, Reason, Refusal
from palletwise.web.backend import Caller
from palletwise.web.console.fields import Fields
from palletwise.web.console.plans import Plans
from palletwise.web.console.rendering import render
from palletwise.web.console.shelf import Shelf
from palletwise.web.door import Door
from palletwise.web.failures import Failure


@dataclass
class Question(Exception):
    """The page asks it, and sends the form again with `key` among its confirmations.

    A key has the facts that matter, so that the question is asked again if they have changed.
    """

    key: str
    question: str
    detail: str
    button: str


@dataclass(frozen=True)
class Visit:
    request: Request
    fields: Fields
    caller: Caller
    server: DescribeServerResponse
    door: Door
    shelf: Shelf
    plans: Plans

    @property
    def client(self) -> Client:
        return self.caller.client

    @property
    def head(self) -> dict[str, Any]:
        """What every change of a site starts with. The page repeats the id if it tries again."""
        return {"site": self.fields["site"], "request_id": self.fields["request_id"]}

    def needs(self, service: str) -> None:
        if service not in self.server.services:
            raise Failure("unimplemented", f"this server does not run the {service} service")

    @property
    def confirmed(self) -> list[str]:
        """The keys of the questions that the person has agreed to."""
        return self.fields["confirmed"].split()

    def confirm(self, key: str, question: str, detail: str, button: str) -> None:
        if key not in self.confirmed:
            raise Question(key, question, detail, button)

    def page(self, template: str, **values: Any) -> HTMLResponse:
        shared = {"server": self.server, "may_change": not self.server.read_only}
        return HTMLResponse(render(template, asked=self.fields, **shared, **values))


@contextmanager
def unless_gone() -> Iterator[None]:
    """Around a deletion, which may be sent again after its answer was lost."""
    try:
        yield
    except Refusal as refusal:
        if refusal.reason is not Reason.NOT_FOUND:
            raise
