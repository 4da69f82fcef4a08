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
_NO_PALLETS = "The stock file has no pallets, so the site keeps its stock."
# The second is a repeat of a load that did drop stock. That then gets its stored answer.
_DROPS = Reason.WOULD_DROP_STOCK, Reason.REQUEST_ID_REUSED


def racks_site(
    caller: Caller,
    head: racks_pb2.LoadSiteRequest,
    old: racks_pb.Site | None,
    settings: racks_pb.Settings,
    files: dict[str, Mapped],
    confirmed: list[str],
) -> Outcome:
    head.settings.CopyFrom(settings)
    reader = Reader(options_for(files.values(), _time_zone(settings, old)))
    given = {name: it.file for name, it in files.items()}
    slots, stock, zones = given["slots"], given.get("stock"), given.get("zones")

    def stored_skus() -> Iterable[racks_pb.Sku]:
        request = racks_pb2.ListSkusRequest(site=head.site)
        return whole_list(caller.client.racks.ListSkus, request).skus if old and stock else ()

    rows, tables = racks.read_site(reader, slots, stock, zones, stored_skus)
    parts, has_stock = list(in_parts(head, **rows)), bool(tables["stock"])
    warnings = [*as_warnings(reader.notes), *[_NO_PALLETS] * bool(old and stock and not has_stock)]
    try:
        return _load_racks(caller, parts, tables, warnings)
    except Refusal as refusal:
        # With no pallets in the request, `replace_stock` would drop them all.
        if not has_stock or refusal.reason not in _DROPS:
            raise
        if refusal.reason is Reason.WOULD_DROP_STOCK:
            detail = f"{sentence(refusal.message)} What is not in the file leaves the stock."
            _ask_to_drop(head.site, confirmed, detail, refusal.details["pallets"])
    parts[0].replace_stock = True
    return _load_racks(caller, parts, tables, warnings)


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
    return _load_racks(caller, in_parts(head, **rows), tables, [*result.warnings])


def _load_racks(
    caller: Caller,
    parts: Iterable[racks_pb2.LoadSiteRequest],
    tables: Tables,
    warnings: list[str],
) -> Outcome:
    with locating(**tables):
        answer = caller.client.racks.LoadSite(iter(parts))
    said = rack_words.site(answer.site), rack_words.consequences(answer.consequences)
    return Outcome(said, [*warnings, *answer.warnings])


def lanes_site(
    caller: Caller,
    head: lanes_pb2.LoadSiteRequest,
    old: lanes_pb.Site | None,
    given: lanes_pb2.LoadSiteRequest,
    files: list[Mapped],
    confirmed: list[str],
) -> Outcome:
    """`given` has what the form says, such as the settings and the floor's sizes."""
    if (from_lif := any(it.table == LIF for it in files)) and given.floor.pallet_pitch_mm:
        raise invalid("pallet_pitch_mm", "comes from the LIF file, so leave it empty")
    files = [it.in_a_folder() for it in files]
    reader = Reader(options_for(files, _time_zone(given.settings, old)))
    request, tables = lanes.read_site(reader, Together(tuple(it.file for it in files)))
    head.MergeFrom(request)
    head.MergeFrom(given)
    warnings = by_their_names(reader.notes)
    if old and not from_lif:
        before = caller.client.lanes.GetFloor(lanes_pb2.GetFloorRequest(site=head.site)).floor
        for size in "pallet_pitch_mm", "aisle_width_mm":  # which no table has
            setattr(head.floor, size, getattr(head.floor, size) or getattr(before, size))
    if old and head.replace_stock:
        _agree_to_restock(caller, old, len(head.opening_stock), confirmed)
    return _load_lanes(caller, head, tables, warnings)


def _agree_to_restock(
    caller: Caller, old: lanes_pb.Site, booked: int, confirmed: list[str]
) -> None:
    request = lanes_pb2.ListHoldsRequest(site=old.site)
    holds = whole_list(caller.client.lanes.ListHolds, request).holds
    ending = sum(not it.lasting for it in holds)
    lifted = [f"This lifts {counted(ending, 'hold')}, even on pallets that the file has too."]
    gone = counted(old.pallets, "pallet")
    told = [f"All its stock is removed, which is {gone}. The file books {booked:,} instead."]
    told += ["A pallet without a time of receipt counts as new.", *lifted * bool(ending)]
    _ask_to_drop(old.site, confirmed, " ".join(told), f"{old.pallets}-{ending}")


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
    kept = [_KEPT] * answer.opening_stock_ignored
    return Outcome(said, [*kept, *warnings, *answer.warnings, *answer.site.warnings])


def _ask_to_drop(site: str, confirmed: list[str], detail: str, counts: object) -> None:
    if (key := f"drop-{counts}") not in confirmed:
        raise Question(key, f"Drop stock from site {site}?", detail, "Drop it")


def _time_zone(settings: Any, old: Any) -> str:
    return str(settings.time_zone or (old.settings.time_zone if old else ""))
