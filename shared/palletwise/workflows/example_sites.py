"""The bundled examples as live sites, for a person who has no data yet."""

import uuid
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from random import Random

import grpc

from palletwise.api.lanes.v1 import lanes_pb2 as lanes_rpc
from palletwise.api.lanes.v1 import resources_pb2 as lanes_pb
from palletwise.api.racks.v1 import racks_pb2 as racks_rpc
from palletwise.api.racks.v1 import resources_pb2 as racks_pb
from palletwise.client import Client, Refusal, in_parts
from palletwise.intake import floor, lanes, racks
from palletwise.intake.examples import FOLDER
from palletwise.intake.master import Master
from palletwise.reports.floor import vehicle_names
from palletwise.tables.reader import Reader

FULL_SHARE = 0.8  # of the slots
OLDEST_DAYS, SHELF_LIFE_DAYS = 28, 270
SEPARATION_M = 1.3
HANDLING_S = 4  # short, as someone is watching
BATTERIES_PERCENT = 95, 60, 80, 26, 70, 45  # one for each vehicle. The fourth soon has to charge
BATTERY_PERCENT_PER_KM = 10
FIRST_TASKS = 9


def load_racks(client: Client, site: str) -> None:
    """Racks with stock, a held lot and a blocked slot. Other stock in that site is a refusal."""
    reader, folder = Reader(), FOLDER / "racks-site"
    past = racks.read_replay(reader, folder)
    slots, skus = list(racks.slots(past.slots)), racks.skus(Master.read(reader, folder))
    request = racks_rpc.LoadSiteRequest(site=site, slots=slots, skus=skus)
    chance = Random(1)
    arrivals = _received([step.values["sku"] for step in past.history.opening_steps()], chance)
    _put_away(client, request, arrivals)
    # Some have left since, so the free slots are spread over all the racks.
    request.stock.extend(stock := chance.sample(arrivals, round(FULL_SHARE * len(slots))))
    client.racks.LoadSite(in_parts(request))

    hold = racks_rpc.HoldStockRequest(site=site, sku=stock[0].sku, lot=stock[0].lot)
    hold.reason = "Waits for the laboratory's result"
    client.racks.HoldStock(hold)
    empty = min({slot.slot for slot in slots} - {pallet.slot for pallet in stock})
    block = racks_rpc.BlockSlotsRequest(site=site, slots=[empty], putaway_blocked=True)
    block.reason = "Damaged beam"
    client.racks.BlockSlots(block)


def _received(skus: list[str], chance: Random) -> list[racks_pb.Pallet]:
    """A pallet of each, oldest first. What a SKU brought in one week is a lot."""
    chance.shuffle(skus)
    now, pallets = datetime.now(UTC), []
    for number, sku in enumerate(skus):
        time = now - timedelta(days=OLDEST_DAYS * (1 - number / len(skus)))
        monday = time.date() - timedelta(days=time.weekday())
        pallet = racks_pb.Pallet(pallet=_pallet_id(number), sku=sku, lot=f"L{monday:%y%m%d}")
        pallet.expires = str(monday + timedelta(days=SHELF_LIFE_DAYS))
        pallet.receive_time.FromDatetime(time)
        pallets.append(pallet)
    return pallets


def _put_away(
    client: Client, load: racks_rpc.LoadSiteRequest, pallets: list[racks_pb.Pallet]
) -> None:
    """Gives each its slot. A scratch site chooses, which saves confirming them one by one."""
    site = f"example-{uuid.uuid4().hex}"
    head = racks_rpc.LoadSiteRequest(site=site, slots=load.slots, skus=load.skus, scratch=True)
    client.racks.LoadSite(in_parts(head))
    try:
        answer = client.racks.BatchPutaway(
            racks_rpc.BatchPutawayRequest(site=site, pallets=pallets)
        )
    finally:
        with suppress(grpc.RpcError, Refusal):  # the server clears it away in the end
            client.racks.DeleteSite(racks_rpc.DeleteSiteRequest(site=site, force=True))
    for pallet, putaway in zip(pallets, answer.putaways, strict=True):
        pallet.slot = putaway.slot


def load_lanes(client: Client, site: str) -> None:
    """A hall with traffic control, stock, vehicles and tasks. An existing site keeps its own."""
    reader, folder = Reader(), FOLDER / "lanes-traffic"
    request, _ = lanes.read_site(reader, folder)
    request.site, settings = site, request.settings
    settings.rules.separation_m, settings.rules.handling_s = SEPARATION_M, HANDLING_S
    settings.vehicle_timeout_s, settings.battery_percent_per_km = 0, BATTERY_PERCENT_PER_KM
    for number, pallet in enumerate(request.opening_stock):
        pallet.pallet = _pallet_id(number)
    if client.lanes.LoadSite(in_parts(request)).opening_stock_ignored:
        return

    names = vehicle_names(len(BATTERIES_PERCENT))
    client.lanes.RegisterVehicles(lanes_rpc.RegisterVehiclesRequest(site=site, vehicles=names))
    for name, percent in zip(names, BATTERIES_PERCENT, strict=True):
        report = lanes_rpc.ReportVehicleRequest(site=site, vehicle=name, battery_percent=percent)
        client.lanes.ReportVehicle(report)
    work = lanes_rpc.AddTasksRequest(site=site)
    # From all over the day, as moves that follow each other share their SKU and their dock.
    moves = Random(1).sample(list(floor.read_replay(reader, folder)[0].moves), FIRST_TASKS)
    for number, move in enumerate(moves, len(request.opening_stock)):
        task = work.tasks.add(kind=lanes_pb.TASK_KIND_FETCH, sku=move.sku, point=move.point)
        if move.inbound:
            task.kind, task.pallet = lanes_pb.TASK_KIND_STORE, _pallet_id(number)
    client.lanes.AddTasks(work)


def _pallet_id(number: int) -> str:
    return f"P{10_001 + number}"
