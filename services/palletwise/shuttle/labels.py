"""Labels say in which period each pallet is due to be picked. They steer the moves."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence

from palletwise.shuttle.problem import Ints, Mode, Problem


def labels(
    problem: Problem,
    channels: Sequence[Iterable[int]],
    staged: Iterable[int],
    now: int,
    cuts: Ints | None,
    coming: Sequence[Sequence[int]],
) -> list[int]:
    """By pallet. One that no order needs gets the number of periods, which stands for never.

    `cuts` is a schedule from period `now` on, and `coming` the arrivals of those periods. With no
    schedule, and for what a schedule leaves short where blockers can be relocated, each order takes
    the pallet that is nearest a pick face.
    """
    due, sku = [problem.periods] * len(problem.sku), problem.sku
    pulled: dict[tuple[int, int], list[int]] = defaultdict(list)
    deeper: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for channel, pallets in enumerate(map(list, channels)):
        first = 0
        for t, cut in enumerate(() if cuts is None else cuts[channel].tolist(), now):
            for pallet in pallets[first:cut]:
                pulled[sku[pallet], t].append(pallet)
            first = cut
        if cuts is None or problem.mode is Mode.RELOCATE:
            for position, pallet in enumerate(pallets):
                deeper[sku[pallet]].append((position - first, pallet))
    arriving: dict[tuple[int, int], list[int]] = defaultdict(list)
    for t, arrivals in enumerate(coming, now):
        for pallet in arrivals:
            arriving[sku[pallet], t].append(pallet)
    waiting: dict[int, deque[int]] = defaultdict(deque)
    for pallet in staged:
        waiting[sku[pallet]].append(pallet)

    for k, demands in enumerate(problem.demand[:, now:].tolist()):
        arrived: deque[int] = deque()
        rest = deque(pallet for _, pallet in sorted(deeper[k]))
        sources = (waiting[k], arrived) if cuts is not None else (rest, arrived)
        unmet: list[int] = []
        for t, demand in enumerate(demands, now):
            direct = deque(pulled.get((k, t), ()))
            arrived += arriving.get((k, t), ())
            for source in (direct, *sources):
                while demand and source:
                    due[source.popleft()] = t
                    demand -= 1
            if problem.mode is not Mode.SET_ASIDE:
                waiting[k] += direct
            unmet += [t] * min(demand, len(rest))
        free = (pallet for pallet in rest if due[pallet] == problem.periods)
        for t, pallet in zip(reversed(unmet), free, strict=False):
            due[pallet] = t
    return due


def labels_are_forced(problem: Problem) -> bool:
    """Whether each ordered SKU leaves whole and in one period, so that there is no choice."""
    stock = Counter(problem.sku)
    return all(
        sum(map(bool, row)) == 1 and sum(row) >= stock[sku]
        for sku, row in enumerate(problem.demand.tolist())
        if any(row)
    )
