"""What a folder of past moves amounts to, as a study would read it."""

from collections import Counter
from datetime import datetime
from itertools import accumulate
from zoneinfo import ZoneInfo

from palletwise.intake.history import History
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder
from palletwise.tables.survey import HistorySurvey


def survey_history(reader: Reader, folder: Folder) -> HistorySurvey:
    history, zone = History.read(reader, folder, for_study=True), ZoneInfo(reader.options.time_zone)
    moves, opening = history.moves, history.opening_stock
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
        warnings=[f"{it.name}: {it.sentence} {it.advice}".strip() for it in reader.notes],
    )
