"""A checked study, in the form that its methods work on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks import simulation, slot_by_slot
from palletwise.design.racks.banks import OPEN, Bank, Design, Frame
from palletwise.design.racks.pallets import Source, source_of
from palletwise.design.racks.stream import Stream

MAX_BANKS = 50_000
DEFAULT_KINDS = 8


@dataclass(frozen=True)
class Problem:
    """A design is told by the number of banks that it sets: movable ones first, then new ones."""

    source: Source
    frame: Frame
    target: float
    kept: Design
    movable: list[Bank]
    most_banks: int
    most_kinds: int
    seed: int
    effort: float = 1  # of a search, as a share of the usual

    @classmethod
    def of(cls, study: pb.RackStudy) -> Self:
        source = source_of(study)
        frame = Frame.of(study.rack, source.lowest_mm, source.tallest_mm)
        given: dict[bool, list[Bank]] = {False: [], True: []}
        for group in study.banks:
            given[group.rebeam] += [frame.given(group)] * (group.count or 1)
        limits = study.max_banks or MAX_BANKS, study.max_bank_kinds or DEFAULT_KINDS
        kept, movable = Design(given[False]), given[True]
        return cls(source, frame, study.target_rack_share, kept, movable, *limits, study.seed)

    def unchanged(self, set_banks: int) -> Design:
        """The given banks that stay as they are."""
        return self.kept + Design(self.movable[set_banks:])

    def banks(self, design: Design) -> int:
        """Those that are set, and the unchanged ones."""
        return self.unchanged(design.total()).total() + design.total()

    def slots(self, design: Design) -> dict[int, int]:
        """Those of the banks that are set, and of the unchanged ones."""
        return self.frame.slots(self.unchanged(design.total()) + design)

    def with_pallets(self, source: Source) -> Self:
        frame = replace(self.frame, lowest_mm=source.lowest_mm, tallest_mm=source.tallest_mm)
        return replace(self, source=source, frame=frame)

    @property
    def placeable(self) -> float:
        """The share of real pallets that some new bank could take."""
        stream, frame = self.source.practice(), self.frame
        fits = stream.need_mm <= (frame.ceiling_mm or OPEN)
        if stream.loads and self.by_width:
            fits &= stream.loads.width_mm <= frame.level.width_mm
        return float(fits[stream.warm_up :].mean())

    @property
    def by_width(self) -> bool:
        return bool(self.frame.level.width_mm)

    @property
    def least_per_level(self) -> int:
        """The pallets that a level takes, however wide they are."""
        return self.frame.level.rows if self.by_width else self.frame.per_level

    def on_floor(self, stream: Stream, slots: Mapping[int, int]) -> NDArray[np.bool_]:
        """For each counted pallet, whether it finds no slot. This is for a search, so it takes a
        double-deep pair as two slots like any other, which is all but exact."""
        if not self.by_width:
            return simulation.on_floor(stream, slots)
        levels = slot_by_slot.play(stream, slots, self.frame.level).levels
        return np.asarray(levels[stream.warm_up :] == len(slots))
