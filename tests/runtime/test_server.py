import threading

import grpc
import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from google.rpc import error_details_pb2
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from grpc_status import rpc_status

from benchmarks.harness import serving
from palletwise.api.common.v1.errors_pb2 import ErrorReason
from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1.racks_pb2_grpc import RacksServiceStub
from palletwise.client import Reason, connect
from palletwise.racks import fit
from palletwise.runtime.metrics import MAX_SITE_LABELS, SiteLabels
from palletwise.runtime.server import Server
from tests.racks.site import Site
from tests.servers import refused

RACKS = "palletwise.api.racks.v1.RacksService"


def test_reflection_describes_every_service_in_full(server):
    database = ProtoReflectionDescriptorDatabase(server.client.channel)
    pool = DescriptorPool(database)
    assert RACKS in database.get_services()
    assert all(pool.FindServiceByName(name).methods for name in database.get_services())


def test_a_plain_client_gets_the_standard_error_details(server):
    with pytest.raises(grpc.RpcError) as caught:
        RacksServiceStub(server.client.channel).Putaway(rpc.PutawayRequest(site="s"))
    info, bad_request = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest()
    details = rpc_status.from_call(caught.value).details
    assert details[0].Unpack(info)
    assert details[1].Unpack(bad_request)
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert (info.reason, bad_request.field_violations[0].field) == (
        "INVALID_FIELD",
        "pallet.pallet",
    )


def test_the_reasons_are_those_of_the_schema():
    ours = {f"ERROR_REASON_{reason.name}": reason.value[0] for reason in Reason}
    assert dict(ErrorReason.items()) == {"ERROR_REASON_UNSPECIFIED": 0, **ours}


def test_a_fault_does_not_leak_to_the_caller(server, site_name, monkeypatch):
    site = Site(server, site_name, {"A": 1500})
    monkeypatch.setattr(fit, "choose", lambda *_: {}["secret"])
    with refused("INTERNAL") as caught:
        site.put("P")
    assert "secret" not in str(caught.value)


def test_a_port_in_use_is_refused(server):
    with refused("INVALID_FIELD", "--port"):
        Server("127.0.0.1", int(server.address.rpartition(":")[2]), None)


def test_sigterm_ends_streams_and_exits_cleanly():
    with serving("racks") as server, connect(server.address) as client:
        client.racks.LoadSite(
            [rpc.LoadSiteRequest(site="s", slots=[{"slot": "A", "height_mm": 9}])]
        )
        stream = client.racks.WatchChanges(rpc.WatchChangesRequest(site="s"))
        next(stream)
        server.process.terminate()
        with refused("STOPPING"):
            next(stream)
        assert server.process.wait(20) == 0


def test_the_client_waits_for_a_server_that_is_restarting(own_server):
    Site(own_server, "main", {"A": 1500})
    request = rpc.PutawayRequest(site="main", pallet={"pallet": "P", "sku": "K", "height_mm": 9})
    own_server.close()
    comeback = threading.Timer(0.5, own_server.start)
    comeback.start()
    with connect(own_server.address) as client:
        assert client.racks.Putaway(request).slot == "A"
    comeback.join()
    assert request.request_id == ""  # the caller's message is left alone


def test_site_labels_are_bounded():
    label = SiteLabels()
    assert len({label(str(i)) for i in range(1000)}) == MAX_SITE_LABELS + 1
    assert label("0") == "0"
