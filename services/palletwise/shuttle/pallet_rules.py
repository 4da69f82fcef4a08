"""Where one pallet goes, and where one comes from, while later orders are not all known.

The service and the replay ask the same rules. They change nothing.
"""

from collections import Counter
from functools import cache
from heapq import nlargest
from math import inf, sqrt

from palletwise.shuttle.forecast import Forecast
from palletwise.shuttle.live_rack import LiveRack

FLOOR = -1  # as a channel
CANDIDATES = 100  # of the channels to mix SKUs in, those with most room are weighed
SOON_H = 0.1  # added to each wait, so that two orders of one truck count as alike


class PlainRule:
    """The nearest pallet leaves, and an arrival joins a channel of its SKU."""

    def __init__(self, rack: LiveRack) -> None:
        self.rack = rack

    def channel_for(self, sku: str, barred: int = FLOOR) -> int:
        """The fullest that it continues, or else an empty one. Only then are SKUs mixed."""
        rack = self.rack
        own = [
            it
            for it in rack.started & rack.of[sku].keys()
            if rack.last_in(it) == sku and it != barred
        ]
        if own:
            return max(own, key=lambda it: (rack.holds_only(it, sku), -rack.room(it), -it))
        if empty := rack.empty - {barred}:
            return min(empty)
        roomy = nlargest(CANDIDATES, sorted(rack.started - {barred}), key=rack.room)
        return self._to_mix_in(sku, roomy) if roomy else FLOOR

    def channel_with(self, sku: str) -> int:
        """One with the SKU at its pick face, as that makes room. Then the floor, and then a dig."""
        rack = self.rack
        if at_a_face := [it for it in rack.of[sku] if rack.channels[it][0] == sku]:
            return self._to_pick_from(sku, at_a_face)
        if rack.floor[sku]:
            return FLOOR
        return min(rack.of[sku], key=lambda it: (self._blockers(sku, it), -rack.room(it), it))

    def _to_pick_from(self, sku: str, channels: list[int]) -> int:
        """The emptiest, which is soonest free."""
        return max(channels, key=lambda it: (self.rack.room(it), -it))

    def _blockers(self, sku: str, channel: int) -> float:
        return self.rack.channels[channel].index(sku)

    def _to_mix_in(self, sku: str, roomy: list[int]) -> int:
        return roomy[0]


class TunedRule(PlainRule):
    """Mixes SKUs where a blockage is least likely, and first ships what could cause one."""

    def __init__(self, rack: LiveRack, forecast: Forecast) -> None:
        super().__init__(rack)
        self._forecast = forecast

    def _to_pick_from(self, sku: str, channels: list[int]) -> int:
        if mixed := [it for it in channels if not self.rack.holds_only(it, sku)]:
            return min(mixed, key=lambda it: (self._slack(sku, it), it))
        return super()._to_pick_from(sku, channels)

    def _slack(self, sku: str, channel: int) -> float:
        """Least where the SKU behind is needed soon, and few pallets stand before it."""
        ahead, behind = next(it for it in enumerate(self.rack.channels[channel]) if it[1] != sku)
        return ahead * self._forecast.wait(behind, self.rack.at_hand(behind) + 1)

    def _blockers(self, sku: str, channel: int) -> float:
        """For each pallet reached: a deeper dig may pay, if it serves the next orders too."""
        wanted, reached, least = len(self._forecast.orders[sku]) + 1, 0, inf
        for pulled, it in enumerate(self.rack.channels[channel], 1):
            if it == sku and reached < wanted:
                reached += 1
                least = min(least, (pulled - reached) / reached)
        return least

    def _to_mix_in(self, sku: str, roomy: list[int]) -> int:
        rack, wait = self.rack, self._forecast.wait
        at_hand, in_the_way = cache(rack.at_hand), cache(rack.in_the_way)

        def harm(channel: int) -> float:
            """Shared among the free places, as the pallets that follow will join this one."""
            total = 0.0
            for other, count in Counter(rack.channels[channel]).items():
                newly = count * (rack.last_in(channel) == other)
                if other != sku and rack.fifo:
                    gone, needed = (
                        wait(other, in_the_way(other) + newly),
                        wait(sku, at_hand(sku) + 1),
                    )
                    total += count * _risk(gone, needed)
                elif other != sku:
                    needed = wait(other, max(at_hand(other) - newly, 0) + 1)
                    total += _risk(wait(sku, in_the_way(sku) + 1), needed)
            return total / rack.room(channel) ** 2

        return min(roomy, key=harm)


def _risk(gone: float, needed: float) -> float:
    """That what stands behind is needed before what is in front has gone. Both waits are rough
    guesses, so the odds grow only with the root of their ratio."""
    return 1 / (1 + sqrt((needed + SOON_H) / (gone + SOON_H)))
