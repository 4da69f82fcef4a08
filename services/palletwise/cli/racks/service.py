"""The racks service, as its commands call it."""

from collections.abc import Iterable

from palletwise.api.racks.v1 import racks_pb2
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.live import Live
from palletwise.cli.options import Site
from palletwise.reports import racks

live = Live("racks", racks_pb2, racks)


def stored_skus(at: Site, summary: pb.Site | None) -> Iterable[pb.Sku]:
    return live.call("ListSkus", at).skus if summary and summary.skus else ()
