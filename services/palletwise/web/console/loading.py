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
from palletwise.intake import lanes, racks
from palletwise.intake.notes import as_warnings
from palletwise.reports import block, studies
from palletwise.reports import lanes as lane_words
from palletwise.reports import racks as rack_words
from palletwise.reports.rack_slots import slots_table
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.words import counted
from palletwise.tables.reader import Reader
from palletwise.tables.table import Tables, locating
from palletwise.web.backend import Caller
from palletwise.web.console.mapping import (
    LIF,
    Mapped,
    Together,
    Written,
    by_their_names,
    options_for,
)
from palletwise.web.console.rendering import Outcome, sentence
from palletwise.web.console.visit import Question
from palletwise.workflows import jobs

_KEPT = "The site keeps its own stock, so the opening stock was not booked."


def racks_site(
    caller: Caller,
    head: racks_pb2.LoadSiteRequest,
    old: racks_pb.Site | None,
    settings: racks_pb.Settings,
    files: dict[str, Mapped],
    may_drop: bool,
) -> Outcome:
    head.settings.CopyFrom(settings)
    reader = Reader(options_for(files.values(), _time_zone(settings, old)))
    given = {name: it.file for name, it in files.items()}
    slots, stock, zones = given["slots"], given.get("stock"), given.get("zones")

    def stored_skus() -> Iterable[racks_pb.Sku]:
        request = racks_pb2.ListSkusRequest(site=head.site)
        return whole_list(caller.client.racks.ListSkus, request).skus if old and stock else ()

    rows, tables = racks.read_site(reader, slots, stock, zones, stored_skus)
    # With no pallets in the request, `replace_stock` would drop them all.
    has_stock = bool(tables["stock"])
    head.replace_stock = may_drop and has_stock
    try:
        return _load_racks(caller, head, rows, tables, as_warnings(reader.notes))
    except Refusal as refusal:
        if refusal.reason is Reason.WOULD_DROP_STOCK and has_stock:
            lost = "Every pallet that is not in the file leaves the stock."
            raise _ask_to_drop(head.site, f"{sentence(refusal.message)} {lost}") from None
        raise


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
    rows, tables = racks.read_site(
        Reader(), Written("The design", text.getvalue()), None, None, tuple
    )
    return _load_racks(caller, head, rows, tables, [*result.warnings])


def _load_racks(
    caller: Caller,
    head: racks_pb2.LoadSiteRequest,
    rows: dict[str, Any],
    tables: Tables,
    warnings: list[str],
) -> Outcome:
    with locating(**tables):
        answer = caller.client.racks.LoadSite(in_parts(head, **rows))
    said = rack_words.site(answer.site), rack_words.consequences(answer.consequences)
    return Outcome(said, [*warnings, *answer.warnings])


def lanes_site(
    caller: Caller,
    head: lanes_pb2.LoadSiteRequest,
    old: lanes_pb.Site | None,
    given: lanes_pb2.LoadSiteRequest,
    files: list[Mapped],
    may_drop: bool,
) -> Outcome:
    """`given` has what the form says, such as the settings and the floor's sizes."""
    if given.floor.pallet_pitch_mm and any(it.table == LIF for it in files):
        raise invalid("pallet_pitch_mm", "comes from the LIF file, so leave it empty")
    files = [it.in_a_folder() for it in files]
    reader = Reader(options_for(files, _time_zone(given.settings, old)))
    request, tables = lanes.read_site(reader, Together(tuple(it.file for it in files)))
    head.MergeFrom(request)
    head.MergeFrom(given)
    if old and head.replace_stock and not may_drop:
        gone, booked = counted(old.pallets, "pallet"), len(head.opening_stock)
        detail = f"All its stock is removed, which is {gone}. The file books {booked:,} instead."
        raise _ask_to_drop(head.site, detail)
    return _load_lanes(caller, head, tables, by_their_names(reader.notes))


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
    head.floor.CopyFrom(layout.floor)
    head.settings.rules.CopyFrom(layout.rules)
    head.skus.extend(block.site_skus(getattr(study, study.WhichOneof("kind") or ""), result))
    return _load_lanes(caller, head, {}, [*result.warnings])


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


def _ask_to_drop(site: str, detail: str) -> Question:
    return Question("drop", f"Drop stock from site {site}?", detail, "Drop it")


def _time_zone(settings: Any, old: Any) -> str:
    return str(settings.time_zone or (old.settings.time_zone if old else ""))
