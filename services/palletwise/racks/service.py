"""The RPCs of the racks service: each checks its request, then hands it to the site."""

from collections.abc import Iterable, Iterator, Sequence

import grpc
from prometheus_client import CollectorRegistry

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import racks_pb2_grpc
from palletwise.racks import (
    history,
    layout,
    listing,
    moves,
    reservations,
    retrieval,
    stock,
    validation,
)
from palletwise.racks.metrics import Decisions, Gauges
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime import checks
from palletwise.runtime.calls import Call, merge, split
from palletwise.runtime.metrics import SiteLabels
from palletwise.store.database import Database
from palletwise.store.sites import Sites


class RacksService(racks_pb2_grpc.RacksServiceServicer):
    def __init__(self, database: Database, registry: CollectorRegistry) -> None:
        label = SiteLabels()
        self._sites = Sites(database, "racks", Warehouse, Decisions(registry, label))
        registry.register(Gauges(self._sites, label))

    def prepare(self) -> None:
        self._sites.open()

    def register(self, server: grpc.Server) -> Sequence[str]:
        racks_pb2_grpc.add_RacksServiceServicer_to_server(self, server)
        return [rpc.DESCRIPTOR.services_by_name["RacksService"].full_name]

    def drain(self) -> None:
        self._sites.drain()

    def close(self) -> None:
        self._sites.close()

    def LoadSite(self, parts: Iterable[rpc.LoadSiteRequest], call: Call) -> rpc.LoadSiteResponse:
        request = merge(parts)
        validation.load(request)
        return self._sites.load(request, call, lambda site: layout.load(site, request))

    def UpdateSite(self, request: rpc.UpdateSiteRequest, call: Call) -> rpc.UpdateSiteResponse:
        validation.update_site(request)
        return self._sites.change(request, call, lambda site: layout.update_site(site, request))

    def ListSites(self, request: rpc.ListSitesRequest, call: Call) -> rpc.ListSitesResponse:
        sites, token = self._sites.page(request.page_size, request.page_token, Warehouse.summary)
        return rpc.ListSitesResponse(sites=sites, next_page_token=token)

    def GetSite(self, request: rpc.GetSiteRequest, call: Call) -> rpc.GetSiteResponse:
        with self._sites.read(request.site, call) as site:
            return rpc.GetSiteResponse(site=site.summary())

    def DeleteSite(self, request: rpc.DeleteSiteRequest, call: Call) -> rpc.DeleteSiteResponse:
        def decide(site: Warehouse) -> rpc.DeleteSiteResponse:
            return rpc.DeleteSiteResponse(site=layout.delete(site, request.force))

        return self._sites.delete(request, call, decide)

    def ListZones(self, request: rpc.ListZonesRequest, call: Call) -> rpc.ListZonesResponse:
        with self._sites.read(request.site, call) as site:
            zones, token = site.stored_zones.page(request.page_size, request.page_token)
        return rpc.ListZonesResponse(zones=zones, next_page_token=token)

    def ListSkus(self, request: rpc.ListSkusRequest, call: Call) -> rpc.ListSkusResponse:
        with self._sites.read(request.site, call) as site:
            skus, token = site.skus.page(request.page_size, request.page_token)
        return rpc.ListSkusResponse(skus=skus, next_page_token=token)

    def UpdateSlots(self, request: rpc.UpdateSlotsRequest, call: Call) -> rpc.UpdateSlotsResponse:
        def decide(site: Warehouse) -> rpc.UpdateSlotsResponse:
            return rpc.UpdateSlotsResponse(consequences=layout.update(site, request))

        validation.update(request)
        return self._sites.change(request, call, decide)

    def BlockSlots(self, request: rpc.BlockSlotsRequest, call: Call) -> rpc.BlockSlotsResponse:
        def decide(site: Warehouse) -> rpc.BlockSlotsResponse:
            return rpc.BlockSlotsResponse(consequences=layout.block(site, request))

        validation.block(request)
        return self._sites.change(request, call, decide)

    def ListSlots(self, request: rpc.ListSlotsRequest, call: Call) -> rpc.ListSlotsResponse:
        with self._sites.read(request.site, call) as site:
            slots, token = listing.slots(site, request)
            pallets, reserved = listing.contents(site, slots if request.with_contents else ())
        return rpc.ListSlotsResponse(
            slots=slots, next_page_token=token, pallets=pallets, reservations=reserved
        )

    def Putaway(self, request: rpc.PutawayRequest, call: Call) -> rpc.PutawayResponse:
        validation.arrival(request.pallet, "pallet")
        return self._sites.change(
            request, call, lambda site: reservations.put_away(site, request.pallet, "pallet")
        )

    def BatchPutaway(
        self, request: rpc.BatchPutawayRequest, call: Call
    ) -> rpc.BatchPutawayResponse:
        def decide(site: Warehouse) -> rpc.BatchPutawayResponse:
            return rpc.BatchPutawayResponse(
                putaways=[
                    reservations.put_away(site, pallet, f"pallets[{i}]")
                    for i, pallet in enumerate(request.pallets)
                ]
            )

        validation.arrivals(request.pallets)
        return self._sites.change(request, call, decide)

    def PreviewPutaway(
        self, request: rpc.PreviewPutawayRequest, call: Call
    ) -> rpc.PreviewPutawayResponse:
        validation.pallet(request.pallet, "pallet")
        with self._sites.read(request.site, call) as site:
            return reservations.preview(site, request.pallet)

    def Retrieve(self, request: rpc.RetrieveRequest, call: Call) -> rpc.RetrieveResponse:
        validation.retrieve(request)
        return self._sites.change(request, call, lambda site: retrieval.retrieve(site, request))

    def ReserveMove(self, request: rpc.ReserveMoveRequest, call: Call) -> rpc.ReserveMoveResponse:
        validation.reserve_move(request)
        return self._sites.change(request, call, lambda site: moves.reserve_move(site, request))

    def ReserveFloorFits(
        self, request: rpc.ReserveFloorFitsRequest, call: Call
    ) -> rpc.ReserveFloorFitsResponse:
        def decide(site: Warehouse) -> rpc.ReserveFloorFitsResponse:
            return rpc.ReserveFloorFitsResponse(reservations=moves.reserve_floor_fits(site, limit))

        limit = checks.page_size(request.limit, "limit")
        return self._sites.change(request, call, decide)

    def Confirm(self, request: rpc.ConfirmRequest, call: Call) -> rpc.ConfirmResponse:
        def decide(site: Warehouse) -> rpc.ConfirmResponse:
            slot = request.slot if request.HasField("slot") else None
            confirmed = reservations.confirm(site, request.reservation_id, slot, request.reason)
            return rpc.ConfirmResponse(reservation=confirmed)

        validation.ending(request)
        return self._sites.change(request, call, decide)

    def Cancel(self, request: rpc.CancelRequest, call: Call) -> rpc.CancelResponse:
        def decide(site: Warehouse) -> rpc.CancelResponse:
            return reservations.cancel(site, request.reservation_id, request.reason)

        validation.ending(request)
        return self._sites.change(request, call, decide)

    def GetReservation(
        self, request: rpc.GetReservationRequest, call: Call
    ) -> rpc.GetReservationResponse:
        checks.name(request.reservation_id, "reservation_id")
        with self._sites.read(request.site, call) as site:
            return rpc.GetReservationResponse(reservation=site.reservation(request.reservation_id))

    def ListReservations(
        self, request: rpc.ListReservationsRequest, call: Call
    ) -> rpc.ListReservationsResponse:
        with self._sites.read(request.site, call) as site:
            found, token = site.reservations.page(request.page_size, request.page_token)
        return rpc.ListReservationsResponse(reservations=found, next_page_token=token)

    def CountStock(self, request: rpc.CountStockRequest, call: Call) -> rpc.CountStockResponse:
        validation.count(request)
        return self._sites.change(request, call, lambda site: stock.count(site, request))

    def HoldStock(self, request: rpc.HoldStockRequest, call: Call) -> rpc.HoldStockResponse:
        validation.hold(request)
        return self._sites.change(request, call, lambda site: stock.hold(site, request))

    def ListHolds(self, request: rpc.ListHoldsRequest, call: Call) -> rpc.ListHoldsResponse:
        with self._sites.read(request.site, call) as site:
            holds, token = site.holds.page(request.page_size, request.page_token, request.sku)
        return rpc.ListHoldsResponse(holds=holds, next_page_token=token)

    def MovePallet(self, request: rpc.MovePalletRequest, call: Call) -> rpc.MovePalletResponse:
        def decide(site: Warehouse) -> rpc.MovePalletResponse:
            return rpc.MovePalletResponse(pallet=moves.move(site, request.pallet, request.slot))

        return self._sites.change(request, call, decide)

    def MeasurePallet(
        self, request: rpc.MeasurePalletRequest, call: Call
    ) -> rpc.MeasurePalletResponse:
        validation.measure(request)
        return self._sites.change(request, call, lambda site: stock.measure(site, request))

    def ListStock(self, request: rpc.ListStockRequest, call: Call) -> rpc.ListStockResponse:
        with self._sites.read(request.site, call) as site:
            pallets, token = listing.stock(site, request)
            warnings = () if pallets or token else listing.near_misses(site, request)
        return rpc.ListStockResponse(pallets=pallets, next_page_token=token, warnings=warnings)

    def ListFloorFits(
        self, request: rpc.ListFloorFitsRequest, call: Call
    ) -> rpc.ListFloorFitsResponse:
        limit = checks.page_size(request.limit, "limit")
        with self._sites.read(request.site, call) as site:
            return rpc.ListFloorFitsResponse(pallets=moves.floor_fits(site, limit))

    def WatchChanges(
        self, request: rpc.WatchChangesRequest, call: Call
    ) -> Iterator[rpc.WatchChangesResponse]:
        after = request.after_sequence if request.HasField("after_sequence") else None
        for changes, sequence in self._sites.watch(request.site, after, call):
            yield rpc.WatchChangesResponse(changes=changes, sequence=sequence)

    def ExportHistory(
        self, request: rpc.ExportHistoryRequest, call: Call
    ) -> Iterator[rpc.ExportHistoryResponse]:
        with self._sites.read(request.site, call) as site:
            head = rpc.ExportHistoryResponse(
                settings=site.settings, zones=site.stored_zones.values()
            )
            until = site.sequence
            slots, pallets = site.slots.values(), site.pallets.values()
            backwards = self._sites.history(request.site, until, newest_first=True)
            forwards = self._sites.history(request.site, until)
        yield from split(
            head,
            slots=sorted(slots, key=lambda slot: (slot.travel_order, slot.slot)),
            opening_stock=history.opening_stock(pallets, backwards),
            moves=history.moves(forwards),
        )

    def ReplayMoves(self, request: rpc.ReplayMovesRequest, call: Call) -> rpc.ReplayMovesResponse:
        validation.moves(request.moves)
        return self._sites.change(request, call, lambda site: history.replay(site, request.moves))
