"""Commands on sites, their zones and their article master."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.blame import by_row
from palletwise.cli.files import GoodsFiles, Out, write
from palletwise.cli.live import SETTINGS
from palletwise.cli.options import Json, RequestId, Site, option, whole
from palletwise.cli.output import show
from palletwise.cli.racks.service import live, stored_skus
from palletwise.client import in_parts
from palletwise.reports import racks as words
from palletwise.runtime.words import counted, enum_value

Rule = Literal["best-fit", "first-fit"]
Zones = Annotated[Path | None, option("A table of zone, exclusive, quarantine and next_zone.")]


@dataclass
class SiteOptions:
    rule: Annotated[
        Rule | None, option("The rule for putaway. Default: best-fit.", group=SETTINGS)
    ] = None
    clearance_mm: Annotated[
        int | None,
        whole("The height that must stay free above a pallet. Default: 0.", group=SETTINGS),
    ] = None
    time_zone: Annotated[
        str | None,
        option(
            "The site's time zone. A pallet expires at midnight there. Default: UTC.",
            group=SETTINGS,
        ),
    ] = None
    reservation_timeout_s: Annotated[
        int | None, whole("How long a reservation stays open. Default: 1800.", group=SETTINGS)
    ] = None

    def message(self) -> pb.Settings:
        return pb.Settings(**vars(self) | {"rule": enum_value(pb.Rule, self.rule)})


def load(
    slots: Annotated[Path, typer.Argument(help="A table of slots, in travel order.")],
    at: Site,
    files: GoodsFiles,
    settings: SiteOptions,
    stock: Annotated[Path | None, option("A table of all the stock.")] = None,
    replace_stock: Annotated[
        bool, option("Remove the pallets that --stock does not list.", "--replace-stock")
    ] = False,
    zones: Zones = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Create a site, or load its slots again. What you do not give stays as it is."""
    from palletwise.intake.racks import read_site

    known = (live.summary(at) if stock else None) or pb.Site()
    with files.reader(settings.time_zone or known.settings.time_zone or "UTC") as reader:
        rows, tables = read_site(reader, slots, stock, zones, lambda: stored_skus(at, known))
    head = rpc.LoadSiteRequest(
        site=at.site,
        request_id=request_id,
        settings=settings.message(),
        replace_stock=replace_stock,
    )
    with at.connect() as client, by_row(tables):
        answer = client.racks.LoadSite(in_parts(head, **rows))
    live.show(answer, as_json, words.site(answer.site), notes=reader.notes)


def update(
    at: Site,
    files: GoodsFiles,
    settings: SiteOptions,
    zones: Zones = None,
    remove_zone: Annotated[
        list[str] | None, option("Remove the rules of this zone.", metavar="ZONE")
    ] = None,
    remove_sku: Annotated[
        list[str] | None, option("A SKU to take out of the article master.", metavar="SKU")
    ] = None,
    request_id: RequestId = "",
    as_json: Json = False,
) -> None:
    """Change a site's settings, zones or SKUs. What is not given stays as it is."""
    from palletwise.intake import forms, messages, racks
    from palletwise.intake.master import Master

    request = rpc.UpdateSiteRequest(
        site=at.site,
        request_id=request_id,
        settings=settings.message(),
        remove_zones=remove_zone,
        remove_skus=remove_sku,
    )
    with files.reader() as reader:
        master, table = Master.read(reader), reader.read(zones, forms.ZONES) if zones else None
        request.skus.extend(racks.skus(master))
        request.sku_mask.CopyFrom(master.mask(pb.Sku))
    request.zones.extend(racks.zones(table))
    request.zone_mask.CopyFrom(messages.mask(pb.Zone, table))
    with at.connect() as client, by_row({"zones": table, "skus": master.table}):
        answer = client.racks.UpdateSite(request)
    live.show(answer, as_json, *words.described(answer.site)[1:-1], notes=reader.notes)


def zones(at: Site, out: Out = None, as_json: Json = False) -> None:
    """List the zones that have rules."""
    answer = live.call("ListZones", at)
    if out:
        write(out, words.zones_table(answer.zones))
    done = f"Wrote {counted(len(answer.zones), 'zone')} to {out}."
    show(answer, as_json, done if out else words.zones(answer.zones))


def skus(at: Site, out: Out = None, as_json: Json = False) -> None:
    """List the article master."""
    answer = live.call("ListSkus", at)
    if out:
        write(out, words.skus_table(answer.skus))
    done = f"Wrote {counted(len(answer.skus), 'SKU')} to {out}."
    show(answer, as_json, done if out else words.skus(answer.skus))
