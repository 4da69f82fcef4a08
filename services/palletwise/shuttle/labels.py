"""Labels say which order line each pallet is to serve. They steer the moves."""

from collections import Counter, defaultdict

import numpy as np

from palletwise.shuttle.allotment import Allotment
from palletwise.shuttle.problem import Problem
from palletwise.shuttle.schedule import ARRIVING, NO_LINE, Ints, Outlook, filled, supply


def by_pallet(problem: Problem, outlook: Outlook, labels: Ints) -> list[int]:
    """From labels by row and position."""
    found, labelled = np.full(len(problem.pallets), NO_LINE), labels != NO_LINE
    found[outlook.pallets[labelled]] = labels[labelled]
    return list(found.tolist())


def dues(problem: Problem, lines: list[int]) -> list[int]:
    """By pallet. One that no order needs gets the number of periods, which stands for never."""
    periods = [*problem.lines.period.tolist(), problem.periods]
    return [periods[line] for line in lines]


def completed(
    problem: Problem, outlook: Outlook, labels: Ints | None = None, rotates: bool = False
) -> Ints:
    """Gives each line all that it is allotted, however deep the pallets are.

    Labels that are given stay, as far as they can, and as far as rotation allows if it `rotates`.
    What they leave short takes the pallet with the fewest blockers.
    """
    labels = np.full(outlook.goods.shape, NO_LINE) if labels is None else labels.copy()
    stock = quota = supply(outlook)
    lacking, has_one = problem.allot(outlook.demand, stock.tolist()), labels != NO_LINE
    if rotates and problem.turn.any():
        chosen = np.bincount(outlook.goods[has_one], minlength=len(stock))
        quota = problem.rotation.quotas(stock, problem.turn, lacking, chosen)
    elif (np.bincount(labels[has_one], minlength=len(lacking)) == lacking).all():
        return labels
    allotment = Allotment(problem.goods_of, quota.tolist())
    labelled = [(row, j) for row, j in np.argwhere(has_one).tolist()]
    for place in labelled:
        if lacking[labels[place]] and allotment.spare[outlook.goods[place]]:
            lacking[labels[place]] -= 1
            allotment.give(outlook.goods[place], int(labels[place]))
    free = _nearest_last(outlook, labels)
    for line in np.flatnonzero(lacking).tolist():
        fit = problem.goods_of[line]
        while lacking[line] and (fit := [goods for goods in fit if allotment.spare[goods]]):
            allotment.give(min(fit, key=lambda it: _next_of(free[it], allotment.spare[it])), line)
            lacking[line] -= 1
    for more in (0 * stock, stock - quota):
        allotment.restock(more.tolist())
        for line in np.flatnonzero(lacking).tolist():
            lacking[line] -= allotment.fill(line, int(lacking[line]))

    for place in labelled:
        given = allotment.given[outlook.goods[place]]
        if given[labels[place]]:
            given[labels[place]] -= 1
        else:
            labels[place] = NO_LINE
            free[outlook.goods[place]].append((0, *place))
    for goods, given in enumerate(allotment.given):
        for line in sorted(given.elements()):
            _, row, j = free[goods].pop()
            labels[row, j] = line
    return labels


def _nearest_last(outlook: Outlook, labels: Ints) -> dict[int, list[tuple[int, int, int]]]:
    """By goods: the pallets without a label, as their distance, row and position."""
    positions = np.arange(labels.shape[1])
    cuts = np.where(labels != NO_LINE, positions + 1, 0).max(axis=1, initial=0)
    distance = positions - cuts[:, None]
    distance[outlook.kinds == ARRIVING] = labels.shape[1]
    rows, places = np.nonzero(filled(outlook) & (labels == NO_LINE))
    free = defaultdict(list)
    columns = outlook.goods[rows, places], distance[rows, places], rows, places
    for goods, far, row, j in sorted(
        zip(*(it.tolist() for it in columns), strict=True), reverse=True
    ):
        free[goods].append((far, row, j))
    return free


def _next_of(free: list[tuple[int, int, int]], spare: int) -> int:
    """The distance of the nearest pallet that is not yet promised."""
    return free[spare - 1][0] if spare <= len(free) else 0


def are_forced(problem: Problem) -> bool:
    """Whether each pallet that is fit for a line has to serve just that one."""
    stock = Counter[int]()
    for goods, pallets in enumerate(problem.supply):
        if len(lines := problem.lines_of(goods)) > 1:
            return False
        stock.update(dict.fromkeys(lines, pallets))
    return all(pallets <= problem.orders.ordered[line] for line, pallets in stock.items())
