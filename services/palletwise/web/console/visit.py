"""One request to the console: who asks, what they sent, and what they may use."""

from dataclasses import dataclass
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse

from palletwise.api.common.v1.server_pb2 import DescribeServerResponse
from palletwise.client import Client
from palletwise.web.backend import Caller
from palletwise.web.console.fields import Fields
from palletwise.web.console.plans import Plans
from palletwise.web.console.rendering import render
from palletwise.web.console.shelf import Shelf
from palletwise.web.door import Door
from palletwise.web.failures import Failure


@dataclass
class Question(Exception):
    """The page asks it, and sends the form again with `key` among its confirmations."""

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

    def confirmed(self, key: str) -> bool:
        return key in self.fields["confirmed"].split()

    def confirm(self, key: str, question: str, detail: str, button: str) -> None:
        if not self.confirmed(key):
            raise Question(key, question, detail, button)

    def page(self, template: str, **values: Any) -> HTMLResponse:
        shared = {"server": self.server, "may_change": not self.server.read_only}
        return HTMLResponse(render(template, asked=self.fields, **shared, **values))
