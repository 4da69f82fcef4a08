"""Commands on sites."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from palletwise.api.common.v1.floor_pb2 import Sku
from palletwise.api.lanes.v1.resources_pb2 import Settings
from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.files import FloorFiles, GoodsFiles
from palletwise.cli.lanes.options import FloorSizes, RuleOptions
from palletwise.cli.lanes.service import live
from palletwise.cli.live import SETTINGS
from palletwise.cli.options import Json, RequestId, Site, option, whole
from palletwise.cli.output import if_slow, show
from palletwise.client import in_parts
from palletwise.reports import lanes as words

_COMPILING = (
    "Still loading. For its first site with traffic control, a server compiles for a minute."
)
Place = Annotated[str, typer.Argument(help="A lane or point.")]


@dataclass
class SiteOptions:
    time_zone: Annotated[
        str,
        option(
            "The site's time zone. A pallet expires at midnight there. Default: UTC.",
            group=SETTINGS,
        ),
    ] = ""
    vehicle_timeout_s: Annotated[
        int | None,
        whole(
            "A vehicle that sends nothing for this long loses its task. 0 means never. "
            "Default: 60.",
            group=SETTINGS,
        ),
    ] = None
    low_battery_percent: Annotated[
        float | None,
        option(
            "A vehicle goes to charge when its battery is below this level. Default: 20.",
            group=SETTINGS,
        ),
    ] = None
    battery_percent_per_km: Annotated[
        float | None,
        option(
            "The share of a battery that 1 km of driving uses. Default: 0, which means unknown.",
            group=SETTINGS,
            metavar="PERCENT",
        ),
    ] = None
    battery_percent_per_move: Annotated[
        float | None,
        option(
            "The share of a battery that lifting and lowering one pallet uses. Default: 0.",
            group=SETTINGS,
            metavar="PERCENT",
        ),
    ] = None
    failed_point_pause_s: Annotated[
        int | None,
        whole(
            "How long a charger or parking point is not used after a task has failed there. "
            "Default: 600.",
            group=SETTINGS,
        ),
    ] = None
    offer_expired: Annotated[
        bool | None,
        option(
            "Also fetch pallets that have expired, or that expire too soon. Default: no.",
            group=SETTINGS,
        ),
    ] = None
    deadline_lead_s: Annotated[
        int | None,
        whole(
            "A task is ranked as if it had been added at least this long before its deadline. "
            "Default: 3600.",
            group=SETTINGS,
        ),
    ] = None
    consolidate_when_idle: Annotated[
        bool | None,
        option(
            "Let idle vehicles free a lane, by moving its last pallets into another. Default: no.",
            group=SETTINGS,
        ),
    ] = None

    def message(self, rule_options: RuleOptions) -> Settings:
        return Settings(rules=rule_options.message(), **vars(self))


def load(
    folder: Annotated[
        Path,
        typer.Argument(
            help="A folder with the tables lanes, paths and points, or with a LIF file and the "
            "table stations. It may also have skus and "
            "opening_stock."
        ),
    ],
    at: Site,
    files: FloorFiles,
    settings: SiteOptions,
    rule_options: RuleOptions,
    sizes: FloorSizes,
    replace_stock: Annotated[
        bool,
        option("Remove the site's stock, and book the opening stock instead.", "--replace-stock"),
    ] = False,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Create a site, or load its floor and SKUs again. Stock, tasks and settings stay."""
    from palletwise.intake.lanes import read_site

    with files.reader(settings.time_zone or live.time_zone(at)) as reader:
        request, tables = read_site(reader, folder)
    request.site, request.request_id, request.replace_stock = at.site, request_id, replace_stock
    request.settings.CopyFrom(settings.message(rule_options))
    sizes.apply(request.floor)
    with at.connect() as client, by_row_or_flag(tables), if_slow(_COMPILING):
        answer = client.lanes.LoadSite(in_parts(request))
    kept = "The site keeps its stock. --replace-stock would book the opening stock instead."
    live.show(
        answer,
        as_json,
        words.site(answer.site),
        kept * answer.opening_stock_ignored,
        *words.warnings(answer.site),
        notes=reader.notes,
    )


def update(
    at: Site,
    files: GoodsFiles,
    settings: SiteOptions,
    rule_options: RuleOptions,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Change a site's rules, settings or SKUs. What is not given stays as it is."""
    from palletwise.intake import floor
    from palletwise.intake.master import Master

    with files.reader() as reader:
        master = Master.read(reader)
        skus, mask = master.listed(), master.mask(Sku)
    new = {
        "settings": settings.message(rule_options),
        "skus": floor.skus(skus.values()),
        "sku_mask": mask,
    }
    with by_row_or_flag({"skus": master.table}):
        answer = live.call("UpdateSite", at, request_id=request_id, **new)
    said = words.settings(answer.site.settings), *words.warnings(answer.site)
    live.show(answer, as_json, *said, notes=reader.notes)


def distance(start: Place, end: Place, at: Site, as_json: Json = False) -> None:
    """Show the shortest way between two places."""
    answer = live.call("GetDistance", at, from_place=start, to_place=end)
    show(answer, as_json, f"{answer.distance_m:,.1f} m")
