"""The page of a rack replay."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from palletwise.reports.pages import charts, colours
from palletwise.reports.pages.charts import Axis, Chart, Series
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Figure, Listing
from palletwise.reports.racks import Played
from palletwise.runtime.words import counted, enum_word

MOST_BARS = 20


def page(played: Played, other: Played, inputs: Mapping[str, object]) -> Page:
    """`other` is the same replay by the other rule."""
    totals, settings, both = played.totals, played.settings, (played, other)
    on_floor, slots = totals.floor_putaways, played.samples[-1].site.slots
    return Page(
        kind="Rack replay",
        answer=f"{_rule(played)} sent {f'{on_floor:,}' if on_floor else 'none'} of "
        f"{counted(totals.putaways, 'pallet')} to the floor.",
        detail=_comparison(played, other),
        warnings=totals.warnings,
        keys=[
            Key("To the floor", on_floor, f"{played.floor_share:.1%} of putaways"),
            Key("Most on the floor", _most_on_floor(played), "pallets at one time"),
            Key("Racks at their fullest", _fullest(played), f"of {counted(slots, 'slot')}"),
            Key("In stock at the end", totals.pallets_in_stock, "pallets"),
        ],
        pictures=[
            _over_time(
                "Pallets on the floor",
                "Those that found no slot, until they leave.",
                both,
                [[sample.site.floor_pallets for sample in p.samples] for p in both],
            ),
            _over_time(
                "Pallets in the racks",
                "Below the dashed line there are free slots, though not always ones that fit.",
                both,
                [_in_racks(p) for p in both],
                {counted(slots, "slot"): slots},
            ),
            _use_by_height(both),
        ],
        tables=[_by_rule(both), _by_height(both)],
        inputs={
            **inputs,
            "Rule": _rule(played),
            "Clearance": f"{settings.clearance_mm:,} mm",
            "Time zone": settings.time_zone,
            "Stock sampled": f"at {counted(len(played.samples), 'moment')}",
        },
    )


def _rule(played: Played) -> str:
    return enum_word(played.settings, "rule").capitalize()


def _comparison(played: Played, other: Played) -> str:
    ours, theirs = played.totals.floor_putaways, other.totals.floor_putaways
    if ours == theirs:
        return f"{_rule(other)} does no better and no worse on these moves."
    return (
        f"On the same moves {_rule(other).lower()} sends {theirs:,}, "
        f"which is {abs(theirs - ours):,} {'more' if theirs > ours else 'fewer'}."
    )


def _in_racks(played: Played) -> list[int]:
    return [sample.site.pallets - sample.site.floor_pallets for sample in played.samples]


def _fullest(played: Played) -> Figure:
    return Figure(f"{max(_in_racks(played)) / max(played.samples[0].site.slots, 1):.0%}")


def _most_on_floor(played: Played) -> int:
    return max(sample.site.floor_pallets for sample in played.samples)


def _over_time(
    title: str,
    caption: str,
    both: Sequence[Played],
    values: Sequence[list[int]],
    levels: Mapping[str, float] | None = None,
) -> Chart:
    zone = ZoneInfo(both[0].settings.time_zone)
    times = [datetime.fromtimestamp(sample.time_us / 1e6, zone) for sample in both[0].samples]
    series = [
        Series(_rule(both[0]), times, values[0], colours.BLUE),
        Series(_rule(both[1]), times, values[1], colours.GREY),
    ]
    return charts.lines(title, caption, series, Axis(), Axis("Pallets"), levels=levels)


def _heights(played: Played) -> list[tuple[str, int, float]]:
    """Each clear height, its slots, and how many of them were taken on average."""
    rows = []
    for counts in zip(*(sample.site.heights for sample in played.samples), strict=True):
        name = "Open top" if counts[0].open_top else f"{counts[0].height_mm:,} mm"
        taken = sum(count.slots - count.free_slots for count in counts) / len(counts)
        rows.append((name, counts[0].slots, taken))
    return rows


def _use_by_height(both: Sequence[Played]) -> Chart:
    series = []
    for played, colour in zip(both, (colours.BLUE, colours.GREY), strict=True):
        rows = _heights(played)
        commonest = sorted(rows, key=lambda row: -row[1])[:MOST_BARS]
        shares = {row[0]: row[2] / row[1] for row in rows if row in commonest}
        series.append(Series(_rule(played), list(shares), list(shares.values()), colour))
    return charts.bars(
        "Slots taken, by clear height",
        "On average. A height that is always taken is one that the site is short of.",
        series,
        Axis(),
        Axis("Taken or blocked", ".0%"),
        horizontal=True,
    )


def _by_rule(both: Sequence[Played]) -> Listing:
    header = "Rule", "Putaways", "To the floor", "Share", "Most on the floor", "Retrievals"
    rows = [
        (
            _rule(played),
            played.totals.putaways,
            played.totals.floor_putaways,
            Figure(f"{played.floor_share:.1%}"),
            _most_on_floor(played),
            played.totals.retrievals,
            played.totals.unfilled_retrievals,
        )
        for played in both
    ]
    caption = "The opening stock is put away first, and is not counted."
    return Listing("By rule", (*header, "Found no pallet"), rows, caption, marked=0)


def _by_height(both: Sequence[Played]) -> Listing:
    rows = [
        (name, slots, Figure(f"{ours / slots:.1%}"), Figure(f"{theirs / slots:.1%}"))
        for (name, slots, ours), (_, _, theirs) in zip(*map(_heights, both), strict=True)
    ]
    taken = [f"Taken, by {_rule(played).lower()}" for played in both]
    return Listing("By clear height", ("Clear height", "Slots", *taken), rows)
