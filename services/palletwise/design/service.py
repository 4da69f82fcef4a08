"""The RPCs of the design service, and those of google.longrunning.Operations."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from time import monotonic

import grpc
from google.longrunning import operations_pb2 as lro
from google.longrunning import operations_pb2_grpc
from google.protobuf.empty_pb2 import Empty
from prometheus_client import CollectorRegistry

from palletwise.api.design.v1 import design_pb2 as pb
from palletwise.api.design.v1 import design_pb2_grpc
from palletwise.design import operations
from palletwise.design.metrics import JobMetrics
from palletwise.design.runner import BEAT_S, Runner
from palletwise.design.work import Work
from palletwise.runtime import checks
from palletwise.runtime.calls import Call, merge, split, still_wanted
from palletwise.runtime.errors import invalid
from palletwise.runtime.workers import WorkerPool, Workers
from palletwise.store.database import Database
from palletwise.store.jobs import Jobs

LONGEST_WAIT_S = 20  # under the client's deadline, and a wait keeps a thread
CLUSTER_WIDTH = 256
NICENESS = 10  # below plans, since a study has no deadline
_FILTERS = {"": None, "done=true": True, "done=false": False}


class DesignService(design_pb2_grpc.DesignServiceServicer):
    """Studies run on `executor`, or else on a pool of processes."""

    def __init__(
        self,
        database: Database,
        registry: CollectorRegistry,
        workers: Workers,
        executor: Executor | None = None,
    ) -> None:
        self._jobs = Jobs(database)
        self._pool = WorkerPool(workers.size, niceness=NICENESS if workers.polite else 0)
        hands = (executor, CLUSTER_WIDTH) if executor else (self._pool, 2 * workers.size)
        self._draining = threading.Event()
        self._metrics = JobMetrics(registry, self._jobs)
        self._runner = Runner(self._jobs, lambda: Work(*hands), self._metrics.ended)

    def prepare(self) -> None:
        pass  # its workers start with the first study

    def register(self, server: grpc.Server) -> Sequence[str]:
        design_pb2_grpc.add_DesignServiceServicer_to_server(self, server)
        operations_pb2_grpc.add_OperationsServicer_to_server(self, server)
        services = pb.DESCRIPTOR.services_by_name, lro.DESCRIPTOR.services_by_name
        return [service.full_name for named in services for service in named.values()]

    def drain(self) -> None:
        self._draining.set()

    def close(self) -> None:
        self._runner.close()
        self._pool.shutdown()

    def SubmitStudy(self, parts: Iterable[pb.SubmitStudyRequest], call: Call) -> lro.Operation:
        request = merge(parts)
        still_wanted(call)
        job = operations.submit(self._jobs, request, self._runner.keep)
        self._runner.wake()
        return operations.whole(self._jobs, job)

    def GetStudy(self, request: pb.GetStudyRequest, call: Call) -> Iterator[pb.GetStudyResponse]:
        return split(pb.GetStudyResponse(study=operations.study(self._jobs, request.name)))

    def GetOperation(self, request: lro.GetOperationRequest, call: Call) -> lro.Operation:
        return operations.whole(self._jobs, operations.find(self._jobs, request.name))

    def ListOperations(
        self, request: lro.ListOperationsRequest, call: Call
    ) -> lro.ListOperationsResponse:
        size, wanted = checks.page_size(request.page_size), request.filter.replace(" ", "")
        checks.text(request.page_token, "page_token")
        if wanted not in _FILTERS:
            raise invalid("filter", 'must be empty, "done=true" or "done=false"')
        found = self._jobs.after(request.page_token, _FILTERS[wanted], size + 1)
        return lro.ListOperationsResponse(
            operations=map(operations.summary, found[:size]),
            next_page_token=found[size - 1].name if len(found) > size else "",
        )

    def WaitOperation(self, request: lro.WaitOperationRequest, call: Call) -> lro.Operation:
        """Returns when the job ends, or else as it stands shortly before the time is up."""
        limits = [LONGEST_WAIT_S, 0.9 * (call.time_remaining() or LONGEST_WAIT_S)]
        if request.HasField("timeout"):
            limits.append(request.timeout.seconds + request.timeout.nanos / 1e9)
        until = monotonic() + min(limits)
        while True:
            still_wanted(call)
            with self._runner.ended:
                job, left = operations.find(self._jobs, request.name), until - monotonic()
                if job.end_ns is not None or left <= 0 or self._draining.is_set():
                    break
                self._runner.ended.wait(min(left, BEAT_S))  # another server may end it
        return operations.whole(self._jobs, job)

    def CancelOperation(self, request: lro.CancelOperationRequest, call: Call) -> Empty:
        if cancelled := operations.cancel(self._jobs, request.name):
            self._metrics.ended(cancelled)
            self._runner.wake()
        return Empty()

    def DeleteOperation(self, request: lro.DeleteOperationRequest, call: Call) -> Empty:
        self._jobs.delete(operations.find(self._jobs, request.name).name)
        self._runner.wake()
        return Empty()
