"""A rack design as the table of slots that a racks site loads."""

from collections.abc import Iterator, Sequence
from itertools import product

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.reports.parts import Export
from palletwise.runtime.words import OPEN


def slots_table(rack: pb.RackFrame, banks: Sequence[pb.RackBank]) -> Export:
    """Bank by bank and from the floor up, which a racks site takes as the travel order."""

    def rows() -> Iterator[tuple[object, ...]]:
        digits = len(str(len(banks)))
        for number, bank in enumerate(banks, 1):
            heights = [*bank.clear_heights_mm, *[OPEN] * (not bank.closed_top)]
            for level, height in enumerate(heights):
                name = f"B{number:0{digits}}-L{level}"
                for row, place in product(sides, range(1, rack.pallets_per_level + 1)):
                    # On the floor, pallets share only the width between the uprights.
                    beam = name + row if level or rack.beam_width_mm else None
                    front = f"{name}-P{place}-F" if row == "-R" else None
                    yield f"{name}-P{place}{row}", height, beam, *extras(rack.beam_width_mm, front)

    def extras(width: object, behind: object) -> list[object]:
        return [width] * bool(rack.beam_width_mm) + [behind] * rack.double_deep

    sides = ("-F", "-R") if rack.double_deep else ("",)
    return Export(
        ["slot", "height_mm", "beam", *map(str, extras("beam_width_mm", "behind"))], rows()
    )
