"""What each service needs to start."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from palletwise.runtime.service_names import ServiceName

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from prometheus_client import CollectorRegistry

    from palletwise.runtime.server import Service
    from palletwise.runtime.workers import Workers
    from palletwise.store.database import Database


def open_service(
    name: str,
    registry: CollectorRegistry,
    database: Callable[[], Database],
    workers: Workers,
    executor: Executor | None = None,
) -> Service:
    """With an `executor`, studies run on that in place of a pool."""
    if name == ServiceName.design:
        from palletwise.design.service import DesignService

        return DesignService(database(), registry, workers, executor)
    if name == ServiceName.lanes:
        from palletwise.lanes.service import LanesService

        return LanesService(database(), registry)
    if name == ServiceName.shuttle:
        from palletwise.shuttle.service import ShuttleService

        return ShuttleService(registry, workers)
    from palletwise.racks.service import RacksService

    return RacksService(database(), registry)
