"""The page of a storage area study."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.reports import areas as words
from palletwise.reports.pages import charts, colours
from palletwise.reports.pages.charts import Axis, Chart, Series
from palletwise.reports.pages.drawing import Drawing, Sketch
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Figure, Listing
from palletwise.runtime.words import counted, enum_word

MOST_BARS = 20
MOST_LINES = 3_000  # between bays, in one area

_KINDS = {
    pb.EQUIPMENT_PALLET_RACK: ("Pallet rack", colours.BLUE),
    pb.EQUIPMENT_GROUND: ("Ground", colours.ORANGE),
    pb.EQUIPMENT_SHELVING: ("Shelving", colours.TEAL),
}
_TERM_COLOURS = {
    "land": colours.OLIVE,
    "floor": colours.BLUE,
    "building": colours.SKY,
    "equipment": colours.ORANGE,
    "vehicles": colours.YELLOW,
    "wages": colours.TEAL,
    "fixed": colours.GREY,
}


def page(result: pb.AreaStudyResult, inputs: Mapping[str, object]) -> Page:
    study, best = result.study, result.alternatives[0]
    places = sum(area.capacity_units for area in best.areas)
    stock = sum(area.stock_units for area in best.areas)
    terms = [
        term for term in words.TERMS if any(getattr(a.costs, term) for a in result.alternatives)
    ]
    tables = [
        _areas(best),
        _costs(best, terms),
        _alternatives(result),
        *_scenarios(result),
        _geometry(best),
        _handling(best),
        Listing("Classes", words.CLASS_HEADER, words.class_rows(result)),
        *_catalogue(result),
    ]
    return Page(
        kind="Storage areas",
        answer=words.answer(result),
        detail=f"{words.grounds(result)} {words.robustness(result)}".strip(),
        warnings=result.warnings,
        keys=[
            Key("Yearly cost", words.money(best.yearly_cost), study.prices.currency),
            Key("Floor", f"{best.floor_m2:,.0f} m²", f"in {counted(len(best.areas), 'area')}"),
            Key("Places", places, f"for a mean stock of {stock:,.0f}"),
            Key(
                "People",
                words.people(*best.areas),
                f"in {counted(study.operation.shifts, 'shift')}",
            ),
        ],
        pictures=[_footprints(best), *_stacked_costs(result, terms)],
        tables=tables,
        inputs={**inputs, **_settings(study)},
        seed=study.seed,
    )


def _stacked_costs(result: pb.AreaStudyResult, terms: list[str]) -> list[Chart]:
    best, *others = result.alternatives[:MOST_BARS]
    names = [
        f"{n}: {words.extra(a.yearly_cost, best.yearly_cost)}" for n, a in enumerate(others, 2)
    ]
    costs = dict(zip(["1: the best", *names], (a.costs for a in (best, *others)), strict=True))

    def chart(title: str, caption: str, less: pb.AreaCosts) -> Chart:
        series = [
            Series(
                term.capitalize(),
                list(costs),
                [round(getattr(c, term) - getattr(less, term)) for c in costs.values()],
                _TERM_COLOURS[term],
            )
            for term in terms
        ]
        yearly = Axis(f"{result.study.prices.currency} a year".strip(), "~s")
        bars = charts.bars(
            title, caption, series, Axis(), yearly, stacked=True, horizontal=True, half=bool(others)
        )
        return replace(bars, layout=bars.layout | {"barmode": "relative"})

    return [
        chart("The alternatives", "Their yearly cost, term by term.", pb.AreaCosts()),
        chart("Against the best", "What each saves, to the left, and adds.", best.costs),
    ][: 2 if others else 1]


def _footprints(best: pb.AreaAlternative) -> Drawing:
    used = {area.equipment for area in best.areas}
    return Drawing(
        "The best warehouse",
        "Its areas from above, at one scale. Goods come and go at the dot.",
        [_footprint(number, area) for number, area in enumerate(best.areas, 1)],
        legend=dict(look for kind, look in _KINDS.items() if kind in used)
        | {"Aisle": colours.PALE},
        height_px=340,
    )


def _footprint(number: int, area: pb.AreaDesign) -> Sketch:
    plan, tip = area.geometry, ", ".join(area.classes)
    sketch = Sketch(f"Area {number}", f"{plan.width_m:.0f} x {plan.depth_m:.0f} m")
    sketch.box(0, 0, plan.width_m, plan.depth_m, colours.PALE, colours.GREY, tip)
    along, cross = plan.layout == pb.AREA_LAYOUT_ALONG, plan.cross_aisle_mm / 1000
    bay, deep, aisle = plan.bay_length_mm / 1000, plan.bay_depth_mm / 1000, plan.aisle_mm / 1000
    length, pitch = plan.bays_per_side * bay, aisle + 2 * deep

    def at(spine: float, inward: float) -> tuple[float, float]:
        return (inward, cross + spine) if along else (spine, inward)

    starts = [plan.far_aisle * cross, (plan.width_m + cross) / 2] if along else [cross]
    colour, rows = _KINDS[area.equipment][1], plan.aisles // len(starts)
    for start in starts:
        end = start + length
        # Rows that stand back to back are drawn as one block.
        for row in range(rows + 1):
            low, high = max(row * pitch - deep, 0), min(row * pitch + deep, rows * pitch)
            corners = at(low, start), at(high, start), at(high, end), at(low, end)
            sketch.polygon(corners, colour, tip=tip)
            if plan.aisles * plan.bays_per_side <= MOST_LINES:
                for border in (start + i * bay for i in range(1, plan.bays_per_side)):
                    sketch.line([at(low, border), at(high, border)], colours.PALE, 0.4)
    sketch.dot(plan.width_m / 2, 0, colours.INK, 7, "Gate")
    return sketch


def _areas(best: pb.AreaAlternative) -> Listing:
    rows = [
        (
            number,
            ", ".join(area.classes),
            area.equipment_name,
            words.fleets(area),
            words.people(area),
            area.capacity_units,
            words.money(area.geometry.floor_m2),
        )
        for number, area in enumerate(best.areas, 1)
    ]
    header = "Area", "Classes", "Equipment", "Vehicles", "People", "Places", "Floor, m²"
    return Listing("Its areas", header, rows)


def _costs(best: pb.AreaAlternative, terms: list[str]) -> Listing:
    named: list[tuple[object, Any]] = [*enumerate(best.areas, 1), ("All", best)]
    rows = [
        (name, *(words.money(getattr(part.costs, t)) for t in terms), words.money(part.yearly_cost))
        for name, part in named
    ]
    header = "Area", *map(str.capitalize, terms), "A year"
    return Listing("Its yearly cost", header, rows, marked=len(rows) - 1)


def _alternatives(result: pb.AreaStudyResult) -> Listing:
    best = result.alternatives[0]
    rows = [
        (
            rank,
            words.money(other.yearly_cost),
            words.extra(other.yearly_cost, best.yearly_cost) if rank > 1 else None,
            len(other.areas),
            words.money(other.floor_m2),
            words.differences(other, best),
        )
        for rank, other in enumerate(result.alternatives, 1)
    ]
    header = "Rank", "A year", "Extra", "Areas", "Floor, m²", "What is different"
    return Listing("Alternatives", header, rows, marked=0)


def _scenarios(result: pb.AreaStudyResult) -> list[Listing]:
    header = "With", "The winner", "The best", "What changes"
    caption = (
        "Yearly costs. The winner keeps its classes, equipment and vehicles, and is sized anew."
    )
    rows = words.scenario_rows(result)
    return [Listing("With other amounts", header, rows, caption)] if rows else []


def _geometry(best: pb.AreaAlternative) -> Listing:
    rows = [
        (
            number,
            f"{words.size(area)}: {words.shape(area)}",
            plan.bays_per_side,
            f"{plan.bay_length_mm:,} x {plan.bay_depth_mm:,}",
            plan.level_height_mm or None,
            plan.aisle_mm,
            words.money(plan.volume_m3),
            Figure(f"{plan.honeycombing_share:.0%}")
            if area.equipment == pb.EQUIPMENT_GROUND
            else None,
        )
        for number, area in enumerate(best.areas, 1)
        for plan in [area.geometry]
    ]
    header = "Area", "Shape", "Bays a side", "Bay, mm", "Level, mm", "Aisle, mm", "Volume, m³"
    return Listing("Geometry", (*header, "Honeycombing"), rows)


def _handling(best: pb.AreaAlternative) -> Listing:
    rows = [
        (
            number,
            "; ".join(words.handling(area)),
            ", ".join(f"{f.needed:.2f} {f.vehicle}" for f in area.fleets),
        )
        for number, area in enumerate(best.areas, 1)
    ]
    return Listing("Handling", ("Area", "Work", "Vehicles needed"), rows)


def _catalogue(result: pb.AreaStudyResult) -> list[Listing]:
    areas = [area for other in result.alternatives for area in other.areas]
    vehicles = {fleet.vehicle for area in areas for fleet in area.fleets}
    equipment = {area.equipment_name for area in areas}
    return [
        Listing(
            "Equipment in the alternatives",
            ("Name", "Kind", "Price of a place", "Years", "Filled to"),
            [
                (
                    e.name,
                    enum_word(e, "kind"),
                    e.price_per_place,
                    e.life_years,
                    Figure(f"{e.fill_share:.0%}"),
                )
                for e in result.study.equipment
                if e.name in equipment
            ],
        ),
        Listing(
            "Vehicles in the alternatives",
            ("Name", "Price", "Years", "Aisle, mm", "Reach, mm", "Drives, m/s", "Lifts, m/s"),
            [
                (
                    v.name,
                    v.price,
                    v.life_years,
                    v.aisle_mm,
                    v.reach_mm,
                    v.speed_m_s,
                    v.lift_speed_m_s,
                )
                for v in result.study.vehicles
                if v.name in vehicles
            ],
        ),
    ]


def _settings(study: pb.AreaStudy) -> dict[str, str]:
    building, prices, work = study.building, study.prices, study.operation
    settings = {
        "Each area at most": f"{building.max_width_m:g} x {building.max_depth_m:g} x "
        f"{building.clear_height_mm / 1000:g} m",
        "Building": f"land {prices.land_per_m2:,g} and floor {prices.floor_per_m2:,g} per m², "
        f"{prices.building_per_m3:,g} per m³, over {prices.building_life_years:g} years",
        "Interest": f"{100 * prices.interest_rate:g}%",
        "Work": f"{counted(work.shifts, 'shift')} of {work.hours_per_shift:g} hours on "
        f"{work.days_per_year:g} days, at {prices.wage_per_hour:,g} an hour, "
        f"{work.utilisation_share:.0%} of it in cycles",
        "Vehicles and people": "whole numbers in each area" if work.whole_vehicles else "fractions",
        "Dual cycles": f"{work.dual_cycle_share:.0%} of moves",
    }
    if study.keep_apart:
        settings["Kept apart"] = "; ".join(" from ".join(s.names) for s in study.keep_apart)
    return settings
