"""The lanes service, as its commands call it."""

from palletwise.api.lanes.v1 import lanes_pb2
from palletwise.cli.live import Live
from palletwise.reports import lanes

live = Live("lanes", lanes_pb2, lanes)
