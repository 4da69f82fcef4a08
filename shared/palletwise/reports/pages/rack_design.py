"""The page of a rack study."""

from collections.abc import Mapping

from palletwise.api.design.v1 import racks_pb2 as pb
from palletwise.api.design.v1.statistics_pb2 import Distribution, Estimate
from palletwise.reports import rack_design as words
from palletwise.reports.pages import charts, colours
from palletwise.reports.pages.charts import Axis, Chart, Series
from palletwise.reports.pages.drawing import Drawing, Sketch
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Figure, Listing
from palletwise.reports.rack_design import UPRIGHT_M
from palletwise.runtime.words import counted, enum_word

MOST_DRAWN = 16
_OPEN_M = 0.9  # as an open level is drawn


def page(study: pb.RackStudy, result: pb.RackStudyResult, inputs: Mapping[str, object]) -> Page:
    kinds = words.kinds(result.banks)
    return Page(
        kind="Rack design",
        answer=words.answer(study, result),
        detail=" ".join(words.details(study, result)),
        warnings=result.warnings,
        remarks=words.remarks(study, result),
        keys=_keys(study, result),
        pictures=[
            _banks(study, kinds),
            *(_over_time(study, result) if len(result.stretches) > 1 else []),
            _pallets_and_slots(study, result),
            _floor(result),
            *([_by_banks(study, result)] if len(result.neighbours) > 1 else []),
        ],
        tables=[
            *words.banks_tables(study, result),
            *words.variations(study, result),
            *_tables(study, result),
        ],
        inputs={**inputs, **_inputs(study, result)},
        seed=study.seed,
    )


def _keys(study: pb.RackStudy, result: pb.RackStudyResult) -> list[Key]:
    def share(label: str, of: Estimate) -> Key:
        missed = of.mean < study.target_rack_share
        return Key(label, words.percent(of.mean, study), words.interval(of, study), missed)

    tested, kinds = result.HasField("unseen"), counted(len(words.kinds(result.banks)), "kind")
    lost = "; wide pallets block others" * bool(study.rack.beam_width_mm)
    keys = [share("On unseen days", result.unseen.rack_share)] * tested
    keys += [
        Key(
            "Banks", len(result.banks), f"of {kinds}; {words.length(study, result.banks)} in a row"
        ),
        share("Over the history" if tested else "In the rack", result.rack_share),
        Key("Slots", result.slots, f"{_occupancy(result):.0%} occupied on average{lost}"),
    ]
    return keys + [
        share(f"With {more.more_stock_share:.0%} more stock", more.rack_share)._replace(
            alarming=False
        )
        for more in result.growth[:1]
    ]


def _over_time(study: pb.RackStudy, result: pb.RackStudyResult) -> list[Chart]:
    days = [float(f"{it.day:.4g}") for it in result.stretches]
    shares = Series("In the rack", days, [it.rack_share for it in result.stretches])
    stock = Series("Stock", days, [it.peak_stock_pallets for it in result.stretches])
    target = {f"Target {words.target(study)}": study.target_rack_share}
    return [
        charts.lines(
            "The share over time",
            "Of the pallets that arrive in each part of the history.",
            [shares],
            Axis("Day"),
            Axis("In the rack", ".2~%", from_zero=False),
            levels=target if study.target_rack_share else None,
            half=True,
        ),
        charts.lines(
            "The stock over time",
            "The highest stock in each part of the history, with the pallets on the floor.",
            [stock],
            Axis("Day"),
            Axis("Pallets"),
            levels={"Slots": result.slots},
            half=True,
        ),
    ]


def _occupancy(result: pb.RackStudyResult) -> float:
    return sum(level.slots * level.occupancy for level in result.levels) / result.slots


def _banks(study: pb.RackStudy, kinds: list[words.Kind]) -> Drawing:
    commonest = sorted(kinds, key=lambda kind: -kind.banks)[:MOST_DRAWN]
    caption = (
        "Heights are to scale, in mm: each level's clear height, and at the side each beam's upper "
        "edge. A darker level is taller."
    )
    if len(kinds) > MOST_DRAWN:
        caption += f" These are the commonest {MOST_DRAWN} kinds."
    heights = [mm for kind in kinds for mm in kind.bank.clear_heights_mm] or [0]
    span = min(heights), max(heights)
    sketches = [_bank(study, kind, span) for kind in kinds if kind in commonest]
    return Drawing("The banks", caption, sketches, height_px=290)


def _bank(study: pb.RackStudy, kind: words.Kind, span_mm: tuple[int, int]) -> Sketch:
    bank, beam_m = kind.bank, study.rack.beam_thickness_mm / 1000
    origin = f", {kind.origin}" if study.banks and study.method != pb.RACK_METHOD_EVALUATE else ""
    sketch = Sketch(kind.name, counted(kind.banks, "bank") + origin, margin_px=28)
    width, floors = words.bank_m(study), [0, *bank.beam_heights_mm]
    for floor_mm, clear_mm in zip(floors, bank.clear_heights_mm, strict=False):
        depth = (clear_mm - span_mm[0]) / max(span_mm[1] - span_mm[0], 1)
        fill = colours.shade(0.04 + 0.3 * depth)
        sketch.box(0, floor_mm / 1000, width, clear_mm / 1000, fill, tip=f"{clear_mm} mm clear")
        sketch.label(width / 2, (floor_mm + clear_mm / 2) / 1000, str(clear_mm))
    top = floors[-1] / 1000
    if bank.closed_top:
        top += bank.clear_heights_mm[-1] / 1000
        sketch.line([(-UPRIGHT_M, top), (width + UPRIGHT_M, top)], colours.INK, dashed=True)
    else:
        sketch.box(0, top, width, _OPEN_M, "none")
        sketch.label(width / 2, top + _OPEN_M / 2, "open", colour=colours.MUTED)
        top += 0.25
    for x in (-UPRIGHT_M, width):
        sketch.box(x, 0, UPRIGHT_M, top, colours.BLUE)
    for beam_mm in bank.beam_heights_mm:
        y = beam_mm / 1000
        sketch.box(0, y - beam_m, width, beam_m, colours.ORANGE, colours.ORANGE, f"{beam_mm} mm")
        sketch.label(-UPRIGHT_M, y, str(beam_mm), "end", colours.MUTED, (-4, 0))
    sketch.line([(-UPRIGHT_M, 0), (width + UPRIGHT_M, 0)], colours.INK, 1.5)
    return sketch


def _pallets_and_slots(study: pb.RackStudy, result: pb.RackStudyResult) -> Chart:
    bands, clearance_mm = result.heights, study.rack.clearance_mm
    low_mm, high_mm = bands[0].above_mm, bands[-1].up_to_mm
    pallets = [
        (mm, sum(taller.mean_stock_pallets for taller in bands if taller.above_mm >= mm))
        for mm in sorted({mm for band in bands for mm in (band.above_mm, band.up_to_mm)})
    ]
    slots, left = list[tuple[int, int]](), result.slots
    for level in result.levels:
        takes_mm = high_mm if level.open_top else level.clear_height_mm - clearance_mm
        mm = min(max(takes_mm, low_mm), high_mm)
        slots += [(slots[-1][0] if slots else low_mm, left), (mm, left)]
        left -= level.slots
        if mm == high_mm:
            break
    else:
        slots += [(slots[-1][0], 0), (high_mm, 0)]
    chart = charts.lines(
        "Pallet heights against slot heights",
        "Where the line of the slots is close to that of the stock, pallets go to the floor.",
        [
            Series("Slots that take this height", [mm for mm, _ in slots], [n for _, n in slots]),
            Series("Mean stock that is taller", [mm for mm, _ in pallets], [n for _, n in pallets]),
        ],
        Axis("Pallet height, mm"),
        Axis("Slots and pallets", ",.0f"),
        half=True,
    )
    for trace in chart.traces:
        trace["mode"] = "lines"  # the points are corners, not measurements
    return chart


def _floor(result: pb.RackStudyResult) -> Chart:
    middles = [(band.above_mm + band.up_to_mm) / 2 for band in result.heights]
    on_floor = [band.pallet_share * band.floor_share for band in result.heights]
    in_rack = [band.pallet_share * (1 - band.floor_share) for band in result.heights]
    return charts.bars(
        "Which pallets end on the floor",
        "All arriving pallets, by height. A low one may take a tall slot, but not the reverse.",
        [
            Series("On the floor", middles, on_floor, colours.RED),
            Series("In the rack", middles, in_rack, colours.SKY),
        ],
        Axis("Pallet height, mm"),
        Axis("Of all pallets", ".1~%"),
        stacked=True,
        half=True,
    )


def _by_banks(study: pb.RackStudy, result: pb.RackStudyResult) -> Chart:
    shares = [neighbour.rack_share for neighbour in result.neighbours]
    banks: list[object] = [neighbour.banks for neighbour in result.neighbours]
    if len(set(banks)) < len(banks):  # they differ in how many are re-beamed
        banks = [words.neighbour_name(neighbour) for neighbour in result.neighbours]
    low, high = [share.low for share in shares], [share.high for share in shares]
    chart = charts.lines(
        "Share against banks",
        "The best design found for each number, with its 95% interval.",
        [Series("In the rack", banks, [share.mean for share in shares], low=low, high=high)],
        Axis("Banks"),
        Axis("In the rack", ".2~%", from_zero=False),
        levels={f"Target {words.target(study)}": study.target_rack_share},
    )
    if len(result.banks) < 100:
        chart.layout["xaxis"]["dtick"] = 1
    return chart


def _tables(study: pb.RackStudy, result: pb.RackStudyResult) -> list[Listing]:
    shares = [neighbour.rack_share for neighbour in result.neighbours]
    neighbours = Listing(
        "Fewer and more banks",
        ("Banks", "In the rack", "95% interval"),
        [
            (words.neighbour_name(n), words.percent(s.mean, study), words.interval(s, study))
            for n, s in zip(result.neighbours, shares, strict=True)
        ],
        marked=shares.index(result.rack_share) if result.rack_share in shares else None,
    )
    levels = Listing(
        "Use by clear height",
        ("Clear height", "Slots", "Occupied", "Of the pallets"),
        [
            (
                words.level_name(level),
                level.slots,
                Figure(f"{level.occupancy:.1%}"),
                Figure(f"{level.pallet_share:.1%}"),
            )
            for level in result.levels
        ],
    )
    return [neighbours, levels] if shares else [levels]


def _inputs(study: pb.RackStudy, result: pb.RackStudyResult) -> dict[str, object]:
    rack, pallets, run = study.rack, study.pallets, result.run
    designing, pitch = study.method != pb.RACK_METHOD_EVALUATE, f"{rack.beam_pitch_mm or 50} mm"
    spacing = {
        pb.RACK_SPACING_FREE: f"free, on a pitch of {pitch}",
        pb.RACK_SPACING_EVEN_ON_PITCH: f"even, on a pitch of {pitch}",
    }.get(rack.spacing, "even, to the millimetre")
    inputs = {
        "Method": enum_word(study, "method") if study.method else "search",
        "Target": study.target_rack_share and words.target(study),
        "Highest beam": designing and f"{rack.top_beam_height_mm:,} mm",
        "Spacing": designing and spacing,
        "Beam thickness": f"{rack.beam_thickness_mm} mm",
        "Pallets per level": rack.pallets_per_level,
        "Beam width": rack.beam_width_mm and f"{rack.beam_width_mm:,} mm",
        "Double-deep": rack.double_deep,
        "Clearance": f"{rack.clearance_mm} mm",
        "Ceiling": rack.ceiling_height_mm and f"{rack.ceiling_height_mm:,} mm",
        "Most banks": study.max_banks,
        "Most kinds": study.max_bank_kinds,
        "Real pallets": len(pallets.history.height_mm),
        "Arrivals per hour": pallets.arrivals_per_hour,
        "Hours between arrivals": _distribution(pallets.arrival_gap_hours),
        "Pallets per arrival": _distribution(pallets.pallets_per_arrival),
        "Stay, hours": _distribution(pallets.stay_hours),
        "Height, mm": _distribution(pallets.height_mm),
        "Width, mm": _distribution(pallets.width_mm),
        "Like the pallet before": pallets.same_height_share and f"{pallets.same_height_share:.0%}",
        "Mean stock": f"{result.mean_stock_pallets:,.1f} pallets",
        "Counted": f"{counted(run.pallets, 'pallet')}, after {run.warm_up_pallets:,} to warm up",
        "Batches": f"{run.batches}, with a correlation of {run.batch_correlation:.2f}",
    }
    return {name: value for name, value in inputs.items() if value}


def _distribution(given: Distribution) -> str:
    if (kind := given.WhichOneof("kind")) is None:
        return ""
    shape = getattr(given, kind)
    if kind == "constant":
        return f"{shape:,g}"
    if kind == "empirical":
        values = counted(len(shape.values), "value")
        return f"{values} from {min(shape.values):,g} to {max(shape.values):,g}"
    return f"{kind}: " + ", ".join(f"{field.name} {n:,g}" for field, n in shape.ListFields())
