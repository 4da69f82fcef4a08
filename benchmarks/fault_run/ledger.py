"""What the clients were told."""

import random
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from palletwise.client import Client, Refusal, whole_list

PATIENCE_S = 180
REPEATS = 2_000


class Ledger(ABC):
    """The base of each service's ledger. Clients share it, and only ever add to it."""

    service: str

    def __init__(self) -> None:
        self.answers: list[tuple[str, Any, Any]] = []
        self._held_lots: set[str] = set()

    @abstractmethod
    def prepare(self, client: Client) -> None:
        """Loads the site."""

    @abstractmethod
    def work(self, client: Client, name: str, rng: random.Random) -> None:
        """A few calls that belong together. `name` is the client's."""

    @abstractmethod
    def differences(self, client: Client) -> Iterator[str]:
        """Between the answers and the site as it is now."""

    def call(self, client: Client, request: Any) -> Any:
        """Retried until it is answered. A refusal is an error, and so is never in the ledger."""
        method = type(request).__name__.removesuffix("Request")
        request.request_id = uuid.uuid4().hex
        answer = self._method(client, method)(request, timeout=PATIENCE_S)
        self.answers.append((method, request, answer))
        return answer

    def attempt(self, client: Client, request: Any) -> Any:
        """None if another client's work stands in the way. Such a refusal changes nothing."""
        try:
            return self.call(client, request)
        except Refusal as refusal:
            if refusal.reason.code not in ("FAILED_PRECONDITION", "NOT_FOUND", "ALREADY_EXISTS"):
                raise
            return None

    def toggle_hold(self, client: Client, request: Any) -> None:
        """Each client has a lot of its own, which it recalls and releases."""
        request.release = request.lot in self._held_lots
        request.lasting = not request.release
        self.call(client, request)
        (self._held_lots.remove if request.release else self._held_lots.add)(request.lot)

    def hold_differences(self, client: Client, request: Any, stock: Iterable[Any]) -> Iterator[str]:
        holds = whole_list(self._method(client, "ListHolds"), request).holds
        yield from compare("hold", self._held_lots, {hold.lot for hold in holds})
        recalled = {p.pallet for p in stock if p.sku == "K" and p.lot in self._held_lots}
        yield from compare("held pallet", recalled, {p.pallet for p in stock if p.held})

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
            if part.sequence >= newest:
                return

    def _method(self, client: Client, name: str) -> Callable[..., Any]:
        return getattr(getattr(client, self.service), name)


def compare(what: str, told: set[Any], found: set[Any]) -> Iterator[str]:
    yield from (f"{what} lost: {item}" for item in sorted(told - found))
    yield from (f"{what} that nobody was told of: {item}" for item in sorted(found - told))
