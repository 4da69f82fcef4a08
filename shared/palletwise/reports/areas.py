"""An area study's result in words, for the screen and the report alike."""

from collections.abc import Sequence
from typing import Any

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.reports import one_area
from palletwise.reports.one_area import amount, kit
from palletwise.reports.parts import Export, Figure, Listing, Part, Section, listing
from palletwise.runtime.words import counted

TERMS = tuple(pb.AreaCosts.DESCRIPTOR.fields_by_name)
MOST_NAMES = 3
SCENARIO_HEADER = "With", "These areas", "The best then", "What changes"
CLASS_HEADER = (
    "Class",
    "Area",
    "Group",
    "Articles",
    "Unit, mm",
    "kg",
    "Stack",
    "Stock",
    "Moves/h",
    "Lines/h",
)


def money(amount: float) -> Figure:
    return Figure(f"{amount:,.0f}")


def extra(cost: float, beside: float) -> Figure:
    return Figure(f"{cost / beside - 1:+.2%}" if beside else "")


def summary(result: pb.AreaStudyResult) -> list[Part]:
    return [
        answer(result),
        totals(result),
        grounds(result),
        robustness(result),
        *(
            _area(number, area, result)
            for number, area in enumerate(result.alternatives[0].areas, 1)
        ),
        listing(CLASS_HEADER, class_rows(result) if result.article_classes else ()),
        _costs(result.alternatives[0]),
        _next_best(result),
        listing(SCENARIO_HEADER, scenario_rows(result)),
    ]


def assignment_table(articles: Sequence[pb.AreaArticle], result: pb.AreaStudyResult) -> Export:
    """The area of each article, or else of each class."""
    rows = {
        name: (name, number, area.equipment_name)
        for number, area in enumerate(result.alternatives[0].areas, 1)
        for name in area.classes
    }
    header, by_class = ["class", "area", "equipment"], [rows[c.name] for c in result.study.classes]
    if not articles:
        return Export(header, by_class)
    pairs = zip(articles, result.article_classes, strict=True)
    return Export(["sku", *header], ((article.sku, *by_class[i]) for article, i in pairs))


def too_large(result: pb.AreaStudyResult) -> bool:
    return 0 < result.building_floor_m2 < result.alternatives[0].floor_m2 - 1e-6


def answer(result: pb.AreaStudyResult) -> str:
    best = result.alternatives[0]
    yearly = f"{money(best.yearly_cost)} {result.study.prices.currency}".strip()
    found, areas = "" if result.proven else " found", counted(len(best.areas), "area")
    if too_large(result):
        cheapest = f"The cheapest has {areas} and costs {yearly} a year."
        return f"No warehouse was found that fits the building. {cheapest}"
    if result.HasField("unlimited_yearly_cost"):
        found += " that fits the building"
    doubt = " Its areas may not fit side by side." * best.not_placed
    return f"The cheapest warehouse{found} has {areas} and costs {yearly} a year.{doubt}"


def totals(result: pb.AreaStudyResult) -> str:
    best = result.alternatives[0]
    places = sum(area.capacity_units for area in best.areas)
    return (
        f"It has {places:,} places on {best.floor_m2:,.0f} m². "
        f"Vehicles: {vehicles(*best.areas)}. People: {people(*best.areas)}."
    )


def grounds(result: pb.AreaStudyResult) -> str:
    best, stepwise = result.alternatives[0].yearly_cost, result.stepwise_yearly_cost
    if result.HasField("unlimited_yearly_cost"):
        unlimited = result.unlimited_yearly_cost
        return (
            "It is not proven to be the cheapest. With more floor, a warehouse would cost "
            f"{money(unlimited)}, which is {1 - unlimited / best:.1%} less."
        )
    proof = (
        "Every way to share the classes among areas was compared."
        if result.proven
        else f"It is not proven to be the cheapest: {len(result.study.classes)} classes were "
        "searched by heuristics."
    )
    if stepwise - best < 0.5:
        return proof
    return f"{proof} Adding the classes one by one would cost {stepwise / best - 1:.1%} more."


def robustness(result: pb.AreaStudyResult) -> str:
    if not result.scenarios:
        return ""
    change = f"{result.study.search.sensitivity_share:.0%} more or less stock or throughput"
    changed = [scenario for scenario in result.scenarios if scenario.winner_changes]
    if not changed:
        return f"The same areas, with new sizes, are still the best choice with {change}."
    if outgrown := [case(s) for s in changed if not s.HasField("winner_yearly_cost")]:
        return f"With {outgrown[0]} it no longer fits the building."
    most = max(1 - s.best.yearly_cost / s.winner_yearly_cost for s in changed)
    cases = f"{len(changed)} of {len(result.scenarios)} cases"
    return f"With {change}, another warehouse is cheaper in {cases}, by up to {most:.2%}."


def case(scenario: pb.AreaScenario) -> str:
    change = scenario.stock_factor * scenario.throughput_factor - 1
    what = "throughput" if scenario.stock_factor == 1 else "stock"
    return f"{abs(change):.0%} {'more' if change > 0 else 'less'} {what}"


def differences(other: pb.AreaAlternative, best: pb.AreaAlternative) -> str:
    """What is changed against the best: the areas that are new, or those classes that moved."""

    def key(area: pb.AreaDesign) -> tuple[object, ...]:
        return tuple(area.classes), area.equipment_name, area.moves.vehicle, area.picks.vehicle

    same = set(map(key, best.areas))
    changed = [area for area in other.areas if key(area) not in same]
    parts = []
    for area in changed:
        before = max(best.areas, key=lambda old: len(set(old.classes) & set(area.classes)))
        if len(area.classes) <= MOST_NAMES:
            parts.append(f"{' + '.join(area.classes)} in {kit(area)}")
            continue
        come = ", ".join(name for name in area.classes if name not in before.classes)
        gone = ", ".join(name for name in before.classes if name not in area.classes)
        changes = (
            come and f"gains {come}",
            gone and f"loses {gone}",
            key(area)[1:] != key(before)[1:] and f"becomes {kit(area)}",
        )
        number = list(best.areas).index(before) + 1
        parts.append(f"area {number} {' and '.join(it for it in changes if it)}")
    return "; ".join(parts)


def vehicles(*areas: pb.AreaDesign) -> Figure:
    return amount(sum(fleet.vehicles for area in areas for fleet in area.fleets))


def people(*areas: pb.AreaDesign) -> Figure:
    return amount(sum(fleet.people for area in areas for fleet in area.fleets))


def class_rows(result: pb.AreaStudyResult) -> list[tuple[object, ...]]:
    area_of = {c: n for n, area in enumerate(result.alternatives[0].areas, 1) for c in area.classes}
    return [
        (
            c.name,
            area_of[c.name],
            c.group,
            c.articles,
            f"{c.length_mm}x{c.width_mm}x{c.height_mm}",
            Figure(f"{c.weight_kg:,g}" if c.weight_kg else ""),
            c.max_stack,
            Figure(f"{c.articles * c.stock_per_article:,.0f}"),
            Figure(f"{c.moves_per_hour:,.1f}"),
            Figure(f"{c.lines_per_hour:,.1f}"),
        )
        for c in result.study.classes
    ]


def scenario_rows(result: pb.AreaStudyResult) -> list[tuple[object, ...]]:
    """The case, the winner's cost then, the best cost then, and what changes."""
    rows: list[tuple[object, ...]] = []
    for scenario in result.scenarios:
        fits, any_fits = scenario.HasField("winner_yearly_cost"), scenario.HasField("best")
        change = differences(scenario.best, result.alternatives[0]) or "nothing"
        rows.append(
            (
                case(scenario),
                money(scenario.winner_yearly_cost) if fits else Figure("too large"),
                money(scenario.best.yearly_cost) if any_fits else Figure("-"),
                change if any_fits else "no warehouse fits the building",
            )
        )
    return rows


def _area(number: int, area: pb.AreaDesign, result: pb.AreaStudyResult) -> Section:
    lines = (
        one_area.contents(area, result),
        one_area.drivers(area),
        one_area.places(area),
        f"It measures {one_area.size(area)}. {one_area.shape(area)}",
        one_area.outsize(area, result.study),
        one_area.clearances(area, result.study),
        *one_area.handling(area),
        f"Vehicles: {one_area.fleets(area)}. People: {people(area)}.",
    )
    return Section(f"Area {number}: {kit(area)}", list(filter(None, lines)))


def _costs(best: pb.AreaAlternative) -> Listing:
    named: list[tuple[object, Any]] = [*enumerate(best.areas, 1), ("All", best)]
    rows = (
        (str(name), *(money(getattr(part.costs, term)) for term in TERMS), money(part.yearly_cost))
        for name, part in named
    )
    return listing(("Area", *map(str.capitalize, TERMS), "A year"), rows)


def _next_best(result: pb.AreaStudyResult) -> Listing:
    best, *others = result.alternatives
    rows = (
        (
            rank,
            money(other.yearly_cost),
            extra(other.yearly_cost, best.yearly_cost),
            len(other.areas),
            differences(other, best),
        )
        for rank, other in enumerate(others, 2)
    )
    return listing(("Next best", "A year", "Extra", "Areas", "What is different"), rows)
