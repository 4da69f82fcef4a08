"""The RPCs of the lanes service: each checks its request, then hands it to the site."""

import threading
from collections.abc import Iterable, Iterator, Sequence

import grpc
from prometheus_client import CollectorRegistry

from palletwise.api.lanes.v1 import lanes_pb2 as rpc
from palletwise.api.lanes.v1 import lanes_pb2_grpc
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.floor.rules import MAX_VEHICLES
from palletwise.lanes import (
    fleet,
    history,
    instructions,
    kernels,
    layout,
    new_tasks,
    roadside,
    steering,
    stock,
    tasks,
    traffic_kernels,
    validation,
    waiting,
)
from palletwise.lanes.dispatcher import Dispatcher
from palletwise.lanes.doorbells import Doorbells
from palletwise.lanes.metrics import Gauges, Moves
from palletwise.runtime import checks
from palletwise.runtime.calls import Call, merge, split
from palletwise.runtime.compiled import announcing
from palletwise.runtime.errors import Reason, Refusal
from palletwise.runtime.metrics import SiteLabels
from palletwise.runtime.twins import name_warnings
from palletwise.store.database import Database
from palletwise.store.sites import Sites
from palletwise.store.state import changed

LOOK_AGAIN_S = 5.0  # for a caller that has gone, or a site that another process has taken


class LanesService(lanes_pb2_grpc.LanesServiceServicer):
    def __init__(self, database: Database, registry: CollectorRegistry) -> None:
        label = SiteLabels()
        self._moves, self._doorbells = Moves(registry, label), Doorbells()
        self._draining = threading.Event()
        self._sites = Sites(database, "lanes", Dispatcher, self._committed)
        registry.register(Gauges(self._sites, label))

    def prepare(self) -> None:
        with announcing():
            kernels.warm_up()
        self._sites.open()

    def register(self, server: grpc.Server) -> Sequence[str]:
        lanes_pb2_grpc.add_LanesServiceServicer_to_server(self, server)
        return [rpc.DESCRIPTOR.services_by_name["LanesService"].full_name]

    def drain(self) -> None:
        self._draining.set()
        self._doorbells.ring_all()
        self._sites.drain()

    def close(self) -> None:
        self._sites.close()

    def _committed(self, site: Dispatcher, changes: Sequence[pb.Change]) -> None:
        self._moves(site, changes)
        site.committed()
        site.lease.follow(changes)
        while site.instructed:
            self._doorbells.ring(site.name, site.instructed.pop())

    def LoadSite(self, parts: Iterable[rpc.LoadSiteRequest], call: Call) -> rpc.LoadSiteResponse:
        request = merge(parts)
        plan = validation.load(request)
        traffic_kernels.warm_up_for(request.settings.rules)
        return self._sites.load(request, call, lambda site: layout.load(site, request, plan))

    def UpdateSite(self, request: rpc.UpdateSiteRequest, call: Call) -> rpc.UpdateSiteResponse:
        validation.update(request)
        traffic_kernels.warm_up_for(request.settings.rules)
        return self._sites.change(request, call, lambda site: layout.update(site, request))

    def ListSites(self, request: rpc.ListSitesRequest, call: Call) -> rpc.ListSitesResponse:
        sites, token = self._sites.page(request.page_size, request.page_token, layout.summary)
        return rpc.ListSitesResponse(sites=sites, next_page_token=token)

    def GetSite(self, request: rpc.GetSiteRequest, call: Call) -> rpc.GetSiteResponse:
        with self._sites.read(request.site, call) as site:
            return rpc.GetSiteResponse(site=layout.summary(site))

    def GetFloor(self, request: rpc.GetFloorRequest, call: Call) -> rpc.GetFloorResponse:
        with self._sites.read(request.site, call) as site:
            plan, parking = site.plan, site.road_map.parking if site.road_map else ()
        return rpc.GetFloorResponse(floor=plan.floor, parking=[plan.names[it] for it in parking])

    def DeleteSite(self, request: rpc.DeleteSiteRequest, call: Call) -> rpc.DeleteSiteResponse:
        return self._sites.delete(request, call, lambda site: layout.delete(site, request.force))

    def GetDistance(self, request: rpc.GetDistanceRequest, call: Call) -> rpc.GetDistanceResponse:
        with self._sites.read(request.site, call) as site:
            metres = site.plan.distance_m(request.from_place, request.to_place)
        return rpc.GetDistanceResponse(distance_m=metres)

    def AddTasks(self, request: rpc.AddTasksRequest, call: Call) -> rpc.AddTasksResponse:
        validation.new_tasks(request.tasks)
        return self._sites.change(request, call, lambda site: new_tasks.add(site, request.tasks))

    def PickUp(self, request: rpc.PickUpRequest, call: Call) -> rpc.PickUpResponse:
        validation.step(request)
        return self._sites.change(request, call, lambda site: tasks.pick_up(site, request))

    def FinishTask(self, request: rpc.FinishTaskRequest, call: Call) -> rpc.FinishTaskResponse:
        validation.step(request)
        return self._sites.change(request, call, lambda site: tasks.finish(site, request))

    def FailTask(self, request: rpc.FailTaskRequest, call: Call) -> rpc.FailTaskResponse:
        validation.step(request)
        return self._sites.change(request, call, lambda site: tasks.fail(site, request))

    def CancelTask(self, request: rpc.CancelTaskRequest, call: Call) -> rpc.CancelTaskResponse:
        validation.step(request)
        return self._sites.change(request, call, lambda site: tasks.cancel(site, request))

    def GetTask(self, request: rpc.GetTaskRequest, call: Call) -> rpc.GetTaskResponse:
        validation.step(request)
        with self._sites.read(request.site, call) as site:
            [task] = waiting.explained(site, [site.task(request.task_id)])
        return rpc.GetTaskResponse(task=task)

    def ListTasks(self, request: rpc.ListTasksRequest, call: Call) -> rpc.ListTasksResponse:
        def wanted(task: pb.Task) -> bool:
            return task.needs_attention or not request.flagged_only

        with self._sites.read(request.site, call) as site:
            found, token = site.tasks.page(request.page_size, request.page_token, wanted)
            return rpc.ListTasksResponse(
                tasks=waiting.explained(site, found), next_page_token=token
            )

    def RegisterVehicles(
        self, request: rpc.RegisterVehiclesRequest, call: Call
    ) -> rpc.RegisterVehiclesResponse:
        validation.register(request)
        return self._sites.change(request, call, lambda site: fleet.register(site, request))

    def ReportVehicle(
        self, request: rpc.ReportVehicleRequest, call: Call
    ) -> rpc.ReportVehicleResponse:
        validation.report(request)
        with self._sites.read(request.site, call) as site:
            if answer := fleet.note(site, request):
                return answer
        return self._sites.change(request, call, lambda site: fleet.report(site, request))

    def PauseVehicles(
        self, request: rpc.PauseVehiclesRequest, call: Call
    ) -> rpc.PauseVehiclesResponse:
        validation.pause(request)
        return self._sites.change(request, call, lambda site: fleet.pause(site, request))

    def RemoveVehicle(
        self, request: rpc.RemoveVehicleRequest, call: Call
    ) -> rpc.RemoveVehicleResponse:
        return self._sites.change(request, call, lambda site: fleet.remove(site, request.vehicle))

    def ListVehicles(
        self, request: rpc.ListVehiclesRequest, call: Call
    ) -> rpc.ListVehiclesResponse:
        with self._sites.read(request.site, call) as site:
            return fleet.listed(site, request)

    def WatchVehicle(
        self, request: rpc.WatchVehicleRequest, call: Call
    ) -> Iterator[rpc.WatchVehicleResponse]:
        seen = request.after_sequence
        with self._doorbells.listening(request.site, request.vehicle) as bell:
            while not self._draining.is_set():
                bell.clear()
                with self._sites.read(request.site, call) as site:
                    news = instructions.newer_than(site, request.vehicle, seen)
                if news:
                    seen = news.sequence
                    yield news
                elif not self._draining.is_set():
                    bell.wait(LOOK_AGAIN_S)
        raise Refusal(Reason.STOPPING, "the server is stopping")

    def ReportProgress(
        self, request: rpc.ReportProgressRequest, call: Call
    ) -> rpc.ReportProgressResponse:
        checks.some(request.progress, MAX_VEHICLES, "progress")
        return self._sites.change(request, call, lambda site: roadside.progress(site, request))

    def ListRoutes(self, request: rpc.ListRoutesRequest, call: Call) -> rpc.ListRoutesResponse:
        checks.at_most(request.vehicles, MAX_VEHICLES, "vehicles")
        with self._sites.read(request.site, call) as site:
            roadside.require_traffic(site)
            return instructions.listed(site, request)

    def ClearVehicle(
        self, request: rpc.ClearVehicleRequest, call: Call
    ) -> rpc.ClearVehicleResponse:
        validation.position(request)
        return self._sites.change(request, call, lambda site: roadside.clear(site, request))

    def ClosePaths(self, request: rpc.ClosePathsRequest, call: Call) -> rpc.ClosePathsResponse:
        validation.close_paths(request)
        return self._sites.change(request, call, lambda site: roadside.close_paths(site, request))

    def SteerFleet(self, request: rpc.SteerFleetRequest, call: Call) -> rpc.SteerFleetResponse:
        validation.steer(request)
        with self._sites.read(request.site, call) as site:
            if not steering.needs_commit(site, request):
                return steering.answer(site, request)
        # Without a request id, as the answers of so many calls would fill the journal.
        unnamed = rpc.DispatchRequest(site=request.site)
        self._sites.change(unnamed, call, lambda site: steering.book(site, request))
        with self._sites.read(request.site, call) as site:
            return steering.answer(site, request)

    def Dispatch(self, request: rpc.DispatchRequest, call: Call) -> rpc.DispatchResponse:
        return self._sites.change(
            request, call, lambda site: rpc.DispatchResponse(consequences=site.dispatch())
        )

    def CloseLanes(self, request: rpc.CloseLanesRequest, call: Call) -> rpc.CloseLanesResponse:
        validation.close(request)
        return self._sites.change(request, call, lambda site: stock.close(site, request))

    def ListLanes(self, request: rpc.ListLanesRequest, call: Call) -> rpc.ListLanesResponse:
        asked = request.page_size, request.page_token, lambda lane: request.sku in ("", lane.sku)
        with self._sites.read(request.site, call) as site:
            known, name = site.lanes, request.lane
            found, token = known.page_of_one(*asked, name) if name else known.page(*asked)
            lanes = [stock.described(site, lane) for lane in found]
        return rpc.ListLanesResponse(lanes=lanes, next_page_token=token)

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

    def ListStock(self, request: rpc.ListStockRequest, call: Call) -> rpc.ListStockResponse:
        def wanted(pallet: pb.Pallet) -> bool:
            return request.sku in ("", pallet.sku) and request.lane in ("", pallet.lane)

        asked, name = (request.page_size, request.page_token, wanted), request.pallet
        with self._sites.read(request.site, call) as site:
            known = site.pallets
            pallets, token = known.page_of_one(*asked, name) if name else known.page(*asked)
            warnings = [] if pallets or token else site.near_misses(request.sku)
            warnings += name_warnings("pallet", name, known)
        return rpc.ListStockResponse(pallets=pallets, next_page_token=token, warnings=warnings)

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
                settings=changed(site.settings, rules=site.rules),
                floor=site.plan.floor,
                skus=site.skus.values(),
            )
            pallets = site.pallets.values()
            backwards = self._sites.history(request.site, site.sequence, newest_first=True)
        opening, moves = history.unwind(pallets, backwards)
        yield from split(head, opening_stock=opening, moves=moves)
