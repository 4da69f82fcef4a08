"""The racks service, as its commands call it."""

from palletwise.api.racks.v1 import racks_pb2
from palletwise.cli.live import Live
from palletwise.reports import racks

live = Live("racks", racks_pb2, racks)
