"""An area study's result in words, for the screen and the report alike."""

from typing import Any

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.reports.parts import Export, Figure, Listing, Part, Section, listing
from palletwise.runtime.words import counted, enum_word

TERMS = tuple(pb.AreaCosts.DESCRIPTOR.fields_by_name)
MOST_NAMES = 3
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


def amount(number: float) -> Figure:
    """Of vehicles or people, which may be fractions."""
    return Figure(f"{number:,.0f}" if number == int(number) else f"{number:,.2f}")


def extra(cost: float, beside: float) -> Figure:
    return Figure(f"{cost / beside - 1:+.2%}" if beside else "")


def summary(result: pb.AreaStudyResult) -> list[Part]:
    return [
        answer(result),
        grounds(result),
        robustness(result),
        *(_area(number, area) for number, area in enumerate(result.alternatives[0].areas, 1)),
        listing(CLASS_HEADER, class_rows(result) if result.article_classes else ()),
        _costs(result.alternatives[0]),
        _next_best(result),
        listing(("With", "The winner", "The best", "What changes"), scenario_rows(result)),
    ]


def assignment_table(given: pb.AreaStudy, result: pb.AreaStudyResult) -> Export:
    """The area of each article, or else of each class."""
    rows = {
        name: (name, number, area.equipment_name)
        for number, area in enumerate(result.alternatives[0].areas, 1)
        for name in area.classes
    }
    header, by_class = ["class", "area", "equipment"], [rows[c.name] for c in result.study.classes]
    if not given.articles:
        return Export(header, by_class)
    pairs = zip(given.articles, result.article_classes, strict=True)
    return Export(["sku", *header], ((article.sku, *by_class[i]) for article, i in pairs))


def answer(result: pb.AreaStudyResult) -> str:
    best = result.alternatives[0]
    yearly = f"{money(best.yearly_cost)} {result.study.prices.currency}".strip()
    found, areas = "" if result.proven else " found", counted(len(best.areas), "area")
    return f"The cheapest warehouse{found} has {areas} and costs {yearly} a year."


def grounds(result: pb.AreaStudyResult) -> str:
    best, stepwise = result.alternatives[0].yearly_cost, result.stepwise_yearly_cost
    classes = len(result.study.classes)
    proof = (
        "That is proven over all assignments."
        if result.proven
        else f"That is not proven: {classes} classes were searched by heuristics."
    )
    if stepwise - best < 0.5:
        return f"{proof} The plain stepwise heuristic does as well."
    return (
        f"{proof} The plain stepwise heuristic costs {money(stepwise)} ({extra(stepwise, best)})."
    )


def robustness(result: pb.AreaStudyResult) -> str:
    if not result.scenarios:
        return ""
    change = f"{result.study.search.sensitivity_share:.0%} more or less stock or throughput"
    changed = [scenario for scenario in result.scenarios if scenario.winner_changes]
    if not changed:
        return f"It still wins with {change}."
    if outgrown := [case(s) for s in changed if not s.HasField("winner_yearly_cost")]:
        return f"With {outgrown[0]} it no longer fits the building."
    most = max(1 - s.best.yearly_cost / s.winner_yearly_cost for s in changed)
    cases = f"{len(changed)} of {len(result.scenarios)} cases"
    return f"With {change}, another wins in {cases}, by up to {most:.2%}."


def case(scenario: pb.AreaScenario) -> str:
    change = scenario.stock_factor * scenario.throughput_factor - 1
    what = "throughput" if scenario.stock_factor == 1 else "stock"
    return f"{abs(change):.0%} {'more' if change > 0 else 'less'} {what}"


def kit(area: pb.AreaDesign) -> str:
    return f"{area.equipment_name} with {' and '.join(fleet.vehicle for fleet in area.fleets)}"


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
            parts.append(f"{' + '.join(area.classes)}: {kit(area)}")
            continue
        come = [f" + {name}" for name in area.classes if name not in before.classes]
        gone = [f" - {name}" for name in before.classes if name not in area.classes]
        new_kit = "" if key(area)[1:] == key(before)[1:] else f": {kit(area)}"
        parts.append(f"area {list(best.areas).index(before) + 1}{''.join(come + gone)}{new_kit}")
    return "; ".join(parts)


def shape(area: pb.AreaDesign) -> str:
    plan = area.geometry
    bays = counted(plan.levels, "level")
    if area.equipment == pb.EQUIPMENT_GROUND:
        bays = f"lanes {plan.units_deep} deep and up to {plan.levels} high"
    return f"{counted(plan.aisles, 'aisle')} {enum_word(plan, 'layout')} the front, {bays}"


def size(area: pb.AreaDesign) -> str:
    plan = area.geometry
    return f"{plan.width_m:.1f} x {plan.depth_m:.1f} x {plan.height_m:.1f} m"


def handling(area: pb.AreaDesign) -> list[str]:
    moves, picks, lines = area.moves, area.picks, []
    if area.HasField("moves"):
        lines.append(
            f"{moves.moves_per_hour:,.1f} moves an hour, in single cycles of "
            f"{moves.single_cycle_s:.0f} s and dual cycles of {moves.dual_cycle_s:.0f} s"
        )
    if area.HasField("picks"):
        lines.append(
            f"{picks.lines_per_hour:,.0f} lines an hour, {picks.lines_per_tour:.1f} on a tour of "
            f"{picks.cycle_s:.0f} s ({enum_word(picks, 'routing')})"
        )
    return lines


def fleets(area: pb.AreaDesign) -> str:
    return ", ".join(f"{amount(fleet.vehicles)} {fleet.vehicle}" for fleet in area.fleets)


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


def _area(number: int, area: pb.AreaDesign) -> Section:
    lines = (
        ", ".join(area.classes),
        f"{area.capacity_units:,} places for {area.stock_units:,.0f} units, "
        f"in {size(area)}: {shape(area)}",
        *handling(area),
        f"vehicles: {fleets(area)}; people: {people(area)}",
    )
    return Section(f"Area {number}: {kit(area)}", lines)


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
    return listing(("Next best", "A year", "", "Areas", "What is different"), rows)
