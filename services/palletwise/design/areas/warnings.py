"""What an area study has assumed, and where its answer is doubtful."""

from collections.abc import Iterable
from typing import Any

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.defaults import EURO_PALLET_MM
from palletwise.runtime.words import counted

BY_FORMULA = (
    "Vehicles and people are sized by formulas for the mean work. Queues and peak hours are "
    "covered only by `operation.utilisation_share`."
)


def of(given: pb.AreaStudy, result: pb.AreaStudyResult) -> list[str]:
    found = [] if result.proven else ["The search was not exact, so a cheaper warehouse may exist."]
    if any(scenario.winner_changes for scenario in result.scenarios):
        found.append(
            f"If stock or throughput is {result.study.search.sensitivity_share:.0%} higher or "
            "lower, another warehouse may be the best."
        )
    return [*found, *_prices(given, result.alternatives[0]), *_sizes(given), BY_FORMULA]


def _prices(given: pb.AreaStudy, best: pb.AreaAlternative) -> list[str]:
    stated = {"currency", *(field.name for field, _ in given.prices.ListFields())}
    general = [field.name for field in given.prices.DESCRIPTOR.fields if field.name not in stated]
    equipment = {area.equipment_name for area in best.areas}
    vehicles = {fleet.vehicle for area in best.areas for fleet in area.fleets}
    entries = [
        *sorted(equipment - _priced(given.equipment, "price_per_place")),
        *sorted(vehicles - _priced(given.vehicles, "price")),
    ]
    return [
        f"{what} built-in values, which are typical and not yours: {', '.join(names)}."
        for what, names in (("These keys of `prices` have", general), ("These prices are", entries))
        if names
    ]


def _priced(entries: Iterable[Any], field: str) -> set[str]:
    """The entries with a price of the study's own, or copied from one."""
    names: set[str] = set()
    for entry in entries:
        if entry.HasField(field) or entry.like in names:
            names.add(entry.name)
    return names


def _sizes(given: pb.AreaStudy) -> list[str]:
    goods, noun = (given.articles, "article") if given.articles else (given.classes, "class")
    if not (unsized := sum(not (it.length_mm and it.width_mm) for it in goods)):
        return []
    return [
        f"A length or a width is missing for {counted(unsized, noun)}, so that of a Euro pallet "
        f"is used: {EURO_PALLET_MM[0]} by {EURO_PALLET_MM[1]} mm."
    ]
