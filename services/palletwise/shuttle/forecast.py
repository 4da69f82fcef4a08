"""When a SKU's next pallets will be wanted: by the known orders, and after them by its turnover."""

from collections import defaultdict, deque

SLOWEST_AN_HOUR = 1e-4


class Forecast:
    """Times are in hours."""

    def __init__(self) -> None:
        self.now = 0.0
        self.known_until = 0.0
        self.orders: dict[str, deque[float]] = defaultdict(deque)  # by SKU, a time for each pallet
        self.per_hour: dict[str, float] = {}
        self.unseen_per_hour = SLOWEST_AN_HOUR  # of a SKU that `per_hour` lacks

    def wait(self, sku: str, number: int) -> float:
        """From now until the pallet with this number is wanted. The next one is number 1."""
        known = self.orders[sku]
        if number <= len(known):
            return max(known[number - 1] - self.now, 0)
        rate = max(self.per_hour.get(sku, self.unseen_per_hour), SLOWEST_AN_HOUR)
        return max(self.known_until - self.now, 0) + (number - len(known)) / rate
