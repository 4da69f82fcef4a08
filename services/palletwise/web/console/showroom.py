"""The bundled examples as live sites and jobs, with virtual vehicles that move."""

import threading

import structlog

from palletwise.intake import examples, studies
from palletwise.web.backend import Caller
from palletwise.web.door import Door
from palletwise.workflows import example_sites, jobs, virtual_fleet

SITE = "example"
STUDIES = "racks-design", "areas-paper"  # they take only seconds
MOVING_S = 3_600

log = structlog.get_logger()


def open_showroom(door: Door, caller: Caller, moving_s: float | None = MOVING_S) -> None:
    """The vehicles stop after `moving_s`, with their site, or with the door."""
    client, runs = caller.client, door.describe(caller).services
    if "racks" in runs:
        example_sites.load_racks(client, SITE)
    if "lanes" in runs:
        example_sites.load_lanes(client, SITE)
        stop = threading.Event()

        def drive() -> None:
            try:
                virtual_fleet.drive(client, SITE, stop)
            except Exception:
                if not door.closing.is_set():  # which closes the client too
                    log.exception("the example's vehicles have stopped")

        def time_out() -> None:
            door.closing.wait(moving_s)
            stop.set()

        for work in drive, time_out:
            threading.Thread(target=work, name="showroom", daemon=True).start()
    for name in STUDIES if "design" in runs else ():
        file = studies.KINDS[examples.study_kinds()[name]].read(*examples.study(name))
        jobs.submit(client, file.study, name)
