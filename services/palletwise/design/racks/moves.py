"""Small random changes to a design, which keep its number of banks."""

import math
from collections.abc import Mapping
from random import Random

from palletwise.design.racks.banks import Bank, Design, Frame

Swap = tuple[Bank, Bank]  # a kind of bank, and what some of them become


class Moves:
    """`needs_mm` is a sample of the clear heights that pallets need."""

    def __init__(self, frame: Frame, needs_mm: list[int], most_kinds: int, rng: Random) -> None:
        self._frame, self._needs_mm, self._most_kinds, self._rng = frame, needs_mm, most_kinds, rng

    def near(self, design: Design) -> Design:
        rng, kinds = self._rng, list(design)
        one, other = rng.choice(kinds), rng.choice(kinds)
        if one != other and rng.random() < 0.15:
            swaps = [(one, other)]
        else:
            swaps = self._even(one, other) if self._frame.even else self._free(one, other)
        most = min(design[old] for old, _ in swaps)
        some = _swapped(design, swaps, min(most, math.ceil(1.3 * most * rng.random() ** 2)))
        return some if len(some) <= self._most_kinds else _swapped(design, swaps[:1], design[one])

    def tidy(self, mix: Mapping[Bank, float]) -> dict[Bank, float]:
        """As many of the commonest kinds as are allowed, with no height left unused."""
        kinds: dict[Bank, float] = {}
        for bank in sorted(mix, key=lambda bank: -mix[bank])[: self._most_kinds]:
            filled = bank if self._frame.even else self._fitted(self._steps(bank))
            kinds[filled] = kinds.get(filled, 0) + mix[bank]
        return kinds

    def _even(self, one: Bank, other: Bank) -> list[Swap]:
        """Other spacings for one kind of bank, or for two."""
        banks, rng = self._frame.even_banks, self._rng

        def respaced(bank: Bank) -> Bank:
            index = banks.index(bank) + rng.choice((-1, 1)) * self._distance(len(banks) / 6)
            return banks[min(max(index, 0), len(banks) - 1)]

        return [(bank, respaced(bank)) for bank in (one, other)[: rng.randint(1, 2)]]

    def _free(self, one: Bank, other: Bank) -> list[Swap]:
        rng, steps, others = self._rng, self._steps(one), self._steps(other)
        move, level = rng.random(), rng.randrange(len(steps) or 1)
        if move < 0.08 or not steps:  # begin again
            count = max(1, len(others) + rng.randint(-1, 1))
            steps = [self._any_step() for _ in range(count)]
        elif move < 0.16:  # add a beam
            steps.append(self._any_step())
        elif move < 0.24:  # remove a beam
            del steps[level]
        elif move < 0.45 and others:  # exchange a level with another bank, to make room
            theirs = rng.randrange(len(others))
            steps[level], others[theirs] = others[theirs], steps[level]
            return [(one, self._fitted(steps, level)), (other, self._fitted(others, theirs))]
        else:  # move beams
            shift = rng.choice((-1, 1)) * self._distance(150 / self._frame.pitch_mm)
            steps[level] += shift
            if not self._frame.ceiling_mm or rng.random() < 0.5:
                steps[rng.randrange(len(steps))] -= shift
        return [(one, self._fitted(steps))]

    def _fitted(self, steps: list[int], spare: int = -1) -> Bank:
        """Stretches or squeezes levels, but for the one to spare, to fill the uprights."""
        frame, rng = self._frame, self._rng
        least, most = frame.pitches(frame.lowest_mm), frame.pitches(frame.tallest_mm)
        room = frame.reach_mm(frame.lowest_mm) // frame.pitch_mm
        steps = [min(max(step, least), most) for step in steps[: room // least]]
        wanted = min(max(sum(steps), frame.reach_mm(frame.tallest_mm) // frame.pitch_mm), room)
        evenly = rng.random() < 0.5
        while gap := wanted - sum(steps):
            able = [i for i, step in enumerate(steps) if step != (most if gap > 0 else least)]
            if not able:
                break
            able = [i for i in able if i != spare] or able
            level = rng.choice(able)
            change = (round(gap / len(able)) or gap) if evenly else gap
            steps[level] = min(max(steps[level] + change, least), most)
        return frame.free_bank(steps)

    def _steps(self, bank: Bank) -> list[int]:
        return [self._frame.pitches(height) for height in bank[:-1]]

    def _any_step(self) -> int:
        return self._frame.pitches(self._rng.choice(self._needs_mm))

    def _distance(self, scale: float) -> int:
        return 1 + int(self._rng.expovariate(1 / scale))


def _swapped(design: Design, swaps: list[Swap], count: int) -> Design:
    changed = design.copy()
    for old, new in swaps:
        moved = min(count, changed[old])
        changed[old] -= moved
        changed[new] += moved
    return +changed
