"""What a folder of past moves amounts to, as a study would read it."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import accumulate
from zoneinfo import ZoneInfo

from palletwise.intake.history import History
from palletwise.runtime.words import counted, some
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder
from palletwise.tables.survey import HistorySurvey


def survey_history(reader: Reader, folder: Folder) -> HistorySurvey:
    history, zone = History.read(reader, folder, for_study=True), ZoneInfo(reader.options.time_zone)
    moves, opening = history.moves, history.opening_stock
    if not len(moves["time"]):
        raise bad_file("the folder has no moves of pallets")
    at_start = sum(opening["pallets"]) if opening else 0
    gained, totals = Counter({history.span_us[0] - 1: at_start}), Counter[str]()
    # The moves of one moment are added up, as their order is not known.
    for time_us, way, pallets in zip(
        moves["time"], moves["direction"], moves["pallets"], strict=True
    ):
        gained[time_us] += pallets if way == "in" else -pallets
        totals[way] += pallets
    stock = dict(zip(gained, accumulate(gained.values()), strict=True))
    peak_us = max(stock, key=stock.__getitem__)

    def day(time_us: int) -> str:
        return f"{datetime.fromtimestamp(max(time_us, history.span_us[0]) / 1e6, zone):%Y-%m-%d}"

    return HistorySurvey(
        first_day=day(history.span_us[0]),
        last_day=day(history.span_us[1]),
        skus=len({*moves["sku"], *(opening["sku"] if opening else ())}),
        opening_pallets=at_start,
        pallets_in=totals["in"],
        pallets_out=totals["out"],
        closing_pallets=gained.total(),
        peak_pallets=stock[peak_us],
        peak_day=day(peak_us),
        warnings=[
            *_below_zero(history),
            *(f"{it.name}: {it.sentence} {it.advice}".strip() for it in reader.notes),
        ],
    )


def _below_zero(history: History) -> Iterator[str]:
    """In the total, other SKUs can hide that one has less than nothing."""
    moves, stock, lacking = history.moves, Counter[str](), Counter[str]()
    if opening := history.opening_stock:
        for sku, pallets in zip(opening["sku"], opening["pallets"], strict=True):
            stock[sku] += pallets
    rows = zip(moves["time"], moves["direction"], moves["sku"], moves["pallets"], strict=True)
    for _, way, sku, pallets in sorted(rows, key=lambda row: (row[0], row[1] != "in")):
        stock[sku] += pallets if way == "in" else -pallets
        if -stock[sku] > lacking[sku]:
            lacking[sku] = -stock[sku]
    if lacking:
        yield (
            f"The moves take out {counted(lacking.total(), 'pallet')} of {some(sorted(lacking))} "
            "that the stock does not have then. So the opening stock is too small, or receipts "
            "are missing."
        )
