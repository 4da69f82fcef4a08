"""Banks, and which ones can be built."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from palletwise.api.design.v1 import racks_pb2 as pb

OPEN = 2**16 - 1  # the clear height of an open top level
LOWEST_MM, TALLEST_MM = 50, 30_000  # of a pallet or a level, as in the racks service's tables
DEFAULT_PITCH_MM = 50

Bank = tuple[int, ...]  # clear heights from the floor up, the top level included
Design = Counter[Bank]


class Level(NamedTuple):
    """What all levels have in common."""

    places: int  # side by side
    rows: int = 1  # 2 in a double-deep rack
    width_mm: int = 0  # that the pallets of a row share. 0: any fit


@dataclass(frozen=True)
class Frame:
    """What a bank is made of, and the range of clear heights that the pallets need."""

    top_beam_mm: int
    beam_mm: int
    level: Level
    pitch_mm: int  # 1 for beams to the millimetre
    even: bool
    ceiling_mm: int  # 0 for an open top
    lowest_mm: int
    tallest_mm: int

    @classmethod
    def of(cls, rack: pb.RackFrame, lowest_mm: int, tallest_mm: int) -> Self:
        on_pitch = rack.spacing in (pb.RACK_SPACING_FREE, pb.RACK_SPACING_EVEN_ON_PITCH)
        return cls(
            rack.top_beam_height_mm,
            rack.beam_thickness_mm,
            Level(rack.pallets_per_level, 1 + rack.double_deep, rack.beam_width_mm),
            (rack.beam_pitch_mm or DEFAULT_PITCH_MM) if on_pitch else 1,
            rack.spacing != pb.RACK_SPACING_FREE,
            rack.ceiling_height_mm,
            lowest_mm,
            tallest_mm,
        )

    @property
    def per_level(self) -> int:
        return self.level.places * self.level.rows

    def bank(self, under_beams: Iterable[int]) -> Bank:
        """The bank with these clear heights under its beams."""
        levels = tuple(under_beams)
        last_beam_mm = sum(levels) + self.beam_mm * len(levels)
        return *levels, self.ceiling_mm - last_beam_mm if self.ceiling_mm else OPEN

    def given(self, group: pb.RackBankGroup) -> Bank:
        heights = group.clear_heights_mm
        return tuple(heights) if group.closed_top else self.bank(heights)

    def slots(self, design: Design) -> dict[int, int]:
        """The number of slots by clear height, lowest first."""
        slots: dict[int, int] = {}
        for bank, count in design.items():
            for height in bank:
                slots[height] = slots.get(height, 0) + count * self.per_level
        return dict(sorted(slots.items()))

    def reach_mm(self, top_level_mm: int) -> int:
        """The highest that the last beam can be, with so much room above it."""
        under_ceiling = self.ceiling_mm - top_level_mm if self.ceiling_mm else OPEN
        return max(0, min(self.top_beam_mm, under_ceiling))

    @property
    def most_beams(self) -> int:
        return self.reach_mm(self.lowest_mm) // (self.lowest_mm + self.beam_mm)

    def even_bank(self, beams: int, last_beam_mm: int) -> Bank:
        return self.free_bank([last_beam_mm // beams // self.pitch_mm] * beams)

    @cached_property
    def even_banks(self) -> list[Bank]:
        """Those worth having, fewest beams first.

        Under a ceiling the top level competes with the others. It gets room for the tallest
        pallet, as much as they do, or room for the lowest pallet.
        """
        banks = [self.bank(())]
        for beams in range(1, self.most_beams + 1):
            equal_mm = (self.ceiling_mm - beams * self.beam_mm) // (beams + 1)
            tops = self.tallest_mm, equal_mm, self.lowest_mm
            banks += (self.even_bank(beams, self.reach_mm(top_mm)) for top_mm in tops)
        return [bank for bank in dict.fromkeys(banks) if min(bank) >= self.lowest_mm]

    def pitches(self, clear_mm: int) -> int:
        """The fewest pitches from one beam to the next that leave this much clear."""
        return -(-(clear_mm + self.beam_mm) // self.pitch_mm)

    def free_bank(self, steps: Iterable[int]) -> Bank:
        """The bank whose beams are so many pitches apart. Tall levels go at the bottom."""
        return self.bank(n * self.pitch_mm - self.beam_mm for n in sorted(steps, reverse=True))

    @property
    def possible_heights(self) -> list[int]:
        """Every clear height that a level of a new bank can have, lowest first."""
        if self.even:
            return sorted({height for bank in self.even_banks for height in bank})
        steps = range(self.pitches(self.lowest_mm), self.top_beam_mm // self.pitch_mm + 1)
        banks = self.bank(()), *(self.free_bank([step]) for step in steps)
        return sorted({height for bank in banks for height in bank if height >= self.lowest_mm})


def scaled(mix: Mapping[Bank, float], banks: int) -> Design:
    """So many banks in the proportions of a mix, by the largest remainders."""
    total = sum(mix.values())
    exact = {bank: banks * amount / total for bank, amount in mix.items()}
    design = Design({bank: int(amount) for bank, amount in exact.items()})
    by_remainder = sorted(exact, key=lambda bank: design[bank] - exact[bank])
    return design + Design(by_remainder[: banks - design.total()])
