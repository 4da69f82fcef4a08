"""All that a server's start would spend its time on. The servers are forked from here."""

# ruff: noqa: F401

import psycopg

from palletwise.cli import main
from palletwise.lanes import kernels, traffic_kernels
from palletwise.lanes import service as lanes
from palletwise.racks import service as racks
from palletwise.runtime import server
from palletwise.store import formats, postgres

kernels.warm_up()
traffic_kernels.warm_up()
formats.known()
