"""The tables of a lanes site as requests. The caller adds the site's name and its settings."""

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1.resources_pb2 import Pallet
from palletwise.intake import floor, forms, history, holds, stock
from palletwise.intake.master import Master
from palletwise.intake.messages import pallet
from palletwise.intake.opening import bins_as_lanes, opened
from palletwise.tables.options import bad_file
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder, Source
from palletwise.tables.table import Tables


def read_site(reader: Reader, folder: Folder) -> tuple[rpc.LoadSiteRequest, Tables]:
    plan, tables = floor.read_floor(reader, folder)
    master, opening = Master.read(reader, folder), reader.find(folder, forms.OPENING_STOCK)
    if opening:
        bins_as_lanes(reader, opening, floor.lane_names(plan))
    skus = master.listed() | opened(master, opening)[0]
    request = rpc.LoadSiteRequest(floor=plan, skus=floor.skus(skus.values()))
    request.keep_skus = not master.table
    if opening is not None:  # a row may stand for many pallets
        if sum(opening["pallets"]) > floor.MAX_PALLETS:
            raise bad_file(f"{opening.source}: has more than {floor.MAX_PALLETS:,} pallets")
        steps = list(history.steps(opening, {}, "opening"))
        opening = opening.pick(step.row for step in steps)
        holds.hold_what_is_blocked(reader, opening)
        for step, held in zip(steps, opening["held"], strict=True):
            request.opening_stock.append(pallet(Pallet, step.values | {"held": held}))
    return request, tables | {"skus": master.table, "opening_stock": opening}


def read_count(
    reader: Reader, source: Source, booked: stock.Booked = tuple
) -> tuple[rpc.CountStockRequest, Tables]:
    """A row without a pallet says that its lane is empty."""
    filled, empty = stock.read_count(reader, source, forms.LANE_COUNT, "lane", booked)
    found = (pallet(Pallet, row) for row in filled.rows())
    request = rpc.CountStockRequest(pallets=found, empty_lanes=empty["lane"])
    return request, {"pallets": filled, "empty_lanes": empty}
