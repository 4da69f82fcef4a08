"""A bound on something that calls share."""

import threading

from palletwise.runtime.errors import Reason, Refusal


class Quota:
    """It never makes a call wait: one that would go past the limit is refused."""

    def __init__(self, limit: int, what: str) -> None:
        self.limit, self.used, self._what = limit, 0, what
        self._lock = threading.Lock()

    def take(self, amount: int = 1) -> None:
        with self._lock:
            if self.used + amount > self.limit:
                raise Refusal(Reason.BUSY, f"the limit of {self.limit:,} {self._what} is reached")
            self.used += amount

    def give_back(self, amount: int = 1) -> None:
        with self._lock:
            self.used -= amount
