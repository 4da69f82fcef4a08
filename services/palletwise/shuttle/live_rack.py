"""A rack that is run one pallet at a time, and knows its pallets only by their SKU."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence


class LiveRack:
    def __init__(self, depths: Sequence[int], fifo: bool) -> None:
        self.depths, self.fifo = depths, fifo
        self.channels: list[deque[str]] = [deque() for _ in depths]  # each from its pick face
        self.of: dict[str, Counter[int]] = defaultdict(Counter)  # by SKU: its pallets by channel
        self.empty, self.started = set(range(len(depths))), set[int]()  # those that have room
        self.floor = Counter[str]()

    def room(self, channel: int) -> int:
        return self.depths[channel] - len(self.channels[channel])

    def last_in(self, channel: int) -> str:
        return self.channels[channel][-1 if self.fifo else 0]

    def holds_only(self, channel: int, sku: str) -> bool:
        return self.of[sku][channel] == len(self.channels[channel])

    def at_hand(self, sku: str) -> int:
        """Its pallets that no other SKU blocks."""
        found = self.floor[sku]
        for channel, count in self.of[sku].items():
            pallets = self.channels[channel]
            found += (
                next((j for j, it in enumerate(pallets) if it != sku), count)
                if count < len(pallets)
                else count
            )
        return found

    def in_the_way(self, sku: str) -> int:
        """Its pallets that stand before another SKU."""
        return sum(n for channel, n in self.of[sku].items() if self.channels[channel][-1] != sku)

    def put(self, sku: str, channel: int, at_the_back: bool = False) -> None:
        pallets = self.channels[channel]
        (pallets.append if self.fifo or at_the_back else pallets.appendleft)(sku)
        self.of[sku][channel] += 1
        self.empty.discard(channel)
        (self.started.add if self.room(channel) else self.started.discard)(channel)

    def pull(self, channel: int) -> str:
        sku = self.channels[channel].popleft()
        self.of[sku][channel] -= 1
        if not self.of[sku][channel]:
            del self.of[sku][channel]
        self.started.add(channel)
        if not self.channels[channel]:
            self.started.remove(channel)
            self.empty.add(channel)
        return sku
