"""A rack study's result in words and rows, for the screen and the report alike."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.api.design.v1.statistics_pb2 import Estimate
from palletwise.reports.estimates import in_days
from palletwise.reports.parts import Figure, Listing, Part, listing
from palletwise.runtime.words import OPEN, counted, enum_word

MOST_ROWS = 12
PLACE_M, UPRIGHT_M = 0.9, 0.09  # usual figures, where a study gives no widths

Banks = Sequence[pb.RackBank]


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
        return ", ".join([*map(str, self.bank.clear_heights_mm), *top])

    @property
    def beams(self) -> str:
        return ", ".join(map(str, self.bank.beam_heights_mm)) or "none"


def kinds(all_banks: Banks) -> list[Kind]:
    """Named A to Z, then A2 and so on."""
    return [
        Kind(f"{chr(65 + i % 26)}{i // 26 + 1 if i >= 26 else ''}", len(list(banks)), bank)
        for i, (bank, banks) in enumerate(groupby(all_banks))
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
    if not result.HasField("unseen"):
        return _keep(study, result)
    fewest = counted(len(result.banks), "bank")
    share = percent(result.unseen.rack_share.mean, study)
    if not _needs_the_margin(study, result):
        return (
            f"On new days, a design like this one of {fewest} keeps {share} of the pallets in "
            "the rack."
        )
    return (
        f"Plan for {counted(len(result.with_margin.banks), 'bank')}. On new days, a design without "
        f"that margin ({fewest}) keeps only {share} of the pallets in the rack."
    )


def _needs_the_margin(study: pb.RackStudy, result: pb.RackStudyResult) -> bool:
    """Whether only the design with a margin reaches the target in the test on later days."""
    plain, safer = result.unseen.rack_share.mean, result.with_margin.unseen.rack_share.mean
    return plain < study.target_rack_share <= safer


def details(study: pb.RackStudy, result: pb.RackStudyResult) -> list[str]:
    """What belongs beside the answer."""
    whole = f"The target is {target(study)}. Over the whole history, {_keep(study, result)}"
    whole *= result.HasField("unseen")
    last = _safer(study, result) if result.HasField("with_margin") else grounds(study, result)
    return list(filter(None, (whole, _changes(study, result.banks), last)))


def remarks(study: pb.RackStudy, result: pb.RackStudyResult) -> list[str]:
    unseen, found = result.unseen, []
    if result.HasField("unseen"):
        found.append(
            f"The test made a design of {counted(unseen.banks, 'bank')} for the first "
            f"{in_days(unseen.seen_days)}. In the next {in_days(unseen.days)}, it leaves "
            f"{unseen.floor_pallets:,} of {unseen.pallets:,} pallets on the floor. The 95% "
            f"interval of its share is {interval(unseen.rack_share, study)}."
        )
    whose = " of the whole history's share" * bool(found)
    run = counted(result.run.pallets, "pallet")
    found.append(f"The 95% interval{whose} is {interval(result.rack_share, study)}, from {run}.")
    if result.HasField("with_margin"):
        found.append(grounds(study, result))
    slots, long = counted(result.slots, "slot"), length(study, result.banks)
    return [*filter(None, found), f"The racks have {slots}. In one row they would be {long} long."]


def bank_m(study: pb.RackStudy) -> float:
    """Between two uprights."""
    return study.rack.beam_width_mm / 1000 or study.rack.pallets_per_level * PLACE_M


def length(study: pb.RackStudy, banks: Banks) -> str:
    return f"about {len(banks) * (bank_m(study) + UPRIGHT_M):,.0f} m"


def _safer(study: pb.RackStudy, result: pb.RackStudyResult) -> str:
    safer, unseen = result.with_margin, result.unseen.rack_share.mean
    text = f"A design with a margin of {safer.stock_margin_share:.0%} more stock has "
    rebeamed = sum(bank.origin == pb.RACK_BANK_ORIGIN_REBEAMED for bank in safer.banks)
    text += counted(len(safer.banks), "bank") + f" ({rebeamed:,} re-beamed)" * bool(rebeamed)
    if not safer.HasField("unseen"):
        return f"{text}."
    text += f", and keeps {percent(safer.unseen.rack_share.mean, study)} in the same test."
    if unseen >= min(study.target_rack_share, safer.unseen.rack_share.mean):
        return text
    enough = _needs_the_margin(study, result)
    return f"{text} {'That one is recommended.' if enough else 'That misses the target too.'}"


def _keep(study: pb.RackStudy, result: pb.RackStudyResult) -> str:
    banks, share = len(result.banks), percent(result.rack_share.mean, study)
    missed = result.HasField("target_reached") and not result.target_reached
    return (
        f"{counted(banks, 'bank')} keep{'s' * (banks == 1)} {share} of the pallets in the rack"
        f"{f', short of the target of {target(study)}' if missed else ''}."
    )


def grounds(study: pb.RackStudy, result: pb.RackStudyResult) -> str:
    """Why not fewer."""
    sentences = [
        f"With {counted(n.banks, 'bank')}, the best design found keeps "
        f"{percent(n.rack_share.mean, study)}."
        for n in result.neighbours
        if n.banks == len(result.banks) - 1 and result.target_reached
    ][-1:]
    if result.HasField("erlang_bound_banks"):
        bound = result.erlang_bound_banks
        sentences.append(
            f"By Erlang's formula, no design reaches {target(study)} with fewer than "
            f"{counted(bound, 'bank')}."
        )
    return " ".join(sentences)


def _changes(study: pb.RackStudy, banks: Banks) -> str:
    """What to do with the given banks."""
    if not study.banks or study.method == pb.RACK_METHOD_EVALUATE:
        return ""
    kept, rebeamed, new = (
        sum(bank.origin == origin for bank in banks)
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
    return [
        answer(study, result),
        *details(study, result),
        *remarks(study, result),
        *banks_tables(study, result),
        *variations(study, result),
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


def banks_tables(study: pb.RackStudy, result: pb.RackStudyResult) -> list[Listing]:
    header = "Kind", "Banks", "Origin", "Clear heights from the floor up, mm", "Beams at, mm"
    safer = result.with_margin
    missed = "" if safer.target_reached else " With all of that stock it misses the target."
    tables = (
        ("Banks", result.banks, "A beam's height is that of its upper edge."),
        ("Banks with a margin", safer.banks, f"{_changes(study, safer.banks)}{missed}".strip()),
    )
    return [
        Listing(
            title,
            header,
            [(k.name, k.banks, k.origin, k.levels, k.beams) for k in kinds(banks)],
            caption,
        )
        for title, banks, caption in tables
        if banks
    ]


def variations(study: pb.RackStudy, result: pb.RackStudyResult) -> list[Listing]:
    designs: dict[str, pb.RackStudyResult | pb.RackMarginDesign] = {"In the rack": result}
    if result.HasField("with_margin"):
        designs["With a margin"] = result.with_margin
    rows = [("As given", *(percent(it.rack_share.mean, study) for it in designs.values()))]
    for alike in zip(*(it.growth for it in designs.values()), strict=True):
        more = f"{alike[0].more_stock_share:.0%} more"
        rows.append((more, *(percent(it.rack_share.mean, study) for it in alike)))
    warm_ups = [
        (
            in_days(it.hours / 24) if it.hours else "None",
            percent(it.rack_share, study),
            round(it.mean_stock_pallets),
            it.banks or None,
            "the answer" * it.chosen,
        )
        for it in result.warm_ups
    ]
    header = "Warm-up", "In the rack", "Mean stock", "Banks for the target", ""
    caption = "Pallets that arrive in the warm-up are stored, but not counted."
    tables = (
        Listing("With more stock", ("Stock", *designs), rows * bool(result.growth)),
        Listing("With another warm-up", header, warm_ups, caption),
    )
    return [table for table in tables if table.rows]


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
        f"On average, {result.mean_floor_pallets:,.1f} pallets stand on the floor. Those over "
        f"{result.heights[first].above_mm} mm are {tall:.0%} of all pallets, "
        f"and {sum(lost[first:]) / sum(lost):.0%} of the ones that end there."
    )
