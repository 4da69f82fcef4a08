"""What the clients were told."""

import random
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from palletwise.client import Client

PATIENCE_S = 180
REPEATS = 2_000


class Ledger:
    """The base of each service's ledger. Clients share it, and only ever add to it."""

    service: str

    def __init__(self) -> None:
        self.answers: list[tuple[str, Any, Any]] = []

    def prepare(self, client: Client) -> None:
        raise NotImplementedError

    def work(self, client: Client, name: str, rng: random.Random) -> None:
        """A few calls that belong together. `name` is the client's."""
        raise NotImplementedError

    def differences(self, client: Client) -> Iterator[str]:
        """Between the answers and the site as it is now."""
        raise NotImplementedError

    def call(self, client: Client, request: Any) -> Any:
        """Retried until it is answered. A refusal is an error, and so is never in the ledger."""
        method = type(request).__name__.removesuffix("Request")
        request.request_id = uuid.uuid4().hex
        answer = self._method(client, method)(request, timeout=PATIENCE_S)
        self.answers.append((method, request, answer))
        return answer

    def changed_answers(self, client: Client) -> Iterator[str]:
        step = len(self.answers) // REPEATS + 1
        for method, request, answer in self.answers[::step]:
            if self._method(client, method)(request) != answer:
                yield f"{method} {request.request_id} got another answer when it was repeated"

    def history(self, client: Client, rpc: Any, site: str) -> Iterator[Any]:
        """Every change so far. `rpc` is the module of the service's requests."""
        newest = self._method(client, "GetSite")(rpc.GetSiteRequest(site=site)).site.sequence
        request = rpc.WatchChangesRequest(site=site, after_sequence=0)
        for part in self._method(client, "WatchChanges")(request):
            yield from part.changes
            if part.sequence == newest:
                return

    def _method(self, client: Client, name: str) -> Callable[..., Any]:
        return getattr(getattr(client, self.service), name)


def compare(what: str, told: set[Any], found: set[Any]) -> Iterator[str]:
    yield from (f"{what} lost: {item}" for item in sorted(told - found))
    yield from (f"{what} that nobody was told of: {item}" for item in sorted(found - told))
