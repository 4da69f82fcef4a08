"""A rack study's result in words and rows, for the screen and the report alike."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.reports.parts import Export, Figure, Listing, Part, listing
from palletwise.runtime.words import OPEN, counted, enum_word

MOST_ROWS = 12


class Kind(NamedTuple):
    """Banks that are alike."""

    name: str
    banks: int
    bank: pb.RackBank

    @property
    def origin(self) -> str:
        return enum_word(self.bank, "origin").replace("rebeamed", "re-beamed")

    @property
    def levels(self) -> str:
        top = [] if self.bank.closed_top else [OPEN]
        return " ".join([*map(str, self.bank.clear_heights_mm), *top])

    @property
    def beams(self) -> str:
        return " ".join(map(str, self.bank.beam_heights_mm)) or "none"


def kinds(result: pb.RackStudyResult) -> list[Kind]:
    """Named A to Z, then A2 and so on."""
    return [
        Kind(f"{chr(65 + i % 26)}{i // 26 + 1 if i >= 26 else ''}", len(list(banks)), bank)
        for i, (bank, banks) in enumerate(groupby(result.banks))
    ]


def percent(share: float, study: pb.RackStudy) -> Figure:
    """Rounded down, so that a share below the target never reads as the target."""
    decimals = 3 if 0.999 < study.target_rack_share < 1 else 2
    scale = 10 ** (decimals + 2)
    return Figure(f"{int(share * scale + 1e-7) / scale:.{decimals}%}")


def interval(share: Estimate, study: pb.RackStudy) -> Figure:
    return Figure(f"{percent(share.low, study)} to {percent(share.high, study)}")


def target(study: pb.RackStudy) -> str:
    return f"{100 * study.target_rack_share:.6g}%"


def answer(study: pb.RackStudy, result: pb.RackStudyResult) -> str:
    banks, share = len(result.banks), percent(result.rack_share.mean, study)
    missed = result.HasField("target_reached") and not result.target_reached
    return (
        f"{counted(banks, 'bank')} keep{'s' * (banks == 1)} {share} of the pallets in the rack"
        f"{f', short of the target of {target(study)}' if missed else ''}."
    )


def grounds(study: pb.RackStudy, result: pb.RackStudyResult) -> str:
    """Why not fewer."""
    sentences = [
        f"The best found with {n.banks:,} is {percent(n.rack_share.mean, study)}."
        for n in result.neighbours
        if n.banks == len(result.banks) - 1 and result.target_reached
    ][-1:]
    if result.HasField("erlang_bound_banks"):
        bound = result.erlang_bound_banks
        sentences.append(f"By Erlang's bound, {target(study)} takes at least {bound:,}.")
    return " ".join(sentences)


def changes(study: pb.RackStudy, result: pb.RackStudyResult) -> str:
    """What to do with the given banks."""
    if not study.banks or study.method == pb.RACK_METHOD_EVALUATE:
        return ""
    kept, rebeamed, new = (
        sum(bank.origin == origin for bank in result.banks)
        for origin in (
            pb.RACK_BANK_ORIGIN_KEPT,
            pb.RACK_BANK_ORIGIN_REBEAMED,
            pb.RACK_BANK_ORIGIN_NEW,
        )
    )
    return f"Keep {kept:,} as they are, re-beam {rebeamed:,} and buy {new:,}."


def level_name(level: pb.RackLevelUse) -> str:
    return "open" if level.open_top else f"{level.clear_height_mm} mm"


def neighbour_name(neighbour: pb.RackNeighbour) -> str:
    rebeamed = neighbour.rebeamed_banks
    return f"{neighbour.banks:,}" + (f" ({rebeamed:,} re-beamed)" if rebeamed else "")


def summary(study: pb.RackStudy, result: pb.RackStudyResult) -> list[Part]:
    run = counted(result.run.pallets, "pallet")
    return [
        answer(study, result),
        changes(study, result),
        f"The 95% interval is {interval(result.rack_share, study)}, from {run}.",
        grounds(study, result),
        listing(
            ("Kind", "Banks", "", "Clear heights from the floor up, mm", "Beams at, mm"),
            ((k.name, k.banks, k.origin, k.levels, k.beams) for k in kinds(result)),
        ),
        listing(
            ("Banks", "In the rack", "95% interval"),
            (
                (
                    neighbour_name(n),
                    percent(n.rack_share.mean, study),
                    interval(n.rack_share, study),
                )
                for n in result.neighbours
            ),
        ),
        _levels(result),
        _floor(result),
    ]


def slots_table(study: pb.RackStudy, result: pb.RackStudyResult) -> Export:
    """Bank by bank and from the floor up, which a racks site takes as the travel order."""

    def rows() -> Iterator[tuple[object, ...]]:
        digits = len(str(len(result.banks)))
        for number, bank in enumerate(result.banks, 1):
            heights = [*bank.clear_heights_mm, *[OPEN] * (not bank.closed_top)]
            for level, height in enumerate(heights):
                name = f"B{number:0{digits}}-L{level}"
                for place in range(1, study.rack.pallets_per_level + 1):
                    yield f"{name}-P{place}", height, name if level else None

    return Export(["slot", "height_mm", "beam"], rows())


def _levels(result: pb.RackStudyResult) -> Listing:
    """Many heights are shown a few to a row."""
    rows, at_once = [], -(-len(result.levels) // MOST_ROWS)
    closed = [level for level in result.levels if not level.open_top]
    groups = [closed[i : i + at_once] for i in range(0, len(closed), at_once)]
    for levels in filter(None, (*groups, result.levels[len(closed) :])):
        slots = sum(level.slots for level in levels)
        occupancy = sum(level.slots * level.occupancy for level in levels) / slots
        share = sum(level.pallet_share for level in levels)
        name = f"{levels[0].clear_height_mm} to " * (len(levels) > 1) + level_name(levels[-1])
        rows.append((name, slots, Figure(f"{occupancy:.0%}"), Figure(f"{share:.1%}")))
    return listing(("Clear height", "Slots", "Occupied", "Of the pallets"), rows)


def _floor(result: pb.RackStudyResult) -> str:
    """The height above which at least half of the floor's pallets lie."""
    lost = [band.pallet_share * band.floor_share for band in result.heights]
    if not any(lost):
        return "No pallet ends on the floor."
    first = max(i for i in range(len(lost)) if sum(lost[i:]) >= sum(lost) / 2)
    tall = sum(band.pallet_share for band in result.heights[first:])
    return (
        f"Pallets on the floor: {result.mean_floor_pallets:,.1f} on average. Those over "
        f"{result.heights[first].above_mm} mm are {tall:.0%} of all pallets, "
        f"and {sum(lost[first:]) / sum(lost):.0%} of the ones that end there."
    )
