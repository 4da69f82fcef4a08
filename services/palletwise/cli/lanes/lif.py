"""`palletwise lanes write-lif`."""

import json
import shlex
from pathlib import Path
from typing import Annotated

from palletwise.api.common.v1.floor_pb2 import Rules
from palletwise.cli.blame import by_row_or_flag
from palletwise.cli.files import FloorFiles, write_folder
from palletwise.cli.lanes.options import FloorSizes
from palletwise.cli.lanes.service import live
from palletwise.cli.live import NewFolder
from palletwise.cli.options import Json, Site, option
from palletwise.cli.output import show_parts
from palletwise.floor.lif import USUAL_MAP, USUAL_VEHICLE_TYPE
from palletwise.reports.lif import FILE_NAME, lif_files, renamed_edges, too_large
from palletwise.runtime import checks
from palletwise.runtime.errors import invalid
from palletwise.runtime.words import counted

USUAL_SEPARATION_M = 1.5
_NOT_THE_ORIGINAL = (
    "If this floor came from a maker's LIF file, keep that file. This one lacks its map id, "
    "vehicle type, actions, and rotation limits at nodes."
)


def write_lif(
    folder: NewFolder,
    at: Site,
    files: FloorFiles,
    sizes: FloorSizes,
    floor: Annotated[
        Path | None,
        option(
            "Write the floor that is in this folder, without a server. Default: the site's floor.",
            metavar="FOLDER",
        ),
    ] = None,
    separation_m: Annotated[
        float | None,
        option(
            "The distance between the nodes on a path. Default: the site's separation, or else "
            f"{USUAL_SEPARATION_M}."
        ),
    ] = None,
    map_id: Annotated[str, option("The mapId of all nodes.")] = USUAL_MAP,
    vehicle_type: Annotated[
        str, option("The vehicleTypeId of all nodes and edges.", metavar="ID")
    ] = USUAL_VEHICLE_TYPE,
    as_json: Json = False,
) -> None:
    """Write a floor as a LIF file for a vehicle maker, with its table of stations."""
    from palletwise.floor.traffic.signposts import with_nodes
    from palletwise.intake.floor import read_floor
    from palletwise.intake.notes import as_warnings

    for flag, name in (("--map-id", map_id), ("--vehicle-type", vehicle_type)):
        checks.name(name, flag)
        if not name.isprintable():
            raise invalid(flag, "has a character that cannot be printed")
    if separation_m is not None:
        checks.between(separation_m, 0.1, 20, "--separation-m")
    if floor:
        with files.reader() as reader:
            given, tables = read_floor(reader, floor)
        sizes.apply(given)
        notes = as_warnings(reader.notes)
    else:
        _refuse_what_is_for_a_folder(vars(files) | vars(sizes))
        given, tables, notes = live.call("GetFloor", at).floor, {}, []
        separation_m = _of_the_site(live.call("GetSite", at).site.settings.rules, separation_m)
    separation_m = separation_m or USUAL_SEPARATION_M
    with by_row_or_flag(tables):
        graph, warnings = with_nodes(given, separation_m)
    write_folder(folder, lif_files(graph, map_id, vehicle_type))

    stacks = sum(lane.depth for lane in graph.lanes)
    counts = {
        "nodes": len(graph.nodes) + stacks,
        "edges": len(graph.paths) + 2 * stacks,
        "stations": len(graph.lanes) + len(graph.points),
    }
    warnings += renamed_edges(graph) + too_large((folder / FILE_NAME).stat().st_size, counts)
    if given.nodes:
        warnings.append(_NOT_THE_ORIGINAL)
    if as_json:
        answer = {"folder": str(folder), "separation_m": separation_m, **counts}
        print(json.dumps(answer | {"warnings": notes + warnings}, indent=2))
        return
    written = ", ".join(counted(count, name[:-1]) for name, count in counts.items())
    flags = f" --aisle-width-mm {mm}" if (mm := graph.aisle_width_mm) else ""
    again = f"palletwise lanes load {shlex.quote(str(folder))} --separation-m {separation_m:g}"
    show_parts(
        f"Wrote {FILE_NAME} and stations.csv to {folder}: {written}.",
        *(f"Warning: {warning}" for warning in warnings),
        f"Load it as a new site: {again}{flags} --site from-lif",
    )


def _refuse_what_is_for_a_folder(flags: dict[str, object]) -> None:
    for name, value in flags.items():
        if value:
            raise invalid(f"--{name.replace('_', '-')}", "needs --floor")


def _of_the_site(rules: Rules, asked_m: float | None) -> float | None:
    if rules.separation_m and asked_m not in (None, rules.separation_m):
        message = (
            f"the site has {rules.separation_m:g} m. With another separation, the nodes would "
            "differ from those in its routes"
        )
        raise invalid("--separation-m", message)
    return rules.separation_m or asked_m
