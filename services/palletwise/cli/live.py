"""The commands that racks and lanes both have."""

import shlex
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer
from google.protobuf.struct_pb2 import Struct

from palletwise.cli.options import OUTPUT, Json, RequestId, Server, Site, Why, option
from palletwise.cli.output import show, show_line
from palletwise.client import Client, resuming, whole_list
from palletwise.reports import holds as hold_words
from palletwise.runtime.words import counted

After = Annotated[
    int | None,
    option("Start after this change, or with 0 at the first. Default: now.", min=0, max=2**63 - 1),
]
JsonLines = Annotated[bool, option("Print a JSON object a line.", "--json", group=OUTPUT)]
SETTINGS = "Settings, which stay until they are given again"
GoodUntil = Annotated[
    str, option("Only pallets that have not expired on this day.", metavar="YYYY-MM-DD")
]
Held = Annotated[str | None, option("Put it on hold, for this reason.", "--hold", metavar="REASON")]
NewFolder = Annotated[Path, typer.Argument(help="A new or empty folder.")]


@dataclass
class Chosen:
    pallets: Annotated[list[str] | None, typer.Argument(help="The pallets' ids.")] = None
    sku: Annotated[
        str, option("All pallets of this SKU that are in stock, or on their way in.")
    ] = ""
    lot: Annotated[str, option("Only this lot.")] = ""


@dataclass(frozen=True)
class Live:
    """One of the two services: its name, its RPCs' messages, and its module in `reports`."""

    name: str
    rpc: ModuleType
    words: ModuleType

    def sites(self, at: Server, as_json: Json = False) -> None:
        """List the sites."""
        answer = self._sites(at)
        lines = "\n".join(map(self.words.site, answer.sites))
        show(answer, as_json, lines or "There are no sites.")

    def describe(self, at: Site, as_json: Json = False) -> None:
        """Show a site's figures and settings."""
        answer = self.call("GetSite", at)
        show(answer, as_json, *self.words.described(answer.site))

    def delete(
        self,
        at: Site,
        force: Annotated[bool, option("Delete it even if it has stock.", "--force")] = False,
        request_id: RequestId = "",
        as_json: Json = False,
    ) -> None:
        """Delete a site and its history."""
        answer = self.call("DeleteSite", at, request_id=request_id, force=force)
        show(answer, as_json, f"Deleted site {at.site}.")

    def hold(
        self,
        chosen: Chosen,
        at: Site,
        reason: Why = "",
        lasting: Annotated[
            bool, option("Also hold the pallets of this SKU or lot that arrive later.", "--lasting")
        ] = False,
        request_id: RequestId = "",
        as_json: Json = False,
    ) -> None:
        """Put stock on hold, so that it is not retrieved."""
        hold = {"reason": reason, "lasting": lasting, **vars(chosen)}
        answer = self.call("HoldStock", at, request_id=request_id, **hold)
        self.show(answer, as_json, hold_words.placed(answer))

    def release(
        self,
        chosen: Chosen,
        at: Site,
        hold: Annotated[
            list[str] | None, option("Only this hold, by its id.", metavar="ID")
        ] = None,
        request_id: RequestId = "",
        as_json: Json = False,
    ) -> None:
        """Lift holds. A pallet is offered again when no hold covers it."""
        release = {"release": True, "hold_ids": hold, **vars(chosen)}
        answer = self.call("HoldStock", at, request_id=request_id, **release)
        self.show(answer, as_json, hold_words.lifted(answer))

    def holds(
        self, at: Site, sku: Annotated[str, option("Only this SKU.")] = "", as_json: Json = False
    ) -> None:
        """List the holds."""
        answer = self.call("ListHolds", at, sku=sku)
        show(answer, as_json, hold_words.holds(answer.holds))

    def watch(self, at: Site, after: After = None, as_json: JsonLines = False) -> None:
        """Print the site's changes as they happen, until Ctrl-C."""
        self.call("GetSite", at)  # `resuming` would wait for ever
        request = self.rpc.WatchChangesRequest(site=at.site, after_sequence=after)
        with at.connect() as client, suppress(KeyboardInterrupt):
            for message in resuming(self._stub(client).WatchChanges, request):
                for change in message.changes:
                    show_line(change, as_json, self.words.change(change))

    def call(self, method: str, at: Site, **fields: object) -> Any:
        """One call on the site. A list comes whole."""
        request = getattr(self.rpc, f"{method}Request")(site=at.site, **fields)
        with at.connect() as client:
            stub = getattr(self._stub(client), method)
            return whole_list(stub, request) if hasattr(request, "page_token") else stub(request)

    def show(self, answer: Any, as_json: bool, *parts: Any, **more: Any) -> None:
        """With what else the call has changed."""
        show(answer, as_json, *parts, self.words.consequences(answer.consequences), **more)

    def time_zone(self, at: Site) -> str:
        """For times that name no zone: the site's, if it has been loaded before."""
        return site.settings.time_zone if (site := self.summary(at)) else "UTC"

    def summary(self, at: Site) -> Any:
        """None if the site has not been loaded yet."""
        return next((it for it in self._sites(at).sites if it.site == at.site), None)

    def _sites(self, at: Server) -> Any:
        with at.connect() as client:
            return whole_list(self._stub(client).ListSites, self.rpc.ListSitesRequest())

    def _stub(self, client: Client) -> Any:
        return getattr(client, self.name)


def ways(fields: tuple[str, str], only: str | None, value: bool) -> dict[str, bool]:
    """Both of a request's fields for the two ways, or only the one whose name starts so."""
    return {field: value for field in fields if field.startswith(only or "")}


def show_export(folder: Path, moves: int, as_json: bool, service: str, flags: str) -> None:
    answer = Struct()
    answer.update({"folder": str(folder), "moves": moves})
    again = f"palletwise {service} replay {shlex.quote(str(folder))}{flags}"
    show(answer, as_json, f"Wrote {counted(moves, 'move')}. Replay them: {again}")
