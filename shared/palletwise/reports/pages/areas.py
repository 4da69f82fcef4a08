"""The page of a storage area study."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.reports import areas as words
from palletwise.reports import one_area
from palletwise.reports.pages import charts, colours
from palletwise.reports.pages.area_plans import plans
from palletwise.reports.pages.charts import Axis, Chart, Series
from palletwise.reports.pages.page import Key, Page
from palletwise.reports.parts import Figure, Listing
from palletwise.runtime.words import counted, enum_word

MOST_BARS = 20
MOST_ARTICLES = 500
MOST_KITS = 4  # that are named under the headline

_TERM_COLOURS = {
    "land": colours.OLIVE,
    "floor": colours.BLUE,
    "building": colours.SKY,
    "equipment": colours.ORANGE,
    "vehicles": colours.YELLOW,
    "wages": colours.TEAL,
    "fixed": colours.GREY,
}


def page(
    result: pb.AreaStudyResult,
    inputs: Mapping[str, object],
    articles: Sequence[pb.AreaArticle] = (),
) -> Page:
    study, best = result.study, result.alternatives[0]
    terms = [
        term for term in words.TERMS if any(getattr(a.costs, term) for a in result.alternatives)
    ]
    tables = [
        _areas(result),
        _geometry(result),
        _measures(result),
        _handling(best),
        _costs(best, terms),
        _alternatives(result),
        *_scenarios(result),
        Listing("Classes", words.CLASS_HEADER, words.class_rows(result)),
        *_articles(result, articles),
        *_catalogue(result),
    ]
    return Page(
        kind="Storage areas",
        answer=words.answer(result),
        detail=f"{_kits(best)} {words.grounds(result)} {words.robustness(result)}".strip(),
        warnings=result.warnings,
        keys=_keys(result),
        pictures=[plans(best), *_stacked_costs(result, terms)],
        tables=tables,
        inputs={**inputs, **_settings(study)},
        seed=study.seed,
    )


def _kits(best: pb.AreaAlternative) -> str:
    if len(best.areas) <= MOST_KITS:
        kits = (f"Area {n} has {one_area.kit(area)}." for n, area in enumerate(best.areas, 1))
        return " ".join(kits)
    names = Counter(area.equipment_name for area in best.areas)
    uses = (f"{name} in {counted(count, 'area')}" for name, count in names.items())
    return f"It uses {', '.join(uses)}."


def _keys(result: pb.AreaStudyResult) -> list[Key]:
    study, best, floor_m2 = result.study, result.alternatives[0], result.building_floor_m2
    places = sum(area.capacity_units for area in best.areas)
    stock = sum(area.stock_units for area in best.areas)
    where = (
        f"of the building's {floor_m2:,.0f} m²"
        if floor_m2
        else f"in {counted(len(best.areas), 'area')}"
    )
    shifts = counted(study.operation.shifts, "shift")
    keys = [
        Key("Yearly cost", words.money(best.yearly_cost), study.prices.currency),
        Key("Floor", f"{best.floor_m2:,.0f} m²", where, alarming=best.not_placed),
        Key("Places", places, f"for a mean stock of {stock:,.0f}"),
        Key(
            "Vehicles",
            words.vehicles(*best.areas),
            f"people: {words.people(*best.areas)}, in {shifts}",
        ),
    ]
    if best.areas[0].HasField("overflow_chance"):
        chance = max(area.overflow_chance for area in best.areas)
        seasons = "in the history" if study.classes[0].stock_history else "without seasons"
        too_high = chance > study.operation.overflow_chance + 1e-6
        keys.append(
            Key(
                "Overflow",
                one_area.percent(chance),
                f"of the time in the worst area, {seasons}",
                too_high,
            )
        )
    return keys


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
        chart(
            "Against the best", "Savings go to the left, and extra costs to the right.", best.costs
        ),
    ][: 2 if others else 1]


def _areas(result: pb.AreaStudyResult) -> Listing:
    rows = [
        (
            number,
            area.equipment_name,
            f"{one_area.contents(area, result)} {one_area.drivers(area)}",
            one_area.places(area),
            words.money(area.geometry.floor_m2),
        )
        for number, area in enumerate(result.alternatives[0].areas, 1)
    ]
    return Listing("Its areas", ("Area", "Equipment", "Goods", "Places", "Floor, m²"), rows)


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
    caption = (
        "Yearly costs. The recommended areas keep their classes, equipment and types of vehicle, "
        "and get new sizes."
    )
    rows = words.scenario_rows(result)
    return [Listing("With other amounts", words.SCENARIO_HEADER, rows, caption)] if rows else []


def _geometry(result: pb.AreaStudyResult) -> Listing:
    rows = [
        (
            number,
            one_area.size(area).replace(" ", "\N{NO-BREAK SPACE}"),
            f"{one_area.shape(area)} {one_area.outsize(area, result.study)}",
            Figure(f"{area.geometry.honeycombing_share:.0%}"),
        )
        for number, area in enumerate(result.alternatives[0].areas, 1)
    ]
    header = "Area", "Width, depth, height", "Layout", "Honeycombing"
    caption = (
        "Honeycombing is the share of places that stay empty because a lane holds one article."
    )
    return Listing("Its layout", header, rows, caption)


def _measures(result: pb.AreaStudyResult) -> Listing:
    areas = enumerate(result.alternatives[0].areas, 1)
    rows = [(number, one_area.clearances(area, result.study)) for number, area in areas]
    return Listing("The dimensions that it assumes", ("Area", "Units, gaps and aisles"), rows)


def _handling(best: pb.AreaAlternative) -> Listing:
    rows = [
        (number, " ".join(one_area.handling(area)), one_area.fleets(area), words.people(area))
        for number, area in enumerate(best.areas, 1)
    ]
    return Listing("Its work", ("Area", "Work", "Vehicles", "People"), rows)


def _articles(result: pb.AreaStudyResult, articles: Sequence[pb.AreaArticle]) -> list[Listing]:
    if not articles:
        return []
    _, assigned = words.assignment_table(articles, result)
    pairs = sorted(zip(articles, assigned, strict=True), key=lambda pair: -pair[0].stock)
    rows = [(*row, it.height_mm, Figure(f"{it.stock:,.1f}")) for it, row in pairs]
    header = "SKU", "Class", "Area", "Equipment", "Height, mm", "Stock"
    return [Listing("Articles", header, rows, "The most stock comes first.", limit=MOST_ARTICLES)]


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
                    Figure(f"{e.fill_share:.0%}")
                    if e.fill_share
                    else "as far as the changes in stock allow",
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
        "Largest floor and height": f"{building.max_width_m:g} x {building.max_depth_m:g} x "
        f"{building.clear_height_mm / 1000:g} m",
        "Building": f"land {prices.land_per_m2:,g} and floor {prices.floor_per_m2:,g} per m², "
        f"{prices.building_per_m3:,g} per m³, over {prices.building_life_years:g} years",
        "Interest": f"{100 * prices.interest_rate:g}%",
        "Work": f"{counted(work.shifts, 'shift')} of {work.hours_per_shift:g} hours on "
        f"{work.days_per_year:g} days, at {prices.wage_per_hour:,g} an hour, "
        f"{work.utilisation_share:.0%} of it in cycles",
        "Vehicles and people": "whole numbers in each area" if work.whole_vehicles else "fractions",
        "Dual cycles": f"{work.dual_cycle_share:.0%} of moves",
        "Chance of overflow": f"{100 * work.overflow_chance:g}%, where no fill is given",
    }
    if study.keep_apart:
        settings["Kept apart"] = "; ".join(" from ".join(s.names) for s in study.keep_apart)
    return settings
