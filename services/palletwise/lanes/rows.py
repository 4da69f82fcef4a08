"""A site's records as the rows that the floor's books and rules work on."""

from google.protobuf.timestamp_pb2 import Timestamp

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.world import NONE, Goods, Lane, expiry_number, goods_row
from palletwise.lanes.hall import GoodsKey, Hall


def lane(site: Hall, record: pb.LaneState, goods: int) -> Lane:
    """`goods` is the number that the lane's goods have, or NONE."""
    name, row = record.lane, Lane()
    row.number = site.plan.numbers[name]
    built = site.plan.floor.lanes[row.number]
    row.depth, row.clear_mm = built.depth, built.clear_height_mm
    row.goods, row.stack = goods, record.stack_height
    row.opened_us = microseconds(record.open_time)
    row.expires = expiry_number(record.earliest_expires)
    row.stock = sum(map(len, site.stacked.get(name, {}).values()))
    row.incoming = len(site.incoming.get(name, ()))
    row.outgoing = len(site.outgoing.get(name, ()))
    return row


def goods(site: Hall, key: GoodsKey, number: int, sku_number: int) -> Goods:
    row = goods_row(site.skus.get(key[0]) or Sku(), number, sku_number)
    row.storing = _open_lane(site, site.storing.get(key))
    row.emptying = _open_lane(site, site.emptying.get(key[0]))
    return row


def microseconds(time: Timestamp) -> int:
    return time.seconds * 10**6 + time.nanos // 1000


def _open_lane(site: Hall, lanes: set[str] | None) -> int:
    return site.plan.numbers[min(lanes)] if lanes else NONE
