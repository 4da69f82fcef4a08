"""Gives each period's picks of a SKU to the order lines that come first."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from palletwise.shuttle.allotment import Allotment
from palletwise.shuttle.problem import Problem, Step
from palletwise.shuttle.schedule import NO_LINE


def by_precedence(problem: Problem, steps: Sequence[Step]) -> list[Step]:
    """The same moves. Only the lines of picks change, and only where some line is blocked."""
    if not steps:
        return []
    steps, terms, picks = list(steps), problem.orders.terms, defaultdict(list)
    for index, step in enumerate(steps):
        if step.line != NO_LINE:
            picks[terms[step.line][:2]].append(index)
    served = np.bincount([step.line + 1 for step in steps], minlength=len(terms) + 1)[1:]
    for sku, period in {terms[it][:2] for it in np.flatnonzero(served < problem.allotted)}:
        if not (indexes := picks[sku, period]):
            continue
        lines = [it for it in problem.orders.of_sku[sku] if terms[it].period == period]
        by_goods = defaultdict(list)
        for index in indexes:
            by_goods[problem.goods[steps[index].pallet]].append(index)
        number = {goods: n for n, goods in enumerate(by_goods)}
        fit = [[number[it] for it in problem.goods_of[line] if it in number] for line in lines]
        allotment = Allotment(fit, map(len, by_goods.values()))
        for n, line in enumerate(lines):
            allotment.fill(n, int(problem.orders.ordered[line]))
        for alike, given in zip(by_goods.values(), allotment.given, strict=True):
            for index, n in zip(alike, sorted(given.elements()), strict=True):
                steps[index] = steps[index]._replace(line=lines[n])
    return steps
