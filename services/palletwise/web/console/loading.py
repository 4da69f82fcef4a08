"""Sites from uploads and from designs. A worker process reads, and calls the server itself."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from palletwise.api.lanes.v1 import lanes_pb2
from palletwise.api.lanes.v1 import resources_pb2 as lanes_pb
from palletwise.api.racks.v1 import racks_pb2
from palletwise.api.racks.v1 import resources_pb2 as racks_pb
from palletwise.client import in_parts, whole_list
from palletwise.floor.batches import by_calendar_day, stacking
from palletwise.intake import lanes, racks
from palletwise.intake.notes import as_warnings
from palletwise.reports import lanes as lane_words
from palletwise.reports import racks as rack_words
from palletwise.reports import studies
from palletwise.reports.rack_slots import slots_table
from palletwise.runtime.errors import invalid
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Source
from palletwise.tables.table import Tables, locating
from palletwise.web.backend import Caller
from palletwise.web.console.mapping import LIF, Mapped, Together, Written, options_for
from palletwise.web.console.rendering import Outcome
from palletwise.workflows import jobs

_KEPT = "The site keeps its own stock, so the opening stock was not booked."


def racks_site(
    caller: Caller,
    head: racks_pb2.LoadSiteRequest,
    old: racks_pb.Site | None,
    settings: racks_pb.Settings,
    files: dict[str, Mapped],
) -> Outcome:
    head.settings.CopyFrom(settings)
    reader = Reader(options_for(files.values(), _time_zone(settings, old)))
    given = {name: it.file for name, it in files.items()}
    return _load_racks(
        caller, head, old, reader, given["slots"], given.get("stock"), given.get("zones")
    )


def designed_racks(
    caller: Caller,
    head: racks_pb2.LoadSiteRequest,
    old: racks_pb.Site | None,
    job: str,
    choice: int,
) -> Outcome:
    """Choice 0 is the fewest banks, and 1 is the design with a margin."""
    rack, result = jobs.study_of(caller.client, job).racks.rack, jobs.wait(caller.client, job)
    table = slots_table(rack, result.with_margin.banks if choice else result.banks)
    csv.writer(text := io.StringIO()).writerows([table.header, *table.rows])
    head.settings.clearance_mm = rack.clearance_mm
    return _load_racks(caller, head, old, Reader(), Written("The design", text.getvalue()))


def _load_racks(
    caller: Caller,
    head: racks_pb2.LoadSiteRequest,
    old: racks_pb.Site | None,
    reader: Reader,
    slots: Source,
    stock: Source | None = None,
    zones: Source | None = None,
) -> Outcome:
    def stored_skus() -> Iterable[racks_pb.Sku]:
        request = racks_pb2.ListSkusRequest(site=head.site)
        return whole_list(caller.client.racks.ListSkus, request).skus if old and stock else ()

    rows, tables = racks.read_site(reader, slots, stock, zones, stored_skus)
    with locating(**tables):
        answer = caller.client.racks.LoadSite(in_parts(head, **rows))
    said = rack_words.site(answer.site), rack_words.consequences(answer.consequences)
    return Outcome(said, [*as_warnings(reader.notes), *answer.warnings])


def lanes_site(
    caller: Caller,
    head: lanes_pb2.LoadSiteRequest,
    old: lanes_pb.Site | None,
    given: lanes_pb2.LoadSiteRequest,
    files: list[Mapped],
) -> Outcome:
    """`given` has what the form says: the settings, and the floor's sizes."""
    if given.floor.pallet_pitch_mm and any(it.table == LIF for it in files):
        raise invalid("pallet_pitch_mm", "comes from the LIF file, so leave it empty")
    files = [it.in_a_folder() for it in files]
    reader = Reader(options_for(files, _time_zone(given.settings, old)))
    request, tables = lanes.read_site(reader, Together(tuple(it.file for it in files)))
    head.MergeFrom(request)
    head.MergeFrom(given)
    return _load_lanes(caller, head, tables, as_warnings(reader.notes))


def designed_lanes(
    caller: Caller,
    head: lanes_pb2.LoadSiteRequest,
    old: lanes_pb.Site | None,
    job: str,
    choice: int,
) -> Outcome:
    """`choice` is the index of the layout."""
    study, result = jobs.study_of(caller.client, job), jobs.wait(caller.client, job)
    layout = studies.layouts(study, result)[0][choice]
    skus = getattr(study, study.WhichOneof("kind") or "").flows.skus
    head.floor.CopyFrom(layout.floor)
    head.settings.rules.CopyFrom(layout.rules)
    head.skus.extend(stacking(by_calendar_day(sku, result.calendar)) for sku in skus)
    return _load_lanes(caller, head, {}, [])


def _load_lanes(
    caller: Caller, request: lanes_pb2.LoadSiteRequest, tables: Tables, warnings: list[str]
) -> Outcome:
    with locating(**tables):
        answer = caller.client.lanes.LoadSite(in_parts(request))
    said = [lane_words.site(answer.site), lane_words.consequences(answer.consequences)]
    said += ["Vehicles appear when the fleet registers them."] * (not answer.site.vehicles)
    return Outcome(
        said, [*[_KEPT] * answer.opening_stock_ignored, *warnings, *answer.site.warnings]
    )


def _time_zone(settings: Any, old: Any) -> str:
    return str(settings.time_zone or (old.settings.time_zone if old else ""))
