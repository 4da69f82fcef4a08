"""What an area study has assumed, and where its answer is doubtful."""

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.design.areas.defaults import EURO_PALLET_MM
from palletwise.runtime.words import counted

_PRICES = "land_per_m2", "floor_per_m2", "building_per_m3", "wage_per_hour", "interest_rate"


def assumed(given: pb.AreaStudy) -> list[str]:
    found = []
    stated = {field.name for field, _ in given.prices.ListFields()}
    if usual := [name for name in _PRICES if name not in stated]:
        found.append(
            f"These prices are built-in figures, and not your site's: {', '.join(usual)}. "
            "Give your own in `prices`."
        )
    if not (given.equipment or given.vehicles):
        found.append(
            "The equipment and the vehicles have built-in prices and speeds, which are no maker's."
        )
    goods, noun = (given.articles, "article") if given.articles else (given.classes, "class")
    if unsized := sum(not (it.length_mm and it.width_mm) for it in goods):
        found.append(
            f"A length or a width is missing for {counted(unsized, noun)}, "
            f"so a Euro pallet's is taken: {EURO_PALLET_MM[0]} by {EURO_PALLET_MM[1]} mm."
        )
    return found


def doubts(result: pb.AreaStudyResult) -> list[str]:
    found = [] if result.proven else ["The search was not exact, so a cheaper warehouse may exist."]
    if any(scenario.winner_changes for scenario in result.scenarios):
        found.append(
            f"If stock or throughput is {result.study.search.sensitivity_share:.0%} off, another "
            "warehouse may be the best."
        )
    return found
