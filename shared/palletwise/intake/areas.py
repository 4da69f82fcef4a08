"""An area study, with the articles that it names, or those of a history."""

from collections import Counter
from math import ceil, prod
from typing import NamedTuple

from palletwise.api.design.v1 import areas_pb2 as pb
from palletwise.intake import forms
from palletwise.intake.area_defaults import MAX_STOCK_READINGS, built_in
from palletwise.intake.history import History
from palletwise.intake.ledger import has_only_days
from palletwise.intake.master import Master
from palletwise.intake.messages import only
from palletwise.intake.study_file import Beside, StudyFile
from palletwise.intake.units import ONE, Units
from palletwise.runtime.words import counted
from palletwise.tables.amounts import in_pallets
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source
from palletwise.tables.table import Form, Table

ARTICLES, REPLAY_FOLDER = "articles", "replay_folder"
_DAY_US = 86_400 * 10**6
_TELLING_DAYS = 28  # a shorter history says little about a year
_MOST_READINGS = 732  # of an article's stock: one a day for two years


class _Change(NamedTuple):
    time_us: int
    sku: str
    pallets: int


def read(reader: Reader, source: Source, beside: Beside) -> StudyFile[pb.AreaStudy]:
    file = StudyFile(reader, source, pb.AreaStudy, beside, [ARTICLES, REPLAY_FOLDER])
    if len(file.named) > 1:
        raise bad_file(f"{source}: give only one of {ARTICLES} and {REPLAY_FOLDER}")
    working_time = [
        max(getattr(file.study.operation, name), 0) or getattr(built_in().operation, name)
        for name in ("shifts", "hours_per_shift", "days_per_year")
    ]
    if named := file.named.get(ARTICLES):
        table = read_articles(reader, named, forms.articles(*working_time))
    elif named := file.named.get(REPLAY_FOLDER):
        table = _derived(History.read(reader, named, for_study=True), prod(working_time))
    else:
        return file
    if not len(table):
        raise bad_file(f"{table.source}: has no articles")
    file.tables[ARTICLES] = table
    file.study.articles.extend(pb.AreaArticle(**only(pb.AreaArticle, row)) for row in table.rows())
    return file


def read_articles(reader: Reader, source: Source, form: Form) -> Table:
    master, table = Master.read(reader), reader.read(source, form)
    units = Units(master, master.complete(table, form), table, enumerate(table["stock"]), "stock")
    master.require_heights(table)
    table.values["stock"] = [
        it.number * (1 if in_pallets(it.unit) else ONE / units.per_pallet.get(sku, ONE))
        for sku, it in zip(table["sku"], table["stock"], strict=True)
    ]
    units.bare.clear()  # the column is one of load units
    units.note("A mean stock keeps its fraction.")
    if len(table) and not any(table["moves_per_hour"]) and not any(table["lines_per_hour"]):
        reader.note(table, "It has neither moves nor order lines, so only space counts.")
    return table


def _derived(history: History, hours_a_year: float) -> Table:
    """Each SKU's mean stock and its work an hour. A row stands for the SKU's first."""
    reader, moves, opening = history.master.reader, history.moves, history.opening_stock
    if not moves:
        raise bad_file(f"{moves.source}: has no moves to study")
    start_us, end_us = history.span_us
    end_us += _DAY_US * has_only_days(reader, moves)
    if (days := (end_us - start_us) / _DAY_US) < 1:
        raise bad_file(f"{moves.source}: covers less than a day, which gives no mean stock")
    stock, level, moved = Counter[str](), Counter[str](), Counter[str]()  # stock in pallet-times
    for sku, pallets in zip(opening["sku"], opening["pallets"], strict=True) if opening else ():
        level[sku] += pallets
        stock[sku] += pallets * (end_us - start_us)
    in_vain, at_start, changes = 0, level.copy(), []
    columns = (moves[name] for name in ("sku", "pallets", "direction", "time"))
    for sku, pallets, direction, time_us in zip(*columns, strict=True):
        gained = pallets if direction == "in" else -min(pallets, level[sku])
        in_vain += pallets - abs(gained)
        level[sku] += gained
        stock[sku] += gained * (end_us - time_us)
        moved[sku] += pallets
        changes.append(_Change(time_us, sku, gained))
    if in_vain:
        reader.note(
            moves,
            f"The moves take out {counted(in_vain, 'pallet')} that never came in. The opening "
            "stock may be incomplete, and then the real stock is larger than it seems here.",
        )
    heights, hours = history.heights(), hours_a_year * days / 365
    if lacking := sorted(set(level) - set(heights)):
        raise bad_file(f"{moves.source}: {history.master.no_height(*lacking)}")
    periods = max(min(ceil(days), _MOST_READINGS, MAX_STOCK_READINGS // len(level)), 1)
    readings = _readings(list(level), at_start, changes, (start_us, end_us), periods)
    widths = _widths(history)
    rows = [
        {"width_mm": widths.get(sku)}
        | history.skus[sku]
        | {
            "height_mm": heights[sku],
            "max_stack": history.skus[sku].get("stack_height"),
            "stock": stock[sku] / (end_us - start_us),
            "stock_history": readings[sku],
            "moves_per_hour": moved[sku] / hours,
            "lines_per_hour": history.picks[sku] / hours,
        }
        for sku in level
    ]
    reader.note(
        moves,
        f"The mean stock and turnover of {counted(len(rows), 'article')} come from {days:,.1f} "
        f"days, taken as {hours:,.0f} working hours. Each pallet that comes or leaves is a move, "
        "and each issue of a part of a pallet is an order line."
        + " So few days may not be typical of a year." * (days < _TELLING_DAYS)
        + " The reserve covers only the seasons within these days." * (_TELLING_DAYS <= days < 360),
    )
    first = dict(zip(moves["sku"][::-1], moves.row_numbers[::-1], strict=True))
    names = pb.AreaArticle.DESCRIPTOR.fields_by_name
    values = {name: [row.get(name) for row in rows] for name in names}
    return Table(moves.source, values, {}, [first.get(sku, 1) for sku in level], name=moves.name)


def _readings(
    skus: list[str],
    at_start: Counter[str],
    changes: list[_Change],
    span_us: tuple[int, int],
    periods: int,
) -> dict[str, tuple[int, ...]]:
    """Each SKU's stock in each period, at the moment when the whole stock is highest."""
    start_us, end_us = span_us
    by_period: list[list[_Change]] = [[] for _ in range(periods)]
    for change in changes:
        period = (change.time_us - start_us) * periods // (end_us - start_us)
        by_period[min(period, periods - 1)].append(change)
    level = dict.fromkeys(skus, 0) | at_start
    readings = []
    for own in by_period:
        gained, highest, until = 0, 0, 0
        for count, change in enumerate(own, 1):
            gained += change.pallets
            # The order of the moves of one moment is not known.
            if gained > highest and (count == len(own) or own[count].time_us > change.time_us):
                highest, until = gained, count
        for change in own[:until]:
            level[change.sku] += change.pallets
        readings.append(list(level.values()))
        for change in own[until:]:
            level[change.sku] += change.pallets
    return dict(zip(skus, zip(*readings, strict=True), strict=True))


def _widths(history: History) -> dict[str, int]:
    """Of each SKU's widest pallet, where the rows give one."""
    found: dict[str, int] = {}
    for table in filter(None, (history.opening_stock, history.moves)):
        for sku, width in zip(table["sku"], table["width_mm"], strict=True):
            if width:
                found[sku] = max(width, found.get(sku, 0))
    return found
