"""The services that are not ready yet. Their calls wait, while the other services answer."""

import threading
from collections.abc import Collection

from palletwise.runtime.calls import Call, still_wanted
from palletwise.runtime.errors import Reason, Refusal

LOOK_AGAIN_S = 0.2  # for a caller that has gone


class Preparing:
    def __init__(self) -> None:
        self.services: set[str] = set()  # by their full gRPC names
        self._changed, self._given_up = threading.Condition(), False

    def done(self, services: Collection[str]) -> None:
        with self._changed:
            self.services.difference_update(services)
            self._changed.notify_all()

    def give_up(self) -> None:
        with self._changed:
            self._given_up = True
            self._changed.notify_all()

    def wait(self, service: str, call: Call) -> None:
        """The name "" stands for all services."""
        with self._changed:
            while service in self.services if service else self.services:
                still_wanted(call)
                if self._given_up:
                    raise Refusal(Reason.STOPPING, "the server is stopping")
                self._changed.wait(LOOK_AGAIN_S)
