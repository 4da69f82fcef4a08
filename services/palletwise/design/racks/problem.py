"""A checked study, in the form that its methods work on."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.design.racks.banks import Bank, Design, Frame
from palletwise.design.racks.measure import Measurement
from palletwise.design.racks.pallets import Source, source_of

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

    def slots(self, design: Design) -> dict[int, int]:
        """Those of the banks that are set, and of the unchanged ones."""
        return self.frame.slots(self.unchanged(design.total()) + design)


class Candidate(NamedTuple):
    design: Design  # the banks that are set
    measurement: Measurement


class Answer(NamedTuple):
    chosen: Candidate
    neighbours: tuple[Candidate, ...] = ()  # with the chosen one
