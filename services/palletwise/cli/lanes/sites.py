"""Commands on sites."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.lanes import words
from palletwise.cli.lanes.options import Aisle, Pitch, RuleOptions
from palletwise.cli.options import Files, Json, RequestId, Server, Site, option, whole
from palletwise.cli.output import counted, enum_word, show

if TYPE_CHECKING:
    from palletwise.api.lanes.v1.resources_pb2 import Settings
    from palletwise.client import Client

Place = Annotated[str, typer.Argument(help="A lane or point.")]


@dataclass
class SiteOptions:
    time_zone: Annotated[str, option("Where expiry dates end. At first: UTC.")] = ""
    vehicle_timeout_s: Annotated[int | None, whole("0 means never. At first: 60.")] = None
    low_battery_percent: Annotated[float | None, option("At first: 20.")] = None
    offer_expired: Annotated[bool | None, option("Fetch expired pallets too.")] = None

    def message(self, rule_options: RuleOptions) -> Settings:
        from palletwise.api.lanes.v1.resources_pb2 import Settings

        return Settings(rules=rule_options.message(), **vars(self))


def time_zone_of(client: Client, site: str) -> str:
    """Times that name no zone are in the site's."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.client import whole_list

    known = whole_list(client.lanes.ListSites, rpc.ListSitesRequest()).sites
    return next((it.settings.time_zone for it in known if it.site == site), "UTC")


def load(
    folder: Annotated[
        Path, typer.Argument(help="Has lanes, paths and points; maybe skus and opening_stock.")
    ],
    at: Site,
    files: Files,
    settings: SiteOptions,
    rule_options: RuleOptions,
    pallet_pitch_mm: Pitch = None,
    aisle_width_mm: Aisle = None,
    replace_stock: Annotated[
        bool, option("Drop the site's stock, and book the opening stock.", "--replace-stock")
    ] = False,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Create a site, or load its floor and SKUs again. Stock, tasks and settings stay."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.cli.lanes import rows
    from palletwise.runtime.calls import split
    from palletwise.tables import forms

    with at.connect() as client:
        with files.reader(settings.time_zone or time_zone_of(client, at.site)) as reader:
            floor, tables = rows.read_floor(reader, folder, pallet_pitch_mm or 0)
            skus, stock = reader.find(folder, forms.SKUS), reader.find(folder, forms.OPENING_STOCK)
        floor.aisle_width_mm = aisle_width_mm or 0
        opening, stock = rows.opening_stock(stock)
        request = rpc.LoadSiteRequest(
            site=at.site,
            request_id=request_id,
            settings=settings.message(rule_options),
            floor=floor,
            skus=rows.skus(skus.rows() if skus else ()),
            opening_stock=opening,
            replace_stock=replace_stock,
        )
        with by_row_or_flag(tables | {"skus": skus, "opening_stock": stock}):
            answer = client.lanes.LoadSite(split(request))
    ignored = "The site keeps its stock. --replace-stock would book the opening stock instead."
    show(
        answer,
        as_json,
        words.site(answer.site),
        ignored if answer.opening_stock_ignored else "",
        words.consequences(answer.consequences),
    )


def update(
    at: Site,
    files: Files,
    settings: SiteOptions,
    rule_options: RuleOptions,
    skus: Annotated[Path | None, option("A table of SKUs to add or change.")] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Change a site's rules, settings or SKUs."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.cli.lanes import rows
    from palletwise.tables import forms

    with files.reader() as reader:
        table = reader.read(skus, forms.SKUS) if skus else None
    request = rpc.UpdateSiteRequest(
        site=at.site,
        request_id=request_id,
        settings=settings.message(rule_options),
        skus=rows.skus(table.rows() if table else ()),
    )
    with at.connect() as client, by_row_or_flag({"skus": table}):
        answer = client.lanes.UpdateSite(request)
    show(answer, as_json, _rules(answer.site.settings), words.consequences(answer.consequences))


def sites(at: Server, as_json: Json = False) -> None:
    """List the sites."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc
    from palletwise.client import whole_list

    with at.connect() as client:
        answer = whole_list(client.lanes.ListSites, rpc.ListSitesRequest())
    show(answer, as_json, "\n".join(map(words.site, answer.sites)) or "There are no sites.")


def describe(at: Site, as_json: Json = False) -> None:
    """Show a site's figures and rules."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc

    with at.connect() as client:
        site = (answer := client.lanes.GetSite(rpc.GetSiteRequest(site=at.site))).site
    waste = (
        f"{counted(site.honeycomb_places, 'place')} in started lanes are empty, "
        f"and {counted(site.overflow_pallets, 'pallet')} at the overflow point."
    )
    show(answer, as_json, words.site(site), waste, _rules(site.settings))


def delete(
    at: Site,
    force: Annotated[bool, option("Even if it has stock.", "--force")] = False,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Delete a site and its history."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc

    request = rpc.DeleteSiteRequest(site=at.site, request_id=request_id, force=force)
    with at.connect() as client:
        show(client.lanes.DeleteSite(request), as_json, f"Deleted site {at.site}.")


def distance(start: Place, end: Place, at: Site, as_json: Json = False) -> None:
    """Show the shortest way between two places."""
    from palletwise.api.lanes.v1 import lanes_pb2 as rpc

    request = rpc.GetDistanceRequest(site=at.site, from_place=start, to_place=end)
    with at.connect() as client:
        answer = client.lanes.GetDistance(request)
    show(answer, as_json, f"{answer.distance_m:,.1f} m")


def _rules(settings: Settings) -> str:
    rules = settings.rules
    names = "lane", "emptying", "dispatch"
    chosen = (f"{name.title()}: {enum_word(rules, f'{name}_rule')}." for name in names)
    return " ".join((*chosen, f"Time zone: {settings.time_zone}."))
