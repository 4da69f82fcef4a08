"""A site's records as the rows that the floor's books and rules work on."""

from google.protobuf.timestamp_pb2 import Timestamp

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.world import (
    AWAY,
    BUSY,
    FREE,
    NONE,
    Goods,
    Lane,
    Policy,
    Task,
    Vehicle,
    expiry_number,
    goods_row,
    rank_us,
)
from palletwise.lanes.hall import GoodsKey, Hall
from palletwise.lanes.task_ends import source_of, target_of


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


def task(site: Hall, record: pb.Task, policy: Policy, goods: int) -> Task:
    row, numbers = Task(), site.plan.numbers
    row.number, row.goods, row.inbound = record.sequence, goods, record.kind == pb.TASK_KIND_STORE
    row.point, row.is_given = numbers[record.to_place or record.point], bool(record.from_place)
    row.source, row.asleep_us, row.not_before_us = numbers.get(record.from_place, NONE), 0, 0
    asked_us = microseconds(record.request_time)
    if record.HasField("deadline"):
        lead_us = site.settings.deadline_lead_s * 10**6
        asked_us = min(asked_us, microseconds(record.deadline) - lead_us)
    row.rank_us = rank_us(policy, asked_us, row.inbound, record.priority)
    return row


def vehicle(site: Hall, name: str) -> Vehicle:
    record, row, numbers = site.vehicle(name), Vehicle(), site.plan.numbers
    row.place, row.free_us, row.state, row.bound = numbers[record.place], 0, FREE, NONE
    row.battery_percent = record.battery_percent if record.HasField("battery_percent") else 100
    if task := site.tasks.get(record.task_id):
        row.free_us = microseconds(task.due_time)
        if task.kind == pb.TASK_KIND_CHARGE or site.gives_way(task):
            row.bound = numbers[task.point]
            row.state = AWAY if task.kind == pb.TASK_KIND_CHARGE else FREE
        else:
            end = target_of(task) or source_of(task)
            row.place, row.state = numbers[end], AWAY if task.needs_attention else BUSY
    elif not is_ready(record) and row.place >= site.plan.lanes:
        row.bound = row.place  # it cannot make room there
    if not is_ready(record) or needs_charging(site, record):
        row.state = AWAY
    return row


def is_halted(vehicle: pb.Vehicle) -> bool:
    stopped = vehicle.silent or vehicle.command == pb.COMMAND_PAUSE
    return stopped or vehicle.state == pb.VEHICLE_STATE_FAILED


def is_ready(vehicle: pb.Vehicle) -> bool:
    return vehicle.state == pb.VEHICLE_STATE_READY and not is_halted(vehicle)


def needs_charging(site: Hall, vehicle: pb.Vehicle) -> bool:
    low = vehicle.HasField("battery_percent")
    low = low and vehicle.battery_percent < site.settings.low_battery_percent
    return low and bool(
        road_map.chargers if (road_map := site.road_map) else site.plan.has_chargers
    )


def microseconds(time: Timestamp) -> int:
    return time.seconds * 10**6 + time.nanos // 1000


def _open_lane(site: Hall, lanes: set[str] | None) -> int:
    return site.plan.numbers[min(lanes)] if lanes else NONE
