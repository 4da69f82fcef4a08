"""The tables of a lanes site as requests. The caller adds the site's name and its settings."""

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1.resources_pb2 import Pallet
from palletwise.intake import floor, forms
from palletwise.intake.history import History
from palletwise.intake.messages import pallet
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder, Source
from palletwise.tables.table import Tables


def read_site(reader: Reader, folder: Folder) -> tuple[rpc.LoadSiteRequest, Tables]:
    plan, tables = floor.read_floor(reader, folder)
    skus, stock = reader.find(folder, forms.SKUS), reader.find(folder, forms.OPENING_STOCK)
    request = rpc.LoadSiteRequest(floor=plan, skus=floor.skus(skus.rows() if skus else ()))
    if stock is not None:  # a row may stand for many pallets
        steps = list(History({}, stock, stock.pick(())).opening_steps())
        request.opening_stock.extend(pallet(Pallet, step.values) for step in steps)
        stock = stock.pick(step.row for step in steps)
    return request, tables | {"skus": skus, "opening_stock": stock}


def read_count(reader: Reader, source: Source) -> tuple[rpc.CountStockRequest, Tables]:
    """A row without a pallet says that its lane is empty."""
    table = reader.read(source, forms.LANE_COUNT)
    filled = table.where(lambda row: set(row) != {"lane"})
    empty = table.where(lambda row: set(row) == {"lane"})
    found = (pallet(Pallet, row) for row in filled.rows())
    request = rpc.CountStockRequest(pallets=found, empty_lanes=empty["lane"])
    return request, {"pallets": filled, "empty_lanes": empty}
