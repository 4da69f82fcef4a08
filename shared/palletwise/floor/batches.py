"""What a SKU's rates and batches mean for the lanes that it needs."""

from math import inf

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.design.v1.block_pb2 import BlockSku
from palletwise.api.design.v1.calendar_pb2 import Calendar


def by_calendar_day(sku: BlockSku, calendar: Calendar) -> BlockSku:
    """With its rates as means over all seven days. `calendar` is a completed one, or empty."""
    spread_out = BlockSku()
    spread_out.CopyFrom(sku)
    spread_out.demand_per_day *= (calendar.shipping_days_per_week or 7) / 7
    spread_out.production_per_day *= (calendar.production_days_per_week or 7) / 7
    return spread_out


def peak_pallets(sku: BlockSku) -> float:
    """The stock that one batch builds up."""
    slower, faster = sorted((sku.production_per_day or inf, sku.demand_per_day))
    return sku.batch_pallets * (1 - slower / faster)


def stacking(sku: BlockSku) -> Sku:
    """What the rules need to know of a SKU."""
    built_up = round(peak_pallets(sku)) if sku.demand_per_day else sku.batch_pallets
    return Sku(
        sku=sku.sku, height_mm=sku.height_mm, stack_height=sku.stack_height, batch_pallets=built_up
    )
