"""One storage area in words. A result of an earlier version lacks some of the fields."""

from math import ceil

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.reports.parts import Figure
from palletwise.runtime.words import counted, enum_word


def amount(number: float) -> Figure:
    """Of vehicles or people, which may be fractions."""
    return Figure(f"{number:,.0f}" if number == int(number) else f"{number:,.2f}")


def percent(chance: float) -> str:
    """Rounded up, to follow "at most"."""
    return f"{ceil(max(chance, 0.001) * 1000 - 1e-6) / 1000:.1%}"


def kit(area: pb.AreaDesign) -> str:
    return f"{area.equipment_name} with {' and '.join(fleet.vehicle for fleet in area.fleets)}"


def contents(area: pb.AreaDesign, result: pb.AreaStudyResult) -> str:
    articles = sum(goods.articles for goods in result.study.classes if goods.name in area.classes)
    classes = "the class" if len(area.classes) == 1 else "the classes"
    return f"It holds {counted(articles, 'article')}, in {classes} {', '.join(area.classes)}."


def drivers(area: pb.AreaDesign) -> str:
    """Nothing where the area has one class, or one article."""
    if len(area.most_stocked) < 2:
        return ""
    tallest = ", ".join(f"{it.name} ({it.height_mm:,} mm)" for it in area.tallest[:2])
    largest = area.largest[0]
    most = ", ".join(f"{it.name} ({it.stock_units:,.0f})" for it in area.most_stocked)
    return (
        f"Tallest: {tallest}. Largest footprint: {largest.name} ({largest.length_mm:,} x "
        f"{largest.width_mm:,} mm). Most stock: {most}."
    )


def places(area: pb.AreaDesign) -> str:
    text = f"It has {area.capacity_units:,} places for a mean stock of {area.stock_units:,.0f}"
    if len(area.places) == 1:
        text += f", for units up to {area.places[0].height_mm:,} mm high"
    elif area.places:
        text += ": " + ", ".join(f"{it.places:,} up to {it.height_mm:,} mm" for it in area.places)
        text += " high"
    if not area.HasField("overflow_chance"):
        return f"{text}."
    return (
        f"{text}. "
        f"By the model, it is too small for at most {percent(area.overflow_chance)} of the time."
    )


def size(area: pb.AreaDesign) -> str:
    plan = area.geometry
    return f"{plan.width_m:.1f} x {plan.depth_m:.1f} x {plan.height_m:.1f} m"


def shape(area: pb.AreaDesign) -> str:
    plan = area.geometry
    towards = "parallel to" if plan.layout == pb.AREA_LAYOUT_ALONG else "away from"
    aisles = f"{counted(plan.aisles, 'aisle')} run{'s' * (plan.aisles == 1)} {towards} the front"
    if area.equipment == pb.EQUIPMENT_GROUND:
        return (
            f"{aisles}, with {counted(plan.bays_per_side, 'lane')} on each side. A lane is "
            f"{counted(plan.units_deep, 'unit')} deep and up to {plan.levels} high."
        )
    deep = f", {plan.units_deep} deep" * (plan.units_deep > 1)
    return (
        f"{aisles}, with {counted(plan.bays_per_side, 'bay')} on each side. A usual bay has "
        f"{counted(plan.levels, 'level')} of {plan.level_height_mm:,} mm, each for "
        f"{counted(plan.units_wide, 'unit')} side by side{deep}."
    )


def outsize(area: pb.AreaDesign, study: pb.AreaStudy) -> str:
    plan, sentences = area.geometry, []
    if plan.taller_bays:
        bays = (
            f"{counted(it.bays, 'bay')} of {counted(it.levels, 'level')} for {it.height_mm:,} mm"
            for it in plan.taller_bays
        )
        sentences.append(f"Taller units get {', '.join(bays)}.")
    top_beam_mm = (plan.levels - 1) * plan.level_height_mm
    top_mm = round(1000 * plan.height_m) - study.building.headroom_mm - top_beam_mm
    if plan.level_height_mm and area.places and top_mm > area.places[0].height_mm:
        sentences.append(f"The open top level takes units up to {top_mm:,} mm.")
    if plan.last_aisle_extra_mm or plan.last_bays_extra_mm:
        sentences.append(
            f"Deeper units stand in the last aisle, which is {plan.last_aisle_extra_mm:,} mm wider "
            f"and has bays {plan.last_bays_extra_mm:,} mm deeper."
        )
    return " ".join(sentences)


def clearances(area: pb.AreaDesign, study: pb.AreaStudy) -> str:
    plan = area.geometry
    equipment = next(it for it in study.equipment if it.name == area.equipment_name)
    gaps = f"{equipment.side_gap_mm} mm beside and behind it"
    if area.equipment != pb.EQUIPMENT_GROUND:
        gaps = f"{equipment.side_gap_mm} mm beside it and {equipment.top_gap_mm} mm above it"
    cross = counted(plan.cross_aisles, "cross-aisle") if plan.cross_aisles else "cross-aisles"
    return (
        f"A usual unit is up to {plan.unit_front_mm:,} mm wide and {plan.unit_depth_mm:,} mm deep, "
        f"with {gaps}. Rows that stand back to back are {equipment.back_gap_mm} mm apart. "
        f"An aisle is {plan.aisle_mm / 1000:g} m wide, and the area has {cross} of "
        f"{plan.cross_aisle_mm / 1000:g} m."
    )


def handling(area: pb.AreaDesign) -> list[str]:
    moves, picks, lines = area.moves, area.picks, []
    if area.HasField("moves"):
        refills = f", of which {moves.refill_moves_per_hour:,.1f} refill it"
        lines.append(
            f"It has {moves.moves_per_hour:,.1f} moves an hour"
            f"{refills * bool(moves.refill_moves_per_hour)}. A single cycle takes "
            f"{moves.single_cycle_s:.0f} s, and a dual cycle {moves.dual_cycle_s:.0f} s."
        )
    if area.HasField("picks"):
        lines.append(
            f"Pickers take {picks.lines_per_hour:,.0f} lines an hour. A tour has "
            f"{picks.lines_per_tour:.1f} lines and takes {picks.cycle_s:.0f} s "
            f"(routing: {enum_word(picks, 'routing')})."
        )
    return lines + [
        f"A {fleet.vehicle} waits for an aisle {fleet.waiting_share:.0%} of its working time."
        for fleet in area.fleets
        if fleet.waiting_share >= 0.005
    ]


def fleets(area: pb.AreaDesign) -> str:
    return ", ".join(
        f"{amount(fleet.vehicles)} x {fleet.vehicle}"
        + f" (the work is enough for {fleet.needed:.2f} vehicles)"
        * (fleet.needed != fleet.vehicles)
        for fleet in area.fleets
    )
